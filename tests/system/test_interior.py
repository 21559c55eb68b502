"""`interior` on real processes, and stopping in the middle of a long solve."""

import csv
import random
import signal
import uuid

import pytest

from support.cluster import Cluster
from support.programs import SADDLENET, read_json, solve, write_json
from support.small_problems import balancing, links, numbers_of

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
        "coupling": {"total": {"sense": "<=", "rhs": 10}},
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
