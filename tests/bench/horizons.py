"""Long horizons under `auto`: batteries beside Clarabel, and how time and memory grow with the slots."""

from __future__ import annotations

import functools
import statistics
import time
from typing import Any

import cvxpy as cp
import numpy as np

import saddlenet as sn
from bench import workloads
from bench.measuring import Effort, median_ratio, require_optimal, scratch, watch
from support.programs import write_json
from support.tables import markdown_table


def battery_problems(count: int, slots: int) -> tuple[list[Any], Any]:
    """Those of `workloads.batteries`, in CVXPY."""
    problem = workloads.batteries(count, workloads.SMALL_WORLD, slots=slots)
    price = np.array(problem["data"]["price"])
    agents, powers = [], []
    for own in (agent["data"] for agent in problem["agents"].values()):
        kw, kwh = cp.Variable(slots, bounds=[-5, 5]), cp.Variable(slots + 1, bounds=[0, own["size"]])
        cost = price @ kw + own["weight"] * cp.sum_squares(kw)
        agents.append(cp.Problem(cp.Minimize(cost), [cp.diff(kwh) == kw / 4, kwh[0] == 4]))
        powers.append(kw)
    return agents, sum(powers) <= 2 * count


def beside_clarabel(effort: Effort, count: int, slots: int) -> list[str]:
    costs: list[Any] = []

    def seconds_of(central: bool) -> float:
        agents, feeder = battery_problems(count, slots)
        began = time.perf_counter()
        if central:
            limits = [feeder, *(limit for agent in agents for limit in agent.constraints)]
            whole = cp.Problem(cp.Minimize(sum(agent.objective.expr for agent in agents)), limits)
            costs.append(whole.solve(cp.CLARABEL))
        else:
            costs.append(sn.Problem(agents, {"feeder": feeder}).solve().objective)
        return time.perf_counter() - began

    ours, theirs = effort.side_by_side(
        {"ours": functools.partial(seconds_of, False), "Clarabel": functools.partial(seconds_of, True)}
    ).values()
    if np.ptp(costs) > 1e-5 * abs(costs[0]):
        raise RuntimeError(f"the costs differ: {costs}")
    medians = (f"{statistics.median(seconds):.1f}" for seconds in (ours, theirs))
    return [f"{count} batteries, {slots:,} slots", *medians, f"{median_ratio(ours, theirs):.2f}"]


def growth(family: str, count: int, slots: int) -> list[str]:
    runs = []
    with scratch() as processes:
        for horizon in (slots, 10 * slots):
            problem = getattr(workloads, family)(count, workloads.RANDOM, slots=horizon)
            runs.append(
                watch("run", write_json(processes.folder / "problem.json", problem), "--processes", 2)
            )
            require_optimal(runs[-1].result)
    short, long = runs
    return [
        f"{family}, {count} agents",
        f"{slots:,} and {10 * slots:,}",
        " and ".join(f"{run.result['rounds']:,} of `{run.result['method']}`" for run in runs),
        f"{short.wall_seconds:.2f} and {long.wall_seconds:.2f}",
        f"{long.wall_seconds / short.wall_seconds:.1f}",
        f"{long.total_mb / short.total_mb:.1f}",
    ]


def section(effort: Effort) -> str:
    shapes = effort.choose([(5, 9600), (50, 960)], [(5, 96)])
    families = [("fleet", 50, 96), ("batteries", 50, 96), ("heating", 20, 96), ("batteries", 6, 960)]
    beside = markdown_table(
        ["problem", "seconds", "Clarabel's", "ratio"], [beside_clarabel(effort, *shape) for shape in shapes]
    )
    grown = markdown_table(
        ["problem", "slots", "rounds", "seconds", "growth of time", "of memory"],
        [growth(*family) for family in effort.choose(families, [("batteries", 6, 24)])],
    )
    return f"{beside}\n\n{grown}"
