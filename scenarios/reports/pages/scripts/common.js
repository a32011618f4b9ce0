// What all pages share. Users' text reaches the page only as text nodes and plain canvas text.
"use strict";

const SLOWDOWN = {
  coflow: "Slowdown is the time from ready to complete, over the time alone.",
  job: "Slowdown is the JCT, over the JCT if each coflow took its time alone.",
};

const LONGEST_WORD = 40;
const EXACT_DECIMALS = 70; // hold all of a float from 1e-4 up
const ONE_DECIMAL = { minimumFractionDigits: 1, maximumFractionDigits: 1, useGrouping: false };

const byId = (id) => document.getElementById(id);
const clamp = (value, least, most) => Math.min(most, Math.max(least, value));
const rowsOf = (column) => [...column.keys()];
const rowsWith = (column, value) => rowsOf(column).filter((row) => column[row] === value);

let dataLines; // those of the data's first part, as bytes
let pageData;

const parsed = (bytes) => JSON.parse(new TextDecoder().decode(bytes));
const rowOnDemand = (table, row) => parsed(dataLines[table.firstLine + row]);

function bytesOf(text) {
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}

async function unzipped(part) {
  const zipped = new Blob([bytesOf(atob(part))]).stream();
  const stream = zipped.pipeThrough(new DecompressionStream("gzip"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

function merged(data, part) {
  for (const [key, value] of Object.entries(part))
    data[key] = key in data ? merged(data[key], value) : value;
  return data;
}

function linesOf(bytes) {
  const [lines, newline] = [[], 10];
  for (let at = 0; at < bytes.length; at += lines.at(-1).length + 1)
    lines.push(bytes.subarray(at, bytes.indexOf(newline, at)));
  return lines;
}

/** Unpack the page's data, and hand it to `show`. */
async function start(show) {
  try {
    const [first, ...others] = await Promise.all(byId("data").textContent.split(" ").map(unzipped));
    dataLines = linesOf(first);
    pageData = [dataLines[0], ...others].map(parsed).reduce(merged);
    await show(pageData);
    byId("status").hidden = true;
  } catch (error) {
    byId("status").textContent = `This part of the page failed: ${error.message}`;
    throw error;
  }
}

/** Children are nodes or text. Those that are null or false are left out. */
function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.flat().filter((child) => child !== null && child !== false));
  return node;
}

/** Text that wraps only at spaces, and not at the hyphens in ids, unless a word fills a line. */
function unbroken(text) {
  const whole = (word) =>
    word.includes("-") && word.length <= LONGEST_WORD
      ? element("span", { className: "word" }, word)
      : word;
  return text.split(/(\s)/).map(whole);
}

const remark = (text) => element("p", { className: "remark" }, text);

/** A table of figures. A cell is a node, text, or a whole `td`. */
function figures(header, rows, className = "") {
  const cell = (content) => (content.tagName === "TD" ? content : element("td", {}, content));
  const head =
    header &&
    element(
      "tr",
      {},
      header.map((name) => element("th", {}, name)),
    );
  const body = rows.map((row) => element("tr", {}, row.map(cell)));
  const table = element("table", { className: `figures ${className}` }, head, body);
  return element("div", { className: "scrolls" }, table);
}

/** A cell with a bar behind its text. */
function barCell(text, percent, className = "") {
  const cell = element("td", { className: `share ${className}` }, text);
  cell.style.backgroundSize = `${percent}% 1rem`;
  return cell;
}

/** Rounds as Python does, so that a page and the command give the same digits. */
function roundedText(value, options) {
  const format = new Intl.NumberFormat("en-US", { roundingMode: "halfEven", ...options });
  return format.format(value.toFixed(EXACT_DECIMALS));
}

/** With thousands marked, and at least `digits` significant digits. */
function figure(value, digits = 5) {
  if (value === null) return "";
  if (value === 0) return "0";
  const size = Math.abs(value);
  if (size < 1e-4 || size >= 1e15) {
    const shortest = Number(value.toPrecision(digits)).toExponential();
    return shortest.replace(/e-(\d)$/, "e-0$1");
  }
  const decimals = Math.max(0, digits - 1 - Math.floor(Math.log10(size)));
  return roundedText(value, { maximumFractionDigits: decimals });
}

/** The decimals that place a time to a ten-thousandth of a span, or better. */
const decimalsFor = (span) => clamp(4 - Math.floor(Math.log10(span)), 0, 20);

const timeIn = (span, time) =>
  time.toLocaleString("en-US", { maximumFractionDigits: decimalsFor(span) });

/** Writes any of these times, with the digits that tell it from the others. */
function timesApart(times) {
  const sorted = times.toSorted((one, other) => one - other);
  const gaps = sorted.slice(1).map((time, place) => time - sorted[place]);
  const least = Math.min(...gaps.filter((gap) => gap > 1e-11 * sorted.at(-1)));
  const span = Math.min(sorted.at(-1) || 1, 1000 * least);
  return (time) => timeIn(span, time);
}

const counted = (amount, noun) => `${figure(amount)} ${noun}${amount === 1 ? "" : "s"}`;
const percent = (share) => (share === null ? "" : `${roundedText(100 * share, ONE_DECIMAL)}%`);
const isKnown = (column) => column.some((value) => value !== null);
const inUnit = (name, unit) => (unit ? `${name} (${unit})` : name);
const withUnit = (value, unit) => `${figure(value)} ${unit}`.trim();

function percentChange(ratio) {
  if (ratio === null) return "";
  if (Math.abs(ratio - 1) < 1e-9) return "0%"; // equal but for rounding
  return `${ratio >= 1 ? "+" : "−"}${figure(Math.abs(100 * (ratio - 1)), 3)}%`;
}

/** The page's state lies in the address, after the #. A null removes a key. */
const address = {
  listener: () => {},

  read: () => Object.fromEntries(new URLSearchParams(location.hash.slice(1))),

  hashOf(state) {
    const kept = Object.entries(state).filter(([, value]) => value !== null && value !== "");
    return `#${new URLSearchParams(kept)}`;
  },

  /** A step that the Back button undoes. */
  go(changes) {
    history.pushState(null, "", this.hashOf({ ...this.read(), ...changes }));
    this.listener(this.read());
  },

  /** A change that is not worth a step of its own. */
  amend(changes) {
    history.replaceState(null, "", this.hashOf({ ...this.read(), ...changes }));
    this.listener(this.read());
  },

  follow(listener) {
    this.listener = listener;
    addEventListener("popstate", () => listener(this.read()));
    listener(this.read());
  },

  /** A link that makes these changes, and brings the details into sight. */
  link(text, changes) {
    const onclick = (event) => {
      if (event.ctrlKey || event.metaKey || event.shiftKey) return;
      event.preventDefault();
      this.go(changes);
      byId("details").firstChild.scrollIntoView({ block: "nearest" });
    };
    return element("a", { href: this.hashOf(changes), title: text, onclick }, unbroken(text));
  },
};
