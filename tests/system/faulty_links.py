"""One story, told on namespaces and on containers: a run loses packets throughout, and is cut in two."""

from support.processes import wait_until
from support.programs import check_case, solve

CASE = "dcopf-118"


def break_links(hosts):
    """Each host loses packets. Once the run is under way, the first three stop hearing the rest, and back."""
    for place, host in enumerate(hosts):
        host.lose(one_in=10)
        host.cut_off(hosts[3:] if place < 3 else hosts[:3], after_bytes=20_000)


def wait_for_the_pause(hosts, status):
    """`status()` gives the dashboard's figures."""
    wait_until(lambda: any(host.dropped("cut_off") for host in hosts), "the partition", timeout=180)

    def all_long_waiting():
        return all(agent["waiting_seconds"] > 2 for agent in status()["agents"])

    wait_until(all_long_waiting, "every agent to wait", interval=0.2)
    assert status()["status"] == "running"


def check_undisturbed(shared, result):
    check_case(CASE, result)
    undisturbed = solve(shared / "cases" / f"{CASE}.json")
    assert result["rounds"] == undisturbed["rounds"]
    assert all(
        result["agents"][name]["variables"] == part["variables"]
        for name, part in undisturbed["agents"].items()
    )
