"""What `saddlenet compose` writes. test_containers.py runs it on the engine."""

import re

import pytest

from crosscheck.cases import make_case
from support.processes import free_port
from support.programs import AGENT, ROOT, read_json, saddlenet, solve, write_json
from support.small_problems import balancing

TOWNS = read_json(ROOT / "docker" / "towns.json")
SPARSE = {
    "version": 1,
    "data": {"A": {"shape": [3, 2], "rows": [2, 0], "columns": [0, 1], "values": [2, -1]}},
    "coupling": {"total": {"sense": ">=", "rhs": 1}},
    "models": {
        "m": {
            "variables": {"x": {"size": 2, "ball": "b[0]"}},
            "objective": "sum_squares(A @ x - b)",
            "contributes": {"total": "x"},
        }
    },
    "agents": {
        "left": {"model": "m", "data": {"b": {"file": "b.csv"}}},
        "right": {"model": "m", "data": {"b": [2, 0, 1]}},
    },
}
ON_DIGRAPH = {"tolerance": 0, "max_rounds": 50, "learning_rate": {"schedule": "harmonic", "scale": 0.5}}
PROBLEMS = {
    "towns": lambda: TOWNS,
    "for interior": lambda: {**balancing(3, 40), "network": {"topology": "star"}},
    "sparse and from a file": lambda: SPARSE,
    "shared": lambda: make_case(1).problem,
    "saddle": lambda: make_case(8).problem,
    "digraph": lambda: {**make_case(1, "digraph").problem, "solver": ON_DIGRAPH},
}


def compose(tmp_path, problem, *flags):
    return saddlenet(
        "compose", write_json(tmp_path / "problem.json", problem), "-o", tmp_path / "out", *flags
    )


def contents(folder):
    return {str(path.relative_to(folder)): path.read_text() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_parts_solve_as_the_whole_does(tmp_path, processes, name):
    (tmp_path / "b.csv").write_text("1\n2\n3\n")
    problem = PROBLEMS[name]()
    assert compose(tmp_path, problem).returncode == 0
    address, coordinator = f"tcp://127.0.0.1:{free_port()}", tmp_path / "out" / "coordinator"
    for agent in problem["agents"]:
        files = ("--model", "model.json", "--key", "agent.key", "--coordinator-key", "coordinator.pub")
        home = tmp_path / "out" / "agents" / f"agent-{agent}"
        processes.start(
            AGENT,
            "--id",
            agent,
            "--coordinator",
            address,
            "--share-variables",
            "--allow-curvature",
            *files,
            cwd=home,
        )
    keys = ("--key", coordinator / "coordinator.key", "--trust", coordinator / "trust")
    parts = solve(coordinator / "problem.json", "--listen", address, *keys, command="coordinate")
    whole = solve(tmp_path / "problem.json")
    for key in ("status", "method", "rounds", "objective", "prices", "shared"):
        assert parts[key] == whole[key]
    assert all(
        parts["agents"][agent]["variables"] == whole["agents"][agent]["variables"]
        for agent in problem["agents"]
    )


def test_each_folder_holds_only_its_own_model_and_secret(tmp_path):
    marked = {
        name: {**body, "data": {**body["data"], "fuel": 7654321 + i}}
        for i, (name, body) in enumerate(TOWNS["agents"].items())
    }
    compose(tmp_path, {**TOWNS, "agents": marked})
    files = contents(tmp_path / "out")
    for name, body in marked.items():
        assert [path for path, text in files.items() if str(body["data"]["fuel"]) in text] == [
            f"agents/agent-{name}/model.json"
        ]
    keys = list((tmp_path / "out").rglob("*.key"))
    assert len({key.read_text() for key in keys}) == len(keys) == 4
    assert all(key.stat().st_mode & 0o077 == key.parent.stat().st_mode & 0o077 == 0 for key in keys)


def test_writing_again_keeps_keys_and_results_and_drops_departed_agents(tmp_path):
    compose(tmp_path, TOWNS)
    (tmp_path / "out" / "results" / "result.json").write_text("kept")
    before = contents(tmp_path / "out")
    assert (
        compose(
            tmp_path, {**TOWNS, "agents": {name: TOWNS["agents"][name] for name in ("north", "west")}}
        ).returncode
        == 0
    )
    after = contents(tmp_path / "out")
    assert before.keys() - after.keys() == {"coordinator/trust/agent-south.pub"}
    assert {path for path in after if after[path] != before[path]} == {
        "docker-compose.yml",
        "coordinator/problem.json",
    }


def test_a_run_left_unfinished_is_not_resumed_with_new_data(tmp_path):
    def state_folder():
        compose(tmp_path, TOWNS)
        return re.search(r"STATE_DIR: (\S+)", (tmp_path / "out" / "docker-compose.yml").read_text())[1]

    assert state_folder() != state_folder()


def test_a_private_agents_model_is_asked_for_and_never_replaced(tmp_path):
    problem = {**TOWNS, "agents": {**TOWNS["agents"], "south": {"private": True}}}
    model = tmp_path / "out" / "agents" / "agent-south" / "model.json"
    assert str(model) in compose(tmp_path, problem).stderr
    model.write_text("mine")
    assert str(model) not in compose(tmp_path, problem).stderr
    assert model.read_text() == "mine"
    assert (tmp_path / "out" / "docker-compose.yml").read_text().count("SHARE_VARIABLES") == 2


def test_someone_elses_folder_is_left_alone(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "docker-compose.yml").write_text("services: {}\n")
    done = compose(tmp_path, TOWNS)
    assert done.returncode == 2 and "holds other files" in done.stderr
    assert contents(tmp_path / "out") == {"docker-compose.yml": "services: {}\n"}


@pytest.mark.parametrize(
    ("problem", "flags"),
    [
        ({**TOWNS, "network": {"edges": []}}, ()),
        (
            {
                **TOWNS,
                "shared": {"y": {"player": "max", "lower": 0, "upper": 1}},
                "solver": {"method": "interior"},
            },
            (),
        ),
        (TOWNS, ("--dashboard-port", 70000)),
    ],
)
def test_bad_input_writes_nothing(tmp_path, problem, flags):
    assert compose(tmp_path, problem, *flags).returncode == 2
    assert not (tmp_path / "out").exists()
