"""Names for problem files."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection

import cvxpy as cp

_LONGEST = 40


def composed(name: object) -> str:
    """As the programs keep every name: a letter and its combining accent are one character."""
    return unicodedata.normalize("NFC", str(name))


class Names:
    """Hands out names that differ from each other and from the reserved ones."""

    def __init__(self, reserved: Collection[str] = ()) -> None:
        self._reserved = reserved
        self._given: set[str] = set()
        self._counts: dict[str, int] = {}

    def like(self, wish: str) -> str:
        name = wish
        while name in self._given or name in self._reserved:
            self._counts[wish] = self._counts.get(wish, 1) + 1
            name = f"{wish}_{self._counts[wish]}"
        self._given.add(name)
        return name

    def for_variable(self, variable: cp.Variable | None, unnamed: str = "x") -> str:
        """CVXPY's own names for unnamed variables change from run to run, so they are not used."""
        if variable is None:
            return self.like("aux")
        wish = unnamed if variable.name() == f"var{variable.id}" else variable.name()
        return self.like(re.sub(r"^(?=[0-9]|$)|[^\w]", "_", composed(wish)[:_LONGEST]))

    def for_agent(self, key: object) -> str:
        return self.like(re.sub(r"^\.*$|[^\w.-]", "_", composed(key)[:_LONGEST]))
