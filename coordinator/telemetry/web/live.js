// Follows a run through /api/events.
"use strict";

page.live = true;
const token = new URLSearchParams(location.search).get("token");
const withToken = (path, query = {}) => `${path}?${new URLSearchParams(token ? {...query, token} : query)}`;
let frameRequested = false;

// A hidden or busy tab skips drawing instead of falling behind.
function requestDrawing() {
  if (!frameRequested) {
    frameRequested = true;
    requestAnimationFrame(() => {
      frameRequested = false;
      if (!page.disconnected) {
        showEverything();
      }
    });
  }
}

function beginAttempt(network) {
  acceptNetwork(network);
  page.history = {price_rows: [], points: []};
  page.solution = null;
  page.chosen = page.chosen < network.shown ? page.chosen : 0;
  Object.assign(solutionView, {variables: null, drawnKey: ""});
  couplingView.drawnKey = "";
  drawing.hovered = -1;
}

let events = null;

// The stream also carries the chosen agent's own prices, so a new choice needs a new stream.
function follow() {
  events?.close();
  const agent = page.status?.agents[page.chosen]?.place ?? page.chosen;
  const find = isBrief() ? $("filter").value.trim() : "";
  const stream = new EventSource(withToken("api/events", {all: 1, brief: 1, agent, find}));
  events = stream;
  const on = (name, accept) => stream.addEventListener(name, (event) => accept(JSON.parse(event.data)));
  let fresh = true;
  // A new attempt's parts wait for its status, so that the page never mixes two.
  let nextNetwork = null;
  let nextHistory = null;
  let nextSolution = null;
  on("network", (network) => {
    if (page.network && page.network.run !== network.run) {
      location.reload();  // Another run has taken this address.
    }
    if (page.network?.attempt !== network.attempt) {
      nextNetwork = network;
    }
    fresh = true;
  });
  on("history", ({price_rows, points}) => {
    nextHistory = {price_rows, points: fresh ? points : (nextHistory ?? page.history).points.concat(points)};
    fresh = false;
  });
  on("agent", ({prices}) => {
    page.chosenPrices = prices;
  });
  on("solution", (solution) => {
    nextSolution = solution;
  });
  on("message", (status) => {
    if (!page.status) {
      $("log-rounds").checked = status.sublinear;
    }
    if (nextNetwork) {
      beginAttempt(nextNetwork);
    }
    page.history = nextHistory ?? page.history;
    if (nextSolution) {
      page.solution = nextSolution;
      Object.assign(solutionView, {variables: null, drawnKey: ""});
    }
    nextNetwork = nextHistory = nextSolution = null;
    page.status = status;
    page.disconnected = false;
    if (status.cycles ? !status.cycles.going_on : hasEnded(status) && page.solution) {
      stream.close();
      page.onChoose = () => {};
    }
    requestDrawing();
    // Another agent has come to stand for the chosen stretch.
    if (isBrief() && stream.readyState === EventSource.OPEN && status.agents[page.chosen].place !== agent) {
      page.chosenPrices = null;
      follow();
    }
  });
  stream.addEventListener("error", () => {
    page.disconnected = true;
    showStatusPill("bad", "disconnected");
    showBanners([["bad", "The coordinator does not answer, so these figures are old. Trying again."]]);
    if (stream.readyState === EventSource.CLOSED) {
      setTimeout(() => events === stream && follow(), 3000);
    }
  });
}

let searchTimer = 0;
page.onSearch = () => {
  clearTimeout(searchTimer);
  searchTimer = setTimeout(follow, 250);
};
page.onChoose = follow;
follow();
