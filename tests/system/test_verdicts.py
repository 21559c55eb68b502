"""Each verdict on dirty data: the true one or none, with the shortfall where couplings cannot be met."""

import copy

import numpy as np
import pytest

from crosscheck.cases import NO_VERDICT
from support.programs import ROOT, SHARED, check_case, read_json, saddlenet, solve, write_json

NOISE = 0.1 + 0.2 - 0.3


def names_in(folder):
    found = [path.name.removesuffix(".expected.json") for path in (SHARED / folder).glob("*.expected.json")]
    return sorted(found) or ["absent"]


@pytest.mark.parametrize("name", [name for name in names_in("hard") if not name.startswith("directed")])
@pytest.mark.parametrize("flags", [(), ("--method", "splitting")], ids=["auto", "splitting"])
def test_hard_problem(shared, name, flags):
    check_case(name, solve(shared / "hard" / f"{name}.json", "--max-rounds", 5000, *flags), "hard")


@pytest.mark.parametrize("name", [name for name in names_in("hard") if name.startswith("directed")])
@pytest.mark.parametrize("method", ["auto", "subgradient"])
def test_hard_problem_on_a_digraph(shared, name, method):
    result = solve(shared / "hard" / f"{name}.json", "--max-rounds", 100_000, "--method", method)
    # The paper's own rates overflow on data far from 1, and the run then fails with advice.
    diverged = any(words in result.get("message", "") for words in ("no longer finite", "steps overshoot"))
    if result["status"] not in NO_VERDICT and not diverged:
        check_case(name, result, "hard", tolerance=2 * result["tolerance"])


@pytest.mark.parametrize("name", names_in("sets"))
def test_public_problem(shared, name):
    check_case(name, solve(shared / "sets" / f"{name}.json"), "sets")


def agents(*bodies, **rest):
    return {"version": 1, "agents": {f"a{k}": body for k, body in enumerate(bodies)}, **rest}


def lone(variables, objective, *constraints):
    return agents({"variables": variables, "objective": objective, "subject_to": list(constraints)})


def supplier(objective, contribution="x", **bounds):
    return {"variables": {"x": bounds}, "objective": objective, "contributes": {"row": contribution}}


def row(sense, rhs):
    return {"row": {"sense": sense, "rhs": rhs}}


def fit(times, readings):
    """Each agent holds one reading of a line."""
    bodies = [{"objective": f"square(w[0] + w[1] * {t} - {y})"} for t, y in zip(times, readings, strict=True)]
    return agents(*bodies, shared={"w": {"size": 2}})


PAIR = {"x": {"size": 2, "lower": 0}}
OPTIMAL = {
    "noise for a right side": (lone(PAIR, "-x[0]", f"x[0] - 3 * x[1] == {NOISE}", "sum(x) <= 80"), -60),
    "noise for a bound": (lone({"x": {"lower": NOISE}}, "square(x - 700) + 1"), 1),
    "noise for a coefficient": (lone(PAIR, "-sum(x)", f"x[0] + {NOISE} * x[1] <= 5", "x[1] <= 2"), -7),
    "a row of nothing but noise": (lone({"x": {"upper": 5}}, "-x", f"{NOISE} * x <= 0"), -5),
    "a contribution of nothing but noise": (
        agents(
            supplier("-x", f"{NOISE} * x", upper=5), supplier("x", "0 * x", lower=1), coupling=row("==", 0)
        ),
        -4,
    ),
    "a bound that means none": (lone({"x": {"lower": -1e30, "upper": 1e30}}, "abs(x - 2) + x / 2"), 1),
    "an answer far away": (lone(PAIR, "-x[0]", "1e-9 * x[0] + x[1] <= 1000"), -1e12),
    "repeated and empty rows": (lone(PAIR, "[1, 2] @ x", "sum(x) == 4", "2 * sum(x) == 8", "0 * x <= 0"), 4),
    "timestamps": (fit([1.7e9, 1.7e9 + 60, 1.7e9 + 120], [1, 4, 4]), 1.5),
    "a timestamp to agree on": (
        agents({"objective": "square(w - 1.7e9)"}, {"subject_to": ["w >= 1700000030"]}, shared={"w": {}}),
        900,
    ),
    "a near tie over a long way": (
        agents(
            supplier("x", lower=-1e7, upper=1e7),
            supplier("1.000001 * x", lower=-1e7, upper=1e7),
            coupling=row("==", 0),
        ),
        -10,
    ),
    "a near tie behind larger costs": (
        agents(
            *(
                {
                    "variables": {"x": {"lower": -1e7, "upper": 1e7}, "y": {"lower": 1}},
                    "objective": f"{price} * x + 4000 * y",
                    "contributes": {"row": "x"},
                }
                for price in (2, 2.00000002)
            ),
            coupling=row("==", 10),
        ),
        8019.8,
    ),
    "a large fixed load": (
        agents(supplier("square(x)", "x + 1e6"), supplier("square(x)"), coupling=row("==", 1e6 + 2)),
        2,
    ),
    "a sign that follows from a bound": (lone({"x": {"upper": 9.99}}, "(10 - x) ** -1 - x"), -8),
    "a sign that follows from two": (
        lone({"x": {"size": 2, "lower": 1, "upper": 2}}, "square(exp(x[0]) + 2 * x[1] - 2)"),
        np.exp(2),
    ),
}


@pytest.mark.parametrize("name", OPTIMAL)
def test_dirty_data_gets_the_true_optimum(name):
    problem, objective = OPTIMAL[name]
    result = solve(problem)
    assert result["status"] == "optimal"
    assert result["objective"] == pytest.approx(objective, rel=1e-5)


def test_a_negative_power_keeps_its_base_positive():
    # Just beyond 10 the power is hugely negative.
    result = solve(lone({"x": {"upper": 10.01}}, "(10 - x) ** -1 - x"))
    assert result["status"] == "optimal" and result["objective"] == pytest.approx(-8, rel=1e-6)


def apart(origin):
    """Two want to be at the origin, and must be 60 apart."""
    wish = {"objective": f"square(x - {origin})", "lower": origin - 100, "upper": origin + 100}
    return agents(supplier(**wish), supplier(contribution="-x", **wish), coupling=row(">=", 60))


def beside_no_limit(limit):
    both = supplier("square(x - 3)", "[x, x]", lower=1, upper=5)
    return agents(both, both, coupling=row("<=", [1e20, limit]))


@pytest.mark.parametrize("method", ["splitting", "subgradient", "dual_decomposition"])
@pytest.mark.parametrize(
    ("problem", "objective"), [(apart(1e4), 1800), (apart(1.7e9), 1800), (beside_no_limit(3), 4.5)]
)
def test_large_numbers_hide_no_violation(problem, objective, method):
    result = solve(problem, "--method", method, "--max-rounds", 50_000)
    if method == "splitting" or result["status"] not in NO_VERDICT:
        assert result["status"] == "optimal"
        assert result["objective"] == pytest.approx(objective, rel=1e-5 if method == "splitting" else 0.05)


@pytest.mark.parametrize(
    "problem",
    [
        beside_no_limit(1.5),
        {**apart(1.7e9), "coupling": row(">=", 230)},
        agents({"subject_to": ["w >= 1700000030"]}, {"subject_to": ["w <= 1700000000"]}, shared={"w": {}}),
    ],
)
def test_large_numbers_hide_no_contradiction(problem):
    assert solve(problem)["status"] == "infeasible"


def with_a_ray(demand):
    """One agent's cost has no floor, and the two can supply 2 at most."""
    free = {**supplier("-y", upper=1), "variables": {"x": {"upper": 1}, "y": {}}}
    return agents(free, supplier("x", lower=0, upper=1), coupling=row(">=", demand))


@pytest.mark.parametrize("method", ["splitting", "dual_decomposition"])
@pytest.mark.parametrize(("demand", "status"), [(1, "unbounded"), (3, "infeasible")])
def test_unbounded_needs_a_feasible_point(demand, status, method):
    assert solve(with_a_ray(demand), "--method", method)["status"] == status


@pytest.mark.parametrize("command", ["simulate", "run"])
def test_no_verdict_is_inaccurate_with_advice(command, tmp_path):
    path = write_json(tmp_path / "problem.json", lone({"x": {"lower": 800}}, "exp(x)"))
    done = saddlenet(command, path, "-o", tmp_path / "result.json")
    result = read_json(tmp_path / "result.json")
    assert (done.returncode, result["status"]) == (4, "inaccurate")
    assert "choose units" in result["message"] and "choose units" in done.stderr


@pytest.mark.parametrize("command", ["simulate", "run"])
def test_the_shortfall_is_the_least_move_of_each_row(command):
    body = {
        "variables": {"x": {"size": 2, "lower": 1, "upper": 2}, "y": {"lower": 0, "upper": 1}},
        "objective": "sum(x) + y",
        "contributes": {"most": "x", "least": "y", "exact": "2 * y", "loose": "y"},
    }
    coupling = {
        "most": {"size": 2, "sense": "<=", "rhs": [2.5, 4]},
        "least": {"sense": ">=", "rhs": 3.25},
        "exact": {"sense": "==", "rhs": 7},
        "loose": {"sense": "<=", "rhs": 9},
    }
    result = solve(agents(body, body, body, coupling=coupling), command=command)
    assert result["status"] == "infeasible"
    for name, move in {"most": [0.5, 0], "least": -0.25, "exact": -1, "loose": 0}.items():
        assert result["shortfall"][name] == pytest.approx(move, abs=1e-5)
        assert (f"'{name}'" in result["message"]) == (name != "loose")


def test_a_grid_with_tight_angles_is_proved_infeasible_and_its_shortfall_mends_it(shared, tmp_path):
    lines = (shared / "grids" / "pglib_opf_case118_ieee.m").read_text()
    case = tmp_path / "tight.m"
    case.write_text(lines.replace("-30.0\t 30.0;", "-10.4\t 10.4;"))
    flags = ("--regions", 8, "--dc-model", "pglib", "-o", tmp_path / "grid.json")
    saddlenet("import", "matpower", case, *flags, check=True)
    problem = read_json(tmp_path / "grid.json")
    result = solve(problem, "--max-rounds", 5000)
    assert result["status"] == "infeasible"
    for share, status in ((0.9, "infeasible"), (1, "optimal")):
        moved = copy.deepcopy(problem)
        for name, coupling in moved["coupling"].items():
            coupling["rhs"] = (coupling.get("rhs", 0) + share * np.array(result["shortfall"][name])).tolist()
        assert solve(moved, "--max-rounds", 5000)["status"] == status


def test_a_result_with_no_verdict_starts_the_next_run(tmp_path):
    example = ROOT / "examples" / "dispatch.json"
    earlier = write_json(tmp_path / "earlier.json", {**solve(example), "status": "inaccurate"})
    assert solve(example, "--warm-start", earlier)["rounds"] < solve(example)["rounds"]


ROTATED_CONES = [
    "SOC(y + t, hstack([y - t, 2 * x]))",
    "norm2(hstack([y - t, 2 * x])) <= y + t",
    "SOC(y + t, hstack([0.6 * (y - t) + 1.6 * x, 0.8 * (y - t) - 1.2 * x]))",
]


@pytest.mark.parametrize("cone", ROTATED_CONES, ids=["cone", "norm", "turned"])
@pytest.mark.parametrize("method", ["splitting", "interior"])
@pytest.mark.parametrize("size", [1e3, 1e6, 1e7, 1e9])
def test_a_far_point_on_a_rotated_cone_gets_no_false_verdict(cone, method, size):
    """Each cone says x^2 <= y t, with digits of y that are lost beside those of t."""
    parabola = {"variables": {"x": {}, "y": {"upper": 1}, "t": {}}, "subject_to": [cone]}
    pushed = {**parabola, "objective": f"t / {size**2}", "contributes": {"row": "x"}}
    pulled = {**parabola, "objective": "-x", "contributes": {"row": "t"}}
    for problem, best in (
        (agents(pushed, pushed, coupling=row(">=", 2 * size)), 2),
        (agents(pulled, supplier(f"x / {size}", "-x"), coupling=row("<=", 0)), -size / 4),
    ):
        result = solve(problem, "--method", method, "--max-rounds", 600)
        if size == 1e3 or result["status"] not in NO_VERDICT:
            assert (result["status"], result["objective"]) == ("optimal", pytest.approx(best, rel=2e-6))


@pytest.mark.parametrize("cone", ROTATED_CONES[:2], ids=["cone", "norm"])
def test_a_rotated_cone_still_gets_its_true_verdicts(cone):
    parabola = {"variables": {"x": {}, "y": {"upper": 1}, "t": {}}, "subject_to": [cone]}
    along_axis = {**parabola, "objective": "-t", "contributes": {"row": "x"}}
    assert solve(agents(along_axis, along_axis, coupling=row("<=", 1)))["status"] == "unbounded"
    below = {**parabola, "contributes": {"row": "t - x"}}
    assert solve(agents(below, below, coupling=row("<=", -1)))["status"] == "infeasible"
