// The header, the banners and the row of figures.
"use strict";

const STATUS_TONES = {
  starting: "waiting", running: "active", optimal: "good", feasible: "good", round_limit: "warning", time_limit: "warning",
  inaccurate: "warning",
};
const AGENT_STATES = ["lost", "slow", "absent", "waiting", "running", "ready", "done"];  // The most urgent first.

const countStates = (status) => new Map(AGENT_STATES.map((state) => [state, status.states[state] ?? 0]));

function showBanners(banners) {
  whenChanged($("alerts"), JSON.stringify(banners), () => banners.map(([tone, text]) => element("p", `banner ${tone}`, text)));
}

function showStatusPill(tone, text) {
  $("status").className = `pill ${tone}`;
  setText($("status"), text);
  document.title = `${page.status?.problem ?? "Saddlenet"} · ${text}`;
}

function showProgress(status, tone) {
  const worst = status.residuals && Math.max(...Object.values(status.residuals));
  const byRounds = status.tolerance === 0 && status.status !== "optimal";
  const percent = status.progress === null ? null : Math.floor(100 * status.progress);
  setText($("progress-heading"), percent === null ? "Largest residual" : byRounds || (status.time_limit && !hasEnded(status)) ? "Progress" : "Progress toward tolerance");
  setText($("progress-text"), percent !== null ? `${percent}%` : worst === null ? "–" : format.small(worst));
  $("progress").hidden = percent === null;
  $("progress").className = `bar ${tone}`;
  $("progress").setAttribute("aria-valuenow", percent ?? 0);
  $("progress").firstChild.style.width = `${percent ?? 0}%`;
  const goal = byRounds ? `${format.counted(status.max_rounds, "round")} asked for` : status.tolerance > 0 ? `tolerance ${format.small(status.tolerance)}` : "";
  setText($("progress-note"), worst === null || percent === null ? goal : `largest residual ${format.small(worst)}, ${goal}`);
  if (isSearch(status)) {
    setText($("progress-heading"), "Proved gap");
    setText($("progress-text"), format.percent(status.proved_gap));
    const notes = [status.bound === null ? "no bound yet" : `no plan can beat ${format.number(status.bound, 7)}`];
    setText($("progress-note"), [...notes, ...(status.target_gap > 0 ? [`aiming for ${format.percent(status.target_gap)}`] : [])].join(", "));
  }
}

function showWorkers(workers) {
  $("workers").hidden = workers.length === 0;
  const rows = workers.map((worker) => [worker.name, worker.state, format.count(worker.agents), format.count(worker.round),
    format.time(worker.solve_seconds), format.time(worker.wait_seconds), format.bytes(worker.bytes)]);
  fillTable($("worker-head"), $("worker-rows"), ["Worker", "State", "Agents", "Round", "Working", "Waiting", "Sent"], rows);
}

function showOverview() {
  const status = page.status;
  const ended = hasEnded(status);
  const counts = countStates(status);
  const held = !ended && status.status !== "starting" && counts.get("waiting") > 0;
  const asAsked = status.tolerance === 0 && status.status === "round_limit";
  const tone = asAsked ? "good" : held ? "warning" : STATUS_TONES[status.status] ?? "bad";
  setText($("title"), status.problem);
  showStatusPill(tone, asAsked ? "finished" : held ? "held up" : status.status.replace("_", " "));
  setText($("subtitle"), `${page.live ? "" : "report · "}${status.cycle ? `cycle ${format.count(status.cycle)} · ` : ""}method: ${status.method.replace("_", " ")}`);

  const banners = status.alerts.map((text) => [counts.get("lost") > 0 ? "bad" : "warning", text]);
  if (status.message && !asAsked) {
    banners.push([tone, status.message]);
  }
  if (page.solution?.note) {
    banners.push(["active", page.solution.note]);
  }
  showBanners(banners);
  showProgress(status, tone);
  setText($("trend"), status.status === "running" ? status.trend : "");

  setText($("objective-figure").firstChild, isSearch(status) ? "Best plan" : "Objective");
  setText($("objective"), format.number(status.objective, 7));
  setText($("objective-note"), ended ? "sum of all agents' costs" : status.objective === null ? (isSearch(status) ? "no plan yet" : "not measured yet") : `at round ${format.count(status.measured_round)}`);
  setText($("round"), format.count(status.round));
  setText($("round-note"), `${format.number(status.rounds_per_second, 3)} per second`);
  setText($("time"), format.time(status.seconds));
  const bytes = status.bytes;
  setText($("time-note"), bytes > 0 ? `${format.bytes(bytes)} exchanged` : ended ? "first exchange to last" : "");
  setText($("agent-count"), format.count(status.agent_count));
  const present = [...counts].filter(([, count]) => count > 0);
  const states = present.length === 1 ? `all ${present[0][0]}` : present.map(([state, count]) => `${format.count(count)} ${state}`).join(", ");
  const hidden = status.private_count;
  setText($("agent-note"), page.live ? states + (status.workers.length > 0 ? `, on ${format.counted(status.workers.length, "worker")}` : "") : hidden > 0 ? `${format.count(hidden)} private` : "");

  showWorkers(status.workers);
  $("notices").hidden = status.notices.length === 0;
  whenChanged($("notices").lastChild, JSON.stringify(status.notices), () => status.notices.map((text) => element("li", "", text)));
}
