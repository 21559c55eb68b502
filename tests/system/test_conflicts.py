"""What an infeasible result names, and which members are left out for it."""

import json

import pytest

from support.processes import wait_until
from support.programs import read_json, saddlenet, solve, write_json
from support.standing import SLOTS, Standing, central, depot, vehicle


def crowded_morning():
    """Two vans must charge in the first two slots, where 12 will not fit into twice 5. The third need not."""
    early = {"subject_to": ["kw[5] >= 1", "sum(kw) >= need", "kw[2:5] <= 0"]}
    upper = {"variables": {"kw": {"size": SLOTS, "lower": 0, "upper": [5, 5, 5, 5, 5, 1]}}}
    vans = {
        name: vehicle(0) | early | upper | {"data": {"wish": 1, "need": need}}
        for name, need in (("small", 5), ("large", 9))
    }
    return depot(vans | {"free": vehicle(1)}, 5)


@pytest.mark.parametrize(
    ("method", "command"), [("splitting", "simulate"), ("interior", "simulate"), ("auto", "run")]
)
def test_the_conflict_names_the_rows_constraints_and_bounds_that_clash(tmp_path, method, command):
    path, output = write_json(tmp_path / "p.json", crowded_morning()), tmp_path / "r.json"
    done = saddlenet(command, path, "--method", method, "-o", output)
    conflict = read_json(output)["conflict"]
    assert done.returncode == 3 and conflict["couplings"] == {"feeder": [0, 1]}
    for van in ("small", "large"):
        assert conflict["agents"][van] == {
            "subject_to[1]": {"entries": [0], "text": "sum(kw) >= need"},
            "subject_to[2]": {"entries": [0, 1, 2], "text": "kw[2:5] <= 0"},
            "kw.upper": {"entries": [5]},
        }
    assert conflict["agents"]["free"] == {"kw.lower": {"entries": [0, 1]}}
    assert list(conflict["heaviest"])[:2] == ["large", "small"]
    assert conflict["heaviest"]["large"] == pytest.approx(8, rel=1e-4)
    assert "large takes 8: subject_to[1] (sum(kw) >= need)" in done.stderr
    saddlenet("report", output, "-o", tmp_path / "report.html", check=True)
    assert "subject_to[2] (kw[2:5] " in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("method", ["splitting", "interior"])
def test_an_agents_own_conflict_is_named(method):
    problem = crowded_morning()
    problem["agents"]["free"]["subject_to"] = ["kw[0] <= 4", "kw[3] + kw[4] >= 11"]
    problem["coupling"]["feeder"]["rhs"] = 50
    conflict = solve(problem, "--method", method)["conflict"]
    assert conflict["couplings"] == {} and list(conflict["agents"]) == ["free"]
    assert {name: own["entries"] for name, own in conflict["agents"]["free"].items()} == {
        "subject_to[1]": [0],
        "kw.upper": [3, 4],
    }


def test_a_conflict_over_a_shared_variable_is_named():
    agents = {
        "low": {"objective": "sum_squares(w)", "subject_to": ["w[1] <= 9", "w[0] <= 1"]},
        "high": {"subject_to": ["w[0] >= 2"]},
    }
    conflict = solve({"shared": {"w": {"size": 2}}, "agents": agents})["conflict"]
    assert {name: list(own) for name, own in conflict["agents"].items()} == {
        "low": ["subject_to[1]"],
        "high": ["subject_to[0]"],
    }


def test_a_private_agents_conflict_is_only_in_its_own_result(processes):
    net = Standing(processes, 3)
    rough, shy, _ = net.names
    for name in net.names:
        net.mend(name, subject_to=["sum(kw) >= 12.3456"])
    net.pose(5, required=3)
    net.start_coordinator("--cycles", 1)
    for name in net.names:
        net.start_agent(name, *["--withhold-contributions"] * (name == shy))
    conflict = net.cycle(1)["conflict"]
    assert conflict["agents"] == {} and conflict["heaviest"][rough] == 12 and shy not in conflict["heaviest"]
    assert "12.34" not in json.dumps(net.cycle(1)) and "sum(kw)" not in json.dumps(net.cycle(1))
    wait_until(net.own_result(shy, "failed.json").exists, "the record of the failure")
    assert list(read_json(net.own_result(shy, "failed.json"))["conflict"]["agents"][shy]) == ["subject_to[0]"]


def fleet_with(odd_one, **others):
    agents = {f"van{k}": vehicle(k) | {"absent": "zero"} for k in range(4)}
    agents["van2"] |= {"variables": {"kw": {"size": SLOTS, "lower": 0}}} | odd_one
    return depot(agents | others, 6)


BATTERY = {
    "variables": {"kw": {"size": SLOTS, "lower": -2, "upper": 0}},
    "objective": "sum_squares(kw)",
    "contributes": {"feeder": "kw"},
}


@pytest.mark.parametrize("command", ["simulate", "run"])
@pytest.mark.parametrize(
    ("odd_one", "cause"),
    [
        ({"subject_to": ["sum(kw) >= 180"]}, "misfit"),
        ({"subject_to": ["kw[0] >= 6.1"]}, "misfit"),
        ({"objective": "1e300 * sum_squares(kw - 3 * wish)"}, "outsized"),
        ({"objective": "1e300 + sum(kw)"}, "outsized"),
    ],
)
def test_a_member_that_could_never_fit_is_left_out_by_name(command, odd_one, cause):
    result = solve(fleet_with(odd_one), command=command)
    assert (result["status"], result["absent"]) == ("optimal", ["van2"])
    assert result["absences"]["van2"]["cause"] == cause
    assert result["objective"] == pytest.approx(central(map(vehicle, (0, 1, 3)), 6)[0], rel=1e-5)


@pytest.mark.parametrize(("need", "absent"), [(47, []), (49, ["van2"])])
def test_what_others_could_give_counts(need, absent):
    problem = fleet_with({"subject_to": [f"sum(kw) >= {need}"]}, battery=BATTERY)
    result = solve(problem)
    assert (result["status"], result["absent"]) == ("optimal" if absent else "infeasible", absent)


def test_a_required_members_share_counts():
    base = {"variables": {"kw": {"size": SLOTS, "lower": 3}}, "contributes": {"feeder": "kw"}}
    result = solve(fleet_with({"subject_to": ["sum(kw) >= 20"]}, base=base))
    assert (result["status"], result["absent"]) == ("optimal", ["van2"])


def test_nobody_is_left_out_where_each_could_fit():
    problem = fleet_with({"subject_to": ["sum(kw) >= 33"]})
    result = solve(problem)
    assert (result["status"], result["absent"]) == ("infeasible", [])
    assert next(iter(result["conflict"]["heaviest"])) == "van2"
