"""Small seeded problems, for tests that are about something other than the mathematics."""

from __future__ import annotations

import csv
import random
from pathlib import Path

from support.programs import Json, write_json

ENDLESS = ("--method", "subgradient", "--tolerance", 0, "--max-rounds", 10**12)

HOSTILE_NAMES = [
    "<img src=x onerror=alert(1)>",
    "</script><script>alert(2)</script>",
    "\"quoted\", 'twice' \\ & more",
    "\x1b]0;title\x07\x1b[31mred",
    "=HYPERLINK(A1)",
    "Zoë's café",
]


def fleet(count: int, seed: int = 1, slots: int = 24) -> Json:
    """Vehicles that charge at the least cost behind a feeder that binds."""
    draw = random.Random(seed)
    ev = {
        "variables": {"power": {"size": slots, "lower": 0, "upper": "max_kw"}},
        "objective": "price @ power",
        "subject_to": ["sum(power) >= need"],
        "contributes": {"feeder": "power"},
    }
    data = [{"max_kw": draw.uniform(3, 5), "need": draw.uniform(0.4, 1) * slots} for _ in range(count)]
    return {
        "data": {"price": [draw.uniform(0.019, 0.035) for _ in range(slots)]},
        "coupling": {"feeder": {"size": slots, "sense": "<=", "rhs": 1.1 * count}},
        "models": {"ev": ev},
        "agents": {f"ev{number}": {"model": "ev", "data": own} for number, own in enumerate(data, 1)},
        "network": {"topology": "small_world" if count >= 10 else "ring"},
    }


def links(count: int, seed: int = 1) -> Json:
    """The paper's example: one bounded variable each, and one concave service constraint."""
    draw = random.Random(seed)
    link = {
        "variables": {"w": {"lower": 0, "upper": 1}},
        "objective": "c * w",
        "contributes": {"service": "d * log(1 + w)"},
    }
    data = [{"c": draw.uniform(0.1, 1), "d": draw.uniform(0.4, 1)} for _ in range(count)]
    return {
        "coupling": {"service": {"sense": ">=", "rhs": 0.1 * count}},
        "models": {"link": link},
        "agents": {f"a{number}": {"model": "link", "data": own} for number, own in enumerate(data, 1)},
    }


def balancing(count: int, hours: int, seed: int = 1) -> Json:
    """Units with ramps and linear costs that must meet a demand in every hour."""
    draw = random.Random(seed)
    unit = {
        "variables": {"p": {"size": hours, "lower": 0, "upper": "most"}},
        "objective": "price * sum(p)",
        "subject_to": ["diff(p) <= most / 4", "diff(p) >= -most / 4"],
        "contributes": {"demand": "p"},
    }
    data = [{"most": draw.uniform(8, 12), "price": draw.uniform(10, 40)} for _ in range(count)]
    demand = [count * draw.uniform(3.5, 5) for _ in range(hours)]
    return {
        "coupling": {"demand": {"size": hours, "sense": "==", "rhs": demand}},
        "models": {"unit": unit},
        "agents": {f"unit{number}": {"model": "unit", "data": own} for number, own in enumerate(data, 1)},
    }


def write_hostile_fleet(folder: Path) -> Path:
    """A fleet whose agents, coupling and file have names that could be taken for code."""
    problem = fleet(len(HOSTILE_NAMES), slots=3)
    with (folder / "fleet.csv").open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file, quoting=csv.QUOTE_ALL)
        table.writerow(["id", "max_kw", "need"])
        for name, agent in zip(HOSTILE_NAMES, problem.pop("agents").values(), strict=True):
            table.writerow([name, agent["data"]["max_kw"], agent["data"]["need"]])
    problem["agents_from"] = {"table": "fleet.csv", "model": "ev", "name": "id"}
    problem["coupling"] = {"=<b>feeder": problem["coupling"]["feeder"]}
    problem["models"]["ev"]["contributes"] = {"=<b>feeder": "power"}
    return write_json(folder / "<i>\x1b[2J.json", problem)


def numbers_of(result: Json) -> str:
    """All that must be the same, bit for bit, however a problem was run."""
    return repr(
        {
            key: value
            for key, value in result.items()
            if key not in ("seconds", "simulation", "run_id", "finished_at")
        }
    )
