// The panel about the selected coflow or job.
"use strict";

const MOST_LINKED = 200;
const LONG_ID = 24; // characters that fit beside a part's figures

function details(run, selection) {
  const { kind, row } = selection;
  const explained = run.log && explanationOf(run, selection);
  const parts = [
    element(
      "h2",
      {},
      unbroken(`${kind === "job" ? "Job" : "Coflow"} ${run.tables[kind].name[row]}`),
    ),
    actions(run, selection),
  ];
  if (explained) parts.push(...explanation(run, kind, explained));
  else if (run.log)
    parts.push(remark("This page had no room to explain it. Ask coflowlab explain."));
  else parts.push(remark("An explanation needs the full event log."));
  if (kind === "job")
    return [...parts, ...linkedCoflows(run, "Critical path", explained?.path ?? [])];
  const job = run.coflows.job[row];
  if (job >= 0) parts.push(element("p", {}, "It belongs to job ", run.link("job", job), "."));
  return [
    ...parts,
    ...linkedCoflows(run, "Predecessors", run.predecessors(row)),
    ...victims(run, row),
    ...lastFlows(run, row),
  ];
}

function actions(run, { kind, row }) {
  const own = run.tables[kind];
  const isStage = kind === "coflow" && own.job[row] >= 0; // it waits for most of its job
  const [from, until] = [isStage ? own.begins[row] : own.release[row], own.completion[row]];
  const isOutside = until < run.start || from > run.end;
  const button = (text, changes, disabled = false) => {
    const onclick = () => {
      address.go(changes);
      byId("charts").scrollIntoView({ block: "nearest" });
    };
    return element("button", { onclick, disabled }, text);
  };
  return element(
    "div",
    { className: "controls" },
    button("Zoom to it", run.around(from, until), isOutside),
    run.log && button("Only its links", { only: own.id[row], core: null, port: null, rack: null }),
    button("Clear", { ...run.selecting(null), only: null }),
    isOutside && element("span", { className: "remark" }, "It lies outside the charts' window."),
  );
}

function explanationOf(run, { kind, row }) {
  const { explanations } = run.log;
  const isPlain = kind === "coflow" && explanations.plain.transmitting[row] !== null;
  return isPlain ? plainExplanation(run, row) : rowOnDemand(explanations[kind], row);
}

function explanation(run, kind, explained) {
  const rows = (parts) =>
    parts.map(([words, time, share, blocker]) => [
      element(
        "td",
        { className: words.split(" ").some((word) => word.length > LONG_ID) ? "long" : "" },
        blocker < 0 ? unbroken(words) : run.link(kind, blocker, words),
      ),
      time,
      barCell(share, parseFloat(share)),
    ]);
  const more = [
    element("summary", {}, "More blockers"),
    figures(null, rows(explained.more), "flowing"),
  ];
  return [
    element("p", { id: "heading" }, unbroken(explained.heading)),
    figures(null, rows(explained.parts), "parts flowing"),
    ...(explained.more.length ? [element("details", { id: "more" }, more)] : []),
  ];
}

function linkedCoflows(run, title, rows) {
  if (!rows.length) return [];
  const { coflows, unit } = run;
  const listed = rows.filter((row) => row >= 0).slice(-MOST_LINKED);
  const written = timesApart(listed.map((row) => coflows.completion[row]));
  const cells = (row) => [
    run.link("coflow", row, run.nameInJob(row)),
    written(coflows.completion[row]),
  ];
  return [
    element("h3", {}, title),
    ...(listed.length < rows.length
      ? [remark(`These are the last ${figure(listed.length)} of ${figure(rows.length)}.`)]
      : []),
    figures(["coflow", inUnit("completed", unit)], listed.map(cells), "linked"),
  ];
}

function victims(run, row) {
  const { blocker = [], coflow, time } = run.log?.delays?.victims ?? {};
  const rows = rowsWith(blocker, row);
  if (!rows.length) return [];
  const total = withUnit(run.log.delays.caused[row], run.unit);
  const cells = (pair) => [run.linkBeside(row, coflow[pair]), withUnit(time[pair], run.unit)];
  return [
    element("h3", {}, `It delayed others by ${total}`),
    figures(["most delayed", "by"], rows.map(cells), "victims"),
  ];
}

function lastFlows(run, row) {
  if (!run.log) return [];
  const { lastFlows: flows, events } = run.log;
  const shown = rowsWith(flows.coflow, row);
  const eventsOf = shown.map((flow) => rowsWith(events.flow, flow));
  const header = [
    inUnit("time", run.unit),
    "event",
    inUnit("left", run.unit && "MB"),
    "rate",
    "by",
  ];
  const written = timesApart(eventsOf.flat().map((event) => events.time[event]));
  const cells = (event) => [
    written(events.time[event]),
    events.kind[event],
    figure(events.left[event]),
    figure(events.rate[event], 4),
    events.by[event] < 0 ? "" : run.linkBeside(row, events.by[event]),
  ];
  const panels = shown.map((flow, place) => {
    const [own, count] = [eventsOf[place], flows.count[flow]];
    const route = flows.routes.map((side) => side[flow]).filter((link) => link >= 0);
    const buttons = route.map((link) => linkButton(run, link, flows.core[flow]));
    return element(
      "details",
      { open: place === 0 },
      element("summary", {}, `Flow ${flows.flow[flow]}: size ${sizeAndPlace(run, flow)}`),
      element("div", { className: "controls" }, buttons),
      count > own.length &&
        remark(`The last ${own.length} of ${counted(count, "event")}; coflowlab events lists all.`),
      figures(header, own.map(cells), "events"),
    );
  });
  return shown.length
    ? [element("h3", {}, shown.length > 1 ? "Its last flows" : "Its last flow"), ...panels]
    : [];
}

/** Narrows the charts to a link, by its number in a core. */
function linkButton(run, link, core) {
  const kinds = Object.entries(run.links.kinds);
  const [side, [first]] = kinds.find(([, [first, stop]]) => first <= link && link < stop);
  const changes = { side: sideInAddress(side), [ownerOf(side)]: link - first, core, only: null };
  return element("button", { onclick: () => address.go(changes) }, `Show ${side} ${link - first}`);
}
