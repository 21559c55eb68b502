"""What a solve returns."""

from __future__ import annotations

import math
import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, Any, Literal

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from saddlenet._body import Body
from saddlenet._conic import Reduction
from saddlenet._names import Names

if TYPE_CHECKING:
    import pandas

Arrays = dict[str, NDArray[Any]]

_CVXPY_STATUS = {
    "optimal": cp.OPTIMAL,
    "feasible": cp.OPTIMAL_INACCURATE,
    "inaccurate": cp.OPTIMAL_INACCURATE,
    "round_limit": cp.USER_LIMIT,
    "time_limit": cp.USER_LIMIT,
    "interrupted": cp.USER_LIMIT,
    "infeasible": cp.INFEASIBLE,
    "unbounded": cp.UNBOUNDED,
}


@dataclass(frozen=True)
class Result:
    """The fields are those of a result file, which `raw` holds whole."""

    status: str
    objective: float | None
    message: str
    method: str
    rounds: int
    seconds: float
    residuals: dict[str, float] | None = field(repr=False)
    prices: Arrays = field(repr=False)
    shortfall: Arrays = field(repr=False)
    variables: dict[Hashable, Arrays] = field(repr=False)
    """By agent, and then by the variable's name."""
    objectives: dict[Hashable, float] = field(repr=False)
    """Each agent's own."""
    raw: dict[str, Any] = field(repr=False)

    @property
    def run_id(self) -> str:
        return str(self.raw["run_id"])

    @property
    def finished_at(self) -> datetime:
        return parse_time(self.raw["finished_at"])

    @property
    def bound(self) -> float | None:
        """With integer variables: no plan has a better objective than this."""
        return self.raw.get("bound")

    @property
    def gap(self) -> float | None:
        """The distance from the objective to `bound`, over the objective's size."""
        return self.raw.get("gap")

    @property
    def hull_prices(self) -> Arrays:
        """The prices that gave the bound. Those in `prices` are of the plan, with its integers fixed."""
        return {name: np.asarray(rows, dtype=float) for name, rows in self.raw.get("hull_prices", {}).items()}

    @property
    def cycle(self) -> int | None:
        """In a standing network."""
        return self.raw.get("cycle")

    @property
    def fallback(self) -> Arrays | None:
        """For `on_failure`: the last agreed variables by name, moved by `shift`. None if there are none."""
        stored = self.raw.get("fallback")
        return (
            None if stored is None else {name: np.asarray(rows, dtype=float) for name, rows in stored.items()}
        )

    @property
    def conflict(self) -> dict[str, Any] | None:
        """With `infeasible`: the coupling rows that clash, and the agents that weigh most in them."""
        return self.raw.get("conflict")

    def to_pandas(self, table: Literal["variables", "prices", "agents"] = "variables") -> pandas.DataFrame:
        """One value a row, with the columns of the `--csv` table of that name."""
        import pandas

        if table == "variables":
            rows = [(agent, *entry) for agent, own in self.variables.items() for entry in _entries(own)]
            return pandas.DataFrame(rows, columns=["agent", "variable", "index", "value"])
        if table == "prices":
            return pandas.DataFrame(_entries(self.prices), columns=["coupling", "index", "price"])
        if table == "agents":
            return pandas.DataFrame(list(self.objectives.items()), columns=["agent", "objective"])
        raise ValueError(f"the tables are 'variables', 'prices' and 'agents', not {table!r}")


class SolveError(cp.SolverError):  # type: ignore[misc]
    """The run failed, and says nothing of the problem."""

    def __init__(self, message: str, result: Result | None = None) -> None:
        super().__init__(message)
        self.result = result


def parse_time(text: str) -> datetime:
    return datetime.fromisoformat(text.replace("Z", "+00:00"))


def moved(values: Any, rows: int) -> NDArray[Any]:
    """Without its first rows, and with as many of 0 at its end. A number stays."""
    array = np.asarray(values, dtype=float)
    return np.concatenate([array[rows:], np.zeros_like(array[:rows])]) if array.ndim else array


def _entries(arrays: Arrays) -> Iterator[tuple[str, int, Any]]:
    for name, values in arrays.items():
        for index, value in enumerate(values.ravel().tolist()):
            yield name, index, value


def holds_point(raw: Mapping[str, Any]) -> bool:
    """A run that is stopped before it starts has none, nor has an integer search before its first plan."""
    if "search" in raw and raw["status"] not in ("optimal", "feasible"):
        return False
    reported = all(part.get("objective") is not None for part in raw["agents"].values())
    return reported and _CVXPY_STATUS.get(raw["status"]) in cp.settings.SOLUTION_PRESENT


def restore(reduction: Reduction, body: Body, raw: Mapping[str, Any], name: str, has_point: bool) -> None:
    """Sets one agent's variables and dual values from a result."""
    if has_point:
        part = raw["agents"][name]
        point = body.read_point(part, raw["shared"])
        reduction.restore(_CVXPY_STATUS[raw["status"]], point, body.read_multipliers(part))
    elif raw["status"] in ("infeasible", "unbounded"):
        reduction.restore(_CVXPY_STATUS[raw["status"]])
    else:
        reduction.forget()


def _values(variables: Iterable[cp.Variable]) -> Arrays:
    names = Names()
    values = {}
    for variable in variables:
        value = variable.value if variable.sparse_idx is None else variable.value_sparse
        values[names.for_variable(variable)] = value.toarray() if sp.issparse(value) else np.array(value)
    return values


def make_result(raw: dict[str, Any], problems: Mapping[Hashable, cp.Problem], maximise: bool) -> Result:
    """After the problems have been restored."""

    def own(problem: cp.Problem, part: Mapping[str, Any]) -> float:
        return float(
            part["objective"]
            if isinstance(problem.objective, cp.Maximize) == maximise
            else 0 - part["objective"]
        )

    solved = problems if holds_point(raw) else {}
    endless = {"infeasible": math.inf, "unbounded": -math.inf}.get(raw["status"])
    return Result(
        status=raw["status"],
        objective=raw["objective"] if endless is None else -endless if maximise else endless,
        message=raw.get("message", ""),
        method=raw["method"],
        rounds=raw["rounds"],
        seconds=raw["seconds"],
        residuals=raw["residuals"],
        prices={name: np.asarray(rows, dtype=float) for name, rows in raw["prices"].items() if solved},
        shortfall={name: np.asarray(rows, dtype=float) for name, rows in raw.get("shortfall", {}).items()},
        variables={key: _values(problem.variables()) for key, problem in solved.items()},
        objectives={
            key: own(problem, part)
            for (key, problem), part in zip(solved.items(), raw["agents"].values(), strict=False)
        },
        raw=raw,
    )


def warn_if_unfinished(result: Result) -> None:
    if result.status in ("inaccurate", "round_limit", "time_limit") and result.raw["tolerance"] > 0:
        lack = "There is no plan" if "search" in result.raw else "The point is not known to be optimal"
        warnings.warn(f"{lack} ({result.status}): {result.message}", stacklevel=3)
