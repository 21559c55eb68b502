"""A standing network of private vehicles, and what CVXPY makes of each of its cycles."""

from __future__ import annotations

import shutil
import uuid
from collections.abc import Callable, Iterable
from pathlib import Path

import cvxpy as cp
import numpy as np

from support.hosts import Host
from support.processes import Process, Processes, free_port, wait_until
from support.programs import AGENT, SADDLENET, Json, read_json, saddlenet, write_json

SLOTS = 6


def replace_json(path: Path, value: object) -> Path:
    """At one stroke, as a running network needs."""
    return write_json(path.with_suffix(".draft"), value).replace(path)


def vehicle(number: int) -> Json:
    wish = np.random.default_rng(number).uniform(0.5, 4, SLOTS).round(2)
    return {
        "data": {"wish": wish.tolist(), "need": 2 + number % 3},
        "variables": {"kw": {"size": SLOTS, "lower": 0, "upper": 5}},
        "objective": "sum_squares(kw - wish)",
        "subject_to": ["sum(kw) >= need"],
        "contributes": {"feeder": "kw"},
    }


def depot(agents: Json, limit: float, **more: object) -> Json:
    feeder = {"size": SLOTS, "sense": "<=", "rhs": limit}
    return {"version": 1, "coupling": {"feeder": feeder}, "agents": agents, **more}


def central(models: Iterable[Json], room: object) -> tuple[float, np.ndarray]:
    """The cost, and each vehicle's power."""
    data = [model["data"] for model in models]
    power = cp.Variable((len(data), SLOTS), nonneg=True)
    limits = [
        power <= 5,
        cp.sum(power, 1) >= np.array([own["need"] for own in data]),
        cp.sum(power, 0) <= room,
    ]
    cost = cp.sum_squares(power - np.array([own["wish"] for own in data]))
    return cp.Problem(cp.Minimize(cost), limits).solve(cp.CLARABEL), power.value


class Standing:
    """With `hosts`, the coordinator has the first and each vehicle one of the others."""

    def __init__(
        self, processes: Processes, count: int, *, secure: bool = False, hosts: list[Host] | None = None
    ) -> None:
        self.processes, self.folder, self.secure, self.hosts = processes, processes.folder, secure, hosts
        tag = uuid.uuid4().hex[:4]
        self.names = [f"van{number:02}-{tag}" for number in range(count)]
        self.models = {name: {"version": 1, **vehicle(number)} for number, name in enumerate(self.names)}
        self.path, self.output = self.folder / "problem.json", self.folder / "latest.json"
        self.history, self.keys, self.trust = (self.folder / part for part in ("history", "keys", "trust"))
        self.address = f"tcp://{hosts[0].address if hosts else '127.0.0.1'}:{free_port()}"
        self.agents: dict[str, Process] = {}
        for name in self.names:
            self.mend(name)
        if secure:
            self.trust.mkdir()
            saddlenet("keygen", "--coordinator", *self.names, "-o", self.keys, check=True)

    def pose(self, limit: float, absent: object = "zero", required: int = 0, **more: object) -> None:
        """Lists every vehicle, unless `more` has "agents"."""
        optional = {"private": True, "absent": absent}
        agents = {name: {"private": True} if k < required else optional for k, name in enumerate(self.names)}
        replace_json(self.path, depot(agents, limit) | more)

    def model_path(self, name: str) -> Path:
        return self.folder / f"{name}.model.json"

    def mend(self, name: str, **changes: object) -> None:
        replace_json(self.model_path(name), self.models[name] | changes)

    def own_result(self, name: str, ending: str = "json") -> Path:
        return self.folder / f"{name}.result.{ending}"

    def admit(self, *names: str) -> None:
        for name in names:
            Path(shutil.copy(self.keys / "agents" / f"{name}.pub", self.trust / ".new")).replace(
                self.trust / f"{name}.pub"
            )

    def host_of(self, name: str) -> Host:
        assert self.hosts is not None
        return self.hosts[1 + self.names.index(name)]

    def start_coordinator(self, *flags: object) -> Process:
        keys = (
            ["--key", self.keys / "coordinator.key", "--trust", self.trust] if self.secure else ["--insecure"]
        )
        self.coordinator = self.processes.start(
            *(self.hosts[0].enter if self.hosts else []),
            *(SADDLENET, "coordinate", self.path, "--listen", self.address, "-o", self.output),
            *("--history", self.history, *keys, *flags),
        )
        return self.coordinator

    def start_agent(self, name: str, *flags: object, private: bool = True) -> Process:
        keys = [
            "--key",
            self.keys / "agents" / f"{name}.key",
            "--coordinator-key",
            self.keys / "coordinator.pub",
        ]
        self.agents[name] = self.processes.start(
            *(self.host_of(name).enter if self.hosts else []),
            *(AGENT, "--id", name, "--coordinator", self.address),
            *["--model", self.model_path(name)] * private,
            *("--output", self.own_result(name), *(keys if self.secure else ["--insecure"]), *flags),
        )
        return self.agents[name]

    def start(self, *flags: object) -> None:
        self.start_coordinator(*flags)
        for name in self.names:
            self.start_agent(name)

    def kill(self, name: str) -> None:
        self.agents[name].kill()
        self.agents[name].wait()

    def last_cycle(self) -> int:
        return max((int(path.stem) for path in self.history.glob("[0-9]*.json")), default=0)

    def cycle(self, number: int) -> Json:
        path = self.history / f"{number}.json"
        wait_until(path.exists, f"cycle {number}")
        result: Json = read_json(path)
        return result

    def fresh_cycle(self) -> Json:
        """The first that surely began after now."""
        return self.cycle(self.last_cycle() + 2)

    def cycle_where(self, test: Callable[[Json], object], most: int = 200) -> Json:
        first = self.last_cycle() + 1
        return next(result for result in map(self.cycle, range(first, first + most)) if test(result))

    def check(self, result: Json, room: object, absent: Iterable[str] = ()) -> np.ndarray:
        assert (result["status"], result["absent"]) == ("optimal", list(absent)), result
        assert sorted([*result["agents"], *result["absent"]]) == self.names
        cost, power = central([self.models[name] for name in result["agents"]], room)
        assert abs(result["objective"] - cost) <= 1e-5 * max(1, cost), (result["objective"], cost)
        return power
