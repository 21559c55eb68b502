"""Splits a CVXPY constraint into what each agent contributes, in time that is linear in their number."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import TypeAlias

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.concatenate import Concatenate
from cvxpy.atoms.affine.hstack import Hstack
from cvxpy.atoms.affine.vstack import Vstack
from cvxpy.constraints import PSD, Equality, Inequality, NonNeg, Zero

from saddlenet._conic import Vector
from saddlenet._errors import ModelError, quoted, require_curvature, require_values
from saddlenet._names import composed

# A linear map from an expression's entries, in column-major order, to the rows. None is the identity.
Operator: TypeAlias = sp.sparray | None


@dataclass(eq=False)
class Term:
    """A part of a coupling that belongs to one agent."""

    agent: int
    expression: cp.Expression


@dataclass
class _Branch:
    """A linear function of parts that no one agent holds together. A constant has no parts."""

    expression: cp.Expression
    parts: Sequence[Term | _Branch] = ()


@dataclass
class Split:
    """The sum of each operator times its term, then the sense, then `rhs`."""

    rhs: Vector
    operators: dict[Term, Operator] = field(default_factory=dict)


def _after(outer: Operator, inner: sp.sparray) -> sp.sparray:
    return inner if outer is None else outer @ inner


def _selection(sources: np.ndarray, count: int) -> sp.csr_array:
    picked = np.ravel(sources, order="F").astype(int)
    return sp.csr_array((np.ones(picked.size), picked, np.arange(picked.size + 1)), (picked.size, count))


def _places(shape: tuple[int, ...], first: int = 0) -> np.ndarray:
    return first + np.arange(int(np.prod(shape))).reshape(shape, order="F")


def broadcast(operator: Operator, shape: tuple[int, ...], wider: tuple[int, ...]) -> Operator:
    if np.prod(shape) == np.prod(wider):
        return operator
    return _after(operator, _selection(np.broadcast_to(_places(shape), wider), int(np.prod(shape))))


def _with_stand_ins(expression: cp.Expression) -> cp.Expression:
    return expression.copy(
        [part if part.is_constant() else cp.Variable(part.shape) for part in expression.args]
    )


def require_sense(term: cp.Expression, operator: Operator, sense: str, place: str) -> None:
    """A term with curvature is replaced by a bound on it, which is exact only on one side."""
    if term.is_affine():
        return
    weights = np.ones(1) if operator is None else operator.data
    for sign in (1, -1):
        if (sign * weights > 0).any():
            wanted = "affine" if sense == "==" else "convex" if (sense == "<=") == (sign > 0) else "concave"
            require_curvature(term, wanted, place)


class Coupling:
    """`users` gives the agents whose problems hold each variable, by its id."""

    def __init__(
        self, name: str, constraint: cp.Constraint, users: Mapping[int, Set[int]], agents: Sequence[str]
    ) -> None:
        self.name, self.constraint = composed(name), constraint
        self._users, self._agents = users, agents
        self.terms: list[Term] = []
        self.sense, difference = self._read_constraint()
        self.shape: tuple[int, ...] = difference.shape
        self._root = self._divide(difference, is_root=True)
        if not self.terms:
            raise ModelError(f"coupling {name!r} holds no variable")
        self._slack: Term | None = None
        if isinstance(constraint, PSD):
            self._slack = Term(self.terms[0].agent, -cp.Variable(self.shape, PSD=True))
            self.terms.append(self._slack)
        self._fixed = None if difference.parameters() else self._evaluate()

    def split(self) -> Split:
        """With the parameters' present values."""
        return self._fixed or self._evaluate()

    def restore(self, prices: np.ndarray | None) -> None:
        if prices is None:
            self.constraint.dual_variables[0].save_value(None)
            return
        value = prices.reshape(self.shape, order="F")
        if self._slack is not None:
            value = -(value + value.T) / 2
        self.constraint.save_dual_value(value if self.shape else float(value))

    def _read_constraint(self) -> tuple[str, cp.Expression]:
        constraint = self.constraint
        if not isinstance(constraint, Inequality | Equality | NonNeg | Zero | PSD):
            raise ModelError(
                f"coupling {self.name!r} must be a CVXPY constraint made with <=, >=, == or >>, "
                f"not a {type(constraint).__name__}"
            )
        if any(side.is_complex() for side in constraint.args):
            raise ModelError(f"coupling {self.name!r} is complex; couple its cp.real and cp.imag parts apart")
        if isinstance(constraint, PSD):
            if constraint.expr.ndim != 2:
                raise ModelError(f"coupling {self.name!r} must hold one matrix")
            return "==", (constraint.expr + constraint.expr.T) / 2
        if isinstance(constraint, Inequality):
            smaller, larger = constraint.args
            return (">=", larger - smaller) if smaller.is_constant() else ("<=", constraint.expr)
        return ">=" if isinstance(constraint, NonNeg) else "==", constraint.expr

    def _holders(self, expression: cp.Expression) -> Set[int]:
        common: Set[int] | None = None
        for variable in expression.variables():
            if variable.id not in self._users:
                raise ModelError(
                    f"coupling {self.name!r}: the variable {quoted(variable)} is in no agent's problem"
                )
            common = self._users[variable.id] if common is None else common & self._users[variable.id]
            if not common:
                break
        return common or frozenset()

    def _term(self, agent: int, expression: cp.Expression) -> Term:
        if not expression.is_dcp():
            wanted = {"<=": "convex", ">=": "concave", "==": "affine"}[self.sense]
            require_curvature(expression, wanted, self._place(agent))
        self.terms.append(Term(agent, expression))
        return self.terms[-1]

    def _place(self, agent: int) -> str:
        return f"coupling {self.name!r}, agent {self._agents[agent]!r}"

    def _divide(self, expression: cp.Expression, is_root: bool = False) -> Term | _Branch:
        if expression.is_constant():
            return _Branch(expression)
        is_sum = isinstance(expression, AddExpression)
        if not (is_root and is_sum) and (holders := self._holders(expression)):
            return self._term(min(holders), expression)
        if is_sum:
            return self._divide_sum(expression)
        if (
            not isinstance(expression, Hstack | Vstack | Concatenate)
            and not _with_stand_ins(expression).is_affine()
        ):
            holding = dict.fromkeys(min(self._holders(variable)) for variable in expression.variables())
            names = [repr(self._agents[agent]) for agent in holding]
            raise ModelError(
                f"coupling {self.name!r} does not separate: the term {quoted(expression)} joins the "
                f"variables of agents {', '.join(names[:5])}{' and more' if len(names) > 5 else ''}. "
                "Give one agent a variable for the total, and couple that with =="
            )
        return _Branch(expression, [self._divide(part) for part in expression.args])

    def _divide_sum(self, expression: cp.Expression) -> _Branch:
        by_agent: dict[int, list[cp.Expression]] = {}
        parts: list[Term | _Branch] = []
        for part in expression.args:
            if holders := self._holders(part):
                by_agent.setdefault(min(holders), []).append(part)
            else:
                parts.append(self._divide(part))
        for agent, own in by_agent.items():
            parts.append(self._term(agent, own[0] if len(own) == 1 else AddExpression(own)))
        return _Branch(expression, parts)

    def _evaluate(self) -> Split:
        split = Split(np.zeros(int(np.prod(self.shape))))
        self._distribute(self._root, None, split)
        if self._slack is not None:
            split.operators[self._slack] = None
        if not np.isfinite(split.rhs).all():
            raise ModelError(f"coupling {self.name!r}: its constants hold NaN or an infinity")
        return split

    def _distribute(self, node: Term | _Branch, operator: Operator, split: Split) -> None:
        expression = node.expression
        if isinstance(node, Term):
            require_sense(expression, operator, self.sense, self._place(node.agent))
            split.operators[node] = operator
        elif not node.parts:
            require_values(expression, f"coupling {self.name!r}")
            value = expression.value
            entries = np.ravel(value.toarray() if sp.issparse(value) else value, order="F")
            split.rhs -= entries if operator is None else operator @ entries
        elif isinstance(expression, AddExpression):
            for part in node.parts:
                self._distribute(part, broadcast(operator, part.expression.shape, expression.shape), split)
        elif isinstance(expression, Hstack | Vstack | Concatenate):
            ends = np.cumsum([0, *(part.size for part in expression.args)])
            places = [_places(part.shape, first) for part, first in zip(expression.args, ends, strict=False)]
            stacked = _after(operator, _selection(expression.numeric(places), expression.size)).tocsc()
            for part, first, end in zip(node.parts, ends, ends[1:], strict=False):
                self._distribute(part, stacked[:, first:end], split)
        else:
            self._distribute_through(node, operator, split)

    def _distribute_through(self, node: _Branch, operator: Operator, split: Split) -> None:
        """Any other linear atom is its own gradient. Its constant arguments are coefficients."""
        linear = _with_stand_ins(node.expression)
        require_values(linear, f"coupling {self.name!r}")
        for variable in linear.variables():
            variable.value = np.zeros(variable.shape)
        gradients = linear.grad
        for part, stand_in in zip(node.parts, linear.args, strict=True):
            if not stand_in.is_constant():
                gradient = gradients[stand_in]
                jacobian = sp.csr_array(gradient.T if sp.issparse(gradient) else np.atleast_2d(gradient).T)
                self._distribute(part, _after(operator, jacobian), split)
