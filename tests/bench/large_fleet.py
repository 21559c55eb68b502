"""10,000 vehicles: against central solvers, and on worker containers."""

from __future__ import annotations

import shutil
import time
from statistics import median

from bench import workloads
from bench.central import CentralFleet
from bench.measuring import Effort, require_optimal, scratch
from support.cluster import numbers
from support.containers import (
    Project,
    image_of_this_build,
    make_base_image,
    solve_with_a_worker_recreated,
    why_no_containers,
)
from support.programs import SADDLENET, Json, read_json, run, solve, write_json
from support.tables import markdown_table

WORKERS = 4
MOST_CENTRAL_SECONDS = 45


def section(effort: Effort) -> str:
    problem = workloads.fleet(effort.choose(10_000, 100), workloads.RANDOM)
    central = CentralFleet(problem)
    with scratch() as processes:
        path, output = write_json(processes.folder / "fleet.json", problem), processes.folder / "result.json"

        def by_run() -> float:
            began = time.monotonic()
            run(SADDLENET, "run", path, "--quiet", "-o", output, timeout=1200, check=True)
            return time.monotonic() - began

        ours = median(effort.side_by_side({"run": by_run}, turns=7)["run"])
        rows = [["`run`", f"{ours:.1f}", f"{require_optimal(read_json(output))['objective']:.5f}", "1.0"]]
    answers = {
        "PIQP": central.by_piqp(),
        "Clarabel": central.by_clarabel(MOST_CENTRAL_SECONDS),
        "HiGHS, interior point": central.by_highs("ipm", MOST_CENTRAL_SECONDS),
        "HiGHS, simplex": central.by_highs("simplex", MOST_CENTRAL_SECONDS),
        "PIQP, with the implied limits removed by hand": CentralFleet(problem, reduced=True).by_piqp(),
    }
    for name, answer in answers.items():
        found = f"{answer.objective:.5f}" if answer.status == "optimal" else "no answer"
        rows.append([name, f"{answer.seconds:.1f}", found, f"{answer.seconds / ours:.1f}"])
    return markdown_table(["solver", "seconds", "objective", "times as long"], rows)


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
        f"{len(problem['agents']):,} vehicles on {WORKERS} worker containers, with keys and checkpoints, "
        f"take {result['seconds']:.0f} s of rounds when one is removed after round {killed_in} of "
        f"{result['rounds']} and created again. The result is that of `run`, bit for bit."
    )
