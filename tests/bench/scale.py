"""Many agents, and one large agent."""

from __future__ import annotations

from statistics import median
from typing import NamedTuple

from bench import million, workloads
from bench.measuring import Effort, Watched, median_ratio, require_optimal, scratch, watch
from support.programs import solve, write_json
from support.tables import markdown_table


class Cost(NamedTuple):
    rounds: float
    seconds: float
    round_ms: float
    megabytes: float

    def cells(self) -> list[str]:
        return [
            f"{self.rounds:,.0f}",
            f"{self.seconds:.1f}",
            f"{self.round_ms:.1f}",
            f"{self.megabytes:,.0f}",
        ]


def figures_of(run: Watched) -> Cost:
    result = require_optimal(run.result)
    return Cost(result["rounds"], run.wall_seconds, 1000 * result["seconds"] / result["rounds"], run.total_mb)


def section(effort: Effort) -> str:
    few, many = effort.choose((10_000, 100_000), (50, 500))
    size = effort.choose(10_000, 500)
    problems = [workloads.fleet(count, workloads.RANDOM) for count in (few, many)]
    problems.append(workloads.with_large_agent(size))
    with scratch() as processes:
        paths = [write_json(processes.folder / f"{i}.json", problem) for i, problem in enumerate(problems)]
        turns = [
            [figures_of(watch("run", path, "--processes", 2)) for path in paths]
            for _ in range(effort.choose(3, 1))
        ]
        simulated = effort.side_by_side(
            {
                "one": lambda: solve(paths[0], "--threads", 1, timeout=600)["seconds"],
                "all": lambda: solve(paths[0], timeout=600)["seconds"],
            }
        )
        small, large, single = (
            Cost(*map(median, zip(*runs, strict=True))) for runs in zip(*turns, strict=True)
        )
        estimate = million.estimate(
            {few: paths[0], many: paths[1]}, large.seconds, large.round_ms, large.megabytes
        )
    growth = large.round_ms / small.round_ms, large.megabytes / small.megabytes
    rows = [
        [f"{few:,} vehicles", *small.cells()],
        [f"{many:,} vehicles", *large.cells()],
        ["growth", "", "", *(f"{each:.1f}-fold" for each in growth)],
        [f"one agent of {size:,} variables, and 4 vehicles", *single.cells()],
    ]
    table = markdown_table(["problem", "rounds", "seconds in all", "ms a round", "MB"], rows)
    speed_up = median_ratio(simulated["one"], simulated["all"])
    threads = f"On {few:,} vehicles, `simulate` is {speed_up:.2f} times as fast on every core as on one."
    return f"{table}\n\n{threads}\n\n{estimate}"
