"""fleet-50 from launch to answer, against DISROPT and a central solve."""

from __future__ import annotations

import os
import statistics
import time
from pathlib import Path

import cvxpy as cp

from bench.measuring import Effort, case_path, require_optimal, scratch
from crosscheck.language import measure, relative_excess
from crosscheck.reference import Central
from support.programs import BUILD, Json, read_json, run, solve
from support.tables import markdown_table

PROBLEM = case_path("fleet-50")
STEP_SCALES = (3e-3, 1e-2, 3e-2)
# Shared memory between the processes, and loopback for their start-up.
MPIRUN = (
    "mpirun --allow-run-as-root --oversubscribe"
    " --mca btl self,vader --mca oob_tcp_if_include lo --mca mpi_yield_when_idle 1"
)


def error_of(result: Json) -> float:
    """The worst of the relative cost error and the relative constraint violations."""
    objective, *violations = measure(read_json(PROBLEM), result)
    best = read_json(PROBLEM.with_suffix(".expected.json"))["objective"]
    return max(relative_excess(objective, "==", best), *violations)


def disropt(rounds: int, scales: tuple[float, ...]) -> tuple[list[Json], float]:
    """One run for each step size, and the seconds of start-up that they share."""
    with scratch() as processes:
        output = processes.folder / "runs.json"
        program = (BUILD / "venv-disropt" / "bin" / "python", Path(__file__).with_name("disropt_fleet.py"))
        launcher = (*MPIRUN.split(), "-n", len(read_json(PROBLEM)["agents"]))
        command = (*launcher, *program, PROBLEM, output, rounds, *scales)
        began = time.monotonic()
        run(*command, env={**os.environ, "OPENBLAS_NUM_THREADS": "1"}, timeout=1800, check=True)
        runs = read_json(output)
        return runs, time.monotonic() - began - sum(each["seconds"] for each in runs)


def section(effort: Effort) -> str:
    results: dict[str, Json] = {}

    def ours(name: str, *flags: object) -> float:
        began = time.monotonic()
        results[name] = require_optimal(solve(PROBLEM, *flags, command="run"))
        return time.monotonic() - began

    def central() -> float:
        began = time.monotonic()
        whole = Central(read_json(PROBLEM))
        whole.program(cp.Minimize(whole.cost)).solve(cp.HIGHS)
        return time.monotonic() - began

    contenders = {
        "run": lambda: ours("run"),
        "packed": lambda: ours("packed", "--processes", 2),
        "central": central,
    }
    seconds = {name: statistics.median(times) for name, times in effort.side_by_side(contenders, 7).items()}
    rounds = effort.choose(1000, 5)
    runs, start_up = disropt(rounds, effort.choose(STEP_SCALES, STEP_SCALES[:1]))
    theirs, best = statistics.median(each["seconds"] for each in runs), min(runs, key=error_of)

    def row(text: str, taken: float, count: int = 0, result: Json | None = None) -> list[str]:
        outcome = [f"{count:,}", f"{error_of(result):.0e}"] if result else ["", ""]
        return [text, f"{taken:.2f}", *outcome, f"{theirs / taken:.0f}"]

    def our_row(text: str, name: str) -> list[str]:
        return row(text, seconds[name], results[name]["rounds"], results[name])

    rows = [
        row(f"DISROPT, its rounds alone (start-up adds {start_up:.0f} s)", theirs, rounds, best),
        our_row("`run`, 50 processes, start-up included", "run"),
        our_row("`run --processes 2`", "packed"),
        row("CVXPY and HiGHS with all the data, already imported", seconds["central"]),
    ]
    errors = ", ".join(f"{error_of(each):.0e} at {each['scale']:g}" for each in runs)
    table = markdown_table(["solver", "seconds", "rounds", "error", "times sooner"], rows)
    return f"{table}\n\nDISROPT's error by step scale: {errors}."
