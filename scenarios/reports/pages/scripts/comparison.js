// A comparison's coflows, each under every policy.
"use strict";

/** A coflow's CCT under a policy, over that under the baseline. */
function ratioOf(data, policy, row) {
  const [own, baseline] = [data.cct[policy][row], data.cct[0][row]];
  return own !== null && baseline ? own / baseline : null;
}

function coflowTable(data) {
  const { coflows, policies, unit } = data;
  const link = (row) =>
    address.link(coflows.name[row], { seed: coflows.seed[row], coflow: coflows.id[row] });
  const ccts = policies.map((name, policy) => ({
    title: inUnit(`${name} CCT`, unit),
    value: (row) => data.cct[policy][row],
  }));
  const changes = policies.map((name, policy) => ({
    title: `${name} change`,
    value: (row) => ratioOf(data, policy, row),
    cell: (row) => percentChange(ratioOf(data, policy, row)),
  }));
  const columns = [
    { title: "coflow", value: (row) => coflows.name[row], cell: link },
    { title: "flows", value: (row) => coflows.flows[row] },
    ...ccts,
    ...changes.slice(1),
  ];
  const text = (row) => coflows.name[row];
  return new Table(byId("coflows"), {
    columns,
    rows: [],
    text,
    sortBy: ccts[0].title,
    noun: "coflow",
  });
}

function coflowDetails(data, row) {
  const { coflows, policies, unit } = data;
  const units = { size: unit && "MB", release: unit, alone: unit, deadline: unit, weight: "" };
  const facts = Object.entries(units)
    .filter(([name]) => coflows[name][row] !== null)
    .map(([name, own]) => `${name} ${withUnit(coflows[name][row], own)}`);
  const longest = Math.max(...data.cct.map((ccts) => ccts[row])) || 1;
  const rows = policies.map((name, policy) => [
    name,
    barCell(figure(data.cct[policy][row]), (100 * data.cct[policy][row]) / longest, "ratio"),
    figure(data.slowdown[policy][row]),
    policy ? percentChange(ratioOf(data, policy, row)) : "baseline",
  ]);
  return [
    element("h2", {}, `Coflow ${coflows.name[row]}`),
    element("p", {}, `${[counted(coflows.flows[row], "flow"), ...facts].join("; ")}.`),
    figures(["policy", inUnit("CCT", unit), "slowdown", "change"], rows),
    remark(
      `${SLOWDOWN.coflow} To learn why, run coflowlab diff with --seed ${coflows.seed[row]} and --explain with this id.`,
    ),
  ];
}

start((data) => {
  const { coflows } = data;
  const seeds = [...new Set([...data.jobs.seed, ...coflows.seed])];
  const table = coflowTable(data);
  const jobView = new JobView(data);
  byId("seed").append(...seeds.map((seed) => element("option", {}, String(seed))));
  byId("seed").onchange = (event) => address.go({ seed: event.target.value });
  byId("seeds").hidden = seeds.length < 2;
  if (data.leftOut) {
    const kept = counted(coflows.id.length, "coflow");
    byId("coflows").append(
      remark(`Only the first ${kept} are here; coflows.parquet has ${figure(data.leftOut)} more.`),
    );
  }
  let shownSeed;
  address.follow((state) => {
    const seed = seeds.includes(state.seed) ? state.seed : seeds[0];
    if (seed !== shownSeed)
      table.arrange(rowsOf(coflows.id).filter((row) => coflows.seed[row] === seed));
    jobView.show(seed, state.figure);
    byId("seed").value = shownSeed = seed;
    const row = table.rows.find((row) => coflows.id[row] === state.coflow) ?? -1;
    const hint = state.coflow
      ? `This seed has no coflow “${state.coflow}”.`
      : "Select a coflow in the table.";
    table.select(row);
    byId("details").replaceChildren(...(row < 0 ? [remark(hint)] : coflowDetails(data, row)));
  });
  if (address.read().coflow) byId("details").scrollIntoView();
});
