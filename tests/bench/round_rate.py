"""Rounds a second on qos-50, against bare ZeroMQ."""

from __future__ import annotations

import json
import shlex
import statistics
import urllib.request

from bench.measuring import Effort, case_path, median_ratio, scratch
from support.processes import free_port, wait_until
from support.programs import BUILD, SADDLENET, for_rounds, read_json, run, solve
from support.tables import markdown_table

FLOOR = BUILD / "tests" / "bin" / "zeromq_floor"
PROBLEM = case_path("qos-50")


def flags_for(rounds: int) -> tuple[object, ...]:
    """A given radius leaves no set-up rounds, so every timed exchange is a counted one."""
    return *for_rounds(rounds), "--dual-radius", 4, "--transport", "tcp"


def rate(rounds: int, *flags: object) -> float:
    result = solve(PROBLEM, *flags_for(rounds), *flags, command="run", timeout=600)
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


def floor_command(rounds: int, size: int) -> tuple[str, ...]:
    """One parent starts them all, as under `run`: Linux shares out the processor by session."""
    problem = read_json(PROBLEM)
    addresses = {name: f"tcp://127.0.0.1:{free_port()}" for name in problem["agents"]}
    commands = {name: [str(FLOOR), str(rounds), str(size), own] for name, own in addresses.items()}
    for first, second in problem["network"]["edges"]:
        commands[first].append(addresses[second])
        commands[second].append(addresses[first])
    return "sh", "-c", "".join(f"{shlex.join(command)} & " for command in commands.values()) + "wait"


def floor_rate(rounds: int, size: int) -> float:
    seconds = run(*floor_command(rounds, size), timeout=600, check=True).stdout.split()
    return rounds / statistics.median(map(float, seconds))


def section(effort: Effort) -> str:
    rounds, size = effort.choose(1200, 200), message_bytes()

    def with_checkpoints() -> float:
        with scratch() as processes:
            return rate(rounds, "--state-dir", processes.folder)

    rates = effort.side_by_side(
        {
            "floor": lambda: floor_rate(rounds, size),
            "plain": lambda: rate(rounds),
            "silent": lambda: rate(rounds, "--no-telemetry"),
            "watched": lambda: rate(
                rounds, "--dashboard", f"127.0.0.1:{free_port()}", "--trace", "/dev/null"
            ),
            "curve": lambda: rate(rounds, "--secure"),
            "checkpoints": with_checkpoints,
            "packed": lambda: rate(rounds * 20, "--processes", 2),
        },
        turns=5,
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
    ]
    return markdown_table(["run", "rounds/s", "ratio"], rows)
