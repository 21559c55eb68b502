"""Agents on hosts of their own, in network namespaces, set up as docs/deployment.md says."""

import json
import sys

import pytest

from faulty_links import CASE, break_links, check_undisturbed, wait_for_the_pause
from support.hosts import make_hosts, why_no_namespaces
from support.programs import AGENT, SADDLENET, read_json, saddlenet

FETCH = "import urllib.request as web; print(web.urlopen('http://127.0.0.1:8080/api/status').read().decode())"


def test_packet_loss_and_a_healed_partition(shared, processes, tmp_path):
    if reason := why_no_namespaces():
        pytest.skip(reason)
    problem = shared / "cases" / f"{CASE}.json"
    names = list(read_json(problem)["agents"])
    centre, *hosts = make_hosts(processes, 1 + len(names))
    break_links(hosts)
    saddlenet("keygen", "-o", tmp_path, "--coordinator", "--problem", problem, check=True)

    address = f"tcp://{centre.address}:7400"
    for name, host in zip(names, hosts, strict=True):
        keys = ("--key", f"agents/{name}.key", "--coordinator-key", "coordinator.pub")
        processes.start(*host.enter, AGENT, "--id", name, "--coordinator", address, *keys, cwd=tmp_path)
    keys = ("--key", "coordinator.key", "--trust", "agents")
    flags = (*keys, "--dashboard", "127.0.0.1:8080", "-o", "result.json")
    coordinator = processes.start(
        *centre.enter, SADDLENET, "coordinate", problem, "--listen", address, *flags, cwd=tmp_path
    )

    wait_for_the_pause(hosts, lambda: json.loads(centre.do(sys.executable, "-c", FETCH)))
    for host in hosts:
        host.heal()
    assert coordinator.wait(900) == 0
    assert all(host.dropped("lose") > 10 for host in hosts)
    check_undisturbed(shared, read_json(tmp_path / "result.json"))
