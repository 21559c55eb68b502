"""Solves a range of seeds and compares with CVXPY: `./dev crosscheck 0:1000`."""

from __future__ import annotations

import argparse
import json
import statistics
import sys
import time

from crosscheck.cases import FAMILIES, faults, make_case
from support.programs import solve


def seed_range(text: str) -> range:
    first, _, stop = text.partition(":")
    return range(int(first), int(stop) if stop else int(first) + 1)


def main() -> int:
    parser = argparse.ArgumentParser(prog="./dev crosscheck", description=__doc__)
    parser.add_argument("seeds", nargs="+", type=seed_range, help="N, or FIRST:STOP")
    parser.add_argument("--only", nargs="+", choices=sorted(set(FAMILIES)), help="skip other families' seeds")
    parser.add_argument("--decades", type=float, help="the spread of the units (0: well scaled)")
    parser.add_argument("--dump", action="store_true", help="print the problem, and the reference to stderr")
    parser.add_argument("--max-rounds", type=int, default=20_000)
    parser.add_argument("--timeout", type=float, default=30, help="seconds for one problem")
    parser.add_argument("-v", "--verbose", action="store_true", help="list the seeds that pass too")
    options = parser.parse_args()

    rounds: dict[str, list[int]] = {}
    failed = []
    for seed in (seed for seeds in options.seeds for seed in seeds):
        if options.only and FAMILIES[seed % len(FAMILIES)] not in options.only:
            continue
        case = make_case(seed, decades=options.decades)
        if options.dump:
            print(json.dumps(case.problem, indent=1))
            print(case.family, case.answer, case.units, sep="\n", file=sys.stderr)
            return 0
        began, count = time.monotonic(), 0
        try:
            result = solve(case.problem, "--max-rounds", options.max_rounds, timeout=options.timeout)
            count, seconds = result["rounds"], result["seconds"]
            found = faults(case, result)
        except (RuntimeError, TimeoutError) as error:
            found, seconds = [str(error)], time.monotonic() - began
        if found:
            failed.append(seed)
        else:
            rounds.setdefault(case.family, []).append(max(count, 1))
        if found or options.verbose:
            print(
                f"{seed} {case.family}, {count} rounds, {seconds:.2f} s: {'; '.join(found) or 'ok'}",
                flush=True,
            )

    passed = [count for counts in rounds.values() for count in counts]
    for family, counts in [*sorted(rounds.items()), ("all", passed)] if passed else []:
        mean = statistics.geometric_mean(counts)
        print(f"{family}: {len(counts)} passed; rounds: geometric mean {mean:.0f}, most {max(counts)}")
    print(f"{len(failed)} failed:", *failed)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
