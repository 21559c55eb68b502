"""Solves a range of seeds and compares with CVXPY: `./dev crosscheck 0:1000`."""

from __future__ import annotations

import argparse
import functools
import json
import os
import statistics
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

from crosscheck.cases import (
    FAMILIES,
    NO_VERDICT,
    Case,
    degenerate_kind,
    faults,
    has_max_variables,
    make_case,
    make_degenerate_case,
    make_dirty_case,
    posed,
)
from crosscheck.degenerate import KINDS
from crosscheck.language import NEAR_DOMAINS, NUMPY
from crosscheck.reference import NoReferenceError
from crosscheck.through_python import solve_through_python
from support.programs import solve


class Trial(NamedTuple):
    seed: int
    family: str
    finding: str  # "passed", "not judged", "no verdict" or "wrong".
    rounds: int
    report: str


def seed_range(text: str) -> range:
    first, _, stop = text.partition(":")
    return range(int(first), int(stop) if stop else int(first) + 1)


def case_of(options: argparse.Namespace, seed: int) -> Case:
    if options.degenerate:
        return make_degenerate_case(seed)
    return (make_dirty_case if options.dirty else make_case)(seed, decades=options.decades, wide=options.wide)


def family_of(options: argparse.Namespace, seed: int) -> str:
    return degenerate_kind(seed) if options.degenerate else FAMILIES[seed % len(FAMILIES)]


def attempt(options: argparse.Namespace, seed: int) -> Trial:
    case = case_of(options, seed)
    label = " ".join([str(seed), case.family, *case.dirt])
    limits = "--max-rounds", options.max_rounds, "--time-limit", options.timeout, "--threads", 1
    method = "auto" if options.method == "interior" and has_max_variables(case.problem) else options.method
    try:
        problem = posed(case, seed, method, options.one_way)
        if options.python and not has_max_variables(problem):
            result = solve_through_python(
                problem, method=method, max_rounds=options.max_rounds, time_limit=options.timeout
            )
        else:
            result = solve(problem, *limits, timeout=2 * options.timeout + 10)
        found = faults(case, result, NEAR_DOMAINS if options.python else NUMPY)
    except NoReferenceError as error:
        return Trial(seed, case.family, "not judged", 0, f"{label}: {error}")
    except (RuntimeError, TimeoutError) as error:
        return Trial(seed, case.family, "wrong", 0, f"{label}: {error}")
    finding = "passed" if not found else "no verdict" if result["status"] in NO_VERDICT else "wrong"
    report = f"{label}, {result['rounds']} rounds, {result['seconds']:.2f} s: {finding} {'; '.join(found)}"
    return Trial(seed, case.family, finding, max(result["rounds"], 1), report)


def summarise(trials: list[Trial]) -> None:
    for family in [*sorted({trial.family for trial in trials}), "all"]:
        counts = [t.rounds for t in trials if t.finding == "passed" and family in (t.family, "all")]
        if counts:
            mean = statistics.geometric_mean(counts)
            drawn = sum(family in (t.family, "all") for t in trials)
            rounds = f"rounds: geometric mean {mean:.0f}, most {max(counts)}"
            print(f"{family}: {len(counts)} of {drawn} passed; {rounds}")
    for finding in ("not judged", "no verdict", "wrong"):
        seeds = [trial.seed for trial in trials if trial.finding == finding]
        print(f"{len(seeds)} {finding}:", *seeds)


def main() -> int:
    parser = argparse.ArgumentParser(prog="./dev crosscheck", description=__doc__)
    parser.add_argument("seeds", nargs="+", type=seed_range, help="N, or FIRST:STOP")
    parser.add_argument("--dirty", action="store_true", help="add what real data does to a problem")
    parser.add_argument(
        "--wide", action="store_true", help="use matrices, cones and the rest of the language"
    )
    parser.add_argument("--degenerate", action="store_true", help="draw barely well-posed problems instead")
    parser.add_argument("--python", action="store_true", help="go through CVXPY and the Python package")
    parser.add_argument("--method", default="auto", choices=["auto", "splitting", "interior"])
    parser.add_argument("--one-way", action="store_true", help="put the agents on switching digraphs")
    parser.add_argument(
        "--only", nargs="+", choices=sorted({*FAMILIES, *KINDS}), help="skip other families' seeds"
    )
    parser.add_argument("--decades", type=float, help="the spread of the units (0: well scaled)")
    parser.add_argument("--dump", action="store_true", help="print the problem, and the reference to stderr")
    parser.add_argument("--max-rounds", type=int, default=200_000)
    parser.add_argument("--timeout", type=float, default=30, help="seconds for one problem")
    parser.add_argument("-v", "--verbose", action="store_true", help="list the seeds that pass too")
    options = parser.parse_args()

    seeds = [seed for seeds in options.seeds for seed in seeds]
    seeds = [seed for seed in seeds if not options.only or family_of(options, seed) in options.only]
    if options.dump:
        case = case_of(options, seeds[0])
        print(json.dumps(posed(case, seeds[0], options.method, options.one_way), indent=1))
        print(case.family, case.dirt, case.answer, case.added_cost, case.units, sep="\n", file=sys.stderr)
        return 0
    trials = []
    with ProcessPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        for trial in pool.map(functools.partial(attempt, options), seeds):
            trials.append(trial)
            if trial.finding != "passed" or options.verbose:
                print(trial.report, flush=True)
    summarise(trials)
    tolerated = ("passed", "not judged", *["no verdict"] * (options.dirty or options.degenerate))
    return 0 if all(trial.finding in tolerated for trial in trials) else 1


if __name__ == "__main__":
    sys.exit(main())
