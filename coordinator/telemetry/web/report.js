// Shows a finished run from the data inside the page.
"use strict";

const report = JSON.parse($("data").textContent);
const solved = report.solution;
document.body.className = "report";
$("network-card").remove();
$("objective-card").hidden = report.history.points.length === 0;
$("log-rounds").checked = solved.sublinear;
page.solution = solved;
page.history = report.history;
page.status = {
  ...solved,
  problem: report.title,
  round: solved.rounds,
  max_rounds: solved.rounds,
  rounds_per_second: solved.seconds > 0 ? solved.rounds / solved.seconds : null,
  progress: null,
  trend: "",
  measured_round: null,
  prices: Object.fromEntries(solved.prices.map(({name, values}) => [name, values])),
  agents: solved.agents.map((agent) => ({...agent, state: "done"})),
  states: {done: solved.agent_count},
  bytes: 0,
  workers: [],
  alerts: [],
  notices: [],
};
showEverything();
