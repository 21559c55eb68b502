"""Keys, names, private models and bad messages."""

import copy
import ctypes
import ctypes.util
import random
import shutil
import signal
import struct

import pytest

from support.cluster import Cluster, Relay, long_problem, resident_megabytes, sharing_problem, status_of
from support.processes import free_port, wait_until
from support.programs import AGENT, read_json, run, saddlenet, solve, write_json


def test_keygen_keeps_secrets_private_and_never_replaces_one(tmp_path):
    saddlenet("keygen", "van", "a/b", "--coordinator", "-o", tmp_path, check=True)
    secret = tmp_path / "agents" / "van.key"
    assert secret.stat().st_mode & 0o777 == 0o600
    assert read_json(tmp_path / "agents" / "a%2Fb.pub")["name"] == "a/b"
    assert "secret" not in read_json(tmp_path / "coordinator.pub")
    before = secret.read_bytes()
    assert "kept" in saddlenet("keygen", "van", "-o", tmp_path, check=True).stderr
    assert secret.read_bytes() == before
    assert saddlenet("keygen", "-o", tmp_path).returncode == 2


def test_an_open_address_needs_keys_or_insecure(processes, tmp_path):
    problem = write_json(tmp_path / "problem.json", sharing_problem(2))
    agent = [AGENT, "--id", "van", "--coordinator", f"ipc://{tmp_path}/absent"]
    everywhere = f"tcp://0.0.0.0:{free_port()}"
    for done in (
        saddlenet("coordinate", problem, "--listen", everywhere),
        run(*agent, "--listen", everywhere),
        run(*agent, "--advertise", everywhere),
    ):
        assert (done.returncode, "--insecure" in done.stderr) == (2, True), done.stderr
    processes.start(*agent, "--listen", everywhere, "--insecure").wait_for_log("listening")


@pytest.mark.parametrize(
    ("fault", "agent_says", "coordinator_says"),
    [
        ("unknown_key", "does not trust this process's key", "not among the trusted keys"),
        ("anothers_key", "its key belongs to site0", "its key belongs to site0"),
        ("wrong_coordinator_key", "public key given for it is wrong", "wrong public key"),
        ("no_key", "requires keys", "has no keys"),
    ],
)
def test_a_wrong_key_is_diagnosed_on_both_sides(processes, fault, agent_says, coordinator_says):
    cluster = Cluster(processes, sharing_problem(3), secure=True)
    name = cluster.names[2]
    other = cluster.folder / "other"
    saddlenet("keygen", name, "--coordinator", "-o", other, check=True)
    flags = {
        "unknown_key": {"key": other / "agents" / f"{name}.key"},
        "anothers_key": {"key": cluster.keys / "agents" / f"{cluster.names[0]}.key"},
        "wrong_coordinator_key": {"coordinator_key": other / "coordinator.pub"},
        "no_key": {"key": None, "coordinator_key": None},
    }[fault]
    cluster.start_coordinator()
    cluster.start_agents(cluster.names[:2])
    cluster.start_agent(name, **flags).wait_for_log(agent_says)
    cluster.coordinator.wait_for_log(coordinator_says)
    assert status_of(cluster.names[0]).get("stage", "idle") == "idle"
    if fault == "unknown_key":
        shutil.copy(other / "agents" / f"{name}.pub", cluster.keys / "agents")  # Nothing is restarted.
    else:
        cluster.kill(name)
        cluster.start_agent(name)
    cluster.check_undisturbed()


def test_duplicate_and_unknown_names_are_diagnosed_and_disturb_nothing(processes):
    cluster = Cluster(processes, long_problem())
    first, *others = cluster.names
    cluster.start_coordinator()
    cluster.start_agent(first).wait_for_log("joined")
    processes.start(*cluster.agent_command("nobody")).wait_for_log("no agent of that name")
    cluster.coordinator.wait_for_log("no agent of that name")
    twin = processes.start(*cluster.agent_command(first))
    twin.wait_for_log("already connected")
    cluster.coordinator.wait_for_log("already connected")
    cluster.start_agents(others)
    cluster.check_undisturbed()
    assert "starting a run" not in twin.log


class Pusher:
    """A bare ZeroMQ socket, to send what no agent would."""

    def __init__(self, address, kind=8, keys=()):
        self.zmq = ctypes.CDLL(ctypes.util.find_library("zmq"))
        self.zmq.zmq_ctx_new.restype = self.zmq.zmq_socket.restype = ctypes.c_void_p
        self.context = ctypes.c_void_p(self.zmq.zmq_ctx_new())
        self.socket = ctypes.c_void_p(self.zmq.zmq_socket(self.context, kind))
        linger, curve_public, curve_secret, curve_server = 17, 48, 49, 50
        self.zmq.zmq_setsockopt(self.socket, linger, struct.pack("i", 0), ctypes.c_size_t(4))
        for option, key in zip((curve_public, curve_secret, curve_server), keys, strict=False):
            assert self.zmq.zmq_setsockopt(self.socket, option, key.encode(), ctypes.c_size_t(40)) == 0
        assert self.zmq.zmq_connect(self.socket, address.encode()) == 0

    def send(self, data, more=False):
        self.zmq.zmq_send(self.socket, data, ctypes.c_size_t(len(data)), 1 | (2 if more else 0))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.zmq.zmq_close(self.socket)
        self.zmq.zmq_ctx_term(self.context)


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def batch(run_id, sender, letter, values=(), protocol=1):
    """A Batch of proto/wire.proto with one letter: from, to, kind, exchange."""
    fields = b"".join(map(varint, [*letter, 0, 0, len(values), 0]))
    doubles = struct.pack(f"<{len(values)}d", *values)
    head = b"\x08" + varint(protocol) + b"\x11" + run_id + b"\x18" + varint(sender)
    return head + b"\x22" + varint(len(fields)) + fields + b"\x2a" + varint(len(doubles)) + doubles


def frozen_run(processes, **options):
    """A run that waits for its third agent, and its id, which the first field of a checkpoint holds."""
    cluster = Cluster(processes, long_problem(), durable=True, **options)
    cluster.start_coordinator()
    cluster.start_agents()
    cluster.wait_for_round(300)
    cluster.agents[cluster.names[2]].send_signal(signal.SIGSTOP)
    name = cluster.names[0]
    body = (cluster.state_dir(name) / f"{name}.checkpoint").read_bytes()[44:]
    start = next(place for place in range(1, 6) if body[place] < 128) + 2
    return cluster, body[start : start + 8]


def wait_for_drops(name, least):
    wait_until(lambda: int(status_of(name).get("dropped", 0)) >= least, f"{least} dropped messages")


def test_bad_messages_are_dropped_and_counted_in_bounded_memory(processes):
    cluster, run_id = frozen_run(processes)
    name = cluster.names[0]
    chance = random.Random(1)
    ahead = cluster.wait_for_round(300) + 10**6
    bad = [
        batch(bytes(8), 1, [1, 0, 0, 5], [1, 1]),  # Another run's.
        batch(run_id, 1, [1, 0, 0, 5], [1, 1], protocol=2),
        batch(run_id, 1, [1, 0, 0, 5], [1, 1]),  # Stale.
        batch(run_id, 1, [1, 0, 0, ahead], [1, 1]),
        batch(run_id, 1, [1, 0, 0, 2**63 + 1], [1, 1]),
        batch(run_id, 1, [1, 0, 0, 5], [float("nan"), 1]),
        batch(run_id, 1, [3, 0, 1, 0]),  # One neighbour speaks for another.
        batch(run_id, 2, [2, 0, 1, 0]),  # No neighbour.
        batch(run_id, 1, [1, 0, 9, 0]),
        bytes(64 * 2**20 + 1),
        *(chance.randbytes(chance.randrange(200)) for _ in range(200)),
    ]
    with Pusher(status_of(name)["address"]) as pusher:
        dropped = int(status_of(name)["dropped"])
        for message in bad:
            pusher.send(message)
        pusher.send(b"two", more=True)
        pusher.send(b"frames")
        wait_for_drops(name, dropped := dropped + len(bad) + 1)
        before = resident_megabytes(cluster.agents[name].pid)
        for wave in range(20):
            for step in range(50):
                pusher.send(batch(run_id, 1, [1, 0, 0, ahead + 50 * wave + step], [0.5] * 10_000))
            wait_for_drops(name, dropped := dropped + 50)
        assert resident_megabytes(cluster.agents[name].pid) - before < 30  # Of the 80 MB sent.
    with Pusher(cluster.address, kind=5) as dealer:
        dealer.send(b"\xff\xff\xff")
        cluster.coordinator.wait_for_log("malformed message")
        dealer.send(b"\x08\x63")
        cluster.coordinator.wait_for_log("protocol version 99")
    cluster.agents[cluster.names[2]].send_signal(signal.SIGCONT)
    cluster.check_undisturbed()


def test_only_neighbours_are_heard_and_only_under_their_own_name(processes):
    cluster, run_id = frozen_run(processes, secure=True)
    name = cluster.names[0]
    keys = [read_json(cluster.keys / "agents" / f"{each}.key") for each in cluster.names]
    failure = b"\x08\x07\x12\x04oops"
    forged = batch(run_id, 3, [3, 0, 1, 0]) + b"\x3a" + varint(len(failure)) + failure

    def caller(index):
        return Pusher(
            status_of(name)["address"], keys=(keys[index]["public"], keys[index]["secret"], keys[0]["public"])
        )

    with caller(2) as stranger:
        stranger.send(forged)
        cluster.agents[name].wait_for_log(f"its key {keys[2]['public']} is no neighbour's")
    with caller(1) as neighbour:
        dropped = int(status_of(name)["dropped"])
        for _ in range(50):
            neighbour.send(forged)
        wait_for_drops(name, dropped + 50)
    cluster.agents[cluster.names[2]].send_signal(signal.SIGCONT)
    cluster.check_undisturbed()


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


@pytest.mark.parametrize("secure", [False, True])
def test_a_capture_holds_nothing_of_a_private_model(processes, secure):
    cluster, models, whole = with_private_agents(processes, 2, secure=secure)
    relays = [Relay(cluster.port)]
    cluster.start_coordinator()
    for name, model in zip(cluster.names, [*models, None, None], strict=True):
        relays.append(Relay(port := free_port()))
        listen = f"tcp://127.0.0.1:{port}"
        cluster.start_agent(
            name, model=model, coordinator=relays[0].address, listen=listen, advertise=relays[-1].address
        )
    result = cluster.result()
    for relay in relays:
        relay.close()
    capture = b"".join(record for relay in relays for record in relay.recorded)
    expected = solve(whole)
    assert (result["status"], result["prices"], result["objective"]) == (
        "optimal",
        expected["prices"],
        expected["objective"],
    )
    assert all(relay.accepted for relay in relays)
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
