// The residuals, the objective and the prices, drawn by Chart.js.
"use strict";

const SERIES_COLOURS = ["accent", "second", "third", "slow", "running", "waiting"];

// Draws on the canvas `id`, or covers it with the words `instead`.
function plot(id, instead, describe) {
  const cover = $(id).nextElementSibling;
  if (cover) {
    setText(cover, instead);
  }
  if (instead) {
    return;
  }
  Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
  Chart.defaults.font.size = 11.5;
  Chart.defaults.color = colour("quiet");
  const {type, labels, datasets, x, y, title, label} = describe();
  const options = {
    animation: false,
    maintainAspectRatio: false,
    interaction: {mode: "index", intersect: false},
    scales: {
      x: {...x, grid: {display: false, borderColor: colour("line")}},
      y: {...y, grid: {color: colour("line"), drawBorder: false}},
    },
    plugins: {
      legend: {display: datasets.length > 1, align: "end", labels: {boxWidth: 14, boxHeight: 1}},
      tooltip: {filter: (item) => !item.dataset.borderDash || item.dataset.isLimit, callbacks: {title, label}},
    },
  };
  let chart = Chart.getChart(id);
  if (chart && chart.config.type !== type) {
    chart.destroy();
    chart = null;
  }
  if (!chart) {
    new Chart($(id), {type, data: {labels, datasets}, options});
    return;
  }
  // Keeping the dataset objects keeps the reader's choice of hidden series.
  chart.data.datasets = datasets.map((dataset, place) => Object.assign(chart.data.datasets[place] ?? {}, dataset));
  chart.data.labels = labels ?? [];
  chart.options = options;
  chart.update();
}

const decadesPerTick = (decades) => Math.max(1, Math.ceil(decades / 8));

// Chart.js crowds a logarithmic axis with minor ticks; these are powers of ten only.
function decadeTicks(axis) {
  const [low, high] = [Math.ceil(Math.log10(axis.min) - 1e-9), Math.floor(Math.log10(axis.max) + 1e-9)];
  axis.ticks = [];
  for (let power = low; power <= high; power += decadesPerTick(high - low)) {
    axis.ticks.push({value: Number(`1e${power}`)});
  }
}

const valueAxis = () => ({ticks: {maxTicksLimit: 6, callback: (value) => format.number(value, 8)}});

function linesByRound(points, datasets, y) {
  const logarithmic = $("log-rounds").checked;
  const last = Math.max(points.at(-1).round, 2);
  const compact = new Intl.NumberFormat("en-US", {notation: "compact", maximumFractionDigits: 2});
  const ticks = {maxRotation: 0, maxTicksLimit: 8, precision: 0, includeBounds: false, callback: (round) => compact.format(round)};
  return {
    type: "line",
    datasets,
    y,
    x: {
      type: logarithmic ? "logarithmic" : "linear",
      min: logarithmic ? Math.max(1, points[0].round) : isSearch(page.status) ? Math.min(points[0].round, last - 1) : 0,
      max: last,
      ticks,
      afterBuildTicks: logarithmic ? decadeTicks : () => {},
      title: {display: true, text: "round", padding: 0},
    },
    title: (items) => (items.length ? `round ${format.count(items[0].raw.x)}` : ""),
    label: (item) => `${item.dataset.label}: ${format.number(item.raw.value)}`,
  };
}

function series(label, place, points, valueOf, floor = -Infinity) {
  return {
    label: format.short(label, 24),
    data: points.map((point) => ({x: point.round, y: Math.max(valueOf(point), floor), value: valueOf(point)})),
    borderColor: colour(SERIES_COLOURS[place]),
    backgroundColor: colour(SERIES_COLOURS[place]),
    borderWidth: 1.75,
    borderJoinStyle: "round",
    pointRadius: points.length === 1 ? 3 : 0,
  };
}

function bars(name, labels, values, axisTitle) {
  return {
    type: "bar",
    labels: briefLabels(labels).map((text) => format.short(text, 18)),
    datasets: [{label: name, data: values, backgroundColor: colour("accent"), maxBarThickness: 48, categoryPercentage: 1, barPercentage: values.length > 150 ? 1 : 0.84}],
    x: {ticks: {maxRotation: 0, autoSkipPadding: 14}, title: {display: Boolean(axisTitle), text: axisTitle, padding: 0}},
    y: valueAxis(),
    title: (items) => labels[items[0].dataIndex],
    label: (item) => `${name}: ${format.number(item.raw)}`,
  };
}

function residualLines(points, tolerance, kinds = ["coupling", "agreement", "gap"], goal = "tolerance") {
  const largest = points.map((point) => Math.max(...kinds.map((kind) => point[kind]))).filter((value) => value > 0);
  const [least, greatest] = spanOf(largest, [1, tolerance || 1e-3]);
  // Zero has no place on a log axis, so whatever is far below the goal, or the best so far, lies on the floor.
  const floor = 10 ** Math.floor(Math.log10((tolerance || least) / 100));
  const datasets = kinds.map((kind, place) => series(kind, place, points, (point) => point[kind], floor));
  if (tolerance > 0) {
    const line = series(goal, 0, points, () => tolerance);
    datasets.push({...line, borderColor: colour("quiet"), backgroundColor: "transparent", borderWidth: 1, borderDash: [4, 4], pointRadius: 0});
  }
  const decades = Math.ceil(Math.log10(greatest / floor) - 1e-9);
  return linesByRound(points, datasets, {
    type: "logarithmic",
    min: floor,
    max: Math.min(1e300, floor * 10 ** (decadesPerTick(decades) * Math.ceil(decades / decadesPerTick(decades)))),
    afterBuildTicks: decadeTicks,
    ticks: {callback: format.small},
  });
}

function showSearchPlots(points, missing) {
  const bounded = points.filter((point) => Number.isFinite(point.bound));
  const gaps = bounded.filter((point) => point.objective !== 0)
    .map((point) => ({round: point.round, gap: Math.abs((point.objective - point.bound) / point.objective)}));
  const goal = page.status.target_gap > 0 ? [page.status.target_gap, ["gap"], "aim"] : [page.status.tolerance, ["gap"]];
  plot("residual-plot", missing || (gaps.length > 0 ? "" : "No gap has been proved."), () => residualLines(gaps, ...goal));
  const lines = () => [series("best plan", 0, points, (point) => point.objective), series("bound", 1, bounded, (point) => point.bound)];
  plot("objective-plot", missing, () => linesByRound(points, lines().map((line) => ({...line, stepped: true})), valueAxis()));
}

// Each way of showing the prices, as a label and a description of the plot.
function priceViews(points) {
  const prices = Object.entries(page.status.prices).map(([name, values]) => ({name, values: [values].flat()}));
  const views = [];
  const rows = page.history.price_rows;
  const priced = points.filter((point) => point.prices.length === rows.length);
  if (rows.length > 0 && priced.length > 0) {
    const lines = () => rows.map((row, place) => series(row, place, priced, (point) => point.prices[place]));
    views.push([rows.length === 1 ? rows[0] : "by round", () => linesByRound(priced, lines(), valueAxis())]);
    if (rows.length === 1) {
      return views;
    }
  }
  const everyRow = () => bars("price",
    prices.flatMap(({name, values}) => values.map((_, row) => (values.length > 1 ? `${name}[${row}]` : name))),
    prices.flatMap(({values}) => values));
  const long = prices.filter(({values}) => values.length > 1);
  const rowsOf = (name, values) => labelsOf({values, labels: page.solution?.prices.find((price) => price.name === name)?.labels});
  const each = long.map(({name, values}) => [name, () => bars("price", rowsOf(name, values), values, format.short(name, 40))]);
  const all = prices.length > 1 || long.length < prices.length ? [["all rows", everyRow]] : [];
  return [...views, ...(long.length === prices.length && long.length <= 4 ? [...each, ...all] : [...all, ...each])];
}

function showPlots() {
  const status = page.status;
  const points = page.history.points.filter((point) => point.round > 0 || !$("log-rounds").checked);
  if (status.measured_round > (points.at(-1)?.round ?? 0)) {
    points.push({round: status.measured_round, objective: status.objective, bound: status.bound, ...status.residuals, prices: []});
  }
  let missing = "";
  if (points.length === 0) {
    missing = !page.live ? "To plot convergence, solve with --trace FILE.csv and pass that file to the report."
      : isSearch(status) ? "No plan has been found."
      : hasEnded(status) ? "The run ended before any round was measured." : "No round has been measured yet.";
  }
  setText($("residual-heading"), isSearch(status) ? "Proved gap" : "Residuals");
  setText($("objective-heading"), isSearch(status) ? "Best plan and bound" : "Objective");
  if (isSearch(status)) {
    showSearchPlots(points, missing);
  } else {
    plot("residual-plot", missing, () => residualLines(points, status.tolerance));
    plot("objective-plot", missing, () => linesByRound(points, [series("objective", 0, points, (point) => point.objective)], valueAxis()));
  }

  const views = priceViews(points);
  offerChoices($("price-choice"), views.map(([label]) => label));
  $("price-card").hidden = views.length === 0 && (points.length > 0 || !page.live);
  $("objective-card").classList.toggle("whole-row", page.live && $("price-card").hidden);
  plot("price-plot", views.length > 0 ? "" : missing || "No prices.", () => views[Math.max(0, $("price-choice").selectedIndex)][1]());
}

$("log-rounds").addEventListener("change", showPlots);
$("price-choice").addEventListener("change", showPlots);
