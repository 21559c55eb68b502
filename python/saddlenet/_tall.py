"""Lifts terms such as sum(logistic(X @ w)) out of a CVXPY objective, as text of the expression language.

CVXPY would give each row of X variables and cones of its own, where an agent can keep the sum whole.
"""

from __future__ import annotations

from typing import Any

import cvxpy as cp
import scipy.sparse as sp
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.binary_operators import DivExpression, MulExpression
from cvxpy.atoms.affine.broadcast_to import broadcast_to
from cvxpy.atoms.affine.promote import Promote
from cvxpy.atoms.affine.sum import Sum
from cvxpy.atoms.affine.transpose import transpose
from cvxpy.atoms.affine.unary_operators import NegExpression
from cvxpy.atoms.elementwise.power import Power
from cvxpy.atoms.pnorm import Pnorm

_LEAST_ROWS = 200  # As in agent/model/compression.hpp.
_ENTRYWISE = {cp.logistic: "logistic", cp.exp: "exp", cp.abs: "abs", cp.maximum: "maximum"}


class _NotLiftableError(Exception):
    pass


def _is_vector(expression: cp.Expression) -> bool:
    return bool(max(expression.shape, default=1) == expression.size)


def _tall_factors(node: cp.Expression) -> tuple[cp.Expression, cp.Expression] | None:
    """The matrix and the vector, if this is their product."""
    if type(node) is not MulExpression or node.size < _LEAST_ROWS or not _is_vector(node):
        return None
    left, right = node.args
    matrix, vector = (left, right) if left.is_constant() else (right.T, left)
    fits = matrix.shape == (node.size, vector.size) and matrix.is_constant() and not vector.is_constant()
    dense = fits and not any(sp.issparse(leaf.value) for leaf in matrix.constants())
    return (matrix, vector) if dense and vector.is_affine() else None


def _holds_tall(node: cp.Expression) -> bool:
    return _tall_factors(node) is not None or any(map(_holds_tall, node.args))


def _summands(node: cp.Expression) -> list[cp.Expression]:
    """Of a single number, with any constant factor multiplied in."""
    if isinstance(node, AddExpression):
        return [summand for part in node.args for summand in _summands(part)]
    varying = [part for part in node.args if not part.is_constant()]
    if isinstance(node, NegExpression | cp.multiply | DivExpression) and len(varying) == 1:
        return [
            node.copy([summand if part is varying[0] else part for part in node.args])
            for summand in _summands(varying[0])
        ]
    return [node]


class TallTerms:
    """The objective is `rest` and the lifted terms. Those hold `constants`, and the affine `leaves`."""

    def __init__(self, objective: cp.Minimize | cp.Maximize) -> None:
        self.rest = objective
        self.constants: list[cp.Expression] = []
        self.leaves: list[cp.Expression] = []
        self._sign = -1 if isinstance(objective, cp.Maximize) else 1
        self._texts: list[str] = []
        if _holds_tall(objective.expr):
            kept = [term for term in _summands(objective.expr) if not self._lift(term)]
            if self._texts:
                self.rest = type(objective)(AddExpression([cp.Constant(0), *kept]) if kept else 0)

    def written(self, sign: int, constants: list[str], leaves: list[str]) -> list[str]:
        """The terms of the cost times `sign`, given the text of each constant and leaf."""
        lead = "" if sign == self._sign else "-"
        return [lead + text.format(constants=constants, leaves=leaves) for text in self._texts]

    def _lift(self, term: cp.Expression) -> bool:
        if not _holds_tall(term):
            return False
        counts = len(self.constants), len(self.leaves)
        try:
            self._texts.append(self._text(term))
        except _NotLiftableError:
            del self.constants[counts[0] :], self.leaves[counts[1] :]
            return False
        return True

    def _part(self, kind: str, node: cp.Expression) -> str:
        if node.is_complex():
            raise _NotLiftableError
        parts: list[cp.Expression] = getattr(self, kind)
        parts.append(node)
        return f"({{{kind}[{len(parts) - 1}]}})"

    def _text(self, node: Any) -> str:
        """A vector of any orientation becomes a plain one, and a single entry a number."""
        if not _is_vector(node):
            raise _NotLiftableError
        if isinstance(node, cp.reshape | transpose):
            return self._text(node.args[0])
        if node.is_constant():
            return self._part("constants", node.flatten(order="F") if node.ndim > 1 else node)
        if factors := _tall_factors(node):
            return f"({self._part('constants', factors[0])} @ {self._part('leaves', factors[1])})"
        if node.is_affine() and not _holds_tall(node):
            leaf = self._part("leaves", node)
            return leaf if node.size > 1 else f"sum{leaf}"
        return self._affine_text(node) if node.is_atom_affine() else self._curved_text(node)

    def _affine_text(self, node: Any) -> str:
        if isinstance(node, NegExpression):
            return f"(-{self._text(node.args[0])})"
        if isinstance(node, Sum) and node.size == 1:
            return f"sum({self._text(node.args[0])})"
        for kind, sign in ((AddExpression, "+"), (cp.multiply, "*"), (DivExpression, "/")):
            if isinstance(node, kind):
                return f"({f' {sign} '.join(self._operand(part, node.args) for part in node.args)})"
        if isinstance(node, MulExpression) and node.size == 1:
            return f"sum({' * '.join(map(self._text, node.args))})"
        raise _NotLiftableError

    def _operand(self, node: Any, others: list[Any]) -> str:
        """Beside a vector, a number spreads by itself."""
        spreads = isinstance(node, Promote | broadcast_to) and any(
            not isinstance(other, Promote | broadcast_to) and other.size == node.size for other in others
        )
        return self._text(node.args[0] if spreads else node)

    def _curved_text(self, node: Any) -> str:
        inner = node.args[0]
        if (
            isinstance(node, Power)
            and node.p_used == 2
            and isinstance(inner, Pnorm)
            and inner.p == 2
            and inner.size == 1
        ):
            return self._curved_text(cp.sum_squares(inner.args[0]))
        # The rules for any other argument may rest on signs that only CVXPY knows.
        if not all(part.is_affine() for part in node.args):
            raise _NotLiftableError
        if type(node) in _ENTRYWISE:
            return (
                f"{_ENTRYWISE[type(node)]}({', '.join(self._operand(part, node.args) for part in node.args)})"
            )
        if isinstance(node, cp.huber):
            return f"huber({self._text(inner)}, {self._text(node.M)})"
        if isinstance(node, Power) and node.p_used == 2:
            return f"square({self._text(inner)})"
        if node.size == 1 and isinstance(node, cp.quad_over_lin):
            return f"quad_over_lin({self._text(inner)}, {self._text(node.args[1])})"
        if node.size == 1 and (isinstance(node, cp.norm1) or (isinstance(node, Pnorm) and node.p == 2)):
            return f"{'norm1' if isinstance(node, cp.norm1) else 'norm2'}({self._text(inner)})"
        raise _NotLiftableError
