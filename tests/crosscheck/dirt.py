"""What real data does to a problem. Each kind of dirt leaves the answer known."""

from __future__ import annotations

import copy
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from crosscheck.expressions import Dice
from crosscheck.units import Units, loosen
from support.programs import Json

NOISES = (0.1 + 0.2 - 0.3, 0.3 - 0.2 - 0.1, 1.1e-16, -2.2e-16, 1e-15, -3e-14, 1e-20)


@dataclass
class Dirty:
    """A problem being dirtied, and what that does to its answer."""

    problem: Json
    status: str
    units: Units
    dice: Dice
    kinds: list[str] = field(default_factory=list)
    added_cost: float = 0.0
    prices_kept: bool = True

    def some_agent(self) -> Any:
        return self.dice.pick(list(self.problem["agents"].values()))

    def own_variables(self) -> list[tuple[Json, str]]:
        """The min player's variables of the problem as it was drawn, each with its agent's body."""
        bodies = self.problem["agents"].values()
        return [(body, name) for body in bodies for name in body["variables"] if re.fullmatch(r"x\d", name)]


def _substitute(body: Json, name: str, replacement: str, *keys: str) -> None:
    def change(text: str) -> str:
        return re.sub(rf"\b{name}\b", replacement, text)

    if "objective" in keys:
        body["objective"] = change(body["objective"])
    if "rows" in keys:
        body["subject_to"] = [change(text) for text in body["subject_to"]]
        body["contributes"] = {key: change(text) for key, text in body["contributes"].items()}


def rounding_noise(dirty: Dirty) -> None:
    """Balances, bounds and coefficients that should be 0, and are not quite."""
    dice = dirty.dice
    for body, name in dirty.own_variables():
        if dice.chance(0.6):
            size = {key: value for key, value in body["variables"][name].items() if key == "size"}
            body["variables"] |= {f"{name}_twin": size, f"{name}_spare": {"lower": dice.pick(NOISES)}}
            _substitute(body, name, f"{name}_twin", dice.pick(["objective", "rows"]))
            body["subject_to"].append(f"{name}_twin - {name} == {dice.pick(NOISES)}")
            body["objective"] += f" + {name}_spare"
            if dice.chance(0.5):
                body["subject_to"].append(f"{name}_spare + {dice.pick(NOISES)} * sum({name}) <= 1")


def huge_bounds(dirty: Dirty) -> None:
    if dirty.status != "unbounded":
        dirty.problem = loosen(dirty.problem, dirty.dice.pick([1e9, 1e10, 1e12, 1e15, 1e20, 1e30]))


def constant_offsets(dirty: Dirty) -> None:
    """Large constants in the costs, in a coupling, and in a variable's origin."""
    dice = dirty.dice
    offset = 10.0 ** dice.count(4, 8)
    dirty.some_agent()["objective"] += f" + {offset}"
    if dice.chance(0.6):
        dirty.some_agent()["objective"] += f" - {offset}"
    else:
        dirty.added_cost += offset
    for name, coupling in dirty.problem["coupling"].items():
        members = [body for body in dirty.problem["agents"].values() if name in body["contributes"]]
        if members and dice.chance(0.6):
            load = 10.0 ** dice.count(3, 6) * float(np.abs(coupling["rhs"]).max())
            dice.pick(members)["contributes"][name] += f" + {load}"
            coupling["rhs"] = np.add(coupling["rhs"], load).tolist()
    for body, name in dirty.own_variables():
        declared = body["variables"][name]
        # A semidefinite variable's cone would not move with its origin.
        if {"lower", "upper"} <= declared.keys() and dice.chance(0.3) and "psd" not in declared:
            origin = 10.0 ** dice.count(3, 6) * dirty.units.variables[name]
            for key in declared.keys() & {"lower", "upper", "initial"}:
                declared[key] = np.add(declared[key], origin).tolist()
            _substitute(body, name, f"({name} - {origin})", "objective", "rows")


def near_ties(dirty: Dirty) -> None:
    """Two sellers whose prices differ in a late digit, and who may trade a great deal, or without limit."""
    dice = dirty.dice
    price, excess = float(dice.between(1, 40)), 10.0 ** -dice.count(4, 8)
    endless = dirty.status != "optimal" or dice.chance(0.25)
    limit = 10.0 ** dice.count(4, 7)
    dirty.problem["coupling"]["market"] = {"sense": "==", "rhs": 10}
    for name, own_price in (("cheap", price), ("dear", price * (1 + excess))):
        body = dirty.some_agent()
        body["variables"][name] = {} if endless else {"lower": -limit, "upper": limit}
        body["objective"] += f" + {own_price} * {name}"
        body["contributes"]["market"] = f"{body['contributes'].get('market', 0)} + {name}"
    dirty.added_cost += 10 * price - price * excess * (limit - 10)
    dirty.status = "unbounded" if endless and dirty.status == "optimal" else dirty.status


def repeated_and_empty_rows(dirty: Dirty) -> None:
    dice, couplings = dirty.dice, dirty.problem["coupling"]
    for body, name in dirty.own_variables():
        body["subject_to"] += [text for text in body["subject_to"] if dice.chance(0.5)]
        body["subject_to"].append(f"0 * sum({name}) {dice.pick(['<= 0', '== 0', '<= 1', f'== {NOISES[0]}'])}")
    for name in list(couplings):
        if dice.chance(0.5):
            couplings[f"{name}_again"] = dict(couplings[name])
            dirty.prices_kept = False
            for body in dirty.problem["agents"].values():
                if name in body["contributes"]:
                    body["contributes"][f"{name}_again"] = body["contributes"][name]
    couplings["idle"] = {"sense": dice.pick(["<=", ">=", "=="]), "rhs": 0}
    dirty.some_agent()["contributes"]["idle"] = "0"


def timestamps(dirty: Dirty) -> None:
    """A line is fitted through years or Unix times, by one agent or by all."""
    dice = dirty.dice
    start, step = dice.pick([(2020, 1), (45000, 1), (1.7e9, 3600), (1.7e9, 60), (1.7e12, 86_400_000)])
    together = dice.chance(0.5)
    bodies = list(dirty.problem["agents"].values()) if together else [dirty.some_agent()]
    steps = np.arange(3 * len(bodies))
    values = dice.between(-2, 2, steps.shape) + dice.signed() * steps
    (dirty.problem["shared"] if together else bodies[0]["variables"]).update(level={}, trend={})
    for body, own in zip(bodies, steps.reshape(-1, 3), strict=True):
        body["data"] |= {"times": (start + step * own).tolist(), "readings": values[own].tolist()}
        body["objective"] += " + sum_squares(level + trend * times - readings)"
    dirty.added_cost += float(np.sum((np.polyval(np.polyfit(steps, values, 1), steps) - values) ** 2))


def mixed_magnitudes(dirty: Dirty) -> None:
    """One model holds a steep penalty that is never paid, and quantities both tiny and huge."""
    dice, body = dirty.dice, dirty.some_agent()
    tiny, huge, penalty = 10.0 ** -dice.count(3, 7), 10.0 ** dice.count(4, 8), 10.0 ** dice.count(5, 9)
    body["variables"] |= {name: {"lower": 0} for name in ("grams", "joules", "unserved")}
    body["subject_to"].append(f"grams / {tiny} + joules / {huge} + unserved >= 3")
    body["subject_to"].append(f"grams <= {tiny}")
    body["objective"] += f" + grams / {tiny} + 2 * joules / {huge} + {penalty} * unserved"
    dirty.added_cost += 5


# In this order, so that bounds and repeats also reach what the others add.
KINDS: tuple[Callable[[Dirty], None], ...] = (
    constant_offsets, rounding_noise, near_ties, mixed_magnitudes,
    repeated_and_empty_rows, huge_bounds, timestamps,
)  # fmt: skip
# These leave a saddle problem's value and its players' variables as they were.
NEUTRAL = (rounding_noise, repeated_and_empty_rows)


def soil(problem: Json, status: str, units: Units, dice: Dice, *, only_neutral: bool) -> Dirty:
    dirty = Dirty(copy.deepcopy(problem), status, units, dice)
    allowed = NEUTRAL if only_neutral else KINDS
    sure = dice.pick(allowed)
    for kind in allowed:
        if kind is sure or dice.chance(0.2):
            kind(dirty)
            dirty.kinds.append(kind.__name__)
    return dirty
