"""The promise of a standing network, judged by what the members' chargers were given."""

import os
import random
import shutil
import signal
import time
from pathlib import Path

import numpy as np
import pytest

from support.chargers import Chargers, power
from support.cluster import status_of
from support.dashboards import Dashboard
from support.processes import wait_until
from support.programs import ROOT, read_json, write_json
from support.standing import SLOTS, Standing, depot, vehicle

QUICK = ("--every", 0.1, "--time-limit", 10)
LONG = ("--method", "subgradient", "--tolerance", 0, "--max-rounds", 12_000, "--time-limit", 100)
LIMIT = 10
WITHIN_LIMIT = LIMIT * (1 + 2e-6)


def wish(net, name, kw):
    net.mend(name, data={"wish": [kw] * SLOTS, "need": 0}, variables={"kw": {"size": SLOTS, "lower": 0}})


def two_vans(processes, absent, **more):
    """The first has all the room, and has confirmed that. Then they swap wishes, between coordinators."""
    net = Standing(processes, 2)
    chargers = Chargers(net)
    net.pose(LIMIT, absent or "zero", required=0 if absent else 2, **more)
    for name, kw in zip(net.names, (LIMIT + 1, 0), strict=True):
        wish(net, name, kw)
    # A folder of its own, which can be made to refuse writes.
    (net.folder / "own").mkdir()
    net.own_result = lambda name, ending="json": (
        net.folder / ("own" if name == net.names[0] else "") / f"{name}.result.{ending}"
    )
    net.start_coordinator("--cycles", 1)
    for name in net.names:
        chargers.start(name)
    assert net.coordinator.wait(timeout=60) == 0 and net.cycle(1)["unconfirmed"] == []
    for name, kw in zip(net.names, (0, LIMIT + 1), strict=True):
        wish(net, name, kw)
    return net, chargers


@pytest.mark.parametrize(
    ("how", "absent", "shift"),
    [("fails", "zero", 0), ("fails", None, 1), ("hangs", "last", 0), ("hangs", "zero", 1)],
)
def test_the_room_of_a_member_that_does_not_confirm_is_given_back_at_once(processes, how, absent, shift):
    net, chargers = two_vans(processes, absent, shift=shift)
    stuck, other = net.names
    chargers.spoil(stuck, how)
    net.start_coordinator("--every", 600, "--peer-timeout", 1.5)
    wait_until(lambda: read_json(net.output)["unconfirmed"] == [stuck], "a solve that keeps its room")
    result = read_json(net.output)
    wait_until(lambda: [own["run_id"] for own in chargers.following(other)] == [result["run_id"]], "its use")
    # The horizon must not move before its time.
    assert (result["status"], result["cycle"]) == ("optimal", 2 if shift else 3)
    assert chargers.worst_total(result["cycle"], shift) <= WITHIN_LIMIT
    assert power(chargers.following(other)[0]) == pytest.approx(
        [0] * (SLOTS - shift) + [LIMIT] * shift, abs=1e-3
    )

    chargers.mend(stuck)
    net.coordinator.terminate()
    net.coordinator.wait()
    net.start_coordinator(*QUICK)
    freed = net.cycle_where(lambda result: not result["unconfirmed"])
    assert freed["objective"] == pytest.approx(SLOTS, rel=1e-5)


@pytest.mark.parametrize("absent", ["zero", "last", None])
def test_a_member_that_cannot_store_its_result_keeps_its_room_before_anybody_acts(processes, absent):
    net, chargers = two_vans(processes, absent)
    stuck, other = net.names
    shutil.rmtree(net.folder / "own")
    assert net.start_coordinator("--cycles", 2).wait(timeout=60) == 0
    for result in (net.cycle(2), net.cycle(3)):
        if absent == "last":
            assert result["absences"][stuck]["cause"] == "storage"
        else:
            assert result["unconfirmed"] == [stuck]
    assert chargers.following(other)[0]["cycle"] == 3 and chargers.following(stuck)[0]["cycle"] == 1
    assert all(power(step.result)[0] < 1e-4 for step in chargers.steps() if other in step.result["agents"])


def test_last_keeps_room_for_both_schedules_of_a_member_that_died_between_them(processes):
    net, chargers = two_vans(processes, "last")
    gone, other = net.names
    chargers.spoil(gone, "hangs")
    net.start_coordinator("--every", 600)
    wait_until(lambda: len(chargers.following(gone)) == 2, "its second schedule")
    net.coordinator.kill()
    net.coordinator.wait()
    net.kill(gone)
    assert net.start_coordinator("--cycles", 1, "--join-timeout", 2).wait(timeout=60) == 0
    chargers.spoil(gone, "fails")
    (net.folder / f"{gone}.hangs").unlink()
    result = read_json(net.output)
    assert result["absent"] == result["unconfirmed"] == [gone]
    assert result["absences"][gone]["stand_in"]["feeder"] == pytest.approx([LIMIT] * SLOTS)
    assert chargers.worst_total() <= WITHIN_LIMIT and chargers.following(other)[0]["cycle"] == 3

    # Its own ledger outlasts it too, and needs no state folder.
    net.pose(LIMIT, "zero")
    net.output.with_suffix(".ledger").unlink()
    chargers.start(gone)
    assert net.start_coordinator("--cycles", 1).wait(timeout=60) == 0
    assert read_json(net.output)["unconfirmed"] == [gone] and chargers.worst_total() <= WITHIN_LIMIT


def test_an_equality_is_held_at_the_last_confirmed_schedule(processes):
    balance = {"feeder": {"size": SLOTS, "sense": "==", "rhs": LIMIT}}
    net, chargers = two_vans(processes, "zero", coupling=balance)
    stuck, other = net.names
    chargers.spoil(stuck, "fails")
    assert net.start_coordinator("--cycles", 1).wait(timeout=60) == 0
    assert read_json(net.output)["unconfirmed"] == [stuck]
    assert power(chargers.following(other)[0]) == pytest.approx(np.zeros(SLOTS), abs=1e-4)
    assert power(chargers.following(stuck)[-1]) == pytest.approx(np.full(SLOTS, LIMIT), abs=1e-4)

    # Left out for that, it runs its command again, and so comes free.
    chargers.mend(stuck)
    net.mend(stuck, variables={"kw": {"size": SLOTS, "lower": 0, "upper": 4}})

    def next_cycle():
        assert net.start_coordinator("--cycles", 1).wait(timeout=60) == 0
        return net.cycle(net.last_cycle())

    assert "last confirmed schedule" in next_cycle()["absences"][stuck]["reason"]
    # A cycle may begin before that command has ended.
    wait_until(lambda: next_cycle()["absent"] == [], "the member's return")
    assert net.cycle(net.last_cycle())["unconfirmed"] == []


def test_on_failure_gets_the_reason_and_the_last_schedule_moved_on(processes):
    net = Standing(processes, 2)
    name, heard = net.names[0], net.folder / "heard.json"
    net.pose(5, "last", shift=2)
    net.start_coordinator("--cycles", 1)
    net.start_agent(name, "--on-failure", f"sh -c 'cat >{heard}.draft && mv {heard}.draft {heard}'")
    net.start_agent(net.names[1])
    assert net.coordinator.wait(timeout=60) == 0 and not heard.exists()
    agreed = read_json(net.own_result(name))["agents"][name]["variables"]["kw"]
    net.mend(name, subject_to=["sum(kw) >= 99"])
    net.start_coordinator("--every", 600, "--time-limit", 5)
    wait_until(heard.exists, "the command")
    failure = read_json(heard)
    assert failure["cycle"] == 2 and "no point meets" in failure["message"]
    assert failure["fallback"] == {"kw": [*agreed[2:], 0, 0]}
    assert net.cycle(2)["absences"][name]["stand_in"]["feeder"] == failure["fallback"]["kw"]
    assert set(failure["conflict"]["agents"][name]) == {"subject_to[0]", "kw.upper"}


def test_on_failure_runs_when_the_coordinator_falls_silent(processes, fake_clocks):
    fake_clocks(FAKETIME="+0 x4")
    net = Standing(processes, 1)
    net.pose(5)
    net.start_coordinator("--every", 1)
    net.start_agent(net.names[0], "--on-failure", "cat")
    wait_until(net.own_result(net.names[0]).exists, "a schedule")
    net.coordinator.kill()
    net.agents[net.names[0]].wait_for_log('"fallback"')
    assert "no word" in read_json(net.own_result(net.names[0], "failed.json"))["message"]


@pytest.mark.parametrize("changed", ["limit", "model"])
def test_a_successor_does_not_adopt_the_solve_of_a_problem_that_has_changed(processes, changed):
    net = Standing(processes, 3)
    net.pose(LIMIT)
    net.start(*LONG, "--cycles", 1)
    wait_until(lambda: int(status_of(net.names[0]).get("round", 0)) > 200, "a solve under way")
    net.coordinator.kill()
    net.coordinator.wait()
    net.pose(4) if changed == "limit" else wish(net, net.names[0], 0)
    assert net.start_coordinator(*LONG, "--cycles", 1).wait(timeout=120) == 0
    assert "reattaching" not in net.coordinator.log
    if changed == "limit":
        assert max(net.cycle(1)["totals"]["feeder"]) < 4.5
    else:
        assert max(power(read_json(net.own_result(net.names[0])))) < 0.5


def test_cycles_that_could_not_be_stored_keep_their_numbers(processes):
    net = Standing(processes, 2)
    net.pose(5)
    net.output = Path(os.devnull)
    net.start(*QUICK)
    net.cycle(2)
    net.coordinator.send_signal(signal.SIGSTOP)
    stored = net.last_cycle()
    kept = net.history.rename(net.folder / "kept")
    net.coordinator.send_signal(signal.SIGCONT)
    own = net.own_result(net.names[0])
    wait_until(lambda: own.exists() and read_json(own)["cycle"] > stored + 3, "cycles that are not stored")
    net.coordinator.terminate()
    net.coordinator.wait()
    last = max(read_json(path)["cycle"] for path in net.folder.glob(f"{net.names[0]}.result*.json"))
    kept.rename(net.history)
    assert net.start_coordinator("--cycles", 1).wait(timeout=60) == 0
    assert read_json(own)["cycle"] == net.last_cycle() == last + 1


def test_no_schedule_is_sent_that_the_ledger_cannot_hold(processes):
    net, chargers = two_vans(processes, "last")
    ledger = net.output.with_suffix(".ledger")
    Path(f"{ledger}.tmp").mkdir()
    assert net.start_coordinator("--cycles", 1).wait(timeout=60) == 1
    assert f"cannot write {ledger}" in net.cycle(2)["message"]
    assert {step.result["cycle"] for step in chargers.steps()} == {1}
    ledger.write_bytes(ledger.read_bytes()[:-1])
    assert net.start_coordinator("--cycles", 1).wait(timeout=60) == 2
    assert f"{ledger}: it is corrupt" in net.coordinator.log


def test_an_open_network_without_keys_remembers_last_through_a_restart(processes):
    net = Standing(processes, 2)
    net.pose(5, agents={}, members={"open": True, "absent": "last"})
    net.start("--cycles", 1)
    assert net.coordinator.wait(timeout=60) == 0
    gone = net.names[0]
    net.kill(gone)
    net.start_coordinator("--cycles", 1, "--join-timeout", 2)
    assert net.cycle(2)["absences"][gone]["stand_in"] == net.cycle(1)["agents"][gone]["contributions"]


@pytest.mark.parametrize("version", ["standing-v1", "ledger-v1"])
def test_stored_histories_warm_starts_and_ledgers_open(processes, version):
    samples = ROOT / "tests" / "samples"
    net = Standing(processes, 0)
    for folder in dict.fromkeys(["standing-v1", version]):
        shutil.copytree(samples / folder, net.folder, dirs_exist_ok=True)
    net.output = Path(os.devnull)
    shutil.copy(net.folder / "sample-van.json", net.model_path("sample-van"))
    net.start_coordinator("--cycles", 1, "--join-timeout", 2)
    agent = net.start_agent("sample-van", "--state-dir", net.folder / "state")
    assert net.coordinator.wait(timeout=60) == 0
    result, before = (net.cycle(net.last_cycle() - back) for back in (0, 1))
    earlier = np.array([[*net.cycle(2)["agents"]["sample-bus"]["contributions"]["feeder"][2:], 0, 0]])
    if version == "standing-v1":
        assert result["cycle"] == 3 and result["unconfirmed"] == []
        worst = [*before["agents"]["sample-bus"]["contributions"]["feeder"][1:], 0]
    else:
        assert result["cycle"] == 4 and result["unconfirmed"] == ["sample-van", "sample-bus"]
        worst = np.max(
            [*earlier, [*before["agents"]["sample-bus"]["contributions"]["feeder"][1:], 0]], axis=0
        )
    assert result["absences"]["sample-bus"]["stand_in"]["feeder"] == list(worst)
    assert "starting cold" not in agent.log and "passing over" not in net.coordinator.log


def test_a_step_of_the_clock_leaves_the_age_of_the_last_good_result(processes, tmp_path, fake_clocks):
    offset = tmp_path / "offset"
    offset.write_text("+0")
    path = write_json(tmp_path / "p.json", depot({"van": vehicle(0)}, 6))
    fake_clocks(FAKETIME_TIMESTAMP_FILE=offset, FAKETIME_NO_CACHE=1, FAKETIME_DONT_FAKE_MONOTONIC=1)
    dashboard = Dashboard(processes, "run", path, "--every", 600)
    wait_until(lambda: dashboard.get()["cycles"]["last_good_cycle"], "a good result")
    for step in ("+2d", "-2d"):
        offset.write_text(step)
        time.sleep(0.3)  # The status is kept for a moment.
        assert 0 < dashboard.get()["cycles"]["last_good_age_seconds"] < 600


def test_no_flow_reaches_the_coordinator_while_a_member_withholds_its_contributions(processes):
    net = Standing(processes, 4)
    public = {name: vehicle(number) for number, name in enumerate(net.names)}
    shy = net.names[1]
    net.pose(5, agents=public | {shy: {"private": True, "absent": "last"}}, network={"topology": "path"})
    net.start_coordinator("--cycles", 2, "--method", "splitting")
    net.start_agent(shy, "--withhold-contributions")
    for name in set(net.names) - {shy}:
        net.start_agent(name, private=False)
    for cycle in (1, 2):
        net.check(net.cycle(cycle), 5)
        assert "feeder to" not in str(net.cycle(cycle)) and "contributions" not in str(net.cycle(cycle))
    assert net.cycle(2)["rounds"] < net.cycle(1)["rounds"] / 2


@pytest.mark.parametrize(("pause", "run"), [(0.05, 0.0005), (0.4, 0.002)])
def test_a_member_that_is_throttled_in_short_pauses_is_left_out_in_time(processes, pause, run):
    net = Standing(processes, 4)
    net.pose(6)
    slow = net.names[1]
    net.start(
        "--every", 0, "--time-limit", 8, "--method", "subgradient", "--tolerance", 0, "--max-rounds", 4000
    )
    net.agents[slow].wait_for_log("starting a run")
    while net.last_cycle() == 0:
        net.agents[slow].send_signal(signal.SIGSTOP)
        time.sleep(pause)
        net.agents[slow].send_signal(signal.SIGCONT)
        time.sleep(run)
    result = net.cycle(1)
    # Which limit the other three meet first depends on the machine's speed.
    assert result["status"] in ("round_limit", "time_limit") and len(result["agents"]) == 3, result
    assert result["absent"] == [slow]
    assert "suspended" in result["absences"][slow]["reason"]


class Blows:
    """Each returns its remedy."""

    def __init__(self, processes, count, seed):
        self.net = Standing(processes, count)
        self.chargers, self.dice = Chargers(self.net), random.Random(seed)
        self.limit = 2.0 * count
        self.net.pose(self.limit, "last", shift=1)
        self.start_coordinator()
        for name in self.net.names:
            self.start(name)

    def start_coordinator(self):
        self.net.start_coordinator(
            "--every", 0.05, "--time-limit", 10, "--peer-timeout", 1, "--join-timeout", 1
        )

    def start(self, name):
        self.chargers.start(name, *["--state-dir", self.net.folder / name] * (self.net.names.index(name) % 2))

    def kill(self, name):
        self.net.kill(name)
        return lambda: self.start(name)

    def pause(self, name):
        self.net.agents[name].send_signal(signal.SIGSTOP)
        return lambda: self.net.agents[name].send_signal(signal.SIGCONT)

    def spoil_command(self, name):
        self.chargers.spoil(name, self.dice.choice(["fails", "hangs"]))
        return lambda: self.chargers.mend(name)

    def block_disk(self, name):
        blocker = self.net.folder / f".{name}.staged.tmp"
        wait_until(lambda: not blocker.exists(), "its write to end", interval=0.001)
        blocker.mkdir(exist_ok=True)
        return blocker.rmdir

    def restart_coordinator(self, _name):
        self.net.coordinator.kill()
        self.net.coordinator.wait()
        self.start_coordinator()
        return lambda: None

    def rage(self, cycles):
        remedies = {}
        while (cycle := self.net.last_cycle()) < cycles:
            wait_until(lambda cycle=cycle: self.net.last_cycle() > cycle, "the next cycle")
            time.sleep(self.dice.uniform(0, 0.1))  # So that blows fall in every phase of a cycle.
            for name in self.net.names:
                wishes = [self.dice.uniform(0, 5) for _ in range(SLOTS)]
                self.net.mend(name, data={"wish": wishes, "need": 0})
                if name in remedies and self.dice.random() < 0.4:
                    remedies.pop(name)()
            if (name := self.dice.choice(self.net.names)) not in remedies and self.dice.random() < 0.7:
                kinds = [self.kill, self.pause, self.spoil_command, self.block_disk, self.restart_coordinator]
                remedies[name] = self.dice.choices(kinds, [4, 1, 4, 2, 1])[0](name)
        self.net.coordinator.kill()
        for remedy in remedies.values():
            remedy()

    def worst_totals(self):
        """By usable cycle: the most that the chargers might draw, once those that were free have switched."""
        stored = [read_json(path) for path in self.net.history.glob("[0-9]*.json")]
        usable = {result["run_id"]: result for result in stored if result["status"] == "optimal"}
        totals, seen, current, free, were_settled = {}, set(), None, set(), set(self.net.names)
        for step in self.chargers.steps():
            if step.result["run_id"] not in seen:
                seen.add(step.result["run_id"])
                if current is None or step.result["finished_at"] > current["finished_at"]:
                    current, free = step.result, were_settled
            were_settled = set(step.settled)
            if result := usable.get(current["run_id"]):
                total = np.zeros(SLOTS)
                for name in self.net.names:
                    rows = [power(own, result["cycle"], 1) for own in step.may_follow[name]]
                    if name in result["agents"]:
                        rows = rows * (name not in free) + [result["agents"][name]["contributions"]["feeder"]]
                    total += np.max(rows or [np.zeros(SLOTS)], axis=0)
                totals[result["cycle"]] = max(totals.get(result["cycle"], 0), total.max())
        return totals, sum(bool(result["unconfirmed"]) for result in usable.values())


@pytest.mark.parametrize(
    ("count", "cycles", "seed"), [(4, 40, 1), pytest.param(8, 200, 2, marks=pytest.mark.soak)]
)
def test_the_promise_holds_among_real_processes(processes, count, cycles, seed):
    blows = Blows(processes, count, seed)
    blows.rage(cycles)
    totals, with_unconfirmed = blows.worst_totals()
    print(f"{len(totals)} usable cycles, {with_unconfirmed} with room kept; at most {max(totals.values())}")
    assert max(totals.values()) <= blows.limit * (1 + 2e-6), totals
    assert len(totals) > cycles / 4 and with_unconfirmed > 0
