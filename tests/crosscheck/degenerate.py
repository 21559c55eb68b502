"""Parts at the edge of what is well posed. Each has a known answer, and is added to a problem as dirt is."""

from __future__ import annotations

import copy
import re
from collections.abc import Callable

import numpy as np

from crosscheck.dirt import Dirty
from crosscheck.expressions import Dice
from crosscheck.language import evaluate
from crosscheck.problems import Draft
from crosscheck.units import Units
from support.programs import Json

# With `zero` at 0, each holds `gain` to at most 0, however large `far` is.
FACES = (
    "gain <= geo_mean(hstack([zero, far]))",
    "gain <= geo_mean(hstack([far, zero, far, far]))",
    "gain <= geo_mean(hstack([zero, far]), [3, 1])",
    "PowCone3D(far, zero, gain, 0.3)",
    "PowCone3D(zero, far, gain, 0.2)",
    "ExpCone(gain, zero, far)",
    "SOC(zero + far, hstack([zero - far, 2 * gain]))",
    "norm2(hstack([zero - far, 2 * gain])) <= zero + far",
    "bmat([[zero, gain], [gain, far]]) >> 0",
    "bmat([[zero + far, zero - far], [zero - far, zero + far]]) + gain * array([[2, 0], [0, -2]]) >> 0",
    "gain <= 30 * sqrt(zero)",
    "gain <= 3 * power(zero, 0.1)",
)
# Each falls toward 0 as x grows from 1.
FADING = (
    "inv_pos(x)", "power(x, -2)", "power(x, -0.5)", "exp(-x)", "logistic(-x)", "quad_over_lin(1, x)",
    "inv_pos(sqrt(x))", "log_sum_exp(hstack([0, -x]))",
)  # fmt: skip


def _bodies(dirty: Dirty, count: int) -> list[Json]:
    """Different agents, as far as there are enough."""
    bodies = list(dirty.problem["agents"].values())
    order = dirty.dice.rng.permutation(len(bodies))
    return [bodies[order[k % len(bodies)]] for k in range(count)]


def _contribute(body: Json, coupling: str, text: str) -> None:
    before = body["contributes"].get(coupling)
    body["contributes"][coupling] = f"{before} + {text}" if before else text


def _force_to_zero(dirty: Dirty, mill: Json, town: Json) -> str:
    dice, problem = dirty.dice, dirty.problem
    way = dice.pick(["coupling", "coupling", "capacity", "chain", "shared", "own rows"])
    weight, shift = 10.0 ** dice.count(-2, 2), float(dice.between(1, 9)) * 10 ** dice.count(0, 3)
    (problem["shared"] if way == "shared" else mill["variables"])["zero"] = {"lower": 0}
    if way == "shared":
        town["subject_to"].append(f"{weight} * zero <= 0")
    elif way == "own rows":
        mill["variables"] |= {"early": {}, "late": {}}
        mill["subject_to"] += ["zero <= late - early", f"{weight} * late <= {weight} * early"]
    else:
        floor = shift if way == "capacity" else 0.0
        town["variables"]["spare"] = {"lower": floor}
        problem["coupling"]["hours"] = {"sense": dice.pick(["<=", "=="]), "rhs": floor}
        if way == "chain":
            mill["variables"]["hired"] = {}
            mill["subject_to"].append(f"zero <= {weight} * hired")
        _contribute(mill, "hours", "hired" if way == "chain" else f"{weight} * zero")
        _contribute(town, "hours", "spare")
    return way


def no_interior(dirty: Dirty) -> str:
    """A cone's entry can only be 0, so a tiny violation times a variable that runs off would buy a gain."""
    dice = dirty.dice
    mill, town = _bodies(dirty, 2)
    way, cone = _force_to_zero(dirty, mill, town), dice.pick(FACES)
    cap = 10.0 ** dice.count(-1, 2)
    demanded = dice.chance(0.25)
    mill["variables"]["gain"] = {"lower": cap / 3 if demanded else -1, "upper": cap}
    mill["variables"]["far"] = {"lower": 0.0, **dice.pick([{}, {}, {"upper": 1.0}, {"upper": 1e4}])}
    mill["subject_to"].append(cone)
    mill["objective"] += " - gain"
    dirty.status = "infeasible" if demanded else dirty.status
    return f"{way}: {cone}"


def rounded_shares(dirty: Dirty) -> str:
    """Shares that should add up to 1 are typed with eight to ten digits."""
    dice, problem = dirty.dice, dirty.problem
    count, digits = dice.pick([3, 6, 7, 9, 11]), dice.count(8, 10)
    total = dice.pick([1, 1, 100])
    share = total * float(np.floor(10**digits / count)) / 10**digits
    way = dice.pick(["margins", "coupled margins", "caps", "coupled caps", "shared", "twice"])
    first, second = _bodies(dirty, 2)
    prices = dice.between(1, 5, count)
    curve = dice.pick(["0 * sum({})", "sum_squares({})", "norm2({})", "-sum(log({}))", "sum(power({}, 3))"])
    if "margins" in way:
        for row, body in enumerate((first, second if way == "coupled margins" else first)):
            body["variables"][f"sent{row}"] = {"size": count, "lower": 0}
            body["objective"] += f" + array({prices.tolist()}) @ sent{row} / {total}"
            body["objective"] += f" + {curve.format(f'sent{row} / {total}')}"
            body["subject_to"].append(f"sum(sent{row}) == {total / 2}")
            if way == "coupled margins":
                _contribute(body, "margins", f"sent{row}")
        if way == "margins":
            first["subject_to"].append(f"sent0 + sent1 == {share}")
        else:
            problem["coupling"]["margins"] = {"size": count, "sense": "==", "rhs": [share] * count}
        halves = np.full(count, 0.5 / count)
        dirty.added_cost += prices.mean() + 2 * float(evaluate(curve.format("e"), {"e": halves}))
        return f"{way}: {curve}"
    declared = {"size": count, "lower": 0, **({"upper": share} if "caps" in way else {})}
    (problem["shared"] if way == "shared" else first["variables"])["part"] = declared
    first["objective"] += f" + array({prices.tolist()}) @ part / {total} + {curve.format(f'part / {total}')}"
    sense = dice.pick(["==", ">="])
    if way == "coupled caps":
        problem["coupling"]["whole"] = {"sense": sense, "rhs": total}
        _contribute(first, "whole", "sum(part)")
    else:
        (second if way == "shared" else first)["subject_to"].append(f"sum(part) {sense} {total}")
    if "caps" not in way:
        first["subject_to"].append(f"part == {share}")
    dirty.added_cost += prices.mean() + float(evaluate(curve.format("e"), {"e": np.full(count, 1 / count)}))
    return f"{way}: {curve}"


def _share_out(dirty: Dirty, total: float, sense: str, costs: list[str]) -> str:
    """Amounts with these costs of `#` add up to the total, within one agent or across several."""
    together = dirty.dice.chance(0.6)
    bodies = _bodies(dirty, len(costs)) if together else [dirty.some_agent()] * len(costs)
    for k, (body, cost) in enumerate(zip(bodies, costs, strict=True)):
        body["variables"][f"amount{k}"] = {"lower": 0}
        body["objective"] += f" + {cost.replace('#', f'amount{k}')}"
        if together:
            _contribute(body, "stock", f"amount{k}")
    if together:
        dirty.problem["coupling"]["stock"] = {"sense": sense, "rhs": total}
    else:
        bodies[0]["subject_to"].append(
            f"{' + '.join(f'amount{k}' for k in range(len(costs)))} {sense} {total}"
        )
    return "coupled" if together else "alone"


def tiny_logarithms(dirty: Dirty) -> str:
    """Logarithms of amounts far from 1, down to 1e-12."""
    dice = dirty.dice
    total = 10.0 ** dice.pick([-12, -12, -11, -10, -9, -8, -6, 6, 9, 12])
    weights = dice.between(0.5, 3, dice.count(2, 5))
    way = _share_out(dirty, total, dice.pick(["<=", "=="]), [f"-{weight} * log(#)" for weight in weights])
    dirty.added_cost -= float(weights @ np.log(total * weights / weights.sum()))
    return f"{way}: {total:g}"


def steep_powers(dirty: Dirty) -> str:
    """High or negative powers of amounts far from 1, with the units multiplied out."""
    dice = dirty.dice
    power, unit = dice.pick([3, 4, 5, 5, 6, 8, -2, -4]), 10.0 ** dice.pick([-4, -3, 2, 3, 3, 4, 6])
    capacities = dice.between(1, 6, dice.count(2, 5)) * unit
    load, toll = float(dice.between(0.5, 1.5)), dice.pick([0, 1])
    # At the least cost each carries the same share of its capacity.
    costs = [f"{toll / unit} * # + {size ** (1 - power) / unit} * power(#, {power})" for size in capacities]
    way = _share_out(dirty, load * float(capacities.sum()), "==", costs)
    dirty.added_cost += float(capacities.sum()) / unit * (toll * load + load**power)
    return f"{way}: power {power} of {unit:g}"


def unattained(dirty: Dirty) -> str:
    """A cost that falls toward its least value, and never reaches it."""
    dice, problem = dirty.dice, dirty.problem
    way, fading = dice.pick(["own", "shared", "shared", "coupled"]), dice.pick(FADING)
    bodies = _bodies(dirty, 1 if way == "own" else 2)
    for k, body in enumerate(bodies):
        name = "span" if way == "shared" else f"span{k}"
        (problem["shared"] if way == "shared" else body["variables"])[name] = {"lower": 1}
        body["objective"] += f" + {dice.between(0.5, 3)} * {re.sub(r'(?<![a-z])x', name, fading)} + 1"
        if way == "coupled":
            problem["coupling"]["spans"] = {"sense": "==", "rhs": 0}
            _contribute(body, "spans", f"{(-1) ** k} * {name}")
    dirty.added_cost += len(bodies)
    return f"{way}: {fading}"


def lopsided_cone(dirty: Dirty) -> str:
    """A rotated cone x^2 <= y t, written by hand, whose factors end up to 1e24 apart."""
    dice = dirty.dice
    size = 10.0 ** dice.pick([2, 3, 4, 5, 6, 6, 7, 9, 12])
    cone = dice.pick([text for text in FACES if "zero - far" in text or ">>" in text])
    body, other = _bodies(dirty, 2)
    body["variables"] |= {"gain": {}, "zero": {"upper": 1}, "far": {}}
    body["subject_to"].append(cone)
    way = dice.pick(["pushed", "pulled", "capped"])
    if way == "pushed":
        body["objective"] += f" + far / {size**2}"
        dirty.problem["coupling"]["reach"] = {"sense": ">=", "rhs": size}
        _contribute(body, "reach", "gain")
        dirty.added_cost += 1
    else:
        # A slope of 1e-12 beside costs near 1 leads beyond the horizon, where no check claims to see.
        worth = max(1.0, size / 1e6)
        body["objective"] += f" - {worth} * gain / {size}"
        other["variables"]["bought"] = {"upper": size**2} if way == "capped" else {}
        other["objective"] += "" if way == "capped" else f" + {worth} * bought / {size**2}"
        dirty.problem["coupling"]["reach"] = {"sense": "<=", "rhs": 0}
        _contribute(body, "reach", "far")
        _contribute(other, "reach", "-bought")
        dirty.added_cost -= worth if way == "capped" else worth / 4
    return f"{way} to {size:g}: {cone}"


KINDS: dict[str, Callable[[Dirty], str]] = {
    kind.__name__: kind
    for kind in (no_interior, rounded_shares, tiny_logarithms, steep_powers, unattained, lopsided_cone)
}


def blank_problem(dice: Dice) -> Json:
    """Agents with next to nothing, whose least cost is 0."""
    draft = Draft(dice, dice.count(1, 4))
    for name, body in draft.agents.items():
        body["variables"]["idle"] = {"lower": 0, "upper": 1}
        draft.add_cost(name, "idle")
    return draft.problem


def degrade(problem: Json, kind: str, units: Units, dice: Dice) -> Dirty:
    """Adds one part to a problem that has a solution."""
    dirty = Dirty(copy.deepcopy(problem), "optimal", units, dice)
    dirty.kinds.append(f"({KINDS[kind](dirty)})")
    return dirty
