// One agent's panel.
"use strict";

const MOST_BLOCKS_IN_DETAIL = 12;

function liveFacts(agent) {
  const facts = [["Round", format.count(agent.round)]];
  if (agent.state === "lost" && !hasEnded(page.status)) {
    facts.push(["Silent for", format.time(agent.silent_seconds)]);
  } else if (agent.state === "waiting") {
    facts.push(["Waiting for", `${format.names(agent.waiting_for, 4)}, for ${format.time(agent.waiting_seconds)}`]);
  }
  facts.push(
    ["Time solving", format.time(agent.solve_seconds)],
    ["Time waiting", format.time(agent.wait_seconds)],
    ["Sent", `${format.bytes(agent.bytes)} in ${format.counted(agent.messages, "message")}`],
    ["Resent, dropped", `${format.count(agent.resends)}, ${format.count(agent.dropped)}`]);
  const neighbours = page.network?.neighbours[page.chosen] ?? [];
  if (neighbours.length > 0) {
    facts.push(["Neighbours", format.names(neighbours.map((place) => page.status.agents[place].name), 6)]);
  }
  return facts;
}

function showDetail() {
  const agent = page.status.agents[page.chosen];
  const solved = page.solution?.agents[page.chosen];
  setText($("detail-name"), agent.name);
  $("detail-state").className = page.live ? `pill ${agent.state}` : "";
  setText($("detail-state"), page.live ? agent.state : "");

  const hidden = solved ? solved.private : agent.objective === null;
  const facts = [["Cost", hidden ? "private" : format.number(agent.objective, 7)], ...(page.live ? liveFacts(agent) : [])];
  whenChanged($("detail-facts"), JSON.stringify(facts), () => facts.flatMap(([label, text]) => [element("dt", "", label), element("dd", "", text)]));

  const prices = Object.entries(page.chosenPrices ?? {}).slice(0, MOST_BLOCKS_IN_DETAIL);
  const blocks = [
    ...(solved?.variables ?? []).map(({name, values}) => [name, values]),
    ...prices.map(([name, values]) => [`its price of ${name}`, [values].flat()]),
  ];
  const reading = $("detail-values").querySelector("details[open]") && $("detail-values").shownFor === `${page.chosen} ${Boolean(solved)}`;
  if (!reading) {
    $("detail-values").shownFor = `${page.chosen} ${Boolean(solved)}`;
    whenChanged($("detail-values"), JSON.stringify(blocks), () => blocks.map(([name, values]) => valuesBlock(name, values)));
  }
}
