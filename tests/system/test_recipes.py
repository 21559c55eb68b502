"""The two recipes of docs/development.md, followed to the letter in a copy of the sources."""

import json
import re
import shutil
import textwrap

import pytest

from support.programs import ROOT, run, write_json
from support.small_problems import links


@pytest.mark.soak
def test_one_file_and_one_line_add_an_atom_or_a_method(tmp_path):
    clone = tmp_path / "clone"
    shutil.copytree(ROOT, clone, ignore=shutil.ignore_patterns("build", ".*"))
    page = (ROOT / "docs" / "development.md").read_text()
    sources = re.findall(r"1\. Write `(.+?)`.*?```cpp\n(.*?) *```", page, re.DOTALL)
    rows = re.findall(r"2\. Add `(.+?)`.*?`(.+?)`", page, re.DOTALL)
    assert len(sources) == len(rows) == 2
    for (path, code), (row, table) in zip(sources, rows, strict=True):
        (clone / path).parent.mkdir(exist_ok=True)
        (clone / path).write_text(textwrap.dedent(code))
        (clone / table).write_text((clone / table).read_text() + row + "\n")
    run(
        "cmake",
        "--preset",
        "default",
        "-DSADDLENET_TESTS=OFF",
        "-DSADDLENET_WERROR=ON",
        cwd=clone,
        check=True,
    )
    run("cmake", "--build", "build", cwd=clone, timeout=3600, check=True)

    problem = links(4)
    problem["models"]["link"]["objective"] = "cosh(w + c)"
    command = (
        clone / "build" / "bin" / "saddlenet",
        "run",
        write_json(tmp_path / "problem.json", problem),
        "-o",
        "-",
    )
    results = [
        json.loads(run(*command, "--method", name, check=True).stdout) for name in ("splitting", "mix_first")
    ]
    problem["models"]["link"]["objective"] = "(exp(w + c) + exp(-w - c)) / 2"
    write_json(tmp_path / "problem.json", problem)
    spelled_out = json.loads(run(*command, check=True).stdout)["objective"]
    assert results[0]["objective"] == pytest.approx(spelled_out, rel=1e-5)
    assert results[1]["objective"] == pytest.approx(spelled_out, rel=0.02)
    assert results[1]["method"] == "mix_first"
