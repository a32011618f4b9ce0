// Who used each link: an image with a row per link, in which each owner fills its share.
"use strict";

const PALETTE = [
  "#0072B2",
  "#E69F00",
  "#009E73",
  "#CC79A7",
  "#56B4E9",
  "#D55E00",
  "#B8AE1F",
  "#7B5EA7",
  "#8C5A3C",
  "#6FBF73",
];
const GREYS = ["#8A8A8A", "#757575", "#9E9E9E"];
const [MARKED, FIRST_GREY] = [0, PALETTE.length + 1]; // the shades on either side of the palette's
const [SETUP, SETUP_COLOUR] = [FIRST_GREY + GREYS.length, "#D4D4D4"]; // the last shade
const GANTT_HEIGHT = 450;
const { ndarray } = Bokeh.require("core/util/ndarray");

function channels(colour) {
  return [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
}

class Gantt {
  constructor(run, time, view) {
    Object.assign(this, { run, time, view, bars: run.log.bars });
    this.chart = new Chart(byId("gantt"), run, time);
    this.image = new Bokeh.ColumnDataSource({ data: { image: [], x: [], dw: [], dh: [] } });
    const fields = (...names) => Object.fromEntries(names.map((field) => [field, { field }]));
    const corner = { y: 0, origin: "top_left", anchor: "top_left" };
    this.chart.plot.image_rgba({
      ...fields("image", "x", "dw", "dh"),
      ...corner,
      source: this.image,
    });
    // Bokeh's text fails when a column of colours changes its length, so each colour has a glyph.
    const font = { text_align: "center", text_baseline: "middle", text_font_size: "11px" };
    this.names = ["white", COLOURS.ink].map((text_color) => {
      const source = new Bokeh.ColumnDataSource({ data: { x: [], y: [], text: [] } });
      this.chart.plot.text({ ...fields("x", "y", "text"), ...font, text_color, source });
      return source;
    });
    this.moves = this.chart.addMoves();
    this.chart.listen(
      (at, y) => this.describe(at, y),
      (at, y) => this.choose(at, y),
    );
  }

  draw(selection) {
    const { links, only } = this.view;
    Object.assign(this, { selection, only });
    this.colouredBy = this.run.jobs.id.length > 1 && !only ? "job" : "coflow";
    this.perRow = Math.max(1, Math.ceil(links.length / GANTT_HEIGHT));
    this.rows = Math.max(1, Math.ceil(links.length / this.perRow));
    this.lines = clamp(Math.floor(GANTT_HEIGHT / this.rows), 1, 26);
    this.markFaults();
    this.markMoves();
    this.chooseShades();
    this.paint();
    this.nameBars();
    this.chart.plot.frame_height = this.rows * this.lines;
    this.chart.plot.y_range.setv({ start: -this.rows, end: 0 });
    const nameOf = (row) => this.view.nameOf(links[row * this.perRow], this.chart.margin < 100);
    this.chart.labelRows(0, links.length && this.rows, nameOf);
    byId("gantt-remark").textContent = this.remark();
  }

  linksOf(row) {
    return this.view.links.slice(row * this.perRow, (row + 1) * this.perRow);
  }

  /** A box over each run of rows that a fault hits. */
  markFaults() {
    const [boxes, latest] = [[], new Map()];
    for (let row = 0; row < this.rows; row++) {
      for (const fault of this.view.faultsOn(this.linksOf(row))) {
        if (latest.get(fault)?.[2] !== -row) {
          latest.set(fault, [fault, -row, -row]);
          boxes.push(latest.get(fault));
        }
        latest.get(fault)[2]--;
      }
    }
    this.chart.shadeFaults(boxes);
  }

  markMoves() {
    const [{ moves }, { links, only }] = [this.run.log, this.view];
    const rows = new Map(links.map((link, place) => [link, Math.floor(place / this.perRow)]));
    const shown = rowsOf(moves.time).filter(
      (move) => rows.has(moves.link[move]) && (!only || moves[only.kind][move] === only.row),
    );
    this.moves.data = {
      x: shown.map((move) => moves.time[move]),
      y: shown.map((move) => -rows.get(moves.link[move]) - 0.5),
    };
  }

  isMarked(bar) {
    return this.isMarking() && this.view.isOf(bar, this.selection);
  }

  shadeOf(bar) {
    if (this.bars.setup?.[bar]) return SETUP;
    if (this.isMarked(bar)) return MARKED;
    const owner = this.bars[this.colouredBy][bar];
    return this.shades.get(owner) ?? FIRST_GREY + (Math.abs(owner) % GREYS.length);
  }

  isMarking() {
    const { selection, only } = this;
    return selection && !(only?.kind === selection.kind && only.row === selection.row);
  }

  /** Red, green and blue for each shade. Beside a selection, the others are pale. */
  colours() {
    const fade = this.isMarking() ? 0.5 : 1;
    const faded = (colour) => channels(colour).map((value) => 255 + fade * (value - 255));
    return [channels(COLOURS.ink), ...[...PALETTE, ...GREYS].map(faded), channels(SETUP_COLOUR)];
  }

  /** The owners that use these links longest in the view get a colour each: their usual one if it is free. */
  chooseShades() {
    const uses = new Map();
    for (const bar of this.view.links.flatMap((link) => this.view.barsIn(link))) {
      const [[from, until], owner] = [this.view.pixelsOf(bar), this.bars[this.colouredBy][bar]];
      if (owner >= 0 && !this.isMarked(bar) && !this.bars.setup?.[bar])
        uses.set(owner, (uses.get(owner) ?? 0) + (until - from) * this.bars.share[bar]);
    }
    this.shades = new Map();
    for (const owner of [...uses.keys()]
      .sort((one, other) => uses.get(other) - uses.get(one))
      .slice(0, PALETTE.length)) {
      let colour = owner % PALETTE.length;
      while ([...this.shades.values()].includes(1 + colour)) colour = (colour + 1) % PALETTE.length;
      this.shades.set(owner, 1 + colour);
    }
    const nameOf = (kind, row) => shortened(this.run.tables[kind].name[row], 28);
    const entries = [...this.shades].map(([owner, shade]) => [
      nameOf(this.colouredBy, owner),
      shade,
    ]);
    if (this.isMarking())
      entries.unshift([nameOf(this.selection.kind, this.selection.row), MARKED]);
    if (uses.size > this.shades.size)
      entries.push([`${figure(uses.size - this.shades.size)} more`, FIRST_GREY]);
    if (this.bars.setup) entries.push(["set-up", SETUP]);
    legend(
      byId("gantt-legend"),
      entries.map(([name, shade]) => [name, `rgb(${this.colours()[shade]})`]),
    );
  }

  paint() {
    const { width } = this.view;
    const colours = this.colours();
    const pixels = new Uint8ClampedArray(4 * width * this.rows * this.lines);
    const shares = colours.map(() => new Float64Array(width + 2));
    for (let row = 0; row < this.rows; row++) {
      const links = this.linksOf(row);
      const touched = new Uint8Array(width + 1);
      shares.forEach((steps) => steps.fill(0));
      for (const bar of links.flatMap((link) => this.view.barsIn(link))) {
        const [[from, until], shade] = [this.view.pixelsOf(bar), this.shadeOf(bar)];
        addSpan(shares[shade], from, until, this.bars.share[bar] / links.length);
        if (shade === MARKED) touched.fill(1, Math.floor(from), Math.ceil(until));
      }
      shares.forEach(accumulate);
      // However little the selection sends, it stays in sight.
      const least = Math.min(1, 1.5 / this.lines);
      touched.forEach((is, x) => is && (shares[MARKED][x] = Math.max(shares[MARKED][x], least)));
      this.paintRow(pixels, row, shares, colours);
    }
    const shape = [this.rows * this.lines, width];
    const image = ndarray(new Uint32Array(pixels.buffer), { dtype: "uint32", shape });
    this.image.data = {
      image: [image],
      x: [this.time.start],
      dw: [this.time.end - this.time.start],
      dh: [this.rows],
    };
  }

  /** The shades are stacked from the row's foot. A line that several meet in blends them. */
  paintRow(pixels, row, shares, colours) {
    const { width } = this.view;
    const gap = Math.floor(this.lines / 10) + (this.lines > 5 ? 1 : 0);
    const height = this.lines - gap;
    const ink = new Float64Array(4 * height); // by line: red, green, blue and cover
    for (let x = 0; x < width; x++) {
      let level = 0;
      for (let shade = 0; shade < shares.length; shade++) {
        if (shares[shade][x] < 1e-6) continue;
        const top = Math.min(height, level + shares[shade][x] * height);
        for (let line = Math.floor(level); line < top; line++) {
          const cover = Math.min(top, line + 1) - Math.max(level, line);
          for (let channel = 0; channel < 3; channel++)
            ink[4 * line + channel] += cover * colours[shade][channel];
          ink[4 * line + 3] += cover;
        }
        level = top;
      }
      for (let line = 0; line < level; line++) {
        const at = 4 * (((row + 1) * this.lines - 1 - Math.floor(gap / 2) - line) * width + x);
        for (let channel = 0; channel < 3; channel++)
          pixels[at + channel] = ink[4 * line + channel] / ink[4 * line + 3];
        pixels[at + 3] = 255 * ink[4 * line + 3];
      }
      if (level) ink.fill(0);
    }
  }

  /** Write a coflow's name on each bar that fills its row and has room for it. */
  nameBars() {
    const [light, dark] = this.names.map(() => ({ x: [], y: [], text: [] }));
    for (const [row, link] of this.lines >= LABEL_HEIGHT ? this.view.links.entries() : []) {
      for (const bar of this.view.barsIn(link)) {
        const [[from, until], name] = [
          this.view.pixelsOf(bar),
          this.run.coflows.name[this.bars.coflow[bar]],
        ];
        if (
          !name ||
          this.bars.setup?.[bar] ||
          this.bars.share[bar] < 0.9 ||
          until - from < CHARACTER_WIDTH * (name.length + 1)
        )
          continue;
        const names = this.isMarking() && !this.isMarked(bar) ? dark : light;
        names.x.push(this.time.start + ((from + until) / 2) * this.view.pixel);
        names.y.push(-row - 0.5);
        names.text.push(name);
      }
    }
    [this.names[0].data, this.names[1].data] = [light, dark];
  }

  remark() {
    if (!this.view.links.length) return "No link that matches carried anything.";
    const parts = [
      `${counted(this.view.links.length, "link")} in use${this.perRow > 1 ? `, with the mean of ${this.perRow} in each row` : ""}.`,
      `A pixel is ${withUnit(Number(this.view.pixel.toPrecision(3)), this.run.unit)}, and a ${this.colouredBy} fills its mean share of it.`,
      this.moves.data.x.length ? "▷ marks where a flow moved to." : "",
      this.isMarking() ? "The selection is drawn larger where it would vanish." : "",
    ];
    return [...parts, this.bars.remark].join(" ");
  }

  /** Who used the row's links in the pixel at a time: `{kind, row, deed, share}`, the largest first. */
  usersAt(time, y) {
    const [from, until] = [time - this.view.pixel / 2, time + this.view.pixel / 2];
    const [links, users, { bars }] = [this.linksOf(Math.floor(-y)), new Map(), this];
    for (const bar of links.flatMap((link) => this.view.barsIn(link, from, until))) {
      const kind = bars.coflow[bar] < 0 ? "job" : "coflow";
      const deed = bars.setup?.[bar] ? "set-up for " : "";
      const key = `${deed}${kind} ${bars[kind][bar]}`;
      if (!users.has(key)) users.set(key, { kind, row: bars[kind][bar], deed, share: 0 });
      const overlap = Math.min(until, bars.end[bar]) - Math.max(from, bars.start[bar]);
      users.get(key).share += (bars.share[bar] * overlap) / this.view.pixel / links.length;
    }
    return [...users.values()].sort((one, other) => other.share - one.share);
  }

  describe(time, y) {
    const links = this.linksOf(Math.floor(-y));
    if (!links.length) return [];
    const users = this.usersAt(time, y).map(({ kind, row, deed, share }) => {
      const name =
        row < 0 ? "several or unlisted coflows" : `${kind} ${this.run.tables[kind].name[row]}`;
      return `${deed}${name}: ${figure(100 * share, 3)}%`;
    });
    const names = [links[0], ...links.slice(1).slice(-1)].map((link) => this.view.nameOf(link));
    const more = users.length > 6 ? [`and ${users.length - 6} more`] : [];
    return [
      `${names.join(" to ")}, at ${this.chart.timeText(time)}`,
      ...(users.length ? users.slice(0, 6) : ["idle"]),
      ...more,
      ...this.chart.faultsAt(time, this.view.faultsOn(links)),
    ];
  }

  choose(time, y) {
    const user = this.usersAt(time, y).find(({ row }) => row >= 0);
    if (user) address.go(this.run.selecting(user));
  }
}
