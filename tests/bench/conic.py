"""Semidefinite and second-order-cone problems beside Clarabel, and warm starts of `interior`."""

from __future__ import annotations

import random
import statistics
import time
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np

import saddlenet as sn
from bench.measuring import Effort, case_path, require_optimal, scratch
from bench.power_flow import power_flow
from bench.real_problems import matrix_of, pglib
from support.programs import SHARED, Json, read_json, solve, write_json
from support.tables import markdown_table

TIME_LIMIT = 10
VERDICTS = ("optimal", "infeasible", "unbounded")
Joint = tuple[dict[str, cp.Problem], dict[str, cp.Constraint]]


def covariance(order: int, sites: int = 3) -> Joint:
    rng = np.random.default_rng(0)
    precision = cp.Variable((order, order), symmetric=True)
    penalty = 0.05 * cp.sum(cp.abs(precision)) - cp.log_det(precision)
    samples = [np.cov(rng.normal(size=(order, 4 * order))) for _ in range(sites)]
    return {
        str(k): cp.Problem(cp.Minimize(cp.trace(s @ precision) + penalty)) for k, s in enumerate(samples)
    }, {}


def joint_row(effort: Effort, title: str, joint: Joint) -> list[str]:
    agents, coupling = joint
    costs = []

    def theirs() -> float:
        constraints = [*coupling.values(), *(c for agent in agents.values() for c in agent.constraints)]
        whole = cp.Problem(cp.Minimize(sum(agent.objective.expr for agent in agents.values())), constraints)
        began = time.perf_counter()
        costs.append(whole.solve("CLARABEL"))
        return time.perf_counter() - began

    def ours() -> float:
        began = time.perf_counter()
        costs.append(require_optimal(sn.Problem(agents, coupling).solve(verbose=False).raw)["objective"])
        return time.perf_counter() - began

    times = effort.side_by_side({"ours": ours, "theirs": theirs})
    if np.ptp(costs) > 1e-5 * abs(costs[0]):
        raise RuntimeError(f"{title}: the costs differ: {costs}")
    return [title, *(f"{statistics.median(seconds):.2f}" for seconds in times.values())]


def clarabel_seconds(problem: Json) -> float:
    """Of a file of the public sets, whose one agent's expressions are CVXPY's too."""
    (body,) = problem["agents"].values()
    scope: dict[str, Any] = {
        name: matrix_of(value) if isinstance(value, dict) else np.array(value)
        for name, value in body["data"].items()
    }
    scope |= {"x": cp.Variable(body["variables"]["x"]["size"]), "SOC": cp.SOC, "ExpCone": cp.ExpCone}
    scope["reshape"] = lambda entries, shape: cp.reshape(entries, shape, order="C")
    whole = cp.Problem(
        cp.Minimize(eval(body["objective"], scope)), [eval(text, scope) for text in body["subject_to"]]
    )
    whole.solve("CLARABEL")
    return float(whole.solver_stats.solve_time)


def set_row(name: str, paths: list[Path]) -> list[str]:
    ratios, times, right, false = [], [], 0, 0
    for path in paths:
        expected = read_json(path.with_suffix(".expected.json"))
        result = solve(path, "--time-limit", TIME_LIMIT)
        room = expected.get("slack", 0) + 1e-4 * abs(expected.get("objective") or 0)
        agrees = result["status"] == expected["status"] and (
            result["status"] != "optimal" or abs(result["objective"] - expected["objective"]) <= room
        )
        right += agrees
        false += not agrees and result["status"] in VERDICTS
        times.append(result["seconds"])
        ratios.append(times[-1] / clarabel_seconds(read_json(path)))
    figures = (f"{max(times):.2f}", f"{statistics.geometric_mean(ratios):.1f}", f"{max(ratios):.1f}")
    return [name, str(len(paths)), str(right), str(false), *figures]


def section(effort: Effort) -> str:
    order, case = effort.choose((20, "1354_pegase"), (5, "118_ieee"))
    rows = [
        joint_row(effort, f"A shared `log_det` of order {order}, 3 sites", covariance(order)),
        joint_row(
            effort,
            f"Second-order-cone power flow, {case} in 8 regions",
            power_flow(pglib() / "opf" / f"pglib_opf_case{case}.m"),
        ),
    ]
    sets = []
    for name in ("SDPLIB", "CBLIB"):
        paths = sorted(
            p for p in (SHARED / "conic").glob(f"{name.lower()}-*.json") if "expected" not in p.name
        )
        sets.append(set_row(name, effort.choose(paths, paths[-1:])))
    header = ["set", "problems", "right", "false", "longest, s", "over Clarabel's time", "the most"]
    return markdown_table(["problem", "seconds", "Clarabel's"], rows) + "\n\n" + markdown_table(header, sets)


def shaken(problem: Json, seed: int) -> Json:
    """Each right side, load and need moves by up to 1%."""
    draw = random.Random(seed)

    def moved(numbers: Any) -> Any:
        return (
            [moved(one) for one in numbers]
            if isinstance(numbers, list)
            else numbers * draw.uniform(0.99, 1.01)
        )

    for coupling in problem.get("coupling", {}).values():
        coupling["rhs"] = moved(coupling.get("rhs", 0))
    for agent in problem["agents"].values():
        agent["data"] |= {
            key: moved(agent["data"][key]) for key in ("load", "demand", "need") if key in agent["data"]
        }
    return problem


def warm_section(effort: Effort) -> str:
    rows = []
    for name in effort.choose(
        ["dcopf-73", "dcopf-118", "dcopf-300", "dispatch-rts", "fleet-50", "qos-50"], ["dcopf-73"]
    ):
        with scratch() as processes:
            earlier = write_json(
                processes.folder / "earlier.json", solve(case_path(name), "--method", "interior")
            )
            changed = [shaken(read_json(case_path(name)), seed) for seed in range(effort.choose(5, 1))]
            cold, warm = (
                statistics.mean(
                    require_optimal(solve(problem, "--method", "interior", *flags))["rounds"]
                    for problem in changed
                )
                for flags in ((), ("--warm-start", earlier))
            )
        rows.append([name, f"{cold:,.0f}", f"{warm:,.0f}", f"{warm / cold:.2f}"])
    return markdown_table(["case", "rounds cold", "warm", "ratio"], rows)
