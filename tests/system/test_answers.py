"""Results in the user's own terms: labels, totals, binding rows and tables."""

import csv

import numpy as np
import pytest

from support.examples import EXAMPLES, read_example
from support.programs import read_json, saddlenet, solve, write_json
from support.standing import Standing

HOURS = ["17:00", "18:00", "=19:00"]


def street(limit, **more):
    def home(load):
        return {
            "data": {"load": load},
            "variables": {"cut": {"size": 3, "lower": 0, "upper": 1}},
            "objective": "sum_squares(cut) + sum(cut)",
            "contributes": {"transformer": "load - cut", "saving": "sum(cut)"},
        }

    couplings = {"transformer": {"sense": "<=", "rhs": limit, "labels": HOURS}, "saving": {"sense": ">="}}
    return {"coupling": couplings, "agents": {"a": home([1, 4, 2]), "b": home([2, 3, 2])}, **more}


def rows_of(path):
    return list(csv.reader(path.read_text(encoding="utf-8-sig").splitlines()))


@pytest.mark.parametrize("method", ["splitting", "interior"])
def test_totals_binding_rows_and_labels_reach_the_summary_and_the_tables(tmp_path, method):
    path = write_json(tmp_path / "p.json", street(6))
    flags = ("--method", method, "-o", tmp_path / "r.json", "--csv", tmp_path)
    summary = saddlenet("run", path, *flags, check=True).stderr
    assert "transformer: 3, 6, 4, held <= 6; it binds in 1 row" in summary and "18:00: price 2\n" in summary
    result = read_json(tmp_path / "r.json")
    assert result["totals"] == {"transformer": pytest.approx([3, 6, 4]), "saving": pytest.approx(1, abs=1e-5)}
    assert result["labels"] == {"couplings": {"transformer": HOURS}, "variables": {"cut": HOURS}}
    wide = rows_of(tmp_path / "wide-cut.csv")
    assert [row[0] for row in wide] == ["label", "17:00", "18:00", "'=19:00"] and wide[0][1:] == ["a", "b"]
    assert np.array(wide)[1:, 1:].astype(float) == pytest.approx(np.outer([0, 0.5, 0], [1, 1]), abs=1e-5)
    assert rows_of(tmp_path / "variables.csv")[2][-1] == rows_of(tmp_path / "prices.csv")[2][-1] == "18:00"
    assert [row[2] for row in rows_of(tmp_path / "totals.csv") if row[6] == "yes"] == ["18:00"]


def test_an_infeasible_run_leads_with_the_rows_that_fall_short(tmp_path):
    done = saddlenet(
        "simulate", write_json(tmp_path / "p.json", street(4.5)), "-q", "-o", tmp_path / "r.json"
    )
    assert done.stderr.splitlines()[1].split()[:6] == [
        "shortfall",
        "transformer",
        "at",
        "18:00",
        "by",
        "0.5:",
    ]
    result = read_json(tmp_path / "r.json")
    assert "objective" not in done.stderr and result["objective"] is None and "18:00" in result["message"]
    assert result["totals"]["transformer"][1] == pytest.approx(5, abs=1e-4)


def test_tables_show_noise_as_zero_and_keep_small_units(tmp_path):
    pinned = {"noisy": [1e-23, 5], "lone": [1e-23, 0], "small": [1e-10, 3e-10], "wide": [1e10, 1]}
    variables = {name: {"size": 2, "lower": values, "upper": values} for name, values in pinned.items()}
    path = write_json(tmp_path / "p.json", {"agents": {"a": {"variables": variables}}})
    result = solve(path, "--csv", tmp_path, "--method", "subgradient", "--tolerance", 0, "--max-rounds", 1)
    assert result["agents"]["a"]["variables"] == pinned
    shown = [float(row[3]) for row in rows_of(tmp_path / "variables.csv")[1:]]
    assert shown == [0, 5, 0, 0, 1e-10, 3e-10, 1e10, 1]


@pytest.mark.parametrize("place", ["coupling", "variable"])
def test_labels_must_fit_their_rows(tmp_path, place):
    problem = street(6)
    owner = (
        problem["coupling"]["transformer"]
        if place == "coupling"
        else problem["agents"]["a"]["variables"]["cut"]
    )
    owner |= {"size": 3, "labels": HOURS[:2]}
    done = saddlenet("check", write_json(tmp_path / "p.json", problem))
    assert done.returncode == 2 and f"2 labels, but the {place} has 3 rows" in done.stderr


def test_totals_are_the_sums_of_the_contributions():
    result = solve(EXAMPLES / "homes.json")
    drawn = np.sum([agent["expressions"]["draw"] for agent in result["agents"].values()], axis=0)
    assert result["status"] == "optimal" and result["totals"]["transformer"] == pytest.approx(drawn, abs=1e-9)
    assert drawn.max() == pytest.approx(read_example("homes")["coupling"]["transformer"]["rhs"])


def test_a_private_agents_own_result_has_the_labels(processes):
    net = Standing(processes, 2)
    labels = [f"{hour}:00" for hour in range(6)]
    net.pose(3, coupling={"feeder": {"sense": "<=", "rhs": 3, "labels": labels}})
    net.start_coordinator("--cycles", 1)
    assert [agent.wait(timeout=60) for agent in [net.start_agent(name, "--once") for name in net.names]] == [
        0,
        0,
    ]
    assert read_json(net.own_result(net.names[1]))["labels"]["variables"] == {"kw": labels}
    assert max(net.cycle(1)["totals"]["feeder"]) == pytest.approx(3)
