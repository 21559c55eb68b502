"""Each example, as `saddlenet example` writes it, solves to an answer found another way."""

import json
import re
import shlex

import cvxpy as cp
import jsonschema
import numpy as np
import openpyxl
import pytest

from crosscheck.reference import Central, solve_accurately
from support.examples import EXAMPLES, read_example
from support.processes import free_port
from support.programs import AGENT, ROOT, SADDLENET, read_json, run, saddlenet, solve, write_json


@pytest.fixture
def solved(tmp_path):
    def write_and_solve(name, *flags):
        saddlenet("example", name, cwd=tmp_path, check=True)
        result = solve(tmp_path / f"{name}.json", *flags)
        assert result["status"] == "optimal"
        return result

    return write_and_solve


def minimum(cost, constraints=()):
    return cp.Problem(cp.Minimize(cost), list(constraints)).solve(solver=cp.CLARABEL)


def columns(name):
    return np.genfromtxt(EXAMPLES / name, delimiter=",", skip_header=1).T


def values(result, variable):
    return [agent["variables"][variable] for agent in result["agents"].values()]


def test_fleet(solved):
    _, most, need, arrives, leaves = columns("fleet.csv")
    hours = np.arange(12)[:, None]
    power = cp.Variable((12, len(most)), nonneg=True)
    limits = [
        power <= most * ((arrives <= hours) & (hours < leaves)),
        0.92 * cp.sum(power, axis=0) >= need,
        cp.sum(power, axis=1) <= 60,
    ]
    result = solved("fleet")
    assert result["objective"] == pytest.approx(
        minimum(cp.sum(columns("fleet-prices.csv")[1] @ power), limits), rel=1e-5
    )
    assert "Zoé" in result["agents"]


def test_dispatch(solved):
    problem = read_example("dispatch")
    wind, battery = cp.Variable(6, nonneg=True), cp.Variable(6)
    cost, supply, reserve = 2 * cp.norm1(battery), wind + battery, 0
    limits = [
        wind <= problem["agents"]["wind"]["variables"]["output"]["upper"],
        cp.abs(battery) <= 30,
        cp.abs(cp.cumsum(battery)) <= 40,
        cp.sum(battery) == 0,
    ]
    for name in ("coal", "gas", "peaker"):
        data = problem["agents"][name]["data"]
        output, spare = cp.Variable(6), cp.Variable(6, nonneg=True)
        cost += data["fuel"] * cp.sum(output) + data["wear"] * cp.sum_squares(output)
        supply, reserve = supply + output, reserve + spare
        limits += [output >= data["least"], output + spare <= data["most"], spare <= data["ramp"]]
        limits += [cp.abs(cp.diff(output)) <= data["ramp"]]
    surplus = supply - problem["coupling"]["demand"]["rhs"]
    best = minimum(cost, [*limits, surplus == 0, reserve >= 40])
    result = solved("dispatch")
    assert result["objective"] == pytest.approx(best, rel=1e-5)
    # Ramps leave the prices open to choice, but any optimal ones close the duality gap.
    priced = cost + np.array(result["prices"]["demand"]) @ surplus
    assert minimum(priced, [*limits, reserve >= 40]) == pytest.approx(best, rel=1e-5)


def test_learning(solved):
    *features, label = np.hstack([columns(f"learning-{site}.csv") for site in ("north", "south", "east")])
    weights, bias = cp.Variable(4), cp.Variable()
    loss = cp.sum(cp.logistic(-cp.multiply(label, np.transpose(features) @ weights + bias)))
    best = minimum(loss + 0.3 * cp.sum_squares(weights) + 1.2 * cp.norm1(weights))
    result = solved("learning")
    assert result["objective"] == pytest.approx(best, rel=1e-5)
    assert result["shared"]["weights"] == pytest.approx(weights.value, abs=1e-3)


@pytest.mark.parametrize("name", ["batteries", "multinomial", "traffic", "robots"])
def test_against_the_same_text_in_cvxpy(solved, name):
    problem = read_example(name)
    central = Central(problem)
    goal = cp.Maximize if problem.get("sense") == "maximize" else cp.Minimize
    program = central.program(goal(central.cost))
    assert solve_accurately(program, (1e-9, 1e-8)) == "optimal"
    assert solved(name)["objective"] == pytest.approx(program.value, rel=1e-6)


def test_traffic_prices_are_the_delays(solved):
    result = solved("traffic")
    assert result["prices"]["load"] == pytest.approx(
        result["agents"]["roads"]["expressions"]["delay"], rel=1e-4
    )


def test_multitask(solved):
    tasks = [agent["data"] for agent in read_example("multitask")["agents"].values()]
    weights = cp.Variable((len(tasks), 3))
    errors = [np.array(task["samples"]) @ weights[k] - task["targets"] for k, task in enumerate(tasks)]
    cost = cp.sum_squares(cp.hstack(errors)) / 12 + 0.3 * cp.normNuc(weights)
    best, result = minimum(cost), solved("multitask")
    weights.value = np.array(values(result, "w"))
    assert (result["objective"], cost.value) == pytest.approx((best, best), rel=1e-6)


def test_game(solved):
    # The guard makes every raid equally costly: 6 (1 - p1) = 4 (1 - p2) = 3 (1 - p3).
    result = solved("game")
    assert result["objective"] == pytest.approx(8 / 3, abs=1e-4)
    assert result["shared"]["patrol"] == pytest.approx([5 / 9, 3 / 9, 1 / 9], abs=1e-4)
    assert result["shared"]["raid"] == pytest.approx([2 / 9, 3 / 9, 4 / 9], abs=1e-4)


def test_robust(solved):
    # No bound is active, so the worst disturbances have a closed form.
    wishes = np.array([agent["data"]["wish"] for agent in read_example("robust")["agents"].values()])
    settings, target = cp.Variable((3, 2)), cp.Variable(2)
    cost = cp.sum_squares(settings - wishes) + sum(cp.sum_squares(row - target) for row in settings)
    best = minimum(cost + cp.sum_squares(settings) / 4 + cp.sum_squares(cp.sum(settings, axis=0)) / 12)
    result = solved("robust")
    assert result["objective"] == pytest.approx(best, rel=1e-5)
    assert result["shared"]["drift"] == pytest.approx(settings.value.mean(axis=0) / 2, abs=1e-4)


def test_paper(solved):
    c, d = columns("paper.csv")
    w = cp.Variable(50, bounds=[0, 1])
    best = minimum(c @ w, [d @ cp.log1p(w) >= 5])
    assert solved("paper", "--method", "splitting")["objective"] == pytest.approx(best, rel=1e-5)
    averaged = solved("paper")
    assert averaged["method"] == "subgradient"
    assert averaged["objective"] == pytest.approx(best, abs=3 * averaged["tolerance"] * (1 + best))


def test_switching(solved):
    result = solved("switching")
    assert result["method"] == "splitting"
    assert values(result, "flow") == pytest.approx([0.5, 0.25, 0.5, 0.25, 0.5], abs=1e-5)


def test_conjugate_form_recovers_each_primal_from_the_price(solved):
    result = solved("conjugate")
    assert result["method"] == "dual_decomposition"
    assert result["prices"]["supply"] == pytest.approx(0.5, abs=0.03)
    assert values(result, "x") == pytest.approx([0.25, 0.25, 1, 0.125], abs=0.03)


def test_private_by_the_commands_in_its_comment(tmp_path, processes):
    saddlenet("example", "private", "-o", tmp_path, check=True)
    text = (tmp_path / "private.json").read_text().replace("5555", str(free_port()))
    commands = [shlex.split(line[2:]) for line in text.splitlines() if line.startswith("//     ")]
    programs = {"saddlenet": SADDLENET, "saddlenet-agent": AGENT}
    started = [processes.start(programs[name], *rest, cwd=tmp_path) for name, *rest in commands]
    assert [process.wait(120) for process in started] == [0] * 4
    mill, foundry, depot = (cp.Variable(3, bounds=[0, top]) for top in (70, 60, 30))
    total = mill + foundry + depot
    cost = np.array([0.1, 0.2, 0.3]) @ total + 0.002 * cp.sum_squares(mill) - 9 * cp.sum(cp.log1p(foundry))
    best = minimum(cost, [total <= 100, cp.sum(mill) == 120, cp.sum(depot) >= 45])
    assert read_json(tmp_path / "result.json")["objective"] == pytest.approx(best, abs=1e-3)


def test_every_listed_example_is_written_as_committed(tmp_path):
    for line in saddlenet("example", check=True).stdout.splitlines():
        saddlenet("example", line.split()[0], "-o", tmp_path, check=True)
    committed = [path for path in EXAMPLES.iterdir() if path.suffix in (".json", ".csv", ".m", ".xlsx")]
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {
        path.name: path.read_bytes() for path in committed
    }


def test_an_edited_file_is_not_overwritten(tmp_path):
    (tmp_path / "fleet.csv").write_text("mine")
    done = saddlenet("example", "fleet", cwd=tmp_path)
    assert (done.returncode, [path.read_text() for path in tmp_path.iterdir()]) == (2, ["mine"])
    saddlenet("example", "fleet", "--force", "-o", "depot.json", cwd=tmp_path, check=True)
    saddlenet("check", tmp_path / "depot.json", check=True)
    assert 'did you mean "fleet"?' in saddlenet("example", "flet", cwd=tmp_path).stderr


def test_the_schema_accepts_what_the_program_does():
    schema = read_json(EXAMPLES / "schema.json")
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    for path in EXAMPLES.glob("*.json"):
        if path.stem != "schema" and "-" not in path.stem:
            validator.validate(read_example(path.stem))
    validator.validate(read_example("../tests/samples/problem-v1"))
    validator.validate(json.loads(saddlenet("import", "matpower", EXAMPLES / "grid.m", check=True).stdout))
    for wrong in ({"agents": {"a": {"objectiv": "0"}}}, {"agents": {}, "network": {"topology": "mesh"}}, {}):
        assert not validator.is_valid(wrong)


def test_the_schema_and_the_program_know_the_same_keys(tmp_path):
    """An unknown key is answered with a list of the known ones, which must be some object's in the schema."""

    def key_sets(part):
        if isinstance(part, dict) and "properties" in part:
            yield set(part["properties"])
        for child in part.values() if isinstance(part, dict) else part if isinstance(part, list) else ():
            yield from key_sets(child)

    stray = {"zzzz": 1}
    problem = {
        **stray,
        "coupling": {"c": {"sense": "<=", **stray}},
        "models": {"m": stray},
        "agents": {"a": {"variables": {"x": stray}, **stray}},
        "agents_from": {"table": "absent.csv", "model": "m", **stray},
        "solver": {"learning_rate": stray, **stray},
    }
    lists = re.findall(
        "known here: (.*)", saddlenet("check", write_json(tmp_path / "p.json", problem)).stderr
    )
    assert len(lists) == 8
    for known in lists:
        assert set(re.findall('"(.*?)"', known)) in key_sets(read_json(EXAMPLES / "schema.json"))


def test_the_tutorial_runs_as_written(tmp_path):
    """Runs each `sh` block in turn. A `text` block after one is an excerpt of what it printed."""
    blocks = (ROOT / "docs" / "tutorial.md").read_text().split("```")[1::2]
    printed = ""
    for language, _, body in (block.partition("\n") for block in blocks):
        if language == "sh":
            done = run("bash", "-ec", f"PATH={SADDLENET.parent}:$PATH\nexec 2>&1\n{body}", cwd=tmp_path)
            printed = done.stdout
            assert done.returncode == (2 if "error:" in printed else 0), printed
            assert ("error:" in printed) == ("broken.json" in body), printed
        else:
            for line in body.splitlines():
                assert line.removesuffix("...") in printed
    loads = np.loadtxt(tmp_path / "homes-meter.csv", delimiter=",", skiprows=4, usecols=range(1, 9))[:24]
    book = openpyxl.load_workbook(tmp_path / "homes.xlsx")
    battery, inverter = np.array(list(book["Homes"].values)[3:11])[:, 1:].astype(float).T
    price = np.array([row[1] for row in list(book["Tariff"].values)[1:]])
    charge = cp.Variable(loads.shape)
    drawn, stored = loads + charge, cp.cumsum(charge, axis=0)
    limits = [cp.abs(charge) <= inverter[None], drawn >= 0, stored >= 0, stored <= battery[None]]
    for name, limit in (("result.json", 14), ("later.json", 14.5)):
        cost = cp.sum(price @ drawn) + 0.002 * cp.sum_squares(charge)
        best = minimum(cost, [*limits, cp.sum(drawn, axis=1) <= limit])
        assert read_json(tmp_path / name)["objective"] == pytest.approx(best, rel=1e-5)
    assert "2026-01-14 18:00" in (tmp_path / "report.html").read_text()
