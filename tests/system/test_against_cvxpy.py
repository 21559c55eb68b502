"""Seeded random problems agree with CVXPY. `./dev crosscheck SEED --dump` prints a seed's problem."""

import collections
import re

import numpy as np
import pytest

from crosscheck import problems
from crosscheck.cases import NO_VERDICT, faults, has_max_variables, make_case, make_dirty_case, posed
from crosscheck.language import NUMPY
from support.programs import solve

SEEDS = range(230)


def fast_methods(case):
    return ["splitting"] if has_max_variables(case.problem) else ["splitting", "interior"]


@pytest.mark.parametrize("seed", SEEDS)
def test_random_problem(seed):
    case = make_case(seed)
    relayed = fast_methods(case)[seed % len(fast_methods(case))]
    for method, one_way in [
        ("auto", False),
        *((method, False) for method in fast_methods(case)),
        (relayed, True),
    ]:
        assert faults(case, solve(posed(case, seed, method, one_way))) == [], (method, one_way)


@pytest.mark.soak
@pytest.mark.parametrize("seed", range(SEEDS.stop, 2000))
def test_more_random_problems(seed):
    test_random_problem(seed)


@pytest.mark.parametrize(
    ("method", "most_rounds", "share"), [("splitting", 2000, 0.05), ("interior", 50_000, 0.1)]
)
def test_dirty_problems_get_no_false_verdict_and_most_get_one(method, most_rounds, share):
    undecided = []
    for seed in SEEDS:
        case = make_dirty_case(seed)
        if method not in fast_methods(case):
            continue
        result = solve(case.problem, "--method", method, "--max-rounds", most_rounds, "--time-limit", 10)
        if result["status"] in NO_VERDICT:
            undecided.append(seed)
        else:
            assert faults(case, result) == [], f"seed {seed}, with {case.dirt}"
    assert len(undecided) <= share * len(SEEDS), undecided


@pytest.mark.parametrize(
    "seed", [3450, 8985], ids=["a tie in the eighth digit", "a reply at the edge of a domain"]
)
def test_rare_dirt_gets_no_false_verdict(seed):
    case = make_dirty_case(seed)
    result = solve(case.problem, "--method", "splitting", "--max-rounds", 5000)
    assert result["status"] in NO_VERDICT or faults(case, result) == []


def test_the_seeds_cover_every_kind_of_dirt():
    kinds = collections.Counter(kind for seed in SEEDS for kind in make_dirty_case(seed).dirt)
    assert len(kinds) == 7 and min(kinds.values()) >= 30


def test_the_seeds_cover_the_whole_format():
    cases = [case for case in map(make_case, SEEDS) if case.answer["status"] == "optimal"]
    agents = [body for case in cases for body in case.problem["agents"].values()]
    for texts in (
        [body["objective"] for body in agents],
        [text for body in agents for text in body["subject_to"]],
        [text for body in agents for text in body["contributes"].values()],
    ):
        assert set(re.findall(r"(\w+)\(", " ".join(texts))) == set(NUMPY)
        assert re.search(r"\bs0\b", " ".join(texts)), "no shared variable here"
    assert {c["sense"] for case in cases for c in case.problem["coupling"].values()} == set(problems.SENSES)
    assert {case.problem["network"].get("topology", "edges") for case in cases} == set(problems.TOPOLOGIES)
    keys = {key for body in agents for declared in body["variables"].values() for key in declared}
    assert keys == {"size", "lower", "upper", "ball", "simplex", "initial", "player"}
    costs = [case.units.cost for case in cases]
    assert min(costs) < 2e-3 and max(costs) > 5e2
    priced = [case.answer["prices"][name] for case in cases for name in case.answer.get("unique", [])]
    assert sum(np.abs(prices).max() > 0.01 for prices in priced) >= 100


def test_a_wrong_result_is_noticed():
    case = make_case(0, decades=0)
    result = solve(case.problem)
    assert faults(case, {**result, "status": "infeasible"})
    assert faults(case, {**result, "objective": result["objective"] + 0.01})
    assert faults(case, {**result, "prices": {name: np.add(p, 0.1) for name, p in result["prices"].items()}})
    variables = result["agents"]["a1"]["variables"]
    variables["x0"] = np.add(variables["x0"], 0.01)
    assert faults(case, result)
