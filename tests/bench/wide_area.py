"""Time to answer and traffic over slow links: simulated, with one point checked on real ones."""

from __future__ import annotations

from bench import workloads
from bench.measuring import Effort, on_every_core, require_optimal, scratch
from bench.round_counts import NETWORKS
from support.hosts import make_hosts, why_no_namespaces
from support.programs import AGENT, SADDLENET, Json, read_json, run, solve, write_json
from support.tables import markdown_table

LATENCIES_MS = (1, 20, 100)
UPLINK_MBIT = 100
# A ring or a grid of more agents would take too many rounds to be a choice.
SIZES = {
    "ring": (10, 100),
    "grid": (100, 1000),
    "star": (100, 1000, 10_000),
    "small_world": (100, 1000),
    "random": (100, 1000, 10_000),
}


def simulated(problem: Json, latency_ms: float) -> Json:
    return require_optimal(
        solve(
            problem,
            "--method",
            "splitting",
            "--latency",
            latency_ms,
            "--bandwidth",
            UPLINK_MBIT,
            timeout=1800,
        )
    )


def simulate_fleet(job: tuple[str, int, int]) -> Json:
    topology, size, latency_ms = job
    result = simulated(workloads.fleet(size, NETWORKS[topology]), latency_ms)
    return {"rounds": result["rounds"], **result["simulation"]}


def table_row(topology: str, size: int, by_latency: list[Json]) -> list[str]:
    first = by_latency[0]
    times = [f"{figures['seconds']:,.2f}" for figures in by_latency]
    traffic = [f"{first[key] / 1e6:.2f}" for key in ("bytes_per_agent", "largest_bytes_per_agent")]
    return [f"`{topology}`", f"{size:,}", f"{first['rounds']:,}", *times, *traffic]


def real_links(latency_ms: float, count: int = 6) -> str:
    if reason := why_no_namespaces():
        return f"Not checked against real links: {reason}."
    # It takes enough rounds for the time spent connecting to matter little.
    problem = workloads.game(count, NETWORKS["ring"])
    with scratch() as processes:
        hosts = make_hosts(processes, count, latency_ms)
        address, output = f"tcp://{hosts[0].address}:7400", processes.folder / "result.json"
        for name, host in zip(problem["agents"], hosts, strict=True):
            processes.start(*host.enter, AGENT, "--id", name, "--coordinator", address, "--insecure")
        path = write_json(processes.folder / "problem.json", problem)
        flags = ("--listen", address, "--insecure", "-o", output)
        run(*hosts[0].enter, SADDLENET, "coordinate", path, *flags, timeout=600, check=True)
        real = read_json(output)["seconds"]
    predicted = simulated(problem, latency_ms)["simulation"]["seconds"]
    return (
        f"A game on a ring of {count} real hosts, {latency_ms} ms apart, took {real:.2f} s; "
        f"the simulator gives {predicted:.2f} s (ratio {real / predicted:.2f})."
    )


def long_horizon(slots: int) -> Json:
    vans = {name: {"model": "van", "data": {"wish": wish}} for name, wish in (("a", 3), ("b", 5))}
    van = {
        "variables": {"kw": {"size": slots, "lower": 0, "upper": 9}},
        "objective": "sum_squares(kw - wish * shape)",
        "contributes": {"feeder": "kw"},
    }
    return {
        "data": {"shape": [(slot * 37 % 101) / 50 for slot in range(slots)]},
        "coupling": {"feeder": {"size": slots, "sense": "<=", "rhs": 6}},
        "models": {"van": van},
        "agents": vans,
        "solver": {"method": "splitting"},
    }


def thin_link(slots: int, kilobits: float = 500, delay_ms: float = 100) -> str:
    if reason := why_no_namespaces():
        return f"Not tried on a thin link: {reason}."
    problem = long_horizon(slots)
    with scratch() as processes:
        hosts = make_hosts(processes, 3, delay_ms, kilobits)
        address, output = f"tcp://{hosts[2].address}:7400", processes.folder / "result.json"
        for name, host in zip(problem["agents"], hosts, strict=False):
            processes.start(*host.enter, AGENT, "--id", name, "--coordinator", address, "--insecure")
        path = write_json(processes.folder / "problem.json", problem)
        flags = ("--listen", address, "--insecure", "-o", output)
        run(*hosts[2].enter, SADDLENET, "coordinate", path, *flags, timeout=300, check=True)
        result, sent = read_json(output), sum(host.bytes_sent() for host in hosts[:2])
    needed = 2 * simulated(problem, delay_ms)["simulation"]["bytes_per_agent"]
    return (
        f"Two agents with {slots:,} rows, at {kilobits} kbit/s and {delay_ms} ms, "
        f"take {result['rounds']} rounds and {result['seconds']:.0f} s. They send {sent / 1e6:.2f} MB, "
        f"headers and reports included, where their messages need {needed / 1e6:.2f} MB "
        f"(ratio {sent / needed:.2f})."
    )


def section(effort: Effort) -> str:
    every_point = [(topology, size) for topology, sizes in SIZES.items() for size in sizes]
    points = effort.choose(every_point, [("random", 20)])
    largest_first = sorted(points, key=lambda point: -point[1])
    figures = on_every_core(simulate_fleet, [(*point, ms) for point in largest_first for ms in LATENCIES_MS])
    rows = [table_row(*point, [figures[*point, ms] for ms in LATENCIES_MS]) for point in points]
    times = [f"s at {ms} ms" for ms in LATENCIES_MS]
    header = ["topology", "agents", "rounds", *times, "MB an agent", "MB, busiest"]
    return f"{markdown_table(header, rows)}\n\n{real_links(20)}\n\n{thin_link(effort.choose(5000, 100))}"
