// A diff's page: two timelines with the same rows, on one time axis and with one selection.
"use strict";

const PAIRED_HEIGHT = 330;
const TIME_OF = { coflow: ["CCT", "cct"], job: ["JCT", "jct"] };

/** From when each is under way in either run, until it is complete in both. */
function sharedSpans(a, b) {
  const either = (pick, table, name) =>
    a[table][name].map((time, row) => pick(time, b[table][name][row]));
  const spansOf = (table) => ({ ...a[table], completion: either(Math.max, table, "completion") });
  const begins = either(Math.min, "coflows", "begins");
  return { coflows: { ...spansOf("coflows"), begins }, jobs: spansOf("jobs") };
}

const signed = (value) => (value > 0 ? `+${figure(value)}` : figure(value));

/** The largest loss first. */
function pairedListing([a, b], split, kind) {
  const [name, field] = TIME_OF[kind];
  const [own, before, after] = [a.tables[kind], a.tables[kind][field], b.tables[kind][field]];
  const delay = (row) => {
    const change = after[row] - before[row];
    return Math.abs(change) > 1e-11 * after[row] ? change : 0;
  };
  const columns = [
    { title: kind, value: (row) => own.name[row], cell: (row) => a.link(kind, row) },
    { title: "weight", value: (row) => own.weight[row] },
    { title: inUnit(`${name} in A`, a.unit), value: (row) => before[row] },
    { title: inUnit(`${name} in B`, a.unit), value: (row) => after[row] },
    { title: `change in ${name}`, value: delay, cell: (row) => signed(delay(row)) },
  ];
  if (split.kind === kind && split.metric) {
    const change = (row) => split.changes[row];
    columns.push({
      title: `contribution to ${split.metric}`,
      value: (row) => (split.higherIsBetter ? -change(row) : change(row)),
      cell: (row) => (split.isShare ? `${signed(100 * change(row))} pts` : signed(change(row))),
    });
  }
  return new Table(byId(`${kind}s`), {
    columns,
    rows: rowsOf(own.id),
    text: (row) => own.name[row],
    sortBy: columns.at(-1).title,
    noun: kind,
  });
}

function pairedDetails([a, b], explanations, { kind, row }) {
  const [first, second] = [a.tables[kind], b.tables[kind]];
  const isStage = kind === "coflow" && first.job[row] >= 0; // it waits for most of its job
  const from = isStage ? Math.min(first.begins[row], second.begins[row]) : first.release[row];
  const until = Math.max(first.completion[row], second.completion[row]);
  const parts = [
    element("h2", {}, `${kind === "job" ? "Job" : "Coflow"} ${first.name[row]}`),
    element(
      "div",
      { className: "controls" },
      element("button", { onclick: () => address.go(a.around(from, until)) }, "Zoom to it"),
    ),
  ];
  const explained = explanations?.[kind][row];
  if (!explained) {
    const why = explanations
      ? "This page explains only those that changed most. Ask coflowlab diff with --explain."
      : "An explanation needs both runs' full logs.";
    return [...parts, remark(why)];
  }
  const cells = ([words, before, after, change, blocker]) => [
    blocker < 0 || blocker === row ? words : a.link(kind, blocker, words),
    before,
    after,
    change,
  ];
  const followed = kind === "job" ? "critical path" : "last flow";
  parts.push(
    element("p", {}, `Where its time went, along its ${followed}:`),
    figures([inUnit("time", a.unit), "A", "B", "change"], explained.parts.map(cells), "parts"),
  );
  if (explained.behind >= 0) {
    const link = a.link("coflow", explained.behind);
    const words = " lost most once it was ready.";
    parts.push(element("p", {}, "Of the predecessors that it waited for, ", link, words));
  }
  if (isStage) {
    parts.push(element("p", {}, "It belongs to job ", a.link("job", first.job[row]), "."));
  }
  return parts;
}

function markFirstDifference(run, timelines, time) {
  const look = { dimension: "height", line_color: COLOURS.ink, line_dash: "dotted", line_width: 2 };
  for (const { chart } of timelines) {
    chart.plot.add_layout(new Bokeh.Span({ location: time, ...look }));
  }
  byId("legend").append(element("span", {}, "┊ first difference"));
  const reach = (run.end - run.start) / 40;
  byId("to-first").onclick = () => address.go(run.viewing(time - reach, time + reach));
  byId("to-first").hidden = false;
}

start(async (data) => {
  const runs = data.runs.map((run) => new Run(run));
  const [a, b] = runs;
  const time = timeAxis(a);
  const shared = { spans: sharedSpans(a, b), height: PAIRED_HEIGHT };
  const timelines = [
    new Timeline(a, time, { host: "timeline-a", ...shared }),
    new Timeline(b, time, { host: "timeline-b", ...shared }),
  ];
  timelines[0].showLegend(b);
  for (const [one, other] of [timelines, timelines.toReversed()]) {
    const [rows, theirs] = [one.chart.plot.y_range, other.chart.plot.y_range];
    rows.change.connect(() => one.isLayingOut || theirs.setv({ start: rows.start, end: rows.end }));
  }
  if (data.firstTime !== null) markFirstDifference(a, timelines, data.firstTime);
  const tables = Object.keys(TIME_OF).map((kind) => [kind, pairedListing(runs, data.split, kind)]);
  byId("jobs").hidden = !a.jobs.id.length;
  wireTimeControls(a, time);
  if (!location.hash && data.selected) address.amend(data.selected);
  address.follow((state) => {
    const selection = a.selectionIn(state);
    showTimeControls(a, time, state);
    timelines.forEach((timeline) => timeline.draw(selection, Boolean(state.tall)));
    for (const [kind, table] of tables) table.select(selection?.kind === kind ? selection.row : -1);
    const shown = selection
      ? pairedDetails(runs, data.explanations, selection)
      : [noSelection(state)];
    byId("details").replaceChildren(...shown);
  });
  await Chart.show(timelines.map(({ chart }) => chart));
});
