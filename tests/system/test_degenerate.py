"""Problems at the edge of what is well posed: `./dev crosscheck SEED --degenerate --dump` prints one."""

import numpy as np
import pytest

from crosscheck.cases import NO_VERDICT, degenerate_kind, faults, make_degenerate_case
from crosscheck.degenerate import KINDS
from support.programs import check_case, read_json, solve

SEEDS = range(72)
FAST_METHODS = pytest.mark.parametrize("method", ["splitting", "interior"])
ALWAYS_DECIDED = ("rounded_shares", "tiny_logarithms", "steep_powers")


@FAST_METHODS
@pytest.mark.parametrize("kind", KINDS)
def test_no_verdict_is_false(kind, method):
    seeds = [seed for seed in SEEDS if degenerate_kind(seed) == kind]
    undecided = []
    for seed in seeds:
        case = make_degenerate_case(seed)
        rounds = 20_000 if kind in ALWAYS_DECIDED or method == "interior" else 150
        result = solve(case.problem, "--method", method, "--max-rounds", rounds)
        if result["status"] in NO_VERDICT:
            undecided.append(seed)
        else:
            assert faults(case, result) == [], f"seed {seed} {case.dirt}"
    assert len(undecided) <= (0 if kind in ALWAYS_DECIDED else len(seeds) - 1), undecided


@FAST_METHODS
@pytest.mark.parametrize(
    "name", ["no-labour", "roads-fifth-power", "rounded-shares-lp", "sdp-no-interior", "shared-unattained"]
)
def test_reference_case(shared, name, method):
    result = solve(shared / "harder" / f"{name}.json", "--method", method)
    assert result["status"] == read_json(shared / "harder" / f"{name}.expected.json")["status"]
    check_case(name, result, "harder")


def thirds(third, coupled):
    """Three parts of at most a third must make a whole."""
    body = {"variables": {"x": {"size": 3, "lower": 0, "upper": third}}, "objective": "[1, 2, 3] @ x"}
    if not coupled:
        return {"agents": {"a": {**body, "subject_to": ["sum(x) == 1"]}}}
    both = {**body, "contributes": {"whole": "sum(x)"}}
    return {"coupling": {"whole": {"sense": ">=", "rhs": 2}}, "agents": {"a": both, "b": both}}


@FAST_METHODS
@pytest.mark.parametrize("coupled", [False, True])
def test_only_a_disagreement_within_the_tolerance_is_forgiven(coupled, method):
    result = solve(thirds(0.333333333, coupled), "--method", method)
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(2 + 2 * coupled, rel=1e-6))
    assert solve(thirds(0.3333, coupled), "--method", method)["status"] == "infeasible"


@FAST_METHODS
def test_a_contradiction_in_tiny_units_is_no_rounding(method):
    body = {"variables": {"x": {"size": 2, "upper": 1e-8}}, "subject_to": ["sum(x) >= 3e-8"]}
    assert solve({"agents": {"a": body}}, "--method", method)["status"] == "infeasible"


def mill_and_town(objective, *constraints):
    """Nobody may work in the first hour."""
    labour = {"size": 2, "lower": 0}
    mill = {
        "variables": {"labour": labour, "capital": {"lower": 0, "upper": 4}, "output": {}},
        "objective": objective,
        "subject_to": list(constraints),
        "contributes": {"hours": "labour"},
    }
    town = {"variables": {"labour": labour}, "contributes": {"hours": "labour"}}
    return {"coupling": {"hours": {"sense": "<=", "rhs": [0, 9]}}, "agents": {"mill": mill, "town": town}}


@pytest.mark.parametrize("command", ["simulate", "run"])
def test_a_coupling_that_leaves_a_cone_no_room_is_met_exactly(command):
    made = "output <= geo_mean([labour[0], capital]) + geo_mean([labour[1], capital])"
    result = solve(mill_and_town("-output", made), command=command)
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(-6, rel=1e-6))
    assert result["agents"]["mill"]["variables"]["labour"][0] == 0
    result = solve(mill_and_town("0", "geo_mean([labour[0], capital]) >= 1"), command=command)
    assert result["status"] == "infeasible" and "leave 'labour' no room" in result["message"]


def test_a_full_row_keeps_its_price_where_no_cone_loses_its_room():
    result = solve(mill_and_town("-3 * sum(log(1 + labour)) - sqrt(capital)"))
    assert result["status"] == "optimal"
    assert np.greater_equal(result["prices"]["hours"], [3 - 1e-4, 0.3 - 1e-4]).all()
