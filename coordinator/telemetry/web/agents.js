// The sortable table of agents.
"use strict";

const ROWS_AT_A_TIME = 200;
const roster = {sortedBy: null, descending: false, limit: ROWS_AT_A_TIME};
const naturalOrder = new Intl.Collator("en", {numeric: true});

// Each column has a value to sort by, and either a way to write it or a way to draw the cell.
function agentColumns() {
  const ended = hasEnded(page.status);
  const name = {title: "Agent", style: "words", value: (agent) => agent.name, write: String};
  const cost = {title: "Cost", value: (agent) => agent.objective, write: (value) => format.number(value)};
  const state = {
    title: "State", style: "words", value: (agent) => AGENT_STATES.indexOf(agent.state),
    draw: (agent) => element("span", `state ${agent.state}`, agent.state),
  };
  const round = {title: "Round", value: (agent) => agent.round, write: format.count};
  const awaited = {title: "Waiting for", style: "words minor", value: (agent) => (agent.state === "waiting" ? format.names(agent.waiting_for, 2) : ""), write: String};
  const effort = [
    {title: "Solving", style: "minor", value: (agent) => agent.solve_seconds, write: format.time},
    {title: "Waiting", style: "minor", value: (agent) => agent.wait_seconds, write: format.time},
    ...ifSamplesAreFresh(
      {title: "Sent", style: "minor", value: (agent) => agent.bytes, write: format.bytes},
      {title: "Resends", style: "minor", value: (agent) => agent.resends, write: format.count}),
  ];
  const answer = isUnsolved(page.status) ? [] : [cost, ...scheduleColumn()];
  if (!page.live) {
    return [name, ...answer];
  }
  return ended ? [name, state, ...answer, ...effort] : [name, state, round, ...ifSamplesAreFresh(cost), ...effort, awaited];
}

function showTableHead(columns) {
  const head = $("agents").tHead.rows[0];
  whenChanged(head, JSON.stringify(columns.map((column) => column.title)), () => {
    $("agents").tBodies[0].replaceChildren();
    return columns.map((column) => {
      const cell = element("th", column.style ?? "", element("button", "", column.title));
      cell.addEventListener("click", () => {
        roster.descending = roster.sortedBy === column.title && !roster.descending;
        roster.sortedBy = column.title;
        showAgents();
      });
      return cell;
    });
  });
  columns.forEach((column, place) => {
    head.cells[place].ariaSort = column.title !== roster.sortedBy ? null : roster.descending ? "descending" : "ascending";
  });
}

// The places of the agents to list. Until a column is chosen, those in trouble come first.
function listedAgents(columns) {
  const agents = page.status.agents;
  const sought = $("filter").value.trim().toLowerCase();
  const places = [...agents.keys()].filter((place) => agents[place].name.toLowerCase().includes(sought));
  const column = columns.find(({title}) => title === roster.sortedBy);
  const urgency = (agent) => Math.min(AGENT_STATES.indexOf(agent.state), AGENT_STATES.indexOf("waiting"));
  const keys = agents.map(column?.value ?? urgency);
  const sign = column && roster.descending ? -1 : 1;
  return places.sort((a, b) => {
    if (keys[a] === null || keys[b] === null) {
      return (keys[a] === null) - (keys[b] === null);
    }
    return sign * (typeof keys[a] === "string" ? naturalOrder.compare(keys[a], keys[b]) : keys[a] - keys[b]);
  });
}

function showAgents() {
  const columns = agentColumns();
  showTableHead(columns);
  const places = listedAgents(columns);
  const shown = places.slice(0, roster.limit);
  // Rows are rewritten in place, so that an update never swallows a click.
  const body = $("agents").tBodies[0];
  while (body.rows.length > shown.length) {
    body.deleteRow(-1);
  }
  shown.forEach((place, line) => {
    const agent = page.status.agents[place];
    const row = body.rows[line] ?? body.appendChild(element("tr", "", ...columns.map((column) => element("td", column.style ?? ""))));
    row.place = place;
    row.tabIndex = 0;
    row.classList.toggle("chosen", place === page.chosen);
    columns.forEach((column, index) => {
      const value = column.value(agent, place);
      if (column.draw) {
        whenChanged(row.cells[index], `${place} ${value}`, () => [column.draw(agent, place)]);
      } else {
        setText(row.cells[index], column.write(value));
      }
    });
  });
  fitToRows($("agents"), 470);
  $("selection-note").hidden = !isBrief();
  setText($("selection-note"), `${format.count(page.status.agents.length)} of ${format.counted(page.status.agent_count, "agent")} are listed. `
    + (page.live ? "A search by name covers them all." : "The result file has them all."));
  $("more").hidden = shown.length === places.length;
  setText($("more"), `Show more (${format.count(shown.length)} of ${format.count(places.length)})`);
}

function chooseRow(event) {
  const row = event.target.closest("tr");
  if (row && (event.type === "click" || event.key === "Enter")) {
    chooseAgent(row.place);
    $("detail").scrollIntoView({block: "nearest"});
  }
}

$("agents").tBodies[0].addEventListener("click", chooseRow);
$("agents").tBodies[0].addEventListener("keydown", chooseRow);
$("filter").addEventListener("input", () => {
  if (page.status) {
    showAgents();
  }
  if (isBrief()) {
    page.onSearch();
  }
});
$("more").addEventListener("click", () => {
  roster.limit *= 3;
  showAgents();
});
