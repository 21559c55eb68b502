"""The time that the Python package takes to turn CVXPY agents into a problem file."""

from __future__ import annotations

import gc
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.add_expr import AddExpression

import saddlenet as sn
from bench.measuring import Effort
from support.tables import markdown_table

HOURS = 24


def fleet(count: int) -> tuple[list[Any], Any]:
    rng = np.random.default_rng(count)
    price = rng.uniform(0.1, 0.4, HOURS)
    powers = [cp.Variable(HOURS, nonneg=True) for _ in range(count)]
    agents = [
        cp.Problem(cp.Minimize(price @ kw), [kw <= rng.uniform(3, 11), cp.sum(kw) >= rng.uniform(5, 30)])
        for kw in powers
    ]
    # It is what sum(powers) gives, which CVXPY takes quadratic time to build.
    return agents, AddExpression(powers) <= count


def compile_one_by_one(agents: list[Any], _: Any) -> None:
    for problem in agents:
        problem.get_problem_data(cp.CLARABEL)


def build(agents: list[Any], feeder: Any) -> None:
    with tempfile.TemporaryDirectory() as folder:
        sn.Problem(agents, {"feeder": feeder}).save(Path(folder, "problem.json"))


def seconds_of(work: Callable[[list[Any], Any], None], count: int) -> float:
    made = fleet(count)
    gc.collect()
    began = time.perf_counter()
    work(*made)
    return time.perf_counter() - began


def section(effort: Effort) -> str:
    few, many = effort.choose((1000, 10_000), (10, 100))
    turns = [
        (seconds_of(compile_one_by_one, few), seconds_of(build, few)) for _ in range(effort.choose(3, 1))
    ]
    alone, ours = map(statistics.median, zip(*turns, strict=True))
    larger = seconds_of(build, many)
    rows = [
        [f"CVXPY compiles {few:,} agents one by one", f"{alone:.2f}", ""],
        [f"`sn.Problem` and `save`, {few:,} agents", f"{ours:.2f}", f"{ours / alone:.2f} of CVXPY's"],
        [f"The same, {many:,} agents", f"{larger:.2f}", f"{larger / ours:.1f} times as long"],
    ]
    return markdown_table(["work", "seconds", "ratio"], rows)
