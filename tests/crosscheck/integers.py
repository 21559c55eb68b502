"""Small random problems with integer variables, and their judge: `./dev crosscheck --integer 0:1000`."""

from __future__ import annotations

import argparse
import copy
import json
import math
import os
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import cvxpy as cp
import numpy as np

from crosscheck.language import bodies, measure
from crosscheck.reference import Central, NoReferenceError, solve_accurately
from support.programs import Json, solve

KINDS = ("linear", "quadratic", "conic", "equality", "identical", "big-M", "parity", "shared", "many")
TOLERANCE = 1e-5
GAP = 1e-4
CURVED_COSTS = {
    "quadratic": ("sum_squares(x - wish)", "0.3 * square(sum(x) - 2)", "sum_squares(n - wish / 2)"),
    "conic": (
        *("2 * norm2(x - wish)", "sum(exp(x / 2))", "-3 * sum(log1p(x))"),
        *("sum(abs(x - wish) ** 1.5)", "sum(huber(x - wish))", "norm2(hstack([n, 1]))"),
    ),
}


def kind_of(seed: int) -> str:
    return KINDS[seed % len(KINDS)]


def _agent(rng: np.random.Generator, kind: str, rows: int, whole: bool) -> Json:
    def numbers(low: float, high: float) -> list[float]:
        return [round(float(value), 2) for value in rng.uniform(low, high, rows)]

    count: Json = {"boolean": True} if rng.random() < 0.7 else {"integer": True, "lower": 0, "upper": 2}
    if not whole:
        count = {"lower": 0, "upper": 1}
    most = round(rng.uniform(2, 4), 1)
    data = {"c": numbers(-3, 3), "f": numbers(-0.5, 2), "wish": numbers(0, 3), "most": most, "big": most}
    data |= {"least": round(rng.uniform(0.3, 0.9) * most, 1), "weight": numbers(0.5, 1.5)}
    costs = ["c @ x", "f @ n"]
    constraints = ["x >= least * n", "x <= big * n"]
    if kind == "big-M" and whole:
        data["big"] = 10.0 ** rng.integers(3, 9)
    curved = kind if kind in CURVED_COSTS else rng.choice([*CURVED_COSTS, "", "", "", ""])
    if curved and kind not in ("linear", "many"):
        costs.append(str(rng.choice(CURVED_COSTS[curved])))
    if rows > 1 and rng.random() < 0.4:
        costs.append("sum(pos(diff(n)))")
    if rng.random() < 0.5:
        constraints.append(f"sum(x) >= {rng.uniform(0.1, 0.6) * most * rows:.2f}")
    if kind == "conic" and rng.random() < 0.4:
        constraints.append(f"norm2(x - wish) <= {rng.uniform(1.2, 3):.2f}")
    contributes = {"use": "x" if kind == "identical" or rng.random() < 0.5 else "multiply(weight, x)"}
    if kind == "shared":
        costs.append("0.5 * abs(level - sum(x))")
        constraints += ["x <= level + 1"] * int(rng.random() < 0.5)
    if kind == "parity":
        contributes["lots"] = f"{rng.choice([2, 2, 4, 3])} * sum(n)"
    if kind == "conic" and rng.random() < 0.6:
        contributes["heat"] = "sum_squares(x)"
    return {
        "data": data,
        "variables": {"x": {"size": rows, "lower": 0, "upper": most}, "n": {"size": rows, **count}},
        "objective": " + ".join(costs),
        "subject_to": constraints,
        "contributes": contributes,
    }


def make_problem(seed: int) -> Json:
    rng, kind = np.random.default_rng(seed), kind_of(seed)
    rows = int(rng.integers(1, 4))
    count = int(rng.integers(8, 16) if kind == "many" else rng.integers(2, 7 - rows))
    agents = [_agent(rng, kind, rows, whole=place == 0 or rng.random() < 0.85) for place in range(count)]
    if kind == "identical":
        agents = [copy.deepcopy(agents[0]) for _ in agents]
    sense = "==" if kind == "equality" else str(rng.choice(["<=", "<=", ">=", "=="], p=[0.4, 0.3, 0.2, 0.1]))
    coupling: Json = {
        "use": {"size": rows, "sense": sense, "rhs": (count * rng.uniform(0.6, 2.2, rows)).round(3).tolist()}
    }
    if kind == "parity":
        coupling["lots"] = {"sense": "==", "rhs": int(rng.integers(1, 2 * count * rows))}
    if any("heat" in agent["contributes"] for agent in agents):
        coupling["heat"] = {"sense": "<=", "rhs": round(count * rows * rng.uniform(1, 5), 2)}
    sign = -1 if rng.random() < 0.2 else 1
    unit = sign * rng.choice([1, 1, 1, 1e-3, 1e4])
    for agent in agents:
        agent["data"]["unit"] = float(unit)
        agent["objective"] = f"unit * ({agent['objective']})"
    return {
        "version": 1,
        "sense": "minimize" if sign > 0 else "maximize",
        "shared": {"level": {"lower": 0, "upper": 5}} if kind == "shared" else {},
        "coupling": coupling,
        "agents": {f"a{place}": agent for place, agent in enumerate(agents)},
        "network": {"topology": str(rng.choice(["ring", "star", "complete"]))},
    }


def _whole_variables(problem: Json) -> list[tuple[str, str, Json]]:
    return [
        (agent, name, declared)
        for agent, body in bodies(problem)
        for name, declared in body["variables"].items()
        if declared.get("boolean") or declared.get("integer")
    ]


def least_cost(problem: Json) -> float:
    """With all the data, in units of `unit`; infinite if there is no plan.

    Clarabel enumerates, passing over boxes whose relaxation cannot win. HiGHS takes the larger problems.
    """
    plain = copy.deepcopy(problem)
    for agent in plain["agents"].values():
        agent["data"] |= {"big": agent["data"]["most"], "unit": 1.0}
    central, declarations = Central(plain), _whole_variables(plain)
    whole = cp.hstack([central.point["agents"][agent]["variables"][name] for agent, name, _ in declarations])
    tops = np.concatenate([np.full(own["size"], own.get("upper", 1.0)) for _, _, own in declarations])
    lower, upper = cp.Parameter(len(tops), value=0 * tops), cp.Parameter(len(tops), value=tops)
    constraints = [*central.local, *central.couplings().values(), whole >= lower, whole <= upper]
    if len(plain["agents"]) >= 8:
        program = cp.Problem(
            cp.Minimize(central.cost), [*constraints, whole == cp.Variable(len(tops), integer=True)]
        )
        return float(program.solve(cp.HIGHS, mip_rel_gap=0, mip_abs_gap=0, mip_feasibility_tolerance=1e-8))
    program = cp.Problem(cp.Minimize(central.cost), constraints)
    best, boxes = math.inf, [(0 * tops, tops)]
    while boxes:
        low, high = lower.value, upper.value = boxes.pop()
        status = solve_accurately(program, (1e-9, 1e-8, 1e-7))
        if status == "infeasible" or (status == "optimal" and program.value >= best - 1e-7):
            continue
        if (low == high).all():
            if status != "optimal":
                raise NoReferenceError(f"Clarabel finds one choice {status}")
            best = float(program.value)
            continue
        values = np.clip(whole.value, low, high) if status == "optimal" else low
        place = np.argmax(np.where(low < high, np.abs(values - values.round()), -1))
        edge, picked = min(math.floor(values[place] + 1e-6), high[place] - 1), np.arange(len(tops)) == place
        halves = [(low, np.where(picked, edge, high)), (np.where(picked, edge + 1, low), high)]
        boxes += halves if values[place] > edge + 0.5 else halves[::-1]
    return best


def faults(problem: Json, result: Json) -> list[str]:
    """What is false in a result. One that claims nothing has no faults."""
    unit = next(iter(problem["agents"].values()))["data"]["unit"]
    best, status = least_cost(problem), result["status"]
    margin = TOLERANCE * (1 + abs(best)) if math.isfinite(best) else 0
    bound = -math.inf if result.get("bound") is None else result["bound"] / unit
    checks = {
        f"the bound is {bound}, but a plan costs {best}": bound <= best + margin,
        f"it is called {status}, but the least cost is {best}": (
            best == math.inf if status == "infeasible" else status not in ("unbounded", "failed")
        ),
    }
    if status in ("optimal", "feasible"):
        objective, local, coupling = measure(problem, result)
        cost = objective / unit
        wholes = [
            np.array(result["agents"][agent]["variables"][name])
            for agent, name, _ in _whole_variables(problem)
        ]
        tops = [own.get("upper", 1) for _, _, own in _whole_variables(problem)]
        checks |= {
            f"the plan breaks a constraint by {max(local, coupling)}": max(local, coupling) <= TOLERANCE,
            "the plan is not whole": all(
                (n == np.clip(n, 0, top).round()).all() for n, top in zip(wholes, tops, strict=True)
            ),
            f"the plan costs {cost}, not what it says": abs(cost - result["objective"] / unit)
            <= TOLERANCE * (1 + abs(cost)),
            f"the plan costs {cost}, under the least, {best}": cost >= best - 10 * margin,
            f"it is called optimal at {cost}, with the bound {bound}": status != "optimal"
            or cost - bound <= GAP * abs(cost) + margin,
        }
    return [fault for fault, holds in checks.items() if not holds]


def attempt(seed: int) -> tuple[str, str]:
    """The status or the finding, and what to say of it."""
    problem = make_problem(seed)
    try:
        result = solve(problem, "--threads", 1, "--time-limit", 30)
        found = faults(problem, result)
    except NoReferenceError as error:
        return "not judged", str(error)
    except (RuntimeError, TimeoutError) as error:
        return "wrong", str(error)
    return ("wrong" if found else result["status"]), "; ".join(found) or result.get("message", "")


def main() -> int:
    parser = argparse.ArgumentParser(prog="./dev crosscheck --integer", description=__doc__)
    parser.add_argument("seeds", help="N, or FIRST:STOP")
    parser.add_argument("--dump", action="store_true", help="print the problem")
    options = parser.parse_args()
    first, _, stop = options.seeds.partition(":")
    seeds = range(int(first), int(stop or int(first) + 1))
    if options.dump:
        print(json.dumps(make_problem(seeds[0]), indent=1))
        return 0
    counts: Counter[str] = Counter()
    with ProcessPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        for seed, (finding, remark) in zip(seeds, pool.map(attempt, seeds), strict=True):
            counts[finding] += 1
            if finding not in ("optimal", "infeasible"):
                print(f"{seed} {kind_of(seed)}: {finding}: {remark}", flush=True)
    print(", ".join(f"{count} {finding}" for finding, count in counts.most_common()))
    return int(counts["wrong"] > 0)


if __name__ == "__main__":
    sys.exit(main())
