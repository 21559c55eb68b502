"""What one agent process takes: memory at its peak and over a long run, and processor time when idle."""

from __future__ import annotations

import time
from statistics import median

from bench import round_rate
from bench.measuring import Effort, case_path, memory_mb, require_optimal, scratch, watch
from support.cluster import cpu_seconds
from support.processes import free_port
from support.programs import AGENT, read_json, solve
from support.tables import markdown_table


def after_a_run(idle_seconds: float) -> tuple[float, float]:
    """The peak memory of fleet-50's largest daemon, and the share of a core that the busiest then uses."""
    problem, address = case_path("fleet-50"), f"tcp://127.0.0.1:{free_port()}"
    with scratch() as processes:
        names = read_json(problem)["agents"]
        pids = [processes.start(AGENT, "--id", name, "--coordinator", address).pid for name in names]
        require_optimal(solve(problem, "--listen", address, command="coordinate"))
        # They close the run's links first.
        time.sleep(idle_seconds / 5)
        before = [cpu_seconds(pid) for pid in pids]
        time.sleep(idle_seconds)
        busiest = max(cpu_seconds(pid) - used for pid, used in zip(pids, before, strict=True))
        return max(map(memory_mb, pids)), busiest / idle_seconds


def section(effort: Effort) -> str:
    peak, idle = after_a_run(effort.choose(10, 1))
    rounds = effort.choose(1_000_000, 30_000)
    long_run = watch("run", round_rate.PROBLEM, *round_rate.flags_for(rounds), "--processes", 2)
    if long_run.result["rounds"] != rounds:
        raise RuntimeError(f"the long run ended early: {long_run.result.get('message')}")
    tenth = max(len(long_run.agent_mb) // 10, 1)
    early, late = median(long_run.agent_mb[:tenth]), median(long_run.agent_mb[-tenth:])
    rows = [
        ["Peak of the largest agent process on fleet-50", f"{peak:.1f} MB"],
        [
            f"First and last tenth of {rounds:,} rounds of qos-50, 25 agents a process",
            f"{early:.1f} MB, {late:.1f} MB",
        ],
        ["An idle daemon, waiting for a coordinator", f"{idle:.3%} of a core"],
    ]
    return markdown_table(["what", "measured"], rows)
