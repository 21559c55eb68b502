"""`interior` on real processes, and stopping in the middle of a long solve."""

import copy
import csv
import random
import signal
import uuid

import numpy as np
import pytest

from bench.conic import shaken
from support.cluster import Cluster
from support.programs import SADDLENET, SHARED, read_json, solve, write_json
from support.small_problems import balancing, fleet, links, numbers_of

INTERIOR = ("--method", "interior")


@pytest.mark.parametrize(
    "network", [{"topology": "grid"}, {"topology": "ring", "directed": True}], ids=["grid", "one way"]
)
def test_the_process_count_changes_no_bit(network):
    problem = {**balancing(6, 12), "network": network}
    simulated = solve(problem, *INTERIOR)
    assert simulated["status"] == "optimal"
    for count in (1, 2, 6):
        assert numbers_of(solve(problem, *INTERIOR, "--processes", count, command="run")) == numbers_of(
            simulated
        )


def test_the_steps_do_not_depend_on_the_tree(tmp_path):
    def objectives(topology):
        trace = tmp_path / f"{topology}.csv"
        solve({**links(7), "network": {"topology": topology}}, *INTERIOR, "--trace", trace)
        rows = csv.DictReader(line for line in trace.read_text().splitlines() if not line.startswith("#"))
        return [float(row["objective"]) for row in rows][:5]

    assert len(objectives("path")) == 5
    assert objectives("path") == pytest.approx(objectives("star"), rel=1e-5)


def stretched(problem, factor):
    return {
        **problem,
        "coupling": {
            name: {**row, "rhs": (factor * np.array(row["rhs"])).tolist()}
            for name, row in problem["coupling"].items()
        },
    }


@pytest.mark.parametrize(
    ("problem", "most"),
    [(fleet(20, 1), 0.75), (links(7), 0.75), (SHARED / "cases" / "dcopf-118.json", 0.6)],
    ids=["linear cones", "curved cones", "dcopf-118"],
)
def test_a_warm_start_saves_steps_after_a_small_change(problem, most, tmp_path):
    if not isinstance(problem, dict):
        if not problem.exists():
            pytest.skip(f"{problem} is absent")
        problem = read_json(problem)

    changed = shaken(copy.deepcopy(problem), seed=0)

    def solved(*flags):
        result = solve(changed, "--trace", tmp_path / "trace.csv", *flags)
        lines = (tmp_path / "trace.csv").read_text().splitlines()
        # The header and the start are no steps.
        return result, sum(not line.startswith("#") for line in lines) - 2

    earlier = write_json(tmp_path / "earlier.json", solve(problem, *INTERIOR))
    (cold, cold_steps), (warm, warm_steps) = solved(*INTERIOR), solved("--warm-start", earlier)
    assert (warm["status"], warm["method"]) == ("optimal", "interior")
    assert warm["objective"] == pytest.approx(cold["objective"], rel=1e-6)
    assert 0 < warm_steps <= most * cold_steps
    handed = solve(changed, "--warm-start", earlier, "--method", "splitting")
    assert handed["objective"] == pytest.approx(cold["objective"], rel=1e-5)


@pytest.mark.parametrize("factor", [0.01, 1, 30])
@pytest.mark.parametrize("spoiled", [0, -1, 1e60])
def test_a_poor_warm_start_changes_no_verdict(factor, spoiled, tmp_path):
    earlier = solve(fleet(6, 1), *INTERIOR)
    for agent in earlier["agents"].values():
        agent["links"]["conic multipliers"] = [spoiled] * len(agent["links"]["conic multipliers"])
    problem = stretched(fleet(6, 1), factor)
    warm = solve(problem, *INTERIOR, "--warm-start", write_json(tmp_path / "earlier.json", earlier))
    cold = solve(problem, *INTERIOR)
    assert warm["status"] == cold["status"] == ("infeasible" if factor < 1 else "optimal")
    assert factor < 1 or warm["objective"] == pytest.approx(cold["objective"], rel=1e-6)


@pytest.mark.parametrize(("sense", "sign"), [("<=", 1), (">=", -1)])
def test_a_limit_of_1e30_is_no_limit(sense, sign):
    def agent(wish):
        return {
            "variables": {"x": {"size": 2}},
            "objective": f"sum_squares(x - {sign * wish})",
            "contributes": {"c": "x"},
        }

    coupling = {"c": {"sense": sense, "rhs": [sign * 1e30, sign * 3]}}
    result = solve({"coupling": coupling, "agents": {"a": agent(1.25), "b": agent(2.5)}}, *INTERIOR)
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(0.28125, abs=1e-6))


def test_named_prices_are_those_that_a_solve_of_its_own_finds():
    problem = fleet(4, 1)
    for body in problem["models"].values():
        body["subject_to"][0] = {"constraint": body["subject_to"][0], "price": "worth"}
    held, solved = solve(problem, *INTERIOR), solve(problem, *INTERIOR, "--multipliers")
    for name, agent in solved["agents"].items():
        assert abs(agent["expressions"]["worth"]) > 0.01
        assert held["agents"][name]["expressions"]["worth"] == pytest.approx(
            agent["expressions"]["worth"], rel=1e-5
        )


def test_agents_killed_in_mid_solve_resume_bit_for_bit(processes):
    problem = {**balancing(4, 500), "network": {"topology": "path"}, "solver": {"method": "interior"}}
    problem["agents"] = {f"{name}-{uuid.uuid4().hex[:6]}": body for name, body in problem["agents"].items()}
    cluster = Cluster(processes, problem, durable=True)
    cluster.start_coordinator()
    cluster.start_agents()
    cluster.wait_for_round(40)
    cluster.kill(*cluster.names[:2])
    cluster.start_agents(cluster.names[:2])
    cluster.check_undisturbed()
    assert "resuming the run" in cluster.agents[cluster.names[0]].log


def test_an_agent_that_is_infeasible_by_itself_is_named():
    problem = balancing(4, 6)
    problem["agents"]["unit3"]["subject_to"] = ["sum(p) >= 1000"]
    result = solve(problem, *INTERIOR)
    assert result["status"] == "infeasible" and "unit3" in result["message"]


def test_the_shortfall_is_the_least():
    problem = balancing(3, 2)
    problem["coupling"]["demand"]["rhs"] = [100, 90]
    most = sum(agent["data"]["most"] for agent in problem["agents"].values())
    result = solve(problem, *INTERIOR)
    assert result["status"] == "infeasible"
    assert result["shortfall"]["demand"] == pytest.approx([most - 100, most - 90], rel=1e-5)


def endless_solve(size=9000):
    """A random pattern fills the factor in, so that one local solve takes minutes."""
    draw = random.Random(1)
    rows = [row for row in range(size) for _ in range(4)]
    columns = [column for _ in range(size) for column in draw.sample(range(size), 4)]
    matrix = {
        "shape": [size, size],
        "rows": rows,
        "columns": columns,
        "values": [draw.random() for _ in rows],
    }
    body = {
        "variables": {"x": {"size": size, "lower": 0}},
        "objective": "-sum(x)",
        "subject_to": ["A @ x <= 1", "x <= 5"],
        "contributes": {"total": "sum(x)"},
    }
    return {
        "data": {"A": matrix},
        "coupling": {"total": {"sense": "<=", "rhs": size}},
        "agents": {"a": body, "b": body},
    }


@pytest.mark.parametrize("method", ["splitting", "interior"])
@pytest.mark.parametrize("command", ["simulate", "run"])
def test_a_time_limit_ends_a_long_solve(command, method):
    result = solve(endless_solve(), "--method", method, "--time-limit", 0.2, command=command, timeout=60)
    assert result["status"] == "time_limit" and result["rounds"] < 20


@pytest.mark.parametrize("command", ["simulate", "run"])
def test_a_signal_ends_a_long_solve(processes, command):
    path, output = (
        write_json(processes.folder / "long.json", endless_solve()),
        processes.folder / "result.json",
    )
    running = processes.start(SADDLENET, command, path, "--method", "splitting", "-o", output)
    running.wait_for_log("Solving")
    running.send_signal(signal.SIGINT)
    running.wait(timeout=60)
    assert read_json(output)["status"] == "interrupted"


@pytest.mark.parametrize("method", ["subgradient", "dual_decomposition"])
def test_the_averaging_methods_stay_inside_a_logarithms_domain(method):
    problem = {
        "coupling": {"total": {"sense": "<=", "rhs": 3}},
        "agents": {
            f"a{k}": {
                "variables": {"x": {"upper": 9}, "y": {"lower": 0, "upper": 1}},
                "objective": f"-{k} * log(x - y) + 2 * x",
                "contributes": {"total": "x"},
            }
            for k in (1, 2, 3)
        },
    }
    result = solve(problem, "--method", method, "--tolerance", 0, "--max-rounds", 3000)
    assert result["status"] == "round_limit", result.get("message")
    assert [agent["variables"]["x"] for agent in result["agents"].values()] == pytest.approx(
        [0.5, 1, 1.5], rel=0.2
    )
