"""Runs with a dashboard, and ways to look at them."""

from __future__ import annotations

import contextlib
import http.client
import json
import os
import re
import select
import shutil
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from support.processes import Processes, free_port, wait_until
from support.programs import AGENT, SADDLENET, Json


class Dashboard:
    """A solve in the background, with its dashboard on a port of the system's choosing."""

    def __init__(
        self, processes: Processes, *arguments: object, host: str = "127.0.0.1", **options: Any
    ) -> None:
        self.process = processes.start(SADDLENET, *arguments, "--dashboard", f"{host}:0", **options)
        found = wait_until(
            lambda: re.search(r"Dashboard: (\S+:(\d+)/\S*)\n", self.process.log), "the dashboard"
        )
        self.printed_url, self.port = found[1], int(found[2])
        self.address = f"127.0.0.1:{self.port}"
        self.url = f"http://{self.address}/"

    def request(self, path: str, method: str = "GET", **headers: str) -> tuple[int, str]:
        with contextlib.closing(http.client.HTTPConnection(self.address, timeout=60)) as connection:
            connection.request(method, path, headers=headers)
            response = connection.getresponse()
            return response.status, response.read().decode()

    def get(self, path: str = "/api/status") -> Json:
        code, body = self.request(path)
        assert code == 200, body
        record: Json = json.loads(body)
        return record

    def wait_for_status(self, status: str) -> Json:
        wait_until(lambda: self.get()["status"] == status, f"the status {status}")
        return self.get()

    def wait_for_round(self, beyond: int) -> None:
        wait_until(lambda: (self.get()["measured_round"] or 0) > beyond, f"a measured round after {beyond}")


class Deployment(Dashboard):
    """A coordinator with a dashboard, whose agents the test starts and signals by name."""

    def __init__(self, processes: Processes, problem: Path, *flags: object) -> None:
        self.processes = processes
        self.listen = f"tcp://127.0.0.1:{free_port()}"
        self.agents: dict[str, subprocess.Popen[bytes]] = {}
        super().__init__(processes, "coordinate", problem, "--listen", self.listen, *flags)

    def start_agents(self, *names: str) -> None:
        for name in names:
            self.agents[name] = self.processes.start(
                AGENT, "--id", name, "--coordinator", self.listen, "--once"
            )


@contextlib.contextmanager
def chromium() -> Iterator[Any]:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium") or "chromium")
        yield browser
        browser.close()


def read_terminal(descriptor: int, until: str | None = None, timeout: float = 60) -> str:
    """What a program wrote to a pseudo-terminal, up to some text or else to its end."""
    seen = b""
    deadline = time.monotonic() + timeout
    while until is None or until.encode() not in seen:
        if not select.select([descriptor], [], [], max(0, deadline - time.monotonic()))[0]:
            raise TimeoutError(f"waited for {until!r}, and saw {seen[-2000:]!r}")
        try:
            seen += os.read(descriptor, 1 << 16)
        except OSError:
            break
    return seen.decode(errors="replace")
