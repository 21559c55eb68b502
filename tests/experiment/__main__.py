"""Runs the paper's experiment, writes its plots, and prints the fitted slopes."""

from __future__ import annotations

import argparse
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from experiment.analysis import Traced, draw_problem, error_bound, for_rounds, optimum, trace
from support.programs import BUILD, write_json
from support.tables import markdown_table

METHODS = {"C-SP-SG": ("subgradient", "-"), "CoBa-DD": ("dual_decomposition", "--")}
RATES = {"doubling": "tab:blue", "0.05": "tab:orange", "0.2": "tab:green"}
# File name, title and column of the trace.
PLOTS = (
    ("saddle-point-error", "Saddle-point error", "lagrangian"),
    ("cost-error", "Cost error", "objective"),
    ("constraint", "Constraint value", "largest_excess"),
)


def label(method: str, rate: str) -> str:
    return f"{method}, {'doubling trick' if rate == 'doubling' else 'rate ' + rate}"


def plot(runs: dict[tuple[str, str], Traced], splitting: Traced, best: float, folder: Path) -> None:
    lines = [(run, label(*key), METHODS[key[0]][1], RATES[key[1]]) for key, run in runs.items()]
    for name, title, column in PLOTS:
        figure = Figure(figsize=(8, 4.2), layout="constrained")
        axes = figure.subplots()
        signed = column == "largest_excess"
        for run, text, style, colour in [*lines, (splitting, "splitting", "-", "black")]:
            values = run.columns[column] if signed else run.error(column, best)
            axes.plot(run.columns["round"], values, style, color=colour, label=text, linewidth=1.3)
        axes.set(xscale="log", xlabel="Round", ylabel=title)
        if signed:
            axes.set_yscale("symlog", linthresh=1e-4)
        else:
            axes.set(yscale="log", ylim=(1e-7, None))
        axes.grid(alpha=0.3)
        figure.legend(loc="outside right upper", frameon=False, fontsize="small")
        figure.savefig(folder / f"{name}.png", dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(prog="./dev experiment", description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--rounds", type=int, default=1_000_000, help="slopes are fitted on the last 99%%")
    parser.add_argument("--consensus-step", type=float, default=0.2475, help="default: the paper's")
    parser.add_argument("-o", "--output", type=Path, default=BUILD / "experiment", help="a folder")
    options = parser.parse_args()
    if options.rounds < 1000:
        parser.error("--rounds must be at least 1000")

    options.output.mkdir(parents=True, exist_ok=True)
    problem = draw_problem(options.seed)
    write_json(options.output / "problem.json", problem)
    best = optimum(problem)

    def averaging(key: tuple[str, str]) -> Traced:
        steps = ("--learning-rate", key[1], "--consensus-step", options.consensus_step)
        return trace(problem, *for_rounds(options.rounds, METHODS[key[0]][0]), *steps, "--threads", 1)

    keys = [(method, rate) for method in METHODS for rate in RATES]
    with ThreadPoolExecutor() as pool:
        runs = dict(zip(keys, pool.map(averaging, keys), strict=True))
    splitting = trace(problem)
    plot(runs, splitting, best, options.output)

    rows = []
    for key, run in runs.items():
        row = [label(*key), f"{options.rounds:,}"]
        for errors in (run.error("lagrangian", best), run.error("objective", best)):
            row += [f"{errors[-1]:.1e}", f"{run.slope(errors, options.rounds / 100, options.rounds):.2f}"]
        rows.append([*row, f"{run.columns['largest_excess'][-1]:.1e}"])
    saddle, cost = (f"{splitting.error(column, best)[-1]:.1e}" for column in ("lagrangian", "objective"))
    excess = f"{splitting.columns['largest_excess'][-1]:.1e}"
    rows.append(["`splitting`", f"{splitting.result['rounds']:,}", saddle, "", cost, "", excess])
    print(
        markdown_table(
            ["method", "rounds", "saddle-point error", "slope", "cost error", "slope", "constraint"], rows
        )
    )

    doubling = runs["C-SP-SG", "doubling"]
    radius = doubling.result["dual_radius"]
    bound = error_bound(problem, radius, options.consensus_step)
    reached = np.max(doubling.error("lagrangian", best) * np.sqrt(doubling.columns["round"] - 1))
    print(f"\nOptimal cost {best:.6f}; the agents' bound on the price {radius:.4f}.")
    print(
        f"The paper bounds the saddle-point error by {bound:.2e} / sqrt(t - 1);"
    )
    print(
        f"C-SP-SG with the doubling trick stays under {reached:.3g} / sqrt(t - 1).\nPlots: {options.output}"
    )


if __name__ == "__main__":
    main()
