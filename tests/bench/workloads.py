"""Seeded problems of any size, in the units that their users would bring."""

from __future__ import annotations

import numpy as np

from support.programs import Json

SLOTS = 24
SMALL_WORLD = {"topology": "small_world", "degree": 4, "seed": 1}
RANDOM = {"topology": "random", "degree": 4, "seed": 1}


def _problem(model: Json, bodies: list[Json], network: Json, **rest: object) -> Json:
    agents = {f"a{i}": {"model": "m", "data": entry} for i, entry in enumerate(bodies)}
    return {"version": 1, **rest, "models": {"m": model}, "agents": agents, "network": network}


def fleet(count: int, network: Json, seed: int = 1, slots: int = SLOTS) -> Json:
    """Overnight charging under a feeder limit: a linear program, with the model of fleet-50."""
    rng = np.random.default_rng(seed)
    price = rng.uniform(0.019, 0.035, slots).tolist()
    vehicles = []
    for _ in range(count):
        capacity = rng.uniform(8, 16)
        charge = {"initial": capacity * rng.uniform(0.2, 0.5), "target": capacity * rng.uniform(0.55, 0.8)}
        vehicles.append(
            {
                "max_kw": rng.uniform(3, 5),
                "capacity": capacity,
                "efficiency": rng.uniform(0.92, 0.98),
                **charge,
            }
        )
    model = {
        "variables": {"power": {"size": slots, "lower": 0, "upper": "max_kw"}},
        "objective": "hours * price @ power",
        "subject_to": [
            "initial + efficiency * hours * cumsum(power) <= capacity",
            "initial + efficiency * hours * sum(power) >= target",
        ],
        "contributes": {"feeder": "power"},
    }
    feeder = {"size": slots, "sense": "<=", "rhs": 0.9 * count}
    return _problem(
        model, vehicles, network, data={"price": price, "hours": 8 / slots}, coupling={"feeder": feeder}
    )


def _devices(model: Json, count: int, network: Json, seed: int, slots: int) -> Json:
    """Quarter hours with a daily swing in the price, behind a feeder of 2 kW for each device."""
    rng = np.random.default_rng(seed)
    price = 0.2 + 0.1 * np.sin(np.arange(slots) * np.pi / 48) + 0.03 * rng.normal(size=slots)
    devices = [{"size": rng.uniform(8, 30), "weight": rng.uniform(0.002, 0.01)} for _ in range(count)]
    feeder = {"size": slots, "sense": "<=", "rhs": 2 * count}
    model = {**model, "contributes": {"feeder": "kw"}}
    return _problem(model, devices, network, data={"price": price.tolist()}, coupling={"feeder": feeder})


def batteries(count: int, network: Json, seed: int = 1, slots: int = SLOTS) -> Json:
    """Arbitrage, with a quadratic cost of wear."""
    model = {
        "variables": {
            "kw": {"size": slots, "lower": -5, "upper": 5},
            "kwh": {"size": slots + 1, "lower": 0, "upper": "size"},
        },
        "objective": "price @ kw + weight * sum_squares(kw)",
        "subject_to": ["diff(kwh) == kw / 4", "kwh[0] == 4"],
    }
    return _devices(model, count, network, seed, slots)


def heating(count: int, network: Json, seed: int = 1, slots: int = SLOTS) -> Json:
    """Heat pumps that trade cost against comfort."""
    model = {
        "variables": {
            "kw": {"size": slots, "lower": 0, "upper": 5},
            "degrees": {"size": slots + 1, "lower": 18, "upper": 23},
        },
        "objective": "price @ kw + weight * sum_squares(degrees - 21)",
        "subject_to": [
            "degrees[1:] == 0.97 * degrees[:-1] + 0.15 + (0.2 + size / 200) * kw",
            "degrees[0] == 20",
        ],
    }
    return _devices(model, count, network, seed, slots)


def dispatch(count: int, network: Json, seed: int = 1) -> Json:
    """Generators of very different sizes with quadratic costs and ramp limits meet a demand."""
    rng = np.random.default_rng(seed)
    sizes = 10 ** rng.uniform(1, 2.8, count)
    units = [
        {"size": size, "slope": rng.uniform(10, 60), "curvature": rng.uniform(1, 10) / size} for size in sizes
    ]
    model = {
        "variables": {"mw": {"size": 12, "lower": 0, "upper": "size"}},
        "objective": "slope * sum(mw) + curvature * sum_squares(mw)",
        "subject_to": ["abs(diff(mw)) <= 0.15 * size"],
        "contributes": {"demand": "mw"},
    }
    demand = sizes.sum() * (0.55 + 0.2 * np.sin(np.arange(12) * np.pi / 6))
    return _problem(model, units, network, coupling={"demand": {"sense": "==", "rhs": demand.tolist()}})


def radio(count: int, network: Json, seed: int = 1) -> Json:
    """The paper's kind of problem: one concave coupling."""
    rng = np.random.default_rng(seed)
    model = {
        "variables": {"w": {"lower": 0, "upper": 1}},
        "objective": "c * w",
        "contributes": {"rate": "d * log1p(w)"},
    }
    links = [{"c": rng.random(), "d": rng.random()} for _ in range(count)]
    return _problem(model, links, network, coupling={"rate": {"sense": ">=", "rhs": count / 10}})


def lasso(count: int, network: Json, seed: int = 1) -> Json:
    """Sparse regression with shared weights."""
    rng = np.random.default_rng(seed)
    truth = rng.normal(size=10) * (np.arange(10) < 4)
    samples = rng.normal(size=(count, 6, 10))
    sites = [
        {"A": rows.tolist(), "b": (rows @ truth + 0.3 * rng.normal(size=6)).tolist()} for rows in samples
    ]
    return _problem(
        {"objective": "sum_squares(A @ w - b) + 0.5 * norm1(w)"}, sites, network, shared={"w": {"size": 10}}
    )


def game(count: int, network: Json, seed: int = 1) -> Json:
    """A zero-sum game whose payoff is a sum of private parts."""
    parts = [{"A": part.tolist()} for part in np.random.default_rng(seed).normal(size=(count, 5, 5))]
    shared = {"x": {"size": 5, "simplex": 1}, "y": {"size": 5, "simplex": 1, "player": "max"}}
    return _problem({"objective": "x @ A @ y"}, parts, network, shared=shared)


def with_large_agent(size: int) -> Json:
    """A small fleet, and one store whose `size` variables each meet two neighbours and one slot."""
    problem = fleet(4, {"topology": "ring"})
    span = size // SLOTS
    slots = ", ".join(f"sum(flow[{slot * span}:{(slot + 1) * span}])" for slot in range(SLOTS))
    problem["agents"]["store"] = {
        "data": {"wanted": np.random.default_rng(1).uniform(0, 1, size).tolist()},
        "variables": {"flow": {"size": size, "lower": -1, "upper": 1}},
        "objective": f"sum_squares(flow - wanted) / {size}",
        "subject_to": ["abs(diff(flow)) <= 0.2"],
        "contributes": {"feeder": f"hstack([{slots}]) / {span}"},
    }
    return problem
