"""docs/commands.md lists every command and flag that the programs have, and no other."""

import re

import pytest

from support.programs import AGENT, ROOT, run, saddlenet

SOLVE = "Flags of every solve"
REAL_AGENTS = "Flags of a solve with real agents"
COMMON_SECTIONS = {"run": [SOLVE, REAL_AGENTS], "coordinate": [SOLVE, REAL_AGENTS], "simulate": [SOLVE]}
FLAG = re.compile(r"(?<![\w-])--?[a-z][a-z-]*")


def documented_flags():
    """By heading, the flags in the first column of its tables."""
    sections = (ROOT / "docs" / "commands.md").read_text().split("\n## ")[1:]
    return {
        section.partition("\n")[0].strip("`"): set(
            FLAG.findall(" ".join(re.findall(r"^\| (`-[^|]*)", section, re.M)))
        )
        for section in sections
    }


def flags_in(help_text):
    return set(FLAG.findall(" ".join(re.findall(r"^  (-\S+)", help_text, re.M)))) - {
        "-h",
        "--help",
        "--version",
    }


DOCUMENTED = documented_flags()
COMMANDS = [heading for heading in DOCUMENTED if heading not in (SOLVE, REAL_AGENTS, AGENT.name)]


def test_every_command_is_listed():
    listing = saddlenet("--help", check=True).stdout
    assert re.findall(r"^  ([a-z]+) ", listing, re.M) == COMMANDS
    assert saddlenet().returncode == saddlenet("solve").returncode == 2
    assert saddlenet("--version", check=True).stdout.startswith("saddlenet ")


@pytest.mark.parametrize("command", COMMANDS)
def test_the_flags_of_a_command(command):
    expected = DOCUMENTED[command].union(*(DOCUMENTED[name] for name in COMMON_SECTIONS.get(command, [])))
    assert flags_in(saddlenet(command, "--help", check=True).stdout) == expected


def test_the_flags_of_the_daemon():
    assert flags_in(run(AGENT, "--help", check=True).stdout) == DOCUMENTED[AGENT.name]
