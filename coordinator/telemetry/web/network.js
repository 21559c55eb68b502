// The network, with each agent in the colour of its state.
"use strict";

const MOST_AGENTS_LABELLED = 16;
const MOST_TROUBLE_LABELLED = 5;
const drawing = {size: "", spots: [], radius: 0, hovered: -1};

function acceptNetwork(whole) {
  const each = Math.round(whole.agents / whole.shown);
  const network = whole.shown < whole.agents ? {...whole, agents: whole.shown, edges: []} : whole;
  const neighbours = Array.from({length: network.agents}, () => new Set());
  for (const [from, to] of network.edges) {
    neighbours[from].add(to);
    neighbours[to].add(from);
  }
  page.network = {...network, neighbours: neighbours.map((set) => [...set].sort((a, b) => a - b))};
  drawing.size = "";
  const kind = `${network.directed ? "one-way " : ""}link`;
  setText($("network-note"), format.counted(network.edge_count, kind)
    + (network.phases > 1 ? `, over ${network.phases} phases` : "")
    + (network.edges.length < network.edge_count ? ", not drawn" : "")
    + (network === whole ? "" : `; a dot shows the worst of about ${format.count(each)} agents`));
}

function fitDrawing(width, height) {
  const count = page.network.agents;
  const gridded = count > MOST_AGENTS_PLACED_FREELY;
  const spacing = Math.sqrt((width * height) / count);
  drawing.radius = gridded ? Math.max(1, 0.3 * spacing) : Math.min(13, 0.13 * spacing);
  const labelled = count <= MOST_AGENTS_LABELLED;
  const [top, bottom] = [drawing.radius + 8, drawing.radius + (labelled ? 26 : 8)];
  const inner = Math.min(width - (labelled ? 90 : 2 * top), labelled ? 1.5 * height : Infinity);
  drawing.spots = placeAgents(page.network, width / height).map(({x, y}) => ({
    x: (width - inner) / 2 + x * inner, y: top + y * (height - top - bottom),
  }));
  if (!gridded) {
    spreadOut(drawing.spots, labelled ? Math.min(70, 0.6 * spacing) : 3.4 * drawing.radius);
  }
}

function strokeLinks(context, links, style, width, alpha) {
  const arrows = page.network.directed && page.network.agents <= 60;
  Object.assign(context, {strokeStyle: style, lineWidth: width, globalAlpha: alpha});
  context.beginPath();
  for (const [from, to] of links) {
    const [start, end] = [drawing.spots[from], drawing.spots[to]];
    context.moveTo(start.x, start.y);
    context.lineTo(end.x, end.y);
    const angle = Math.atan2(start.y - end.y, start.x - end.x);
    const tip = [end.x + (drawing.radius + 2) * Math.cos(angle), end.y + (drawing.radius + 2) * Math.sin(angle)];
    for (const turn of arrows ? [-0.4, 0.4] : []) {
      context.moveTo(...tip);
      context.lineTo(tip[0] + 7 * Math.cos(angle + turn), tip[1] + 7 * Math.sin(angle + turn));
    }
  }
  context.stroke();
  context.globalAlpha = 1;
}

function fillDots(context, places, radius, style) {
  context.fillStyle = style;
  context.beginPath();
  for (const place of places) {
    const {x, y} = drawing.spots[place];
    context.moveTo(x + radius, y);
    context.arc(x, y, radius, 0, 2 * Math.PI);
  }
  context.fill();
}

// `taken` holds the labels drawn so far; one that would cover another is left out.
function labelAgent(context, place, width, height, strong, taken) {
  const text = format.short(page.status.agents[place].name, strong ? 28 : 16);
  const half = context.measureText(text).width / 2 + 5;
  const spot = drawing.spots[place];
  const reach = Math.max(drawing.radius, 5) + 14;
  const x = Math.min(Math.max(spot.x, half), width - half);
  const y = spot.y + reach + 9 > height ? spot.y - reach : spot.y + reach;
  if (taken.some((label) => Math.abs(label.x - x) < label.half + half - 4 && Math.abs(label.y - y) < 16)) {
    return;
  }
  taken.push({x, y, half});
  context.fillStyle = colour(strong ? "ink" : "card");
  context.beginPath();
  context.roundRect(x - half, y - 9, 2 * half, 18, 4);
  context.fill();
  context.fillStyle = colour(strong ? "card" : "ink");
  context.textAlign = "center";
  context.fillText(text, x, y + 0.5);
}

function showLegend() {
  const always = hasEnded(page.status) || page.status.status === "starting" ? [] : ["running", "waiting", "slow", "lost"];
  const counts = [...countStates(page.status)].reverse().filter(([state, count]) => count > 0 || always.includes(state));
  whenChanged($("legend"), JSON.stringify(counts), () => counts.map(([state, count]) => element("span", `state ${state}`, `${format.count(count)} ${state}`)));
}

function drawNetwork() {
  if (!page.network || !page.status || $("network").clientWidth === 0) {
    return;
  }
  const {context, width, height} = freshContext($("network"));
  if (drawing.size !== `${width} ${height}`) {
    drawing.size = `${width} ${height}`;
    fitDrawing(width, height);
  }
  const agents = page.status.agents;
  const inState = (...states) => [...agents.keys()].filter((place) => states.includes(agents[place].state));
  const troubled = inState("lost", "slow");
  const marked = new Set(troubled.length <= 50 ? troubled : []);
  const edges = page.network.edges;
  const touching = (test) => edges.filter(([from, to]) => test(from) || test(to));
  // Thousands of links would be a grey smear; then only those of interest are drawn.
  if (edges.length <= 3000) {
    strokeLinks(context, edges, colour("edge"), 1, Math.min(0.7, Math.max(0.1, 70 / edges.length)));
  }
  for (const state of AGENT_STATES) {
    fillDots(context, inState(state), drawing.radius, colour(state));
  }
  strokeLinks(context, touching((place) => place === drawing.hovered), colour("ink"), 1.25, 0.7);
  context.globalCompositeOperation = agents.length > MOST_AGENTS_PLACED_FREELY ? "source-over" : "destination-over";
  strokeLinks(context, touching((place) => marked.has(place)), colour("lost"), 1.5, 0.8);
  context.globalCompositeOperation = "source-over";
  for (const place of new Set([page.chosen, ...marked])) {
    const radius = marked.has(place) ? Math.max(drawing.radius, 5) : drawing.radius;
    fillDots(context, [place], radius + 3.5, colour(marked.has(place) ? agents[place].state : "ink"));
    fillDots(context, [place], radius + 2, colour("card"));
    fillDots(context, [place], radius, colour(agents[place].state));
  }
  const taken = [];
  for (const place of [drawing.hovered, ...troubled.slice(0, MOST_TROUBLE_LABELLED)].filter((place) => place >= 0)) {
    labelAgent(context, place, width, height, true, taken);
  }
  if (agents.length <= MOST_AGENTS_LABELLED) {
    agents.forEach((_, place) => labelAgent(context, place, width, height, false, taken));
  }
  showLegend();
}

function agentAt(event) {
  const distances = drawing.spots.map(({x, y}) => Math.hypot(x - event.offsetX, y - event.offsetY));
  const nearest = distances.reduce((best, distance, place) => (distance < distances[best] ? place : best), 0);
  return distances[nearest] <= drawing.radius + 10 ? nearest : -1;
}

function hoverOver(place) {
  if (place !== drawing.hovered) {
    drawing.hovered = place;
    $("network").style.cursor = place >= 0 ? "pointer" : "";
    drawNetwork();
  }
}

$("network").addEventListener("pointermove", (event) => hoverOver(agentAt(event)));
$("network").addEventListener("pointerleave", () => hoverOver(-1));
$("network").addEventListener("click", (event) => {
  if (agentAt(event) >= 0) {
    chooseAgent(agentAt(event));
    $("detail").scrollIntoView({block: "nearest", behavior: "smooth"});
  }
});
addEventListener("resize", showEverything);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", showEverything);
