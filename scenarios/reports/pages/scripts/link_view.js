// The links and bars that the link charts show. Both charts are worked out anew for each view:
// a pixel is a time bin, which holds the mean of what was sent in it.
"use strict";

/** Add `share` from `from` to `until`, in pixels, to steps whose running sum is each pixel's mean. */
function addSpan(steps, from, until, share) {
  for (const [at, step] of [
    [from, share],
    [until, -share],
  ]) {
    const pixel = Math.floor(at);
    steps[pixel] += step * (1 - (at - pixel));
    steps[pixel + 1] += step * (at - pixel);
  }
}

function accumulate(steps) {
  for (let pixel = 1; pixel < steps.length; pixel++) steps[pixel] += steps[pixel - 1];
}

class LinkView {
  constructor(run, time) {
    Object.assign(this, { run, time, bars: run.log.bars, links: [] });
    this.barsOf = new Map(); // by link
    this.bars.link.forEach((link, bar) => {
      if (!this.barsOf.has(link)) this.barsOf.set(link, []);
      this.barsOf.get(link).push(bar);
    });
  }

  /** `core`, `port` and `only` may be null. `width` is in pixels. */
  narrow({ side, core, port, only }, width) {
    Object.assign(this, { core, port, only, width });
    this.pixel = (this.time.end - this.time.start) / width;
    this.links = [...this.barsOf.keys()].filter((link) => {
      const own = this.placeOf(link);
      const matches =
        own.side === side && (core ?? own.core) === own.core && (port ?? own.port) === own.port;
      return matches && (!only || this.barsOf.get(link).some((bar) => this.isOf(bar, only)));
    });
  }

  placeOf(link) {
    const { ports } = this.run;
    return {
      core: Math.floor(link / (2 * ports)),
      side: Math.floor(link / ports) % 2,
      port: link % ports,
    };
  }

  nameOf(link, isShort = false) {
    const { core, side, port } = this.placeOf(link);
    const name = `${(isShort ? ["in", "out"] : ["input", "output"])[side]} ${port}`;
    return this.run.speeds.length > 1 ? `core ${core}, ${name}` : name;
  }

  isOf(bar, item) {
    return this.bars[item.kind][bar] === item.row;
  }

  /** A link's bars that are kept by the narrowing and reach into a span of time. */
  barsIn(link, from = this.time.start, until = this.time.end) {
    const { start, end } = this.bars;
    return this.barsOf
      .get(link)
      .filter(
        (bar) => start[bar] < until && end[bar] > from && (!this.only || this.isOf(bar, this.only)),
      );
  }

  pixelsOf(bar) {
    const at = (time) => clamp((time - this.time.start) / this.pixel, 0, this.width);
    return [at(this.bars.start[bar]), at(this.bars.end[bar])];
  }
}
