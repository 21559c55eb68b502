"""Functions mean on matrices what the real CVXPY and numpy mean, and the keys that came with them work."""

import cvxpy as cp
import numpy as np
import pytest

from crosscheck.language import NUMPY
from support.programs import for_rounds, read_json, saddlenet, solve, write_json

POINT = {
    "A": np.array([[0.5, -1.5, 2.0], [1.25, 0.75, -0.25]]),
    "Q": np.array([[0.5, 1.5, 2.0], [1.25, 0.75, 0.25]]),
    "S": np.array([[2.0, 0.5, -0.25], [0.5, 1.5, 0.125], [-0.25, 0.125, 1.0]]),
    "C": np.array([[0.5], [-2.0]]),
    "v": np.array([0.5, 2.0, 1.25]),
    "t": np.array(1.5),
}
ENTRYWISE = "abs square pos neg exp logistic huber"
POSITIVE = "log log1p sqrt entr inv_pos"
ALONG = "sum mean sum_squares norm norm1 norm2 norm_inf pnorm max min log_sum_exp cumsum diff"
CVXPY_TEXTS = [
    *(f"cp.{name}(A)" for name in f"{ENTRYWISE} {ALONG} sigma_max normNuc vec".split()),
    *(f"cp.{name}(Q)" for name in f"{POSITIVE} geo_mean".split()),
    *(f"cp.{name}(A, axis={axis})" for name in ALONG.split() for axis in (0, 1)),
    *(f"cp.{name}(A, axis=1, keepdims=True)" for name in ("sum", "mean", "max", "norm", "log_sum_exp")),
    *(f"cp.{name}(S)" for name in ("trace", "diag", "lambda_max", "lambda_min", "log_det")),
    *(f"cp.norm({x}, {p})" for x in "AC" for p in ("1", "2", "'fro'", "'nuc'", "'inf'", "np.inf")),
    *(f"cp.norm(v, {p})" for p in ("1", "2.5", "0.5", "-1", "'fro'", "'inf'")),
    *(f"cp.power(Q, {p})" for p in (-2, -0.5, 0, 0.25, 1, 1.5, 3, 4)),
    *(f"cp.{name}(Q, Q[::-1])" for name in ("rel_entr", "kl_div", "maximum", "minimum")),
    "cp.multiply(A, np.arange(3))",
    *(f"cp.{name}([A, Q])" for name in ("hstack", "vstack")),
    *(f"cp.reshape(A, {shape})" for shape in ("(3, 2)", "6", "(-1, 1)", "(3, 2), order='C'", "(3, 2), 'F'")),
    *("cp.pnorm(A, 3)", "cp.norm(A, 'inf', axis=1)", "cp.diff(A, 2, 1)"),
    *("cp.sum_largest(A, 4)", "cp.sum_largest(A, 2, axis=1)", "cp.sum_largest(v, 1.5)", "cp.sum(A, None)"),
    *("cp.quad_over_lin(A, t)", "cp.quad_over_lin(A, 2)", "cp.quad_over_lin(A, t, axis=0)"),
    *("cp.geo_mean(v, [1, 0, 3])", "cp.geo_mean(Q, axis=0)", "cp.quad_form(v, np.eye(3))", "cp.vec(A, 'C')"),
    *("cp.diag(v)", "cp.diag(v, -1)", "cp.diag(S, k=1)", "cp.diag(C)"),
    *("cp.vstack([v, A])", "cp.vstack([t, 2])"),
    *("cp.bmat([[A, C], [S, np.ones((3, 1))]])", "np.eye(2) @ A @ np.diag([1, 2, 3])", "np.pi * A.T"),
]  # fmt: skip
NUMPY_TEXTS = [
    *(
        f"np.{name}(A{axis})"
        for name in ("sum", "mean", "max", "min", "cumsum", "diff")
        for axis in ("", ", axis=0", ", axis=-1")
    ),
    *("np.reshape(A, (3, 2))", "np.reshape(A, -1, order='F')", "np.diag(A)", "np.diag(C)", "np.trace(S)"),
    *("np.power(A, 6)", "np.hstack(A)", "np.vstack([v, v])"),
    *("np.zeros((2, 1)) + np.arange(1, 7, 2)", "len(A) + len(v)"),
]  # fmt: skip
NORMS = ["np.linalg.norm(A)", "np.linalg.norm(A, ord=2)", "np.linalg.norm(A, 3, axis=1)"]


def values_of(texts, as_variables):
    """One averaged round returns the starting point, and the named expressions there."""
    body = {"define": {f"e{k}": text for k, text in enumerate(texts)}}
    if as_variables:
        body["variables"] = {
            name: {"initial": value.tolist(), **({"size": value.shape} if value.ndim else {})}
            for name, value in POINT.items()
        }
    else:
        body["data"] = {name: value.tolist() for name, value in POINT.items()}
    found = solve({"agents": {"a": body}}, *for_rounds(1))["agents"]["a"]["expressions"]
    return [np.array(found[name]) for name in body["define"]]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("as_variables", [False, True])
def test_functions_have_the_meaning_of_their_prefix(as_variables):
    variables = {name: cp.Variable(value.shape, value=value) for name, value in POINT.items()}
    expected = {text: eval(text, {"cp": cp, "np": np, **variables}).value for text in CVXPY_TEXTS}
    expected |= {text: eval(text, {"np": np, **POINT}) for text in NUMPY_TEXTS + NORMS}
    # With no prefix, numpy's meaning holds where it has the function, and otherwise CVXPY's.
    expected |= {text.replace("np.", ""): expected[text] for text in NUMPY_TEXTS}
    expected |= {
        text[3:]: expected[text]
        for text in CVXPY_TEXTS
        if not hasattr(np, text[3 : text.find("(")]) and text[:2] == "cp"
    }
    for (text, value), found in zip(expected.items(), values_of(expected, as_variables), strict=True):
        assert found.shape == np.shape(value), text
        assert found == pytest.approx(value, rel=1e-12, abs=1e-12), text


def test_those_texts_hold_every_function(tmp_path):
    problem = {"agents": {"a": {"objective": "zzzzzzzz(1)"}}}
    listed = saddlenet("check", write_json(tmp_path / "p.json", problem)).stderr.split("functions are ")[1]
    known = set(listed.splitlines()[0].split(", ")) - {"SOC", "ExpCone", "PowCone3D", "PSD"}
    assert known == set(NUMPY)
    assert {name for name in known if f"{name}(" not in " ".join(CVXPY_TEXTS + NUMPY_TEXTS)} == {"array"}


def alone(variables, objective, *constraints, **more):
    body = {"variables": variables, "objective": objective, "subject_to": constraints, **more}
    return {"agents": {"a": body}}


def test_norm2_of_a_matrix_is_its_largest_singular_value():
    result = solve(alone({"X": {"size": [2, 2]}}, "norm2(X)", "diag(X) == [3, 4]"))
    assert result["objective"] == pytest.approx(4, rel=1e-6)


def test_lambda_max_makes_its_matrix_symmetric_as_cvxpy_does():
    result = solve(alone({"X": {"size": [2, 2]}}, "lambda_max(X)", "diag(X) == 1", "X[0, 1] == 2"))
    assert result["objective"] == pytest.approx(3, rel=1e-6)
    assert result["agents"]["a"]["variables"]["X"] == pytest.approx(np.array([[1, 2], [2, 1]]), abs=1e-6)


@pytest.mark.parametrize(
    ("power", "best"), [("x ** 3", 0), ("x ** 6", -1), ("cp.power(x, 6)", 0), ("cp.power(x, 4)", -1)]
)
def test_where_a_power_allows_a_negative_base(power, best):
    slope = 4 if "4" in power else 6
    result = solve(alone({"x": {}}, f"{power} + {slope} * x"))
    assert result["agents"]["a"]["variables"]["x"] == pytest.approx(best, abs=1e-4)


def test_a_named_expression_that_is_only_reported_restricts_nothing():
    define = {"twice": "2 * once", "once": "x + 1", "decibels": "log(x)"}
    part = solve(alone({"x": {}}, "square(twice + 4)", define=define))["agents"]["a"]
    assert part["expressions"] == pytest.approx({"once": -2, "twice": -4})


def utilities():
    model = {
        "variables": {"x": {"size": [2, 2], "lower": 0}},
        "objective": "sum(w * log(x))",
        "contributes": {"c": "x"},
    }
    agents = {name: {"model": "m", "data": {"w": weight}} for name, weight in (("a", 1), ("b", 3))}
    coupling = {"c": {"sense": "<=", "rhs": [[1, 2], [4, 8]]}}
    return {"sense": "maximize", "coupling": coupling, "models": {"m": model}, "agents": agents}


@pytest.mark.parametrize("command", ["simulate", "run"])
def test_a_maximised_problem_with_a_matrix_of_rows(command, tmp_path):
    supply = np.array([[1, 2], [4, 8]])
    result = solve(utilities(), "--trace", tmp_path / "trace.csv", command=command)
    parts = [np.log(supply / 4).sum(), 3 * np.log(3 * supply / 4).sum()]
    assert [agent["objective"] for agent in result["agents"].values()] == pytest.approx(parts, abs=1e-4)
    assert result["objective"] == pytest.approx(sum(parts), rel=1e-6)
    assert result["prices"]["c"] == pytest.approx(4 / supply, rel=1e-4)
    assert np.genfromtxt(tmp_path / "trace.csv", delimiter=",", names=True)["objective"][-1] == pytest.approx(
        sum(parts), rel=1e-5
    )


def test_matrices_and_named_expressions_survive_every_way_through_a_file(tmp_path):
    problem = utilities()
    problem["shared"] = {"D": {"size": [2, 2], "psd": True, "upper": 3}}
    problem["models"]["m"] |= {
        "define": {"half": "x / 2"},
        "objective": "sum(w * log(half)) + log_det(D) + D[0, 1]",
    }
    path, first = write_json(tmp_path / "p.json", problem), tmp_path / "first.json"
    saddlenet("run", path, "-o", first, "--method", "splitting", "--csv", tmp_path, check=True)
    cold = read_json(first)
    assert np.array_equal(cold["shared"]["D"], np.transpose(cold["shared"]["D"]))
    assert (tmp_path / "expressions.csv").read_text().count("half") == 8
    warm = solve(path, "--warm-start", first, "--method", "splitting")
    assert warm["status"] == "optimal" and warm["rounds"] < cold["rounds"] / 2
    saddlenet("report", first, "-o", tmp_path / "report.html", check=True)

    saddlenet("compose", path, "-o", tmp_path / "deployment", check=True)
    (public,) = (tmp_path / "deployment").rglob("problem.json")
    models = {name: read_json(tmp_path / f"deployment/agents/agent-{name}/model.json") for name in "ab"}
    agents = {name: {k: v for k, v in models[name].items() if k != "version"} for name in problem["agents"]}
    joined = solve({**read_json(public), "agents": agents}, "--method", "splitting")
    assert joined["agents"] == cold["agents"]


def test_multipliers_have_cvxpys_signs():
    variables = {"x": {"size": 3, "lower": [0, -9, 1], "upper": [9, -2, 1]}, "y": {}, "z": {}}
    problem = alone(variables, "sum_squares(x + 1) + y + square(z)", "square(y) <= 4", "z == 3")
    found = solve(problem, "--multipliers")["agents"]["a"]["multipliers"]
    expected = {"x.lower": [2, 0, 4], "x.upper": [0, 2, 0], "subject_to[0]": 0.25, "subject_to[1]": -6}
    assert found == {name: pytest.approx(value, abs=1e-6) for name, value in expected.items()}
    assert "multipliers" not in solve(problem)["agents"]["a"]


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (alone({"X": {"size": 3, "psd": True}}, "0"), "such as [3, 3]"),
        (alone({"X": {"size": [2, 3], "symmetric": True}}, "0"), "such as [3, 3]"),
        (alone({"X": {"size": [101, 101], "psd": True}}, "0"), "limit of 100"),
        (alone({"X": {"size": [2, 2], "psd": True, "ball": 1}}, "0"), "put it in subject_to"),
        (alone({"X": {"size": [2, 2, 2]}}, "0"), "two for a matrix"),
        (alone({"X": {"size": [2, 3], "lower": [1, 2]}}, "0"), "has size 2 x 3"),
        (alone({"x": {}}, "a", define={"a": "b", "b": "a + x"}), "in a circle"),
        (alone({"x": {}}, "x", define={"x": "1"}), "also given to data or a variable"),
        (
            alone({"x": {}}, "-cost", define={"cost": "1 + square(x)"}),
            '"square(x)" is convex and has a negative',
        ),
        ({**alone({"x": {}}, "square(x)"), "sense": "maximize"}, "maximised must be concave"),
        ({**alone({"x": {"player": "max"}}, "x"), "sense": "maximize"}, "there is one player"),
        ({**alone({"x": {}}, "x"), "sense": "maximise"}, '"maximize"'),
        (
            {**utilities(), "coupling": {"c": {"sense": "<=", "size": 4}}},
            'has size 2 x 2, but coupling "c" has size 4',
        ),
    ],
)
def test_what_cannot_be_is_refused_with_its_cause(problem, cause, tmp_path):
    done = saddlenet("check", write_json(tmp_path / "p.json", problem))
    assert done.returncode == 2 and cause in done.stderr
