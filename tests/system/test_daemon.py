"""`saddlenet coordinate` with agents that are started one by one."""

import contextlib
import os
import signal
import socket
import time

import pytest

from support.cluster import Cluster, Relay, cpu_seconds, long_problem, numbers, sharing_problem, status_of
from support.processes import free_port
from support.programs import AGENT, read_json, run, solve, write_json


@pytest.mark.parametrize("before", [0, 2, 4], ids=["coordinator_first", "between", "coordinator_last"])
def test_processes_may_start_in_any_order(processes, before):
    cluster = Cluster(processes, sharing_problem())
    for name in cluster.names[::-1][:before]:
        cluster.start_agent(name).wait_for_log("listening")
    cluster.start_coordinator().wait_for_log("listening")
    cluster.start_agents(cluster.names[::-1][before:])
    cluster.check_undisturbed()


def test_agents_serve_run_after_run_and_rest_in_between(processes):
    cluster = Cluster(processes, sharing_problem(), durable=True)
    cluster.start_agents(once=None)
    for supply in (6, 5, 5):
        cluster.problem["coupling"]["supply"]["rhs"] = supply
        write_json(cluster.path, cluster.problem)
        cluster.start_coordinator()
        assert numbers(cluster.result()) == numbers(solve(cluster.problem))
        assert "reattaching" not in cluster.coordinator.log
    agent = cluster.agents[cluster.names[0]]
    before = cpu_seconds(agent.pid)
    time.sleep(1)
    assert cpu_seconds(agent.pid) - before < 0.05
    agent.terminate()
    assert agent.wait(timeout=10) == 0


def has_ipv6():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        return False
    return True


@pytest.mark.parametrize("host", ["localhost", "[::1]"])
def test_host_names_and_ipv6(processes, host):
    if host == "[::1]" and not has_ipv6():
        pytest.skip("this machine has no IPv6 loopback")
    cluster = Cluster(processes, sharing_problem(3))
    cluster.address = f"tcp://{host}:{cluster.port}"
    cluster.start_coordinator()
    cluster.start_agent(cluster.names[0])
    cluster.start_agent(cluster.names[1], listen=f"tcp://{host}:{free_port()}")
    cluster.start_agent(cluster.names[2], listen=f"tcp://{host}:*", advertise=host)
    cluster.check_undisturbed()


def test_variables_stand_for_flags_and_the_health_check_answers(processes):
    cluster = Cluster(processes, sharing_problem(2))
    name = cluster.names[0]
    environment = {**os.environ, "SADDLENET_ID": name, "SADDLENET_COORDINATOR": cluster.address}
    environment |= {"SADDLENET_ONCE": "1", "SADDLENET_INSECURE": "0"}
    assert run(AGENT, "--health", env=environment).returncode == 1
    cluster.agents[name] = processes.start(AGENT, env=environment)
    cluster.wait_for_status(name, stage="idle", coordinator="absent")
    assert "stage=idle" in run(AGENT, "--health", env=environment, check=True).stdout
    cluster.start_coordinator()
    cluster.start_agent(cluster.names[1])
    cluster.check_undisturbed()


def test_help_names_a_variable_for_every_flag():
    text = run(AGENT, "--help", check=True).stdout
    flags = [line.split()[0] for line in text.splitlines() if line.startswith("  --")]
    assert {"--id", "--listen", "--advertise", "--model", "--state-dir", "--key", "--once"} <= set(flags)
    for flag in set(flags) - {"--version"}:
        assert "SADDLENET_" + flag[2:].upper().replace("-", "_") in text
    assert run(AGENT, "--version", check=True).stdout.startswith("saddlenet-agent ")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "--coordinator is required"),
        (["--coordinator", "tcp://127.0.0.1"], "needs a host and a port"),
        (["--coordinator", "http://127.0.0.1:1"], "tcp://HOST:PORT"),
        (["--coordinator", "ipc://absent", "--peer-timeout", "-1"], "at least 1"),
        (["--coordinator", "ipc://absent", "--key", "a.key"], "go together"),
    ],
)
def test_bad_flags_are_named(tmp_path, flags, cause):
    done = run(AGENT, "--id", "van", *flags, cwd=tmp_path)
    assert (done.returncode, cause in done.stderr) == (2, True), done.stderr


def test_a_port_in_use_is_bad_usage(processes):
    cluster = Cluster(processes, sharing_problem(2))
    with socket.create_server(("127.0.0.1", cluster.port)):
        assert cluster.start_coordinator().wait(timeout=30) == 2
    assert f"cannot listen on {cluster.address}: Address already in use" in cluster.coordinator.log


def test_an_unreachable_neighbour_is_named_and_nothing_spins_meanwhile(processes, fake_clocks):
    fake_clocks(FAKETIME="+0 x4")
    cluster = Cluster(processes, sharing_problem(2))
    caller, hidden = cluster.names
    port, outer_port = free_port(), free_port()
    nowhere = f"tcp://127.0.0.1:{outer_port}"
    cluster.start_coordinator()
    cluster.start_agent(caller)
    cluster.start_agent(hidden, listen=f"tcp://127.0.0.1:{port}", advertise=nowhere)
    cluster.wait_for_status(caller, stage="running")
    waiting = [cluster.coordinator, *cluster.agents.values()]
    before = [cpu_seconds(process.pid) for process in waiting]
    cluster.agents[caller].wait_for_log(f"cannot reach {hidden} at {nowhere}: nobody answers")
    for process, used in zip(waiting, before, strict=True):
        assert cpu_seconds(process.pid) - used < 0.2  # In about 4 s of theirs.
    with contextlib.closing(Relay(port, outer_port)):
        cluster.check_undisturbed()


def test_the_coordinator_says_whom_it_waited_for(processes):
    cluster = Cluster(processes, sharing_problem(3))
    cluster.start_agents(cluster.names[:2])
    cluster.start_coordinator("--join-timeout", 1)
    result = cluster.result(1)
    assert result["status"] == "failed"
    assert cluster.names[2] in result["message"]


def test_agents_keep_the_time_limit_without_a_coordinator(processes):
    cluster = Cluster(processes, long_problem(10**9, time_limit=2), durable=True)
    cluster.start_coordinator()
    cluster.start_agents()
    cluster.wait_for_round(1)
    cluster.coordinator.kill()
    cluster.wait_for_status(cluster.names[0], stage="ended")
    cluster.start_coordinator()
    result = cluster.result()
    assert result["status"] == "time_limit"
    assert result["residuals"]["coupling"] >= 0


@pytest.mark.parametrize("durable", [False, True])
def test_sigterm_exits_promptly_among_the_dead(processes, durable):
    cluster = Cluster(processes, long_problem(10**9), durable=durable)
    cluster.start_coordinator()
    cluster.start_agents()
    cluster.wait_for_round(10)
    cluster.coordinator.send_signal(signal.SIGSTOP)
    cluster.agents[cluster.names[1]].send_signal(signal.SIGSTOP)
    cluster.kill(*cluster.names[2:])
    cluster.agents[cluster.names[0]].terminate()
    assert cluster.agents[cluster.names[0]].wait(timeout=5) == 0


def test_an_agent_without_checkpoints_says_goodbye(processes):
    cluster = Cluster(processes, long_problem(10**9))
    cluster.start_coordinator("--peer-timeout", 600)
    cluster.start_agents()
    cluster.wait_for_round(10)
    cluster.agents[cluster.names[1]].terminate()
    result = cluster.result(1)
    assert f"{cluster.names[1]} was shut down" in result["message"]
    assert all(agent["variables"] for agent in result["agents"].values())


def test_a_long_local_step_is_not_taken_for_death(processes, tmp_path):
    """Opening a pipe that nobody reads holds an agent's main thread, as a long solve would."""
    cluster = Cluster(processes, sharing_problem(3))
    os.mkfifo(tmp_path / "pipe")
    cluster.start_coordinator("--peer-timeout", 1)
    cluster.start_agent(cluster.names[0], output=tmp_path / "pipe")
    cluster.start_agents(cluster.names[1:])
    cluster.wait_for_status(cluster.names[1], stage="ended")
    time.sleep(2)
    assert status_of(cluster.names[0])["stage"] == "running"
    assert read_json(tmp_path / "pipe")["status"] == "optimal"
    cluster.check_undisturbed()
