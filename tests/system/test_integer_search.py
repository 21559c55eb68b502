"""The joint search for whole numbers: where it runs, how it ends, and what it hands to the next."""

import random
import signal
import uuid

import numpy as np
import pytest

from bench.integer_problems import depot
from support.cluster import Cluster, numbers
from support.processes import wait_until
from support.programs import SADDLENET, check_case, read_json, saddlenet, solve, write_json
from support.standing import SLOTS, Standing

VAN = {
    "variables": {"kw": {"size": SLOTS, "lower": 0}, "on": {"size": SLOTS, "boolean": True}},
    "objective": "price @ kw + 0.3 * sum(pos(diff(hstack([0, on]))))",
    "subject_to": ["kw >= 3 * on", "kw <= 5 * on", "sum(kw) >= need"],
    "contributes": {"feeder": "kw"},
}
PRICE = [0.5, 0.2, 0.1, 0.15, 0.3, 0.45]


def vans(count=4, **more):
    tag = uuid.uuid4().hex[:6]
    agents = {f"van{k}-{tag}": {"model": "van", "data": {"need": 4 + 1.7 * (k % 5)}} for k in range(count)}
    feeder = {"size": SLOTS, "sense": "<=", "rhs": 1.75 * count}
    parts = {"data": {"price": PRICE}, "coupling": {"feeder": feeder}, "models": {"van": VAN}}
    return {"version": 1, **parts, "agents": agents, **more}


def market_split(count=8, rows=4):
    """Equalities that no bound helps with, so that the search goes on for long. Missing them has a price."""
    draw = random.Random(1)
    weights = [[[draw.randint(1, 99) for _ in range(4)] for _ in range(rows)] for _ in range(count)]
    pick = {"variables": {"x": {"size": 4, "boolean": True}}, "contributes": {"split": "weight @ x"}}
    agents = {f"shop{k}": pick | {"data": {"weight": own}} for k, own in enumerate(weights)}
    agents["miss"] = {
        "variables": {"y": {"size": rows}},
        "objective": "1 + norm1(y)",
        "contributes": {"split": "y"},
    }
    half = (np.sum(weights, axis=(0, 2)) // 2).tolist()
    return {"version": 1, "coupling": {"split": {"size": rows, "sense": "==", "rhs": half}}, "agents": agents}


def check_vans(results, limit):
    power = np.array([result["variables"]["kw"] for result in results])
    on = np.array([result["variables"]["on"] for result in results])
    assert set(on.flat) <= {0, 1}
    assert (power >= 3 * on - 1e-5).all() and (power <= 5 * on + 1e-5).all()
    assert (power.sum(axis=0) <= limit + 1e-5).all()


def one_agent(body, sense="<=", rhs=10):
    return {"version": 1, "coupling": {"row": {"sense": sense, "rhs": rhs}}, "agents": {"a": body}}


@pytest.mark.parametrize(
    "name",
    [
        *("lots", "twins", "assignment", "street", "turbines"),
        *(pytest.param(name, marks=pytest.mark.soak) for name in ("depot", "commitment")),
    ],
)
def test_a_reference_problem(shared, name):
    check_case(name, solve(shared / "integer" / f"{name}.json", timeout=300), "integer")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"solver": {"method": "subgradient"}}, "`subgradient` cannot solve for integer variables"),
        ({"solver": {"method": "dual_decomposition"}}, "`dual_decomposition` cannot solve for integer"),
        ({"solver": {"tolerance": 0}}, "need a solver.tolerance above 0"),
        ({"solver": {"gap": -1}}, "solver.gap"),
        ({"shared": {"level": {"integer": True}}}, "a shared variable cannot be integer"),
        ({"shared": {"foe": {"player": "max", "lower": 0, "upper": 1}}}, "beside `max` variables"),
    ],
)
def test_what_cannot_be_searched_is_refused_by_name(tmp_path, change, words):
    done = saddlenet("simulate", write_json(tmp_path / "vans.json", vans(**change)))
    assert done.returncode == 2 and words in done.stderr, done.stderr


def test_every_network_and_method_proves_the_same_cost():
    plain = solve(vans())
    assert plain["status"] == "optimal" and plain["bound"] <= plain["objective"]
    one_way = {"topology": "ring", "directed": True}
    for more in (
        {"network": one_way},
        {"network": {"topology": "star"}},
        {"solver": {"method": "splitting"}},
    ):
        result = solve(vans(**more))
        assert (result["status"], result["objective"]) == ("optimal", pytest.approx(plain["objective"], 2e-4))
        check_vans(result["agents"].values(), 7)


def test_processes_and_faulty_links_change_no_bit():
    problem = vans()
    expected = numbers(solve(problem))
    assert numbers(solve(problem, "--processes", 2, command="run")) == expected
    faulty = numbers(solve(problem, "--seed", 3))
    assert faulty.pop("simulation") and faulty == expected


def test_killed_agents_resume_a_search(processes):
    problem = market_split(3) | {"solver": {"max_rounds": 12_000, "gap": 0}}
    problem["agents"] = {f"{name}-{uuid.uuid4().hex[:6]}": body for name, body in problem["agents"].items()}
    cluster = Cluster(processes, problem, durable=True)
    cluster.start_coordinator()
    cluster.start_agents()
    cluster.wait_for_round(2500)
    cluster.kill(*cluster.names[1:])
    cluster.start_agents(cluster.names[1:])
    cluster.check_undisturbed()
    assert "resuming the run" in cluster.agents[cluster.names[1]].log


def test_workers_search_as_the_simulator_does(processes):
    cluster = Cluster(processes, vans())
    cluster.start_coordinator("--workers", 2)
    cluster.start_agents([f"pool-{uuid.uuid4().hex[:6]}" for _ in range(2)], worker=True)
    cluster.check_undisturbed()
    assert cluster.result()["status"] == "optimal"


@pytest.mark.parametrize("command", [["simulate"], ["run", "--processes", 2]], ids=["simulate", "run"])
def test_ctrl_c_returns_the_best_plan(processes, command):
    path = write_json(processes.folder / "depot.json", depot(40, 48))
    output, trace = processes.folder / "result.json", processes.folder / "trace.csv"
    solving = processes.start(SADDLENET, *command, path, "--gap", 0, "-o", output, "--trace", trace)
    wait_until(lambda: trace.exists() and len(trace.read_text().splitlines()) > 1, "a first plan")
    solving.send_signal(signal.SIGINT)
    assert solving.wait(timeout=30) == 0, solving.log
    result = read_json(output)
    assert (result["status"], result["message"]) == ("feasible", "the search was interrupted")
    assert result["bound"] <= result["objective"] and result["residuals"]["coupling"] <= 1e-6


def test_a_limit_before_any_plan_gives_no_objective():
    result = solve(vans(), "--max-rounds", 20)
    assert (result["status"], result["rounds"], result["objective"]) == ("round_limit", 20, None)


def test_an_infeasible_relaxation_names_its_shortfall():
    body = {"variables": {"n": {"integer": True, "lower": 0, "upper": 3}}, "contributes": {"row": "n"}}
    result = solve(one_agent(body, ">=", 5))
    assert (result["status"], result["shortfall"]) == ("infeasible", {"row": pytest.approx(-2, abs=1e-5)})


def test_bounds_that_hold_no_whole_number_are_named():
    body = {"variables": {"n": {"integer": True, "lower": 0.2, "upper": 0.8}}, "contributes": {"row": "n"}}
    result = solve(one_agent(body))
    assert result["status"] == "infeasible" and "'a': no whole number lies between" in result["message"]


@pytest.mark.parametrize(("rhs", "status"), [(4, "unbounded"), (3, "infeasible")])
def test_a_ray_counts_only_from_a_plan(rhs, status):
    variables = {"n": {"integer": True, "lower": 0, "upper": 9}, "y": {}}
    body = {"variables": variables, "objective": "y", "contributes": {"row": "2 * n"}}
    assert solve(one_agent(body, "==", rhs))["status"] == status


def test_integers_beside_a_shared_variable_and_their_multipliers():
    def site(wish):
        return {
            "variables": {"n": {"integer": True}},
            "objective": f"square(n - {wish})",
            "subject_to": ["n <= size"],
        }

    builder = {"objective": "2.5 * size"}
    problem = {"version": 1, "shared": {"size": {}}, "agents": {"a": site(3.4), "b": site(1.2), "c": builder}}
    result = solve(problem, "--multipliers")
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(1.4**2 + 0.2**2 + 5))
    assert [result["agents"][name]["variables"]["n"] for name in "ab"] == [2, 1]
    assert result["agents"]["a"]["multipliers"]["subject_to[0]"] == pytest.approx(2.5, abs=1e-4)


def test_an_agent_that_is_left_with_no_unknowns_keeps_in_step():
    apart = {"variables": {"n": {"integer": True}}, "objective": "square(n - 1.6)"}
    problem = vans()
    alone = solve(problem)["objective"]
    result = solve(problem | {"agents": {"apart": apart, **problem["agents"]}})
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(alone + 0.16, rel=2e-4))


def test_a_warm_search_takes_fewer_local_solves(tmp_path):
    problem = vans(20)
    earlier = write_json(tmp_path / "earlier.json", solve(problem, "--gap", 0.005))
    for agent in problem["agents"].values():
        agent["data"]["need"] *= 1.01
    cold, warm = solve(problem, "--gap", 0.005), solve(problem, "--gap", 0.005, "--warm-start", earlier)
    assert cold["status"] == warm["status"] == "optimal"
    check_vans(warm["agents"].values(), 35)
    assert warm["search"]["local_solves"] <= cold["search"]["local_solves"] / 3


def test_private_members_keep_their_replies_from_cycle_to_cycle(processes):
    network = Standing(processes, 3)
    for number, name in enumerate(network.names):
        network.models[name] = {"version": 1, **VAN, "data": {"price": PRICE, "need": 4 + 2 * number}}
        network.mend(name)
    network.pose(7, shift=1)
    network.start("--every", 0, "--cycles", 3, "--time-limit", 60)
    results = [network.cycle(number) for number in (1, 2, 3)]
    assert network.coordinator.wait(timeout=60) == 0
    assert [result["status"] for result in results] == ["optimal"] * 3
    assert results[2]["objective"] == pytest.approx(results[0]["objective"], rel=2e-4)
    assert "reply" not in str(results)
    own = [read_json(network.own_result(name))["agents"][name] for name in network.names]
    check_vans(own, 7)
    assert all("on in reply 1" in part["links"] for part in own)
