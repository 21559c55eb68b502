"""What `cmake --install` lays out: the programs, the systemd unit, and the C++ library with its examples."""

import os
import re
import shutil
import sys
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest

from support.examples import readme_program, script_for_installed_package
from support.processes import free_port
from support.programs import AGENT, BUILD, ROOT, read_json, run, saddlenet, solve

EXAMPLES = ROOT / "examples" / "library"
UNIT = "lib/systemd/system/saddlenet-agent@.service"


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prefix")
    run("cmake", "--install", BUILD, "--prefix", folder, check=True)
    return folder


@pytest.fixture(scope="module")
def custom_agents(prefix, tmp_path_factory):
    folder = tmp_path_factory.mktemp("custom")
    source = prefix / "share" / "doc" / "saddlenet" / "examples" / "library"
    flags = (f"-DCMAKE_PREFIX_PATH={prefix}", "-DCMAKE_CXX_FLAGS=-O1 -Wall -Wextra -Werror")
    run("cmake", "-S", source, "-B", folder, "-G", "Ninja", *flags, check=True)
    run("cmake", "--build", folder, timeout=600, check=True)
    return folder


def solve_an_example_with(prefix, folder):
    program = prefix / "bin" / "saddlenet"
    run(program, "example", "fleet", "-o", "fleet", cwd=folder, check=True)
    run(program, "run", "fleet/fleet.json", "-o", "result.json", cwd=folder, check=True)
    assert read_json(folder / "result.json")["status"] == "optimal"


def test_the_installed_programs_solve_an_example(prefix, tmp_path):
    solve_an_example_with(prefix, tmp_path)
    for program in ("saddlenet", "saddlenet-agent"):
        assert "Usage" in run(prefix / "bin" / program, "--help", check=True).stdout
        assert "0.1.0" in run(prefix / "bin" / program, "--version", check=True).stdout


def test_every_link_of_the_manual_works_in_the_checkout_and_installed(prefix):
    for top in (ROOT, prefix / "share" / "doc" / "saddlenet"):
        pages = [top / "README.md", *(top / "docs").glob("*.md")]
        links = [
            (page, link)
            for page in pages
            for link in re.findall(r"\w`?\]\((?!https?:)(.+?)\)", page.read_text())
        ]
        assert len(links) > 30
        for page, link in links:
            path, _, anchor = link.partition("#")
            target = page.parent / path if path else page
            assert target.exists(), f"{page} links to {link}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
                assert anchor in anchors, f"{page} links to {link}"


@pytest.mark.soak
def test_a_clone_installs_after_the_demo(tmp_path):
    run("git", "clone", ROOT.as_uri(), tmp_path / "clone", check=True)
    run("./dev", "demo", cwd=tmp_path / "clone", timeout=3600, check=True)
    run("cmake", "--install", "build", "--prefix", tmp_path / "prefix", cwd=tmp_path / "clone", check=True)
    solve_an_example_with(tmp_path / "prefix", tmp_path)


@pytest.mark.soak
def test_a_clone_builds_and_installs_elsewhere(tmp_path):
    run("git", "clone", ROOT.as_uri(), tmp_path / "clone", check=True)
    for step in (
        ("--preset", "default", "-DSADDLENET_TESTS=OFF"),
        ("--build", "build"),
        ("--install", "build", "--prefix", tmp_path / "prefix"),
    ):
        run("cmake", *step, cwd=tmp_path / "clone", timeout=3600, check=True)
    shutil.rmtree(tmp_path / "clone")
    solve_an_example_with(tmp_path / "prefix", tmp_path)


@pytest.mark.soak
def test_pip_builds_and_installs_from_a_git_url(tmp_path):
    run(sys.executable, "-m", "venv", tmp_path, check=True)
    plain = {
        "PATH": os.environ["PATH"],
        **{name: value for name, value in os.environ.items() if name.startswith(("PIP_", "HOME"))},
    }
    run(
        tmp_path / "bin" / "pip",
        "install",
        f"git+{ROOT.as_uri()}",
        cwd=tmp_path,
        env=plain,
        timeout=3600,
        check=True,
    )
    printed = run(
        "sh",
        "-ec",
        script_for_installed_package(tmp_path),
        env={"PROGRAM": readme_program(), **plain},
        check=True,
    ).stdout
    assert "optimal 2.45" in printed and "saddlenet-agent 0.1.0" in printed and '"optimal"' in printed


def test_systemd_accepts_the_unit(prefix):
    if not shutil.which("systemd-analyze"):
        pytest.skip("systemd is not installed")
    unit = prefix / UNIT
    assert f"ExecStart={prefix}/bin/saddlenet-agent\n" in unit.read_text()
    assert "saddlenet" not in run("systemd-analyze", "verify", unit, check=True).stderr


def test_the_units_settings_start_an_agent_that_solves(prefix, processes, tmp_path):
    """Does by hand what systemd does with the unit, for the set-up in docs/deployment.md."""
    problem, address = ROOT / "docker" / "towns.json", f"tcp://127.0.0.1:{free_port()}"
    saddlenet("keygen", "--problem", problem, "-o", tmp_path, check=True)
    for name in read_json(problem)["agents"]:
        credentials = tmp_path / "credentials" / name
        credentials.mkdir(parents=True)
        unit = (prefix / UNIT).read_text()
        for specifier, meaning in {"%i": name, "%d": credentials, "%S": tmp_path / "state"}.items():
            unit = unit.replace(specifier, str(meaning))
        sources = {"agent.key": f"agents/{name}.key", "coordinator.pub": "coordinator.pub"}
        for credential in re.findall(r"(?m)^LoadCredential=(.*?):", unit):
            # systemd grants access through an ACL, which shows as the group's bit.
            Path(shutil.copy(tmp_path / sources[credential], credentials / credential)).chmod(0o440)
        settings = dict(re.findall(r"(?m)^(\w+)=(.*)", unit))
        variables = dict(re.findall(r"(?m)^Environment=(\w+)=(.*)", unit), SADDLENET_COORDINATOR=address)
        Path(settings["WorkingDirectory"]).mkdir(parents=True)
        processes.start(settings["ExecStart"], env=variables, cwd=settings["WorkingDirectory"])
    keys = ("--key", tmp_path / "coordinator.key", "--trust", tmp_path / "agents")
    assert solve(problem, "--listen", address, *keys, command="coordinate")["status"] == "optimal"


def coordinate(processes, problem, custom):
    """Solves with the commands in `custom` for the agents that it names, and daemons for the rest."""
    address = f"tcp://127.0.0.1:{free_port()}"
    for name in read_json(problem)["agents"]:
        processes.start(
            *custom.get(name, [AGENT]), "--id", name, "--coordinator", address, "--once", cwd=processes.folder
        )
    result = solve(problem, "--listen", address, command="coordinate", timeout=300)
    if result["status"] == "round_limit":
        assert all(process.wait(60) == 0 for process in processes.started)
    return result


def own_variables(folder, name):
    return read_json(folder / f"{name}.result.json")["agents"][name]["variables"]


def test_a_custom_agent_steps_as_the_same_model_in_a_daemon_does(custom_agents, processes, tmp_path):
    result = coordinate(processes, EXAMPLES / "radio.json", {"custom": [custom_agents / "radio_link"]})
    problem = read_json(EXAMPLES / "radio.json")
    problem["agents"]["custom"] = {"model": "link", "data": {"price": 0.5}}
    expected = solve(problem)
    assert result["objective"] == pytest.approx(expected["objective"], rel=1e-9)
    assert result["prices"] == pytest.approx(expected["prices"], rel=1e-9)
    assert own_variables(tmp_path, "custom") == pytest.approx(
        expected["agents"]["custom"]["variables"], rel=1e-9
    )
    assert "round_limit: power 0.4" in processes.started[-1].log


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text.replace('"rate"', '"speed"'), "rate"),
        (lambda text: text.replace("subgradient", "splitting"), "subgradient"),
    ],
)
def test_a_custom_agent_that_does_not_fit_ends_the_run_with_the_cause(
    custom_agents, processes, tmp_path, change, cause
):
    problem = tmp_path / "problem.json"
    problem.write_text(change((EXAMPLES / "radio.json").read_text()))
    result = coordinate(processes, problem, {"custom": [custom_agents / "radio_link"]})
    assert result["status"] == "failed" and "custom" in result["message"]
    processes.started[-1].wait_for_log(cause)


def test_multitask_learning_agrees_with_cvxpy(custom_agents, processes, tmp_path):
    files = {path.stem: path for path in sorted(EXAMPLES.glob("task*.txt"))}
    result = coordinate(
        processes,
        EXAMPLES / "multitask.json",
        {name: [custom_agents / "learning_task", path] for name, path in files.items()},
    )

    weights = cp.Variable((4, len(files)))
    samples = [np.loadtxt(path) for path in files.values()]
    fit = sum(
        cp.sum_squares(rows[:, :-1] @ weights[:, i] - rows[:, -1]) / (2 * len(rows))
        for i, rows in enumerate(samples)
    )
    cost = fit + 0.3 * cp.normNuc(weights)
    best = cp.Problem(cp.Minimize(cost)).solve(cp.CLARABEL)
    central = weights.value
    weights.value = np.column_stack([own_variables(tmp_path, name)["w"] for name in files])
    furthest = np.abs(weights.value - central).max() / np.abs(central).max()
    print(f"cost {cost.value}, saddle value {result['objective']}, CVXPY {best}, weights off by {furthest}")
    assert cost.value == pytest.approx(best, rel=5e-3)
    assert result["objective"] == pytest.approx(best, rel=5e-3)
    assert furthest < 1e-2
