import os
import signal
from pathlib import Path

import pytest

from support.processes import Processes
from support.programs import BUILD, SHARED

# A script's background job starts with SIGINT ignored, which every program that a test starts would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)
os.environ["SADDLENET_PROGRAMS"] = str(BUILD / "bin")


@pytest.fixture(scope="session")
def shared():
    """The folder of reference cases and grids beside the checkout."""
    if not (SHARED / "check.py").exists():
        pytest.skip("the reference cases (../shared) are absent")
    return SHARED


@pytest.fixture
def processes(tmp_path):
    """Starts background programs. They end with the test, and a failure shows the ends of their logs."""
    with Processes(tmp_path) as group:
        yield group
    for process in group.started[-12:]:
        print(f"--- {' '.join(process.args)} (exit {process.returncode})\n{process.log[-1500:]}")


@pytest.fixture
def fake_clocks(processes):
    """Gives libfaketime, with these variables, to the background programs that are started from then on.

    With FAKETIME="+0 x10" their clocks and timers run ten times as fast. It cannot hasten a condition
    variable, so an agent's loop keeper then oversleeps.
    """

    def fake(**variables):
        libraries = list(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"))
        if not libraries:
            pytest.skip("libfaketime is not installed")
        processes.environment = {"LD_PRELOAD": libraries[0], **variables}

    return fake
