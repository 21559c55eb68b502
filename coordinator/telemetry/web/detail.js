// One agent's panel.
"use strict";

const MOST_BLOCKS_IN_DETAIL = 12;

// A named number or vector, with its figures on request.
function valuesBlock(name, exact) {
  const values = withoutNoise(exact);
  if (values.every((value) => value === values[0])) {
    const text = format.number(values[0], 7) + (values.length > 1 ? " throughout" : "");
    return element("div", "values", element("div", "heading", element("h3", "", name), text));
  }
  const ends = new Set(spanOf(values, [Infinity, -Infinity]).map((value) => format.number(value, 4)));
  const heading = element("div", "heading", element("h3", "", name), element("span", "quiet", [...ends].join(" to ")));
  const figures = element("details", "", element("summary", "quiet", format.counted(values.length, "value")),
    element("p", "", values.map((value) => format.number(value).replaceAll(",", "")).join(", ")));
  return element("div", "values", heading, sparkBars(values), figures);
}

function liveFacts(agent) {
  const facts = [["Round", format.count(agent.round)], ...(agent.worker ? [["Worker", agent.worker]] : [])];
  if (agent.state === "lost" && !hasEnded(page.status)) {
    facts.push(["Silent for", format.time(agent.silent_seconds)]);
  } else if (agent.state === "waiting") {
    facts.push(["Waiting for", `${format.names(agent.waiting_for, 4)}, for ${format.time(agent.waiting_seconds)}`]);
  }
  facts.push(
    ["Time solving", format.time(agent.solve_seconds)],
    ["Time waiting", format.time(agent.wait_seconds)],
    ...ifSamplesAreFresh(
      ["Sent", format.counted(agent.messages, "message") + (agent.bytes > 0 ? `, ${format.bytes(agent.bytes)}` : "")],
      ["Resent, dropped", `${format.count(agent.resends)}, ${format.count(agent.dropped)}`]));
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
  const isStale = isBrief() && page.live && !hasEnded(page.status);
  const facts = [...(isUnsolved(page.status) || isStale ? [] : [["Cost", hidden ? "private" : format.number(agent.objective, 7)]]), ...(page.live ? liveFacts(agent) : [])];
  whenChanged($("detail-facts"), JSON.stringify(facts), () => facts.flatMap(([label, text]) => [element("dt", "", label), element("dd", "", text)]));

  const prices = Object.entries((isStale ? null : page.chosenPrices) ?? {}).slice(0, MOST_BLOCKS_IN_DETAIL);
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
