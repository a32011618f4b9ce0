// What the charts over time share: Bokeh figures on one time axis, row labels and the tooltip.
"use strict";

const COLOURS = {
  blue: "#0072B2",
  orange: "#E69F00",
  green: "#009E73",
  red: "#D55E00",
  pink: "#CC79A7",
  fault: "#B2182B",
  grey: "#C8C8C8",
  ink: "#222222",
};
const LABEL_HEIGHT = 13; // pixels
const CHARACTER_WIDTH = 6.3;
const FAULT_SHADE = "#f6dcdf";
const MOVE_MARK = {
  marker: "triangle",
  angle: -Math.PI / 2,
  size: 7,
  fill_color: null,
  line_color: COLOURS.ink,
};

/** Labels as plain text. Bokeh's own overrides would read an id such as $$x$$ as mathematics. */
class Labels extends Bokeh.TickFormatter {
  doFormat(ticks) {
    return ticks.map((tick) => this.labelOf(tick));
  }
}

function labels(labelOf) {
  return Object.assign(new Labels(), { labelOf });
}

function shortened(text, longest) {
  const chars = [...text];
  if (chars.length <= longest) return text;
  const half = Math.floor(longest / 2);
  return `${chars.slice(0, half).join("")}…${chars.slice(half + 1 - longest).join("")}`;
}

/** Spans come as gaps and lengths in ticks. Give them a `start` and an `end`. */
function unpackSpans(spans, windowStart) {
  let ticks = 0;
  spans.start = new Float64Array(spans.gap.length);
  spans.end = new Float64Array(spans.gap.length);
  spans.gap.forEach((gap, k) => {
    spans.start[k] = windowStart + (ticks += gap) * spans.tick;
    spans.end[k] = windowStart + (ticks += spans.length[k]) * spans.tick;
  });
}

function legend(host, entries) {
  const entry = ([name, colour]) => {
    const swatch = colour ? element("i") : ""; // a mark's name begins with the mark
    if (colour) swatch.style.background = colour;
    return element("span", {}, swatch, name);
  };
  host.replaceChildren(...entries.map(entry));
}

/** A figure whose time axis is `time`. Row r lies from y = -r - 1 to -r. */
class Chart {
  constructor(host, data, time, { pans = "width" } = {}) {
    const zoom = new Bokeh.WheelZoomTool({
      dimensions: "width",
      modifiers: { ctrl: true },
      maintain_focus: false,
    });
    Object.assign(this, { host, time, margin: innerWidth < 700 ? 84 : 150 });
    this.plot = Bokeh.Plotting.figure({
      x_range: time,
      y_range: new Bokeh.Range1d({ start: 0, end: 1 }),
      tools: [new Bokeh.PanTool({ dimensions: pans }), zoom],
      active_scroll: zoom,
      toolbar_location: null,
      sizing_mode: "stretch_width",
      frame_height: 100,
      min_border_left: this.margin,
      min_border_right: 24,
      lod_threshold: null,
    });
    [this.axis] = this.plot.left;
    const [below] = this.plot.below;
    const since = data.origin ? `time since ${figure(data.origin)}` : "time";
    below.axis_label = `${since} (${data.unit || "model units"})`;
    below.axis_label_text_font_style = "normal";
    below.axis_label_standoff = 0;
    below.formatter = labels((tick) => figure(tick, 12));
    below.ticker.desired_num_ticks = innerWidth < 700 ? 3 : 6;
    this.plot.ygrid.visible = false;
    this.axis.minor_tick_line_color = null;
    this.shaded = new Bokeh.ColumnDataSource({
      data: { left: [], right: [], top: [], bottom: [] },
    });
    this.addFaultBoxes({ color: FAULT_SHADE, level: "image" });
  }

  addFaultBoxes(look) {
    const sides = Object.keys(this.shaded.data).map((field) => [field, { field }]);
    this.plot.quad({ ...Object.fromEntries(sides), ...look, source: this.shaded });
  }

  /** Boxes are `[fault, top, bottom]`. */
  shadeFaults(boxes) {
    this.shaded.data = {
      left: boxes.map(([fault]) => fault.start),
      right: boxes.map(([fault]) => fault.end),
      top: boxes.map(([, top]) => top),
      bottom: boxes.map(([, , bottom]) => bottom),
    };
  }

  /** A time with the digits that the zoom needs. */
  timeText(time) {
    return timeIn(this.time.end - this.time.start, time);
  }

  /** A tooltip's lines about those of the faults that are under way. */
  faultsAt(time, faults) {
    const active = faults.filter(({ start, end }) => start <= time && time < end);
    return active.slice(0, 3).map(({ name }) => `fault: ${name}`);
  }

  /** Marks for moves, whose `x` and `y` are in the source that it returns. */
  addMoves() {
    const source = new Bokeh.ColumnDataSource({ data: { x: [], y: [] } });
    this.plot.scatter({ x: { field: "x" }, y: { field: "y" }, ...MOVE_MARK, source });
    return source;
  }

  /** Charts that share an axis must be in one of Bokeh's documents. */
  static async show(charts) {
    const all = new Bokeh.Document();
    // Last, so that a fault stays in sight where bars cover its shade.
    const outline = { fill_color: null, line_color: COLOURS.fault, line_dash: "dashed" };
    charts.forEach((chart) => chart.addFaultBoxes(outline));
    charts.forEach((chart) => all.add_root(chart.plot));
    const views = await Bokeh.embed.add_document_standalone(
      all,
      document.body,
      charts.map((chart) => chart.host),
    );
    await Promise.all([...views].map((view) => view.ready));
  }

  /** The frame's width in pixels. */
  get width() {
    return Math.max(50, Math.round(this.host.clientWidth - this.margin - 24));
  }

  /** Label as many of the rows from `first` up to `stop` as have room, the `pinned` first. */
  labelRows(first, stop, nameOf, pinned = []) {
    const every = Math.max(1, Math.ceil(((stop - first) * LABEL_HEIGHT) / this.plot.frame_height));
    const step = every > 1 ? 2 * every : 1;
    const rows = [];
    const offer = (row) => rows.every((other) => Math.abs(row - other) >= every) && rows.push(row);
    pinned.filter((row) => row >= first && row < stop).forEach(offer);
    for (let row = Math.ceil(first / step) * step; row < stop; row += step) offer(row);
    const longest = Math.floor((this.margin - 14) / CHARACTER_WIDTH);
    const names = new Map(rows.map((row) => [-row - 0.5, shortened(nameOf(row), longest)]));
    this.axis.setv({
      ticker: new Bokeh.FixedTicker({ ticks: [...names.keys()] }),
      formatter: labels((tick) => names.get(tick) ?? ""),
    });
  }

  /** `describe(time, y)` gives the tooltip's lines, and `choose(time, y)` hears of a click. */
  listen(describe, choose) {
    const tooltip = byId("tooltip");
    const isInside = ({ x, y }) => {
      const rows = this.plot.y_range;
      return x >= this.time.start && x <= this.time.end && y >= rows.start && y <= rows.end;
    };
    this.plot.on_event("mousemove", (event) => {
      const lines = isInside(event) ? describe(event.x, event.y) : [];
      const frame = this.host.getBoundingClientRect();
      tooltip.textContent = lines.join("\n");
      tooltip.hidden = !lines.length;
      const left = Math.min(frame.left + event.sx + 14, innerWidth - tooltip.offsetWidth - 20);
      tooltip.style.left = `${Math.max(0, left)}px`;
      tooltip.style.top = `${Math.min(frame.top + event.sy + 14, innerHeight - tooltip.offsetHeight)}px`;
    });
    this.host.addEventListener("mouseleave", () => (tooltip.hidden = true));
    if (choose) this.plot.on_event("tap", (event) => isInside(event) && choose(event.x, event.y));
  }
}
