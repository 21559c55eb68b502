"""saddlenet.Problem sets what CVXPY's own solve would."""

import json
import os
import pty
import re
import runpy
import signal
import sys

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest
from jupyter_client.manager import start_new_kernel

import saddlenet as sn
from support.cluster import numbers
from support.examples import EXAMPLES, readme_program
from support.processes import children_of, is_alive, wait_until
from support.programs import python_environment, read_json, run, solve

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:cvxpy", "ignore::FutureWarning")


def central(agents, couplings):
    whole = sum(agents.values()) + cp.Problem(
        type(next(iter(agents.values())).objective)(0), list(couplings.values())
    )
    if whole.is_mixed_integer():
        whole.solve(cp.HIGHS, mip_rel_gap=0)
    else:
        whole.solve(cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11)
    return whole


def everything_set(agents, couplings):
    constraints = [*couplings.values(), *(c for problem in agents.values() for c in problem.constraints)]
    values = [problem.value for problem in agents.values()]
    values += [variable.value for problem in agents.values() for variable in problem.variables()]
    values += [dual.value for constraint in constraints for dual in constraint.dual_variables]
    return [value.toarray() if hasattr(value, "toarray") else np.array(value) for value in values]


def check_against_cvxpy(agents, couplings, **options):
    result = sn.Problem(agents, couplings).solve(**options)
    assert result.status == "optimal" and all(problem.status == "optimal" for problem in agents.values())
    ours = everything_set(agents, couplings)
    assert result.objective == pytest.approx(central(agents, couplings).value, rel=2e-6, abs=2e-6)
    theirs = everything_set(agents, couplings)
    for found, expected in list(zip(ours, theirs, strict=True))[len(agents) :]:
        # CVXPY gives some single numbers as vectors.
        assert found.shape == expected.shape or (found.shape, expected.shape) == ((), (1,))
        assert found.ravel() == pytest.approx(expected.ravel(), rel=2e-3, abs=2e-3)
    return result


def fleet(count=4, price=(0.3, 0.2, 0.25)):
    kw = {f"van {k}": cp.Variable(3, nonneg=True) for k in range(count)}
    agents = {
        name: cp.Problem(cp.Minimize(price @ x + 0.02 * cp.sum_squares(x)), [cp.sum(x) >= 2 + k % 4, x <= 3])
        for k, (name, x) in enumerate(kw.items())
    }
    return kw, agents, {"feeder": sum(kw.values()) <= 1.3 * count}


# Each gives one agent's cost and constraints beside |x - wish|^2, which makes the solution unique.
def with_bounds(x):
    return 0, [x >= -0.2, 2 * x <= [0.4, 5, 5, np.inf], x >= -5, x[0] == 0.5 * x[1]]


def with_norms(x):
    t = cp.Variable()
    return t + cp.norm1(x) / 9, [cp.SOC(t, x - 3), cp.norm(x[:2]) <= 0.4, cp.sum_squares(x[1:]) <= 0.7]


def with_quadratics_in_cones(x):
    t = cp.Variable(2)
    return cp.sum_squares(t), [
        cp.SOC(t[0] + 1, cp.hstack([t[0] - 1, x[0] + 3])),
        cp.SOC(t[1] + 2, cp.hstack([t[1], x + 1])),
    ]


def with_exponentials(x):
    t = cp.Variable(2)
    return cp.sum(t) + cp.log_sum_exp(x) - cp.sum(cp.entr(x + 3)), [cp.ExpCone(x[:2], np.ones(2), t)]


def with_powers(x):
    t = cp.Variable()
    cost = (
        cp.sum(cp.power(x + 3, 1.5, approx=False)) / 4
        + cp.inv_pos(x[0] + 2)
        - cp.geo_mean(x + 3, approx=False)
    )
    return cost - t, [cp.PowCone3D(x[0] + 3, x[1] + 3, t, 0.3)]


def with_semidefinite_matrices(x):
    X, P = cp.Variable((2, 2), symmetric=True), cp.Variable((3, 3), PSD=True)
    cost = (
        cp.sum_squares(X - np.array([[1, 2], [2, -1]]))
        + cp.sum_squares(P - np.diag([1, -1, 2]))
        - cp.log_det(P + np.eye(3))
    )
    return cost, [X >> cp.diag(x[:2]), P[0, 1] == x[2], cp.lambda_max(P) <= 1.5]


def with_matrices(x):
    M = cp.Variable((2, 3), bounds=[-1, np.arange(6).reshape(2, 3) / 4])
    cost = cp.sum_squares(M - np.array([[2, -2, 0.1], [0.5, 3, -1]])) + 0.3 * cp.normNuc(M)
    return cost, [M[:, :2] <= cp.reshape(x, (2, 2), order="C") + 0.7, cp.sum(M, axis=1) == [-1, 0]]


def with_odd_variables(x):
    z, D, N = (
        cp.Variable(2, complex=True),
        cp.Variable((2, 2), diag=True),
        cp.Variable((2, 2, 2), nonpos=True),
    )
    cost = (
        cp.sum_squares(z - np.array([1j, 2]))
        + cp.sum_squares(D - 1)
        + cp.sum_squares(N - np.arange(-4, 4).reshape(2, 2, 2))
    )
    return cost, [cp.real(z) == x[:2], cp.trace(D) <= x[2], cp.sum(N) >= x[3] - 5]


@pytest.mark.parametrize("method", ["splitting", "interior"])
@pytest.mark.parametrize(
    "model",
    [
        with_bounds,
        with_norms,
        with_quadratics_in_cones,
        with_exponentials,
        with_powers,
        with_semidefinite_matrices,
        with_matrices,
        with_odd_variables,
    ],
)
def test_values_and_dual_values_are_cvxpys(model, method):
    rng = np.random.default_rng(0)
    agents, xs, common = {}, [], cp.Variable(2, nonneg=True)
    for name in "abc":
        xs.append(cp.Variable(4))
        cost, constraints = model(xs[-1])
        pull = cp.sum_squares(xs[-1] - rng.normal(size=4)) + cp.sum_squares(common - xs[-1][:2])
        agents[name] = cp.Problem(cp.Minimize(cost + pull), constraints)
    couplings = {"cap": sum(x[2:] for x in xs) <= -0.3, "balance": xs[0][3] + 0.1 == xs[1][3]}
    check_against_cvxpy(agents, couplings, method=method, tolerance=1e-8)


COUPLINGS = {
    "at least": lambda a, b, c: 1.5 <= a + b + c,  # noqa: SIM300
    "a total of totals": lambda a, b, c: cp.sum(a + b - c) == 1,
    "stacked": lambda a, b, c: cp.sum(cp.vstack([a, b, c]), axis=0) <= -1,
    "side by side": lambda a, b, c: np.arange(12).reshape(2, 6) @ cp.hstack([a, 2 * b, c]) == [1, 2],
    "a matrix": lambda a, b, c: cp.vstack([a, b]) + cp.vstack([c, -a]) >= np.array([[1, 2], [0, -9]]),
    "spread": lambda a, b, c: a[0] + b <= cp.sum(c) - 2,
    "cumulative": lambda a, b, c: cp.multiply([1, 2], cp.cumsum((a + b) / 2))[::-1] + 3 <= c,
    "convex": lambda a, b, c: 2 * (cp.sum_squares(a) + cp.norm(b)) - cp.sum(cp.log(c + 3)) <= -1.5,
    "concave": lambda a, b, c: cp.sqrt(a + 3) + cp.minimum(b, 4) - 3 >= cp.square(c),
    "one agent's": lambda a, b, c: cp.NonNeg(a - 2),
    "semidefinite": lambda a, b, c: cp.vstack([a, b]) + cp.diag(c) >> 2 * np.eye(2),
}


@pytest.mark.parametrize("coupling", COUPLINGS)
def test_a_coupling_is_any_constraint_that_separates(coupling):
    xs = [cp.Variable(2) for _ in range(3)]
    agents = {k: cp.Problem(cp.Maximize(-cp.sum_squares(x - [k - 0.5, 1 - k]))) for k, x in enumerate(xs)}
    check_against_cvxpy(agents, {"c": COUPLINGS[coupling](*xs)}, tolerance=1e-8)


def test_its_numbers_are_the_programs(tmp_path):
    _, agents, couplings = fleet()
    problem = sn.Problem(agents, couplings)
    problem.save(tmp_path / "saved.json", multipliers=True)
    expected = numbers(solve(tmp_path / "saved.json"))
    for processes in (None, 2):
        assert numbers(problem.solve(processes=processes, warm_start=False).raw) == expected
    saved = read_json(tmp_path / "saved.json")["agents"]["van_0"]
    assert saved["variables"] == {"x": {"size": 3, "lower": 0, "upper": 3}}
    assert "quad_form" in saved["objective"] and not any("Cone" in text for text in saved["subject_to"])


def test_solving_again_takes_the_parameters_and_starts_warm():
    price, limit = cp.Parameter(3, value=np.array([0.3, 0.2, 0.25])), cp.Parameter(nonneg=True, value=1.0)
    kw, agents, _ = fleet(30, price)
    couplings = {"feeder": limit * sum(kw.values()) <= 38 + limit}
    problem = sn.Problem(agents, couplings)
    problem.solve(method="splitting")
    price.value, limit.value = 1.002 * price.value, 1.002
    warm = problem.solve(method="splitting")
    assert warm.objective == pytest.approx(central(agents, couplings).value, rel=1e-6)
    assert warm.rounds < problem.solve(method="splitting", warm_start=False).rounds


@pytest.mark.parametrize(
    ("network", "written"),
    [
        ("star", {"topology": "star"}),
        ([(0, 1), (1, 2, 0.25)], {"edges": [["0", "1"], ["1", "2", 0.25]]}),
        (nx.path_graph(3), {"edges": [["0", "1"], ["1", "2"]], "directed": False}),
        (nx.cycle_graph(3, nx.DiGraph), {"edges": [["0", "1"], ["1", "2"], ["2", "0"]], "directed": True}),
    ],
)
def test_networks(network, written, tmp_path):
    _, agents, couplings = fleet(3)
    problem = sn.Problem(list(agents.values()), couplings["feeder"], network)
    problem.save(tmp_path / "saved.json")
    assert read_json(tmp_path / "saved.json")["network"] == written
    assert problem.solve().objective == pytest.approx(central(agents, couplings).value, rel=1e-6)


def test_the_result_converts_to_pandas():
    kw, agents, couplings = fleet()
    result = sn.Problem(agents, couplings).solve()
    table = result.to_pandas().pivot(index="index", columns="agent", values="value")
    assert np.array_equal(table["van 2"], kw["van 2"].value)
    assert np.array_equal(result.to_pandas("prices")["price"], couplings["feeder"].dual_value)
    assert result.to_pandas("agents")["objective"].sum() == pytest.approx(result.objective)


def test_costs_and_utilities_may_be_mixed_and_an_agent_may_only_relay():
    made, used = cp.Variable(), cp.Variable()
    agents = {
        "maker": cp.Problem(cp.Minimize(made**2)),
        "relay": cp.Problem(cp.Minimize(1)),
        "user": cp.Problem(cp.Maximize(4 * used)),
    }
    result = sn.Problem(agents, [made == used], "path").solve()
    assert result.objective == pytest.approx(-3)
    assert result.objectives == pytest.approx({"maker": 4, "relay": 1, "user": 8}, rel=1e-4)


def test_a_verdict_without_a_point_clears_the_last_one():
    kw, agents, _ = fleet()
    limit = cp.Parameter(value=6)
    feeder = sum(kw.values()) <= limit
    problem = sn.Problem(agents, {"feeder": feeder})
    problem.solve()
    limit.value = 4
    result = problem.solve()
    assert (result.status, result.objective, agents["van 0"].status) == ("infeasible", np.inf, "infeasible")
    assert result.shortfall["feeder"].sum() == pytest.approx(2, rel=1e-5)
    assert (
        kw["van 0"].value is None
        and feeder.dual_value is None
        and agents["van 0"].constraints[0].dual_value is None
    )
    assert sn.Problem([cp.Problem(cp.Maximize(cp.Variable()))]).solve().objective == np.inf


def test_a_limit_gives_the_latest_point_and_a_warning():
    kw, agents, couplings = fleet()
    with pytest.warns(UserWarning, match="round_limit"):
        result = sn.Problem(agents, couplings).solve(method="splitting", max_rounds=12)
    assert result.status == "round_limit" and kw["van 0"].value.shape == (3,)


@pytest.mark.parametrize("price", [1e-3, 1e-6, 1e-8])
def test_a_distant_optimum_behind_a_square_is_no_ray(price):
    x, t = cp.Variable(), cp.Variable()
    agents = [cp.Problem(cp.Maximize(x)), cp.Problem(cp.Maximize(-price * t))]
    result = sn.Problem(agents, [cp.square(x) <= t]).solve(max_rounds=20_000)
    assert result.status != "unbounded"
    assert result.status != "optimal" or result.objective == pytest.approx(1 / (4 * price), rel=1e-5)


x, y = cp.Variable(2, name="x"), cp.Variable(2, name="y")
SOUND = {"a": cp.Problem(cp.Minimize(cp.sum_squares(x))), "b": cp.Problem(cp.Minimize(cp.sum_squares(y)))}


def with_b(objective, *constraints):
    return SOUND | {"b": cp.Problem(objective, list(constraints))}


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ([with_b(cp.Minimize(cp.sum(y) + cp.log(y[0])))], ["'b'", "objective", "`log(y[0])`"]),
        ([with_b(cp.Maximize(cp.sum(y) + cp.abs(y[0] * y[1])))], ["'b'", "`y[0] * y[1]`"]),
        ([with_b(cp.Minimize(0), y >= 0, cp.norm1(y) + y[0] >= 1)], ["'b'", "constraint 1", "`norm1(y)`"]),
        ([with_b(cp.Minimize(cp.Parameter(name="tariff") * y[0]))], ["'b'", "`tariff`", "no value"]),
        ([with_b(cp.Minimize(np.array([np.nan, 1]) @ y))], ["'b'", "NaN"]),
        (
            [SOUND, {"c": cp.norm1(x + y) + x[0] <= 1}],
            ["'c'", "does not separate", "`norm1(x + y)`", "'a', 'b'"],
        ),
        ([SOUND, {"c": cp.multiply(x, y) <= 1}], ["'c'", "does not separate", "'a', 'b'"]),
        ([SOUND, {"c": x + cp.square(y) == 1}], ["'c'", "agent 'b'", "not affine"]),
        ([SOUND, {"c": -2 * (x + cp.abs(y)) <= 1}], ["'c'", "agent 'b'", "`abs(y)`"]),
        ([SOUND, {"c": x + cp.Variable(2, name="stray") <= 1}], ["`stray`", "no agent's"]),
        ([SOUND, {"c": x + y}], ["'c'", "must be a CVXPY constraint"]),
        ([SOUND, None, [("a", "z")]], ["'z'", "not one of the agents"]),
        ([SOUND, None, "mesh"], ["mesh", "ring"]),
        ([{"a": cp.Minimize(0)}], ["'a'", "cvxpy.Problem"]),
    ],
)
def test_an_error_names_the_agent_and_the_term(arguments, named):
    with pytest.raises(sn.ModelError) as raised:
        sn.Problem(*arguments).solve()
    assert all(part in str(raised.value) for part in named), raised.value


def test_an_unknown_option_is_refused():
    with pytest.raises(TypeError, match="tolerance"):
        sn.Problem(SOUND).solve(tolerence=1)
    with pytest.raises(sn.ModelError, match="splitting"):
        sn.Problem(SOUND).solve(method="simplex")


ENDLESS = """
import cvxpy as cp, saddlenet as sn
xs = [cp.Variable() for _ in range(3)]
problem = sn.Problem([cp.Problem(cp.Minimize((x - 2) ** 2)) for x in xs], [sum(xs) <= 3])
try:
    problem.solve(tolerance=0, max_rounds=10**12, processes=PROCESSES, verbose=True)
except KeyboardInterrupt:
    print("stopped as", problem.result.status, "at", xs[0].value.round(3))
"""


@pytest.mark.parametrize("count", [None, 3])
@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGKILL])
def test_a_signal_to_python_ends_the_programs(processes, sent, count):
    script = processes.start(
        sys.executable,
        "-c",
        ENDLESS.replace("PROCESSES", str(count)),
        env=python_environment(TMPDIR=processes.folder),
    )
    wait_until(lambda: len(re.findall(r"e[-+]\d\d .* m?s\n", script.log)) > 5, "progress")
    (program,) = children_of(script.pid)
    started = [program, *children_of(program)]
    os.killpg(script.pid, sent)
    script.wait(60)
    wait_until(lambda: not any(map(is_alive, started)), "the programs to end")
    assert sent == signal.SIGKILL or "stopped as interrupted at 1.0" in script.log


def test_the_readme_shows_progress_in_a_terminal_and_none_in_a_pipe():
    assert len([line for line in readme_program().splitlines() if line]) <= 10
    piped = run(sys.executable, "-c", readme_program(), env=python_environment(), check=True)
    assert piped.stdout.startswith("optimal 2.45") and piped.stderr == ""
    screen, terminal = pty.openpty()
    run(sys.executable, "-c", readme_program(), env=python_environment(), stderr=terminal, check=True)
    os.close(terminal)
    with os.fdopen(screen, "rb", buffering=0) as shown:
        assert b"Optimal after" in shown.read(1 << 16)


def test_progress_shows_in_a_notebook():
    manager, client = start_new_kernel(kernel_name="python3", env=python_environment())
    outputs = []
    try:
        reply = client.execute_interactive(readme_program(), output_hook=outputs.append, timeout=120)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    assert reply["content"]["status"] == "ok"
    assert "Optimal after" in json.dumps([output["content"] for output in outputs])


@pytest.mark.parametrize("name", sorted(path.stem for path in (EXAMPLES / "python").glob("*.py")))
def test_example(name):
    found = runpy.run_path(EXAMPLES / "python" / f"{name}.py")
    assert found["result"].status == "optimal"
    if name == "multitask":
        fits = [problem.objective.expr.args[0] for problem in found["tasks"]]
        whole = cp.Problem(
            cp.Minimize(sum(fits) + found["penalty"] * cp.normNuc(cp.vstack(found["weights"])))
        )
        reached = whole.objective.value
        assert reached == pytest.approx(whole.solve(cp.CLARABEL), rel=1e-6)
    else:
        whole = central(found["problem"].agents, found["coupling"])
    assert found["result"].objective == pytest.approx(whole.value, rel=1e-6)


@pytest.mark.parametrize("method", ["splitting", "interior"])
def test_a_quotient_in_large_units_is_not_called_infeasible(method):
    pairs = [cp.Variable(2), cp.Variable(2)]
    agents = [cp.Problem(cp.Minimize(cp.quad_over_lin(x[0], x[1]) / 1e12), [x[1] <= 1]) for x in pairs]
    result = sn.Problem(agents, [sum(x[0] for x in pairs) >= 2e6]).solve(method=method)
    assert result.status == "optimal" and result.objective == pytest.approx(2, rel=1e-6)


@pytest.mark.parametrize("method", ["splitting", "interior"])
def test_a_far_optimum_on_a_parabola_is_not_called_unbounded(method):
    x, y, t = cp.Variable(), cp.Variable(), cp.Variable()
    agents = [cp.Problem(cp.Maximize(x), [y <= 1]), cp.Problem(cp.Maximize(-1e-7 * t))]
    result = sn.Problem(agents, [cp.quad_over_lin(x, y) <= t]).solve(method=method)
    assert result.status == "optimal" and result.objective == pytest.approx(2.5e6, rel=1e-6)


def test_a_fifth_power_in_small_units_keeps_its_digits_at_zero():
    pairs = [cp.Variable(2, nonneg=True), cp.Variable(2, nonneg=True)]
    agents = [cp.Problem(cp.Minimize(1e15 * cp.sum(x**5) + 5e4 * x[1])) for x in pairs]
    result = sn.Problem(agents, [sum(cp.sum(x) for x in pairs) >= 2e-3]).solve()
    assert result.status == "optimal" and result.objective == pytest.approx(2, rel=1e-6)
