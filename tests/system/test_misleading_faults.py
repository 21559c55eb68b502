"""Faults that could be blamed on the wrong party, or pass unseen."""

import os
import re
import shutil
import signal
import socket

import pytest

from support.cluster import Cluster, long_problem, sharing_problem, status_of
from support.dashboards import Dashboard
from support.processes import free_port, wait_until
from support.programs import AGENT, read_json, run, saddlenet, write_json
from support.standing import Standing


def test_neighbours_do_not_follow_a_second_daemon_with_an_old_checkpoint(processes, tmp_path):
    cluster = Cluster(processes, long_problem(20_000), durable=True)
    cluster.start_coordinator()
    cluster.start_agents()
    name = cluster.names[1]
    cluster.wait_for_round(100, name)
    shutil.copytree(cluster.state_dir(name), tmp_path / "copy", ignore=shutil.ignore_patterns("*.tmp"))
    cluster.wait_for_round(3000, name)
    copy = processes.start(*cluster.agent_command(name, state_dir=tmp_path / "copy"))
    copy.wait_for_log("duplicate name")
    cluster.check_undisturbed()
    assert not any("is now at" in agent.log for agent in cluster.agents.values())


@pytest.mark.parametrize("count", [2, 4])
def test_a_wrong_advertise_is_blamed_on_its_owner(processes, count):
    cluster = Cluster(processes, sharing_problem(count))
    cluster.start_coordinator("--peer-timeout", 2)
    *others, astray = cluster.names
    cluster.start_agents(others)
    wrong = f"tcp://127.0.0.1:{free_port()}"
    cluster.start_agent(astray, listen=f"tcp://127.0.0.1:{free_port()}", advertise=wrong)
    message = cluster.result(1)["message"]
    assert all(words in message for words in (astray, wrong, "--advertise"))
    assert not any(name in message for name in others)


def test_a_private_result_names_the_agent_that_found_the_cause(processes):
    net = Standing(processes, 4)
    net.pose(6, required=4)
    net.mend(net.names[3], subject_to=["sum(kw) >= 99"])
    agents = [net.start_agent(name, "--once") for name in net.names]
    assert saddlenet("coordinate", net.path, "--listen", net.address, "-o", net.output).returncode == 3
    for agent in agents:
        agent.wait(timeout=30)
    own = read_json(net.own_result(net.names[1]))
    assert net.names[3] in own["message"] and own["run_id"] == read_json(net.output)["run_id"]


def test_the_time_limit_covers_the_wait_for_agents(processes):
    cluster = Cluster(processes, sharing_problem())
    cluster.start_coordinator("--time-limit", 1)
    result = cluster.result(4)
    assert result["status"] == "time_limit" and cluster.names[0] in result["message"]


def test_a_quiet_coordinator_says_nothing(processes):
    cluster = Cluster(processes, sharing_problem())
    cluster.start_coordinator("-q")
    cluster.start_agents()
    assert cluster.result()["status"] == "optimal" and cluster.coordinator.log == ""
    assert re.match(r"\d{4}-\d\d-\d\dT[\d:.]+Z saddlenet-agent ", cluster.agents[cluster.names[0]].log)


def test_a_paused_coordinator_is_not_said_to_need_keys(processes, fake_clocks):
    fake_clocks(FAKETIME="+0 x4")
    cluster = Cluster(processes, sharing_problem())
    cluster.start_coordinator().wait_for_log("listening")
    cluster.coordinator.send_signal(signal.SIGSTOP)
    agent = cluster.start_agent(cluster.names[0])
    agent.wait_for_log("paused")
    assert "keys" not in agent.log


def test_a_single_run_outlasts_a_coordinator_that_detaches(processes):
    cluster = Cluster(processes, long_problem())
    cluster.start_coordinator()
    cluster.start_agents()
    cluster.wait_for_round(100)
    cluster.coordinator.send_signal(signal.SIGUSR1)
    assert cluster.coordinator.wait(timeout=30) == 0 and not cluster.output.exists()
    cluster.start_coordinator().wait_for_log("reattaching")
    cluster.check_undisturbed()


@pytest.mark.skipif(not shutil.which("strace"), reason="strace is not installed")
def test_the_folder_of_the_result_is_synced_before_the_checkpoints_go(tmp_path):
    (tmp_path / "out").mkdir()
    path = write_json(tmp_path / "p.json", sharing_problem())
    tracing = ("strace", "-fy", "-e", "trace=fsync,unlink", "-o", tmp_path / "calls")
    solving = ("run", path, "-o", tmp_path / "out" / "r.json", "--state-dir", tmp_path / "state")
    run(*tracing, AGENT.with_name("saddlenet"), *solving, check=True)
    calls = (tmp_path / "calls").read_text()
    assert calls.index(f"<{tmp_path / 'out'}>") < calls.index('.checkpoint"')


def test_a_live_ipc_path_is_refused_and_a_dead_one_is_taken(processes, tmp_path):
    path, problem = tmp_path / "c", write_json(tmp_path / "p.json", sharing_problem())
    with socket.socket(socket.AF_UNIX) as first:
        first.bind(str(path))
        first.listen()
        for done in (
            saddlenet("coordinate", problem, "--listen", f"ipc://{path}"),
            run(AGENT, "--id", "a", "--coordinator", f"ipc://{tmp_path}/none", "--listen", f"ipc://{path}"),
        ):
            assert done.returncode != 0 and "another process is listening there" in done.stderr
    processes.start(AGENT, "--id", tmp_path.name, "--coordinator", "ipc:///none", "--listen", f"ipc://{path}")
    wait_until(lambda: status_of(tmp_path.name), "the agent")


def test_paths_that_are_not_utf8_stall_nothing(tmp_path):
    folder = os.fsdecode(bytes(tmp_path.parent) + b"/\xff")
    os.mkdir(folder)  # noqa: PTH102
    path = write_json(tmp_path / "p.json", sharing_problem())
    saddlenet("run", path, env=os.environ | {"TMPDIR": folder}, timeout=30, check=True)
    done = run(AGENT, "--id", "a", "--coordinator", "ipc:///none", "--listen", f"ipc://{folder}/a")
    assert done.returncode == 2 and "UTF-8" in done.stderr


def test_time_counters_never_fall_and_progress_follows_a_time_limit(processes, tmp_path):
    problem = sharing_problem(3, method="splitting", tolerance=0, max_rounds=10**9, time_limit=5)
    heavy = problem["agents"][next(iter(problem["agents"]))]
    heavy["variables"] = {"use": {"size": 2}, "y": {"size": 10_000}}
    heavy["objective"] = "sum_squares(use - wish) + sum(exp(y + use[0]) - y)"
    dashboard = Dashboard(processes, "run", write_json(tmp_path / "p.json", problem), "--hold")
    seen = []
    wait_until(lambda: seen.append(dashboard.get()) or seen[-1]["status"] == "time_limit", "the end")
    for place in range(3):
        for counter in ("solve_seconds", "wait_seconds"):
            values = [status["agents"][place][counter] for status in seen]
            assert values == sorted(values)
    assert seen[-1]["agents"][0]["solve_seconds"] > 0
    assert all(
        status["progress"] == pytest.approx(min(1, status["seconds"] / 5), abs=1e-3) for status in seen
    )
