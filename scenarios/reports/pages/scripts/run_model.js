// A run as a page knows it.
"use strict";

/** A selection is `{kind, row}`, where the kind is "coflow" or "job". */
class Run {
  constructor(data) {
    Object.assign(this, data, { tables: { coflow: data.coflows, job: data.jobs } });
    this.members = this.jobs.id.map(() => []);
    this.coflows.job.forEach((job, row) => this.members[job]?.push(row));
    // In the order of time, a job's many short spans join into a few boxes.
    const { begins } = this.coflows;
    this.members.forEach((rows) => rows.sort((one, other) => begins[one] - begins[other]));
    for (const spans of [this.log?.bars, this.log?.sending]) {
      if (spans) unpackSpans(spans, this.start);
    }
  }

  find(kind, id) {
    const row = this.tables[kind].id.indexOf(id);
    return row < 0 ? null : { kind, row };
  }

  /** The coflow with this id, or else the job. */
  named(id) {
    return this.find("coflow", id) ?? this.find("job", id);
  }

  /** A coflow by its `nameInJob`: in the job of what is selected, or else the first that has it. */
  namedInJob(name, state) {
    const { kind, row } = this.selectionIn(state) ?? {};
    const job = kind === "coflow" ? this.coflows.job[row] : row;
    const rows = rowsOf(this.coflows.id).filter((other) => this.nameInJob(other) === name);
    const found = rows.find((other) => this.coflows.job[other] === job) ?? rows[0];
    return found === undefined ? null : { kind: "coflow", row: found };
  }

  /** The rows of a coflow's predecessors, with -1 for any that is not listed. */
  predecessors(row) {
    return rowsWith(this.edges.coflow, row).map((edge) => this.edges.after[edge]);
  }

  selectionIn(state) {
    return this.find("coflow", state.coflow) ?? this.find("job", state.job);
  }

  /** The changes to the address that select this, or nothing. */
  selecting(item) {
    return {
      coflow: null,
      job: null,
      ...(item && { [item.kind]: this.tables[item.kind].id[item.row] }),
    };
  }

  /** The changes to the address that show this span, as far as the page has it. */
  viewing(from, until) {
    const digits =
      Math.ceil(Math.log10(Math.max(Math.abs(from), Math.abs(until)) / (until - from))) + 4;
    const rounded = (time) => Number(time.toPrecision(clamp(digits || 0, 4, 17)));
    return {
      from: from > this.start ? rounded(from) : null,
      to: until < this.end ? rounded(until) : null,
    };
  }

  /** The same, with a margin. */
  around(from, until) {
    const margin = 0.05 * (until - from) || (this.end - this.start) / 1000;
    return this.viewing(from - margin, until + margin);
  }

  viewOf(state) {
    const time = (text, usual) =>
      text && isFinite(text) ? clamp(Number(text), this.start, this.end) : usual;
    const [start, end] = [time(state.from, this.start), time(state.to, this.end)];
    return start < end ? { start, end } : { start: this.start, end: this.end };
  }

  /** A coflow's name where its job is plain: `mix` puts the job's id in front of each. */
  nameInJob(row) {
    const [name, prefix] = [this.coflows.name[row], `${this.jobs.name[this.coflows.job[row]]}/`];
    return name.startsWith(prefix) ? name.slice(prefix.length) : name;
  }

  /** A link to a coflow from the details of another, which need not repeat their job. */
  linkBeside(shown, row) {
    const isOfSameJob = this.coflows.job[row] === this.coflows.job[shown];
    return this.link("coflow", row, isOfSameJob ? this.nameInJob(row) : this.coflows.name[row]);
  }

  /** For one whose row is -1, just its name. */
  linkIfListed(kind, { name, row }) {
    return row < 0 ? name : this.link(kind, row);
  }

  link(kind, row, text = this.tables[kind].name[row]) {
    return address.link(text, this.selecting({ kind, row }));
  }
}
