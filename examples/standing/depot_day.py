"""Replays a day at a depot in a few seconds: python3 depot_day.py FOLDER [PORT]

Each cycle is an hour. A vehicle that arrives gets a key and a daemon, and one that leaves loses both.
It needs `saddlenet` and `saddlenet-agent` on the PATH.
"""

import json
import math
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

HORIZON = 12
FEEDER_KW = 25
CHARGER_KW = 11
# Arrival, departure, and the kWh that it needs.
VEHICLES = {"post": (0, 6, 40), "bakery": (0, 5, 30), "taxi": (3, 9, 35), "courier": (8, 16, 50),
            "plumber": (10, 18, 45), "bus": (13, 24, 90), "florist": (17, 23, 30)}  # fmt: skip


def write(path: Path, content: object) -> None:
    """At one stroke, so that no cycle reads half a file."""
    path.with_suffix(".draft").write_text(json.dumps(content))
    path.with_suffix(".draft").replace(path)


def read_when_there(path: Path, cycle: int) -> Any:
    for _ in range(6000):
        if path.exists() and (result := json.loads(path.read_text()))["cycle"] == cycle:
            return result
        time.sleep(0.01)
    raise TimeoutError(f"{path} has no result of cycle {cycle}")


def public_problem(hour: int) -> dict[str, Any]:
    prices = [0.2 - 0.1 * math.cos((hour + ahead - 3) * math.pi / 12) for ahead in range(HORIZON)]
    return {
        "version": 1,
        "data": {"price": prices},
        "coupling": {"feeder": {"size": HORIZON, "sense": "<=", "rhs": FEEDER_KW}},
        "members": {"open": True, "contributes": ["feeder"], "absent": "last"},
        "shift": 1,
    }


def private_model(hours_left: int, need: float) -> dict[str, Any]:
    most = [CHARGER_KW * (ahead < hours_left) for ahead in range(HORIZON)]
    return {
        "version": 1,
        "variables": {"kw": {"size": HORIZON, "lower": 0, "upper": most}},
        "objective": "price @ kw + 0.002 * sum_squares(kw)",
        "subject_to": [f"sum(kw) >= {need}"],
        "contributes": {"feeder": "kw"},
    }


def replay(folder: Path, address: str, daemons: dict[str, "subprocess.Popen[bytes]"]) -> None:
    (folder / "trust").mkdir(parents=True)
    subprocess.run(["saddlenet", "keygen", "--coordinator", *VEHICLES, "-o", "keys"], cwd=folder, check=True)
    needs: dict[str, float] = {name: need for name, (_, _, need) in VEHICLES.items()}
    for hour in range(24):
        write(folder / "depot.json", public_problem(hour))
        for name, (arrives, leaves, _) in VEHICLES.items():
            write(folder / f"{name}.json", private_model(leaves - hour, needs[name] - 0.001))
            if hour == arrives:
                shutil.copy(folder / "keys" / "agents" / f"{name}.pub", folder / "trust")
                agent = f"""saddlenet-agent --id {name} --coordinator {address} --model {name}.json --quiet
                    --key keys/agents/{name}.key --coordinator-key keys/coordinator.pub"""
                daemons[name] = subprocess.Popen(agent.split(), cwd=folder)
            elif hour == leaves:
                (folder / "trust" / f"{name}.pub").unlink()
                daemons[name].terminate()

        # A real depot starts this once, with --every 3600 in place of --cycles 1.
        coordinator = f"""saddlenet coordinate depot.json --listen {address} --cycles 1 --history history -q
            --key keys/coordinator.key --trust trust"""
        subprocess.run(coordinator.split(), cwd=folder, check=True)

        result = read_when_there(folder / "history" / f"{hour + 1}.json", hour + 1)
        drawn = {}
        for name in result["agents"]:
            own = read_when_there(folder / f"{name}.result.json", hour + 1)
            drawn[name] = max(own["agents"][name]["variables"]["kw"][0], 0)
            needs[name] -= drawn[name]
        charging = ", ".join(f"{name} {kw:.1f} kW" for name, kw in drawn.items())
        print(f"{hour:02}:00 {result['status']} after {result['rounds']} rounds: {charging}")
    if max(needs.values()) < 0.01:
        print("Every vehicle left with its energy.")


if __name__ == "__main__":
    started: dict[str, "subprocess.Popen[bytes]"] = {}
    try:
        replay(Path(sys.argv[1]), f"tcp://127.0.0.1:{sys.argv[2] if sys.argv[2:] else 7400}", started)
    finally:
        for daemon in started.values():
            daemon.terminate()
            daemon.wait()
