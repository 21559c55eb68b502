"""Cycles: who takes part, what stands in for the rest, and what each member is left with."""

import os
import re
import signal
import sys
from datetime import UTC, datetime

import numpy as np
import pytest

from support.cluster import numbers, status_of
from support.dashboards import Dashboard
from support.examples import EXAMPLES
from support.hosts import make_hosts, why_no_namespaces
from support.processes import children_of, free_port, wait_until
from support.programs import BUILD, SADDLENET, read_json, run, saddlenet, solve, write_json
from support.standing import SLOTS, Standing, central, depot, replace_json, vehicle

QUICK = ("--every", 0.1, "--time-limit", 10)
# Seconds of rounds, so that there is a mid-solve.
LONG = ("--method", "subgradient", "--tolerance", 0, "--max-rounds", 12_000, "--time-limit", 100)
needs_namespaces = pytest.mark.skipif(why_no_namespaces() is not None, reason=why_no_namespaces() or "")


def public_depot(count=4, absent="zero", **more):
    return depot({f"van{k}": vehicle(k) | {"absent": absent} for k in range(count)}, 6, **more)


def wait_for_round(name, least=200):
    wait_until(lambda: int(status_of(name).get("round", 0)) >= least, "a solve under way")


def test_run_holds_cycles_prunes_them_and_goes_on_after_a_restart(tmp_path):
    path = write_json(tmp_path / "depot.json", public_depot())
    flags = ("run", path, "--every", 0, "--history", tmp_path / "h", "--keep", 3, "-o", tmp_path / "r.json")
    log = saddlenet(*flags, "--cycles", 2, "--method", "splitting", check=True).stderr
    assert re.search(r"^\d{4}-\d\d-\d\dT[\d:.]+Z cycle 2: optimal", log, re.M)
    cold = read_json(tmp_path / "h" / "1.json")
    assert saddlenet(*flags, "--cycles", 3, "-q", check=True).stderr == ""
    kept = [read_json(file) for file in sorted((tmp_path / "h").iterdir())]
    assert [result["cycle"] for result in kept] == [3, 4, 5] and read_json(tmp_path / "r.json") == kept[-1]
    assert len({result["run_id"] for result in kept}) == 3 and kept[0]["rounds"] < cold["rounds"] / 2
    assert abs((datetime.now(UTC) - datetime.fromisoformat(kept[-1]["finished_at"])).total_seconds()) < 60
    assert kept[-1]["objective"] == pytest.approx(central(map(vehicle, range(4)), 6)[0], rel=1e-5)


@pytest.mark.parametrize("command", ["run", "simulate"])
@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ({"subject_to": ["sum(kw) >= 99"]}, "no point meets its own"),
        ({"objective": "sum_squares(kw - wush)"}, "wush"),
        ({"data": {"wish": {"file": "missing.csv"}, "need": 1}}, "missing.csv"),
        (
            {"variables": {"kw": {"size": SLOTS}, "y": {}}, "objective": "y + sum_squares(kw)"},
            "without limit",
        ),
    ],
)
def test_a_single_run_leaves_out_a_faulty_agent_and_keeps_room_for_it(tmp_path, command, fault, reason):
    problem = public_depot()
    problem["agents"]["van1"] |= fault | {"absent": {"feeder": [1, 1, 1, 0, 0, 2]}}
    result = solve(problem, command=command)
    assert (result["status"], result["absent"]) == ("optimal", ["van1"])
    assert reason in result["absences"]["van1"]["reason"] and "cycle" not in result
    expected = central(map(vehicle, (0, 2, 3)), 6 - np.array([1, 1, 1, 0, 0, 2]))[0]
    assert result["objective"] == pytest.approx(expected, rel=1e-5)
    del problem["agents"]["van1"]["absent"]
    assert saddlenet(command, write_json(tmp_path / "p.json", problem)).returncode in (2, 3)


def test_a_stand_in_changes_nothing_while_all_are_present():
    plain = public_depot()
    for agent in plain["agents"].values():
        del agent["absent"]
    assert numbers(solve(public_depot())) == numbers(solve(plain)) | {"absent": [], "absences": {}}


def test_a_bad_row_of_a_table_leaves_out_that_agent_alone(tmp_path):
    (tmp_path / "vans.csv").write_text("name,need\na,2\nb,lots\nc,3\nd,1\n")
    model = vehicle(0)
    del model["data"]["need"]
    tables = {"table": "vans.csv", "model": "van", "absent": "zero"}
    path = write_json(tmp_path / "p.json", depot({}, 6, models={"van": model}, agents_from=tables))
    result = solve(path)
    assert (result["status"], result["absent"]) == ("optimal", ["b"])
    assert "lots" in result["absences"]["b"]["reason"] and saddlenet("check", path).returncode == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"members": {"open": True, "absent": "none"}}, "zero"),
        ({"members": {"open": True, "contributes": ["feder"]}}, 'did you mean "feeder"'),
        ({"members": {"open": True, "absent": {"feeder": [1, 2]}}}, "the coupling"),
        ({"members": {"minimum": 9}}, "fewer agents"),
        ({"members": {"open": True}, "network": {"edges": [["van0", "van1"]]}}, "topology"),
        ({"shift": -1}, "shift"),
    ],
)
def test_bad_membership_is_refused(tmp_path, change, message):
    done = saddlenet("run", write_json(tmp_path / "p.json", public_depot() | change))
    assert done.returncode == 2 and message in done.stderr


def test_under_run_a_killed_process_is_left_out_of_that_cycle_only(tmp_path, processes):
    path = write_json(tmp_path / "p.json", public_depot())
    dashboard = Dashboard(processes, "run", path, *LONG, "--cycles", 2, "--history", tmp_path / "h")
    dashboard.wait_for_round(200)
    os.kill(children_of(dashboard.process.pid)[0], signal.SIGKILL)
    assert dashboard.process.wait(timeout=120) == 0
    assert [read_json(tmp_path / "h" / f"{n}.json")["absent"] for n in (1, 2)] == [["van0"], []]


def test_members_that_are_away_or_faulty_are_left_out_and_come_back(processes):
    net = Standing(processes, 5)
    net.pose(8, {"feeder": 1}, required=1)
    net.start(*QUICK)
    net.check(net.cycle(1), 8)
    hub, gone, paused, garbled, stuck = net.names
    net.kill(gone)
    net.agents[paused].send_signal(signal.SIGSTOP)
    net.model_path(garbled).write_text("{")
    net.mend(stuck, subject_to=["sum(kw) >= 99"])
    result = net.fresh_cycle()
    net.check(result, 4, net.names[1:])
    reasons = [entry["reason"] for entry in result["absences"].values()]
    for reason, words in zip(reasons, ["away", "did not answer", "faulty model", "no point"], strict=True):
        assert words in reason
    wait_until(net.own_result(stuck, "failed.json").exists, "the record of the failure")
    assert "left out" in read_json(net.own_result(stuck, "failed.json"))["message"]
    good = read_json(net.own_result(stuck))
    assert good["status"] == "optimal" and good["run_id"] == net.cycle(good["cycle"])["run_id"]

    net.start_agent(gone).wait_for_log("joined")
    net.agents[paused].send_signal(signal.SIGCONT)
    net.mend(garbled)
    net.mend(stuck)
    net.check(net.fresh_cycle(), 8)

    net.kill(hub)
    failed = net.fresh_cycle()
    assert failed["status"] == "failed" and hub in failed["message"] and failed["absent"] == [hub]
    assert read_json(net.output)["status"] == read_json(net.own_result(gone))["status"] == "optimal"
    net.model_path(hub).write_text("{")
    net.start_agent(hub).wait_for_log("waiting for the model")
    net.mend(hub)
    net.check(net.fresh_cycle(), 8)


def test_bad_or_infeasible_public_data_fails_that_cycle_only(processes):
    net = Standing(processes, 3)
    net.pose(5)
    net.start(*QUICK)
    net.check(net.cycle(1), 5)
    net.path.write_text("{")
    assert "problem.json" in net.fresh_cycle()["message"]
    net.pose(0.1)
    assert net.fresh_cycle()["status"] == "infeasible"
    failure = net.own_result(net.names[0], "failed.json")
    wait_until(lambda: read_json(failure)["status"] == "infeasible", "the record of the failure")
    assert read_json(net.own_result(net.names[0]))["status"] == read_json(net.output)["status"] == "optimal"
    for stored in (failure, net.history / "2.json", net.output.with_suffix(".failed.json")):
        saddlenet("report", stored, "-o", net.folder / "report.html", check=True)
    net.pose(4)
    net.check(net.fresh_cycle(), 4)


def test_last_contributions_stand_in_move_with_the_horizon_and_outlast_the_coordinator(
    processes, fake_clocks
):
    fake_clocks(FAKETIME="+0 x3")
    net = Standing(processes, 3)
    a, b, c = net.names
    net.pose(5, "last", shift=2, network={"edges": [[a, c], [b, c]]})
    net.start("--cycles", 1)
    power = net.check(net.cycle(1), 5)[1]
    assert net.coordinator.wait(timeout=60) == 0
    net.kill(b)
    net.start_coordinator("--cycles", 2, "--join-timeout", 3)
    for cycle, moved in ((2, 2), (3, 4)):
        stand_in = net.cycle(cycle)["absences"][b]["stand_in"]["feeder"]
        assert stand_in == pytest.approx([*power[moved:], *[0] * moved], abs=1e-3)
        net.check(net.cycle(cycle), 5 - np.array(stand_in), [b])


def test_contributions_reach_the_coordinator_only_where_they_may_stand_in(processes):
    net = Standing(processes, 3)
    told, withheld, unasked = net.names
    agents = {name: {"private": True, "absent": "last"} for name in net.names}
    net.pose(5, agents=agents | {unasked: {"private": True, "absent": "zero"}})
    net.start_coordinator("--cycles", 1)
    for name in net.names:
        net.start_agent(name, *["--withhold-contributions"] * (name == withheld))
    parts = net.cycle(1)["agents"]
    assert [name for name, part in parts.items() if "contributions" in part] == [told]
    assert list(net.cycle(1)["penalties"]) == ["feeder conductance"] and "feeder to" not in str(net.cycle(1))


def test_open_membership_follows_the_key_files(processes):
    net = Standing(processes, 4, secure=True)
    net.pose(5, agents={}, members={"open": True, "contributes": ["feeder"], "absent": "zero", "minimum": 3})
    assert "open" in saddlenet("check", net.path, check=True).stdout
    net.admit(*net.names[:3])
    net.start(*QUICK)
    assert list(net.cycle(1)["agents"]) == net.names[:3] and net.cycle(1)["status"] == "optimal"
    net.admit(net.names[3])
    net.check(net.cycle_where(lambda result: len(result["agents"]) == 4), 5)
    (net.trust / f"{net.names[0]}.pub").unlink()
    result = net.fresh_cycle()
    assert (result["status"], list(result["agents"]), result["absent"]) == ("optimal", net.names[1:], [])
    net.kill(net.names[1])
    assert "too few members" in net.fresh_cycle()["message"]


@pytest.mark.parametrize(("topology", "victim", "blow"), [("star", 0, "SIGKILL"), ("path", 2, "SIGSTOP")])
def test_the_rest_regroup_when_the_root_or_a_relay_is_lost_in_mid_solve(processes, topology, victim, blow):
    net = Standing(processes, 5)
    net.pose(8, network={"topology": topology})
    net.start(*LONG, "--cycles", 1, "--peer-timeout", 2)
    wait_for_round(net.names[victim])
    net.agents[net.names[victim]].send_signal(getattr(signal, blow))
    result = net.cycle(1)
    assert (result["status"], result["absent"]) == ("round_limit", [net.names[victim]])
    others = [net.models[name] for name in result["agents"]]
    assert result["objective"] == pytest.approx(central(others, 8)[0], rel=0.1)


def test_a_member_that_is_too_slow_is_left_out_in_time(processes):
    net = Standing(processes, 4)
    net.pose(6)
    bulk = {"kw": {"size": SLOTS, "lower": 0, "upper": 5}, "y": {"size": 100_000}}
    net.mend(net.names[1], variables=bulk, objective="sum_squares(kw - wish) + sum(exp(y + kw[0]) - y)")
    net.start("--cycles", 1, "--time-limit", 6)
    net.check(net.cycle(1), 6, net.names[1:2])
    assert "too slow" in net.cycle(1)["absences"][net.names[1]]["reason"]


def test_a_cycle_ends_at_its_deadline_and_replaces_nothing(processes):
    net = Standing(processes, 3)
    net.pose(5)
    net.start(
        "--every", 1.5, "--cycles", 2, "--method", "subgradient", "--tolerance", 1e-13, "--max-rounds", 1e12
    )
    assert net.coordinator.wait(timeout=60) == 4
    assert net.cycle(1)["status"] == net.cycle(2)["status"] == "time_limit"
    assert not net.output.exists() and not net.own_result(net.names[0]).exists()
    wait_until(lambda: read_json(net.own_result(net.names[0], "failed.json"))["cycle"] == 2, "the record")


@needs_namespaces
@pytest.mark.parametrize("listed", [False, True])
def test_a_link_that_is_down_is_avoided_within_what_the_problem_allows(processes, listed):
    net = Standing(processes, 4, hosts=make_hosts(processes, 5))
    a, b, c, d = net.names
    net.pose(6, network={"edges": [[a, b], [b, c], [c, a], [c, d]]} if listed else {"topology": "path"})
    for first, second in ((a, b), (b, a), (d, c), (c, d)):
        net.host_of(first).cut_off([net.host_of(second)], 0)
    net.start(*QUICK, "--cycles", 2)
    for cycle in (1, 2):
        net.check(net.cycle(cycle), 6, [d] * listed)
    assert f"the link between {a} and {b} is down" in net.coordinator.log


def test_a_coordinator_detaches_and_its_successor_finishes_the_cycle(processes):
    net = Standing(processes, 3)
    net.pose(5)
    net.start(*LONG, "--cycles", 1)
    wait_for_round(net.names[0])
    net.coordinator.send_signal(signal.SIGUSR1)
    assert net.coordinator.wait(timeout=30) == 0 and net.last_cycle() == 0
    assert net.start_coordinator(*LONG, "--cycles", 1).wait(timeout=120) == 0
    assert net.agents[net.names[0]].log.count("starting a run") == 1 and "reattaching" in net.coordinator.log
    wait_until(net.own_result(net.names[0]).exists, "the member's result")
    assert read_json(net.own_result(net.names[0]))["run_id"] == net.cycle(1)["run_id"]


def test_a_member_that_dies_as_a_cycle_ends_gets_its_result_when_it_returns(processes):
    net = Standing(processes, 2)
    net.pose(3)
    # The coordinator waits at this pipe, between taking the members' parts and telling them.
    os.mkfifo(net.output)
    name, state = net.names[0], ("--state-dir", net.folder / "state")
    net.start_coordinator("--every", 600)
    net.start_agent(name, *state)
    net.start_agent(net.names[1])
    agreed = net.cycle(1)
    net.kill(name)
    assert not net.own_result(name).exists() and read_json(net.output) == agreed
    net.start_agent(name, *state)
    wait_until(net.own_result(name).exists, "the member's result")
    assert read_json(net.own_result(name))["run_id"] == agreed["run_id"]


@pytest.mark.parametrize("method", ["splitting", "interior"])
def test_a_private_fleet_starts_as_warm_as_a_public_one(processes, tmp_path, method):
    net = Standing(processes, 4)
    public = depot({name: vehicle(number) for number, name in enumerate(net.names)}, 6)
    flags = ("--cycles", 1, "--method", method)
    for limit in (6, 6.06):
        public["coupling"]["feeder"]["rhs"] = limit
        path = write_json(tmp_path / "public.json", public)
        saddlenet("run", path, *flags, "--history", tmp_path / "h", check=True)
        net.pose(limit)
        net.start_coordinator(*flags)
        for name in net.names:
            net.start_agent(name, "--once", "--allow-curvature", "--state-dir", tmp_path / "state")
        assert [process.wait(timeout=60) for process in (net.coordinator, *net.agents.values())] == [0] * 5
    net.check(net.cycle(2), 6.06)
    assert "conic" not in str(net.cycle(2))
    assert net.cycle(2)["rounds"] == read_json(tmp_path / "h" / "2.json")["rounds"] < net.cycle(1)["rounds"]


def test_on_result_gets_agreed_results_only_and_stalls_nobody(processes):
    net = Standing(processes, 3)
    net.pose(5)
    script = net.folder / "act now.sh"
    script.write_text(
        f'#!/bin/sh\ncp "$2" {net.folder}/draft && mv {net.folder}/draft "{net.folder}/acted-$1-$$"\n'
    )
    script.chmod(0o755)
    net.start_coordinator(*QUICK)
    commands = [f"'{script}' 'a;b'", "sh -c 'exit 7'", "sh -c 'sleep 20'"]
    for name, command in zip(net.names, commands, strict=True):
        net.start_agent(name, "--on-result", command)
    net.check(net.cycle(5), 5)
    net.pose(0.1)
    assert net.fresh_cycle()["status"] == net.fresh_cycle()["status"] == "infeasible"
    acted = [read_json(path) for path in net.folder.glob("acted-a;b-*")]
    assert len(acted) > 1 and {result["status"] for result in acted} == {"optimal"}
    assert all(result["run_id"] == net.cycle(result["cycle"])["run_id"] for result in acted)
    assert "command exited with code 7" in net.agents[net.names[1]].log
    for sleeper in children_of(net.agents[net.names[2]].pid):
        os.killpg(sleeper, signal.SIGKILL)
    assert net.start_agent(net.names[0], "--on-result", "cat > file").wait(timeout=30) == 2


def test_the_dashboard_watch_and_metrics_outlive_the_cycles(processes, tmp_path):
    problem = public_depot()
    problem["agents"]["van2"]["subject_to"] = ["sum(kw) >= 99"]
    path = write_json(tmp_path / "p.json", problem)
    dashboard = Dashboard(processes, "run", path, *QUICK)
    watch = processes.start(SADDLENET, "watch", dashboard.url)
    watch.wait_for_log("cycle 3: optimal")
    assert "van2 (no point meets" in watch.log and watch.poll() is None
    replace_json(path, {})
    watch.wait_for_log(": failed")
    cycles = dashboard.get()["cycles"]
    assert cycles["history"][-1]["absent"][0]["name"] == "van2" and not cycles["history"][0]["usable"]
    assert cycles["last_good_cycle"] >= 3 and cycles["last_good_age_seconds"] > 0
    replace_json(path, problem)
    wait_until(
        lambda: 'saddlenet_member_absent{agent="van2"' in dashboard.request("/metrics")[1], "the metric"
    )
    metrics = dashboard.request("/metrics")[1]
    assert 'saddlenet_cycles_total{status="failed"}' in metrics and "last_good_age_seconds" in metrics
    assert dashboard.get("/api/result")["cycle"] >= 3
    dashboard.process.terminate()
    assert dashboard.process.wait(timeout=30) == watch.wait(timeout=30) == 0


def test_the_example_replays_a_day(tmp_path):
    environment = os.environ | {"PATH": f"{BUILD / 'bin'}:{os.environ['PATH']}"}
    script = EXAMPLES / "standing" / "depot_day.py"
    printed = run(sys.executable, script, tmp_path, free_port(), env=environment, check=True).stdout
    assert printed.count("optimal") == 24 and "Every vehicle left with its energy" in printed
