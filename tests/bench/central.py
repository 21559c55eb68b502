"""The same problems for solvers that hold all the data. Their times leave out building the matrices."""

from __future__ import annotations

import functools
import re
import time
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import clarabel
import highspy
import numpy as np
import piqp
from scipy import sparse

from bench.real_problems import matrix_of
from support.programs import Json


class Answer(NamedTuple):
    status: str
    objective: float
    seconds: float


@dataclass
class Affine:
    """matrix @ x + constant, with the operations that imported grids and dispatches use."""

    matrix: Any
    constant: Any
    __array_ufunc__ = None

    def __add__(self, other: Any) -> Affine:
        if isinstance(other, Affine):
            return Affine(self.matrix + other.matrix, self.constant + other.constant)
        return Affine(self.matrix, self.constant + other)

    def __mul__(self, factor: Any) -> Affine:
        return self.mapped(sparse.diags(factor * np.ones(len(self.constant))))

    __radd__ = __add__
    __rmul__ = __mul__

    def __sub__(self, other: Any) -> Affine:
        return self.__add__(-1 * other)

    def __truediv__(self, divisor: float) -> Affine:
        return self * (1 / divisor)

    def __getitem__(self, rows: Any) -> Affine:
        return Affine(self.matrix.tocsr()[rows], self.constant[rows])

    def mapped(self, matrix: Any) -> Affine:
        return Affine(matrix @ self.matrix, matrix @ self.constant)


@dataclass
class Matrix:
    entries: Any

    @property
    def T(self) -> Matrix:
        return Matrix(self.entries.T)

    def __matmul__(self, vector: Affine) -> Affine:
        return vector.mapped(self.entries)


@dataclass
class Program:
    """Minimise x'diag(curvature)x / 2 + slope'x + constant, with rows and variables between bounds."""

    curvature: list[Any] = field(default_factory=list)
    slope: list[Any] = field(default_factory=list)
    constant: float = 0
    bounds: list[Any] = field(default_factory=list)
    blocks: list[Any] = field(default_factory=list)
    row_bounds: list[Any] = field(default_factory=list)
    couplings: list[dict[str, Affine]] = field(default_factory=list)

    def add_agent(self, body: Json) -> None:
        scope: Json = {
            name: Matrix(matrix_of(value)) if isinstance(value, dict) else np.array(value)
            for name, value in body["data"].items()
        }
        scope |= {
            "multiply": lambda factor, vector: vector * factor,
            "diff": lambda vector: vector[1:] - vector[:-1],
        }
        variables = dict(body["variables"])
        pieces = len(body["data"].get("slope", []))
        if pieces > 1:
            variables["cost"] = {"size": variables["p"]["size"]}
        every = sparse.eye(sum(declared["size"] for declared in variables.values())).tocsr()
        first = 0
        for name, declared in variables.items():
            ones = np.ones(declared["size"])
            scope[name] = Affine(every[first : first + len(ones)], 0 * ones)
            first += len(ones)
            sides = (declared.get("lower", -np.inf), declared.get("upper", np.inf))
            self.bounds.append(
                np.array([ones * (scope[side] if isinstance(side, str) else side) for side in sides])
            )
            linear = scope.get("c1", scope["slope"][0] if pieces == 1 else 0)
            self.slope.append(ones * (1 if name == "cost" else linear if name == "p" else 0))
            self.curvature.append(ones * (2 * scope.get("c2", 0) if name == "p" else 0))
        self.constant += float(scope.get("c0", 0))
        constraints = body.get("subject_to", []) + [
            f"slope[{k}] * p + offset[{k}] <= cost" for k in range(pieces) if pieces > 1
        ]
        rows = [sparse.csr_matrix((0, first))]
        for constraint in constraints:
            text = constraint["constraint"] if isinstance(constraint, dict) else constraint
            left, sense, right = re.split("(<=|>=|==)", re.sub(r"angle\[(\d+)\]", r"angle[[\1]]", text))
            excess = -1 * eval(right, scope) + eval(left, scope)
            rows.append(excess.matrix)
            self.add_row_bounds(sense, -excess.constant)
        self.blocks.append(sparse.vstack(rows))
        whole = functools.cache(lambda text: eval(text, scope))
        slices = {
            name: re.fullmatch(r"(.*?)(?:\[(\d+):(\d+)\])?", text)
            for name, text in body["contributes"].items()
        }
        self.couplings.append(
            {
                name: whole(found[1])[int(found[2] or 0) : int(found[3] or first)]
                for name, found in slices.items()
                if found
            }
        )

    def add_row_bounds(self, sense: str, limit: Any) -> None:
        self.row_bounds.append(
            np.array([limit - np.inf if sense == "<=" else limit, limit + np.inf if sense == ">=" else limit])
        )

    def matrix(self, couplings: Json) -> Any:
        """Call once, after the last agent."""
        starts = np.cumsum([0] + [block.shape[1] for block in self.blocks])
        rows = [sparse.block_diag(self.blocks)]
        for name, coupling in couplings.items():
            parts = [
                (start, own[name]) for start, own in zip(starts, self.couplings, strict=False) if name in own
            ]
            entries = [(start, part.matrix.tocoo()) for start, part in parts]
            places = np.hstack([[part.row, start + part.col] for start, part in entries])
            rows.append(
                sparse.coo_matrix(
                    (np.hstack([part.data for _, part in entries]), places), (coupling["size"], starts[-1])
                )
            )
            self.add_row_bounds(
                coupling["sense"], np.array(coupling.get("rhs", 0)) - sum(part.constant for _, part in parts)
            )
        return sparse.vstack(rows).tocsr()


class Central:
    def __init__(self, problem: Json) -> None:
        program = Program()
        for agent in problem["agents"].values():
            program.add_agent({**problem.get("models", {}).get(agent.get("model"), {}), **agent})
        self.matrix = program.matrix(problem["coupling"])
        self.row_bounds, self.bounds = np.hstack(program.row_bounds), np.hstack(program.bounds)
        self.slope, self.curvature = np.hstack(program.slope), np.hstack(program.curvature)
        self.constant = program.constant

    def by_piqp(self) -> Answer:
        low, high = self.row_bounds
        equal = low == high
        rows = (
            self.matrix[equal].tocsc(),
            low[equal],
            self.matrix[~equal].tocsc(),
            low[~equal],
            high[~equal],
        )
        solver = piqp.SparseSolver()
        began = time.perf_counter()
        solver.setup(sparse.diags(self.curvature).tocsc(), self.slope, *rows, *self.bounds)
        status = solver.solve()
        seconds = time.perf_counter() - began
        known = {piqp.PIQP_SOLVED: "optimal", piqp.PIQP_PRIMAL_INFEASIBLE: "infeasible"}
        return Answer(known.get(status, "no verdict"), solver.result.info.primal_obj + self.constant, seconds)

    def by_clarabel(self, time_limit: float = np.inf) -> Answer:
        low, high = np.hstack([self.row_bounds, self.bounds])
        rows = sparse.vstack([self.matrix, sparse.eye(len(self.slope))]).tocsr()
        equal = low == high
        above, below = ~equal & np.isfinite(high), ~equal & np.isfinite(low)
        matrix = sparse.vstack([rows[equal], rows[above], -rows[below]]).tocsc()
        limits = np.concatenate([low[equal], high[above], -low[below]])
        cones = [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(len(limits) - equal.sum())]
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.time_limit = time_limit
        found = clarabel.DefaultSolver(
            sparse.diags(self.curvature).tocsc(), self.slope, matrix, limits, cones, settings
        ).solve()
        known = {"Solved": "optimal", "PrimalInfeasible": "infeasible"}
        return Answer(
            known.get(str(found.status), "no verdict"), found.obj_val + self.constant, found.solve_time
        )

    def by_highs(self, method: str = "choose", time_limit: float = np.inf) -> Answer:
        """Without the cost's curvature, which has no say in whether the problem is feasible."""
        solver = highspy.Highs()
        solver.setOptionValue("output_flag", False)
        solver.setOptionValue("solver", method)
        solver.setOptionValue("time_limit", float(time_limit))
        solver.addVars(len(self.slope), *self.bounds)
        solver.changeColsCost(len(self.slope), np.arange(len(self.slope), dtype=np.int32), self.slope)
        entries = (self.matrix.nnz, self.matrix.indptr[:-1], self.matrix.indices, self.matrix.data)
        solver.addRows(self.matrix.shape[0], *self.row_bounds, *entries)
        began = time.perf_counter()
        solver.run()
        seconds = time.perf_counter() - began
        status = solver.modelStatusToString(solver.getModelStatus()).lower()
        return Answer(status, solver.getObjectiveValue() + self.constant, seconds)


class CentralFleet(Central):
    """Of workloads.fleet. `reduced` keeps only the last limit on each charge, which implies the others."""

    def __init__(self, problem: Json, reduced: bool = False) -> None:
        vehicles = [agent["data"] for agent in problem["agents"].values()]
        data = {key: np.array([vehicle[key] for vehicle in vehicles]) for key in vehicles[0]}
        hours, feeder = problem["data"]["hours"], problem["coupling"]["feeder"]
        slots = np.ones(feeder["size"])
        gains = sparse.diags(hours * data["efficiency"])
        need, room = data["target"] - data["initial"], data["capacity"] - data["initial"]
        blocks = [
            sparse.kron(gains, slots[None]),
            sparse.kron(np.ones((1, len(vehicles))), sparse.eye(len(slots))),
        ]
        bounds = [
            np.array([need, room if reduced else room + np.inf]),
            np.outer([-np.inf, feeder["rhs"]], slots),
        ]
        if not reduced:
            blocks.append(sparse.kron(gains, sparse.csr_matrix(np.tri(len(slots))), "csr"))
            bounds.append(np.kron([room - np.inf, room], slots))
        self.matrix, self.row_bounds = sparse.vstack(blocks).tocsr(), np.hstack(bounds)
        self.bounds = np.outer([0, 1], np.kron(data["max_kw"], slots))
        self.slope = hours * np.tile(problem["data"]["price"], len(vehicles))
        self.curvature, self.constant = 0 * self.slope, 0
