"""Integer variables as users meet them: from CVXPY, in the starter, and on random problems."""

import csv

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.tests import solver_test_helpers as standard

import saddlenet as sn
from crosscheck import integers
from support.cluster import Cluster, sharing_problem
from support.examples import EXAMPLES
from support.programs import BUILD, read_json, run, saddlenet, solve

STANDARD_TESTS = {
    name: getattr(group, name)
    for group in (standard.StandardTestLPs, standard.StandardTestSOCPs, standard.StandardTestPCPs)
    for name in dir(group)
    if name.startswith("test_mi_")
}


@pytest.mark.parametrize("name", STANDARD_TESTS)
def test_cvxpys_standard_mixed_integer_tests(name, monkeypatch):
    monkeypatch.setattr(
        standard.SolverTestHelper, "solve", lambda helper, _: sn.Problem([helper.prob]).solve(gap=1e-6)
    )
    STANDARD_TESTS[name]("SADDLENET")


@pytest.mark.parametrize("seed", range(3 * len(integers.KINDS)))
def test_a_random_problem(seed):
    problem = integers.make_problem(seed)
    result = solve(problem, "--threads", 1)
    assert integers.faults(problem, result) == []
    assert result["status"] in ("optimal", "feasible", "infeasible")


def test_the_judge_of_random_problems_finds_faults():
    problem = integers.make_problem(0)
    result = solve(problem)
    unit = problem["agents"]["a0"]["data"]["unit"]
    assert "a plan costs" in integers.faults(problem, result | {"bound": result["objective"] + unit})[0]
    assert "called infeasible" in integers.faults(problem, result | {"status": "infeasible"})[0]
    result["agents"]["a0"]["variables"]["n"][0] = 1e-12
    assert "the plan is not whole" in integers.faults(problem, result)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_parts_of_variables_matrices_and_finite_sets():
    mixed = cp.Variable((2, 2), name="mixed", integer=[(0, 1), (1, 0)])
    grid, size = cp.Variable((2, 3), boolean=True), cp.Variable()
    wishes = np.array([[0.9, 0.2, 0.7], [0.1, 0.8, 0.4]])
    agents = [
        cp.Problem(cp.Minimize(cp.sum_squares(mixed - np.array([[0.3, 1.6], [-2.2, 0.4]])))),
        cp.Problem(cp.Minimize(cp.sum_squares(grid - wishes))),
        cp.Problem(cp.Minimize(cp.abs(size - 4)), [cp.FiniteSet(size, [0.5, 2.5, 7])]),
    ]
    result = sn.Problem(agents, {"room": cp.sum(grid) + size <= 4.6}).solve()
    assert (result.status, agents[0].status) == ("optimal", cp.OPTIMAL)
    assert (mixed.value[0, 1], mixed.value[1, 0]) == (2, -2)
    assert np.diag(mixed.value) == pytest.approx([0.3, 0.4], abs=1e-4)
    assert grid.value.tolist() == [[1, 0, 0], [0, 1, 0]]
    assert size.value == pytest.approx(2.5)


def test_a_maximum_has_its_bound_above_and_both_kinds_of_prices():
    takes = [cp.Variable(boolean=True) for _ in range(3)]
    agents = [cp.Problem(cp.Maximize(worth * take)) for worth, take in zip((10, 7, 6), takes, strict=True)]
    problem = sn.Problem(agents, {"sack": 6 * takes[0] + 5 * takes[1] + 5 * takes[2] <= 10})
    result = problem.solve()
    assert (result.status, result.objective) == ("optimal", pytest.approx(13))
    assert [take.value for take in takes] == [0, 1, 1]
    assert 13 - 1e-6 <= result.bound <= 13.002
    assert abs(result.hull_prices["sack"]) == pytest.approx(7 / 5, rel=0.05)
    loose = problem.solve(gap=0.5, warm_start=False)
    assert loose.bound > 13.1
    assert loose.gap == pytest.approx(loose.bound / loose.objective - 1)


def test_a_limit_before_the_first_plan_leaves_no_values():
    lots = [cp.Variable(integer=True) for _ in range(2)]
    problem = sn.Problem([cp.Problem(cp.Minimize(cp.square(own - 0.4))) for own in lots], sum(lots) == 1)
    with pytest.warns(UserWarning, match="no plan"):
        result = problem.solve(max_rounds=1)
    assert (result.status, result.objective, lots[0].value) == ("round_limit", None, None)


def test_a_shared_variable_cannot_be_whole():
    on = cp.Variable(name="on", boolean=True)
    with pytest.raises(sn.ModelError, match=r"'b'.*`on` is shared"):
        sn.Problem({"a": cp.Problem(cp.Minimize(on)), "b": cp.Problem(cp.Minimize(-on))})
    with pytest.raises(sn.ModelError, match="`on` is shared"):
        sn.Agent("a", cp.Problem(cp.Minimize(on)), coordinator="tcp://127.0.0.1:1", shared={"level": on})


def test_a_private_python_agent_brings_the_only_integers(processes):
    problem = sharing_problem()
    name = next(iter(problem["agents"]))
    problem["agents"][name] = {"private": True}
    cluster = Cluster(processes, problem)
    coordinator = cluster.start_coordinator()
    cluster.start_agents(cluster.names[1:])
    lots = cp.Variable(2, integer=True, bounds=[0, 9])
    own = cp.Problem(cp.Minimize(1000 * cp.sum_squares(lots - [1.3, 0.8])))
    result = sn.Agent(name, own, coordinator=cluster.address, contributes={"supply": lots}).solve()
    assert (result.status, lots.value.tolist()) == ("optimal", [1, 1])
    assert result.gap <= 1e-4
    assert coordinator.wait(60) == 0
    assert "best plan" in coordinator.log


def test_the_starter_beside_highs_and_its_trace(tmp_path):
    saddlenet("example", "depot", cwd=tmp_path, check=True)
    done = saddlenet(
        "simulate", "depot.json", "-o", "result.json", "--trace", "trace.csv", cwd=tmp_path, check=True
    )
    result = read_json(tmp_path / "result.json")
    most, need, arrives, leaves = np.loadtxt(
        EXAMPLES / "depot.csv", delimiter=",", skiprows=1, usecols=range(1, 5)
    ).T
    price = np.loadtxt(EXAMPLES / "depot-prices.csv", delimiter=",", skiprows=1, usecols=1)
    hours = np.arange(12)[:, None]
    power, on = cp.Variable((12, 12)), cp.Variable((12, 12), boolean=True)
    limits = [
        power >= 4.1 * on,
        power <= cp.multiply(most[None], on),
        on <= (arrives <= hours) & (hours < leaves),
    ]
    limits += [cp.sum(power, axis=0) >= need, cp.sum(power, axis=1) <= 45]
    cost = cp.sum(price @ power) + 0.1 * (cp.sum(on[0]) + cp.sum(cp.pos(cp.diff(on))))
    best = cp.Problem(cp.Minimize(cost), limits).solve(cp.HIGHS, mip_rel_gap=1e-6)
    assert result["status"] == "optimal"
    assert result["bound"] - 1e-4 <= best <= result["objective"] + 1e-4 <= 1.001 * best + 2e-4

    assert done.stderr.split("round", 1)[1].split()[:5] == ["best", "plan", "bound", "gap", "time"]
    with (tmp_path / "trace.csv").open() as trace:
        plans, bounds = np.array(
            [(row["objective"], row["bound"]) for row in csv.DictReader(trace)], dtype=float
        ).T
    assert (np.diff(plans) <= 0).all() and (np.diff(bounds) >= 0).all()
    assert plans[-1] == pytest.approx(result["objective"])


def test_highs_calls_no_function_whose_bits_depend_on_the_processor():
    (library,) = BUILD.glob("agent/**/libhighs.a")
    called = set(run("nm", "--undefined-only", library, check=True).stdout.split())
    assert "sqrt" in called
    assert not called & {"exp", "exp2", "expm1", "log", "log2", "log10", "log1p", "pow", "sin", "cos", "tanh"}
