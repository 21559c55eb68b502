"""Decentralised convex optimisation for CVXPY models."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from saddlenet._agent import Agent, Upcoming
    from saddlenet._errors import ModelError
    from saddlenet._problem import Problem
    from saddlenet._result import Result, SolveError

__version__ = "0.1.0"
__all__ = ["Agent", "ModelError", "Problem", "Result", "SolveError", "Upcoming"]

_HOMES = {
    "Agent": "_agent",
    "ModelError": "_errors",
    "Problem": "_problem",
    "Result": "_result",
    "SolveError": "_result",
    "Upcoming": "_agent",
}

if not TYPE_CHECKING:
    # The two commands start through this package, and must not wait for CVXPY to load.
    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'saddlenet' has no attribute {name!r}")
        return getattr(importlib.import_module(f"saddlenet.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
