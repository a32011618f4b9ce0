// How busy the links in view are: their mean, and the busiest.
"use strict";

const BUSIEST = "#cfe3f1";

class Utilisation {
  constructor(run, time, view) {
    Object.assign(this, { run, time, view });
    this.chart = new Chart(byId("utilisation"), run, time);
    this.use = new Bokeh.ColumnDataSource({ data: { x: [], mean: [], most: [] } });
    const { plot, axis } = this.chart;
    for (const [field, colour] of [
      ["most", BUSIEST],
      ["mean", COLOURS.blue],
    ]) {
      plot.varea({ x: { field: "x" }, y1: 0, y2: { field }, source: this.use, fill_color: colour });
    }
    axis.setv({
      ticker: new Bokeh.FixedTicker({ ticks: [0, 0.5, 1] }),
      formatter: labels((tick) => `${100 * tick}%`),
    });
    legend(byId("utilisation-legend"), [
      ["mean", COLOURS.blue],
      ["the busiest", BUSIEST],
    ]);
    this.chart.listen((at) => this.describe(at));
  }

  /** The mean is over all the links that match, used or not; with `only`, over those that it uses. */
  draw() {
    const { only, width, bars } = this.view;
    const speedOf = (link) => this.view.speedOf(link);
    const links = only ? this.view.links : [...this.view.matching()];
    const capacity = links.reduce((total, link) => total + speedOf(link), 0);
    this.faults = this.view.faultsOn(links);
    this.chart.shadeFaults(this.faults.map((fault) => [fault, 2, -1]));
    const [mean, most] = [new Float64Array(width), new Float64Array(width)];
    for (const link of this.view.links) {
      const [busy, weight] = [new Float64Array(width + 2), speedOf(link) / capacity];
      for (const bar of this.view.barsIn(link)) {
        if (!bars.setup?.[bar]) addSpan(busy, ...this.view.pixelsOf(bar), bars.share[bar]);
      }
      accumulate(busy);
      for (let x = 0; x < width; x++) {
        mean[x] += busy[x] * weight;
        most[x] = Math.max(most[x], busy[x]);
      }
    }
    this.use.data = {
      x: mean.map((_, x) => this.time.start + (x + 0.5) * this.view.pixel),
      mean,
      most,
    };
  }

  describe(time) {
    const x = clamp(Math.floor((time - this.time.start) / this.view.pixel), 0, this.view.width - 1);
    const percent = (name) =>
      `${(100 * Math.min(1, Math.abs(this.use.data[name][x]))).toFixed(1)}%`;
    return [
      `at ${this.chart.timeText(time)}`,
      `mean ${percent("mean")}, the busiest ${percent("most")}`,
      ...this.chart.faultsAt(time, this.faults),
    ];
  }
}
