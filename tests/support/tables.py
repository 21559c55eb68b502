"""Figures as they stand in the docs."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def place(page: Path, name: str, text: str) -> None:
    """Replaces what stands between the page's two markers of that name."""
    opening, closing = f"<!-- {name} -->\n", f"<!-- /{name} -->"
    before, found, rest = page.read_text().partition(opening)
    if not found or closing not in rest:
        raise ValueError(f"{page} has no markers for {name}")
    page.write_text(f"{before}{opening}\n{text}\n\n{rest[rest.index(closing) :]}")
