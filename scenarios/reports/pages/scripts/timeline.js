// A row for each coflow that is under way in the view, or for each job, which opens when selected.
"use strict";

const STATES = {
  waiting: { name: "waiting for predecessors", colour: COLOURS.grey, height: 0.3 },
  computing: { name: "computing", colour: COLOURS.green, height: 0.85 },
  latency: { name: "latency", colour: COLOURS.pink, height: 0.5 },
  ready: { name: "ready, not sending", colour: COLOURS.orange, height: 0.7 },
  sending: { name: "transmitting", colour: COLOURS.blue, height: 0.7 },
};
const EDGE = 0.7; // pixels
const TALL_ROWS = 24;
const TIMELINE_HEIGHT = 380;

class Timeline {
  /** `spans` decides which rows are in view, and their order: timelines that share it line up. */
  constructor(run, time, { host = "timeline", spans = run, height = TIMELINE_HEIGHT } = {}) {
    Object.assign(this, { run, time, spans, height, rows: [], middles: [], isLayingOut: false });
    this.chart = new Chart(byId(host), run, time, { pans: "both" });
    const { plot } = this.chart;
    const source = (...names) =>
      new Bokeh.ColumnDataSource({ data: Object.fromEntries(names.map((name) => [name, []])) });
    const box = Object.fromEntries(
      ["left", "right", "top", "bottom"].map((field) => [field, { field }]),
    );
    this.bands = source("left", "right", "top", "bottom", "colour");
    plot.quad({ ...box, source: this.bands, color: { field: "colour" } });
    this.sources = {};
    for (const [state, { colour }] of Object.entries(STATES)) {
      this.sources[state] = source("left", "right", "top", "bottom");
      // The edge keeps the shortest span in sight.
      plot.quad({
        ...box,
        source: this.sources[state],
        color: colour,
        line_width: state === "waiting" ? 0 : EDGE,
      });
    }
    this.deadlines = source("x", "y", "colour");
    const marks = {
      x: { field: "x" },
      y: { field: "y" },
      color: { field: "colour" },
      size: 8,
      marker: "diamond",
    };
    plot.scatter({ ...marks, source: this.deadlines });
    this.moves = this.chart.addMoves();
    plot.y_range.change.connect(() => this.isLayingOut || this.labelRows());
    this.chart.listen(
      (at, y) => [...this.describe(this.rowAt(y)), ...this.chart.faultsAt(at, run.faults)],
      (_, y) => this.choose(this.rowAt(y)),
    );
    this.spansOf = run.coflows.id.map(() => []);
    run.log?.sending.coflow.forEach((coflow, span) => this.spansOf[coflow].push(span));
    this.movesOf = new Map(); // by coflow, the times
    run.log?.moves.coflow.forEach((coflow, move) => {
      if (!this.movesOf.has(coflow)) this.movesOf.set(coflow, new Set());
      this.movesOf.get(coflow).add(run.log.moves.time[move]);
    });
  }

  /** The legend also covers what only the `other` run has. */
  showLegend(other = this.run) {
    const { coflows, jobs, log } = this.run;
    const either = (has) => has(this.run) || has(other);
    const entries = [];
    if (!jobs.id.length && this.run.edges.coflow.length)
      entries.push([STATES.waiting.name, COLOURS.grey]);
    if (coflows.compute.some(Boolean)) entries.push([STATES.computing.name, COLOURS.green]);
    if (either((run) => run.coflows.latency.some(Boolean)))
      entries.push([STATES.latency.name, COLOURS.pink]);
    entries.push([log ? STATES.ready.name : "ready or transmitting", COLOURS.orange]);
    if (log) entries.push([STATES.sending.name, COLOURS.blue]);
    if (either((run) => run.coflows.met.includes(true)))
      entries.push(["deadline met", COLOURS.ink]);
    if (either((run) => run.coflows.met.includes(false)))
      entries.push(["deadline missed", COLOURS.red]);
    if (either((run) => run.faults.length)) entries.push(["fault", FAULT_SHADE]);
    if (either((run) => run.log?.moves.time.length)) entries.push(["▷ a flow moved", null]);
    legend(byId("legend"), entries);
  }

  rowAt(y) {
    return this.rows[Math.floor(-y)];
  }

  /** Rows are `{kind, row}`, as selections are. */
  rowsInView(selection) {
    const { members } = this.run;
    const { coflows, jobs } = this.spans;
    const { start, end } = this.time;
    const begins = (row) => coflows.begins[row];
    const inView = (kind, rows, from, until) =>
      rows
        .filter((row) => from(row) <= end && until[row] >= start)
        .sort((one, other) => from(one) - from(other) || until[one] - until[other])
        .map((row) => ({ kind, row }));
    if (!jobs.id.length)
      return inView(
        "coflow",
        rowsOf(coflows.id),
        (row) => coflows.release[row],
        coflows.completion,
      );
    this.openJob =
      selection && (selection.kind === "job" ? selection.row : coflows.job[selection.row]);
    return inView("job", rowsOf(jobs.id), (row) => jobs.release[row], jobs.completion).flatMap(
      (job) =>
        job.row === this.openJob
          ? [job, ...inView("coflow", members[job.row], begins, coflows.completion)]
          : job,
    );
  }

  /** Beside an open job's many coflows, a job takes several rows, so that it keeps its height. */
  withRoomForJobs(rows) {
    const jobs = rows.filter(({ kind }) => kind === "job").length;
    const pixels = Math.min(LABEL_HEIGHT + 3, this.height / 2 / jobs);
    const span = Math.max(
      1,
      Math.round(((rows.length - jobs) * pixels) / (this.height - jobs * pixels)),
    );
    return rows.flatMap((row) => (row.kind === "job" ? Array(span).fill({ ...row, span }) : row));
  }

  draw(selection, isTall) {
    const { coflows, log } = this.run;
    this.rows = isTall
      ? this.rowsInView(selection)
      : this.withRoomForJobs(this.rowsInView(selection));
    const before = new Set(
      selection?.kind === "coflow" ? this.run.predecessors(selection.row) : [],
    );
    const marked = this.rows.findIndex(
      ({ kind, row }) => kind === selection?.kind && row === selection.row,
    );
    const columns = Object.fromEntries(
      Object.keys(STATES).map((state) => [state, { left: [], right: [], top: [], bottom: [] }]),
    );
    const bands = { left: [], right: [], top: [], bottom: [], colour: [] };
    const deadlines = { x: [], y: [], colour: [] };
    const moves = { x: [], y: [] };
    const length = this.time.end - this.time.start;
    // A view's length on either side is there for a drag, which is drawn anew once it pauses.
    this.drawn = {
      start: Math.max(this.run.start, this.time.start - length),
      end: Math.min(this.run.end, this.time.end + length),
      gap: (EDGE * length) / this.chart.width,
    };
    this.middles = []; // of the jobs' rows
    this.rows.forEach(({ kind, row, span = 1 }, place) => {
      if (this.rows[place] === this.rows[place - 1]) return;
      const lane = { middle: -place - span / 2, span };
      if (kind === "job") this.middles.push(place + (span - 1) / 2);
      if (place === marked || (kind === "coflow" && before.has(row))) {
        addBox(bands, this.run.start, this.run.end, lane, 1);
        bands.colour.push(place === marked ? "#d9c7f5" : "#d8f1f7");
      }
      for (const coflow of kind === "job" ? this.run.members[row] : [row]) {
        this.addCoflow(columns, coflow, lane);
        for (const time of this.movesOf.get(coflow) ?? []) {
          moves.x.push(time);
          moves.y.push(lane.middle);
        }
        if (coflows.deadline[coflow] === null) continue;
        deadlines.x.push(coflows.deadline[coflow]);
        deadlines.y.push(lane.middle);
        deadlines.colour.push(coflows.met[coflow] ? COLOURS.ink : COLOURS.red);
      }
    });
    for (const state of Object.keys(STATES)) this.sources[state].data = columns[state];
    this.bands.data = bands;
    this.deadlines.data = deadlines;
    this.moves.data = moves;
    this.layOut(marked, isTall);
    byId("timeline-remark").textContent = this.remark(before.size > 0, log?.sending.closedGap);
  }

  addCoflow(columns, coflow, lane) {
    const { coflows, log } = this.run;
    const add = (state, from, until) => {
      if (until > from && from <= this.drawn.end && until >= this.drawn.start) {
        addBox(columns[state], from, until, lane, STATES[state].height, this.drawn.gap);
      }
    };
    const [begins, ready] = [coflows.begins[coflow], coflows.ready[coflow]];
    const computed = ready - coflows.latency[coflow];
    // A job's coflows wait from its release on, which would fill the chart.
    if (coflows.job[coflow] < 0) add("waiting", coflows.release[coflow], begins);
    add("computing", begins, computed);
    add("latency", computed, ready);
    add("ready", ready, coflows.completion[coflow]);
    for (const span of this.spansOf[coflow])
      add("sending", log.sending.start[span], log.sending.end[span]);
  }

  /** Fit all rows or, if they are to be tall, a few that can be dragged up and down. */
  layOut(marked, isTall) {
    const { plot } = this.chart;
    const count = Math.max(1, this.rows.length);
    const shown = isTall ? Math.min(count, TALL_ROWS) : count;
    const isNewlyMarked = marked >= 0 && (marked !== this.marked || isTall !== this.isTall);
    const first = clamp(isNewlyMarked ? marked - shown / 2 : -plot.y_range.end, 0, count - shown);
    Object.assign(this, { marked, isTall, isLayingOut: true });
    // The height follows the run, not the view, so that the page stays still while it is zoomed.
    const most =
      this.run.jobs.id.length && this.openJob === null ? this.run.jobs : this.run.coflows;
    plot.frame_height = clamp(30 * most.id.length, 60, this.height);
    const room = Math.max(shown, plot.frame_height / 30);
    plot.y_range.setv({ bounds: [-Math.max(count, room), 0], start: -first - room, end: -first });
    this.chart.shadeFaults(this.run.faults.map((fault) => [fault, 1, -1 - Math.max(count, room)]));
    this.isLayingOut = false;
    this.labelRows();
  }

  labelRows() {
    const { start, end } = this.chart.plot.y_range;
    const nameOf = (place) => {
      const { kind, row } = this.rows[Math.floor(place)];
      return kind === "job"
        ? `${row === this.openJob ? "▾" : "▸"} ${this.run.jobs.name[row]}`
        : this.run.nameInJob(row);
    };
    const pinned = [this.marked + ((this.rows[this.marked]?.span ?? 1) - 1) / 2, ...this.middles];
    this.chart.labelRows(
      Math.max(0, Math.floor(-end)),
      Math.min(this.rows.length, Math.ceil(-start)),
      nameOf,
      pinned,
    );
  }

  remark(hasPredecessors, closedGap) {
    const count = (kind) =>
      counted(new Set(this.rows.filter((row) => row.kind === kind)).size, kind);
    const parts = this.run.jobs.id.length
      ? [
          `${count("job")} under way in this view. Click one to open or close it; closed, its transmission covers the compute beside it, and pauses under a pixel, so zoom in to judge how much it sends.`,
        ]
      : [`${count("coflow")} under way in this view, in the order of release.`];
    if (this.marked >= 0)
      parts.push(
        `The selection is on violet${hasPredecessors ? ", and its predecessors on pale blue" : ""}.`,
      );
    if (closedGap)
      parts.push(`Pauses shorter than ${withUnit(closedGap, this.run.unit)} are not drawn.`);
    if (this.run.log?.moves.isCut) parts.push("Only the first moves are marked.");
    return parts.join(" ");
  }

  describe(item) {
    if (!item) return [];
    const own = this.run.tables[item.kind];
    const { row } = item;
    const [name, times] = item.kind === "job" ? ["JCT", own.jct] : ["CCT", own.cct];
    const span = Math.min(this.time.end - this.time.start, 100 * times[row] || Infinity);
    const slowdown = own.slowdown[row] === null ? "" : `, slowdown ${figure(own.slowdown[row], 3)}`;
    return [
      `${item.kind} ${own.name[row]}`,
      [own.release[row], own.completion[row]].map((time) => timeIn(span, time)).join(" to "),
      `${name} ${withUnit(times[row], this.run.unit)}${slowdown}`,
    ];
  }

  choose(item) {
    if (item)
      address.go(
        this.run.selecting(item.kind === "job" && item.row === this.openJob ? null : item),
      );
  }
}

/** A box within `gap` of the lane's last one joins it: their edges would hide the gap anyway. */
function addBox(columns, left, right, lane, height, gap = 0) {
  const [last, top] = [columns.left.length - 1, lane.middle + (lane.span * height) / 2];
  if (
    columns.top[last] === top &&
    left <= columns.right[last] + gap &&
    right >= columns.left[last] - gap
  ) {
    columns.left[last] = Math.min(left, columns.left[last]);
    columns.right[last] = Math.max(right, columns.right[last]);
    return;
  }
  columns.left.push(left);
  columns.right.push(right);
  columns.top.push(top);
  columns.bottom.push(lane.middle - (lane.span * height) / 2);
}
