"""The project's own examples, as a test reads them."""

from __future__ import annotations

import json
import re

from support.programs import ROOT, Json

EXAMPLES = ROOT / "examples"


def read_example(name: str) -> Json:
    """The problem in examples/NAME.json, whose comments Python's reader would refuse."""
    problem: Json = json.loads(re.sub(r"(?m)^\s*//.*$", "", (EXAMPLES / f"{name}.json").read_text()))
    return problem


def readme_program() -> str:
    return (ROOT / "README.md").read_text().partition("```python\n")[2].partition("```")[0]


def script_for_installed_package(environment: object) -> str:
    """For a shell: runs the Python program in $PROGRAM, and both commands, from that virtual environment."""
    return f"""
        cd {environment} && bin/python -c "$PROGRAM"
        bin/saddlenet-agent --version
        bin/saddlenet example fleet && bin/saddlenet run fleet.json -q -o - | grep status
    """
