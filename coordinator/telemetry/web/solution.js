// The answer: every agent's values side by side, their sum, and what all agreed on.
"use strict";

const MOST_AGREED_BLOCKS = 6;
const MOST_FIGURES_IN_BLOCK = 48;
const solutionView = {variables: null, drawnKey: ""};

// For each variable name: every agent's values (null if it has none), and their common span.
function solvedVariables() {
  if (!solutionView.variables) {
    const byName = new Map();
    page.solution.agents.forEach((agent, place) => {
      for (const [order, {name, values, labels}] of agent.variables.entries()) {
        if (!byName.has(name)) {
          byName.set(name, {name, rows: new Map(), span: [0, 0], length: 0, labels: new Map(), isExpression: order >= agent.own_variables});
        }
        const variable = byName.get(name);
        variable.rows.set(place, values);
        variable.labels.set(place, labels);
        variable.span = spanOf(values, variable.span);
        variable.ragged ||= variable.length > 0 && variable.length !== values.length;
        variable.length = Math.max(variable.length, values.length);
      }
    });
    for (const variable of byName.values()) {
      // Agents with labels of their own each hold other rows of one list, as a grid's regions do.
      const lists = [...new Set(variable.labels.values())].map((place) => page.solution.labels[place]);
      variable.isSpread = lists.every(Boolean) && (variable.rows.size === 1 || new Set(lists.map(String)).size > 1);
      variable.isOnOff = isSearch(page.solution) && variable.length > 1 && variable.span[1] === 1
        && [...variable.rows.values()].every((values) => values.every((value) => value === 0 || value === 1));
    }
    const isAnswer = (variable) => variable.isSpread && variable.isExpression;
    solutionView.variables = [...byName.values()].sort((a, b) => isAnswer(b) - isAnswer(a) || b.isOnOff - a.isOnOff || b.rows.size - a.rows.size);
    offerChoices($("variable-choice"), solutionView.variables.map(({name}) => name));
  }
  return solutionView.variables;
}

const chosenVariable = () => page.solution && solvedVariables()[Math.max(0, $("variable-choice").selectedIndex)];
const columnLabels = (variable) => {
  const [[place, values]] = variable.rows;
  return variable.ragged ? labelsOf({values: Array(variable.length).fill(0)}) : labelsOf({values, labels: variable.labels.get(place)});
};
const sumOf = (values) => values.reduce((sum, value) => sum + value, 0);

// The agent table's column for the chosen variable, in a list that is empty if there is none.
function scheduleColumn() {
  const variable = chosenVariable();
  if (!variable) {
    return [];
  }
  const value = (_, place) => (variable.rows.has(place) ? sumOf(variable.rows.get(place)) : null);
  const title = `${format.short(variable.name, 30)} ${variable.length <= 1 ? "(value)" : variable.isSpread ? "" : `[0:${variable.length}]`}`;
  if (variable.length <= 1) {
    return [{title, value, write: (number) => format.number(number)}];
  }
  const draw = (_, place) => {
    const values = variable.rows.get(place);
    return values ? sparkBars([...values, ...Array(variable.length - values.length).fill(0)], variable.span) : "";
  };
  return [{title, style: page.live ? "words" : "words schedule", value, draw}];
}

// One row of cells per agent; the stronger the colour, the larger the value.
function drawHeatmap(variable) {
  const {context, width, height} = freshContext($("heatmap"));
  const rows = [...variable.rows];
  const cells = Object.assign(document.createElement("canvas"), {
    width: Math.min(variable.length, 2000), height: Math.min(rows.length, 2000),
  });
  const image = new ImageData(cells.width, cells.height);
  const channels = (name) => [1, 3, 5].map((start) => parseInt(colour(name).slice(start, start + 2), 16));
  const [above, below] = [channels("accent"), channels("slow")];
  const largest = Math.max(-variable.span[0], variable.span[1]) || 1;
  for (let y = 0; y < cells.height; y++) {
    const values = rows[Math.floor((y * rows.length) / cells.height)][1];
    for (let x = 0; x < cells.width; x++) {
      const value = values[Math.floor((x * variable.length) / cells.width)];
      if (value !== undefined) {
        image.data.set([...(value < 0 ? below : above), 10 + (245 * Math.abs(value)) / largest], 4 * (y * cells.width + x));
      }
    }
  }
  cells.getContext("2d").putImageData(image, 0, 0);

  const [left, bottom] = [74, height - 20];
  // Rows that share a pixel are blended first, so that the columns can keep their sharp edges.
  const blended = Object.assign(document.createElement("canvas"), {
    width: cells.width, height: Math.max(1, Math.min(cells.height, Math.round(bottom * devicePixelRatio))),
  });
  blended.getContext("2d").drawImage(cells, 0, 0, blended.width, blended.height);
  context.imageSmoothingEnabled = false;
  context.drawImage(blended, left, 0, width - left, bottom);
  // A line between the rows makes each run of slots a bar.
  for (let row = 1; variable.isOnOff && row < rows.length && bottom >= 5 * rows.length; row++) {
    context.clearRect(left, Math.round((row * bottom) / rows.length) - 1, width, 2);
  }
  context.fillStyle = colour("quiet");
  context.textAlign = "right";
  for (let row = 0; row < rows.length; row += Math.ceil(rows.length / Math.max(10, Math.floor(bottom / 14)))) {
    const middle = Math.max(7, ((row + 0.5) * bottom) / rows.length);
    context.fillText(format.short(page.solution.agents[rows[row][0]].name, 10), left - 8, middle, left - 8);
  }
  context.textAlign = "center";
  const labels = briefLabels(columnLabels(variable)).map((label) => format.short(label, 16));
  const room = 22 + context.measureText(labels.at(-1)).width;
  for (let column = 0; column < variable.length; column += Math.ceil(variable.length / ((width - left) / Math.max(50, room)))) {
    const middle = left + ((column + 0.5) * (width - left)) / variable.length;
    context.fillText(labels[column], Math.min(middle, width - context.measureText(labels[column]).width / 2), height - 8);
  }
  $("heatmap").onclick = (event) => {
    chooseAgent(rows[Math.min(rows.length - 1, Math.floor((event.offsetY / bottom) * rows.length))][0]);
    $("detail").scrollIntoView({block: "nearest"});
  };
}

function showByLabel({name, rows, labels}) {
  const entries = [...rows].flatMap(([place, values]) => labelsOf({values, labels: labels.get(place)})
    .map((label, index) => ({label, agent: page.solution.agents[place].name, value: values[index]})));
  if (rows.size > 1) {
    entries.sort((a, b) => naturalOrder.compare(a.label, b.label));
  }
  fillTable($("label-head"), $("label-rows"), ["", "agent", name], entries.map(({label, agent, value}) => [label, agent, format.number(value)]));
  const values = entries.map(({value}) => value);
  setText($("total-note"), `${name}: ${[...new Set(spanOf(values, [Infinity, -Infinity]).map((end) => format.number(end, 5)))].join(" to ")}`);
  plot("total-plot", "", () => bars(name, entries.map(({label}) => label), values));
}

function showVariable(variable) {
  const {name, rows, span, length} = variable;
  const isSchedule = length > 1;
  $("heatmap-part").hidden = !isSchedule || variable.isSpread;
  $("label-part").hidden = !variable.isSpread;
  if (variable.isSpread) {
    showByLabel(variable);
    return;
  }
  $("heatmap").parentNode.style.height = variable.isOnOff ? `${Math.min(Math.max(14 * rows.size + 20, 200), 440)}px` : "";
  if (isSchedule) {
    setText($("heatmap-note"), variable.isOnOff ? `${name}: who is on when${isBrief() ? ", of the listed agents" : ""}` : `${name}, one row per ${isBrief() ? "listed " : ""}agent: ${withoutNoise(span).map((end) => format.number(end, 4)).join(" to ")}${span[0] < -1e-6 * span[1] ? ", orange below zero" : ""}`);
    drawHeatmap(variable);
  }
  // Entries add up only if they mean the same to every agent, which vectors of different lengths do not.
  if (isSchedule && !variable.ragged) {
    const whole = page.solution.sums?.[name];
    const totals = whole?.values.slice(0, length) ?? Array.from({length}, (_, index) => sumOf([...rows.values()].map((values) => values[index])));
    setText($("total-note"), `${name}${variable.isOnOff ? ": how many are on, of" : ", summed over"} ${format.counted(whole?.agents ?? rows.size, "agent")}`);
    plot("total-plot", "", () => bars(name, columnLabels(variable), totals));
  } else {
    setText($("total-note"), `${isSchedule ? "the sum of " : ""}${name}, by ${isBrief() ? "listed " : ""}agent`);
    plot("total-plot", "", () => bars(name, [...rows.keys()].map((place) => page.solution.agents[place].name), [...rows.values()].map(sumOf)));
  }
}

// The figures of a price or a shared variable, each under its label. Zeros are only counted.
function agreedRow(title, entry) {
  const [values, labels] = [withoutNoise(entry.values), briefLabels(labelsOf(entry))];
  const single = values.length === 1;
  const others = [...values.keys()].filter((index) => single || values[index] !== 0);
  const cells = others.slice(0, MOST_FIGURES_IN_BLOCK).map((index) => element(
    "span", "", single ? "" : element("small", "", labels[index]), format.number(values[index], single ? 7 : 4)));
  if (cells.length < others.length) {
    cells.push(element("span", "quiet", `${format.count(others.length - cells.length)} more`));
  }
  if (others.length < values.length) {
    cells.push(element("span", "quiet", others.length === 0 ? "0 throughout" : "0 elsewhere"));
  }
  return [element("h3", "", title), element("div", "cells", ...cells)];
}

// Prices stand with their couplings' totals, where the result has those.
function agreedRows({shared, prices}) {
  const blocks = [...shared.map((entry) => [`shared ${entry.name}`, entry]),
    ...($("couplings").hidden ? prices : []).map((entry) => [`price of ${entry.name}`, entry])];
  const rest = blocks.length - MOST_AGREED_BLOCKS;
  const rows = blocks.slice(0, MOST_AGREED_BLOCKS).flatMap(([title, entry]) => agreedRow(title, entry));
  return rest > 0 ? [...rows, element("p", "quiet", `and ${format.count(rest)} more in the result file`)] : rows;
}

function showSolution() {
  const solution = page.solution;
  const variable = chosenVariable();
  $("solution").hidden = !solution || isUnsolved(solution);
  const key = `${variable?.name} ${innerWidth} ${colour("card")}`;
  if ($("solution").hidden || key === solutionView.drawnKey) {
    return;
  }
  solutionView.drawnKey = key;
  setText($("solution-heading"), {optimal: "Solution", feasible: "Best plan found"}[solution.status] ?? "Latest point (not shown to be optimal)");
  $("schedules").hidden = !variable;
  if (variable) {
    showVariable(variable);
  }
  $("agreed").replaceChildren(...agreedRows(solution));
}

$("variable-choice").addEventListener("change", showEverything);
