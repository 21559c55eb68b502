"""Agents that keep their models to themselves."""

import copy
import random
import struct

import pytest

from support.cluster import Cluster, Relay, long_problem, sharing_problem
from support.processes import free_port
from support.programs import read_json, solve, write_json


def with_private_agents(processes, count, **options):
    """A cluster whose first agents are private, their model files, and the undivided problem."""
    whole = sharing_problem(4)
    whole["coupling"]["spare"] = {"sense": "<=", "rhs": 1}
    models = []
    for index, name in enumerate(list(whole["agents"])):
        word = f"hush{index}" if index < count else f"open{index}"
        whole["agents"][name] = {
            "data": {f"{word}_wish": [2.718281828 + index, 3.141592653 + index]},
            "variables": {f"{word}_use": {"size": 2, "lower": 0, "upper": 9}},
            "objective": f"sum_squares({word}_use - {word}_wish)",
            "contributes": {"supply": f"{word}_use"} | ({"spare": f"{word}_use[0]"} if index == 3 else {}),
        }
    del whole["models"]
    problem = copy.deepcopy(whole)
    for name in list(whole["agents"])[:count]:
        models.append(write_json(processes.folder / f"{name}.json", whole["agents"][name]))
        problem["agents"][name] = {"private": True}
    return Cluster(processes, problem, **options), models, whole


def captured_run(cluster, models):
    """Runs to the end, and returns every byte that crossed any link."""
    relays = [Relay(cluster.port)]
    cluster.start_coordinator()
    for name, model in zip(cluster.names, models, strict=True):
        relays.append(Relay(port := free_port()))
        listen = f"tcp://127.0.0.1:{port}"
        cluster.start_agent(
            name, model=model, coordinator=relays[0].address, listen=listen, advertise=relays[-1].address
        )
    cluster.coordinator.wait(timeout=120)
    for relay in relays:
        relay.close()
    assert all(relay.accepted for relay in relays)
    return b"".join(record for relay in relays for record in relay.recorded)


@pytest.mark.parametrize("method", ["splitting", "subgradient", "dual_decomposition"])
def test_no_number_of_a_private_model_crosses_the_wire_even_from_a_leaf_at_its_bounds(processes, method):
    problem = sharing_problem(4, "path", method=method, tolerance=0, max_rounds=300)
    chance = random.Random(1)
    typical = {
        "low": 0.3,
        "high": 3.5,
        "weight": 1.5,
        "wish": 4.5,
        "pay": 1.5,
        "need": 1.7,
        "gain": 1,
        "base": 0.15,
    }
    secrets, models = [], []
    for index, name in enumerate(problem["agents"]):
        data = {key: value * chance.uniform(0.8, 1.2) for key, value in typical.items()}
        model = {
            "data": data,
            "variables": {"x": {"size": 2, "lower": "low", "upper": "high"}},
            "objective": "weight * square(x[0] - wish) - pay * x[1]",
            "subject_to": ["sum(x) >= need"],
            "contributes": {"supply": "gain * x + base" if index % 2 else "x"},
        }
        secrets += data.items()
        models.append(write_json(processes.folder / f"{name}.json", model))
        problem["agents"][name] = {"private": True}
    problem["coupling"]["supply"]["rhs"] = [7.3, 20.1]  # The second row is slack, so x[1] rests on its bound.
    cluster = Cluster(processes, problem)
    capture = captured_run(cluster, models)
    assert cluster.result()["status"] == "round_limit"
    assert struct.pack("<d", 7.3) in capture
    assert not [
        key for key, value in secrets for sign in (1, -1) if struct.pack("<d", sign * value) in capture
    ]


@pytest.mark.parametrize("secure", [False, True])
def test_a_capture_holds_nothing_of_a_private_model(processes, secure):
    cluster, models, whole = with_private_agents(processes, 2, secure=secure)
    capture = captured_run(cluster, [*models, None, None])
    result = cluster.result()
    expected = solve(whole)
    assert (result["status"], result["prices"], result["objective"]) == (
        "optimal",
        expected["prices"],
        expected["objective"],
    )
    for index, name in enumerate(cluster.names):
        private = index < 2
        own = read_json(cluster.folder / f"{name}.result.json") if private else result
        variables = own["agents"][name]["variables"]
        assert variables == expected["agents"][name]["variables"]
        [data] = whole["agents"][name]["data"].values()
        [(variable, values)] = variables.items()
        # The ordinary agents show that such a search does find what is there.
        for trace in (variable.encode(), struct.pack("<d", data[0]), struct.pack("<2d", *values)):
            assert (trace in capture) == (not private and not secure), (name, trace)
    assert "hush" not in cluster.output.read_text() + cluster.coordinator.log


def test_a_private_agent_may_share_its_variables_and_resumes_with_the_model_it_began_with(processes):
    cluster, [model], whole = with_private_agents(processes, 1, durable=True)
    whole["solver"] = cluster.problem["solver"] = long_problem()["solver"]
    write_json(cluster.path, cluster.problem)
    name = cluster.names[0]
    cluster.start_coordinator()
    cluster.start_agent(name, model=model, share_variables=True)
    cluster.start_agents(cluster.names[1:])
    cluster.wait_for_round(300)
    cluster.kill(name)
    model.write_text("edited meanwhile")
    cluster.start_agent(name, model=model, share_variables=True)
    assert cluster.result()["agents"][name]["variables"] == solve(whole)["agents"][name]["variables"]


@pytest.mark.parametrize("changed", ["nothing", "options", "model"])
def test_a_held_run_is_collected_only_if_it_is_of_the_present_problem(processes, changed):
    cluster, [model], whole = with_private_agents(processes, 1, durable=True)
    name = cluster.names[0]
    flags = ["--method", "subgradient", "--tolerance", 0, "--max-rounds", 5000]
    cluster.start_coordinator(*flags)
    cluster.start_agent(name, model=model)
    cluster.start_agents(cluster.names[1:])
    cluster.wait_for_round(1)
    cluster.coordinator.kill()
    cluster.kill(name)
    if changed == "options":
        flags = []
    elif changed == "model":
        whole["agents"][name]["data"]["hush0_wish"][0] += 3
        write_json(model, whole["agents"][name])
    cluster.start_agent(name, model=model).wait_for_log("resuming the run")
    cluster.start_coordinator(*flags)
    assert cluster.result()["prices"] == solve(whole, *flags)["prices"]
    assert ("starting a run" in cluster.agents[name].log) == (changed != "nothing")


@pytest.mark.parametrize(
    ("change", "message", "own_log"),
    [
        ({"objective": "-sum_squares(hush0_use)"}, "its private model was refused", "hush0_use"),
        ({"contributes": {"suply": "hush0_use"}}, 'contributes to "suply"', "suply"),
        ({"hush_key": 1}, "model file is faulty", "hush_key"),
        ("no_model", "started without --model", "started without --model"),
        ("not_private", "refuses one from the coordinator", "refuses one from the coordinator"),
    ],
)
def test_a_bad_private_model_ends_the_run_and_gives_nothing_away(processes, change, message, own_log):
    cluster, [model], whole = with_private_agents(processes, 1)
    name = cluster.names[0]
    if change == "not_private":
        write_json(
            cluster.path,
            sharing_problem(4)
            | {"agents": {each: {"model": "site", "data": {"wish": 1}} for each in cluster.names}},
        )
    elif isinstance(change, dict):
        write_json(model, whole["agents"][name] | change)
    cluster.start_coordinator()
    cluster.start_agents(cluster.names[1:])
    for other in cluster.names[1:]:
        cluster.wait_for_status(other, coordinator="joined")
    cluster.start_agent(name, model=None if change == "no_model" else model)
    result = cluster.result(1)
    assert result["status"] == "failed"
    assert name in result["message"]
    assert message in result["message"]
    assert all(agent.wait(timeout=30) != 0 for agent in cluster.agents.values())
    assert own_log in cluster.agents[name].log
    others = [cluster.coordinator, *(cluster.agents[other] for other in cluster.names[1:])]
    assert not any("hush" in process.log for process in others)
