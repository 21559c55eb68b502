"""Rounds to the default tolerance, stopping included. These do not depend on the machine."""

from __future__ import annotations

from itertools import product
from statistics import geometric_mean

from bench import workloads
from bench.measuring import Effort, case_path, on_every_core, require_optimal
from support.programs import Json, read_json, solve
from support.tables import markdown_table

CASES = ["qos-50", "fleet-50", "dcopf-73", "dcopf-118", "dcopf-300", "dispatch-rts", "logistic-10", "game-8"]
FAMILIES = {name: getattr(workloads, name) for name in ("fleet", "dispatch", "radio", "lasso", "game")}
NETWORKS: dict[str, Json] = {
    **{name: {"topology": name} for name in ("path", "ring", "grid", "star")},
    "small_world": workloads.SMALL_WORLD,
    "random": {"topology": "random", "degree": 4, "seed": 1},
}
MOST_ROUNDS = 50_000


def reference_problems() -> dict[str, Json]:
    problems = {name: read_json(case_path(name)) for name in CASES}
    switching = read_json(case_path("qos-50-switching-trace"))["network"]
    return problems | {
        "qos-50 on three digraphs in turn": problems["qos-50"] | {"network": switching},
        "game-8 on a directed ring": problems["game-8"] | {"network": {"topology": "ring", "directed": True}},
    }


def reference_table(effort: Effort) -> str:
    def rounds_by(method: str, name: str, problem: Json) -> str:
        if method == "interior" and name.startswith("game"):
            return ""
        return f"{require_optimal(solve(problem, '--method', method, timeout=600))['rounds']:,}"

    problems = list(reference_problems().items())
    rows = [
        [
            name,
            str(len(problem["agents"])),
            *(rounds_by(method, name, problem) for method in ("auto", "splitting", "interior")),
        ]
        for name, problem in effort.choose(problems, problems[:3])
    ]
    return markdown_table(["case", "agents", "`auto`", "`splitting`", "`interior`"], rows)


def solve_generated(job: tuple[str, str, int]) -> Json:
    family, network, size = job
    problem = FAMILIES[family](size, NETWORKS[network], seed=size)
    return solve(problem, "--method", "splitting", "--max-rounds", MOST_ROUNDS, "--threads", 1, timeout=600)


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
