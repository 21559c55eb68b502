"""The agents' own bound on the prices (`dual_radius: "auto"`)."""

import numpy as np
import pytest

from crosscheck.cases import make_case
from support.programs import read_json, solve

ONE_ITERATION = ("--method", "subgradient", "--tolerance", 0, "--max-rounds", 1)


@pytest.mark.parametrize(
    "seed", [*range(40), *(pytest.param(s, marks=pytest.mark.soak) for s in range(40, 400))]
)
def test_radius_holds_the_optimal_prices_on_switching_digraphs(seed):
    case = make_case(seed, "digraph")
    result = solve(case.problem, *ONE_ITERATION)
    assert result["status"] == "round_limit", result.get("message")
    prices = [np.divide(p, case.units.couplings[name]) for name, p in case.answer["prices"].items()]
    assert result["dual_radius"] >= np.linalg.norm(np.hstack(prices)) * case.units.cost


@pytest.mark.parametrize("command", ["simulate", "run"])
@pytest.mark.parametrize("name", ["qos-50", "qos-50-switching-trace"])
def test_radius_on_the_papers_problem_is_safe_and_tight(shared, name, command):
    problem = {**read_json(shared / "cases" / f"{name}.json"), "solver": {"dual_radius": "auto"}}
    assert 3.9069 <= solve(problem, *ONE_ITERATION, command=command)["dual_radius"] <= 4.4
