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
