"""The released programs, built from this repository's history."""

from __future__ import annotations

import os
import shutil
from pathlib import Path

from support.programs import ROOT, run

FIRST_RELEASE = "9c845e1"
LATEST_RELEASE = "4f1b012"


def installed_release(folder: Path, commit: str = FIRST_RELEASE) -> Path:
    """Its prefix, made within `folder` unless it is there. SADDLENET_TEST_RELEASE may name one instead."""
    if given := os.environ.get("SADDLENET_TEST_RELEASE"):
        return Path(given)
    source, prefix = folder / "source", folder / "prefix"
    if not (prefix / "bin" / "saddlenet").exists():
        shutil.rmtree(source, ignore_errors=True)
        run("git", "clone", ROOT.as_uri(), source, check=True)
        run("git", "checkout", commit, cwd=source, check=True)
        for step in (
            ("--preset", "default", "-DSADDLENET_TESTS=OFF"),
            ("--build", "build"),
            ("--install", "build", "--prefix", prefix),
        ):
            run("cmake", *step, cwd=source, timeout=3600, check=True)
    return prefix
