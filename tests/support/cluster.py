"""A coordinator and agents started one by one, as on separate machines, with means to disturb them."""

from __future__ import annotations

import contextlib
import json
import os
import selectors
import socket
import threading
import uuid
from pathlib import Path
from typing import Any

from support.processes import Process, Processes, free_port, wait_until
from support.programs import AGENT, SADDLENET, Json, read_json, saddlenet, solve, write_json


def sharing_problem(count: int = 4, network: str = "ring", **solver: object) -> Json:
    """Agents that share a supply. Their names are unique, since a health check goes by name."""
    tag = uuid.uuid4().hex[:6]
    names = [f"site{index}-{tag}" for index in range(count)]
    cycle = [[name, names[(index + 1) % count], 0.5] for index, name in enumerate(names)]
    backwards = [[to, source, weight] for source, to, weight in cycle]
    switching = {"directed": True, "schedule": [cycle, cycle, backwards]}
    return {
        "version": 1,
        "coupling": {"supply": {"size": 2, "sense": "<=", "rhs": 1.5 * count}},
        "models": {
            "site": {
                "variables": {"use": {"size": 2, "lower": 0, "upper": 9}},
                "objective": "sum_squares(use - wish)",
                "contributes": {"supply": "use"},
            }
        },
        "agents": {
            name: {"model": "site", "data": {"wish": [2 + index % 5, 3.5 - 0.3 * (index % 7)]}}
            for index, name in enumerate(names)
        },
        "network": switching if network == "switching" else {"topology": network},
        "solver": solver,
    }


def long_problem(rounds: int = 8000, **options: Any) -> Json:
    """It runs exactly this many rounds, and every one of them shows in the answer."""
    return sharing_problem(**{"method": "subgradient", **options}, tolerance=0, max_rounds=rounds)


def numbers(result: Json) -> Json:
    """All of a result that must not depend on how it was computed."""
    return {key: value for key, value in result.items() if key not in ("seconds", "run_id", "finished_at")}


def status_of(name: str) -> dict[str, str]:
    """What `saddlenet-agent --health` prints, asked without the cost of a process; empty if no answer."""
    with socket.socket(socket.AF_UNIX) as channel:
        channel.settimeout(5)
        try:
            channel.connect(f"\0saddlenet-agent/{name}")
            return dict(field.split("=") for field in channel.recv(4096).decode().split())
        except OSError:
            return {}


class Cluster:
    def __init__(self, processes: Processes, problem: Json, *, secure: bool = False, durable: bool = False):
        self.processes = processes
        self.folder = processes.folder
        self.problem = problem
        self.names = list(problem["agents"])
        self.path = write_json(self.folder / "problem.json", problem)
        self.output = self.folder / "result.json"
        self.keys = self.folder / "keys"
        self.port = free_port()
        self.address = f"tcp://127.0.0.1:{self.port}"
        self.secure = secure
        self.durable = durable
        self.agents: dict[str, Process] = {}
        if secure:
            saddlenet("keygen", "--problem", self.path, "-o", self.keys, check=True)

    def state_dir(self, name: str) -> Path:
        return self.folder / f"state-{name}"

    def start_coordinator(self, *flags: object) -> Process:
        keys = (
            ["--key", self.keys / "coordinator.key", "--trust", self.keys / "agents"] if self.secure else []
        )
        self.output.unlink(missing_ok=True)
        self.coordinator = self.processes.start(
            SADDLENET, "coordinate", self.path, "--listen", self.address, "-o", self.output, *keys, *flags
        )
        return self.coordinator

    def agent_command(self, name: str, **flags: object) -> list[object]:
        """A flag that is True takes no value, and one that is None is left out."""
        usual: dict[str, object] = {"id": name, "coordinator": self.address, "once": True}
        if self.secure:
            usual["key"] = self.keys / "agents" / f"{name}.key"
            usual["coordinator_key"] = self.keys / "coordinator.pub"
        if self.durable:
            usual["state_dir"] = self.state_dir(name)
        words: list[object] = [AGENT]
        for flag, value in (usual | flags).items():
            if value is not None:
                words += ["--" + flag.replace("_", "-"), *([] if value is True else [value])]
        return words

    def start_agent(self, name: str, **flags: object) -> Process:
        self.agents[name] = self.processes.start(*self.agent_command(name, **flags), cwd=self.folder)
        return self.agents[name]

    def start_agents(self, names: list[str] | None = None, **flags: object) -> None:
        for name in self.names if names is None else names:
            self.start_agent(name, **flags)

    def kill(self, *names: str) -> None:
        for name in names:
            self.agents[name].kill()
        for name in names:
            self.agents[name].wait()

    def wait_for_status(self, name: str, **expected: str) -> None:
        wait_until(lambda: expected.items() <= status_of(name).items(), f"{expected} from {name}")

    def wait_for_round(self, least: int, name: str | None = None) -> int:
        def reached() -> int:
            round_now = int(status_of(name or self.names[0]).get("round", 0))
            return round_now if round_now >= least else 0

        return wait_until(reached, f"round {least}")

    def wait_for_stall(self, dashboard: str, seconds: float) -> None:
        """Until that dashboard of the coordinator shows an agent that has waited so long for a neighbour."""

        def longest_wait() -> float:
            record = saddlenet("watch", dashboard, "--once", "--json", check=True).stdout
            return float(max(agent["waiting_seconds"] or 0 for agent in json.loads(record)["agents"]))

        wait_until(lambda: longest_wait() > seconds, f"a stall of {seconds} s", seconds + 60, interval=0.25)

    def result(self, exit_code: int = 0) -> Json:
        assert self.coordinator.wait(timeout=120) == exit_code, self.coordinator.log
        result: Json = read_json(self.output)
        return result

    def check_undisturbed(self) -> None:
        """The run ends with the simulator's very numbers, and every agent exits cleanly."""
        assert numbers(self.result()) == numbers(solve(self.problem))
        for agent in self.agents.values():
            assert agent.wait(timeout=30) == 0, agent.log


class Relay:
    """Forwards loopback connections to a loopback port. It records them, and can cut or hold them."""

    def __init__(self, target_port: int, port: int = 0) -> None:
        self.target_port = target_port
        self.recorded: list[bytearray] = []
        self.accepted = 0
        self.cut_after_bytes: int | None = None
        self._open = threading.Event()
        self._open.set()
        self._parked = threading.Event()
        self._server = socket.create_server(("127.0.0.1", port))
        self.address = f"tcp://127.0.0.1:{self._server.getsockname()[1]}"
        self._closing = False
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def partition(self) -> None:
        """Returns once nothing more can pass."""
        self._parked.clear()
        self._open.clear()
        self._parked.wait()

    def heal(self) -> None:
        self._open.set()

    def close(self) -> None:
        self._closing = True
        self.heal()
        self._thread.join()

    def _serve(self) -> None:
        with selectors.DefaultSelector() as selector:
            selector.register(self._server, selectors.EVENT_READ)
            while not self._closing:
                if not self._open.is_set():
                    self._parked.set()
                    self._open.wait()
                for key, _ in selector.select(0.05):
                    if key.data is None:
                        self._accept(selector)
                    elif key.data[0].fileno() >= 0:
                        self._forward(selector, *key.data)
            for key in list(selector.get_map().values()):
                assert isinstance(key.fileobj, socket.socket)
                key.fileobj.close()

    def _accept(self, selector: selectors.BaseSelector) -> None:
        caller, _ = self._server.accept()
        try:
            target = socket.create_connection(("127.0.0.1", self.target_port))
        except OSError:
            caller.close()
            return
        self.accepted += 1
        for source, sink in ((caller, target), (target, caller)):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.recorded.append(bytearray())
            selector.register(source, selectors.EVENT_READ, (source, sink, self.recorded[-1]))

    def _forward(
        self, selector: selectors.BaseSelector, source: socket.socket, sink: socket.socket, record: bytearray
    ) -> None:
        with contextlib.suppress(OSError):
            data = source.recv(65536)
            record += data
            if data and len(record) <= (self.cut_after_bytes or len(record)):
                sink.sendall(data)
                return
        for end in (source, sink):
            selector.unregister(end)
            end.close()


def open_files(pid: int) -> int:
    return len(list(Path(f"/proc/{pid}/fd").iterdir()))


def resident_megabytes(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def cpu_seconds(pid: int) -> float:
    tasks = Path(f"/proc/{pid}/task").glob("*/schedstat")
    return sum(int(task.read_text().split()[0]) for task in tasks) / 1e9
