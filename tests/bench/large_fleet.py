"""10,000 vehicles: against the release, against central solvers, and on worker containers."""

from __future__ import annotations

import functools
import shutil
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

from bench import workloads
from bench.central import Answer, CentralFleet
from bench.measuring import Effort, median_ratio, require_optimal, scratch
from support.cluster import numbers
from support.containers import (
    Project,
    image_of_this_build,
    make_base_image,
    solve_with_a_worker_recreated,
    why_no_containers,
)
from support.programs import BUILD, SADDLENET, Json, read_json, run, solve, write_json
from support.releases import RELEASE, installed_release
from support.tables import markdown_table

WORKERS = 4
MOST_CENTRAL_SECONDS = 45


def section(effort: Effort) -> str:
    problem = workloads.fleet(effort.choose(10_000, 100), workloads.RANDOM)
    central = CentralFleet(problem)
    release = installed_release(BUILD / "release") / "bin" / "saddlenet"
    objectives: dict[str, float | None] = {}
    with scratch() as processes:
        path, output = write_json(processes.folder / "fleet.json", problem), processes.folder / "result.json"

        def by_program(name: str, program: Path) -> float:
            began = time.monotonic()
            run(program, "run", path, "--quiet", "-o", output, timeout=1200, check=True)
            seconds = time.monotonic() - began
            objectives[name] = require_optimal(read_json(output))["objective"]
            return seconds

        def by_solver(name: str, solver: Callable[[], Answer]) -> float:
            answer = solver()
            objectives[name] = answer.objective if answer.status == "optimal" else None
            return answer.seconds

        programs = {"`run`": SADDLENET, f"`run` of {RELEASE}": release}
        solvers = {
            "PIQP": central.by_piqp,
            "Clarabel": lambda: central.by_clarabel(MOST_CENTRAL_SECONDS),
            "HiGHS, interior point": lambda: central.by_highs("ipm", MOST_CENTRAL_SECONDS),
            "HiGHS, simplex": lambda: central.by_highs("simplex", MOST_CENTRAL_SECONDS),
            "PIQP, with the implied limits removed by hand": CentralFleet(problem, reduced=True).by_piqp,
        }
        times = effort.side_by_side(
            {name: functools.partial(by_program, name, program) for name, program in programs.items()},
            turns=7,
        )
        times |= {name: [by_solver(name, solver)] for name, solver in solvers.items()}

    def row(name: str) -> list[str]:
        ours, own, found = times["`run`"], times[name], objectives[name]
        ratio = median_ratio(own, ours) if name in programs else own[0] / median(ours)
        return [name, f"{median(own):.1f}", "no answer" if found is None else f"{found:.5f}", f"{ratio:.1f}"]

    return markdown_table(["solver", "seconds", "objective", "times as long"], [row(name) for name in times])


def workers_section(effort: Effort) -> str:
    if reason := why_no_containers():
        return f"Not measured: {reason}."
    problem: Json = workloads.fleet(effort.choose(10_000, 2000), workloads.RANDOM)
    tool = ["docker-compose"] if shutil.which("docker-compose") else ["docker", "compose"]
    with scratch() as processes, image_of_this_build(make_base_image()) as image:
        path = write_json(processes.folder / "fleet.json", problem)
        project = Project(tool, processes.folder / "deployment")
        try:
            result, killed_in = solve_with_a_worker_recreated(path, image, project, WORKERS)
        finally:
            project("down", "--volumes", "--timeout", 2, check=False)
        if numbers(require_optimal(result)) != numbers(solve(path, command="run", timeout=600)):
            raise RuntimeError("the workers' result differs from that of `run`")
    return (
        f"{len(problem['agents']):,} vehicles ran on {WORKERS} worker containers, with keys and checkpoints. "
        f"One was killed and removed after round {killed_in} of {result['rounds']}, and created again. "
        f"The rounds took {result['seconds']:.0f} s in all, and the result was that of `run`, bit for bit."
    )
