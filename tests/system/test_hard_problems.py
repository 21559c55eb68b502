"""Problems whose answers are known in closed form, and on which a solver could be wrong and say `optimal`."""

import pytest

from support.programs import ROOT, solve


def sharing(model, sense, rhs, count=5, **rest):
    """Agent number k has the datum a = k, and contributes to one row."""
    return {
        "version": 1,
        "coupling": {"row": {"sense": sense, "rhs": rhs}},
        "models": {"m": {"contributes": {"row": "x"}, **model}},
        "agents": {f"a{k}": {"model": "m", "data": {"a": k}} for k in range(1, count + 1)},
        **rest,
    }


def boxed(lower, upper, objective):
    return {"variables": {"x": {"lower": lower, "upper": upper}}, "objective": objective}


FREE = {"x": {}}
OPTIMAL = {
    "no room to spare": (sharing(boxed(0, 1, "a * x"), ">=", 5), 15),
    "tiny units": (sharing(boxed(0, 1e-6, "1e-9 * a * x"), ">=", 2.5e-6), 4.5e-15),
    "huge units": (sharing(boxed(0, 1e7, "1e5 * a * x"), ">=", 2.5e7), 4.5e12),
    "far from zero": (
        sharing({**boxed(1e6, 1e6 + 1, "a * (x - 1e6)"), "contributes": {"row": "x - 1e6"}}, ">=", 2.5),
        4.5,
    ),
    "loose bounds": (sharing(boxed(-1e9, 1e9, "square(x - a)"), "==", 10), 5),
    "a steep penalty": (
        sharing(
            {
                "variables": {"x": {"lower": 0, "upper": 1}, "unserved": {"lower": 0}},
                "objective": "0.01 * a * x + 1e7 * unserved",
                "contributes": {"row": "x + unserved"},
            },
            "==",
            2.5,
        ),
        0.045,
    ),
    "no cost": (sharing(boxed(0, "a", "0"), "==", 14), 0),
    "one agent": (sharing(boxed(0, 9, "square(x)"), ">=", 3, count=1), 9),
}


FAST_METHODS = pytest.mark.parametrize("method", ["splitting", "interior"])


@FAST_METHODS
@pytest.mark.parametrize("name", OPTIMAL)
def test_six_digits(name, method):
    problem, objective = OPTIMAL[name]
    result = solve(problem, "--method", method)
    assert result["status"] == "optimal"
    assert result["objective"] == pytest.approx(objective, rel=1e-5, abs=0)


@pytest.mark.parametrize(
    ("problem", "status"),
    [
        (sharing(boxed(0, 1, "a * x"), ">=", 5.0005), "infeasible"),
        (sharing({"variables": FREE, "objective": "-log(x)"}, "<=", -1), "infeasible"),
        (sharing({"variables": FREE, "objective": "(1 + a / 1e4) * x"}, "==", 1), "unbounded"),
        (
            sharing(
                {"variables": {"x": {}, "y": {"size": 2}}, "objective": "square(y[0] - y[1]) - y[0]"}, "==", 1
            ),
            "unbounded",
        ),
        (sharing(boxed(800, 900, "exp(x)"), ">=", 0), "inaccurate"),
    ],
)
@FAST_METHODS
def test_no_solution(problem, status, method):
    assert solve(problem, "--method", method)["status"] == status


@pytest.mark.parametrize("unit", [1e-3, 1, 1e3])
def test_auto_reaches_its_tolerance_on_a_digraph_in_any_units(unit):
    ring = {"directed": True, "edges": [[f"a{k}", f"a{k % 5 + 1}"] for k in range(1, 6)]}
    model = boxed(0, 9 * unit, f"100 * square(x / {unit} - a)")
    result = solve(sharing(model, "<=", 12.5 * unit, network=ring))
    assert (result["status"], result["method"], result["tolerance"]) == ("optimal", "splitting", 1e-6)
    assert result["objective"] == pytest.approx(125, rel=1e-5)
    assert result["prices"]["row"] == pytest.approx(100 / unit, rel=1e-4)


@pytest.mark.parametrize("name", ["dispatch", "fleet", "learning", "game", "robust"])
def test_rounds_far_past_convergence_do_no_harm(name):
    result = solve(ROOT / "examples" / f"{name}.json", "--tolerance", 0, "--max-rounds", 8000)
    assert max(result["residuals"].values()) < 1e-8
