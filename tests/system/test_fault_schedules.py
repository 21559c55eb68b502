"""The real round logic under seeded faults gives the undisturbed result, bit for bit."""

import collections
import json

import pytest

from support.programs import saddlenet, solve, write_json
from support.small_problems import fleet, links, numbers_of

ONE_WAY_RING = [[f"a{i}", f"a{i % 5 + 1}"] for i in range(1, 6)]
DIGRAPH = {"directed": True, "edges": [*ONE_WAY_RING, ["a1", "a3"]]}
SWITCHING_DIGRAPHS = {
    "directed": True,
    "schedule": [
        [["a1", "a2", 0.5], ["a2", "a3", 0.5], ["a3", "a1", 0.5]],
        [["a3", "a4", 0.5], ["a4", "a5", 0.5], ["a5", "a3", 0.5]],
    ],
}
SWITCHING_PAIRS = {"schedule": [[["a1", "a2"], ["a3", "a4"]], [["a2", "a3"], ["a4", "a5"]], [["a5", "a1"]]]}
GAME = {
    "shared": {"x": {"size": 2, "simplex": 1}, "y": {"size": 2, "simplex": 1, "player": "max"}},
    "agents": {
        f"a{i}": {"data": {"payoff": [[i, -1], [-2, 4 - i]]}, "objective": "x @ payoff @ y"}
        for i in (1, 2, 3)
    },
}
OVERLOADED = {**fleet(4, slots=3), "coupling": {"feeder": {"size": 3, "sense": "<=", "rhs": 1}}}


def scenario(problem, method, network=None, **solver):
    return {**problem, "network": network or {"topology": "ring"}, "solver": {"method": method, **solver}}


SCENARIOS = {
    "splitting-ring": scenario(fleet(5, slots=4), "splitting"),
    "splitting-star": scenario(links(6), "splitting", {"topology": "star"}),
    "splitting-game-path": scenario(GAME, "splitting", {"topology": "path"}),
    "splitting-infeasible": scenario(OVERLOADED, "splitting", {"topology": "complete"}),
    "subgradient-grid": scenario(
        links(6), "subgradient", {"topology": "grid"}, tolerance=0.1, max_rounds=400
    ),
    "subgradient-digraph": scenario(links(5), "subgradient", DIGRAPH, max_rounds=300),
    "subgradient-switching": scenario(links(5), "subgradient", SWITCHING_DIGRAPHS, max_rounds=300),
    "dual_decomposition-ring": scenario(
        fleet(4, slots=2), "dual_decomposition", max_rounds=80, mixing_exchanges=2
    ),
    "dual_decomposition-digraph": scenario(links(5), "dual_decomposition", DIGRAPH, max_rounds=150),
    "dual_decomposition-switching": scenario(links(5), "dual_decomposition", SWITCHING_PAIRS, max_rounds=150),
    "interior-grid": scenario(links(6), "interior", {"topology": "grid"}),
    "interior-infeasible": scenario(OVERLOADED, "interior", {"topology": "star"}),
    "interior-switching": scenario(links(5), "interior", SWITCHING_DIGRAPHS, tolerance=1e-3),
    "splitting-digraph": scenario(links(5), "splitting", DIGRAPH),
    "splitting-switching": scenario(links(5), "splitting", SWITCHING_PAIRS),
}
FAULTS = ("lost", "duplicated", "reordered", "resends", "partitions", "crashes")


@pytest.mark.parametrize("schedules", [10, pytest.param(100, marks=pytest.mark.soak)])
@pytest.mark.parametrize("name", SCENARIOS)
def test_faults_change_no_bit(tmp_path, name, schedules):
    path = write_json(tmp_path / "problem.json", SCENARIOS[name])
    undisturbed = solve(path)
    assert undisturbed["status"] in ("optimal", "infeasible", "round_limit")
    suffered = collections.Counter()
    first = 100 * list(SCENARIOS).index(name)
    for seed in range(first, first + schedules):
        result = json.loads(saddlenet("simulate", path, "--seed", seed, "-q", "-o", "-").stdout)
        assert numbers_of(result) == numbers_of(undisturbed), f"saddlenet simulate {path} --seed {seed}"
        suffered.update({fault: result["simulation"][fault] for fault in FAULTS})
    assert all(suffered[fault] > 0 for fault in FAULTS), suffered


@pytest.mark.parametrize(
    ("flag", "value", "figure"),
    [
        ("--loss", 0.8, "lost"),
        ("--duplication", 1, "duplicated"),
        ("--reordering", 1, "reordered"),
        ("--partitions", 1, "partitions"),
        ("--crashes", 1, "crashes"),
    ],
)
def test_each_fault_alone_at_its_worst(flag, value, figure):
    problem = SCENARIOS["subgradient-switching"]
    result = solve(problem, flag, value)
    assert numbers_of(result) == numbers_of(solve(problem))
    assert result["simulation"][figure] > 0
    assert result["simulation"]["crashes"] == 0 or figure == "crashes"


def test_a_seed_replays_exactly():
    first, again, other = (solve(links(4), "--seed", seed)["simulation"] for seed in (7, 7, 8))
    assert first == again
    assert first["seconds"] != other["seconds"]


def test_a_lone_agent_needs_no_network():
    assert numbers_of(solve(links(1), "--crashes", 0.5)) == numbers_of(solve(links(1)))


def test_each_round_costs_one_crossing_of_a_link():
    problem = fleet(6, slots=4)
    for milliseconds in (1, 20, 100):
        result = solve(problem, "--latency", milliseconds)
        figures = result["simulation"]
        assert figures["seconds"] == pytest.approx(result["rounds"] * milliseconds / 1000)
        # Two neighbours; one message each a round, and a last acknowledgement.
        assert figures["messages_per_agent"] == 2 * (result["rounds"] + 1)
        assert figures["bytes_per_agent"] > 2 * (result["rounds"] / 2) * 4 * 8


def test_a_narrow_uplink_sets_the_pace():
    figures = solve({**fleet(12), "network": {"topology": "star"}}, "--bandwidth", 0.1)["simulation"]
    assert figures["seconds"] == pytest.approx(8 * figures["largest_bytes_per_agent"] / 1e5, rel=0.1)
