"""Finding the built programs, and running them to their end."""

from __future__ import annotations

import contextlib
import json
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

Json = dict[str, Any]

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
BUILD = Path(os.environ.get("SADDLENET_TEST_BUILD", ROOT / "build")).resolve()
SADDLENET = BUILD / "bin" / "saddlenet"
AGENT = BUILD / "bin" / "saddlenet-agent"


def python_environment(**more: object) -> dict[str, str]:
    """For an interpreter that is to import this checkout's package, with the programs under test."""
    chosen = {"PYTHONPATH": ROOT / "python", "SADDLENET_PROGRAMS": BUILD / "bin", **more}
    return {**os.environ, **{name: str(value) for name, value in chosen.items()}}


def kill_group(leader: int) -> None:
    with contextlib.suppress(ProcessLookupError):
        os.killpg(leader, signal.SIGKILL)


def run(*command: object, timeout: float = 120, check: bool = False, **options: Any) -> Any:
    """Runs a command and returns its CompletedProcess, with text output. `options` go to Popen.

    Past `timeout` seconds, the command and all that it started are killed and the caller fails.
    """
    words = [str(word) for word in command]
    pipe = subprocess.PIPE
    defaults: Json = {"stdin": subprocess.DEVNULL, "stdout": pipe, "stderr": pipe, "errors": "replace"}
    with subprocess.Popen(words, start_new_session=True, **{**defaults, **options}) as process:
        try:
            out, err = process.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            kill_group(process.pid)
            _, err = process.communicate()
            raise TimeoutError(f"{' '.join(words)} ran past {timeout} s:\n{(err or '')[-2000:]}") from None
        except BaseException:
            kill_group(process.pid)
            raise
    if check and process.returncode != 0:
        output = f"{(out or '')[-4000:]}{(err or '')[-4000:]}"
        raise RuntimeError(f"{' '.join(words)} exited with {process.returncode}:\n{output}")
    return subprocess.CompletedProcess(words, process.returncode, out, err)


def saddlenet(*arguments: object, **options: Any) -> Any:
    """`run` for the command-line program."""
    return run(SADDLENET, *arguments, **options)


def write_json(path: Path, value: object) -> Path:
    path.write_text(json.dumps(value))
    return path


def read_json(path: Path) -> Any:
    return json.loads(path.read_text())


def solve(problem: Json | Path, *flags: object, command: str = "simulate", timeout: float = 120) -> Json:
    """Solves a problem (a dict or a file) and returns the result, whatever its status."""
    with tempfile.TemporaryDirectory() as folder:
        path = problem if isinstance(problem, Path) else write_json(Path(folder, "problem.json"), problem)
        output = Path(folder, "result.json")
        done = saddlenet(command, path, "-o", output, *flags, timeout=timeout)
        if not output.exists():
            raise RuntimeError(f"{command} wrote no result (exit {done.returncode}):\n{done.stderr[-2000:]}")
        result: Json = read_json(output)
        return result


def for_rounds(count: int, method: str = "subgradient") -> tuple[object, ...]:
    """The flags that run exactly `count` iterations of an averaging method."""
    return "--method", method, "--tolerance", 0, "--max-rounds", count


def check_case(case: str, result: Json, collection: str = "cases", tolerance: float = 1e-5) -> None:
    """Fails unless the reference cases' own judge accepts `result` for the case of that name."""
    with tempfile.TemporaryDirectory() as folder:
        path = write_json(Path(folder, "result.json"), result)
        problem = SHARED / collection / f"{case}.json"
        run(sys.executable, SHARED / "check.py", problem, path, tolerance, check=True)
