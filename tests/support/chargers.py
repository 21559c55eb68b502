"""Chargers that follow what their `--on-result` command is given, and a record of what they may draw."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from support.processes import Process
from support.programs import Json
from support.standing import SLOTS, Standing

# Each line is one write, so that the members' lines do not mix.
SCRIPT = """#!/bin/sh
result=$(tr -d '\\n' <"$3")
note() {
  printf '%s\\n' "$2 $1 $result" |
    dd of="$3/chargers.log" bs=1M iflag=fullblock oflag=append conv=notrunc status=none
}
note "$2" given "$1"
while [ -e "$1/$2.hangs" ]; do sleep 0.05; done
[ ! -e "$1/$2.fails" ] && note "$2" followed "$1"
"""


@dataclass
class Step:
    """One line of the record, and every member's state after it."""

    result: Json
    may_follow: dict[str, list[Json]]
    """The last that it followed, and all that it was given since."""
    settled: set[str]


def power(result: Json, cycle: int = 0, shift: int = 0) -> np.ndarray:
    """Of a member's own result, on the horizon of that cycle."""
    (own,) = result["agents"].values()
    return np.append(own["variables"]["kw"][max(cycle - result["cycle"], 0) * shift :], np.zeros(SLOTS))[
        :SLOTS
    ]


class Chargers:
    def __init__(self, net: Standing) -> None:
        self.net, self.script = net, net.folder / "charger.sh"
        self.script.write_text(SCRIPT)
        self.script.chmod(0o755)

    def start(self, name: str, *flags: object) -> Process:
        return self.net.start_agent(name, "--on-result", f"{self.script} {self.net.folder} {name}", *flags)

    def spoil(self, name: str, how: str) -> None:
        (self.net.folder / f"{name}.{how}").touch()

    def mend(self, name: str) -> None:
        for how in ("fails", "hangs"):
            (self.net.folder / f"{name}.{how}").unlink(missing_ok=True)

    def steps(self) -> Iterator[Step]:
        log = self.net.folder / "chargers.log"
        may_follow: dict[str, list[Json]] = {name: [] for name in self.net.names}
        settled = set(self.net.names)
        for line in log.read_text().split("\n")[:-1] if log.exists() else []:
            what, name, text = line.split(" ", 2)
            result, own = json.loads(text), may_follow[name]
            if what == "given":
                own += [result] * (result not in own)
                settled.discard(name)
            elif result in own:
                del own[: own.index(result)]
                settled |= {name} if len(own) == 1 else set()
            yield Step(result, may_follow, settled)

    def following(self, name: str) -> list[Json]:
        return [[], *(step.may_follow[name] for step in self.steps())][-1]

    def worst_total(self, cycle: int = 0, shift: int = 0) -> float:
        own = [[power(result, cycle, shift) for result in self.following(name)] for name in self.net.names]
        return float(np.max(sum(np.max(rows or [np.zeros(SLOTS)], axis=0) for rows in own)))
