"""An image of this build, and Compose projects on the real engine."""

from __future__ import annotations

import contextlib
import json
import os
import re
import shutil
import tempfile
import urllib.request
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from support.hosts import Host
from support.processes import free_port, wait_until
from support.programs import BUILD, ROOT, Json, read_json, run, saddlenet

LEFT_OVERS = shutil.ignore_patterns(".git", "build", "result.json")


def docker(*arguments: object, **options: Any) -> str:
    return str(run("docker", *arguments, check=True, **options).stdout.strip())


def fresh_name() -> str:
    return f"saddlenet-test-{uuid.uuid4().hex[:8]}"


def why_no_containers() -> str | None:
    if not shutil.which("docker") or run("docker", "info").returncode != 0:
        return "there is no Docker engine"
    return None if shutil.which("mmdebstrap") else "mmdebstrap is not installed"


def make_base_image() -> str:
    """A bare Debian 12, made from its packages, so that no image registry is needed. It is kept."""
    name = "saddlenet-test-base"
    if run("docker", "image", "inspect", name).returncode != 0:
        run(ROOT / "docker" / "bootstrap-base", name, timeout=900, check=True)
    return name


@contextlib.contextmanager
def image_of_this_build(base: str) -> Iterator[str]:
    """The Dockerfile's runtime stage, fed with a package of this build in place of compiling again."""
    name = fresh_name()
    with tempfile.TemporaryDirectory() as folder:
        context = Path(folder)
        run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", context, check=True)
        shutil.copytree(ROOT / "docker", context / "docker", ignore=LEFT_OVERS)
        prebuilt = f"FROM scratch AS build\nLABEL {name}=stage\nCOPY *.deb /package/\n"
        recipe = (ROOT / "docker" / "Dockerfile").read_text()
        text, count = re.subn(r"FROM \S+ AS build\n.*?(?=^FROM)", prebuilt, recipe, flags=re.S | re.M)
        assert count == 1
        (context / "Dockerfile").write_text(text)
        docker("build", "--force-rm", "--build-arg", f"BASE_IMAGE={base}", "-t", name, context, timeout=900)
    try:
        yield name
    finally:
        run("docker", "rmi", name)
        run("docker", "image", "prune", "--force", "--filter", f"label={name}")


class Project:
    def __init__(self, tool: list[str], folder: Path) -> None:
        self.command = [*tool, "--project-name", fresh_name()]
        self.folder = folder
        self.environment = dict(os.environ)

    def __call__(self, *arguments: object, check: bool = True, timeout: float = 300) -> str:
        options: Json = {"cwd": self.folder, "env": self.environment, "check": check, "timeout": timeout}
        return str(run(*self.command, *arguments, **options).stdout)

    def inspect(self, service: str) -> Any:
        return json.loads(docker("inspect", self("ps", "--all", "-q", service).strip()))[0]

    def host(self, service: str) -> Host:
        facts = self.inspect(service)
        (network,) = facts["NetworkSettings"]["Networks"].values()
        return Host(network["IPAddress"], ["nsenter", f"--net=/proc/{facts['State']['Pid']}/ns/net"])


def solve_with_a_worker_recreated(
    problem: Path, image: str, project: Project, workers: int
) -> tuple[Json, int]:
    """The result, and the round in which the last worker's container was killed and removed."""
    flags = ("--workers", workers, "--image", image, "--dashboard-port", free_port())
    printed = saddlenet("compose", problem, "-o", project.folder, *flags, check=True).stderr
    (page,) = re.findall(r"http://\S+", printed)

    def round_now() -> int:
        with (
            contextlib.suppress(OSError),
            urllib.request.urlopen(page.replace("/?", "/api/status?brief&"), timeout=30) as reply,
        ):
            return int(json.load(reply)["round"])
        return 0

    services = [f"worker-{number}" for number in range(workers)]
    project("up", "--detach", *services)
    victim = project.inspect(services[-1])["Id"]
    project("up", "--detach", "coordinator")
    killed_in = wait_until(round_now, "the first rounds", timeout=300)
    docker("rm", "--force", victim)
    result = project.folder / "results" / "result.json"
    if result.exists():
        raise RuntimeError("the run had ended before the kill")
    project("up", "--detach", services[-1])
    wait_until(result.exists, "the result", timeout=600)
    if "resuming the run" not in project("logs", services[-1]):
        raise RuntimeError("the new container did not resume from the checkpoint")
    return read_json(result), killed_in
