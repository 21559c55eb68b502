"""Runs the paper's experiment, writes its plots, and prints the fitted slopes."""

from __future__ import annotations

import argparse
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from matplotlib.figure import Figure

from experiment.analysis import Traced, draw_problem, error_bound, optimum, trace
from support.programs import BUILD, for_rounds, write_json
from support.tables import markdown_table, place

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


def table(runs: dict[tuple[str, str], Traced], splitting: Traced, best: float) -> str:
    rows = []
    for name, run in {**{label(*key): run for key, run in runs.items()}, "`splitting`": splitting}.items():
        rounds = run.result["rounds"]
        row = [name, f"{rounds:,}"]
        for errors in (run.error("lagrangian", best), run.error("objective", best)):
            slope = "" if run is splitting else f"{run.slope(errors, rounds / 100, rounds):z.2f}"
            row += [f"{errors[-1]:.1e}", slope]
        rows.append([*row, f"{run.columns['largest_excess'][-1]:.1e}"])
    header = ["method", "rounds", "saddle-point error", "slope", "cost error", "slope", "constraint"]
    return markdown_table(header, rows)


def against_the_bound(problem: Path, doubling: Traced, best: float) -> str:
    radius = doubling.result["dual_radius"]
    return (
        f"The optimal cost is {best:.6f}, and the agents bound the price by {radius:.4f}.\n"
        f"The paper bounds the saddle-point error by {error_bound(problem, radius):.2e} / sqrt(t - 1);\n"
        f"C-SP-SG with the doubling trick stays under {doubling.error_constant(best):.3g} / sqrt(t - 1)."
    )


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./dev experiment", description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--rounds", type=int, default=1_000_000, help="slopes are fitted on the last 99%%")
    parser.add_argument("--consensus-step", type=float, default=0.2475, help="default: the paper's")
    parser.add_argument("-o", "--output", type=Path, default=BUILD / "experiment", help="a folder")
    parser.add_argument(
        "--write", type=Path, metavar="PAGE", help="also put the table and plots into this page"
    )
    options = parser.parse_args()
    if options.rounds < 1000:
        parser.error("--rounds must be at least 1000")
    if options.seed < 0:
        parser.error("--seed cannot be negative")
    return options


def main() -> None:
    options = parse_options()
    options.output.mkdir(parents=True, exist_ok=True)
    problem = draw_problem(options.seed, options.consensus_step)
    path, best = write_json(options.output / "problem.json", problem), optimum(problem)

    def averaging(key: tuple[str, str]) -> Traced:
        method, rate = key
        flags = (*for_rounds(options.rounds, METHODS[method][0]), "--learning-rate", rate, "--threads", 1)
        return trace(path, *flags)

    keys = [(method, rate) for method in METHODS for rate in RATES]
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        runs = dict(zip(keys, pool.map(averaging, keys), strict=True))
    splitting = trace({**problem, "solver": {"method": "splitting"}})
    plot(runs, splitting, best, options.output)

    text = f"{table(runs, splitting, best)}\n\n{against_the_bound(path, runs['C-SP-SG', 'doubling'], best)}"
    print(f"{text}\n\nPlots: {options.output}")
    if options.write:
        place(options.write, "experiment", text)
        images = options.write.parent / "images"
        images.mkdir(exist_ok=True)
        for name, _, _ in PLOTS:
            shutil.copy(options.output / f"{name}.png", images)


if __name__ == "__main__":
    main()
