"""The expression language read as Python, to measure a result with nothing of the product's."""

from __future__ import annotations

import ast
import functools
import re
from collections.abc import Iterator
from types import CodeType
from typing import Any

import numpy as np

from support.programs import Json

NUMPY: Json = {
    **{name: getattr(np, name) for name in ("sum", "cumsum", "diff", "multiply", "hstack", "abs", "square")},
    **{name: getattr(np, name) for name in ("sqrt", "exp", "log", "log1p", "max", "min")},
    "sum_squares": lambda e: np.vdot(e, e),
    "quad_form": lambda e, matrix: np.vdot(e, matrix @ e),
    "norm1": lambda e: np.linalg.norm(np.ravel(e), 1),
    "norm2": lambda e: np.linalg.norm(np.ravel(e), 2),
    "norm_inf": lambda e: np.linalg.norm(np.ravel(e), np.inf),
    "pos": lambda e: np.clip(e, 0, None),
    "neg": lambda e: -np.clip(e, None, 0),
    "logistic": lambda e: np.logaddexp(e, 0),
    "maximum": lambda *parts: np.max(np.broadcast_arrays(*parts), axis=0),
    "minimum": lambda *parts: np.min(np.broadcast_arrays(*parts), axis=0),
    "huber": lambda e, threshold=1: np.square(e) - np.square(np.clip(np.abs(e) - threshold, 0, None)),
}


class _SpellOutProducts(ast.NodeTransformer):
    """CVXPY reads `*` between vectors as a matrix product; the language means `multiply`."""

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        if isinstance(node.op, ast.Mult):
            return ast.Call(ast.Name("multiply", ast.Load()), [node.left, node.right], [])
        return node


@functools.lru_cache(maxsize=4096)
def _compiled(text: str) -> CodeType:
    tree = _SpellOutProducts().visit(ast.parse(text.strip(), mode="eval"))
    code: CodeType = compile(ast.fix_missing_locations(tree), text, "eval")
    return code


def evaluate(expression: Any, scope: Json, atoms: Json = NUMPY) -> Any:
    """An expression's value; a number or a list stands for itself."""
    if not isinstance(expression, str):
        return np.asarray(expression, dtype=float)
    with np.errstate(all="ignore"):
        return eval(_compiled(expression), {"__builtins__": {}, **atoms}, scope)


def split_constraint(text: str) -> tuple[str, str, str]:
    left, sense, right = re.split("(<=|>=|==)", text)
    return left.strip(), sense, right.strip()


def arrays(values: Json) -> Json:
    return {name: np.asarray(value, dtype=float) for name, value in values.items()}


def bodies(problem: Json) -> Iterator[tuple[str, Json]]:
    """Each agent's name and its body, with its model filled in."""
    for name, agent in problem["agents"].items():
        yield name, {**problem.get("models", {}).get(agent.get("model"), {}), **agent}


def set_conditions(variable: Any, declared: Json, scope: Json, atoms: Json) -> Iterator[tuple[Any, str, Any]]:
    """A variable's set, as (left, sense, right)."""
    if "lower" in declared:
        yield variable, ">=", evaluate(declared["lower"], scope)
    if "upper" in declared:
        yield variable, "<=", evaluate(declared["upper"], scope)
    if "ball" in declared:
        yield atoms["norm2"](variable), "<=", evaluate(declared["ball"], scope)
    if "simplex" in declared:
        yield variable, ">=", 0.0
        yield atoms["sum"](variable), "==", evaluate(declared["simplex"], scope)


class Assembled:
    """The whole problem in one place, over numbers or over CVXPY's variables.

    `point` has the shape of a result: `shared`, and `variables` under each of `agents`.
    """

    def __init__(self, problem: Json, point: Json, atoms: Json = NUMPY) -> None:
        self.cost: Any = 0.0
        self.local: list[tuple[Any, str, Any]] = []
        self.parts: dict[str, list[Any]] = {name: [] for name in problem.get("coupling", {})}
        public = {**arrays(problem.get("data", {})), **point["shared"]}
        self.rhs = {
            name: evaluate(c.get("rhs", 0), public) for name, c in problem.get("coupling", {}).items()
        }
        for name, declared in problem.get("shared", {}).items():
            self.local += set_conditions(public[name], declared, public, atoms)
        for agent, body in bodies(problem):
            scope = {**public, **arrays(body.get("data", {})), **point["agents"][agent]["variables"]}
            self.cost = self.cost + evaluate(body.get("objective", 0), scope, atoms)
            for name, declared in body.get("variables", {}).items():
                self.local += set_conditions(scope[name], declared, scope, atoms)
            for left, sense, right in map(split_constraint, body.get("subject_to", [])):
                self.local.append((evaluate(left, scope, atoms), sense, evaluate(right, scope, atoms)))
            for name, text in body.get("contributes", {}).items():
                self.parts[name].append(evaluate(text, scope, atoms))


def point_of(result: Json) -> Json:
    agents = {
        name: {"variables": arrays(part.get("variables", {}))} for name, part in result["agents"].items()
    }
    return {"shared": arrays(result.get("shared", {})), "agents": agents}


def relative_excess(left: Any, sense: str, right: Any, *terms: Any) -> float:
    """How far a condition is broken, relative to 1 + its largest term. Not a number counts as infinite."""
    over = {"<=": np.subtract(left, right), ">=": np.subtract(right, left)}.get(sense)
    largest = max(np.abs(term).max() for term in (left, right, *terms))
    excess = np.max(np.abs(np.subtract(left, right)) if over is None else over) / (1 + largest)
    return max(float(excess), 0.0) if np.isfinite(excess) else np.inf


def measure(problem: Json, result: Json) -> tuple[float, float, float]:
    """At a result's point: the objective, and the worst local and coupling violations."""
    whole = Assembled(problem, point_of(result))
    local = max((relative_excess(*condition) for condition in whole.local), default=0.0)
    couplings = [
        relative_excess(sum(parts), problem["coupling"][name]["sense"], whole.rhs[name], *parts)
        for name, parts in whole.parts.items()
    ]
    return float(whole.cost), local, max(couplings, default=0.0)
