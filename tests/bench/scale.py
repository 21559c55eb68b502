"""Many agents, and one large agent."""

from __future__ import annotations

from statistics import median
from typing import NamedTuple

from bench import workloads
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


def median_cost(runs: tuple[Watched, ...]) -> Cost:
    rounds = require_optimal(runs[0].result)["rounds"]
    return Cost(
        rounds,
        median(run.wall_seconds for run in runs),
        median(1000 * require_optimal(run.result)["seconds"] / rounds for run in runs),
        median(sum(run.peak_mb.values()) for run in runs),
    )


def section(effort: Effort) -> str:
    few, many = effort.choose((1000, 10_000), (50, 500))
    problems = [workloads.fleet(count, workloads.SMALL_WORLD) for count in (few, many)]
    problems.append(workloads.with_large_agent(many))
    with scratch() as processes:
        paths = [write_json(processes.folder / f"{i}.json", problem) for i, problem in enumerate(problems)]
        turns = [[watch("run", path, "--processes", 2) for path in paths] for _ in range(effort.choose(3, 1))]
        simulated = effort.side_by_side(
            {
                "one": lambda: solve(paths[0], "--threads", 1, timeout=600)["seconds"],
                "all": lambda: solve(paths[0], timeout=600)["seconds"],
            }
        )
    small, large, single = map(median_cost, zip(*turns, strict=True))
    growth = large.round_ms / small.round_ms, large.megabytes / small.megabytes
    rows = [
        [f"{few:,} vehicles", *small.cells()],
        [f"{many:,} vehicles", *large.cells()],
        ["growth", "", "", *(f"{each:.1f}-fold" for each in growth)],
        [f"one agent of {many:,} variables, and 4 vehicles", *single.cells()],
    ]
    table = markdown_table(["problem", "rounds", "seconds in all", "ms a round", "MB"], rows)
    speed_up = median_ratio(simulated["one"], simulated["all"])
    return (
        f"{table}\n\nOn {few:,} vehicles, `simulate` is {speed_up:.2f} times as fast on every core as on one."
    )
