// A comparison's jobs, each under every policy, by one figure at a time.
"use strict";

const JOB_FIGURES = {
  jct: { title: "JCT", isTime: true },
  iteration_time: { title: "iteration time", isTime: true },
  slowdown: { title: "slowdown" },
  gpu_utilisation: { title: "GPU utilisation", isShare: true },
};

class JobView {
  constructor({ jobs, policies, unit }) {
    Object.assign(this, { jobs, policies, unit, body: element("div") });
    const options = Object.keys(jobs.figures).map((value) =>
      element("option", { value }, JOB_FIGURES[value].title),
    );
    const onchange = ({ target }) => address.go({ figure: target.value });
    this.choice = element("select", { id: "figure", onchange }, options);
    const more = jobs.leftOut ? ` jobs.parquet has ${counted(jobs.leftOut, "more job")}.` : "";
    byId("jobs").append(
      element("div", { className: "controls" }, element("label", {}, "Show ", this.choice)),
      this.body,
      remark(SLOWDOWN.job + more),
    );
    byId("jobs").hidden = !jobs.name.length;
  }

  show(seed, asked) {
    const { jobs } = this;
    const name = Object.hasOwn(jobs.figures, asked) ? asked : "jct";
    if (!jobs.name.length || (seed === this.seed && name === this.name)) return;
    Object.assign(this, { seed, name });
    this.choice.value = name;
    const columns = [
      { title: "job", value: (row) => jobs.name[row], cell: (row) => jobs.name[row] },
    ];
    if (isKnown(jobs.gpus)) columns.push({ title: "GPUs", value: (row) => jobs.gpus[row] });
    const [values, changes] = [this.values(name), this.changes(name)];
    this.body.replaceChildren();
    new Table(this.body, {
      columns: [...columns, ...values, ...changes.slice(1)],
      rows: rowsOf(jobs.name).filter((row) => jobs.seed[row] === seed),
      text: (row) => jobs.name[row],
      sortBy: values[0].title,
      noun: "job",
    });
  }

  values(name) {
    const { isTime, isShare } = JOB_FIGURES[name];
    return this.jobs.figures[name].map((own, policy) => ({
      title: inUnit(this.policies[policy], isTime && this.unit),
      value: (row) => own[row],
      cell: (row) => (isShare ? percent : figure)(own[row]),
    }));
  }

  /** From the baseline. Those of a share are in percentage points. */
  changes(name) {
    const { isShare } = JOB_FIGURES[name];
    const [baseline] = this.jobs.figures[name];
    const points = (change) => `${change >= 0 ? "+" : "−"}${Math.abs(100 * change).toFixed(2)} pts`;
    return this.jobs.figures[name].map((own, policy) => {
      const value = (row) => {
        if (own[row] === null || !baseline[row]) return null;
        return isShare ? own[row] - baseline[row] : own[row] / baseline[row];
      };
      const cell = (row) =>
        value(row) === null ? "" : (isShare ? points : percentChange)(value(row));
      return { title: `${this.policies[policy]} change`, value, cell };
    });
  }
}
