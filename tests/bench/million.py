"""An estimate for a million vehicles, from two smaller fleets."""

from __future__ import annotations

import math
from pathlib import Path

from bench.measuring import require_optimal
from support.programs import solve
from support.tables import markdown_table

AGENTS = 10**6
MEASURED_CORES = 2
CORES_EACH = 8
LATENCY_MS = 1
UPLINK_BYTES_A_SECOND = 1e10 / 8


def estimate(fleets: dict[int, Path], seconds: float, round_ms: float, megabytes: float) -> str:
    """The three figures are of `run` on the larger fleet."""
    (few, small), (many, large) = (
        (count, require_optimal(solve(path, "--latency", LATENCY_MS, timeout=1800)))
        for count, path in fleets.items()
    )
    # The tree's height, and with it the rounds, grows with the logarithm of the size.
    rounds = large["rounds"] + (large["rounds"] - small["rounds"]) * math.log(AGENTS / many, many / few)
    bytes_a_round = large["simulation"]["bytes_per_agent"] / large["rounds"]
    core_seconds_a_round = round_ms / 1000 * MEASURED_CORES * AGENTS / many
    outside_rounds = (seconds - large["rounds"] * round_ms / 1000) * AGENTS / many

    def row(machines: int) -> list[str]:
        # As if placement kept no more neighbours together than chance does.
        sent = bytes_a_round * AGENTS / machines * (1 - 1 / machines)
        each_round = (
            core_seconds_a_round / (machines * CORES_EACH) + sent / UPLINK_BYTES_A_SECOND + LATENCY_MS / 1000
        )
        return [
            f"{machines}",
            f"{megabytes / 1000 * AGENTS / many / machines:.1f}",
            f"{sent * rounds / 1e9:.1f}",
            f"{rounds * each_round:.0f}",
        ]

    table = markdown_table(
        ["workers", "GB of memory each", "GB sent by each", "seconds in rounds"],
        [row(count) for count in (10, 25, 50)],
    )
    return (
        f"**An estimate for a million.** The simulator gives {small['rounds']} and {large['rounds']} rounds "
        f"for the two fleets, so about {rounds:.0f}, "
        f"with {bytes_a_round:,.0f} bytes from each vehicle in each. "
        f"On workers of {CORES_EACH} such cores, {LATENCY_MS} ms apart at 10 Gbit/s:\n\n{table}\n\n"
        f"Reading, compiling and writing add {outside_rounds:.0f} s on {MEASURED_CORES} cores. "
        "The coordinator's part of that does not shrink with more workers."
    )
