"""This build beside the latest release, so that a change that slows it shows."""

from __future__ import annotations

import functools
import time
from pathlib import Path
from statistics import median

from bench import workloads
from bench.measuring import Effort, case_path, median_ratio, scratch
from support.programs import BUILD, SADDLENET, run, write_json
from support.releases import LATEST_RELEASE, installed_release
from support.tables import markdown_table

FIXED_ROUNDS = ("--method", "subgradient", "--tolerance", "0", "--max-rounds")


def seconds_of(program: Path, arguments: tuple[object, ...]) -> float:
    began = time.monotonic()
    run(program, "run", *arguments, "--quiet", "-o", "-", timeout=1200, check=True)
    return time.monotonic() - began


def section(effort: Effort) -> str:
    release = installed_release(BUILD / LATEST_RELEASE, LATEST_RELEASE) / "bin" / "saddlenet"
    rows = []
    with scratch() as processes:
        vehicles = effort.choose(10_000, 100)
        fleet = write_json(processes.folder / "fleet.json", workloads.fleet(vehicles, workloads.RANDOM))
        packed = ("--processes", 2)
        runs: dict[str, tuple[object, ...]] = {
            f"{vehicles:,} vehicles": (fleet, *packed),
            "fleet-50, 50 processes": (case_path("fleet-50"),),
            "qos-50, 500 rounds, 50 processes": (case_path("qos-50"), *FIXED_ROUNDS, 500),
            "qos-50, 10,000 rounds": (case_path("qos-50"), *FIXED_ROUNDS, 10_000, *packed),
            **{name: (case_path(name), *packed) for name in ("dcopf-300", "dispatch-rts", "logistic-10")},
        }
        for name, arguments in runs.items():
            programs = {"ours": SADDLENET, "release": release}
            times = effort.side_by_side(
                {key: functools.partial(seconds_of, program, arguments) for key, program in programs.items()},
                turns=7,
            )
            figures = (*map(median, times.values()), median_ratio(times["ours"], times["release"]))
            rows.append([name, *(f"{figure:.2f}" for figure in figures)])
    return markdown_table(["run", "seconds", f"those of {LATEST_RELEASE}", "ratio"], rows)
