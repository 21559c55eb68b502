"""The check of includes, and the links that the programs must not have."""

import pytest

from layering.modules import faults, reachable, read_modules
from support.programs import BUILD, ROOT


def check(folder, listing, **files):
    (folder / "modules.txt").write_text(listing)
    for name, included in files.items():
        path = folder / name.replace("_", "/")
        path.parent.mkdir(exist_ok=True)
        path.with_suffix(".hpp").write_text(f'#include "{included}"\n')
    return faults(read_modules(folder / "modules.txt"), folder)


@pytest.mark.parametrize(("passed_on", "count"), [("a", 0), ("$<LINK_ONLY:a>", 1)])
def test_only_public_links_pass_their_headers_on(tmp_path, passed_on, count):
    listing = f"a|a||\nb|b|a|{passed_on}\nc|c|b|\n"
    found = check(tmp_path, listing, c_top="b/middle.hpp", b_middle="a/bottom.hpp")
    assert found == ["b/middle.hpp includes a/bottom.hpp, but c does not link a"] * count


def test_an_include_against_the_links_is_named(tmp_path):
    found = check(tmp_path, "a|a||\nb|b|a|a\n", a_low="b/high.hpp")
    assert found == ["a/low.hpp includes b/high.hpp, but a does not link b"]


def test_a_cycle_is_named(tmp_path):
    assert "cycle" in check(tmp_path, "a|a|b|\nb|b|a|\n")[0]


def test_the_coordinator_does_not_link_the_daemon():
    modules = read_modules(BUILD / "modules.txt")
    linked = reachable(["saddlenet"], lambda target: modules[target].links)
    assert "saddlenet_io" in linked and "saddlenet_daemon" not in linked


def test_every_folder_has_its_sentence():
    described = (ROOT / "docs" / "architecture.md").read_text()
    folders = [
        module.folder
        for module in read_modules(BUILD / "modules.txt").values()
        if module.folder.parts[0] != "tests"
    ]
    methods = ROOT / "agent" / "method"
    assert [
        folder
        for folder in folders
        if f"| `{folder}/` |" not in described and (ROOT / folder).parent != methods
    ] == []
