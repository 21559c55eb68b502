"""Central answers from CVXPY."""

from __future__ import annotations

import operator
import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from crosscheck.language import CONE_SIDES, NUMPY, Assembled, arrays, bodies, evaluate, point_of
from support.programs import Json

CVXPY: Json = {
    **{name: getattr(cp, name, NUMPY.get(name)) for name in [*NUMPY, *CONE_SIDES]},
    "len": lambda e: e.shape[0],
    "PSD": lambda e: cp.Expression.cast_to_const(e) >> 0,
    "SOC": lambda t, e: cp.SOC(cp.Expression.cast_to_const(t), cp.Expression.cast_to_const(e)),
    # CVXPY's own cumsum fails to compile inside some atoms.
    "cumsum": lambda e, axis=0: np.tri(e.shape[0]) @ e if axis == 0 else e @ np.tri(e.shape[1]).T,
    # Without a prefix, these two have numpy's meaning; vec has CVXPY's, which it warns of.
    "reshape": lambda e, shape: cp.reshape(e, shape, order="C"),
    "diff": lambda e, k=1, axis=-1: cp.diff(e, k, axis % e.ndim),
    "vec": lambda e: cp.vec(cp.Expression.cast_to_const(e), order="F"),
}
COMPARE = {"<=": operator.le, ">=": operator.ge, "==": operator.eq}


class NoReferenceError(Exception):
    """CVXPY cannot judge a result accurately."""


def solve_accurately(program: Any, accuracies: tuple[float, ...] = (1e-11, 1e-9)) -> str:
    """Returns the status; anything but `optimal`, `infeasible` or `unbounded` is not to be trusted."""
    for accuracy in accuracies:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                program.solve(cp.CLARABEL, tol_gap_abs=accuracy, tol_gap_rel=accuracy, tol_feas=accuracy)
            except cp.SolverError:
                continue
        if program.status in ("optimal", "infeasible", "unbounded"):
            return str(program.status)
    return "inaccurate"


def variable_for(declared: Json, data: Json | None = None) -> Any:
    size = declared.get("size", [])
    shape = tuple(int(evaluate(side, data or {})) for side in (size if isinstance(size, list) else [size]))
    return cp.Variable(shape, symmetric=declared.get("psd", declared.get("symmetric", False)))


def constraints_of(whole: Assembled) -> list[Any]:
    compared = [(left, sense, right) for left, sense, right in whole.local if sense and _varies(left - right)]
    cones = [left for left, sense, _ in whole.local if not sense and left.variables()]
    return [COMPARE[sense](left - right, 0) for left, sense, right in compared] + cones


class Central:
    """A problem in CVXPY's terms, for one player. The other's variables are held at the result `held`."""

    def __init__(self, problem: Json, player: str = "min", held: Json | None = None) -> None:
        fixed = point_of(held) if held else None

        def unknowns(declarations: Json, values: Json, own: Json) -> Json:
            data = arrays(problem.get("data", {}) | own)
            return {
                name: variable_for(d, data) if d.get("player", "min") == player else values[name]
                for name, d in declarations.items()
            }

        agents = {
            name: {
                "variables": unknowns(
                    body.get("variables", {}),
                    fixed["agents"][name]["variables"] if fixed else {},
                    body.get("data", {}),
                )
            }
            for name, body in bodies(problem)
        }
        self.point: Json = {
            "shared": unknowns(problem.get("shared", {}), fixed["shared"] if fixed else {}, {}),
            "agents": agents,
        }
        whole = Assembled(problem, self.point, CVXPY)
        self.cost = whole.cost
        self.local = constraints_of(whole)
        self.senses = {name: coupling["sense"] for name, coupling in problem.get("coupling", {}).items()}
        surplus = {name: sum(parts) - whole.rhs[name] for name, parts in whole.parts.items()}
        self.surplus = {name: rows for name, rows in surplus.items() if _varies(rows)}

    def couplings(self, shifts: Json | None = None) -> Json:
        """The coupling constraints by name, with each right-hand side moved by its entry in `shifts`."""
        moved = {name: rows - (shifts or {}).get(name, 0) for name, rows in self.surplus.items()}
        return {name: COMPARE[self.senses[name]](rows, 0) for name, rows in moved.items()}

    def program(self, objective: Any, shifts: Json | None = None) -> Any:
        return cp.Problem(objective, [*self.local, *self.couplings(shifts).values()])


def _varies(expression: Any) -> bool:
    return isinstance(expression, cp.Expression) and bool(expression.variables())


def minimise(problem: Json) -> Json:
    """`status`, and at an optimum `objective`, `largest` (entry of the solution), `prices`, and
    `unique`: the couplings whose prices stay put when the right-hand sides move a little either way."""
    central = Central(problem)
    nudge = cp.Parameter(value=0.0)
    rng = np.random.default_rng(0)
    directions = {
        name: rng.choice([-1, 1], rows.shape) * rng.uniform(0.3, 1, rows.shape)
        for name, rows in central.surplus.items()
    }
    couplings = central.couplings({name: nudge * direction for name, direction in directions.items()})
    program = cp.Problem(cp.Minimize(central.cost), [*central.local, *couplings.values()])
    answer: Json = {"status": solve_accurately(program)}
    if answer["status"] != "optimal":
        return answer
    # At the edge of a domain, CVXPY's point may lie just outside it.
    answer["objective"] = float(program.value if np.isfinite(program.value) else program.solution.opt_val)
    answer["largest"] = max(float(np.abs(variable.value).max()) for variable in program.variables())
    answer["prices"] = {name: np.ravel(rows.dual_value).tolist() for name, rows in couplings.items()}
    unique = set(couplings)
    for step in (-1e-5, 1e-5) if couplings else ():
        nudge.value = step
        if solve_accurately(program) != "optimal":
            unique = set()
        unique = {
            n
            for n in unique
            if np.allclose(np.ravel(couplings[n].dual_value), answer["prices"][n], 2e-4, 2e-4)
        }
    return {**answer, "unique": sorted(unique)}


def room_to_move(problem: Json, coupling: str, direction: Any) -> float | None:
    """How far a coupling's right-hand side can move along `direction` and stay feasible, if limited."""
    distance = cp.Variable()
    program = Central(problem).program(cp.Maximize(distance), {coupling: distance * direction})
    return float(program.value) if solve_accurately(program) == "optimal" else None


def game_value(problem: Json) -> float:
    """The value of a game in which `max` mixes over a simplex `y`: the least worst case over its corners."""
    declared = problem["shared"]["y"]
    worst = cp.Variable()
    constraints, point = [], None
    for corner in declared["simplex"] * np.eye(declared["size"]):
        held = {"shared": {"y": corner}, "agents": {name: {} for name in problem["agents"]}}
        if point is None:
            central = Central(problem, held=held)
            point, constraints = central.point, central.local
        point["shared"]["y"] = corner
        constraints.append(Assembled(problem, point, CVXPY).cost <= worst)
    program = cp.Problem(cp.Minimize(worst), constraints)
    program.solve(cp.HIGHS)
    return float(program.value)


def best_replies(problem: Json, result: Json) -> tuple[float, float]:
    """What each player can reach against the other's part of a result. The saddle value lies between."""
    values = []
    for player, goal in (("min", cp.Minimize), ("max", cp.Maximize)):
        central = Central(problem, player, held=result)
        program = central.program(goal(central.cost))
        # This problem cannot be drawn again, and its value is compared at 1e-5 only.
        status = solve_accurately(program, (1e-11, 1e-9, 1e-8, 1e-7))
        if status != "optimal":
            raise NoReferenceError(f"CVXPY finds the {player} player's best reply {status}")
        values.append(float(program.value))
    return values[0], values[1]
