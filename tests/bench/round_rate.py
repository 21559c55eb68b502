"""Rounds a second on qos-50, against bare ZeroMQ."""

from __future__ import annotations

import json
import statistics
import urllib.request

from bench.measuring import Effort, case_path, median_ratio, scratch, verdict
from support.processes import free_port, wait_until
from support.programs import BUILD, SADDLENET, for_rounds, read_json, solve
from support.tables import markdown_table

PROBLEM = case_path("qos-50")
# A given radius leaves no set-up rounds, so every timed exchange is a counted one.
RADIUS = ("--dual-radius", 4)


def rate(rounds: int, *flags: object) -> float:
    result = solve(
        PROBLEM, *for_rounds(rounds), *RADIUS, "--transport", "tcp", *flags, command="run", timeout=600
    )
    if result["rounds"] != rounds:
        raise RuntimeError(f"the run ended early: {result.get('message')}")
    return float(rounds / result["seconds"])


def message_bytes() -> int:
    """The mean size of the agents' messages, as they count it."""
    address = f"127.0.0.1:{free_port()}"
    with scratch() as processes:
        processes.start(SADDLENET, "run", PROBLEM, *for_rounds(10**9), *RADIUS, "--dashboard", address)

        def counted() -> int | None:
            try:
                with urllib.request.urlopen(f"http://{address}/api/status", timeout=10) as reply:
                    status = json.load(reply)
            except OSError:
                return None
            sent, messages = (sum(agent[key] for agent in status["agents"]) for key in ("bytes", "messages"))
            return round(sent / messages) if status["round"] > 300 else None

        return wait_until(counted, "300 rounds")


def floor_rate(rounds: int, size: int) -> float:
    problem = read_json(PROBLEM)
    addresses = {name: f"tcp://127.0.0.1:{free_port()}" for name in problem["agents"]}
    neighbours: dict[str, list[str]] = {name: [] for name in addresses}
    for first, second in problem["network"]["edges"]:
        neighbours[first].append(addresses[second])
        neighbours[second].append(addresses[first])
    with scratch() as processes:
        for name, address in addresses.items():
            processes.start(
                BUILD / "tests" / "bin" / "zeromq_floor", rounds, size, address, *neighbours[name]
            )
        for process in processes.started:
            process.wait(600)
        return rounds / statistics.median(float(process.log) for process in processes.started)


def section(effort: Effort) -> str:
    rounds, size = effort.choose(1500, 200), message_bytes()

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

    def row(name: str, text: str, base: str, base_text: str, least: float | None = None) -> list[str]:
        ratio = median_ratio(rates[name], rates[base])
        target = verdict(f"at least {least}", ratio >= least) if least else ""
        return [text, f"{statistics.median(rates[name]):,.0f}", f"{ratio:.2f} of {base_text}", target]

    rows = [
        [
            f"The floor: bare ZeroMQ, {size}-byte messages",
            f"{statistics.median(rates['floor']):,.0f}",
            "",
            "",
        ],
        row("plain", "50 processes", "floor", "the floor", 0.8),
        row("curve", "with CURVE", "floor", "the floor"),
        row("checkpoints", "with checkpoints", "floor", "the floor"),
        row("silent", "with no telemetry", "floor", "the floor"),
        row("watched", "with the dashboard and a trace", "silent", "no telemetry", 0.95),
        row("packed", "`--processes 2`", "plain", "50 processes", 20),
    ]
    return markdown_table(["run", "rounds/s", "ratio", "target"], rows)
