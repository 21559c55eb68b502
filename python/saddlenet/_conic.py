"""One agent's CVXPY problem in CVXPY's conic form, and the way back."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.atoms.elementwise.power import Power, PowerApprox
from cvxpy.constraints import SOC, ExpCone, NonNeg, PowCone3D, Zero
from cvxpy.constraints.psd import SvecPSD
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import CLARABEL
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from numpy.typing import NDArray

from saddlenet._errors import ModelError, require_values
from saddlenet._tall import TallTerms

Vector = NDArray[np.float64]
Indices = NDArray[np.intp]


class _OurCones(ConicSolver):  # type: ignore[misc]
    """Tells CVXPY what to reduce a problem to. The layout of the rows is Clarabel's."""

    SUPPORTED_CONSTRAINTS = (Zero, NonNeg, SOC, SvecPSD, ExpCone, PowCone3D)
    MI_SUPPORTED_CONSTRAINTS = SUPPORTED_CONSTRAINTS
    MIP_CAPABLE = True
    EXP_CONE_ORDER = CLARABEL.EXP_CONE_ORDER
    PSD_TRIANGLE_KIND = CLARABEL.PSD_TRIANGLE_KIND
    PSD_SQRT2_SCALING = CLARABEL.PSD_SQRT2_SCALING

    def name(self) -> str:
        return "SADDLENET"

    def supports_quad_obj(self) -> bool:
        return True

    def import_solver(self) -> None:
        """There is nothing to import."""

    def cite(self, data: object) -> str:
        return ""

    def solve_via_data(self, *arguments: object) -> None:
        raise TypeError("one agent's problem is solved only as a part of the whole")

    def invert(self, solution: Solution, inverse_data: object) -> Solution:
        return solution


_TARGET = _OurCones()


@dataclass
class Affine:
    """matrix @ x + offset."""

    matrix: sp.csr_array
    offset: Vector

    def __getitem__(self, rows: Indices | slice) -> Affine:
        return Affine(self.matrix[rows], self.offset[rows])

    def __add__(self, other: Affine) -> Affine:
        return Affine(self.matrix + other.matrix, self.offset + other.offset)

    def __rmul__(self, factor: float) -> Affine:
        return self if factor == 1 else Affine(factor * self.matrix, factor * self.offset)

    def mapped(self, by: sp.sparray | None) -> Affine:
        """None stands for the identity."""
        if by is None:
            return self
        return Affine((by @ self.matrix).tocsr(), by @ self.offset)


@dataclass
class Block:
    """One variable of the conic form. Its entries are in column-major order."""

    first: int
    shape: tuple[int, ...]
    size: int
    origin: cp.Variable | None  # None for one that CVXPY added.
    part: int  # A complex variable has two.
    whole: dict[str, Indices]  # Its `boolean` and its `integer` entries, if it has any.


@dataclass
class ConicForm:
    """Minimise x'Px / 2 + slopes'x + constant, with `slacks` in the cones.

    The rows of the zero cone come first, then those of the nonnegative, second-order, semidefinite,
    exponential and power cones.
    """

    blocks: list[Block]
    curvature: sp.sparray | None
    slopes: Vector
    constant: float
    slacks: Affine
    cones: Any  # CVXPY's ConeDims.
    tall: TallTerms  # More of the cost.
    tall_leaves: list[Affine]
    terms: list[Affine]  # Each asked-for term. With curvature, it is a bound on the side that it may use.
    is_term: NDArray[np.bool_]  # The rows that only served to find those, and constrain nothing.


def _whole_entries(variable: cp.Variable) -> dict[str, Indices]:
    return {
        kind: np.unique(np.ravel_multi_index(places, variable.shape or (1,), order="F"))
        for kind, places in (("boolean", variable.boolean_idx), ("integer", variable.integer_idx))
        if len(places)
    }


def _is_chain_of_cones(power: PowerApprox) -> bool:
    """Whether one power cone says what CVXPY would say with several second-order cones."""
    exponent = power.p_used
    if exponent is None or exponent in (-1, 0, 0.5, 1, 2):
        return False
    # The chain holds the base of a sixth power above zero, and the single cone does not.
    return bool(exponent < 0 or exponent % 2 != 0 or np.log2(float(exponent)).is_integer())


def _with_power_cones(node: Any) -> Any:
    """The same expression, objective or constraint. A chain loses digits where a base is zero."""
    arguments = [_with_power_cones(argument) for argument in node.args]
    if isinstance(node, PowerApprox) and _is_chain_of_cones(node):
        return Power(arguments[0], float(node.p_used))
    return node if all(map(operator.is_, arguments, node.args)) else node.copy(arguments)


class Reduction:
    """Reduces a problem with the terms that it contributes. CVXPY keeps what parameters do not change."""

    def __init__(
        self,
        name: str,
        problem: cp.Problem,
        terms: Sequence[cp.Expression],
        ties: Sequence[cp.Constraint] = (),
    ) -> None:
        self.name = name
        self.problem = problem
        self._tall = TallTerms(problem.objective)
        terms = [*self._tall.leaves, *terms]
        self._signs = [-1 if term.is_convex() else 1 for term in terms]
        self._markers = [NonNeg(-term if term.is_convex() else term) for term in terms]
        added = [*self._markers, *ties]
        if not problem.variables():
            # CVXPY would evaluate it instead of reducing it.
            added.append(cp.Variable() == 0)
        constraints = [_with_power_cones(constraint) for constraint in [*problem.constraints, *added]]
        self._whole = cp.Problem(_with_power_cones(self._tall.rest), constraints)

    @property
    def variables(self) -> list[cp.Variable]:
        return list(self._whole.variables())

    @property
    def is_mixed_integer(self) -> bool:
        has_sets = any(isinstance(constraint, cp.FiniteSet) for constraint in self._whole.constraints)
        return has_sets or bool(self._whole.is_mixed_integer())

    def reduce(self) -> ConicForm:
        """With the parameters' present values."""
        for model in (self._whole, *self._tall.constants):
            require_values(model, f"agent {self.name!r}")
        try:
            data, self._chain, self._inverse = self._whole.get_problem_data(_TARGET)
        except (cp.SolverError, cp.DCPError, ValueError) as error:
            raise ModelError(f"agent {self.name!r}: CVXPY cannot reduce its problem: {error}") from error
        self._program = data[cp.settings.PARAM_PROB]
        slacks = Affine(sp.csr_array(-data["A"]), np.asarray(data["b"], dtype=float))
        slacks.matrix.eliminate_zeros()
        self._rows = {}
        first = 0
        for constraint in self._program.constraints:
            self._rows[constraint.id] = slice(first, first + constraint.size)
            first += constraint.size
        renamed = self._chain.compose_constr_id_map()
        places = [self._rows[renamed.get(marker.id, marker.id)] for marker in self._markers]
        is_term = np.zeros(len(slacks.offset), dtype=bool)
        for rows in places:
            is_term[rows] = True
        terms = [sign * slacks[rows] for sign, rows in zip(self._signs, places, strict=True)]
        constant = float(self._inverse[-1][cp.settings.OFFSET])
        count = len(self._tall.leaves)
        cost = data.get("P"), data["c"], constant
        return ConicForm(
            self._blocks(), *cost, slacks, data["dims"], self._tall, terms[:count], terms[count:], is_term
        )

    def _blocks(self) -> list[Block]:
        renamed = self._chain.compose_var_id_map()
        origins = {
            new_id: (variable, part)
            for variable in self._whole.variables()
            for part, new_id in enumerate(renamed.get(variable.id, [variable.id]))
        }
        blocks = []
        for variable in self._program.variables:
            origin, part = origins.get(variable.id, (None, 0))
            keeps_shape = origin is not None and origin.shape == variable.shape and variable.ndim <= 2
            shape = variable.shape if keeps_shape else (variable.size,)
            first = self._program.var_id_to_col[variable.id]
            blocks.append(Block(first, shape, variable.size, origin, part, _whole_entries(variable)))
        return sorted(blocks, key=lambda block: block.first)

    def restore(self, status: str, point: Vector | None = None, multipliers: Vector | None = None) -> None:
        """Sets the values, the dual values and the status as CVXPY's own solve would."""
        for constraint in self.problem.constraints:
            for dual in constraint.dual_variables:
                dual.save_value(None)
        if point is None:
            solution = failure_solution(status)
        else:
            duals = {} if multipliers is None else self._by_constraint(multipliers)
            solution = Solution(status, 0.0, {self._program.x.id: point}, duals, {})
        solution = self._chain.invert(solution, self._inverse)
        if len(self._whole.variables()) > len(self.problem.variables()):
            self._whole.unpack(solution)
        self.problem.unpack(solution)

    def _by_constraint(self, multipliers: Vector) -> dict[int, Any]:
        return {
            key: multipliers[rows] if rows.stop - rows.start != 1 else multipliers[rows.start]
            for key, rows in self._rows.items()
        }

    def forget(self) -> None:
        """After a run that gave no answer, an earlier one must not pass for it."""
        for variable in self._whole.variables():
            variable.save_value(None)
        for constraint in self.problem.constraints:
            for dual in constraint.dual_variables:
                dual.save_value(None)
