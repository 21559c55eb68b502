"""Programs that run in the background, and waiting for them."""

from __future__ import annotations

import os
import socket
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from support.programs import kill_group

T = TypeVar("T")

_PORTS_PER_PROCESS = 200
_ports_taken = 0


def free_port() -> int:
    """A loopback port, from below the range that the kernel hands to outgoing connections."""
    global _ports_taken
    for _ in range(20_000):
        port = 10_000 + (os.getpid() * _PORTS_PER_PROCESS + _ports_taken) % 20_000
        _ports_taken += 1
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        return port
    raise RuntimeError("no loopback port is free")


def wait_until(
    condition: Callable[[], T | None], what: str, timeout: float = 60, interval: float = 0.02
) -> T:
    """Polls until `condition()` is truthy, and returns its value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {timeout} s for {what}")
        time.sleep(interval)
    return value


def _state_and_parent(pid: int) -> tuple[str, int]:
    try:
        state, parent = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[:2]
    except (FileNotFoundError, ProcessLookupError):
        return "Z", 0
    return state, int(parent)


def children_of(pid: int) -> list[int]:
    everyone = sorted(int(entry.name) for entry in Path("/proc").glob("[0-9]*"))
    return [child for child in everyone if _state_and_parent(child)[1] == pid]


def is_alive(pid: int) -> bool:
    """False also for a process that has ended but was not yet reaped."""
    return _state_and_parent(pid)[0] != "Z"


class Process(subprocess.Popen[bytes]):
    """A background program in a process group of its own, with both output streams in one file."""

    def __init__(self, command: list[str], log_path: Path, **options: Any) -> None:
        self.log_path = log_path
        with log_path.open("wb") as log:
            streams: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            super().__init__(command, start_new_session=True, **{**streams, **options})

    @property
    def log(self) -> str:
        return self.log_path.read_text(errors="replace")

    def wait_for_log(self, text: str, timeout: float = 60) -> None:
        wait_until(lambda: text in self.log, f"{text!r} in {self.log_path}", timeout)


class Processes:
    """Starts background programs; leaving the `with` block kills them and their children."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.started: list[Process] = []
        self.environment: dict[str, object] = {}  # Beyond this process's own.

    def start(self, *command: object, **options: Any) -> Process:
        words = [str(word) for word in command]
        log_path = self.folder / f"{len(self.started)}-{Path(words[0]).name}.log"
        options.setdefault("env", os.environ | {name: str(value) for name, value in self.environment.items()})
        self.started.append(Process(words, log_path, **options))
        return self.started[-1]

    def __enter__(self) -> Processes:
        return self

    def __exit__(self, *_: object) -> None:
        for process in self.started:
            kill_group(process.pid)
            process.wait()
