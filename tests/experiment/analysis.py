"""The paper's problem, its exact solution and its error bound, and the slopes of measured errors."""

from __future__ import annotations

import json
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import brentq

from support.programs import Json, saddlenet, solve

AGENTS = 50
REQUIRED_RATE = 5.0
LARGEST_DEGREE = 4
EDGE_WEIGHT = 0.25


def draw_problem(seed: int, consensus_step: float) -> Json:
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
        "network": {"edges": [[f"a{first}", f"a{second}", EDGE_WEIGHT] for first, second in sorted(edges)]},
        "solver": {"consensus_step": consensus_step},
    }


def optimum(problem: Json) -> float:
    """Each agent's best reply to a price has a closed form, which leaves one equation in the price."""
    costs, gains = np.array([[agent["data"][key] for agent in problem["agents"].values()] for key in "cd"])

    def replies(price: float) -> Any:
        return np.clip(price * gains / costs - 1, 0, 1)

    rate = -problem["coupling"]["qos"]["rhs"]
    return float(
        costs @ replies(brentq(lambda price: gains @ np.log1p(replies(price)) - rate, 0, 1e6, xtol=1e-15))
    )


def error_bound(problem: Path, radius: float) -> float:
    """The paper's bound on the saddle-point error after t rounds is this over sqrt(t - 1)."""
    described = saddlenet("check", problem, "--json", "--dual-radius", radius, check=True)
    return float(json.loads(described.stdout)["bound"]["constant"])


@dataclass
class Traced:
    result: Json
    columns: Any  # The trace file, by column name.

    def error(self, column: str, truth: float) -> Any:
        return np.abs(self.columns[column] - truth)

    def error_constant(self, best: float) -> float:
        """The least C for which the saddle-point error stays under C / sqrt(t - 1)."""
        return float(np.max(self.error("lagrangian", best) * np.sqrt(self.columns["round"] - 1)))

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
