// A table that can be searched and sorted, and is shown a page at a time.
"use strict";

const PAGE_ROWS = 20;
const MANY_COLUMNS = 10;

/** Text that may wrap after the marks in a policy's name. */
const breakable = (text) => text.split(/(?<=[:,/+_@])/).flatMap((piece) => [piece, element("wbr")]);

class Table {
  /**
   * A column has a `title`, a `value(row)` to sort by, and perhaps a `cell(row)` to show.
   * `text(row)` is what the search looks in, and `sortBy` the title of the first order.
   */
  constructor(host, { columns, rows, text, sortBy, noun }) {
    Object.assign(this, { columns, rows, text, noun, page: 0, selected: -1, sign: -1 });
    this.sorted = columns.find((column) => column.title === sortBy) ?? columns[0];
    this.search = element("input", {
      type: "search",
      placeholder: `Search ${noun}s`,
      ariaLabel: `Search ${noun}s`,
      oninput: () => this.arrange(),
    });
    const turn = (step) => () => {
      this.page += step;
      this.draw();
    };
    this.previous = element("button", { onclick: turn(-1) }, "Previous");
    this.next = element("button", { onclick: turn(1) }, "Next");
    this.count = element("span", { className: "remark" });
    this.body = element("div");
    const controls = [this.search, this.previous, this.next, this.count];
    host.append(element("div", { className: "controls" }, controls), this.body);
    this.arrange();
  }

  select(row) {
    if (row === this.selected) return;
    this.selected = row;
    this.draw();
  }

  /** An exact match comes first, and rows with no value last. */
  arrange(rows = this.rows) {
    const typed = this.search.value.trim();
    const compare = new Intl.Collator("en", { numeric: true }).compare;
    const { value } = this.sorted;
    const isExact = (row) => this.columns[0].value(row) === typed;
    const byValue = (one, other) => {
      if (one === null || other === null) return (one === null) - (other === null);
      return this.sign * (typeof one === "string" ? compare(one, other) : one - other);
    };
    this.rows = rows;
    this.found = rows
      .filter((row) => this.text(row).toLowerCase().includes(typed.toLowerCase()))
      .sort((one, other) => isExact(other) - isExact(one) || byValue(value(one), value(other)));
    this.page = 0;
    this.draw();
  }

  sortBy(column) {
    const first = column === this.columns[0] ? 1 : -1;
    this.sign = column === this.sorted ? -this.sign : first;
    this.sorted = column;
    this.arrange();
  }

  draw() {
    const first = this.page * PAGE_ROWS;
    const shown = this.found.slice(first, first + PAGE_ROWS);
    const header = this.columns.map((column) =>
      element("button", { onclick: () => this.sortBy(column) }, breakable(column.title)),
    );
    const cells = (row) => this.columns.map(({ cell, value }) => cell?.(row) ?? figure(value(row)));
    const look = header.length > MANY_COLUMNS ? "listing dense" : "listing";
    this.body.replaceChildren(figures(header, shown.map(cells), look));
    const order = this.sign > 0 ? "ascending" : "descending";
    header[this.columns.indexOf(this.sorted)].parentNode.setAttribute("aria-sort", order);
    if (shown.includes(this.selected)) {
      this.body.querySelectorAll("tr")[shown.indexOf(this.selected) + 1].className = "selected";
    }
    this.previous.disabled = first === 0;
    this.next.disabled = first + PAGE_ROWS >= this.found.length;
    this.count.textContent = shown.length
      ? `${figure(first + 1)} to ${figure(first + shown.length)} of ${counted(this.found.length, this.noun)}`
      : `No ${this.noun} matches.`;
  }
}
