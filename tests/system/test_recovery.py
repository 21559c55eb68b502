"""Crashes, pauses and bad links. Whatever can be survived must leave the result unchanged, bit for bit."""

import contextlib
import random
import resource
import signal

import pytest

from support.cluster import Cluster, Relay, long_problem, open_files, status_of
from support.processes import free_port, wait_until
from support.programs import run

ROUNDS = 8000
# In a Report of proto/wire.proto: the stage READY, and the tag of the run's id.
REPORTS_READY = b"\x38\x02\x41"


def running(processes, problem=None, *flags, **options):
    cluster = Cluster(processes, problem or long_problem(ROUNDS), **options)
    cluster.start_coordinator(*flags)
    cluster.start_agents()
    cluster.wait_for_round(300)
    return cluster


@pytest.mark.parametrize(
    ("victims", "options"),
    [
        ([1], {}),
        ([0], {"method": "splitting"}),
        ([1, 2], {"network": "switching"}),
        ([0, 1, 2, 3], {}),
        ([0, 1, 2, 3], {"method": "dual_decomposition"}),
        ([1, 3], {"method": "splitting", "network": "switching"}),
    ],
    ids=["one", "splitting", "neighbours", "all", "all_dual_decomposition", "relays"],
)
def test_killed_agents_rejoin_at_new_addresses(processes, victims, options):
    cluster = running(processes, long_problem(ROUNDS, **options), durable=True, secure=len(victims) == 2)
    names = [cluster.names[victim] for victim in victims]
    cluster.kill(*names)
    cluster.start_agents(names)
    cluster.check_undisturbed()
    assert all("resuming the run" in cluster.agents[name].log for name in names)
    assert not list(cluster.folder.glob("state-*/*.checkpoint"))


@pytest.mark.parametrize("kills", [8, pytest.param(150, marks=pytest.mark.soak)])
def test_kills_at_random_moments(processes, kills):
    chance = random.Random(kills)
    cluster = running(processes, long_problem(2500 * kills), durable=True, secure=True)
    for _ in range(kills):
        names = chance.sample(cluster.names, chance.randint(1, 4))
        cluster.kill(*names)
        if chance.random() < 0.3:
            cluster.coordinator.kill()
            cluster.coordinator.wait()
            cluster.start_coordinator()
        cluster.start_agents(names)
        moment = chance.choice(["starting", "answering", "running"])
        if moment == "answering":
            cluster.wait_for_status(names[0], coordinator="joined")
        elif moment == "running":
            cluster.wait_for_round(cluster.wait_for_round(1, names[0]) + chance.randint(1, 500), names[0])
        if max(int(status_of(name).get("round", 0)) for name in cluster.names) > 1500 * kills:
            break
    cluster.check_undisturbed()


def test_the_run_finishes_and_an_agent_moves_while_the_coordinator_is_down(processes):
    cluster = running(processes, durable=True, secure=True)
    cluster.coordinator.kill()
    cluster.kill(cluster.names[2])
    cluster.start_agent(cluster.names[2], listen=f"tcp://127.0.0.2:{free_port()}")
    for name in cluster.names:
        cluster.wait_for_status(name, stage="ended")
    cluster.kill(*cluster.names[:2])
    cluster.start_agents(cluster.names[:2])
    cluster.start_coordinator()
    cluster.check_undisturbed()
    assert "reattaching" in cluster.coordinator.log


@pytest.mark.parametrize("phase", ["alone", "gathering", "seeding", "going", "running"])
def test_the_coordinator_may_be_killed_in_any_phase(processes, phase):
    cluster = Cluster(processes, long_problem(ROUNDS if phase == "running" else 1000))
    first, *middle, last = cluster.names
    relay = Relay(cluster.port)
    cluster.start_coordinator().wait_for_log("listening")
    if phase != "alone":
        cluster.start_agent(first, coordinator=relay.address)
        cluster.start_agents(middle)
        for name in (first, *middle):
            cluster.wait_for_status(name, coordinator="joined")
    if phase == "seeding":
        relay.partition()
        cluster.start_agent(last)
        cluster.wait_for_status(last, stage="ready")
        assert status_of(first)["stage"] == "idle"
    elif phase == "going":
        # Everyone is ready, and then all but one are told to go.
        cluster.agents[middle[0]].send_signal(signal.SIGSTOP)
        cluster.start_agent(last)
        wait_until(lambda: any(REPORTS_READY in sent for sent in relay.recorded), "the first to be ready")
        relay.partition()
        cluster.agents[middle[0]].send_signal(signal.SIGCONT)
        cluster.wait_for_round(1, first)
    elif phase == "running":
        cluster.start_agent(last)
        cluster.wait_for_round(300)
    cluster.coordinator.kill()
    cluster.coordinator.wait()
    relay.heal()
    cluster.start_coordinator()
    cluster.start_agents([name for name in cluster.names if name not in cluster.agents])
    cluster.check_undisturbed()
    relay.close()


def test_an_agent_stopped_for_30_seconds_resumes(processes, fake_clocks):
    fake_clocks(FAKETIME="+0 x10")
    dashboard = f"127.0.0.1:{free_port()}"
    cluster = running(processes, None, "--dashboard", dashboard)
    sleeper = cluster.agents[cluster.names[1]]
    sleeper.send_signal(signal.SIGSTOP)
    cluster.wait_for_stall(dashboard, 30)
    assert status_of(cluster.names[0])["stage"] == "running"
    sleeper.send_signal(signal.SIGCONT)
    cluster.check_undisturbed()


def test_high_water_marks_of_1(processes):
    cluster = Cluster(processes, long_problem(ROUNDS, network="switching"), durable=True)
    cluster.start_coordinator("--high-water-mark", 1)
    cluster.start_agents(high_water_mark=1)
    cluster.wait_for_round(300)
    cluster.kill(cluster.names[1])
    cluster.start_agent(cluster.names[1], high_water_mark=1)
    cluster.check_undisturbed()


@contextlib.contextmanager
def behind_relays(cluster, **options):
    """Starts every agent with a relay in front of the port on which it hears its neighbours."""
    relays = [Relay(free_port()) for _ in cluster.names]
    for name, relay in zip(cluster.names, relays, strict=True):
        listen = f"tcp://127.0.0.1:{relay.target_port}"
        command = cluster.agent_command(name, listen=listen, advertise=relay.address)
        cluster.agents[name] = cluster.processes.start(*command, **options)
    try:
        yield relays
    finally:
        for relay in relays:
            relay.close()


def test_200_reconnects_under_a_low_descriptor_limit(processes):
    cluster = Cluster(processes, long_problem(2500), secure=True)
    with behind_relays(
        cluster, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (48, 48))
    ) as relays:
        for relay in relays:
            relay.cut_after_bytes = 2000
        cluster.start_coordinator()
        wait_until(lambda: sum(relay.accepted for relay in relays) >= 208, "200 reconnects", 120)
        assert all(open_files(agent.pid) < 48 for agent in cluster.agents.values())
        assert status_of(cluster.names[0])["stage"] == "running"
        for relay in relays:
            relay.cut_after_bytes = None
        cluster.check_undisturbed()


def test_a_partition_only_pauses_the_run(processes, fake_clocks):
    fake_clocks(FAKETIME="+0 x4")
    cluster = Cluster(processes, long_problem(2500))
    with behind_relays(cluster) as relays:
        dashboard = f"127.0.0.1:{free_port()}"
        cluster.start_coordinator("--dashboard", dashboard)
        cluster.wait_for_round(100)
        relays[1].partition()
        cluster.wait_for_stall(dashboard, 2)
        assert int(status_of(cluster.names[0])["round"]) < 2500
        relays[1].heal()
        cluster.check_undisturbed()


@pytest.mark.parametrize("coordinator_down", [False, True])
def test_a_peer_that_stays_away_fails_the_run_by_name(processes, coordinator_down):
    cluster = running(processes, long_problem(10**9, count=5), "--peer-timeout", 2)
    victim = cluster.names[2]
    if coordinator_down:
        cluster.coordinator.kill()
    cluster.kill(victim)
    if coordinator_down:
        cluster.wait_for_status(cluster.names[0], stage="ended")
        cluster.start_coordinator("--peer-timeout", 2)
    result = cluster.result(1)
    assert result["status"] == "failed"
    assert f"{victim} has been out of reach for 2 s" in result["message"]
    for name in set(cluster.names) - {victim}:
        assert len(result["agents"][name]["variables"]["use"]) == 2
        assert cluster.agents[name].wait(timeout=30) == 1


def test_a_restart_without_a_state_folder_is_named(processes):
    cluster = running(processes, long_problem(10**9), "--peer-timeout", 600)
    cluster.kill(cluster.names[1])
    cluster.start_agent(cluster.names[1])
    assert f"{cluster.names[1]} was restarted" in cluster.result(1)["message"]


def test_a_corrupt_or_misplaced_checkpoint_is_named_and_can_be_put_right(processes):
    cluster = running(processes, durable=True)
    name = cluster.names[1]
    cluster.kill(name)
    file = cluster.state_dir(name) / f"{name}.checkpoint"
    intact = file.read_bytes()
    for damaged in (intact[:-9] + bytes([intact[-9] ^ 1]) + intact[-8:], intact[:100], b""):
        file.write_bytes(damaged)
        assert cluster.start_agent(name).wait(timeout=30) == 1
        assert f"{file}: it is corrupt" in cluster.agents[name].log
        assert file.read_bytes() == damaged
    cluster.coordinator.wait_for_log("it is corrupt")
    other = cluster.names[2]
    file.write_bytes((cluster.state_dir(other) / f"{other}.checkpoint").read_bytes())
    assert cluster.start_agent(name).wait(timeout=30) == 1
    assert f"belongs to {other}" in cluster.agents[name].log
    cluster.start_agent(name, state_dir=cluster.folder / "elsewhere").wait_for_log("earlier --state-dir")
    cluster.kill(name)
    file.write_bytes(intact)
    cluster.start_agent(name)
    cluster.check_undisturbed()


def test_a_checkpoint_that_stays_corrupt_is_named_in_the_result(processes, fake_clocks):
    fake_clocks(FAKETIME="+0 x3")
    cluster = running(processes, long_problem(10**9), "--peer-timeout", 4, durable=True)
    name = cluster.names[1]
    cluster.kill(name)
    file = cluster.state_dir(name) / f"{name}.checkpoint"
    file.write_bytes(file.read_bytes()[:-1])
    cluster.start_agent(name)
    assert f"{file}: it is corrupt" in cluster.result(1)["message"]


def test_an_outdated_checkpoint_is_named(processes):
    cluster = running(processes, long_problem(10**9), durable=True)
    name = cluster.names[1]
    file = cluster.state_dir(name) / f"{name}.checkpoint"
    outdated = file.read_bytes()
    longest_checkpoint_gap = 2048
    cluster.wait_for_round(cluster.wait_for_round(1) + longest_checkpoint_gap + 100)
    cluster.kill(name)
    file.write_bytes(outdated)
    cluster.start_agent(name)
    message = cluster.result(1)["message"]
    assert f"agent {name} came back at exchange" in message
    assert "out of date" in message


def test_a_full_disk_is_named(processes):
    cluster = Cluster(processes, long_problem(10**9), durable=True)
    name = cluster.names[1]
    folder = cluster.state_dir(name)
    folder.mkdir()
    tiny_disk = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs -o size=16k none "$0" && exec "$@"', folder]
    if run(*tiny_disk, "true").returncode != 0:
        pytest.skip("this user cannot mount a file system in a namespace")
    cluster.start_coordinator()
    processes.start(*tiny_disk, *cluster.agent_command(name))
    cluster.start_agents([other for other in cluster.names if other != name])
    message = cluster.result(1)["message"]
    assert f"agent {name}: cannot write {folder}" in message
    assert "No space left on device" in message
