// What `explain` says of a coflow with no deadline, move or fault. A test holds the two equal.
"use strict";

const [MOST_SHOWN, SHOWN_CHAIN] = [15, 8];
const TIE = 1e-11; // of a CCT: what rounding may leave

function plainExplanation(run, row) {
  const [cct, last] = [run.coflows.cct[row], run.log.lastFlows.coflow.indexOf(row)];
  const cells = ([words, time, blocker = -1]) => [
    words,
    withUnit(time, run.unit),
    percent(time / (cct || 1)),
    blocker,
  ];
  const lines = [
    spanInWords(run, row, last >= 0),
    ...(last < 0 ? ["It has no data."] : ending(run, row, last)),
  ];
  const blocked = blockedParts(run, row);
  return {
    heading: lines.join("\n"),
    parts: partsOf(run, row, last, blocked).map(cells),
    more: blocked.slice(MOST_SHOWN).map(cells),
  };
}

function spanInWords(run, row, hasData) {
  const { coflows, log, origin, unit } = run;
  const hasWaited = hasData && log.explanations.plain.awaited[row] >= 0;
  return (
    `Coflow ${coflows.name[row]} took ${withUnit(coflows.cct[row], unit)}, from its release at ` +
    `${figure(origin + coflows.release[row])} to ${figure(origin + coflows.completion[row])}. ` +
    `Alone it would need at least ${withUnit(coflows.alone[row], unit)}.` +
    (hasWaited ? ` Once ready, it took ${withUnit(timeUnderWay(run, row), unit)}.` : "")
  );
}

function timeUnderWay({ coflows, log }, row) {
  const { cct, compute, latency } = coflows;
  return cct[row] - log.explanations.plain.waiting[row] - compute[row] - latency[row];
}

function ending(run, row, last) {
  const slowest = run.log.explanations.plain.slowestLink[row];
  return [
    `It ended with flow ${run.log.lastFlows.flow[last]}, of size ${sizeAndPlace(run, last)}.`,
    slowest && `It transmits at the speed of ${slowest}, its slowest link.`,
    caveat(run, row),
  ].filter(Boolean);
}

/** The parts follow one flow, which can wait while the others make progress. */
function caveat(run, row) {
  const { unit } = run;
  const { cct, alone } = run.coflows;
  const lost = timeUnderWay(run, row) - alone[row];
  const waited = timeOf(blockedParts(run, row).filter(([, , by]) => by !== row));
  if (waited <= Math.max(0, lost) + TIE * cct[row]) return null;
  const [took, overlapping] =
    lost > TIE * cct[row]
      ? [`only ${withUnit(lost, unit)}`, withUnit(waited - lost, unit)]
      : ["no", "all"];
  return (
    `That flow waited ${withUnit(waited, unit)} for other coflows, but once ready the coflow ` +
    `took ${took} longer than alone: ${overlapping} of the wait overlaps time that it needs ` +
    "anyway. So the times below are waits, not what each blocker cost."
  );
}

/** Each part's words and time, and a blocker's row. */
function partsOf(run, row, last, blocked) {
  const [coflows, times] = [run.coflows, run.log.explanations.plain];
  const [chain, rest] = [waitingChain(run, row), blocked.slice(MOST_SHOWN)];
  const others = new Set(rest.map(([, , by]) => by)).size;
  return [
    chain && [`waiting for predecessors (${chain})`, times.waiting[row]],
    coflows.compute[row] && ["computing", coflows.compute[row]],
    coflows.latency[row] && ["latency", coflows.latency[row]],
    times.setting_up[row] && ["setting up its circuit", times.setting_up[row]],
    last >= 0 && ["transmitting", times.transmitting[row]],
    ...blocked.slice(0, MOST_SHOWN),
    others && [`blocked by ${others} more`, timeOf(rest)],
    times.idle[row] > TIE * coflows.cct[row] && ["capacity left unused", times.idle[row]],
  ].filter(Boolean);
}

function blockedParts({ coflows, log }, row) {
  const { coflow, blocker, link, time } = log.explanations.plain.blocked;
  return rowsWith(coflow, row).map((part) => {
    const who = coflows.name[blocker[part]] + (blocker[part] === row ? " (its own flows)" : "");
    return [`blocked by ${who} on ${link[part]}`, time[part], blocker[part]];
  });
}

const timeOf = (parts) => parts.reduce((sum, [, time]) => sum + time, 0);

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
