"""saddlenet.Agent as a private member of a real network, beside ordinary daemons."""

import struct
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import cvxpy as cp
import numpy as np
import pytest

import saddlenet as sn
from support.cluster import Cluster, Relay, long_problem, sharing_problem
from support.processes import free_port, wait_until
from support.programs import python_environment, read_json, solve
from support.standing import SLOTS, Standing

SECRET_WISH = np.array([7.318264519, 4.902817366])
SECRET_WEIGHT = 1.6180339887


def with_a_private_member(problem):
    """Makes the first agent private. Returns its name, and the problem in which its model is public."""
    name = next(iter(problem["agents"]))
    stated = {
        "model": "site",
        "data": {"wish": SECRET_WISH.tolist()},
        "objective": f"{SECRET_WEIGHT} * sum_squares(use - wish)",
    }
    whole = {**problem, "agents": {**problem["agents"], name: stated}}
    problem["agents"][name] = {"private": True}
    return name, whole


def site(wish=SECRET_WISH):
    use = cp.Variable(2, name="secret_use", bounds=[0, 9])
    return use, cp.Problem(cp.Minimize(SECRET_WEIGHT * cp.sum_squares(use - wish)))


@pytest.mark.parametrize("method", ["splitting", "interior"])
def test_it_solves_with_keys_and_checkpoints(processes, method):
    problem = sharing_problem(method=method, multipliers=True) | {"data": {"forecast": SECRET_WISH.tolist()}}
    name, whole = with_a_private_member(problem)
    cluster = Cluster(processes, problem, secure=True, durable=True)
    cluster.start_coordinator()
    cluster.start_agents(cluster.names[1:])
    wish, heard = cp.Parameter(2), []
    use, own = site(wish)
    own = cp.Problem(own.objective, [use[0] <= 8])
    result = sn.Agent(
        name,
        own,
        coordinator=cluster.address,
        contributes={"supply": use},
        before_solve=lambda upcoming: setattr(wish, "value", upcoming.data["forecast"]),
        on_result=lambda result: heard.append((result.status, use.value)),
        key=cluster.keys / "agents" / f"{name}.key",
        coordinator_key=cluster.keys / "coordinator.pub",
        state_dir=cluster.state_dir(name),
        allow_curvature=method == "interior",
    ).solve()
    expected = solve(whole)
    assert cluster.result()["agents"][name].keys() == {"private", "prices", "shared"}
    assert result.objective == cluster.result()["objective"] == pytest.approx(expected["objective"], rel=1e-6)
    assert heard == [("optimal", pytest.approx(expected["agents"][name]["variables"]["use"], abs=1e-3))]
    assert result.prices["supply"] == pytest.approx(expected["prices"]["supply"], abs=1e-3)
    assert own.constraints[0].dual_value == pytest.approx(0, abs=1e-6)


def test_large_arrays_reach_its_daemon(processes):
    rng = np.random.default_rng(0)
    x, y, w = rng.normal(size=(5000, 3)), rng.normal(size=5000), cp.Variable(3)
    cluster = Cluster(processes, {"shared": {"w": {"size": 3}}, "agents": {"site": {"private": True}}})
    cluster.start_coordinator()
    own = cp.Problem(cp.Minimize(cp.sum_squares(x @ w - y)))
    sn.Agent("site", own, coordinator=cluster.address, shared={"w": w}).solve()
    assert w.value == pytest.approx(np.linalg.lstsq(x, y)[0], abs=1e-6)


def test_a_capture_holds_none_of_its_data(processes):
    problem = sharing_problem()
    name, _ = with_a_private_member(problem)
    cluster = Cluster(processes, problem)
    ports = {member: free_port() for member in cluster.names}
    relays = {member: Relay(port) for member, port in {**ports, "coordinator": cluster.port}.items()}

    def through_relays(member):
        addresses = {"coordinator": relays["coordinator"].address, "advertise": relays[member].address}
        return {**addresses, "listen": f"tcp://127.0.0.1:{ports[member]}"}

    try:
        cluster.start_coordinator()
        for member in cluster.names[1:]:
            cluster.start_agent(member, **through_relays(member))
        use, own = site()
        result = sn.Agent(name, own, contributes={"supply": use}, **through_relays(name)).solve()
        assert cluster.result()["status"] == "optimal"
    finally:
        for relay in relays.values():
            relay.close()
    captured = b"".join(bytes(record) for relay in relays.values() for record in relay.recorded)

    def is_there(number):
        as_doubles = (struct.pack("<d", sign * number) in captured for sign in (1, -1))
        return any(as_doubles) or f"{number:.7f}"[:-1].encode() in captured

    # What the others send is in there, so the search can find such things.
    assert (
        b"sum_squares(use - wish)" in captured
        and is_there(3.2)
        and all(map(is_there, result.prices["supply"]))
    )
    secrets = [*SECRET_WISH, SECRET_WEIGHT, 2 * SECRET_WEIGHT, *use.value, result.objectives[name]]
    assert not any(map(is_there, secrets))
    assert b"secret_use" not in captured and b"quad_form" not in captured


def test_it_serves_run_after_run_and_outlives_its_own_faults(processes, caplog):
    problem = sharing_problem(2)
    name, _ = with_a_private_member(problem)
    cluster = Cluster(processes, problem)
    cluster.start_agent(cluster.names[1], once=None)
    wishes, heard = iter([[1, 1], "no forecast", [0.5, 0.25]]), []
    wish = cp.Parameter(2)
    use, own = site(wish)
    agent = sn.Agent(
        name,
        own,
        coordinator=cluster.address,
        contributes={"supply": 0.01 * use},
        before_solve=lambda _: setattr(wish, "value", np.array(next(wishes), dtype=float)),
        on_result=lambda _: heard.append(use.value),
    )
    with ThreadPoolExecutor() as pool:
        serving = pool.submit(agent.serve)
        try:
            for exit_code in (0, 1, 0):
                cluster.start_coordinator()
                result = cluster.result(exit_code)
                assert exit_code == 0 or (name in result["message"] and "forecast" not in result["message"])
            wait_until(lambda: len(heard) == 2, "both results")
        finally:
            agent.stop()
        serving.result(60)
    assert heard[1] == pytest.approx([0.5, 0.25], abs=0.01) and "no forecast" in caplog.text


def test_it_shares_a_semidefinite_matrix_in_a_maximised_problem(processes):
    name, other = sharing_problem(2)["agents"]
    problem = {
        "sense": "maximize",
        "shared": {"D": {"size": [2, 2], "psd": True}},
        "coupling": {"budget": {"sense": "<=", "rhs": 20}},
        "agents": {name: {"private": True}, other: {"objective": "log_det(D)"}},
    }
    cluster = Cluster(processes, problem)
    cluster.start_coordinator()
    cluster.start_agent(other)
    D, weights = cp.Variable((2, 2), PSD=True), np.array([[2, 0.5], [0.5, 1]])
    own = cp.Problem(cp.Minimize(cp.trace(weights @ D)))
    sn.Agent(
        name, own, coordinator=cluster.address, shared={"D": D}, contributes={"budget": cp.sum_squares(D)}
    ).solve()
    assert D.value == pytest.approx(np.linalg.inv(weights), abs=1e-3)
    assert cluster.result()["objective"] == pytest.approx(-np.log(1.75) - 2, rel=1e-5)


@pytest.mark.parametrize(
    ("contributes", "cause"),
    [
        (lambda use: {"supply": cp.sqrt(use)}, "not convex"),
        (lambda use: {"supply": cp.hstack([use, 1])}, r"has shape \(2,\)"),
    ],
)
def test_a_term_that_does_not_fit_its_coupling_is_refused(processes, contributes, cause):
    problem = sharing_problem(2)
    name, _ = with_a_private_member(problem)
    cluster = Cluster(processes, problem)
    cluster.start_coordinator()
    cluster.start_agent(cluster.names[1])
    use, own = site()
    with pytest.raises(sn.ModelError, match=cause):
        sn.Agent(name, own, coordinator=cluster.address, contributes=contributes(use)).solve()
    assert name in cluster.result(1)["message"]


@pytest.mark.parametrize("how", ["raises", "hangs"])
def test_in_a_standing_network_it_confirms_by_returning_and_learns_why_it_is_left_out(processes, caplog, how):
    net = Standing(processes, 2)
    name, other = net.names
    net.pose(5, shift=1)
    kw, need, upcoming, failures, agreed = cp.Variable(SLOTS, name="kw"), cp.Parameter(value=0), [], [], []
    trouble, relief = threading.Event(), threading.Event()

    def on_result(result):
        agreed.append((result.cycle, kw.value))
        if trouble.is_set():
            assert how == "hangs" and relief.wait(120)

    own = cp.Problem(cp.Minimize(cp.sum_squares(kw - 4)), [kw >= 0, kw <= 5, cp.sum(kw) >= need])
    agent = sn.Agent(
        name,
        own,
        coordinator=net.address,
        contributes={"feeder": kw},
        before_solve=upcoming.append,
        on_result=on_result,
        on_failure=failures.append,
    )
    net.start_coordinator("--every", 0.2, "--time-limit", 10)
    net.start_agent(other)
    with ThreadPoolExecutor() as pool:
        serving = pool.submit(agent.serve)
        try:
            net.cycle_where(lambda result: name in result["agents"])
            trouble.set()
            net.cycle_where(lambda result: result["unconfirmed"] == [name] and not result["absent"], 20)
            assert net.fresh_cycle()["unconfirmed"] == [name]
            trouble.clear()
            relief.set()
            net.cycle_where(lambda result: not result["unconfirmed"], 20)
            need.value = 99
            wait_until(lambda: len(failures) > 1, "two failures")
        finally:
            relief.set()
            agent.stop()
        serving.result(60)
    cycle, last = agreed[-1]
    assert [failure.cycle for failure in failures[:2]] == [cycle + 1, cycle + 2]
    assert failures[1].fallback["kw"] == pytest.approx([*last[2:], 0, 0])
    assert "no point meets" in failures[0].message and "no point meets" in caplog.text
    first, second = upcoming[-2:]
    assert second.cycle == first.cycle + 1 and (second.starts_at - first.starts_at).total_seconds() > 0.19
    assert second.starts_at.utcoffset().total_seconds() == 0 and second.starts_at < datetime.now(UTC)


def test_a_bad_flag_is_an_error():
    with pytest.raises(sn.ModelError, match="--coordinator"):
        sn.Agent("a", site()[1], coordinator="nowhere").solve()


MEMBER = """
import sys, cvxpy as cp, saddlenet as sn
name, address, folder = sys.argv[1:]
use = cp.Variable(2, bounds=[0, 9])
own = cp.Problem(cp.Minimize(cp.sum_squares(use - [7, 4])))
result = sn.Agent(name, own, coordinator=address, contributes={"supply": use}, state_dir=folder).solve()
print(result.rounds, use.value.tolist())
"""


def test_a_killed_program_resumes_from_its_checkpoint(processes):
    problem = long_problem(6000, method="splitting")
    name, _ = with_a_private_member(problem)
    cluster = Cluster(processes, problem, durable=True)
    cluster.start_coordinator()
    cluster.start_agents(cluster.names[1:])
    command = (sys.executable, "-c", MEMBER, name, cluster.address, cluster.state_dir(name))
    first = processes.start(*command, env=python_environment())
    cluster.wait_for_round(500, name)
    first.kill()
    second = processes.start(*command, env=python_environment())
    assert cluster.result()["rounds"] == 6000 and second.wait(60) == 0
    stored = read_json(cluster.state_dir(name) / f"{name}.result.json")["agents"][name]["variables"]["x"]
    assert second.log == f"6000 {stored}\n"
