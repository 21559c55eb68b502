"""A module may include its own headers, its links', and those that its links pass on as PUBLIC."""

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
class Module:
    folder: Path
    links: tuple[str, ...]
    public_links: tuple[str, ...]


def read_modules(listing: Path) -> dict[str, Module]:
    """By target, from what CMake wrote. Only links to other modules are kept."""
    lines = [line.split("|") for line in listing.read_text().splitlines()]
    targets = {target for _, target, _, _ in lines}

    def among_modules(links: str) -> tuple[str, ...]:
        return tuple(link for link in links.split(";") if link in targets)

    return {
        target: Module(Path(folder), among_modules(own), among_modules(public))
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


def faults(modules: dict[str, Module], root: Path) -> list[str]:
    try:
        graphlib.TopologicalSorter({target: module.links for target, module in modules.items()}).prepare()
    except graphlib.CycleError as error:
        return ["these modules link in a cycle: " + ", ".join(error.args[1])]
    by_folder = {module.folder: target for target, module in modules.items()}

    def module_of(file: Path) -> str | None:
        return next((by_folder[folder] for folder in file.parents if folder in by_folder), None)

    @functools.cache
    def includes(file: Path) -> list[Path]:
        text = (root / file).read_text() if (root / file).exists() else ""
        return [Path(name) for name in re.findall(r'^\s*#\s*include "(.+?)"', text, re.MULTILINE)]

    found = []
    for target, module in modules.items():
        allowed = {None, target} | reachable(module.links, lambda link: modules[link].public_links)
        if module.folder.parts[0] == "tests":
            allowed |= {other for other in modules if modules[other].folder.parts[0] == "tests"}
        files = (file.relative_to(root) for file in (root / module.folder).rglob("*.[ch]pp"))
        for file in reachable((file for file in files if module_of(file) == target), includes):
            found += [
                f"{file} includes {header}, but {module.folder} does not link {module_of(header)}"
                for header in includes(file)
                if module_of(file) in allowed and module_of(header) not in allowed
            ]
    return sorted(found)
