"""Many agents, one large agent, and what one agent process takes."""

from __future__ import annotations

import statistics
import time

from bench import workloads
from bench.measuring import (
    Effort,
    Watched,
    case_path,
    cpu_seconds,
    median_ratio,
    memory_mb,
    require_optimal,
    scratch,
    verdict,
    watch,
)
from bench.round_rate import RADIUS
from support.processes import free_port
from support.programs import AGENT, for_rounds, read_json, solve, write_json
from support.tables import markdown_table


def section(effort: Effort) -> str:
    small, large = effort.choose((1000, 10_000), (50, 500))
    problems = {
        f"{small:,} vehicles": workloads.fleet(small, workloads.SMALL_WORLD),
        f"{large:,} vehicles": workloads.fleet(large, workloads.SMALL_WORLD),
        f"one agent of {large:,} variables, and 4 vehicles": workloads.with_large_agent(large),
    }
    with scratch() as processes:
        paths = [
            write_json(processes.folder / f"{i}.json", problem) for i, problem in enumerate(problems.values())
        ]
        turns = [[watch("run", path, "--processes", 2) for path in paths] for _ in range(effort.choose(3, 1))]
        simulated = effort.side_by_side(
            {
                "one": lambda: solve(paths[0], "--threads", 1, timeout=600)["seconds"],
                "all": lambda: solve(paths[0], timeout=600)["seconds"],
            }
        )

    def figures(run: Watched) -> tuple[float, float, float, float]:
        rounds = require_optimal(run.result)["rounds"]
        return rounds, run.wall_seconds, 1000 * run.result["seconds"] / rounds, sum(run.peak_mb.values())

    medians = [
        [statistics.median(each) for each in zip(*map(figures, runs), strict=True)]
        for runs in zip(*turns, strict=True)
    ]
    rows = [
        [name, f"{m[0]:,.0f}", f"{m[1]:.1f}", f"{m[2]:.1f}", f"{m[3]:,.0f}", ""]
        for name, m in zip(problems, medians, strict=True)
    ]
    rows[1][-1] = verdict("60 s and 2 GB", medians[1][1] <= 60 and medians[1][3] <= 2000)
    growth = [medians[1][column] / medians[0][column] for column in (2, 3)]
    rows.insert(
        2,
        [
            "growth",
            "",
            "",
            *(f"{each:.1f}-fold" for each in growth),
            verdict("at most 12-fold", max(growth) <= 12),
        ],
    )
    table = markdown_table(["problem", "rounds", "seconds in all", "ms a round", "MB", "target"], rows)
    speed_up = median_ratio(simulated["one"], simulated["all"])
    threads = f"On {small:,} vehicles, `simulate` is {speed_up:.2f} times as fast on every core as on one."
    return f"{table}\n\n{threads}"


def _after_a_run(idle_seconds: float) -> tuple[float, float]:
    """The peak memory of fleet-50's largest daemon, and the share of a core that the busiest then uses."""
    problem, address = case_path("fleet-50"), f"tcp://127.0.0.1:{free_port()}"
    with scratch() as processes:
        names = read_json(problem)["agents"]
        pids = [processes.start(AGENT, "--id", name, "--coordinator", address).pid for name in names]
        require_optimal(solve(problem, "--listen", address, command="coordinate"))
        before = [cpu_seconds(pid) for pid in pids]
        time.sleep(idle_seconds)
        busiest = max(cpu_seconds(pid) - used for pid, used in zip(pids, before, strict=True))
        return max(map(memory_mb, pids)), busiest / idle_seconds


def footprint_section(effort: Effort) -> str:
    peak, idle = _after_a_run(effort.choose(10, 1))
    rounds = effort.choose(1_000_000, 30_000)
    samples = watch("run", case_path("qos-50"), *for_rounds(rounds), *RADIUS, "--processes", 2).agent_mb
    fifth = max(len(samples) // 5, 1)
    early, late = statistics.median(samples[:fifth]), statistics.median(samples[-fifth:])
    rows = [
        [
            "Peak of the largest agent process on fleet-50",
            f"{peak:.1f} MB",
            verdict("under 20 MB", peak < 20),
        ],
        [
            f"First and last fifth of {rounds:,} rounds of qos-50, 25 agents a process",
            f"{early:.1f} MB, {late:.1f} MB",
            verdict("flat to 2%", late <= 1.02 * early),
        ],
        [
            "An idle daemon whose coordinator has gone",
            f"{idle:.3%} of a core",
            verdict("under 0.1%", idle < 1e-3),
        ],
    ]
    return markdown_table(["what", "measured", "target"], rows)
