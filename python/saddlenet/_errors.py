"""A model's errors, and the checks that name the agent and the term at fault."""

from __future__ import annotations

import textwrap

import cvxpy as cp
from cvxpy.atoms.affine.add_expr import AddExpression


class ModelError(ValueError):
    """A model, a coupling, a network or an option cannot be used."""


class NotConvexError(ModelError, cp.DCPError):  # type: ignore[misc]
    """Those who catch CVXPY's error catch this one too."""


def quoted(term: object) -> str:
    return f"`{textwrap.shorten(str(term), 200, placeholder=' ...')}`"


def offending_term(expression: cp.Expression, wanted: str) -> cp.Expression:
    """The smallest part that keeps an expression from being `convex`, `concave` or `affine`."""
    for part in expression.args:
        if not part.is_dcp():
            return offending_term(part, wanted)
    if isinstance(expression, AddExpression):
        return next((part for part in expression.args if not has_curvature(part, wanted)), expression)
    return expression


def has_curvature(expression: cp.Expression, wanted: str) -> bool:
    return bool(getattr(expression, f"is_{wanted}")())


def require_curvature(expression: cp.Expression, wanted: str, place: str) -> None:
    if not has_curvature(expression, wanted):
        term = quoted(offending_term(expression, wanted))
        raise NotConvexError(f"{place}: the term {term} is not {wanted} by the rules of DCP, as it must be")


def require_continuous(shared: cp.Variable, agent: str) -> None:
    if shared.attributes["boolean"] or shared.attributes["integer"]:
        raise ModelError(
            f"agent {agent!r}: the variable {quoted(shared)} is shared, so it cannot be integer or boolean. "
            "Give each agent its own, and couple them with =="
        )


def require_values(model: cp.Problem | cp.Expression, place: str) -> None:
    for parameter in model.parameters():
        if parameter.value is None:
            raise ModelError(f"{place}: the parameter {quoted(parameter)} has no value")


def check_model(problem: cp.Problem, agent: str) -> None:
    if not isinstance(problem, cp.Problem):
        raise ModelError(f"agent {agent!r} must be a cvxpy.Problem, not a {type(problem).__name__}")
    wanted = "concave" if isinstance(problem.objective, cp.Maximize) else "convex"
    require_curvature(problem.objective.expr, wanted, f"agent {agent!r}, objective")
    for index, constraint in enumerate(problem.constraints):
        place = f"agent {agent!r}, constraint {index}"
        if constraint.is_dcp():
            continue
        is_inequality = isinstance(constraint, cp.constraints.Inequality)
        sides = ["convex", "concave"] if is_inequality else ["affine"] * len(constraint.args)
        for side, wanted in zip(constraint.args, sides, strict=True):
            require_curvature(side, wanted, f"{place}, {quoted(constraint)}")
        raise NotConvexError(f"{place}: {quoted(constraint)} is not convex by the rules of DCP")
