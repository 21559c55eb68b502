"""Runs that outlast a change of release or of processor, and daemons of another release."""

import hashlib
import os
import re

import pytest

from support.cluster import Cluster, long_problem, numbers
from support.processes import children_of, free_port, is_alive, wait_until
from support.programs import AGENT, BUILD, ROOT, SADDLENET, read_json, run, solve, write_json
from support.releases import installed_release
from support.small_problems import links

ROUNDS = 8000
OTHER_ARITHMETIC = {"GLIBC_TUNABLES": "glibc.cpu.hwcaps=-FMA,-AVX2"}
# Protocol Buffers merge what is appended to a message. These are fields of a Checkpoint.
ANOTHER_REVISION = b"\x0a\x02\x60\x63"
A_STRAY_SNAPSHOT = b"\x12\x00"


def checkpoint_of(cluster, name):
    return cluster.state_dir(name) / f"{name}.checkpoint"


def append_to(checkpoint, fields):
    stored = checkpoint.read_bytes()
    body = stored[44:] + fields
    checkpoint.write_bytes(stored[:12] + hashlib.blake2b(body, digest_size=32).digest() + body)


def crash_midway(cluster):
    cluster.wait_for_round(2500)
    cluster.coordinator.kill()
    cluster.coordinator.wait()
    cluster.kill(*cluster.names)


def check_resumed_to_the_answer(cluster, method):
    cluster.start_coordinator()
    cluster.start_agents()
    result = cluster.result()
    assert all("resuming the run" in agent.log for agent in cluster.agents.values())
    assert "reattaching" in cluster.coordinator.log
    best = solve(cluster.problem, "--method", "splitting", "--tolerance", 1e-8)["objective"]
    assert result["objective"] == pytest.approx(best, rel=1e-6 if method == "splitting" else 0.05)
    assert result["rounds"] == ROUNDS


@pytest.mark.parametrize("method", ["splitting", "subgradient", "dual_decomposition"])
def test_a_run_of_another_revision_goes_on_from_its_iterates(processes, method):
    cluster = Cluster(processes, long_problem(ROUNDS, method=method), durable=True)
    cluster.start_coordinator()
    cluster.start_agents()
    crash_midway(cluster)
    for name in cluster.names:
        append_to(checkpoint_of(cluster, name), ANOTHER_REVISION)
    check_resumed_to_the_answer(cluster, method)


def test_state_that_does_not_fit_is_named_and_every_checkpoint_stays(processes):
    cluster = Cluster(processes, long_problem(ROUNDS), durable=True)
    cluster.start_coordinator()
    cluster.start_agents()
    cluster.wait_for_round(300)
    name = cluster.names[1]
    cluster.kill(name)
    file = checkpoint_of(cluster, name)
    intact = file.read_bytes()
    append_to(file, A_STRAY_SNAPSHOT)
    misfit = file.read_bytes()
    assert cluster.start_agent(name).wait(timeout=30) == 1
    assert f"{file}: its state does not fit" in cluster.agents[name].log
    cluster.coordinator.wait_for_log("its state does not fit")
    assert file.read_bytes() == misfit
    assert all(checkpoint_of(cluster, other).exists() for other in cluster.names)
    file.write_bytes(intact)
    cluster.start_agent(name)
    cluster.check_undisturbed()


def test_the_launcher_too_leaves_every_checkpoint_when_one_does_not_fit(processes, tmp_path):
    problem = long_problem(5 * ROUNDS)
    path, state = write_json(tmp_path / "problem.json", problem), tmp_path / "state"
    command = (SADDLENET, "run", path, "--state-dir", state, "-o", tmp_path / "result.json")
    launcher = processes.start(*command)
    wait_until(lambda: len(list(state.rglob("*.checkpoint"))) == 4, "checkpoints")
    agents = children_of(launcher.pid)
    launcher.kill()
    wait_until(lambda: not any(map(is_alive, agents)), "the agents' exit")
    files = sorted(state.rglob("*.checkpoint"))
    intact = files[1].read_bytes()
    append_to(files[1], A_STRAY_SNAPSHOT)
    done = run(*command)
    assert done.returncode == 1 and "its state does not fit" in done.stderr
    assert sorted(state.rglob("*.checkpoint")) == files
    files[1].write_bytes(intact)
    run(*command, check=True)
    assert numbers(read_json(tmp_path / "result.json")) == numbers(solve(problem))


def test_no_result_depends_on_the_c_librarys_choice_of_exp_and_log(monkeypatch):
    problems = [
        ROOT / "examples" / "learning.json",
        links(12),
        {**links(12), "solver": {"method": "subgradient"}},
    ]
    usual = [numbers(solve(problem)) for problem in problems]
    monkeypatch.setenv("GLIBC_TUNABLES", OTHER_ARITHMETIC["GLIBC_TUNABLES"])
    assert [numbers(solve(problem)) for problem in problems] == usual


def test_the_daemon_calls_no_function_that_the_c_library_picks_by_processor():
    imported = set(re.findall(r" U (\w+)", run("nm", "-D", AGENT, check=True).stdout))
    assert "memcpy" in imported
    assert not imported & {"exp", "exp2", "expm1", "log", "log2", "log1p", "pow", "sin", "cos", "tan", "atan"}


def test_an_agent_recovers_bit_for_bit_on_other_arithmetic(processes, monkeypatch):
    problem = long_problem(ROUNDS)
    problem["models"]["site"]["objective"] = "sum(exp(use / 3) - wish * log(1 + use))"
    cluster = Cluster(processes, problem, durable=True)
    cluster.start_coordinator()
    cluster.start_agents()
    cluster.wait_for_round(1000)
    cluster.kill(cluster.names[1])
    with monkeypatch.context() as patch:
        patch.setenv("GLIBC_TUNABLES", OTHER_ARITHMETIC["GLIBC_TUNABLES"])
        cluster.start_agent(cluster.names[1])
    cluster.check_undisturbed()


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    return installed_release(tmp_path_factory.mktemp("release"))


def start_released_agent(cluster, release, name):
    command = (release / "bin" / "saddlenet-agent", *cluster.agent_command(name)[1:])
    cluster.agents[name] = cluster.processes.start(*command, cwd=cluster.folder)
    return cluster.agents[name]


def start_released_coordinator(cluster, release):
    program = release / "bin" / "saddlenet"
    cluster.coordinator = cluster.processes.start(
        program, "coordinate", cluster.path, "--listen", cluster.address
    )


@pytest.mark.soak
@pytest.mark.parametrize("method", ["splitting", "subgradient", "dual_decomposition"])
def test_a_run_of_the_release_goes_on(processes, release, method):
    cluster = Cluster(processes, long_problem(ROUNDS, method=method), durable=True)
    start_released_coordinator(cluster, release)
    for name in cluster.names:
        start_released_agent(cluster, release, name)
    crash_midway(cluster)
    check_resumed_to_the_answer(cluster, method)


@pytest.mark.soak
def test_a_released_daemon_is_refused_by_name_until_it_is_upgraded(processes, release):
    cluster = Cluster(processes, long_problem(500))
    old, *others = cluster.names
    cluster.start_coordinator()
    cluster.start_agents(others)
    start_released_agent(cluster, release, old).wait_for_log(f"agent {old} must be upgraded")
    cluster.coordinator.wait_for_log(f"agent {old} must be upgraded")
    cluster.kill(old)
    cluster.start_agent(old)
    cluster.check_undisturbed()


@pytest.mark.soak
def test_a_released_coordinator_is_named_as_the_one_to_upgrade(processes, release):
    cluster = Cluster(processes, long_problem(500))
    start_released_coordinator(cluster, release)
    cluster.start_agent(cluster.names[0]).wait_for_log("the coordinator must be upgraded")


@pytest.mark.soak
def test_a_program_built_against_the_released_library_runs_on_this_one(processes, release, tmp_path):
    source = release / "share" / "doc" / "saddlenet" / "examples" / "library"
    run("cmake", "-S", source, "-B", tmp_path / "build", f"-DCMAKE_PREFIX_PATH={release}", check=True)
    run("cmake", "--build", tmp_path / "build", "--target", "radio_link", timeout=600, check=True)
    run("cmake", "--install", BUILD, "--prefix", tmp_path / "now", check=True)
    environment = {**os.environ, "LD_LIBRARY_PATH": str(tmp_path / "now" / "lib")}
    address = f"tcp://127.0.0.1:{free_port()}"
    for name in read_json(source / "radio.json")["agents"]:
        program = tmp_path / "build" / "radio_link" if name == "custom" else AGENT
        processes.start(
            program, "--id", name, "--coordinator", address, "--once", cwd=tmp_path, env=environment
        )
    solve(source / "radio.json", "--listen", address, command="coordinate")
    processes.started[-1].wait_for_log("round_limit: power 0.4")
