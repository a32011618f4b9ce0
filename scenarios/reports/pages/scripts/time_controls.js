// The time axis that a page's charts share, and the controls for the view and the selection.
"use strict";

function timeAxis(run) {
  return new Bokeh.Range1d({
    ...run.viewOf(address.read()),
    bounds: [run.start, run.end],
    min_interval: Math.max(Math.abs(run.start), Math.abs(run.end)) * 1e-11,
  });
}

function wireTimeControls(run, time) {
  const zoom = (factor) => () => {
    const length = Math.min(factor * (time.end - time.start), run.end - run.start);
    const from = clamp((time.start + time.end - length) / 2, run.start, run.end - length);
    address.amend(run.viewing(from, from + length));
  };
  byId("zoom-in").onclick = zoom(0.5);
  byId("zoom-out").onclick = zoom(2);
  byId("zoom-all").onclick = () => address.go({ from: null, to: null });
  byId("tall").onchange = ({ target }) => address.amend({ tall: target.checked ? 1 : null });
  byId("find").onchange = ({ target }) => {
    const found = run.named(target.value) ?? run.namedInJob(target.value, address.read());
    address.go(found ? run.selecting(found) : { ...run.selecting(null), coflow: target.value });
  };
  for (const name of ["from", "to"]) {
    byId(name).onchange = ({ target }) => {
      // A bound that passes the other one frees that.
      const typed = { ...address.read(), [name]: target.value };
      const isCrossed = Number(typed.from) >= Number(typed.to);
      const { start, end } = run.viewOf(isCrossed ? { [name]: target.value } : typed);
      address.go({ from: start > run.start ? start : null, to: end < run.end ? end : null });
    };
  }
  // The address, and with it the charts, follow a drag or the wheel once that pauses.
  let waiting;
  const settle = () => {
    const shown = run.viewOf(address.read());
    if (shown.start !== time.start || shown.end !== time.end)
      address.amend(run.viewing(time.start, time.end));
  };
  time.change.connect(() => {
    clearTimeout(waiting);
    waiting = setTimeout(settle, 150);
  });
  addEventListener("resize", () => {
    clearTimeout(waiting);
    waiting = setTimeout(() => address.amend({}), 150);
  });
}

/** Have the axis and the controls follow the address. */
function showTimeControls(run, time, state) {
  time.setv(run.viewOf(state));
  const decimals = decimalsFor(time.end - time.start);
  byId("from").value = Number(time.start.toFixed(decimals));
  byId("to").value = Number(time.end.toFixed(decimals));
  byId("find").value = state.coflow ?? state.job ?? "";
  byId("tall").checked = Boolean(state.tall);
}

/** What stands in place of a selection's details. */
function noSelection(state) {
  const missing = state.coflow ?? state.job;
  return remark(
    missing
      ? `This page has no coflow or job “${missing}”.`
      : "Select a coflow in a chart or a table, to see why it took as long as it did.",
  );
}
