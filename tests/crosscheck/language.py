"""The expression language read as Python, to measure a result with nothing of the product's."""

from __future__ import annotations

import ast
import functools
import re
from collections.abc import Iterator
from types import CodeType
from typing import Any

import numpy as np
import scipy.special

from support.programs import Json

NUMPY: Json = {
    **{name: getattr(np, name) for name in ("sum", "cumsum", "diff", "multiply", "hstack", "abs", "square")},
    **{name: getattr(np, name) for name in ("sqrt", "exp", "log", "log1p", "max", "min")},
    **{name: getattr(np, name) for name in ("mean", "trace", "diag", "reshape", "vstack")},
    "power": np.float_power,
    **{name: getattr(np, name) for name in ("array", "zeros", "ones", "eye", "arange")},
    **{name: getattr(scipy.special, name) for name in ("entr", "rel_entr", "kl_div")},
    "len": len,
    "bmat": np.block,
    "vec": lambda e: np.ravel(e, order="F"),
    "sum_squares": lambda e, axis=None: np.sum(np.square(e), axis),
    "quad_form": lambda e, matrix: np.vdot(e, matrix @ e),
    "quad_over_lin": lambda e, divisor: np.vdot(e, e) / divisor if divisor > 0 else np.nan,
    "norm": lambda e, p=2, axis=None: np.linalg.norm(np.atleast_1d(e), np.inf if p == "inf" else p, axis),
    "norm1": lambda e: np.linalg.norm(np.ravel(e), 1),
    "norm2": lambda e: np.linalg.norm(np.atleast_1d(e), 2),
    "norm_inf": lambda e: np.linalg.norm(np.ravel(e), np.inf),
    "pnorm": lambda e, p: np.sum(np.power(e if p < 1 else np.abs(e), p)) ** (1 / p),
    "normNuc": lambda e: np.linalg.norm(e, "nuc"),
    "sigma_max": lambda e: np.linalg.norm(e, 2),
    "lambda_max": lambda e: np.linalg.eigvalsh(e)[-1],
    "lambda_min": lambda e: np.linalg.eigvalsh(e)[0],
    "log_det": lambda e: np.sum(np.log(np.linalg.eigvalsh(e))),
    "log_sum_exp": scipy.special.logsumexp,
    "geo_mean": lambda e, p=None: np.exp(np.average(np.log(e), weights=p)),
    "sum_largest": lambda e, k: np.sort(np.ravel(e))[::-1] @ np.clip(k - np.arange(np.size(e)), 0, 1),
    "inv_pos": lambda e: np.where(e > 0, 1 / e, np.inf),
    "pos": lambda e: np.clip(e, 0, None),
    "neg": lambda e: -np.clip(e, None, 0),
    "logistic": lambda e: np.logaddexp(e, 0),
    "maximum": lambda *parts: np.max(np.broadcast_arrays(*parts), axis=0),
    "minimum": lambda *parts: np.min(np.broadcast_arrays(*parts), axis=0),
    "huber": lambda e, threshold=1: np.square(e) - np.square(np.clip(np.abs(e) - threshold, 0, None)),
}


def _onto_edge(e: Any) -> Any:
    return np.where((e < 0) & (e > -1e-7), 0, e)


# Through CVXPY's conic form a domain is a constraint like any other, and so holds only to the tolerance.
NEAR_DOMAINS: Json = NUMPY | {
    name: lambda e, *rest, exact=NUMPY[name]: exact(_onto_edge(e), *rest)
    for name in ("power", "sqrt", "entr", "rel_entr", "kl_div", "geo_mean", "pnorm")
}

# Each gives two sides, of which the first is the smaller just where the arguments lie in the cone. The bounds
# on the arguments' signs follow from the sides' being numbers.
CONE_SIDES: Json = {
    "SOC": lambda t, e: (np.linalg.norm(e), t),
    "ExpCone": lambda x, y, z: (np.where(y > 1e-5, y * np.exp(x / y), np.where(x < 1e-5, -y, np.inf)), z),
    "PowCone3D": lambda x, y, z, a: (np.abs(z), (x + 1e-9) ** a * (y + 1e-9) ** (1 - a)),
    "PSD": lambda e: (np.abs(e).max() - np.linalg.eigvalsh((e + e.T) / 2)[0], np.abs(e).max()),
}


class _SpellOutProducts(ast.NodeTransformer):
    """CVXPY reads `*` between vectors as a matrix product; the language means `multiply`."""

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        if isinstance(node.op, ast.Mult | ast.Pow):
            name = "multiply" if isinstance(node.op, ast.Mult) else "power"
            return ast.Call(ast.Name(name, ast.Load()), [node.left, node.right], [])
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
    """The name of a cone stands alone, with no sense and no right side."""
    left, sense, right = [*re.split("(<=|>=|==|>>|<<)", text), "", ""][:3]
    return left.strip(), sense, right.strip()


def condition(text: str, scope: Json, atoms: Json) -> tuple[Any, str, Any]:
    """As (left, sense, right). Over CVXPY's variables a cone is a constraint on the left, with no sense."""
    left, sense, right = split_constraint(text)
    if sense in (">>", "<<"):
        return condition(f"PSD({'' if sense == '>>' else '-'}({left} - ({right})))", scope, atoms)
    if sense:
        return evaluate(left, scope, atoms), sense, evaluate(right, scope, atoms)
    if atoms["abs"] is not np.abs:
        return evaluate(left, scope, atoms), "", 0
    smaller, larger = evaluate(left, scope, atoms | CONE_SIDES)
    return smaller, "<=", larger


def arrays(values: Json) -> Json:
    """Labels stay whole, so that they can index."""
    return {
        name: np.asarray(value, dtype=None if name == "labels" else float) for name, value in values.items()
    }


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
        yield atoms["norm2"](atoms["vec"](variable)), "<=", evaluate(declared["ball"], scope)
    if "simplex" in declared:
        yield variable, ">=", 0.0
        yield atoms["sum"](variable), "==", evaluate(declared["simplex"], scope)
    if declared.get("psd"):
        yield condition("X >> 0", {"X": variable}, atoms)
    if atoms["abs"] is np.abs and (declared.get("psd") or declared.get("symmetric")):
        yield variable, "==", variable.T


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
            for name, text in body.get("define", {}).items():
                scope[name] = evaluate(text, scope, atoms)
            self.cost = self.cost + evaluate(body.get("objective", 0), scope, atoms)
            for name, declared in body.get("variables", {}).items():
                self.local += set_conditions(scope[name], declared, scope, atoms)
            self.local += [condition(text, scope, atoms) for text in body.get("subject_to", [])]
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


def measure(problem: Json, result: Json, atoms: Json = NUMPY) -> tuple[float, float, float]:
    """At a result's point: the objective, and the worst local and coupling violations."""
    whole = Assembled(problem, point_of(result), atoms)
    local = max((relative_excess(*condition) for condition in whole.local), default=0.0)
    couplings = [
        relative_excess(sum(parts), problem["coupling"][name]["sense"], whole.rhs[name], *parts)
        for name, parts in whole.parts.items()
    ]
    return float(whole.cost), local, max(couplings, default=0.0)
