"""The .deb, the image and both kinds of Compose file, on the real engine."""

import json
import re
import shutil
import sys
import urllib.request
import zipfile

import pytest

from bench import workloads
from faulty_links import CASE, break_links, check_undisturbed, wait_for_the_pause
from support.cluster import numbers
from support.containers import (
    LEFT_OVERS,
    Project,
    docker,
    fresh_name,
    image_of_this_build,
    make_base_image,
    solve_with_a_worker_recreated,
    why_no_containers,
)
from support.examples import readme_program, script_for_installed_package
from support.hosts import why_no_namespaces
from support.processes import free_port, wait_until
from support.programs import ROOT, read_json, run, saddlenet, solve, write_json
from support.standing import central, depot, vehicle

TOWNS = ROOT / "docker" / "towns.json"


@pytest.fixture(scope="module")
def base_image():
    if reason := why_no_containers():
        pytest.skip(reason)
    return make_base_image()


@pytest.fixture(scope="module")
def image(base_image):
    with image_of_this_build(base_image) as name:
        yield name


def test_the_wheel_installs_and_solves_where_there_is_only_python(base_image, tmp_path):
    run(ROOT / "dev", "wheel", tmp_path, timeout=900, check=True)
    (wheel,) = tmp_path.glob("saddlenet-*-py3-none-manylinux*.whl")
    held = zipfile.ZipFile(wheel).namelist()
    assert "saddlenet/py.typed" in held and any("licenses/bundled/libzmq5" in name for name in held)
    assert any(name.endswith("licenses/bundled/highs.txt") for name in held)
    run(sys.executable, "-m", "pip", "download", "--dest", tmp_path, wheel, timeout=900, check=True)
    name = fresh_name()
    recipe = (
        f"FROM {base_image}\nRUN apt-get update && apt-get install -y --no-install-recommends python3-venv\n"
    )
    (tmp_path / "context").mkdir()
    (tmp_path / "context" / "Dockerfile").write_text(recipe)
    docker("build", "--force-rm", "-t", name, tmp_path / "context", timeout=900)
    script = "python3 -m venv /env && /env/bin/pip install -q --no-compile --no-index -f /wheels saddlenet"
    try:
        options = (
            "--rm",
            "--network=none",
            "--tmpfs=/env:exec",
            f"--volume={tmp_path}:/wheels:ro",
            "--env",
            f"PROGRAM={readme_program()}",
        )
        printed = docker(
            "run", *options, name, "sh", "-ec", script + script_for_installed_package("/env"), timeout=600
        )
    finally:
        run("docker", "rmi", name)
    assert "optimal 2.45" in printed and "saddlenet-agent 0.1.0" in printed and '"optimal"' in printed


@pytest.fixture(params=["docker compose", "docker-compose"])
def project(request, base_image, tmp_path):
    tool = request.param.split()
    if not shutil.which(tool[0]) or run(*tool, "version").returncode != 0:
        pytest.skip(f"`{request.param}` is not installed")
    project = Project(tool, tmp_path / "docker")
    project.folder.mkdir()
    yield project
    print(project("logs", "--tail", 30, check=False))
    project("down", "--volumes", "--timeout", 2, check=False)


def status_at(page):
    with urllib.request.urlopen(page.replace("/?", "/api/status?"), timeout=30) as reply:
        return json.load(reply)


def solve_an_example_in(image):
    script = (
        "id -u && saddlenet --version && saddlenet example fleet -o f && saddlenet run f/fleet.json -q -o -"
    )
    user, version, result = docker("run", "--rm", "--network", "none", image, "sh", "-c", script).split(
        "\n", 2
    )
    assert user != "0" and re.search(r"\d+\.\d+\.\d+", version)
    assert json.loads(result)["status"] == "optimal"


def test_the_package_solves_an_example_in_a_clean_container(image):
    solve_an_example_in(image)
    unit = docker(
        "run", "--rm", "--network", "none", image, "cat", "/usr/lib/systemd/system/saddlenet-agent@.service"
    )
    assert "ExecStart=/usr/bin/saddlenet-agent\n" in unit


def bring_up_the_example(project, image, timeout=300):
    port = free_port()
    project.environment |= {"SADDLENET_IMAGE": image, "DASHBOARD_PORT": str(port)}
    project("up", "--detach", timeout=timeout)
    result = project.folder / "result" / "result.json"
    wait_until(result.exists, "the result")
    assert read_json(result)["objective"] == solve(TOWNS)["objective"]
    token = re.search(r"token=([\w.~-]+)", project("logs", "coordinator"))[1]
    wait_until(
        lambda: status_at(f"http://127.0.0.1:{port}/?token={token}")["status"] == "optimal", "the dashboard"
    )
    for service in ("coordinator", "north"):
        wait_until(
            lambda s=service: project.inspect(s)["State"]["Health"]["Status"] == "healthy",
            f"{service}'s health",
        )


def test_the_example_comes_up_and_solves(image, project):
    shutil.copytree(ROOT / "docker", project.folder, ignore=LEFT_OVERS, dirs_exist_ok=True)
    bring_up_the_example(project, image)


@pytest.mark.soak
def test_the_example_builds_its_own_image(base_image, project, tmp_path):
    shutil.copytree(ROOT, tmp_path, ignore=LEFT_OVERS, dirs_exist_ok=True)
    project.environment["BASE_IMAGE"] = base_image
    name = fresh_name()
    try:
        bring_up_the_example(project, name, timeout=3600)
        solve_an_example_in(name)
    finally:
        run("docker", "rmi", "--force", name)


@pytest.mark.soak
def test_the_demo_on_a_fresh_debian(base_image, tmp_path):
    run("git", "clone", ROOT, tmp_path / "source", check=True)
    script = """
        apt-get update -qq && apt-get install -y -qq sudo >/dev/null && rm -r /var/lib/apt/lists
        useradd --create-home guest && echo 'guest ALL=(ALL) NOPASSWD: ALL' >/etc/sudoers.d/guest
        su guest -c 'cp -r /source ~/checkout && ~/checkout/dev demo 2>&1'
    """
    source = f"{tmp_path}/source:/source:ro"
    output = docker("run", "--rm", "-v", source, base_image, "sh", "-ec", script, timeout=3600)
    print(output)
    assert "Installing with sudo" in output and "Optimal after" in output


def test_odd_names_a_private_agent_and_a_second_run(image, project, tmp_path):
    names = ["Zoë's $HOME: #1", "van 1", "Van_1"]
    towns = read_json(TOWNS)
    model = towns["models"]["town"]
    (tmp_path / "towns.csv").write_text(
        "id,capacity,fuel\n" + "".join(f"{name},80,{20 + i}\n" for i, name in enumerate(names))
    )
    towns["data"] = {"demand": [20, 35, 50, 30], "ramp": 25, "wear": 0.1}
    towns["agents_from"] = {"table": "towns.csv", "model": "town", "name": "id"}
    secret = {**model, "data": {"capacity": 10, "fuel": 5}}
    whole = solve(
        write_json(tmp_path / "whole.json", {**towns, "agents": {"coordinator": secret}}),
        "--method",
        "splitting",
    )
    problem = write_json(tmp_path / "problem.json", {**towns, "agents": {"coordinator": {"private": True}}})
    saddlenet("compose", problem, "-o", project.folder, "--image", image, "--no-dashboard", check=True)
    home = project.folder / "agents" / "agent-coordinator"
    write_json(home / "model.json", {"version": 1, **secret})

    project("up", "--exit-code-from", "coordinator")
    result = read_json(project.folder / "results" / "result.json")
    assert all(result["agents"][name]["variables"] == whole["agents"][name]["variables"] for name in names)
    assert not result["agents"]["coordinator"].get("variables")
    own = read_json(home / "results" / "result.json")
    assert own["agents"]["coordinator"]["variables"] == whole["agents"]["coordinator"]["variables"]

    # The state volumes still hold the first run, which must not colour a second with other data.
    towns["data"]["demand"] = [500, 35, 50, 30]
    write_json(problem, {**towns, "agents": {"coordinator": {"private": True}}})
    saddlenet("compose", problem, "-o", project.folder, "--image", image, "--no-dashboard", check=True)
    project("up", "--exit-code-from", "coordinator", check=False)
    assert project.inspect("coordinator")["State"]["ExitCode"] == 3
    assert read_json(project.folder / "results" / "result.json")["status"] == "infeasible"


def test_loss_a_partition_and_a_container_killed_and_recreated(shared, image, project):
    if reason := why_no_namespaces():
        pytest.skip(reason)
    flags = ("-o", project.folder, "--image", image, "--dashboard-port", free_port())
    page = re.search(
        r"http://\S+", saddlenet("compose", shared / "cases" / f"{CASE}.json", *flags, check=True).stderr
    )[0]
    services = sorted(path.name for path in (project.folder / "agents").iterdir())
    project("up", "--detach", *services)
    hosts = [project.host(service) for service in services]
    break_links(hosts)
    project("up", "--detach", "coordinator")
    wait_for_the_pause(hosts, lambda: status_at(page))

    # The partition holds the run still, so the kill falls in its middle however fast the machine is.
    victim = project.inspect(services[1])["Id"]
    docker("rm", "--force", victim)
    project("up", "--detach", services[1])
    assert project.inspect(services[1])["Id"] != victim
    project.host(services[1]).lose(one_in=10)
    for host in (hosts[0], *hosts[2:]):
        host.heal()
    result = project.folder / "results" / "result.json"
    wait_until(result.exists, "the result", timeout=600)
    check_undisturbed(shared, read_json(result))


def test_in_a_standing_deployment_one_member_leaves_and_another_joins(image, project, tmp_path):
    port = free_port()

    def deploy(*numbers):
        agents = {f"van{k}": vehicle(k) | {"absent": "last"} for k in numbers}
        path = write_json(tmp_path / "depot.json", depot(agents, 5))
        flags = ("--image", image, "--every", 1, "--dashboard-port", port)
        saddlenet("compose", path, "-o", project.folder, *flags, check=True)
        project("up", "--detach", "--remove-orphans")
        latest = project.folder / "results" / "result.json"

        def with_these_members():
            result = read_json(latest) if latest.exists() else {"agents": []}
            return list(result["agents"]) == list(agents) and result

        result = wait_until(with_these_members, f"a cycle of {list(agents)}")
        assert result["objective"] == pytest.approx(central(agents.values(), 5)[0], rel=1e-5)
        staying = [project.inspect(name) for name in ("coordinator", "agent-van0", "agent-van2")]
        return [(facts["Id"], facts["State"]["StartedAt"]) for facts in staying]

    assert deploy(0, 1, 2) == deploy(0, 2, 3)
    assert f"localhost:{port}/" in project("logs", "coordinator")


def test_a_worker_container_is_killed_and_recreated(image, project, tmp_path):
    problem = workloads.fleet(200, workloads.RANDOM) | {"solver": {"tolerance": 0, "max_rounds": 600}}
    path = write_json(tmp_path / "fleet.json", problem)
    result, _ = solve_with_a_worker_recreated(path, image, project, workers=2)
    assert numbers(result) == numbers(solve(path, "--processes", 1, command="run"))
