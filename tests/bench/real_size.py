"""Grids, dispatches and LPs of real size, against solvers that hold all the data."""

from __future__ import annotations

import statistics
import time
from pathlib import Path
from typing import NamedTuple

from bench.central import Answer, Central
from bench.measuring import Effort, on_every_core, scratch
from bench.real_problems import DISPATCHES, buses_of, cut_by_columns, dispatch, grids, name_of
from support.programs import SHARED, Json, read_json, saddlenet, solve, write_json
from support.tables import markdown_table

SIZES = (300, 1000, 3000, 7000, 13_659)
LARGEST = 78_484


class Contest(NamedTuple):
    name: str
    result: Json
    seconds: float
    theirs: float
    agrees: bool

    def keeps_pace(self) -> bool:
        return self.seconds <= 5 * self.theirs + 1


def timed(path: Path, time_limit: float) -> tuple[Json, float]:
    """From launch to exit."""
    output = path.with_name("result.json")
    began = time.perf_counter()
    saddlenet(
        "run",
        path,
        "--processes",
        2,
        "--time-limit",
        time_limit,
        "-q",
        "-o",
        output,
        timeout=time_limit + 120,
    )
    seconds = time.perf_counter() - began
    return read_json(output), seconds


def agrees(result: Json, answer: Answer) -> bool:
    if result["status"] != answer.status:
        return False
    return answer.status != "optimal" or bool(
        abs(result["objective"] - answer.objective) <= 1e-5 * abs(answer.objective)
    )


def contest_on_grid(case: Path) -> Contest:
    with scratch() as processes:
        path = processes.folder / "grid.json"
        saddlenet("import", "matpower", case, "-o", path, check=True)
        central = Central(read_json(path))
        answer = central.by_piqp()
        result, seconds = timed(path, 20 + 10 * answer.seconds)
    # PIQP gives up on some grids, and calls a few feasible ones infeasible.
    agreed = agrees(result, answer) or agrees(result, central.by_clarabel())
    agreed = agreed or result["status"] == "infeasible" == central.by_highs("ipm").status
    theirs = f"PIQP {answer.status} in {answer.seconds:.2f} s"
    print(f"{name_of(case)}: {result['status']} in {seconds:.2f} s; {theirs}", flush=True)
    return Contest(name_of(case), result, seconds, answer.seconds, agreed)


def row_of(label: str, contests: list[Contest]) -> list[str]:
    return [
        label,
        str(len(contests)),
        str(sum(contest.result["status"] == "infeasible" for contest in contests)),
        str(sum(contest.agrees for contest in contests)),
        f"{statistics.median(contest.seconds for contest in contests):.2f}",
        f"{statistics.median(contest.theirs for contest in contests):.2f}",
        f"{max(contest.seconds for contest in contests):.1f}",
    ]


def grids_section(effort: Effort) -> str:
    contests = {case: contest_on_grid(case) for case in grids(effort.choose(SIZES[-1], 14))}
    rows = []
    for least, most in zip((0, *SIZES), SIZES, strict=False):
        if within := [contest for case, contest in contests.items() if least < buses_of(case) <= most]:
            rows.append(row_of(f"up to {most:,}", within))
    header = ["buses", "cases", "infeasible", "right", "median s", "PIQP's", "longest s"]
    slow = [
        f"{c.name} ({c.seconds:.1f} s against {c.theirs:.2f})"
        for c in contests.values()
        if not c.keeps_pace()
    ]
    unsolved = [f"{c.name} (`{c.result['status']}`)" for c in contests.values() if not c.agrees]
    return (
        f"{markdown_table(header, rows)}\n\n{len(contests) - len(slow)} of {len(contests)} "
        "took at most 1 s more than five times PIQP's time."
        + (f" The others: {', '.join(slow)}." if slow else "")
        + (f" **Without the central answer:** {', '.join(unsolved)}." if unsolved else "")
    )


def line_of(contest: Contest, peer: str) -> list[str]:
    result = contest.result
    cost = f"{result['objective']:,.2f}" if contest.agrees else f"`{result['status']}`, unconfirmed"
    return [
        contest.name,
        f"{len(result['agents']):,}",
        cost,
        f"{result['rounds']:,}",
        f"{contest.seconds:.1f}",
        f"{contest.theirs:.1f} ({peer})",
    ]


def contest_on_dispatch(name: str) -> Contest:
    problem = dispatch(name)
    answer = Central(problem).by_highs()
    with scratch() as processes:
        result, seconds = timed(write_json(processes.folder / "dispatch.json", problem), 20 * answer.seconds)
    return Contest(f"{name}, 48 hours", result, seconds, answer.seconds, agrees(result, answer))


def largest_section(effort: Effort) -> str:
    rows = [line_of(contest_on_dispatch(name), "HiGHS") for name in effort.choose(list(DISPATCHES), [])]
    case = [case for case in grids(effort.choose(LARGEST, 14)) if "__" not in case.name][-1]
    rows.append(line_of(contest_on_grid(case), "PIQP"))
    return markdown_table(["problem", "agents", "cost", "rounds", "seconds", "with all the data"], rows)


def solve_cut(path: Path) -> Json:
    result = solve(cut_by_columns(path), "--processes", 2, "--time-limit", 60, command="run", timeout=200)
    least = read_json(path.with_suffix(".expected.json"))["objective"]
    right = result["status"] == "optimal" and abs(result["objective"] - least) <= 1e-5 * (1 + abs(least))
    return {
        **result,
        "right": right,
        "false": not right and result["status"] in ("optimal", "infeasible", "unbounded"),
    }


def cut_section(effort: Effort) -> str:
    paths = sorted(path for path in (SHARED / "sets").glob("lp-*.json") if "expected" not in path.name)
    results = list(on_every_core(solve_cut, effort.choose(paths, paths[1:3])).values())
    row = [
        str(len(results)),
        *(str(sum(result[key] for result in results)) for key in ("right", "false")),
        f"{statistics.median(result['rounds'] for result in results):,.0f}",
        f"{max(result['rounds'] for result in results):,}",
    ]
    return markdown_table(["LPs", "solved", "false verdicts", "median rounds", "the most"], [row])
