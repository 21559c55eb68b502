"""The reference cases, on real processes with default settings."""

import pytest

from support.programs import check_case, solve

MOST_ROUNDS = {
    "qos-50": 400,
    "fleet-50": 300,
    "dcopf-73": 400,
    "dcopf-118": 1500,
    "dcopf-300": 5000,
    "dispatch-rts": 3500,
    "logistic-10": 1000,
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
