"""What `auto` picks, when it changes over, and what private agents must allow."""

import copy
import uuid

import pytest

from bench import workloads
from support.cluster import Cluster
from support.programs import read_json, saddlenet, solve, write_json
from support.small_problems import balancing, fleet, links, numbers_of

ONE_WAY_RING = {"topology": "ring", "directed": True}


def chain(count=4, steepness=30):
    """Small and with inequalities, so it looks quick for `splitting`; but its rows are nearly the same."""
    rows = [[1, 1 + k / steepness**2, 1 - k * k / steepness**3] for k in range(count)]
    mix = [sum(row[i] for row in rows) for i in range(3)]
    return {
        "coupling": {"most": {"sense": "<=", "rhs": mix}, "least": {"sense": ">=", "rhs": mix}},
        "agents": {
            f"a{k}": {
                "data": {"row": row},
                "variables": {"x": {"lower": 0, "upper": 9}},
                "objective": f"exp(x) + {k} * abs(x - 2)",
                "contributes": {"most": "row * x", "least": "row * x"},
            }
            for k, row in enumerate(rows)
        },
    }


def test_a_fleet_stays_with_splitting_and_a_dispatch_goes_to_interior():
    quick, balanced = solve(fleet(30)), solve(balancing(5, 48))
    assert (quick["status"], quick["method"]) == ("optimal", "splitting")
    assert quick["choice"] == "`splitting` first, as it should cost less than `interior`"
    assert (balanced["status"], balanced["method"]) == ("optimal", "interior")
    assert balanced["choice"].startswith("`interior`, as")
    assert "choice" not in solve(fleet(3), "--method", "interior")


@pytest.mark.parametrize(
    ("family", "count", "slots"), [("fleet", 20, 480), ("batteries", 5, 960), ("heating", 5, 480)]
)
def test_a_long_horizon_stays_with_splitting_and_agrees_with_interior(family, count, slots):
    problem = getattr(workloads, family)(count, {"topology": "ring"}, slots=slots)
    result = solve(problem)
    assert (result["status"], result["method"]) == ("optimal", "splitting")
    assert result["objective"] == pytest.approx(solve(problem, "--method", "interior")["objective"], rel=3e-6)


@pytest.mark.parametrize("family", ["dispatch", "radio", "lasso"])
def test_a_long_path_goes_to_interior(family):
    result = solve(getattr(workloads, family)(100, {"topology": "path"}))
    assert result["status"] == "optimal" and result["choice"].startswith("`interior`, as")


def test_far_fewer_exchanges_make_up_for_more_work(shared):
    assert solve(shared / "cases" / "logistic-10.json")["rounds"] < 1000
    assert solve(shared / "harder" / "fisher-market.json")["choice"].startswith("`interior`, as")


def test_a_slow_run_changes_over_at_the_same_round_however_it_is_run():
    result = solve(chain())
    assert (result["status"], result["method"]) == ("optimal", "interior")
    assert "changed to `interior` after round" in result["choice"]
    assert result["objective"] == pytest.approx(solve(chain(), "--method", "interior")["objective"], rel=1e-6)
    assert numbers_of(solve(chain(), "--processes", 3, command="run")) == numbers_of(result)
    assert numbers_of(solve(chain(), "--seed", 1)) == numbers_of(result)


def test_max_variables_stay_with_splitting(tmp_path):
    game = {
        "shared": {"x": {"size": 2, "simplex": 1}, "y": {"size": 2, "simplex": 1, "player": "max"}},
        "agents": {name: {"data": {"m": [[1, -1], [-2, 3]]}, "objective": "x @ m @ y"} for name in "ab"},
    }
    assert solve(game)["choice"] == "`splitting`, as `interior` cannot solve for `max` variables"
    refused = saddlenet("simulate", write_json(tmp_path / "game.json", game), "--method", "interior")
    assert refused.returncode == 2 and "cannot solve for `max` variables" in refused.stderr


def test_a_border_too_wide_to_pay_stays_with_splitting():
    result = solve(fleet(3, slots=2100), "--max-rounds", 2)
    assert result["method"] == "splitting"
    assert "would need a dense matrix of order 2100" in result["choice"]


@pytest.mark.parametrize(
    "flags", [("--learning-rate", "doubling"), ("--consensus-step", 0.5), ("--dual-radius", 9)]
)
def test_an_option_of_the_papers_method_on_a_digraph_gives_that_method(flags):
    problem = {**links(5), "network": ONE_WAY_RING}
    assert solve(problem)["method"] == "splitting"
    result = solve(problem, "--max-rounds", 30, *flags)
    assert result.pop("choice").startswith("`subgradient`")
    assert numbers_of(result) == numbers_of(
        solve(problem, "--max-rounds", 30, "--method", "subgradient", *flags)
    )


def private_cluster(processes, method, allowing):
    whole = balancing(3, 40)
    whole["agents"] = {f"{name}-{uuid.uuid4().hex[:6]}": body for name, body in whole["agents"].items()}
    problem = {**copy.deepcopy(whole), "solver": {"method": method}}
    names = list(whole["agents"])
    problem["agents"] |= {name: {"private": True} for name in names[:2]}
    cluster = Cluster(processes, problem)
    cluster.start_coordinator()
    for index, name in enumerate(names[:2]):
        model = write_json(
            processes.folder / f"{name}.json",
            {**whole["models"]["unit"], "data": whole["agents"][name]["data"]},
        )
        cluster.start_agent(name, model=model, allow_curvature=index < allowing or None)
    cluster.start_agent(names[2])
    return cluster, whole


@pytest.mark.parametrize(("allowing", "method"), [(1, "splitting"), (2, "interior")])
def test_auto_needs_every_private_agents_consent_for_interior(processes, allowing, method):
    cluster, whole = private_cluster(processes, "auto", allowing)
    result = cluster.result()
    assert (result["status"], result["method"]) == ("optimal", method)
    assert result["objective"] == pytest.approx(solve(whole)["objective"], rel=1e-6)
    assert (f"--allow-curvature, which '{cluster.names[1]}' has not" in result["choice"]) == (allowing == 1)
    assert read_json(cluster.folder / f"{cluster.names[0]}.result.json")["method"] == method


def test_naming_interior_does_not_override_a_private_agent(processes):
    cluster, _ = private_cluster(processes, "interior", allowing=1)
    assert cluster.coordinator.wait(timeout=60) != 0
    assert "--allow-curvature" in cluster.coordinator.log and cluster.names[1] in cluster.coordinator.log
