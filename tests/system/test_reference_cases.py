"""The reference cases, on real processes with default settings."""

import pytest

from support.programs import check_case, read_json, solve

MOST_ROUNDS = {
    "qos-50": 132,
    "fleet-50": 36,
    "dcopf-73": 400,
    "dcopf-118": 1500,
    "dcopf-300": 5000,
    "dispatch-rts": 3500,
    "logistic-10": 3000,
    "game-8": 3000,
    "saddle-6": 1000,
}
UNCAPPED = ["qos-50-infeasible", "fleet-20-infeasible", "qos-50-trace", "qos-50-switching-trace"]


@pytest.mark.parametrize("name", [*MOST_ROUNDS, *UNCAPPED])
def test_run_solves(shared, name):
    result = solve(shared / "cases" / f"{name}.json", command="run", timeout=400)
    check_case(name, result)
    if name in MOST_ROUNDS:
        assert result["rounds"] <= MOST_ROUNDS[name]


@pytest.mark.parametrize("method", ["splitting", "interior"])
@pytest.mark.parametrize(
    "name", [name for name in [*MOST_ROUNDS, *UNCAPPED[:2]] if name not in ("game-8", "saddle-6")]
)
def test_each_fast_method_solves(shared, name, method):
    check_case(name, solve(shared / "cases" / f"{name}.json", "--method", method))


def test_six_digits_on_the_papers_switching_digraphs(shared):
    network = read_json(shared / "cases" / "qos-50-switching-trace.json")["network"]
    result = solve({**read_json(shared / "cases" / "qos-50.json"), "network": network})
    check_case("qos-50", result)
    assert result["tolerance"] == 1e-6 and result["rounds"] <= 3000


def test_a_game_on_a_directed_ring(shared):
    result = solve(
        {**read_json(shared / "cases" / "game-8.json"), "network": {"topology": "ring", "directed": True}}
    )
    check_case("game-8", result)
    assert result["tolerance"] == 1e-6 and result["rounds"] <= 6000
