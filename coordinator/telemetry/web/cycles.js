// A standing network's cycles.
"use strict";

function cycleRow(record) {
  const tone = record.usable ? "good" : STATUS_TONES[record.status] ?? "bad";
  const unnamed = record.absent_count - record.absent.length;
  const lines = [
    ...(record.usable || !record.message ? [] : [record.message]),
    ...record.unconfirmed.map((name) => `${name}: it has not confirmed, so its room is kept`),
    ...record.absent.map(({name, reason}) => `${name}: ${reason}`),
    ...(unnamed > 0 ? [`and ${format.count(unnamed)} more`] : []),
  ];
  const cells = [
    format.count(record.cycle),
    element("span", `pill ${tone}`, record.status.replace("_", " ")),
    new Date(record.finished_at).toLocaleTimeString([], {hourCycle: "h23"}),
    format.time(record.seconds),
    format.count(record.rounds),
    format.number(record.objective, 7),
    format.count(record.members),
  ];
  return element("tr", "", ...cells.map((cell) => element("td", "", cell)),
    element("td", "reasons", ...lines.map((line) => element("div", "", line))));
}

function showCycles() {
  const cycles = page.status.cycles;
  $("cycles").hidden = !cycles;
  if (!cycles) {
    return;
  }
  setText($("last-good"), cycles.last_good_cycle === null ? "no good result yet"
    : `the last good result is of cycle ${format.count(cycles.last_good_cycle)}, ${format.time(cycles.last_good_age_seconds)} ago`);
  whenChanged($("cycle-rows"), cycles.history[0]?.finished_at, () => cycles.history.map(cycleRow));
  fitToRows($("cycle-rows").parentNode, 250);
}
