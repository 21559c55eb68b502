"""Fits to many rows of data, which are compressed or kept smooth. Speed belongs to the benchmarks."""

import cvxpy as cp
import numpy as np
import pytest

import saddlenet as sn
from support.programs import read_json, solve, write_json

ROWS, FEATURES = 300, 4


def sites(seed, count=3):
    rng = np.random.default_rng(seed)
    truth = rng.normal(size=FEATURES) / 2
    for _ in range(count):
        x = rng.normal(size=(ROWS, FEATURES)) + rng.normal(size=FEATURES) / 2
        yield {
            "X": x,
            "y": x @ truth + rng.standard_t(3, ROWS) + 2,
            "s": np.sign(x @ truth + rng.logistic(size=ROWS)),
            "n": rng.poisson(np.exp(x @ truth)).astype(float),
            "k": rng.uniform(0, 2, ROWS) * (rng.uniform(size=ROWS) > 0.1),
        }


def by_file(folder, data, objective, size=FEATURES, **body):
    agents = {}
    for place, arrays in enumerate(data):
        for name, array in arrays.items():
            np.save(folder / f"{name}{place}.npy", array)
        files = {name: {"file": f"{name}{place}.npy"} for name in arrays}
        agents[f"site{place}"] = {"data": files, "objective": objective, **body}
    return write_json(folder / "fit.json", {"shared": {"w": {"size": size}, "b": {}}, "agents": agents})


def in_cvxpy(text, arrays, w, b):
    names = {name: getattr(cp, name) for name in dir(cp) if not name.startswith("_")}
    return eval(text, names | arrays | {"w": w, "b": b})


FITS = [
    ("sum_squares(X @ w + b - y)", []),
    ("sum_squares(y - X @ w - b) / 600 + 0.1 * norm1(w)", []),
    ("k @ square(X @ w - y + b)", ["w >= 0", "sum(w) <= 0.5"]),
    ("sum(multiply(k, (X @ w + b - y) ** 2)) + sum_squares(w)", []),
    ("norm2(X @ w + b - y) + norm1(w)", []),
    ("quad_over_lin(X @ w - y, b) + 100 * b", []),
    ("sum(logistic(-multiply(s, X @ w + b)))", []),
    ("mean(logistic(X @ w + b) - multiply((s + 1) / 2, X @ w + b)) + 0.05 * norm1(w)", []),
    ("k @ logistic(-multiply(s, X @ w + b))", ["norm2(w) <= 0.2", "b >= 0.3"]),
    ("sum(huber(X @ w + b - y, 1.5))", ["w[0] == 2 * w[1]"]),
    ("sum(huber(X @ w + b - 50 * y, 0.01))", []),
    ("sum(exp(X @ w + b)) - n @ (X @ w + b)", []),
    ("sum(logistic(-multiply(s, X @ w))) + sum(huber(X @ w + b - y)) / 3", []),
    ("sum_squares(w - 3) + square(b)", ["sum(logistic(-multiply(s, X @ w))) <= 260"]),
    ("norm1(X @ w + b - y)", []),
]


def reference(data, objective, constraints):
    w, b = cp.Variable(FEATURES), cp.Variable()
    agents = [
        cp.Problem(
            cp.Minimize(in_cvxpy(objective, arrays, w, b)),
            [in_cvxpy(text, arrays, w, b) for text in constraints],
        )
        for arrays in data
    ]
    cost = sum(agents).solve(cp.CLARABEL, tol_gap_rel=1e-9)
    return agents, w, cost, w.value.copy()


@pytest.mark.parametrize(("objective", "constraints"), FITS)
def test_a_fit_agrees_with_cvxpy_by_file_and_through_python(tmp_path, objective, constraints):
    data = list(sites(1))
    agents, w, cost, best = reference(data, objective, constraints)
    result = solve(by_file(tmp_path, data, objective, subject_to=constraints))
    assert result["status"] == "optimal" and result["objective"] == pytest.approx(cost, rel=2e-6)
    ours = sn.Problem(agents).solve()
    assert ours.status == "optimal" and ours.objective == pytest.approx(cost, rel=2e-6)
    assert sum(agent.objective.value for agent in agents) == pytest.approx(cost, rel=1e-5)
    for found in (result["shared"]["w"], w.value):
        assert found == pytest.approx(best, abs=3e-3 * (1 + abs(best).max()))


@pytest.mark.parametrize("method", ["splitting", "interior"])
def test_one_site_alone_has_the_multipliers_of_its_constraints(method):
    arrays, w = next(sites(2)), cp.Variable(FEATURES)
    limits = [w <= 0.05, cp.sum(w) == -0.1]
    gain = -2 * cp.sum(cp.logistic(-cp.multiply(arrays["s"], w @ arrays["X"].T))) - cp.sum_squares(w)
    problem = cp.Problem(cp.Maximize(gain), limits)
    best = problem.solve(cp.CLARABEL)
    duals = [limit.dual_value for limit in limits]
    assert sn.Problem([problem]).solve(method=method).objective == pytest.approx(best, rel=1e-6)
    for limit, dual in zip(limits, duals, strict=True):
        assert limit.dual_value == pytest.approx(dual, abs=1e-2)


def test_parameters_in_a_lifted_term_are_read_at_each_solve():
    arrays, w = next(sites(3)), cp.Variable((FEATURES, 1))
    x, y, weight = cp.Parameter((ROWS, FEATURES)), cp.Parameter((ROWS, 1)), cp.Parameter(nonneg=True)
    problem = sn.Problem([cp.Problem(cp.Minimize(weight * (cp.norm(x @ w - y) ** 2 + 1)))])
    with pytest.raises(sn.ModelError, match="has no value"):
        problem.solve()
    for factor in (1, 3):
        x.value, y.value, weight.value = factor * arrays["X"], arrays["y"][:, None], factor
        best, squares = np.linalg.lstsq(x.value, y.value)[:2]
        assert problem.solve().objective == pytest.approx(factor * (squares[0] + 1), rel=1e-6)
        assert w.value == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("loss", ["sum_squares(X @ w + b - y)", "sum(logistic(-multiply(s, X @ w + b)))"])
def test_timestamps_and_repeated_columns_change_no_fit(tmp_path, loss, count):
    data = list(sites(4, count))
    cost = reference(data, loss, [])[2]
    for arrays in data:
        x = arrays["X"]
        arrays["X"] = np.c_[
            1.7e9 + 1e5 * x[:, 0], 1e-6 * x[:, 1], x[:, 2:], x[:, 2] - x[:, 3], np.zeros(ROWS)
        ]
    result = solve(by_file(tmp_path, data, loss, size=FEATURES + 2))
    assert result["status"] == "optimal" and result["objective"] == pytest.approx(cost, rel=2e-6)


def test_one_huge_row_does_not_hide_the_others(tmp_path):
    arrays = next(sites(5))
    arrays["X"][0], arrays["y"][0] = 1e15, 0
    cost = reference(
        [{"X": arrays["X"][1:], "y": arrays["y"][1:]}], "sum_squares(X @ w - y)", ["sum(w) == 0"]
    )[2]
    result = solve(by_file(tmp_path, [arrays], "sum_squares(X @ w - y)"), "--max-rounds", 2000)
    assert result["status"] != "optimal" or result["objective"] == pytest.approx(cost, rel=1e-4)


def test_a_rare_feature_that_separates_its_rows_costs_them_nothing(tmp_path):
    arrays = next(sites(6))
    loss = "sum(logistic(-multiply(s, X @ w)))"
    cost = reference([{name: array[5:] for name, array in arrays.items()}], loss, [])[2]
    arrays["X"] = np.c_[arrays["X"], arrays["s"] * (np.arange(ROWS) < 5)]
    result = solve(by_file(tmp_path, [arrays], loss, size=FEATURES + 1))
    assert result["status"] == "optimal" and result["objective"] == pytest.approx(cost, rel=2e-6)


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize(
    ("objective", "constraints", "status"),
    [
        ("sum(logistic(X @ w)) - 3 * sum(X @ w)", [], "unbounded"),
        ("sum(logistic(X @ w)) + b", [], "unbounded"),
        ("sum(huber(X @ w - y))", ["w >= 1", "sum(w) <= 1"], "infeasible"),
    ],
)
def test_verdicts(tmp_path, count, objective, constraints, status):
    assert solve(by_file(tmp_path, sites(7, count), objective, subject_to=constraints))["status"] == status


def test_crashes_and_processes_change_no_bit(tmp_path):
    path = by_file(tmp_path, sites(8), "sum(logistic(-multiply(s, X @ w + b))) + sum_squares(X @ w - y) / 9")
    flags = ("--method", "splitting")
    runs = [
        solve(path, *flags),
        solve(path, *flags, "--crashes", 0.2, "--seed", 1),
        solve(path, *flags, "--processes", 2, command="run"),
    ]
    assert runs[0]["status"] == "optimal"
    assert len({(run["objective"], run["rounds"], str(run["shared"])) for run in runs}) == 1


def test_a_large_model_is_saved_with_its_arrays_beside_it(tmp_path):
    rng = np.random.default_rng(9)
    x, y, w = rng.normal(size=(26_000, 40)), rng.normal(size=26_000), cp.Variable(40)
    sn.Problem([cp.Problem(cp.Minimize(cp.sum_squares(x @ w - y)))]).save(tmp_path / "fit.json")
    assert read_json(tmp_path / "fit.json")["agents"]["0"]["data"]["A"] == {"file": "fit.arrays/0.npy"}
    assert solve(tmp_path / "fit.json")["objective"] == pytest.approx(np.linalg.lstsq(x, y)[1][0], rel=1e-9)


def test_arithmetic_on_long_data_is_numpys(tmp_path):
    rng = np.random.default_rng(10)
    x, y = rng.normal(size=(10_000, 3)), rng.uniform(1, 2, 10_000)
    rows, target = "(X[:, 1:] - [1, 2]) / [2, 4]", "-(2 * y - 1) / y * (y + y)"
    result = solve(by_file(tmp_path, [{"X": x, "y": y}], f"sum_squares({rows} @ w - {target})", size=2))
    best, squares = np.linalg.lstsq((x[:, 1:] - [1, 2]) / [2, 4], 2 - 4 * y)[:2]
    assert result["objective"] == pytest.approx(squares[0], rel=1e-9)
    assert result["shared"]["w"] == pytest.approx(best, abs=1e-5)


def test_too_many_numbers_are_refused_before_any_is_written():
    w = cp.Variable(100)
    x = cp.Constant(np.ones((30_000, 100)))
    with pytest.raises(sn.ModelError, match="exceeds the limit of 250000000"):
        sn.Problem([cp.Problem(cp.Minimize(cp.sum_squares(x @ w))) for _ in range(84)]).solve()
