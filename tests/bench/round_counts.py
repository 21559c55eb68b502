"""Rounds to the default tolerance, stopping included. These do not depend on the machine."""

from __future__ import annotations

from itertools import product
from statistics import geometric_mean

from bench import workloads
from bench.measuring import Effort, at_most, case_path, on_every_core, require_optimal
from support.programs import Json, solve
from support.tables import markdown_table

# Rounds that plain Halpern splitting took to come within 1e-6 of the known optimum, with no stopping test.
PROTOTYPE = {
    "qos-50": 178,
    "fleet-50": 69,
    "dcopf-73": 170,
    "dcopf-118": 604,
    "dcopf-300": 2058,
    "dispatch-rts": 1544,
    "logistic-10": 476,
    "game-8": 1574,
}
FAMILIES = {name: getattr(workloads, name) for name in ("fleet", "dispatch", "radio", "lasso", "game")}
NETWORKS: dict[str, Json] = {
    **{name: {"topology": name} for name in ("path", "ring", "grid", "star")},
    "small_world": workloads.SMALL_WORLD,
    "random": {"topology": "random", "degree": 4, "seed": 1},
}
MOST_ROUNDS = 50_000


def reference_table(effort: Effort) -> str:
    names = effort.choose(list(PROTOTYPE), list(PROTOTYPE)[:3])
    ours = [require_optimal(solve(case_path(name), timeout=600))["rounds"] for name in names]
    theirs = [PROTOTYPE[name] for name in names]
    means = geometric_mean(ours), geometric_mean(theirs)
    rows = [
        [name, f"{rounds:,.0f}", f"{base:,.0f}", f"{rounds / base:.2f}", ""]
        for name, rounds, base in [*zip(names, ours, theirs, strict=True), ("geometric mean", *means)]
    ]
    rows[-1][-1] = at_most(1, means[0] / means[1])
    return markdown_table(["case", "rounds", "prototype", "ratio", "target"], rows)


def solve_generated(job: tuple[str, str, int]) -> Json:
    family, network, size = job
    problem = FAMILIES[family](size, NETWORKS[network], seed=size)
    return solve(problem, "--max-rounds", MOST_ROUNDS, "--threads", 1, timeout=600)


def generated_table(effort: Effort) -> str:
    sizes = effort.choose((10, 30, 100), (10,))
    results = on_every_core(solve_generated, product(FAMILIES, NETWORKS, sizes))

    def cell(family: str, network: str) -> str:
        return f"{geometric_mean(results[family, network, size]['rounds'] for size in sizes):,.0f}"

    rows = [[family, *(cell(family, network) for network in NETWORKS)] for family in FAMILIES]
    every = [result["rounds"] for result in results.values()]
    unsolved = [
        f"{family} on a {network} of {size} ({result['status']})"
        for (family, network, size), result in results.items()
        if result["status"] != "optimal"
    ]
    ending = f"**Not solved:** {', '.join(unsolved)}." if unsolved else "All ended `optimal`."
    return (
        f"{markdown_table(['problem', *NETWORKS], rows)}\n\n"
        f"Geometric mean of all {len(every)}: {geometric_mean(every):.0f} rounds; "
        f"the most: {max(every):,}. {ending}"
    )


def section(effort: Effort) -> str:
    return f"{reference_table(effort)}\n\n{generated_table(effort)}"
