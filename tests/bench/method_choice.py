"""The time that `auto` takes on the generated problems, against the better of the two methods."""

from __future__ import annotations

import functools
import statistics
import time
from itertools import product

from bench.measuring import Effort, require_optimal
from bench.round_counts import FAMILIES, NETWORKS
from support.programs import Json, solve
from support.tables import markdown_table

METHODS = ("auto", "splitting", "interior")


def seconds_of(problem: Json, method: str) -> float:
    began = time.perf_counter()
    require_optimal(solve(problem, "--method", method, "--processes", 2, command="run", timeout=600))
    return time.perf_counter() - began


def section(effort: Effort) -> str:
    rows = []
    every: list[float] = []
    # Only `splitting` solves games.
    for family in (name for name in FAMILIES if name != "game"):
        times: list[dict[str, list[float]]] = []
        for network, size in product(
            effort.choose(list(NETWORKS), ["star"]), effort.choose((10, 30, 100), (10,))
        ):
            problem = FAMILIES[family](size, NETWORKS[network], seed=size)
            times.append(
                effort.side_by_side(
                    {method: functools.partial(seconds_of, problem, method) for method in METHODS}, turns=1
                )
            )
        ratios = [taken["auto"][0] / min(taken["splitting"] + taken["interior"]) for taken in times]
        means = [statistics.geometric_mean(taken[method][0] for taken in times) for method in METHODS]
        rows.append(
            [
                family,
                *(f"{mean:.2f}" for mean in means),
                f"{statistics.geometric_mean(ratios):.2f}",
                f"{max(ratios):.1f}",
            ]
        )
        every += ratios
    rows.append(["all", "", "", "", f"{statistics.geometric_mean(every):.2f}", f"{max(every):.1f}"])
    return markdown_table(
        ["problem", *(f"`{method}`, s" for method in METHODS), "`auto` over the better", "the most"], rows
    )
