"""A problem file's problem, typed into CVXPY as a user would and solved by the Python package."""

from __future__ import annotations

import warnings
from typing import Any

import cvxpy as cp
import numpy as np

import saddlenet as sn
from crosscheck.language import Assembled, bodies
from crosscheck.reference import COMPARE, CVXPY, constraints_of, variable_for
from support.programs import Json


def solve_through_python(problem: Json, **options: Any) -> Json:
    """Returns what the variables and the couplings were given, in the shape of a result file."""
    shared = {name: variable_for(declared) for name, declared in problem["shared"].items()}
    own, agents = {}, {}
    parts: dict[str, list[Any]] = {name: [] for name in problem["coupling"]}
    for name, body in bodies(problem):
        own[name] = {key: variable_for(declared) for key, declared in body["variables"].items()}
        point = {"shared": shared, "agents": {name: {"variables": own[name]}}}
        alone = Assembled({**problem, "agents": {name: body}}, point, CVXPY)
        agents[name] = cp.Problem(cp.Minimize(alone.cost), constraints_of(alone))
        # A variable that only a coupling holds must still be some agent's.
        held = {variable.id for variable in agents[name].variables()}
        for variable in [*own[name].values(), *shared.values()]:
            if variable.id not in held:
                agents[name] += cp.Problem(cp.Minimize(0 * cp.sum(variable)))
        for coupling, terms in alone.parts.items():
            parts[coupling] += terms
    couplings = {
        name: COMPARE[declared["sense"]](sum(parts[name]), alone.rhs[name])
        for name, declared in problem["coupling"].items()
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = sn.Problem(agents, couplings, problem["network"]).solve(verbose=False, **options)

    def values(variables: Json) -> Json:
        return {name: np.asarray(variable.value) for name, variable in variables.items()}

    return {
        **result.raw,
        "shared": values(shared),
        "agents": {name: {"variables": values(variables)} for name, variables in own.items()},
        "prices": {name: constraint.dual_value for name, constraint in couplings.items()},
    }
