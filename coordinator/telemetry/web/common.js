// What every part of the page shares. Text from a run reaches the page only through textContent or a canvas.
"use strict";

const page = {
  live: false,
  status: null,    // The latest /api/status record, or one made from a result.
  network: null,
  history: {price_rows: [], points: []},
  solution: null,
  chosen: 0,       // The place of the agent in the detail panel.
  chosenPrices: null,
  onChoose: () => {},
  onSearch: () => {},
};

const $ = (id) => document.getElementById(id);
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
// Of a large network the page holds a selection, in which each agent stands for its stretch of the list.
const isBrief = () => page.status?.agents.length < page.status?.agent_count;
// A process samples its agents in turn, so among very many an agent's own figures may be minutes old.
const ifSamplesAreFresh = (...items) => (isBrief() ? [] : items);
const isSearch = (status) => status.bound !== undefined;
const hasEnded = (status) => !["starting", "running"].includes(status.status);

function element(tag, className = "", ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

// Leaves unchanged text alone, so that a selection in it survives an update.
function setText(node, text) {
  if (node.textContent !== text) {
    node.textContent = text;
  }
}

function whenChanged(node, key, build) {
  if (node.shownKey !== key) {
    node.shownKey = key;
    node.replaceChildren(...build());
  }
}

// Lets a table scroll beyond about that height, and ends its window between two rows.
function fitToRows(table, mostPixels) {
  const top = table.getBoundingClientRect().top;
  let height = 0;
  for (const row of table.rows) {
    const bottom = row.getBoundingClientRect().bottom - top;
    if (bottom > mostPixels && row.rowIndex > 1) {
      table.parentNode.style.maxHeight = `${height}px`;
      return;
    }
    height = bottom;
  }
  table.parentNode.style.maxHeight = "";
}

const MOST_ROWS_LISTED = 1000;

function fillTable(head, body, titles, rows) {
  const line = (tag, cells) => element("tr", "", ...cells.map((cell) => element(tag, "", cell)));
  const rest = rows.length - MOST_ROWS_LISTED;
  head.replaceChildren(...(rows.length > 0 ? [line("th", titles)] : []));
  body.replaceChildren(...rows.slice(0, MOST_ROWS_LISTED).map((cells) => line("td", cells)),
    ...(rest > 0 ? [line("td", [`and ${format.count(rest)} more in the tables`])] : []));
  fitToRows(body.parentNode, 225);
}

// One for each value. A matrix repeats its rows' labels.
function labelsOf({values, labels}) {
  const texts = page.solution?.labels[labels];
  return values.map((_, index) => texts?.[Math.floor((index * texts.length) / values.length)] ?? String(index));
}

// For an axis: times of one day, or of two, need no date.
function briefLabels(labels) {
  const times = labels.map((label) => /^(\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4})[ T](\d\d?:\d\d)/.exec(label));
  return times.every(Boolean) && new Set(times.map((time) => time[1])).size <= 2 ? times.map((time) => time[2]) : labels;
}

const isUnsolved = (status) => ["infeasible", "unbounded"].includes(status.status);

function offerChoices(select, labels) {
  whenChanged(select, JSON.stringify(labels), () => labels.map((label) => element("option", "", label)));
  select.hidden = labels.length < 2;
}

function chooseAgent(place) {
  page.chosen = place;
  page.chosenPrices = null;
  page.onChoose();
  showAgents();
  showDetail();
  drawNetwork();
}

const countFormat = new Intl.NumberFormat("en-US", {maximumFractionDigits: 0});
const numberFormats = [];
const format = {
  count: (value) => countFormat.format(value),
  counted: (value, noun) => `${format.count(value)} ${noun}${value === 1 ? "" : "s"}`,
  small: (value) => (value === 0 ? "0" : value.toExponential(1).replace(".0e", "e").replace("e+", "e").replace(/e0$/, "")),
  percent: (share) => (share === null ? "–" : share < 1e-8 ? "0%" : `${Number((100 * share).toPrecision(share < 1 ? 2 : 4))}%`),
  number(value, digits = 6) {
    if (value === null || value === undefined) {
      return "–";
    }
    const size = Math.abs(value);
    if (size !== 0 && (size < 1e-4 || size >= 1e10)) {
      return value.toExponential(Math.min(digits, 4) - 1).replace(/\.?0+e/, "e").replace("e+", "e");
    }
    numberFormats[digits] ??= new Intl.NumberFormat("en-US", {maximumSignificantDigits: digits});
    return size >= 10 ** digits ? format.count(value) : numberFormats[digits].format(value + 0);
  },
  time(seconds) {
    if (seconds < 0.9995) {
      return `${(seconds * 1e3).toFixed(seconds > 0 && seconds < 0.00995 ? 1 : 0)} ms`;
    }
    if (seconds < 59.95) {
      return `${seconds.toFixed(1)} s`;
    }
    const whole = Math.round(seconds);
    const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
    return hours > 0 ? `${hours} h ${minutes} min` : `${minutes} min ${whole % 60} s`;
  },
  bytes(bytes) {
    const power = Math.min(4, Math.floor(Math.log10(Math.max(bytes, 1)) / 3));
    return `${(bytes / 1000 ** power).toFixed(power > 0 ? 1 : 0)} ${["B", "kB", "MB", "GB", "TB"][power]}`;
  },
  names(names, most) {
    const rest = names.length - most;
    return names.slice(0, most).join(", ") + (rest > 0 ? ` and ${format.count(rest)} more` : "");
  },
  short: (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text),
};

// The least and greatest of the values, and of zero.
function spanOf(values, span = [0, 0]) {
  return values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], span);
}

// The values, with solver noise such as 1e-16 beside 1 shown as the zero that it stands for.
function withoutNoise(values) {
  const [low, high] = spanOf(values);
  return values.map((value) => (Math.abs(value) < 1e-9 * Math.max(-low, high) ? 0 : value));
}

// A small bar chart. Beyond 200 values, each bar is the largest in size of those it stands for.
function sparkBars(values, [low, high] = spanOf(values)) {
  const stride = Math.ceil(values.length / 200);
  const height = (value) => (100 * (high - value)) / (high - low || 1);
  let outline = "";
  for (let first = 0; first < values.length; first += stride) {
    const value = values.slice(first, first + stride).reduce((a, b) => (Math.abs(b) > Math.abs(a) ? b : a));
    outline += `M${first / stride + 0.08} ${height(0)}V${height(value)}h.84V${height(0)}z`;
  }
  const svg = document.createElementNS("http://www.w3.org/2000/svg", "svg");
  svg.setAttribute("class", "spark");
  svg.setAttribute("viewBox", `0 0 ${Math.max(16, Math.ceil(values.length / stride))} 100`);
  svg.setAttribute("preserveAspectRatio", "none");
  svg.appendChild(document.createElementNS(svg.namespaceURI, "path")).setAttribute("d", outline);
  return svg;
}

// Sizes a canvas for the screen's pixels, clears it, and returns a context that draws in CSS pixels.
function freshContext(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  context.font = `12px ${getComputedStyle(document.body).fontFamily}`;
  context.textBaseline = "middle";
  return {context, width, height};
}

function showEverything() {
  if (page.status) {
    showOverview();
    showCycles();
    showCouplings();
    document.body.classList.toggle("unsolved", isUnsolved(page.status));
    document.body.classList.toggle("memberless", page.status.agents.length === 0);
  }
  if (page.status?.agents.length > 0) {
    showPlots();
    drawNetwork();
    showSolution();
    showAgents();
    showDetail();
  }
}
