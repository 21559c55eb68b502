"""Rounds to the default tolerance, stopping included. These do not depend on the machine."""

from __future__ import annotations

from statistics import geometric_mean

from bench import workloads
from bench.measuring import Effort, case_path, require_optimal, verdict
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
FAMILIES = (workloads.fleet, workloads.dispatch, workloads.radio, workloads.lasso, workloads.game)
NETWORKS: dict[str, Json] = {
    **{name: {"topology": name} for name in ("path", "ring", "grid", "star")},
    "small_world": workloads.SMALL_WORLD,
    "random": {"topology": "random", "degree": 4, "seed": 1},
}
MOST_ROUNDS = 50_000


def reference_table(effort: Effort) -> str:
    names = effort.choose(list(PROTOTYPE), list(PROTOTYPE)[:3])
    ours = {name: require_optimal(solve(case_path(name), timeout=600))["rounds"] for name in names}
    rows = [
        [name, f"{ours[name]:,}", f"{PROTOTYPE[name]:,}", f"{ours[name] / PROTOTYPE[name]:.2f}"]
        for name in names
    ]
    mean, base = geometric_mean(ours.values()), geometric_mean(PROTOTYPE[name] for name in names)
    rows.append(
        [
            "geometric mean",
            f"{mean:.0f}",
            f"{base:.0f}",
            f"{mean / base:.2f} ({verdict('at most 1', mean <= base)})",
        ]
    )
    return markdown_table(["case", "rounds", "prototype", "ratio"], rows)


def generated_table(effort: Effort) -> str:
    sizes = effort.choose((10, 30, 100), (10,))
    rows, every, unsolved = [], [], []
    for family in FAMILIES:
        row = [family.__name__]
        for name, network in NETWORKS.items():
            results = [
                solve(family(size, network, size), "--max-rounds", MOST_ROUNDS, timeout=600) for size in sizes
            ]
            every += [result["rounds"] for result in results]
            row.append(f"{geometric_mean(result['rounds'] for result in results):,.0f}")
            unsolved += [
                f"{family.__name__} on a {name} of {size} ({result['status']})"
                for size, result in zip(sizes, results, strict=True)
                if result["status"] != "optimal"
            ]
        rows.append(row)
    summary = (
        f"Geometric mean of all {len(every)}: {geometric_mean(every):.0f} rounds; the most: {max(every):,}."
    )
    ending = (
        f"Not solved within {MOST_ROUNDS:,} rounds: {', '.join(unsolved)}."
        if unsolved
        else "All ended `optimal`."
    )
    return f"{markdown_table(['problem', *NETWORKS], rows)}\n\n{summary} {ending}"


def section(effort: Effort) -> str:
    return f"{reference_table(effort)}\n\n{generated_table(effort)}"
