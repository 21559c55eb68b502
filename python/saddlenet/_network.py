"""The `network` of a problem file, from a topology's name, a list of edges or a networkx graph."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

from saddlenet._errors import ModelError


def network_section(network: Any, names: Mapping[Hashable, str]) -> dict[str, Any]:
    """`names` gives each agent's name in the file."""

    def name_of(node: Hashable) -> str:
        if node not in names:
            raise ModelError(f"the network holds {node!r}, which is not one of the agents")
        return names[node]

    def edges(pairs: Iterable[Sequence[Any]]) -> list[list[Any]]:
        written = []
        for edge in pairs:
            if isinstance(edge, str) or not hasattr(edge, "__len__") or len(edge) not in (2, 3):
                raise ModelError(f"an edge is two agents and perhaps a weight, not {edge!r}")
            written.append([name_of(edge[0]), name_of(edge[1]), *map(float, edge[2:])])
        return written

    if isinstance(network, str):
        return {"topology": network}
    if hasattr(network, "is_directed"):
        for node in network.nodes:
            name_of(node)
        pairs = dict.fromkeys((source, to) for source, to in network.edges() if source != to)
        return {"edges": edges(pairs), "directed": bool(network.is_directed())}
    if isinstance(network, Mapping):
        section = dict(network)
        if "edges" in section:
            section["edges"] = edges(section["edges"])
        if "schedule" in section:
            section["schedule"] = [edges(phase) for phase in section["schedule"]]
        return section
    if not isinstance(network, Iterable):
        raise ModelError(f"a network is a topology's name, a list of edges or a graph, not {network!r}")
    return {"edges": edges(network)}
