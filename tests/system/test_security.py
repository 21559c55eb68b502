"""Keys, names and bad messages."""

import ctypes
import ctypes.util
import random
import shutil
import signal
import struct

import pytest

from support.cluster import Cluster, long_problem, resident_megabytes, sharing_problem, status_of
from support.processes import free_port, wait_until
from support.programs import AGENT, read_json, run, saddlenet, write_json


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


def batch(run_id, sender, message, values=(), protocol=2):
    """A Batch of proto/wire.proto with one message: from, to, kind, exchange."""
    fields = b"".join(map(varint, [*message, 0, 0, len(values), 0]))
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
        batch(run_id, 1, [1, 0, 0, 5], [1, 1], protocol=1),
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
