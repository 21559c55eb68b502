// Each coupling's total against its limit, with the rows that bind or fall short.
"use strict";

const couplingView = {drawnKey: ""};
const SENSE_WORDS = {"<=": "at most", ">=": "at least", "==": "equal to"};
const largestShortfall = ({rows}) => rows.reduce((most, row) => Math.max(most, Math.abs(row.shortfall)), 0);

// Those that fall short come first, then those that bind, and equalities last.
function shownCouplings() {
  const rank = (coupling) => (coupling.sense === "==" ? 0 : coupling.rows.some((row) => row.binds) ? 2 : 1);
  return page.solution.couplings.filter(({rows}) => rows[0].total !== null)
    .sort((a, b) => largestShortfall(b) - largestShortfall(a) || rank(b) - rank(a));
}

function totalsAgainstLimit({name, sense, rows}, isMarked) {
  const chart = bars("total", rows.map((row) => row.label || name), rows.map((row) => row.total));
  chart.datasets[0].backgroundColor = rows.map((row) => colour(isMarked(row) ? "slow" : "accent"));
  chart.datasets.unshift({
    type: "line", label: SENSE_WORDS[sense], data: rows.map((row) => row.limit), isLimit: true, stepped: "middle",
    borderColor: colour("ink"), backgroundColor: "transparent", borderWidth: 1.25, borderDash: [5, 4],
    pointStyle: "line", pointRadius: rows.length === 1 ? 40 : 0,
  });
  return {...chart, label: (item) => `${item.dataset.label}: ${format.number(item.raw)}`};
}

function showCoupling(coupling, worst) {
  const {name, sense, rows} = coupling;
  const isMarked = (row) => (worst > 0 ? Math.abs(row.shortfall) > 1e-6 * worst : row.binds);
  const marked = rows.filter(isMarked);
  const share = rows.length === 1 ? "" : ` in ${format.count(marked.length)} of ${format.counted(rows.length, "row")}`;
  const verdict = worst > 0 ? (marked.length > 0 ? `It cannot be met${share}.` : "It can be met.")
    : sense === "==" ? "Each row is held to its value." : marked.length > 0 ? `It binds${share}.` : "It never binds.";
  setText($("coupling-heading"), worst > 0 ? `Where ${name} falls short` : `${name} against its limit`);
  setText($("coupling-note"), verdict);
  const isBalance = sense === "==" && worst === 0 && rows.every((row) => row.limit === 0);
  $("coupling-part").hidden = isBalance;
  if (isBalance) {
    setText($("coupling-note"), "Each row adds up to 0.");
    fillTable($("coupling-head"), $("coupling-rows"), ["", "price"], rows.map((row) => [row.label || name, format.number(row.price, 5)]));
    return;
  }
  plot("coupling-plot", "", () => totalsAgainstLimit(coupling, isMarked));
  const figures = (row) => [row.total, row.limit, worst > 0 ? Math.abs(row.shortfall) : row.price].map((value) => format.number(value, 5));
  fillTable($("coupling-head"), $("coupling-rows"), ["", worst > 0 ? "needed" : "total", SENSE_WORDS[sense], worst > 0 ? "short by" : "price"],
    (sense === "==" && worst === 0 ? rows : marked).map((row) => [row.label || name, ...figures(row)]));
}

function showConflict(rows) {
  $("conflict").hidden = rows.length === 0;
  fillTable($("conflict-head"), $("conflict-rows"), ["agent", "takes at least", "its constraints and bounds"],
    rows.map(({agent, weight, clashes}) => [agent, weight === null ? "" : format.number(weight, 4), clashes]));
}

function showCouplings() {
  const key = `${Boolean(page.solution)} ${$("coupling-choice").selectedIndex} ${innerWidth} ${colour("card")}`;
  if (key === couplingView.drawnKey) {
    return;
  }
  couplingView.drawnKey = key;
  showConflict(page.solution?.conflict ?? []);
  const couplings = page.solution ? shownCouplings() : [];
  $("couplings").hidden = couplings.length === 0;
  if (couplings.length > 0) {
    const worst = largestShortfall(couplings[0]);
    // Many equalities, as between a grid's regions, are no part of the answer.
    $("couplings").classList.toggle("plumbing", worst === 0 && couplings.length > 1 && couplings[0].sense === "==");
    offerChoices($("coupling-choice"), couplings.map(({name}) => name));
    showCoupling(couplings[Math.max(0, $("coupling-choice").selectedIndex)], worst);
  }
}

$("coupling-choice").addEventListener("change", showEverything);
