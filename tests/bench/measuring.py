"""Taking samples side by side, and reading a process's use of memory and time."""

from __future__ import annotations

import contextlib
import os
import re
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from support.processes import Processes, children_of
from support.programs import SADDLENET, SHARED, Json, read_json

T = TypeVar("T")
SAMPLE_SECONDS = 0.02


@dataclass
class Effort:
    quick: bool

    def choose(self, full: T, quick: T) -> T:
        return quick if self.quick else full

    def side_by_side(
        self, contenders: Mapping[str, Callable[[], float]], turns: int = 3
    ) -> dict[str, list[float]]:
        """Each turn runs every contender once, so that a drift in the machine's speed touches all alike."""
        samples: dict[str, list[float]] = {name: [] for name in contenders}
        for _ in range(self.choose(turns, 1)):
            for name, contender in contenders.items():
                samples[name].append(contender())
        return samples


def median_ratio(top: list[float], bottom: list[float]) -> float:
    return statistics.median(a / b for a, b in zip(top, bottom, strict=True))


def on_every_core(work: Callable[[T], Json], jobs: Iterable[T]) -> dict[T, Json]:
    """For figures that do not depend on the machine's load, such as rounds and simulated time."""
    listed = list(jobs)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        return dict(zip(listed, pool.map(work, listed), strict=True))


def case_path(name: str) -> Path:
    return SHARED / "cases" / f"{name}.json"


@contextlib.contextmanager
def scratch() -> Iterator[Processes]:
    with tempfile.TemporaryDirectory() as folder, Processes(Path(folder)) as processes:
        yield processes


def memory_mb(pid: int, kind: str = "VmHWM") -> float:
    """Resident memory: the peak so far, or with VmRSS the present. 0 once the process has ended."""
    with contextlib.suppress(FileNotFoundError, ProcessLookupError):
        if found := re.search(rf"{kind}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text()):
            return int(found[1]) * 1024 / 1e6
    return 0


@dataclass
class Watched:
    result: Json = field(default_factory=dict)
    wall_seconds: float = 0
    peak_mb: dict[int, float] = field(default_factory=dict)  # By process: the launcher and its agents.
    total_mb: float = 0  # Of all processes together, at the sample where it was largest.
    agent_mb: list[float] = field(default_factory=list)  # The largest agent process, at each sample.


def watch(command: str, problem: Path, *flags: object, timeout: float = 1200) -> Watched:
    """Solves a problem while sampling memory. The wall time runs from launch to exit."""
    watched = Watched()
    with scratch() as processes:
        output = processes.folder / "result.json"
        began = time.monotonic()
        launcher = processes.start(SADDLENET, command, problem, "--quiet", "-o", output, *flags)
        agents: list[int] = []
        for tick in range(int(timeout / SAMPLE_SECONDS)):
            # Finding the children reads all of /proc, which would disturb the run if done often.
            if tick % (50 if agents else 5) == 0:
                agents = children_of(launcher.pid)
            for pid in (launcher.pid, *agents):
                watched.peak_mb[pid] = max(watched.peak_mb.get(pid, 0), memory_mb(pid))
            watched.total_mb = max(
                watched.total_mb, sum(memory_mb(pid, "VmRSS") for pid in (launcher.pid, *agents))
            )
            if largest := max((memory_mb(pid, "VmRSS") for pid in agents), default=0):
                watched.agent_mb.append(largest)
            with contextlib.suppress(subprocess.TimeoutExpired):
                launcher.wait(SAMPLE_SECONDS)
                break
        watched.wall_seconds = time.monotonic() - began
        if not output.exists():
            raise RuntimeError(f"{command} {problem} gave no result:\n{launcher.log}")
        watched.result = read_json(output)
    return watched


def require_optimal(result: Json) -> Json:
    if result["status"] != "optimal":
        raise RuntimeError(f"a benchmark run ended as {result['status']}: {result.get('message')}")
    return result
