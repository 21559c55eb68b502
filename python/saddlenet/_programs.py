"""Finding and starting the two programs."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path


def find(name: str) -> Path:
    """Among those of the wheel; in a checkout, among those that `./dev build` made."""
    package = Path(__file__).resolve().parent
    chosen = os.environ.get("SADDLENET_PROGRAMS")
    folders = [chosen] if chosen else [str(package / "bin"), str(package.parents[1] / "build" / "bin")]
    found = shutil.which(name, path=os.pathsep.join(folders))
    if found is None:
        raise FileNotFoundError(f"the program {name} is not in {' or '.join(folders)}")
    return Path(found).resolve()


def flags(options: Mapping[str, object]) -> list[str]:
    """True stands for a switch, and None or False for no flag."""
    return [
        f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}")
        for name, value in options.items()
        if value is not None and value is not False
    ]


def start(
    name: str, arguments: Sequence[str], folder: Path | None = None, sockets: Sequence[int] = ()
) -> subprocess.Popen[str]:
    """Its log is piped. Ctrl-C reaches only the caller, and it ends if the calling thread does."""
    return subprocess.Popen(
        [find(name), *arguments],
        cwd=folder,
        env={**os.environ, "SADDLENET_PARENT": str(os.getpid())},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
        pass_fds=sockets,
        start_new_session=True,
    )


def is_watched() -> bool:
    """Whether this is a terminal or a notebook."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def show(line: str) -> None:
    # A notebook paints the error stream red.
    print(line, end="", file=sys.stdout if "ipykernel" in sys.modules else sys.stderr, flush=True)


def coordinator_command() -> None:
    os.execv(find("saddlenet"), sys.argv)


def agent_command() -> None:
    os.execv(find("saddlenet-agent"), sys.argv)
