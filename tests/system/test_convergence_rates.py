"""`subgradient` converges as the paper proves: its saddle-point error falls as 1 / sqrt(t)."""

import sys

import numpy as np
import pytest

from experiment.analysis import error_bound, for_rounds, optimum, trace
from support.programs import ROOT, read_json, run


def test_slope_and_bound_on_the_papers_problem(shared):
    problem = read_json(shared / "cases" / "qos-50.json")
    best = read_json(shared / "cases" / "qos-50.expected.json")["objective"]
    assert optimum(problem) == pytest.approx(best, rel=1e-10)
    traced = trace(problem, *for_rounds(1_000_000))
    errors = traced.error("lagrangian", best)
    assert -0.6 <= traced.slope(errors, 1e4, 1e6) <= -0.4
    bound = error_bound(problem, traced.result["dual_radius"])
    assert np.all(errors * np.sqrt(traced.columns["round"] - 1) <= bound)


@pytest.mark.parametrize("name", ["logistic-10", "game-8", "saddle-6"])
def test_rate_with_shared_variables(shared, name):
    best = read_json(shared / "cases" / f"{name}.expected.json")["objective"]
    traced = trace(shared / "cases" / f"{name}.json", *for_rounds(100_000))
    # An error may pass through zero, so the slope is that of the largest error still to come.
    errors = np.maximum.accumulate(traced.error("lagrangian", best)[::-1])[::-1]
    assert traced.slope(errors, 1e3, 1e5) <= -0.4
    assert traced.result["objective"] == pytest.approx(best, rel=0.05)


def test_the_experiment_writes_its_plots_and_slopes(tmp_path):
    done = run(
        sys.executable, "-m", "experiment", "--rounds", 2000, "-o", tmp_path, cwd=ROOT / "tests", check=True
    )
    assert {path.stem for path in tmp_path.glob("*.png")} == {
        "saddle-point-error",
        "cost-error",
        "constraint",
    }
    rows = [line.split(" | ") for line in done.stdout.splitlines() if line.startswith("| C")]
    assert len(rows) == 6
    assert all(float(row[3]) < 0 for row in rows if "doubling" in row[0])
