"""A seed's problem with its reference answer, and the verdict on a result."""

from __future__ import annotations

import functools
import hashlib
import inspect
import itertools
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from crosscheck import degenerate, expressions, language, problems, reference
from crosscheck.dirt import soil
from crosscheck.expressions import Dice
from crosscheck.language import NUMPY, measure, relative_excess
from crosscheck.units import Units, in_plain_units, loosen, rescale
from support.programs import BUILD, Json, read_json, write_json

# A seed's family is its entry here, in turn.
FAMILIES = (
    "coupled", "shared", "coupled", "game", "coupled", "shared", "overloaded", "coupled", "saddle", "empty",
    "coupled", "shared", "coupled", "game", "coupled", "shared", "runaway", "coupled", "saddle",
    "disagreement", "coupled", "overloaded", "coupled",
)  # fmt: skip
TOLERANCE = 1e-5  # Objective and constraints, in the user's units: ten times the solver's default.
NO_VERDICT = ("inaccurate", "round_limit", "time_limit")
PRICE_TOLERANCE = 1e-3  # In the well-scaled units.


@dataclass
class Case:
    family: str
    plain: Json  # In the well-scaled units in which CVXPY solved it.
    answer: Json
    problem: Json  # In the units that Saddlenet is given.
    units: Units
    dirt: list[str] = field(default_factory=list)
    added_cost: float = 0.0  # By the dirt, in the units of `problem`.


def _overloaded(dice: Dice) -> Json | None:
    """A coupling's right-hand side lies a little, or far, beyond what the agents can reach."""
    problem = problems.coupled(
        dice, dice.pick([0, 0, 1]), dice.pick([problems.COMPACT_SETS, problems.SETS])
    ).problem
    if not (coupling := problem["coupling"].get("row0")):
        return None
    direction = dice.between(0.3, 1, coupling.get("size", ())) * (-1 if coupling["sense"] == "<=" else 1)
    room = reference.room_to_move(problem, "row0", direction)
    if room is None or room > 100:
        return None
    beyond = room + (1 + room) * 10 ** dice.rng.uniform(-1.5, 0.5)
    coupling["rhs"] = np.round(coupling["rhs"] + beyond * direction, 3).tolist()
    return problem


def _attempt(family: str, dice: Dice) -> tuple[Json, Json] | None:
    if family == "game":
        game = problems.game(dice)
        return game, {"status": "optimal", "objective": reference.game_value(game)}
    if family == "saddle":
        return problems.saddle(dice), {"status": "optimal"}
    draws: dict[str, tuple[str, Callable[[], Json | None]]] = {
        "coupled": ("optimal", lambda: problems.coupled(dice).problem),
        "shared": ("optimal", lambda: problems.coupled(dice, dice.count(1, 2)).problem),
        "digraph": ("optimal", lambda: problems.priced_on_digraph(dice)),
        "overloaded": ("infeasible", lambda: _overloaded(dice)),
        "empty": ("infeasible", lambda: problems.empty_agent(dice)),
        "disagreement": ("infeasible", lambda: problems.disagreement(dice)),
        "runaway": ("unbounded", lambda: problems.runaway(dice)),
    }
    status, draw = draws[family]
    if (problem := draw()) is None:
        return None
    answer = reference.minimise(problem)
    # A far-off solution hints at an infimum that is not attained, where no reference can be trusted.
    return (problem, answer) if answer["status"] == status and answer.get("largest", 0) < 100 else None


@functools.cache
def _cache_folder() -> Path:
    sources = [
        inspect.getsource(part)
        for part in (_overloaded, _attempt, expressions, language, problems, reference)
    ]
    digest = hashlib.sha256("".join(sources).encode()).hexdigest()
    folder = BUILD / "crosscheck" / digest[:12]
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def make_case(seed: int, family: str | None = None, decades: float | None = None, wide: bool = False) -> Case:
    """Draws until CVXPY gives an accurate answer of the family's kind. Saddlenet has no say in the draw."""
    family = family or FAMILIES[seed % len(FAMILIES)]
    path = _cache_folder() / f"{'wide-' * wide}{family}-{seed}.json"
    if not path.exists():
        drawn = next(
            filter(
                None,
                (
                    _attempt(family, Dice(seed, attempt, wide=wide and family != "game"))
                    for attempt in itertools.count(1)
                ),
            )
        )
        write_json(path.with_suffix(f".{os.getpid()}"), drawn).replace(path)
    plain, answer = read_json(path)
    dice = Dice(seed, 0)
    given = plain
    if family in ("coupled", "shared", "overloaded") and seed % 3 == 1:
        given = loosen(plain, 10.0 ** (4 + seed % 4))
    spread = dice.pick([0, 1, 3, 3]) if decades is None else decades
    return Case(family, plain, answer, *rescale(given, dice, spread))


def make_dirty_case(seed: int, decades: float | None = None, wide: bool = False) -> Case:
    """The seed's case, with one or more kinds of dirt."""
    case = make_case(seed, decades=decades, wide=wide)
    dirty = soil(
        case.problem,
        case.answer["status"],
        case.units,
        Dice(seed, 0, 1),
        only_neutral=case.family == "saddle",
    )
    # A cost that dwarfs the first leaves its prices less sure than PRICE_TOLERANCE.
    unique = case.answer.get("unique", []) if dirty.prices_kept and dirty.added_cost == 0 else []
    answer = {**case.answer, "status": dirty.status, "unique": unique}
    return Case(case.family, case.plain, answer, dirty.problem, case.units, dirty.kinds, dirty.added_cost)


def degenerate_kind(seed: int) -> str:
    return list(degenerate.KINDS)[seed % len(degenerate.KINDS)]


def make_degenerate_case(seed: int) -> Case:
    """A degenerate part of the seed's kind, by itself or within a random problem."""
    dice, kind = Dice(seed, 0, 3), degenerate_kind(seed)
    if dice.chance(0.7):
        plain = degenerate.blank_problem(dice)
        base = Case(kind, plain, {"objective": 0.0}, *rescale(plain, dice, 0))
    else:
        base = make_case(dice.count(0, 39) * len(FAMILIES), decades=0)
    dirty = degenerate.degrade(base.problem, kind, base.units, dice)
    answer = {**base.answer, "status": dirty.status, "unique": []}
    return Case(kind, base.plain, answer, dirty.problem, base.units, dirty.kinds, dirty.added_cost)


def posed(case: Case, seed: int, method: str, one_way: bool) -> Json:
    """The case's problem for that method, on its own network or on switching digraphs."""
    problem = {**case.problem, "solver": {"method": method}}
    names = list(problem["agents"])
    if one_way and len(names) > 1:
        problem["network"] = problems.draw_switching_digraph(Dice(seed, 0, 2), names)
    return problem


def has_max_variables(problem: Json) -> bool:
    declared = [
        problem.get("shared", {}),
        *(body.get("variables", {}) for body in problem["agents"].values()),
    ]
    return any(variable.get("player") == "max" for variables in declared for variable in variables.values())


def faults(case: Case, result: Json, atoms: Json = NUMPY) -> list[str]:
    """Every way in which a result departs from the reference."""
    if result["status"] != case.answer["status"]:
        return [f"status {result['status']}, not {case.answer['status']}: {result.get('message', '')}"]
    if result["status"] != "optimal":
        return []
    objective, local, coupling = measure(case.problem, result, atoms)
    plain = in_plain_units(result, case.units)
    errors = {"local constraints": local, "couplings": coupling}
    errors["reported objective"] = relative_excess(result["objective"], "==", objective)
    if case.family == "saddle":
        low, high = np.multiply(reference.best_replies(case.plain, plain), case.units.cost)
        errors["min player's best reply"] = relative_excess(objective, "==", low)
        errors["max player's best reply"] = relative_excess(objective, "==", high)
    else:
        least = case.answer["objective"] * case.units.cost + case.added_cost
        errors["objective"] = relative_excess(objective, "==", least)
    found = [f"{name} off by {error:.1e}" for name, error in errors.items() if error > TOLERANCE]
    for name in case.answer.get("unique", []):
        error = relative_excess(plain["prices"][name], "==", case.answer["prices"][name])
        if error > PRICE_TOLERANCE:
            found.append(f"prices of {name} off by {error:.1e}")
    return found
