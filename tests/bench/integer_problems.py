"""Large problems with on-off decisions."""

from __future__ import annotations

import numpy as np

from bench.real_problems import DISPATCHES, pglib
from support.programs import Json, read_json

NETWORK = {"topology": "small_world", "degree": 4, "seed": 1}


def depot(vehicles: int, slots: int, seed: int = 0) -> Json:
    """Twelve hours of chargers that are off or give 4.1 kW or more, and pay for each start."""
    rng, hours = np.random.default_rng(seed), 12 / slots
    price = 0.2 + 0.08 * np.cos(np.linspace(0, 2 * np.pi, slots)) + rng.normal(0, 0.02, slots)
    agents: Json = {}
    for number in range(1, vehicles + 1):
        arrives, leaves = rng.integers(0, slots // 3), rng.integers(2 * slots // 3, slots)
        plug = float(rng.choice([7.4, 11, 22]))
        need = round(min(rng.uniform(6, 34), 0.9 * plug * hours * (leaves - arrives)), 1)
        here = [int(arrives <= slot < leaves) for slot in range(slots)]
        agents[f"van{number}"] = {"model": "van", "data": {"need": need, "plug": plug, "here": here}}
    limit = round(1.3 * sum(agent["data"]["need"] for agent in agents.values()) / 12, 1)
    van = {
        "variables": {
            "kw": {"size": slots, "lower": 0},
            "on": {"size": slots, "boolean": True, "upper": "here"},
        },
        "objective": f"{hours} * price @ kw + 0.05 * sum(pos(diff(hstack([0, on]))))",
        "subject_to": ["kw >= 4.1 * on", "kw <= plug * on", f"{hours} * sum(kw) >= need"],
        "contributes": {"feeder": "kw"},
    }
    return {
        "version": 1,
        "data": {"price": price.round(4).tolist()},
        "coupling": {"feeder": {"size": slots, "sense": "<=", "rhs": limit}},
        "models": {"van": van},
        "agents": agents,
        "network": NETWORK,
    }


def _within_last(name: str, length: int, hours: int) -> str:
    """In each hour, the sum of a variable over that many hours up to it."""
    if length <= 1:
        return name
    earlier = f" - hstack([0 * ones({length}), cumsum({name})[:-{length}]])" if length < hours else ""
    return f"cumsum({name}){earlier}"


def _thermal(unit: Json, hours: int) -> Json:
    least, was_on = unit["power_output_minimum"], unit["unit_on_t0"]
    span = unit["power_output_maximum"] - least
    up, down = unit["time_up_minimum"], unit["time_down_minimum"]
    held = np.arange(hours) < (up - unit["time_up_t0"] if was_on else down - unit["time_down_t0"])
    mw, cost = np.array([(point["mw"] - least, point["cost"]) for point in unit["piecewise_production"]]).T
    slopes = np.diff(cost) / np.diff(mw) if span > 0 else np.zeros(1)
    pieces = [f"{slope} * extra + {cost[k] - slope * mw[k]} * on" for k, slope in enumerate(slopes)]
    running = f"maximum({', '.join(pieces)})" if len(pieces) > 1 else pieces[0]
    starting, stopping = (
        max(least + span - unit[key], 0) for key in ("ramp_startup_limit", "ramp_shutdown_limit")
    )
    rise = f"diff(hstack([{was_on * (unit['power_output_t0'] - least)}, extra]))"
    lower, upper = (held & bool(was_on)) | bool(unit["must_run"]), ~held | bool(was_on)
    return {
        "variables": {
            "on": {
                "size": hours,
                "boolean": True,
                "lower": (1 * lower).tolist(),
                "upper": (1 * upper).tolist(),
            },
            **{name: {"size": hours, "lower": 0} for name in ("extra", "spare", "start", "stop")},
        },
        "objective": f"sum({running}) + {unit['startup'][0]['cost']} * sum(start)",
        "subject_to": [
            f"diff(hstack([{was_on}, on])) == start - stop",
            f"{_within_last('start', up, hours)} <= on",
            f"{_within_last('stop', down, hours)} <= 1 - on",
            f"extra + spare <= {span} * on - {starting} * start",
            f"extra[:-1] + spare[:-1] <= {span} * on[:-1] - {stopping} * stop[1:]",
            f"{rise} + spare <= {unit['ramp_up_limit']}",
            f"{rise} >= {-unit['ramp_down_limit']}",
        ],
        "contributes": {"demand": f"extra + {least} * on", "reserve": "spare"},
    }


def commitment(name: str) -> Json:
    """A case of PGLib-UC from its initial state, with every start at the cost of a hot one."""
    case = read_json(pglib() / "uc" / f"{DISPATCHES[name]}.json")
    hours = case["time_periods"]
    agents = {unit: _thermal(given, hours) for unit, given in case["thermal_generators"].items()}
    for unit, given in case["renewable_generators"].items():
        limits = {"lower": given["power_output_minimum"], "upper": given["power_output_maximum"]}
        agents[unit] = {"variables": {"p": {"size": hours, **limits}}, "contributes": {"demand": "p"}}
    return {
        "version": 1,
        "coupling": {
            "demand": {"size": hours, "sense": "==", "rhs": case["demand"]},
            "reserve": {"size": hours, "sense": ">=", "rhs": case["reserves"]},
        },
        "agents": agents,
        "network": NETWORK,
    }
