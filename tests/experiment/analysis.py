"""The paper's problem, its exact solution and its error bound, and the slopes of measured errors."""

from __future__ import annotations

import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import brentq

from support.programs import Json, solve

AGENTS = 50
REQUIRED_RATE = 5.0
LARGEST_DEGREE = 4


def draw_problem(seed: int) -> Json:
    """Uniform costs and gains, on a ring with random shortcuts."""
    rng = np.random.default_rng(seed)
    edges = {(i, (i + 1) % AGENTS) for i in range(AGENTS)}
    for first, second in rng.integers(AGENTS, size=(AGENTS, 2)).tolist():
        busiest = max(sum(end in edge for edge in edges) for end in (first, second))
        if first != second and (second, first) not in edges and busiest < LARGEST_DEGREE:
            edges.add((first, second))
    link = {
        "variables": {"w": {"lower": 0, "upper": 1}},
        "objective": "c * w",
        "contributes": {"qos": "-d * log(1 + w)"},
    }
    return {
        "version": 1,
        "coupling": {"qos": {"sense": "<=", "rhs": -REQUIRED_RATE}},
        "models": {"link": link},
        "agents": {
            f"a{i}": {"model": "link", "data": {"c": rng.random(), "d": rng.random()}} for i in range(AGENTS)
        },
        "network": {"edges": [[f"a{first}", f"a{second}"] for first, second in sorted(edges)]},
    }


def _costs_and_gains(problem: Json) -> Any:
    return np.array([[agent["data"][key] for agent in problem["agents"].values()] for key in "cd"])


def optimum(problem: Json) -> float:
    """Each agent's best reply to a price has a closed form, which leaves one equation in the price."""
    costs, gains = _costs_and_gains(problem)

    def replies(price: float) -> Any:
        return np.clip(price * gains / costs - 1, 0, 1)

    rate = -problem["coupling"]["qos"]["rhs"]
    return float(
        costs @ replies(brentq(lambda price: gains @ np.log1p(replies(price)) - rate, 0, 1e6, xtol=1e-15))
    )


def error_bound(problem: Json, radius: float, consensus_step: float | None = None) -> float:
    """The paper's bound on the saddle-point error after t rounds is this over sqrt(t - 1)."""
    names = list(problem["agents"])
    count = len(names)
    linked = np.zeros((count, count))
    for first, second in (map(names.index, edge) for edge in problem["network"]["edges"]):
        linked[first, second] = linked[second, first] = 1
    weights = linked / (1 + np.maximum.outer(linked.sum(0), linked.sum(0)))
    degrees = weights.sum(0)
    margin = min(0.01, 0.99 * weights[weights > 0].min() / degrees.max())
    step = consensus_step or (1 - margin) / degrees.max()
    disagreement = 32 / 9 * 4 * count**2 / margin
    largest_singular_value = np.linalg.norm(np.diag(degrees) - weights, 2)

    costs, gains = _costs_and_gains(problem)
    share = -problem["coupling"]["qos"]["rhs"] / count
    price_size = np.sqrt(count) * radius
    price_slope = np.linalg.norm(np.maximum(share, np.abs(share - gains * np.log(2))))
    primal = 4 * count + 6 * count * (costs.max() + radius * gains.max()) ** 2
    dual = 4 * price_size**2 + 6 * price_slope**2
    dual += price_slope * (3 + step * largest_singular_value) * disagreement * (price_size + 2 * price_slope)
    return float(np.sqrt(2) / (np.sqrt(2) - 1) * (primal + dual) / 2)


@dataclass
class Traced:
    result: Json
    columns: Any  # The trace file, by column name.

    def error(self, column: str, truth: float) -> Any:
        return np.abs(self.columns[column] - truth)

    def slope(self, values: Any, first: float, last: float) -> float:
        """The least-squares slope on log axes between two rounds, with every decade weighing the same."""
        rounds = self.columns["round"]
        if not rounds[0] <= first < last <= rounds[-1]:
            raise ValueError(f"the trace covers only rounds {rounds[0]} to {rounds[-1]}")
        grid = np.geomspace(first, last, 200)
        return float(np.polyfit(np.log(grid), np.log(np.interp(grid, rounds, values)), 1)[0])


def trace(problem: Json | Path, *flags: object) -> Traced:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trace.csv")
        result = solve(problem, "--trace", path, *flags, timeout=3600)
        return Traced(result, np.genfromtxt(path, delimiter=",", names=True, usecols=range(5)))


def for_rounds(count: int, method: str = "subgradient") -> tuple[object, ...]:
    """The flags that run exactly `count` iterations of an averaging method."""
    return "--method", method, "--tolerance", 0, "--max-rounds", count
