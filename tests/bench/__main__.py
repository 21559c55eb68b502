"""Measures speed and scale, and prints the tables of docs/benchmarks.md."""

from __future__ import annotations

import argparse
import os
import re
import time
from pathlib import Path

from bench import (
    against_release,
    conic,
    footprint,
    horizons,
    large_fleet,
    method_choice,
    on_off,
    profiles,
    python_build,
    real_size,
    round_counts,
    round_rate,
    scale,
    shapes,
    time_to_answer,
    verdicts,
    wide_area,
)
from bench.measuring import Effort
from support.programs import SHARED
from support.tables import place

SECTIONS = {
    "round-rate": round_rate.section,
    "time-to-answer": time_to_answer.section,
    "rounds": round_counts.section,
    "verdicts": verdicts.section,
    "grids": real_size.grids_section,
    "largest": real_size.largest_section,
    "cut-lps": real_size.cut_section,
    "choice": method_choice.section,
    "shapes": shapes.section,
    "conic": conic.section,
    "warm": conic.warm_section,
    "on-off": on_off.section,
    "horizons": horizons.section,
    "python": python_build.section,
    "scale": scale.section,
    "large-fleet": large_fleet.section,
    "workers": large_fleet.workers_section,
    "release": against_release.section,
    "footprint": footprint.section,
    "wide-area": wide_area.section,
    "profiles": profiles.section,
}
SELF_CONTAINED = (
    "grids",
    "largest",
    "choice",
    "horizons",
    "shapes",
    "python",
    "scale",
    "large-fleet",
    "workers",
    "wide-area",
)


def hardware() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    cores = len(os.sched_getaffinity(0))
    return f"{cores} cores of {model[1] if model else os.uname().machine}, {memory:.0f} GiB, Linux."


def main() -> None:
    parser = argparse.ArgumentParser(prog="./dev bench", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"default: all of {', '.join(SECTIONS)}")
    parser.add_argument(
        "--quick", action="store_true", help="small sizes and one sample: only shows that it runs"
    )
    parser.add_argument("--write", type=Path, metavar="PAGE", help="also put the tables into this page")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"there is no section {', '.join(unknown)}")
    if options.quick and options.write:
        parser.error("the figures of --quick mean nothing, so they cannot go with --write")

    print(hardware())
    if options.write:
        place(options.write, "hardware", hardware())
    for name in options.sections or SECTIONS:
        if name not in SELF_CONTAINED and not (SHARED / "cases").exists():
            print(f"\n## {name}\n\nSkipped: it needs the reference cases in {SHARED / 'cases'}.")
            continue
        began = time.monotonic()
        text = SECTIONS[name](Effort(options.quick))
        print(f"\n## {name} (took {time.monotonic() - began:.0f} s)\n\n{text}", flush=True)
        if options.write:
            place(options.write, name, text)


if __name__ == "__main__":
    main()
