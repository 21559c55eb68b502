"""`subgradient` converges as the paper proves: its saddle-point error falls as 1 / sqrt(t)."""

import re
import sys

import pytest

from experiment.analysis import error_bound, optimum, trace
from support.programs import ROOT, for_rounds, read_json, run


def case(shared, name):
    path = shared / "cases" / f"{name}.json"
    return path, read_json(path.with_suffix(".expected.json"))["objective"]


def test_slope_and_bound_on_the_papers_problem(shared):
    path, best = case(shared, "qos-50")
    assert optimum(read_json(path)) == pytest.approx(best, rel=1e-10)
    traced = trace(path, *for_rounds(1_000_000), "--threads", 1)
    errors = traced.error("lagrangian", best)
    slope, bound = traced.slope(errors, 1e4, 1e6), error_bound(path, traced.result["dual_radius"])
    print(f"slope {slope:.2f}, error {errors[-1]:.1e}, {traced.error_constant(best):.3g} against {bound:.3g}")
    assert -0.6 <= slope <= -0.4
    assert traced.error_constant(best) <= bound


def last_decade(path, best, rounds, *flags):
    """The slope of the saddle-point error over the last nine tenths of a run, and the run's result."""
    traced = trace(path, *for_rounds(rounds), "--threads", 1, *flags)
    errors = traced.error("lagrangian", best)
    slope = traced.slope(errors, rounds / 10, rounds)
    print(f"{path.stem}: slope {slope:.2f}, error {errors[-1]:.1e}")
    return slope, traced.result


@pytest.mark.parametrize(
    ("name", "rounds", "rate"),
    [
        ("game-8", 1_000_000, "doubling"),
        ("saddle-6", 1_000_000, "doubling"),
        ("logistic-10", 30_000, "doubling:0.03"),
    ],
)
def test_rate_and_answer_with_shared_variables(shared, name, rounds, rate):
    path, best = case(shared, name)
    slope, result = last_decade(path, best, rounds, "--learning-rate", rate)
    assert slope <= -0.4
    assert result["objective"] == pytest.approx(best, rel=0.05)


def test_the_rate_holds_with_steps_far_too_large_for_the_units(shared):
    slope, _ = last_decade(*case(shared, "logistic-10"), 20_000)
    assert slope <= -0.4


def test_the_experiment_writes_its_plots_and_slopes(tmp_path):
    page = tmp_path / "paper.md"
    page.write_text((ROOT / "docs" / "paper.md").read_text())
    flags = ("--rounds", 5000, "--seed", 1, "-o", tmp_path / "out", "--write", page)
    run(sys.executable, "-m", "experiment", *flags, cwd=ROOT / "tests", check=True)
    text = page.read_text()
    plots = re.findall(r"\]\((images/\S+)\)", text)
    assert len(plots) == 3 and all((tmp_path / plot).read_bytes().startswith(b"\x89PNG") for plot in plots)

    cells = [line.strip("| ").split(" | ") for line in text.splitlines()]
    saddle_errors = {row[0]: float(row[2]) for row in cells if row[1:2] == ["5,000"]}
    assert len(saddle_errors) == 6
    # A constant rate leaves an error in proportion to itself, and the doubling trick gets below both.
    for method in ("C-SP-SG", "CoBa-DD"):
        rising = [saddle_errors[f"{method}, {rate}"] for rate in ("doubling trick", "rate 0.05", "rate 0.2")]
        assert rising == sorted(rising)
    assert next(float(row[4]) for row in cells if row[0] == "`splitting`") < 1e-5
