"""The benchmark command still runs. Speed itself is never tested."""

import sys

import pytest

from support.programs import ROOT, run
from support.tables import place


def test_a_section_runs_alone():
    table = run(sys.executable, "-m", "bench", "--quick", "scale", cwd=ROOT / "tests", check=True).stdout
    row = next(
        line.strip("| ").split(" | ") for line in table.splitlines() if line.startswith("| 500 vehicles")
    )
    assert all(float(cell.replace(",", "")) > 0 for cell in row[1:5])


def test_a_table_replaces_only_its_own_part_of_the_page(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("before\n<!-- a -->\nold\n<!-- /a -->\nafter\n")
    place(page, "a", "new")
    with pytest.raises(ValueError, match="no markers for b"):
        place(page, "b", "lost")
    assert page.read_text() == "before\n<!-- a -->\n\nnew\n\n<!-- /a -->\nafter\n"
