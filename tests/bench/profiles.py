"""Where the processor time goes, sampled by perf over every process of a run."""

from __future__ import annotations

import re
import shutil
from collections import Counter
from pathlib import Path

from bench import round_rate, workloads
from bench.measuring import Effort, case_path, scratch
from support.programs import SADDLENET, read_json, run, write_json
from support.tables import markdown_table

SAMPLES_A_SECOND = 997
# By the start of a binary's file name. Whatever is left is the C and C++ libraries.
OWNERS = {
    "kernel": ("[kernel",),
    "ZeroMQ": ("libzmq",),
    "protobuf": ("libprotobuf",),
    "loader": ("ld-linux",),
    "own code": ("saddlenet", "zeromq_floor"),
}
REST = "libc and others"


def bare_name(symbol: str) -> str:
    """A function's name without its namespace, template arguments or parameters."""
    name, count = re.sub(r"saddlenet::|\(anonymous namespace\)::", "", symbol), 1
    while count:
        name, count = re.subn(r"<[^<>]*>", "", name)
    return name.partition("(")[0].strip()


def profile(folder: Path, *command: object) -> list[str]:
    data = folder / "perf.data"
    sampling = ("--quiet", "--event", "cpu-clock", "--freq", SAMPLES_A_SECOND, "--no-buildid-cache")
    run("perf", "record", *sampling, "--output", data, "--", *command, timeout=600, check=True)
    listing = run("perf", "script", "--input", data, "--fields", "ip,sym,dso", check=True).stdout
    shares: Counter[str] = Counter()
    functions: Counter[str] = Counter()
    for symbol, path in re.findall(r"(?m)^\s*\w+ (.*) \((\S+)\)$", listing):
        owner = next((name for name, starts in OWNERS.items() if Path(path).name.startswith(starts)), REST)
        shares[owner] += 1
        if owner == "own code":
            functions[symbol] += 1
    total = shares.total()
    busiest = [f"`{bare_name(name)}` {count / total:.0%}" for name, count in functions.most_common(1)]
    percentages = [f"{shares[owner] / total:.0%}" for owner in (*OWNERS, REST)]
    return [f"{total / SAMPLES_A_SECOND:.1f}", *percentages, "".join(busiest)]


def section(effort: Effort) -> str:
    if not shutil.which("perf") or run("perf", "stat", "--event", "cpu-clock", "true").returncode != 0:
        return "Not profiled: `perf` is missing, or this user may not run it."
    rounds, vehicles = effort.choose((2000, 10_000), (200, 200))
    floor = round_rate.floor_command(read_json(round_rate.PROBLEM), rounds, round_rate.message_bytes())
    solver = (SADDLENET, "run", "--quiet")
    qos = (*solver, round_rate.PROBLEM)
    with scratch() as processes:
        fleet = write_json(processes.folder / "fleet.json", workloads.fleet(vehicles, workloads.RANDOM))
        commands = {
            f"The floor, {rounds:,} rounds": floor,
            f"qos-50, {rounds:,} rounds": (*qos, *round_rate.flags_for(rounds)),
            f"qos-50 packed, {20 * rounds:,} rounds": (
                *qos,
                *round_rate.flags_for(20 * rounds),
                "--processes",
                2,
            ),
            "fleet-50": (*solver, case_path("fleet-50")),
            f"{vehicles:,} vehicles": (*solver, fleet, "--processes", 2),
        }
        rows = [[name, *profile(processes.folder, *command)] for name, command in commands.items()]
    return markdown_table(["run", "CPU s", *OWNERS, REST, "busiest own function"], rows)
