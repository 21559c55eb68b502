"""Time to answer and traffic over slow links: simulated, with one point checked on real ones."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor

from bench import workloads
from bench.measuring import Effort, require_optimal, scratch
from bench.round_counts import NETWORKS
from support.hosts import make_hosts, why_no_namespaces
from support.programs import AGENT, SADDLENET, Json, read_json, run, solve, write_json
from support.tables import markdown_table

LATENCIES_MS = (1, 20, 100)
UPLINK_MBIT = 100
# The sizes at which each topology is a sensible choice, and one size past that.
SIZES = {
    "ring": (10, 100),
    "grid": (100, 1000),
    "star": (100, 1000),
    "small_world": (100, 1000),
    "random": (100, 1000, 10_000),
}


def simulated(problem: Json, latency_ms: float) -> Json:
    return require_optimal(solve(problem, "--latency", latency_ms, "--bandwidth", UPLINK_MBIT, timeout=1800))


def table_row(topology: str, size: int) -> list[str]:
    problem = workloads.fleet(size, NETWORKS[topology])
    results = [simulated(problem, latency) for latency in LATENCIES_MS]
    times = [f"{result['simulation']['seconds']:,.1f}" for result in results]
    traffic = [
        f"{results[0]['simulation'][key] / 1e6:.2f}" for key in ("bytes_per_agent", "largest_bytes_per_agent")
    ]
    return [f"`{topology}`", f"{size:,}", f"{results[0]['rounds']:,}", *times, *traffic]


def real_links(latency_ms: float, count: int = 6) -> str:
    if reason := why_no_namespaces():
        return f"Not checked against real links: {reason}."
    problem = workloads.fleet(count, NETWORKS["ring"])
    with scratch() as processes:
        hosts = make_hosts(processes, count, latency_ms)
        address, output = f"tcp://{hosts[0].address}:7400", processes.folder / "result.json"
        for name, host in zip(problem["agents"], hosts, strict=True):
            processes.start(*host.enter, AGENT, "--id", name, "--coordinator", address, "--insecure")
        path = write_json(processes.folder / "problem.json", problem)
        run(
            *hosts[0].enter,
            SADDLENET,
            "coordinate",
            path,
            "--listen",
            address,
            "--insecure",
            "-o",
            output,
            timeout=600,
            check=True,
        )
        real = read_json(output)["seconds"]
    predicted = simulated(problem, latency_ms)["simulation"]["seconds"]
    return (
        f"A ring of {count} hosts in network namespaces, {latency_ms} ms apart, took {real:.2f} s; "
        f"the simulator gives {predicted:.2f} s (ratio {real / predicted:.2f})."
    )


def section(effort: Effort) -> str:
    points = effort.choose(
        [(name, size) for name, sizes in SIZES.items() for size in sizes], [("random", 20)]
    )
    # Simulated time does not depend on the machine's load.
    with ThreadPoolExecutor(2) as pool:
        rows = list(pool.map(lambda point: table_row(*point), reversed(points)))[::-1]
    header = [
        "topology",
        "agents",
        "rounds",
        *(f"s at {ms} ms" for ms in LATENCIES_MS),
        "MB an agent",
        "MB, busiest",
    ]
    return f"{markdown_table(header, rows)}\n\n{real_links(20)}"
