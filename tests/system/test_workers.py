"""Workers: daemons that host whichever agents the coordinator places on them."""

import re
import signal
import uuid

import pytest

from bench import workloads
from support.cluster import Cluster, long_problem, numbers, sharing_problem, status_of
from support.dashboards import Dashboard
from support.processes import wait_until
from support.programs import AGENT, read_json, run, saddlenet, solve, write_json
from support.small_problems import ENDLESS, balancing, write_hostile_fleet
from support.standing import Standing, depot, replace_json, vehicle


def worker_names(count):
    tag = uuid.uuid4().hex[:6]
    return [f"pool-{tag}-{number}" for number in range(count)]


def start_pool(cluster, count, *flags):
    names = worker_names(count)
    if cluster.secure:
        saddlenet("keygen", *names, "-o", cluster.keys, check=True)
    cluster.start_coordinator("--workers", count, *flags)
    cluster.start_agents(names, worker=True)
    return names


@pytest.mark.parametrize(
    ("problem", "count"),
    [
        (workloads.fleet(300, workloads.RANDOM), 3),
        (workloads.game(7, {"topology": "ring"}), 1),
        (balancing(5, 40) | {"solver": {"method": "interior"}}, 2),
        (long_problem(200, count=5, network="switching"), 5),
    ],
    ids=["fleet", "game", "interior", "switching"],
)
def test_workers_with_keys_give_the_simulators_numbers(processes, problem, count):
    cluster = Cluster(processes, problem, secure=True)
    start_pool(cluster, count)
    cluster.check_undisturbed()


def test_neighbours_are_hosted_together(processes):
    cluster = Cluster(processes, sharing_problem(200))
    dashboard = Dashboard(
        processes, "coordinate", cluster.path, "--listen", cluster.address, "--workers", 4, *ENDLESS
    )
    cluster.start_agents(worker_names(4), worker=True)
    dashboard.wait_for_round(0)
    hosts = [agent["worker"] for agent in dashboard.get()["agents"]]
    assert sum(hosts[place - 1] != hosts[place] for place in range(200)) <= 6
    assert all(45 <= worker["agents"] <= 55 for worker in dashboard.get()["workers"])


def test_killed_workers_and_a_killed_coordinator_resume(processes):
    cluster = Cluster(processes, long_problem(6000, count=12), durable=True)
    names = start_pool(cluster, 3)
    cluster.wait_for_round(1000, names[0])
    cluster.kill(names[1])
    assert "resuming" not in cluster.agents[names[1]].log
    cluster.start_agent(names[1], worker=True)
    cluster.wait_for_round(2500, names[1])
    cluster.coordinator.kill()
    cluster.coordinator.wait()
    cluster.kill(*names)
    cluster.start_coordinator("--workers", 3)
    cluster.start_agents(names[::-1], worker=True)
    cluster.check_undisturbed()
    assert all("resuming the run" in worker.log for worker in cluster.agents.values())
    assert "reattaching" in cluster.coordinator.log


def test_a_worker_that_comes_back_without_its_state_is_named(processes, fake_clocks):
    fake_clocks(FAKETIME="+0 x3")
    cluster = Cluster(processes, long_problem(10**9, count=6), durable=True)
    names = start_pool(cluster, 2, "--peer-timeout", 3)
    cluster.wait_for_round(10, names[0])
    cluster.kill(names[1])
    cluster.start_agent(names[1], worker=True, state_dir="elsewhere")
    result = cluster.result(1)
    assert "came back with no checkpoint" in result["message"]
    assert result["status"] == "failed" and f"worker {names[1]} has been out of reach" in result["message"]


def test_private_agents_join_a_pool(processes):
    whole = sharing_problem(7)
    own = list(whole["agents"])[3]
    cluster = Cluster(processes, whole | {"agents": whole["agents"] | {own: {"private": True}}}, secure=True)
    model = {"version": 1, **whole["models"]["site"], "data": whole["agents"][own]["data"]}
    start_pool(cluster, 2)
    cluster.start_agent(own, model=write_json(cluster.folder / "model.json", model), output="own.json")
    result, expected = cluster.result(), solve(whole)
    assert cluster.agents[own].wait() == 0
    assert (
        read_json(cluster.folder / "own.json")["agents"][own]["variables"]
        == expected["agents"].pop(own)["variables"]
    )
    assert not result["agents"].pop(own).get("variables")
    assert result["agents"] == expected["agents"]


def test_each_refusal_names_its_cause(processes):
    cluster = Cluster(processes, sharing_problem(4))
    first, second, third = worker_names(3)
    cluster.start_coordinator("--workers", 2, "--worker-names", "pool-*", *ENDLESS)
    cluster.start_agents([first, second], worker=True)
    cluster.wait_for_round(1, first)
    refusals = {
        "the run has its 2 workers already": cluster.start_agent(third, worker=True),
        "does not match --worker-names": cluster.start_agent(f"x{third}", worker=True),
        "has the name of an agent": cluster.start_agent(cluster.names[0], worker=True),
        "a worker needs --worker": cluster.start_agent(f"{third}x"),
        "the workers host that agent": cluster.start_agent(cluster.names[1]),
    }
    for cause, daemon in refusals.items():
        wait_until(lambda cause=cause, daemon=daemon: cause in daemon.log, cause)


def test_a_coordinator_without_the_flag_takes_no_worker_and_one_with_it_counts_them(processes):
    cluster = Cluster(processes, sharing_problem(4))
    cluster.start_coordinator()
    worker = cluster.start_agent(*worker_names(1), worker=True)
    wait_until(lambda: "started without --workers" in worker.log, "the refusal")
    cluster.coordinator.kill()
    cluster.coordinator.wait()
    cluster.start_coordinator("--workers", 3, "--join-timeout", 2)
    assert re.search(r"[23] of 3 workers", cluster.result(1)["message"])
    done = run(AGENT, "--worker", "--id", "w", "--coordinator", cluster.address, "--model", cluster.path)
    assert done.returncode == 2 and "--worker cannot go" in done.stderr


def test_what_compose_writes_for_workers_solves_as_the_whole_does(tmp_path, processes):
    problem = write_hostile_fleet(tmp_path)
    saddlenet("compose", problem, "-o", tmp_path / "out", "--workers", 2, check=True)
    assert numbers(solve(tmp_path / "out" / "coordinator" / "problem.json")) == numbers(solve(problem))
    assert sorted(path.name for path in (tmp_path / "out" / "workers" / "worker-1").iterdir()) == [
        "agent.key",
        "agent.pub",
        "coordinator.pub",
    ]
    saddlenet("compose", problem, "-o", tmp_path / "out", "--workers", 1, check=True)
    assert [path.name for path in (tmp_path / "out" / "coordinator" / "trust").iterdir()] == ["worker-0.pub"]


class Pool(Standing):
    """The first vehicle is private, and workers host the others."""

    def __init__(self, processes, count, workers, *flags):
        super().__init__(processes, count)
        self.workers = worker_names(3)
        hosted = {name: vehicle(number) for number, name in enumerate(self.names)}
        replace_json(self.path, depot(hosted | {self.names[0]: {"private": True}}, 12))
        self.flags = ("--workers", workers, "--every", 0.2, *flags)
        self.start_coordinator(*self.flags)
        self.start_agent(self.names[0])
        for name in self.workers[:workers]:
            self.start_worker(name)

    def start_worker(self, name):
        self.agents[name] = self.processes.start(
            AGENT, "--worker", "--id", name, "--coordinator", self.address
        )

    def wait_until_hosting(self, name, count):
        log = self.agents[name]
        seen = len(log.log)
        wait_until(lambda: f", {count} of them here" in log.log[seen:], f"{count} agents on {name}")


def test_a_changed_number_of_workers_takes_effect_at_the_next_cycle(processes):
    pool = Pool(processes, 7, 1)
    first, second, third = pool.workers
    pool.check(pool.cycle(1), 12)
    pool.start_worker(second)
    pool.wait_until_hosting(first, 3)
    pool.start_worker(third)
    pool.wait_until_hosting(first, 2)
    pool.kill(second)
    pool.wait_until_hosting(first, 3)
    pool.agents[first].send_signal(signal.SIGSTOP)
    pool.wait_until_hosting(third, 6)
    for number in range(2, pool.fresh_cycle()["cycle"] + 1):
        pool.check(pool.cycle(number), 12)
    assert f"worker {third} has joined the pool, which now has 3" in pool.coordinator.log
    pool.kill(third)
    assert (
        "no worker"
        in pool.cycle_where(
            lambda result: result["status"] == "failed" and "no worker" in result["message"], 10
        )["message"]
    )
    pool.agents[first].send_signal(signal.SIGCONT)
    pool.check(pool.cycle_where(lambda result: result["status"] == "optimal"), 12)


def test_a_restarted_coordinator_takes_up_the_pools_cycle(processes):
    pool = Pool(processes, 7, 2, "--tolerance", 0, "--max-rounds", 10**9, "--time-limit", 600)
    wait_until(lambda: status_of(pool.workers[0]).get("round", "0") != "0", "rounds")
    pool.coordinator.kill()
    pool.coordinator.wait()
    pool.start_coordinator(*pool.flags)
    wait_until(lambda: "reattaching" in pool.coordinator.log, "the coordinator to reattach")
    assert all(pool.agents[name].log.count("of them here") == 1 for name in pool.workers[:2])
