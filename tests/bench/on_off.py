"""Integer problems, beside HiGHS with all the data."""

from __future__ import annotations

import math
import time
import warnings

import cvxpy as cp

from bench import integer_problems
from bench.measuring import Effort
from crosscheck.language import Assembled, bodies, measure
from crosscheck.reference import COMPARE, CVXPY, constraints_of
from support.programs import SHARED, Json, read_json, solve
from support.tables import markdown_table

HEADINGS = ["problem", "agents", "plan", "proved gap", "seconds", "HiGHS's plan", "its gap", "its seconds"]


def whole_program(problem: Json) -> cp.Problem:
    def variable(declared: Json) -> cp.Variable:
        kinds = {kind: declared.get(kind, False) for kind in ("boolean", "integer")}
        return cp.Variable(declared.get("size", ()), **kinds)

    agents = {
        name: {"variables": {label: variable(declared) for label, declared in body["variables"].items()}}
        for name, body in bodies(problem)
    }
    whole = Assembled(problem, {"shared": {}, "agents": agents}, CVXPY)
    couplings = [
        COMPARE[problem["coupling"][name]["sense"]](sum(parts), whole.rhs[name])
        for name, parts in whole.parts.items()
    ]
    return cp.Problem(cp.Minimize(whole.cost), [*constraints_of(whole), *couplings])


def figures(status: str, objective: float | None, gap: float | None, seconds: float) -> list[str]:
    if objective is None or gap is None or not math.isfinite(objective):
        return ["infeasible" if status == "infeasible" else "none", "", f"{seconds:.1f}"]
    return [f"{objective:,.7g}", f"{gap:.3%}", f"{seconds:.1f}"]


def ours(problem: Json, limit: float) -> list[str]:
    """From launch to exit, in two processes."""
    began = time.monotonic()
    result = solve(problem, "--processes", 2, "--time-limit", limit, command="run", timeout=2 * limit + 60)
    seconds = time.monotonic() - began
    planned = result["status"] in ("optimal", "feasible")
    if planned and max(measure(problem, result)[1:]) > 1e-5:
        raise RuntimeError("a plan breaks a constraint")
    return figures(result["status"], result["objective"] if planned else None, result.get("gap"), seconds)


def central(problem: Json, limit: float) -> list[str]:
    """With HiGHS's defaults, which have our gap. The time leaves out building the matrices."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        program = whole_program(problem)
        if not program.objective.expr.is_pwl():
            return ["takes no quadratic cost", "", ""]
        program.solve(cp.HIGHS, time_limit=float(limit))
    found = program.solver_stats.extra_stats
    # HiGHS's own gap would leave out the objective's constant.
    distance = found.objective_function_value - found.mip_dual_bound
    gap = distance / abs(program.value) if math.isfinite(found.mip_gap) else None
    return figures(program.status, program.value, gap, program.solver_stats.solve_time)


def section(effort: Effort) -> str:
    paths = sorted(path for path in (SHARED / "integer").glob("*.json") if "." not in path.stem)
    cases = [(f"`{path.stem}`", read_json(path), effort.choose(60, 2)) for path in paths]
    if not effort.quick:
        cases.append(("A depot of 96 slots", integer_problems.depot(1000, 96), 300))
        cases.append(("California, 48 hours", integer_problems.commitment("California"), 300))
    rows = [
        [name, f"{len(problem['agents']):,}", *ours(problem, limit), *central(problem, limit)]
        for name, problem, limit in cases
    ]
    return markdown_table(HEADINGS, rows)
