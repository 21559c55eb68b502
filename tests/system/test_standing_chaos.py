"""Private members on hosts of their own, under seeded kills, pauses, bad files, cut links and joins."""

import random
import signal
import time

import numpy as np
import pytest

from support.cluster import open_files, resident_megabytes
from support.hosts import make_hosts, why_no_namespaces
from support.standing import SLOTS, Standing, central

DEADLINE_SECONDS = 20
pytestmark = pytest.mark.skipif(why_no_namespaces() is not None, reason=why_no_namespaces() or "")


class Chaos:
    """The first member is required, and the last is never harmed. Each blow returns its remedy."""

    def __init__(self, processes, count, seed):
        self.net = Standing(processes, count, secure=True, hosts=make_hosts(processes, count + 1))
        self.dice = random.Random(seed)
        self.limits = [1.6 * count, 1.8 * count, 2.0 * count]
        self.harmed = {}  # By name: the cycle in which to heal it, how, and whether it may be missed.
        self.excused = {}  # By name: the spans of cycles that may go without it.
        self.pose()
        self.net.admit(*self.net.names)
        self.start_coordinator()
        for name in self.net.names:
            self.start(name)

    def pose(self):
        first, second = self.net.names[:2]
        listed = {first: {"private": True}, second: {"private": True, "absent": {"feeder": 1.5}}}
        members = {"open": True, "absent": "last", "minimum": 2}
        self.net.pose(self.dice.choice(self.limits), agents=listed, members=members, shift=1)

    def start_coordinator(self):
        self.net.start_coordinator("--every", 0.05, "--time-limit", DEADLINE_SECONDS, "--peer-timeout", 1.5)

    def start(self, name):
        durable = self.net.names.index(name) % 2 == 0
        return self.net.start_agent(name, *["--state-dir", self.net.folder / name] * durable)

    def kill(self, name):
        self.net.kill(name)
        return lambda: self.start(name).wait_for_log("joined")

    def pause(self, name):
        self.net.agents[name].send_signal(signal.SIGSTOP)
        return lambda: self.net.agents[name].send_signal(signal.SIGCONT)

    def spoil(self, name):
        faults = [{"objective": "kw +"}, {"subject_to": ["sum(kw) >= 99"]}, {"variables": 3}]
        self.net.mend(name, **self.dice.choice(faults))
        return lambda: self.net.mend(name)

    def cut(self, name):
        host = self.net.host_of(name)
        host.cut_off([self.net.host_of(self.net.names[self.net.names.index(name) + 1])], 0)
        return host.heal

    def expel(self, name):
        (self.net.trust / f"{name}.pub").unlink()
        remedy = self.kill(name)
        return lambda: (self.net.admit(name), remedy())

    def step(self, cycle):
        self.pose()
        time.sleep(self.dice.uniform(0, 0.15))  # So that blows fall in every phase of a cycle.
        for name, (due, remedy, excuses) in list(self.harmed.items()):
            if cycle >= due:
                remedy()
                del self.harmed[name]
                if excuses:
                    self.excused[name][-1][1] = self.net.last_cycle() + 1
        name = self.dice.choice(self.net.names[:-1])
        if name not in self.harmed and len(self.harmed) < 3 and self.dice.random() < 0.5:
            blow = self.dice.choice([self.kill, self.pause, self.spoil, self.cut, self.expel])
            if blow != self.cut:
                self.excused.setdefault(name, []).append([self.net.last_cycle() + 1, np.inf])
            self.harmed[name] = cycle + self.dice.randint(1, 4), blow(name), blow != self.cut

    def judge(self, cycles):
        last, costs, self.in_doubt = {}, {}, set()
        for cycle in range(1, cycles + 1):
            result = self.net.cycle(cycle)
            for name in set(self.net.names) - set(result["agents"]):
                harmed = any(first <= cycle <= final for first, final in self.excused.get(name, []))
                assert harmed or (result["status"] == "failed" and name not in result["absent"]), result
            if self.net.names[0] in result["absent"]:
                assert result["status"] == "failed"
                continue
            hub = self.net.names[0]
            if result["status"] == "infeasible" and f"agent '{hub}': no point" in result["message"]:
                assert any(first <= cycle <= final for first, final in self.excused[hub])
                continue
            assert result["status"] == "optimal", result
            stand_ins = {name: self.stand_in(name, result, last) for name in result["absent"]}
            holds_room = set(result["unconfirmed"]) & set(result["agents"])
            models = [self.net.models[name] for name in result["agents"]]
            # Any of the limits may have been in the file as this cycle began.
            answers = [central(models, limit - sum(stand_ins.values())) for limit in self.limits]
            cost, power = min(answers, key=lambda answer: abs(answer[0] - result["objective"]))
            if not holds_room:
                costs[cycle] = abs(result["objective"] - cost) / cost
            for name, rows in zip(result["agents"], power, strict=True):
                if name not in self.net.names[:2]:
                    told = np.array(result["agents"][name]["contributions"]["feeder"])
                    assert holds_room or told == pytest.approx(rows, abs=1e-2)
                    stand_ins[name] = told
                    self.in_doubt.discard(name)
            last = {name: (cycle, rows) for name, rows in stand_ins.items()}
        assert max(costs.values()) < 1e-5 and len(costs) > cycles / 2, costs
        return costs

    def stand_in(self, name, result, last):
        if name == self.net.names[1]:
            return np.full(SLOTS, 1.5)
        since, rows = last.get(name, (result["cycle"], np.zeros(SLOTS)))
        latest = np.append(rows[result["cycle"] - since :], np.zeros(SLOTS))[:SLOTS]
        counted = np.array(result["absences"][name]["stand_in"].get("feeder", np.zeros(SLOTS)))
        # A member that has been unconfirmed may turn out to have missed its latest schedule.
        if name in result["unconfirmed"]:
            assert all(counted >= latest - 1e-9)
            self.in_doubt.add(name)
        else:
            assert name in self.in_doubt or counted == pytest.approx(latest, abs=1e-9)
        return counted


def footprint(process):
    readings = [
        (resident_megabytes(process.pid), open_files(process.pid), time.sleep(0.02)) for _ in range(25)
    ]
    return max(reading[0] for reading in readings), max(reading[1] for reading in readings)


@pytest.mark.parametrize(
    ("count", "cycles", "seed"), [(8, 30, 1), pytest.param(20, 200, 2, marks=pytest.mark.soak)]
)
def test_every_cycle_that_has_its_required_member_is_optimal(processes, count, cycles, seed):
    chaos = Chaos(processes, count, seed)
    net, early, restarted = chaos.net, None, False
    while (cycle := net.last_cycle()) < cycles:
        net.cycle(cycle + 1)
        if cycle >= cycles // 4 and not restarted:
            restarted = True
            net.coordinator.kill()
            net.coordinator.wait()
            chaos.start_coordinator()
        elif early is None and cycle >= cycles // 2:
            early = [footprint(process) for process in (net.coordinator, net.agents[net.names[-1]])]
        chaos.step(cycle + 1)
    late = [footprint(process) for process in (net.coordinator, net.agents[net.names[-1]])]
    net.coordinator.terminate()
    assert net.coordinator.wait(timeout=30) == 0
    for name in net.names:
        net.kill(name)
    errors = chaos.judge(cycles)
    print(
        f"{len(errors)} optimal cycles, worst error {max(errors.values()):.1e}; MB and files: {early}, {late}"
    )
    for (megabytes, files), (later_megabytes, later_files) in zip(early, late, strict=True):
        assert later_megabytes < megabytes + 3 and later_files <= files + 10
