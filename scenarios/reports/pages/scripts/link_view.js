// The links and bars that the link charts show. Both charts are worked out anew for each view:
// a pixel is a time bin, which holds the mean of what was sent in it.
"use strict";

/** What the links of a side belong to, and are numbered by. */
const ownerOf = (side) => (side.endsWith("link") ? "rack" : "port");
const sideInAddress = (side) => (side === "input" ? "" : side);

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

  /** `core`, `only` and the `number` of a port or rack may be null. `width` is in pixels. */
  narrow({ side, core, number, only }, width) {
    Object.assign(this, { side, core, number, only, width });
    this.pixel = (this.time.end - this.time.start) / width;
    this.links = [...this.barsOf.keys()].filter((link) => {
      const own = this.placeOf(link);
      const matches =
        own.side === side &&
        (core ?? own.core) === own.core &&
        (number ?? own.number) === own.number;
      return matches && (!only || this.barsOf.get(link).some((bar) => this.isOf(bar, only)));
    });
  }

  /** `own` is the link's number in its core. */
  placeOf(link) {
    const { count, kinds } = this.run.links;
    const own = link % count;
    const side = Object.keys(kinds).find((kind) => kinds[kind][0] <= own && own < kinds[kind][1]);
    return { core: Math.floor(link / count), own, side, number: own - kinds[side][0] };
  }

  speedOf(link) {
    const { count, speeds } = this.run.links;
    const core = Math.floor(link / count);
    return speeds ? speeds[core][link % count] : this.run.speeds[core];
  }

  /** The links of the side, core and number that are chosen, used or not. */
  *matching() {
    const { count, kinds } = this.run.links;
    const [first, stop] = kinds[this.side];
    for (const core of this.core === null ? this.run.speeds.keys() : [this.core]) {
      if (this.number !== null) yield core * count + first + this.number;
      else for (let own = first; own < stop; own++) yield core * count + own;
    }
  }

  /** The faults that hit any of these links. */
  faultsOn(links) {
    const places = this.run.faults.length ? links.map((link) => this.placeOf(link)) : [];
    return this.run.faults.filter((fault) =>
      places.some(
        ({ core, own }) => (fault.core ?? core) === core && (fault.links?.includes(own) ?? true),
      ),
    );
  }

  nameOf(link, isShort = false) {
    const { core, side, number } = this.placeOf(link);
    const name = `${isShort ? side.replace(/put|link/, "") : side} ${number}`;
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
