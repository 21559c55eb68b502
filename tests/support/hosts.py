"""Test hosts in network namespaces, and faults on their links. The machine's own network is untouched."""

from __future__ import annotations

import json
import os
import shutil
from dataclasses import dataclass

from support.processes import Process, Processes, wait_until
from support.programs import run


@dataclass
class Host:
    """A network namespace with one link, eth0. `enter` is the prefix that runs a command inside it."""

    address: str
    enter: list[str]

    def do(self, *command: object) -> str:
        return str(run(*self.enter, *command, check=True).stdout)

    def _filter(self, table: str, rule: str) -> None:
        chain = f'chain input {{ type filter hook input priority 0; iifname "eth0" {rule} counter drop; }};'
        self.do("nft", f"table inet {table} {{ {chain} }}")

    def dropped(self, table: str) -> int:
        """Packets that `lose` or `cut_off`, by that name, has dropped."""
        words = self.do("nft", "list", "table", "inet", table).split()
        return int(words[words.index("packets") + 1])

    def lose(self, one_in: int) -> None:
        """By count and not by chance, so that a host that hears little loses its share too."""
        self._filter("lose", f"numgen inc mod {one_in} == {one_in - 1}")

    def cut_off(self, others: list[Host], after_bytes: int) -> None:
        """Hears nothing more from `others` once they have sent that much: mid-run on any machine."""
        addresses = ", ".join(other.address for other in others)
        self._filter("cut_off", f"ip saddr {{ {addresses} }} quota over {after_bytes} bytes")

    def bytes_sent(self) -> int:
        """On its link, with every header."""
        return int(
            json.loads(self.do("ip", "-json", "-stats", "link", "show", "eth0"))[0]["stats64"]["tx"]["bytes"]
        )

    def heal(self) -> None:
        self.do("nft", "delete", "table", "inet", "cut_off")


def why_no_namespaces() -> str | None:
    if not (shutil.which("ip") and shutil.which("nft")):
        return "iproute2 and nftables are not installed"
    return None if run("unshare", "--net", "true").returncode == 0 else "making network namespaces needs root"


def _namespace(processes: Processes, address: str) -> tuple[Host, Process]:
    """A namespace with no name, which goes when its one process does."""
    holder = processes.start("unshare", "--net", "sleep", "3600")
    path = f"/proc/{holder.pid}/ns/net"
    wait_until(lambda: not os.path.samefile(path, "/proc/self/ns/net"), "a new namespace")  # noqa: PTH121
    host = Host(address, ["nsenter", f"--net={path}"])
    host.do("ip", "link", "set", "lo", "up")
    return host, holder


def _delay(processes: Processes, switch: Host, port: str, milliseconds: float, kilobits: float) -> None:
    """Puts a wire that delays, and may narrow, both directions between a host's port and the bridge."""
    near, far, bridge = f"{port}near", f"{port}far", f"{port}bridge"
    switch.do("ip", "link", "add", bridge, "up", "type", "bridge")
    switch.do("ip", "link", "set", port, "master", bridge)
    for tap, master in ((near, bridge), (far, "lan")):
        switch.do("ip", "tuntap", "add", tap, "mode", "tap")
        switch.do("ip", "link", "set", tap, "up", "master", master)
    hub = processes.folder / f"hub{len(processes.started)}"
    # Both programs end when their standard input does.
    keep_input_open = ("sh", "-c", 'sleep 3600 | "$@"', "sh")
    processes.start(*switch.enter, *keep_input_open, "vde_switch", "--hub", "--tap", near, "--sock", hub)
    wait_until((hub / "ctl").exists, "the hub's socket")
    wire = ("-d", milliseconds, *(("-b", int(kilobits * 125)) if kilobits else ()))
    processes.start(*switch.enter, *keep_input_open, "wirefilter", "-v", f"{hub}:tap://{far}", *wire)


def make_hosts(processes: Processes, count: int, delay_ms: float = 0, kilobits: float = 0) -> list[Host]:
    """Hosts on one private bridge, `delay_ms` apart each way. They end with `processes`."""
    switch, _ = _namespace(processes, "")
    switch.do("ip", "link", "add", "lan", "up", "type", "bridge")
    hosts = []
    for number in range(1, count + 1):
        host, holder = _namespace(processes, f"192.0.2.{number}")
        port = f"p{number}"
        pair = ("type", "veth", "peer", "eth0", "netns", holder.pid)
        switch.do("ip", "link", "add", port, "up", "master", "lan", *pair)
        host.do("ip", "address", "add", f"{host.address}/24", "dev", "eth0")
        host.do("ip", "link", "set", "eth0", "up")
        if delay_ms:
            _delay(processes, switch, port, delay_ms / 2, kilobits)
        hosts.append(host)
    return hosts
