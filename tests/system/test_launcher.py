"""`saddlenet run`: real processes on one machine."""

import json
import os
import resource
import signal
from pathlib import Path

import pytest

from support.cluster import long_problem, numbers, sharing_problem
from support.processes import children_of, is_alive, wait_until
from support.programs import SADDLENET, for_rounds, read_json, saddlenet, solve, write_json
from support.small_problems import links

ENDLESS = 10**9


@pytest.mark.parametrize(
    "problem",
    [
        sharing_problem(20, "small_world"),
        sharing_problem(20, "star"),
        long_problem(300, count=20, network="switching"),
        long_problem(200, count=20, method="dual_decomposition"),
    ],
    ids=["splitting", "hub", "switching", "dual_decomposition"],
)
def test_numbers_do_not_depend_on_processes_or_transport(problem, tmp_path):
    expected = numbers(solve(problem))
    for flags in (
        [],
        ["--processes", 1],
        ["--processes", 2, "--transport", "tcp"],
        ["--processes", 7, "--no-telemetry"],
        ["--processes", 3, "--secure", "--state-dir", tmp_path],
        ["--processes", 4, "--transport", "tcp", "--high-water-mark", 1],
    ):
        assert numbers(solve(problem, *flags, command="run")) == expected, flags


def test_one_agent_needs_no_neighbour():
    problem = sharing_problem(1)
    assert numbers(solve(problem, command="run")) == numbers(solve(problem))


def test_names_may_hold_anything(tmp_path):
    problem = sharing_problem(4)
    names = ["--once", "../up", "Zoë's van, no. 2", "a=b\x1b[31m"]
    rows = [f'"{name}",{index + 1}' for index, name in enumerate(names)]
    (tmp_path / "sites.csv").write_text("\n".join(["id,wish", *rows]))
    del problem["agents"]
    problem["agents_from"] = {"table": "sites.csv", "model": "site", "name": "id"}
    path = write_json(tmp_path / "problem.json", problem)
    result = solve(path, "--secure", "--state-dir", tmp_path / "state", command="run")
    assert (result["status"], list(result["agents"])) == ("optimal", names)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["problem.json", "sites.csv", "state"]


class Launch:
    """A run that is under way, with its sockets in a folder of the test's."""

    def __init__(self, processes, sockets, *flags, problem=None, children=4):
        self.problem = problem or long_problem(ENDLESS)
        self.output = processes.folder / "result.json"
        self.sockets = sockets
        trace = processes.folder / "trace.csv"
        trace.unlink(missing_ok=True)
        path = write_json(processes.folder / "problem.json", self.problem)
        self.launcher = processes.start(
            *(SADDLENET, "run", path, "-o", self.output, "--trace", trace, *flags),
            env={**os.environ, "TMPDIR": str(sockets)},
        )
        wait_until(lambda: trace.exists() and trace.read_text().count("\n") > 2, "the first measurements")
        self.children = children_of(self.launcher.pid)
        assert len(self.children) == children
        assert list(sockets.iterdir())

    def name_of(self, child):
        words = Path(f"/proc/{child}/cmdline").read_text().split("\0")
        return next(word for word in words if word.startswith("--id=")).removeprefix("--id=")

    def result(self, exit_code):
        assert self.launcher.wait(timeout=60) == exit_code
        assert not any(map(is_alive, self.children))
        assert not list(self.sockets.iterdir())
        return read_json(self.output)


@pytest.fixture
def sockets(tmp_path_factory):
    return tmp_path_factory.mktemp("s")


def has_every_point(result):
    return all(len(agent["variables"]["use"]) == 2 for agent in result["agents"].values())


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_writes_a_measured_point_and_leaves_nothing(processes, sockets, number):
    launch = Launch(processes, sockets)
    os.killpg(launch.launcher.pid, number)
    result = launch.result(1)
    assert result["status"] == "interrupted"
    assert has_every_point(result)
    assert result["residuals"]["coupling"] >= 0


def test_ctrl_c_ends_a_run_whose_agent_is_frozen(processes, sockets):
    launch = Launch(processes, sockets)
    frozen = launch.name_of(launch.children[1])
    os.kill(launch.children[1], signal.SIGSTOP)
    launch.launcher.send_signal(signal.SIGINT)
    result = launch.result(1)
    assert result["status"] == "interrupted"
    del result["agents"][frozen]
    assert has_every_point(result)


def test_a_killed_launcher_leaves_nothing(processes, sockets):
    launch = Launch(processes, sockets, "--secure")
    launch.launcher.kill()
    wait_until(lambda: not any(map(is_alive, launch.children)), "the agents to exit")
    assert not list(sockets.iterdir())


def test_a_killed_launcher_is_resumed_from_its_state_folder(processes, sockets, tmp_path):
    problem = long_problem(20_000, count=6)
    flags = ["--processes", 3, "--state-dir", tmp_path / "state"]
    launch = Launch(processes, sockets, *flags, problem=problem, children=3)
    launch.launcher.kill()
    wait_until(lambda: not any(map(is_alive, launch.children)), "the agents to exit")
    again = saddlenet("run", tmp_path / "problem.json", "-o", "-", *flags, check=True)
    assert "reattaching" in again.stderr
    assert numbers(json.loads(again.stdout)) == numbers(solve(problem))
    assert not list((tmp_path / "state").glob("*.checkpoint"))


def test_a_dead_agent_ends_the_run_with_its_name(processes, sockets):
    launch = Launch(processes, sockets)
    victim = launch.name_of(launch.children[2])
    os.kill(launch.children[2], signal.SIGKILL)
    result = launch.result(1)
    assert result["status"] == "failed"
    assert victim in result["message"]
    assert "signal 9" in result["message"]
    del result["agents"][victim]
    assert has_every_point(result)


def test_more_than_64_agents_are_packed(processes, sockets):
    expected = min(max(2, len(os.sched_getaffinity(0))), 64)
    launch = Launch(processes, sockets, problem=long_problem(ENDLESS, count=65), children=expected)
    launch.launcher.send_signal(signal.SIGINT)
    assert has_every_point(launch.result(1))


@pytest.mark.parametrize("durable", [False, True])
def test_the_time_limit_gives_a_measured_point(tmp_path, durable):
    flags = ["--state-dir", tmp_path] if durable else []
    result = solve(long_problem(ENDLESS), "--time-limit", 0.5, *flags, command="run")
    assert result["status"] == "time_limit"
    assert result["seconds"] >= 0.5
    assert result["residuals"]["coupling"] >= 0
    assert has_every_point(result)


@pytest.mark.parametrize(
    ("change", "status"),
    [
        ({"subject_to": ["sum(use) >= 100"]}, "infeasible"),
        (
            {"variables": {"use": {"size": 2}, "free": {}}, "objective": "sum_squares(use) + free"},
            "unbounded",
        ),
        (
            {"variables": {"use": {"size": 2, "lower": 800, "upper": 900}}, "objective": "sum(exp(use))"},
            "inaccurate",
        ),
    ],
    ids=["empty", "unbounded", "overflow"],
)
def test_one_agents_trouble_ends_the_run_with_its_name(change, status):
    problem = sharing_problem(4)
    problem["coupling"]["supply"]["rhs"] = 1000
    name = list(problem["agents"])[2]
    problem["agents"][name] |= change
    result = solve(problem, command="run")
    assert result["status"] == status
    assert name in result["message"]
    assert numbers(result) == numbers(solve(problem))


def test_an_agent_that_cannot_start_is_named(tmp_path):
    (tmp_path / "file").touch()
    result = solve(sharing_problem(3), "--state-dir", tmp_path / "file" / "state", command="run")
    assert result["status"] == "failed"
    assert "cannot make the state folder" in result["message"]


@pytest.mark.parametrize(("limit", "who"), [(36, "error: "), (48, "agent site0")], ids=["coordinator", "hub"])
def test_too_low_a_limit_on_open_files_is_named(tmp_path, limit, who):
    path = write_json(tmp_path / "problem.json", sharing_problem(10, "star"))
    done = saddlenet(
        "run", path, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (limit, limit))
    )
    assert done.returncode == 1
    assert who in done.stderr
    assert "ulimit -n" in " ".join(done.stderr.split())


def test_a_private_agent_cannot_be_launched(tmp_path):
    problem = sharing_problem(2)
    problem["agents"]["shy"] = {"private": True}
    done = saddlenet("run", write_json(tmp_path / "problem.json", problem))
    assert done.returncode == 2
    assert "shy is private" in done.stderr


def test_crowded_processes_with_light_rounds_keep_to_one_core_each(tmp_path, processes):
    cores = sorted(os.sched_getaffinity(0))[:2]
    if len(cores) < 2 or Path("/sys/fs/cgroup/cpu.max").exists():
        pytest.skip("it needs two cores, and no quota")
    problem = write_json(tmp_path / "problem.json", links(16))
    launcher = processes.start(
        "taskset", "-c", "{},{}".format(*cores), SADDLENET, "run", problem, *for_rounds(10**9)
    )

    def evenly_bound():
        held = sorted(sorted(os.sched_getaffinity(child)) for child in children_of(launcher.pid))
        return held == [[cores[0]]] * 8 + [[cores[1]]] * 8

    wait_until(evenly_bound, "eight processes on each core")
