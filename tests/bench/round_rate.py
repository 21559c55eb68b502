"""Rounds a second on qos-50's graph and on a ring lattice, against bare ZeroMQ."""

from __future__ import annotations

import json
import os
import shlex
import statistics
import urllib.request

from bench.measuring import Effort, case_path, median_ratio, scratch
from support.processes import free_port, wait_until
from support.programs import BUILD, SADDLENET, Json, for_rounds, read_json, run, solve
from support.tables import markdown_table

FLOOR = BUILD / "tests" / "bin" / "zeromq_floor"
PROBLEM = case_path("qos-50")


def on_ring_lattice() -> Json:
    """Each agent is linked to the two before it and the two after."""
    problem = read_json(PROBLEM)
    names = list(problem["agents"])
    edges = [[names[place - step], name] for place, name in enumerate(names) for step in (1, 2)]
    return {**problem, "network": {"edges": edges}}


def flags_for(rounds: int) -> tuple[object, ...]:
    """A given radius leaves no set-up rounds, so every timed exchange is a counted one."""
    return *for_rounds(rounds), "--dual-radius", 4, "--transport", "tcp"


def rate(problem: Json, rounds: int, *flags: object) -> float:
    result = solve(problem, *flags_for(rounds), *flags, command="run", timeout=600)
    if result["rounds"] != rounds:
        raise RuntimeError(f"the run ended early: {result.get('message')}")
    return float(rounds / result["seconds"])


def message_bytes() -> int:
    """The mean size of the agents' messages, as they count it."""
    address = f"127.0.0.1:{free_port()}"
    with scratch() as processes:
        processes.start(SADDLENET, "run", PROBLEM, *flags_for(10**9), "--dashboard", address)

        def counted() -> int | None:
            try:
                with urllib.request.urlopen(f"http://{address}/api/status", timeout=10) as reply:
                    status = json.load(reply)
            except OSError:
                return None
            sent, messages = (sum(agent[key] for agent in status["agents"]) for key in ("bytes", "messages"))
            return round(sent / messages) if status["round"] > 300 else None

        return wait_until(counted, "300 rounds")


def floor_command(problem: Json, rounds: int, size: int, bound: bool = False) -> tuple[str, ...]:
    """One parent starts them all, as under `run`: Linux shares out the processor by session."""
    addresses = {name: f"tcp://127.0.0.1:{free_port()}" for name in problem["agents"]}
    commands = {name: [str(FLOOR), str(rounds), str(size), own] for name, own in addresses.items()}
    for first, second in problem["network"]["edges"]:
        commands[first].append(addresses[second])
        commands[second].append(addresses[first])
    cores = sorted(os.sched_getaffinity(0))
    for place, command in enumerate(commands.values() if bound else ()):
        command[:0] = "taskset", "--cpu-list", str(cores[place * len(cores) // len(commands)])
    return "sh", "-c", "".join(f"{shlex.join(command)} & " for command in commands.values()) + "wait"


def floor_rate(problem: Json, rounds: int, size: int, bound: bool = False) -> float:
    seconds = run(*floor_command(problem, rounds, size, bound), timeout=600, check=True).stdout.split()
    return rounds / statistics.median(map(float, seconds))


def section(effort: Effort) -> str:
    rounds, size = effort.choose(1200, 200), message_bytes()
    qos, lattice = read_json(PROBLEM), on_ring_lattice()

    def with_checkpoints() -> float:
        with scratch() as processes:
            return rate(qos, rounds, "--state-dir", processes.folder)

    rates = effort.side_by_side(
        {
            "floor": lambda: floor_rate(qos, rounds, size),
            "plain": lambda: rate(qos, rounds),
            "lattice floor": lambda: floor_rate(lattice, rounds, size),
            "lattice": lambda: rate(lattice, rounds),
            "bound floor": lambda: floor_rate(lattice, rounds, size, bound=True),
            "silent": lambda: rate(qos, rounds, "--no-telemetry"),
            "watched": lambda: rate(
                qos, rounds, "--dashboard", f"127.0.0.1:{free_port()}", "--trace", "/dev/null"
            ),
            "curve": lambda: rate(qos, rounds, "--secure"),
            "checkpoints": with_checkpoints,
            "packed": lambda: rate(qos, rounds * 20, "--processes", 2),
        },
        turns=9,
    )

    def median_rate(name: str) -> str:
        return f"{statistics.median(rates[name]):,.0f}"

    def row(name: str, text: str, base: str, base_text: str) -> list[str]:
        ratio = median_ratio(rates[name], rates[base])
        return [text, median_rate(name), f"{ratio:.2f} of {base_text}"]

    rows = [
        [f"The floor: bare ZeroMQ, {size}-byte messages", median_rate("floor"), ""],
        row("plain", "50 processes", "floor", "the floor"),
        row("curve", "with CURVE", "floor", "the floor"),
        row("checkpoints", "with checkpoints", "floor", "the floor"),
        row("silent", "with no telemetry", "floor", "the floor"),
        row("watched", "with the dashboard and a trace", "silent", "no telemetry"),
        row("packed", "`--processes 2`", "plain", "50 processes"),
        ["The floor on a ring lattice of degree 4", median_rate("lattice floor"), ""],
        row("lattice", "50 processes on that lattice", "lattice floor", "its floor"),
        row("lattice", "the same", "bound floor", "a floor that is bound to cores too"),
    ]
    return markdown_table(["run", "rounds/s", "ratio"], rows)
