"""A room may include its own headers, its links', and those that its links pass on as PUBLIC."""

from __future__ import annotations

import functools
import graphlib
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Room:
    folder: Path
    links: tuple[str, ...]
    public_links: tuple[str, ...]


def read_rooms(listing: Path) -> dict[str, Room]:
    """By target, from what CMake wrote. Only links to other rooms are kept."""
    lines = [line.split("|") for line in listing.read_text().splitlines()]
    targets = {target for _, target, _, _ in lines}

    def among_rooms(links: str) -> tuple[str, ...]:
        return tuple(link for link in links.split(";") if link in targets)

    return {
        target: Room(Path(folder), among_rooms(own), among_rooms(public))
        for folder, target, own, public in lines
    }


def reachable(starts: Iterable[T], successors: Callable[[T], Iterable[T]]) -> set[T]:
    found = set(starts)
    unvisited = list(found)
    while unvisited:
        fresh = set(successors(unvisited.pop())) - found
        found |= fresh
        unvisited += fresh
    return found


def faults(rooms: dict[str, Room], root: Path) -> list[str]:
    try:
        graphlib.TopologicalSorter({target: room.links for target, room in rooms.items()}).prepare()
    except graphlib.CycleError as error:
        return ["these rooms link in a cycle: " + ", ".join(error.args[1])]
    by_folder = {room.folder: target for target, room in rooms.items()}

    def room_of(file: Path) -> str | None:
        return next((by_folder[folder] for folder in file.parents if folder in by_folder), None)

    @functools.cache
    def includes(file: Path) -> list[Path]:
        text = (root / file).read_text() if (root / file).exists() else ""
        return [Path(name) for name in re.findall(r'^\s*#\s*include "(.+?)"', text, re.MULTILINE)]

    found = []
    for target, room in rooms.items():
        allowed = {None, target} | reachable(room.links, lambda link: rooms[link].public_links)
        if room.folder.parts[0] == "tests":
            allowed |= {other for other in rooms if rooms[other].folder.parts[0] == "tests"}
        files = (file.relative_to(root) for file in (root / room.folder).rglob("*.[ch]pp"))
        for file in reachable((file for file in files if room_of(file) == target), includes):
            found += [
                f"{file} includes {header}, but {room.folder} does not link {room_of(header)}"
                for header in includes(file)
                if room_of(file) in allowed and room_of(header) not in allowed
            ]
    return sorted(found)
