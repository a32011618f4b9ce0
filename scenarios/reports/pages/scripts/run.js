// A run's page: the address holds the selection, the view and the narrowing, and all else follows.
"use strict";

const MOST_FAULTS = 8;
const NARROWINGS = ["core", "port", "rack", "only"];

function listing(run, kind) {
  const { unit, log, jobs } = run;
  const own = run.tables[kind];
  const column = (title, values) => ({ title, value: (row) => values[row] });
  const jobOf = (row) => (kind === "coflow" ? (jobs.name[own.job[row]] ?? "") : "");
  const columns = [
    { ...column(kind, own.name), cell: (row) => run.link(kind, row) },
    column(inUnit("release", unit), own.release),
    kind === "job" ? column(inUnit("JCT", unit), own.jct) : column(inUnit("CCT", unit), own.cct),
    column("slowdown", own.slowdown),
  ];
  if (kind === "coflow")
    columns.push(column("flows", own.flows), column(inUnit("size", unit && "MB"), own.size));
  if (kind === "job") {
    const ofGpus = [
      column("GPUs", own.gpus),
      column(inUnit("iteration", unit), own.iteration_time),
      {
        ...column("GPU utilisation", own.gpu_utilisation),
        cell: (row) => percent(own.gpu_utilisation[row]),
      },
    ];
    columns.push(...ofGpus.filter(({ value }) => isKnown(rowsOf(own.id).map(value))));
  }
  // A GPU job's utilisation says what its compute would, and its weight is usually its GPUs.
  const onGpus = kind === "job" && !own.gpu_utilisation.includes(null);
  if (!onGpus && own.compute.some(Boolean))
    columns.push(column(inUnit("compute", unit), own.compute));
  if (own.weight.some((weight, row) => weight !== 1 && weight !== own.gpus?.[row]))
    columns.push(column("weight", own.weight));
  if (own.met?.some((met) => met !== null)) {
    columns.push({
      ...column("deadline", own.met),
      cell: (row) => ({ true: "met", false: "missed" })[own.met[row]] ?? "",
    });
  }
  if (kind === "coflow" && log?.delays)
    columns.push(column(inUnit("delay caused", unit), log.delays.caused));
  const text = (row) => `${own.name[row]}\n${jobOf(row)}`;
  const steps = kind === "coflow" ? own.compute.filter((time, row) => time && !own.flows[row]) : [];
  byId(`${kind}s`).append(
    remark(
      SLOWDOWN[kind] +
        (steps.length ? ` The coflows include ${counted(steps.length, "compute step")}.` : ""),
    ),
  );
  return new Table(byId(`${kind}s`), {
    columns,
    rows: rowsOf(own.id),
    text,
    sortBy: "slowdown",
    noun: kind,
  });
}

function jobAgainstJob(run) {
  const { heading, worst } = run.log.jobDelays;
  const header = ["blocker", "delayed", inUnit("by", run.unit), "of its JCT", "on"];
  const cells = ({ blocker, job, time, share, links }) => [
    run.linkIfListed("job", blocker),
    run.linkIfListed("job", job),
    figure(time),
    percent(share),
    links,
  ];
  return element("div", {}, remark(heading), worst.length > 0 && figures(header, worst.map(cells)));
}

function whoDelaysWhom(run) {
  if (run.log.jobDelays) return jobAgainstJob(run);
  const { delays } = run.log;
  if (!delays)
    return remark("This page could not explain every coflow. Ask coflowlab explain, with no id.");
  if (!delays.worst.length) return remark("No coflow delayed another.");
  const header = [
    "blocker",
    inUnit("delay caused", run.unit),
    "coflows",
    "most delayed",
    inUnit("by", run.unit),
  ];
  const cells = (row) => [
    run.link("coflow", row.blocker),
    figure(row.delay_caused),
    figure(row.delayed),
    run.link("coflow", row.most_delayed),
    figure(row.by),
  ];
  return figures(header, delays.worst.map(cells));
}

function criticalChain(run) {
  const { length, steps } = run.chain;
  const cells = ({ completed, step, also, more }) => [
    run.linkIfListed("coflow", step),
    also
      ? element("td", {}, run.linkIfListed("coflow", also), more > 0 && ` and ${figure(more)} more`)
      : "",
    completed,
  ];
  const header = ["step", "also waited for", inUnit("completed", run.unit)];
  const extent = `The chain that the run's last coflow waited for has ${counted(length, "step")}.`;
  return [
    remark(steps.length < length ? `${extent} These are the last ${steps.length}.` : extent),
    figures(header, steps.map(cells)),
  ];
}

/** What the link charts are narrowed to, and what is wrong with it, if anything. */
function narrowingOf(run, state) {
  const faults = [];
  const number = (name, limit) => {
    if (state[name] === undefined) return null;
    if (/^\d+$/.test(state[name]) && state[name] < limit) return Number(state[name]);
    faults.push(`There is no ${name} ${state[name]}: there are ${limit}, numbered from 0.`);
    return null;
  };
  const only = run.named(state.only);
  if (state.only && !only) faults.push(`This page has no coflow or job “${state.only}”.`);
  const side = Object.hasOwn(run.links.kinds, state.side) ? state.side : "input";
  const [first, stop] = run.links.kinds[side];
  return {
    side,
    core: number("core", run.speeds.length),
    number: number(ownerOf(side), stop - first),
    only,
    faults,
  };
}

/** Name the faults in the view, each as a link that zooms to it. */
function listFaults(run, time) {
  const faults = run.faults.filter(({ start, end }) => start < time.end && end > time.start);
  const links = faults.slice(0, MOST_FAULTS).flatMap(({ name, start, end }, place) => {
    const margin = 0.1 * (end - start);
    const changes = run.viewing(start - margin, end + margin);
    const onclick = (event) => {
      event.preventDefault();
      address.go(changes);
    };
    return [place ? "; " : "", element("a", { href: address.hashOf(changes), onclick }, name)];
  });
  const more = faults.length > MOST_FAULTS ? `; ${figure(faults.length - MOST_FAULTS)} more` : "";
  byId("faults").replaceChildren("Faults in this view: ", ...links, `${more}.`);
  byId("faults").hidden = !faults.length;
}

function wireLinkControls(run) {
  for (const side of Object.keys(run.links.kinds)) {
    const name = `${side[0].toUpperCase()}${side.slice(1)}s`;
    byId("side").append(element("option", { value: sideInAddress(side) }, name));
  }
  for (const name of ["side", ...NARROWINGS]) {
    byId(name).onchange = ({ target }) => address.go({ [name]: target.value });
  }
}

function showDetails(run, selection, state) {
  byId("details").replaceChildren(...(selection ? details(run, selection) : [noSelection(state)]));
  byId("details").scrollTop = 0;
}

start(async (data) => {
  const run = new Run(data);
  const time = timeAxis(run);
  const timeline = new Timeline(run, time);
  timeline.showLegend();
  const links = run.log && new LinkView(run, time);
  const linkCharts = links ? [new Gantt(run, time, links), new Utilisation(run, time, links)] : [];
  const tables = { coflow: listing(run, "coflow"), job: listing(run, "job") };
  byId("jobs").hidden = !run.jobs.id.length;
  byId("links").hidden = byId("delays").hidden = !run.log;
  if (run.log) byId("delays").append(whoDelaysWhom(run));
  byId("chain").hidden = !run.chain;
  if (run.chain) byId("chain").append(...criticalChain(run));
  wireTimeControls(run, time);
  wireLinkControls(run);
  let shown;
  address.follow((state) => {
    const selection = run.selectionIn(state);
    const narrowing = narrowingOf(run, state);
    showTimeControls(run, time, state);
    byId("side").value = sideInAddress(narrowing.side);
    for (const name of NARROWINGS) byId(name).value = state[name] ?? "";
    for (const name of ["port", "rack"])
      byId(name).parentNode.hidden = name !== ownerOf(narrowing.side);
    listFaults(run, time);
    timeline.draw(selection, Boolean(state.tall));
    links?.narrow(narrowing, timeline.chart.width);
    linkCharts.forEach((chart) => chart.draw(selection));
    byId("gantt-fault").textContent = narrowing.faults.join(" ");
    byId("gantt-fault").hidden = !narrowing.faults.length;
    for (const [kind, table] of Object.entries(tables))
      table.select(selection?.kind === kind ? selection.row : -1);
    const selected = JSON.stringify([state.coflow, state.job]);
    if (selected !== shown) showDetails(run, selection, state);
    shown = selected;
  });
  await Chart.show([timeline, ...linkCharts].map(({ chart }) => chart));
});
