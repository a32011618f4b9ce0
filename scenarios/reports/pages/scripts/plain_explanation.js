// What `explain` says of a coflow that nothing hindered. A test holds the two equal.
"use strict";

const SHOWN_CHAIN = 8;

function plainExplanation(run, row) {
  const { coflows, origin, unit } = run;
  const { plain } = run.log.explanations;
  const flows = run.log.lastFlows;
  const [cct, last] = [coflows.cct[row], flows.coflow.indexOf(row)];
  const span =
    `Coflow ${coflows.name[row]} took ${withUnit(cct, unit)}, from its release at ` +
    `${figure(origin + coflows.release[row])} to ${figure(origin + coflows.completion[row])}. ` +
    `Alone it would need at least ${withUnit(coflows.alone[row], unit)}.`;
  const ending =
    last < 0
      ? "It has no data."
      : `It ended with flow ${flows.flow[last]}, of size ${sizeAndPlace(run, last)}.`;
  const chain = waitingChain(run, row);
  const parts = [
    chain && [`waiting for predecessors (${chain})`, plain.waiting[row]],
    coflows.compute[row] && ["computing", coflows.compute[row]],
    coflows.latency[row] && ["latency", coflows.latency[row]],
    last >= 0 && ["transmitting", plain.transmitting[row]],
  ];
  const cells = ([words, time]) => [words, withUnit(time, unit), percent(time / (cct || 1)), -1];
  return { heading: `${span}\n${ending}`, parts: parts.filter(Boolean).map(cells), more: [] };
}

/** The coflow that this one waited for, the one that that waited for, and so on. */
function waitingChain(run, row) {
  const { awaited } = run.log.explanations.plain;
  const names = [];
  let before = awaited[row];
  for (; before >= 0 && names.length < SHOWN_CHAIN; before = awaited[before])
    names.push(run.coflows.name[before]);
  if (before >= 0) names.push("…");
  return names.join(" <- ");
}

/** Of a row of the last flows. */
function sizeAndPlace(run, row) {
  const { size, src, dst, core } = run.log.lastFlows;
  const amount = withUnit(size[row], run.unit && "MB");
  return `${amount}, from ${src[row]} to ${dst[row]} on core ${core[row]}`;
}
