"""Seeded random problems agree with CVXPY. `./dev crosscheck SEED --dump` prints a seed's problem."""

import collections
import re

import numpy as np
import pytest

from crosscheck import problems
from crosscheck.cases import (
    FAMILIES,
    NO_VERDICT,
    faults,
    has_max_variables,
    make_case,
    make_dirty_case,
    posed,
)
from crosscheck.language import CONE_SIDES, NEAR_DOMAINS, NUMPY
from crosscheck.through_python import solve_through_python
from support.programs import solve

SEEDS = range(230)
WIDE_SEEDS = range(115)
ONLY_IN_CONES = {"array", "bmat", "ones", "zeros"}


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


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "seed",
    # Only `splitting` takes a saddle problem, and with semidefinite cones that may need a minute.
    [
        pytest.param(seed, marks=[pytest.mark.soak] * (FAMILIES[seed % len(FAMILIES)] == "saddle"))
        for seed in WIDE_SEEDS
    ],
)
def test_random_problem_in_the_wider_language(seed):
    case = make_case(seed, wide=True)
    for method in fast_methods(case):
        assert faults(case, solve(posed(case, seed, method, one_way=False))) == [], method
    if not has_max_variables(case.problem):
        assert faults(case, solve_through_python(case.problem), NEAR_DOMAINS) == []


@pytest.mark.soak
@pytest.mark.parametrize("seed", range(SEEDS.stop, 2000))
def test_more_random_problems(seed):
    test_random_problem(seed)


@pytest.mark.parametrize(
    ("method", "most_rounds", "share"),
    [("splitting", 2000, 0.05), ("interior", 50_000, 0.1), ("auto", 10_000, 0.05)],
)
def test_dirty_problems_get_no_false_verdict_and_most_get_one(method, most_rounds, share):
    undecided = []
    seeds = SEEDS[::2] if method == "auto" else SEEDS
    for seed in seeds:
        case = make_dirty_case(seed)
        if method not in [*fast_methods(case), "auto"]:
            continue
        result = solve(case.problem, "--method", method, "--max-rounds", most_rounds, "--time-limit", 10)
        if result["status"] in NO_VERDICT:
            undecided.append(seed)
        else:
            assert faults(case, result) == [], f"seed {seed}, with {case.dirt}"
    assert len(undecided) <= share * len(seeds), undecided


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
    wide = [make_case(seed, wide=True) for seed in WIDE_SEEDS]
    wide = [
        case for case in wide if case.answer["status"] == "optimal" and not has_max_variables(case.problem)
    ]
    agents = [body for case in cases + wide for body in case.problem["agents"].values()]
    for texts, more in (
        ([body["objective"] for body in agents], set()),
        ([text for body in agents for text in body["subject_to"]], {*CONE_SIDES, *ONLY_IN_CONES}),
        ([text for body in agents for text in body["contributes"].values()], set()),
    ):
        assert set(re.findall(r"(\w+)\(", " ".join(texts))) == set(NUMPY) - ONLY_IN_CONES | more
        assert re.search(r"\bs0\b", " ".join(texts)), "no shared variable here"
    assert {c["sense"] for case in cases for c in case.problem["coupling"].values()} == set(problems.SENSES)
    assert {case.problem["network"].get("topology", "edges") for case in cases} == set(problems.TOPOLOGIES)
    keys = {key for body in agents for declared in body["variables"].values() for key in declared}
    assert keys == {"size", "lower", "upper", "ball", "simplex", "initial", "player", "psd", "symmetric"}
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
