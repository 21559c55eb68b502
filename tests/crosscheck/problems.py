"""Random problems in well-scaled units, each with a known strictly feasible point."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from crosscheck.expressions import PALETTES, WIDE_PALETTES, Dice, Writer
from support.programs import Json

TOPOLOGIES = ("ring", "path", "star", "grid", "complete", "small_world", "random", "edges")
COMPACT_SETS = ("box", "box", "box", "ball", "simplex")
SETS = (*COMPACT_SETS, "lower", "upper", "free")
SENSES = ("<=", ">=", "==")


def draw_network(dice: Dice, names: list[str]) -> Json:
    topology = dice.pick(TOPOLOGIES if len(names) >= 5 else TOPOLOGIES[:5])
    if topology in ("small_world", "random"):
        return {
            "topology": topology,
            "degree": dice.pick([2, 4] if topology == "small_world" else [3, 4]),
            "seed": dice.count(0, 99),
        }
    if topology != "edges":
        return {"topology": topology}
    tree = {(dice.count(0, later - 1), later) for later in range(1, len(names))}
    pairs = [
        pair for pair in itertools.combinations(range(len(names)), 2) if pair in tree or dice.chance(0.1)
    ]
    return {"edges": [[names[a], names[b]] for a, b in pairs]}


def draw_switching_digraph(dice: Dice, names: list[str]) -> Json:
    """Directed cycles, dealt over up to four phases, that together connect every agent."""
    order = [names[i] for i in dice.rng.permutation(len(names))]
    phases: list[list[Any]] = [[] for _ in range(dice.count(1, 4))]
    start = 0
    while start < len(order) - 1:
        cycle = order[start : start + dice.count(2, 5)]
        weight = float(dice.between(0.2, 0.5))
        dice.pick(phases).extend([a, b, weight] for a, b in zip(cycle, [*cycle[1:], cycle[0]], strict=True))
        start += len(cycle) - 1
    return {"directed": True, "schedule": [phase for phase in phases if phase]}


def draw_variable(dice: Dice, sets: Sequence[str], player: str = "min") -> tuple[Json, Any]:
    """A declaration, and a point inside its set."""
    kind = dice.pick(sets)
    size: Any = dice.pick([2, 3, 4] if kind in ("ball", "simplex") else [None, 2, 3, 4])
    if dice.wide and dice.chance(0.4):
        size = dice.pick([[2, 2], [2, 3], [3, 3]])
        if kind in ("box", "lower") and size[0] == size[1] and dice.chance(0.7):
            root = dice.between(-0.7, 0.7, size)
            shape = {"size": size, dice.pick(["psd", "psd", "symmetric"]): True, "lower": -2.5, "upper": 2.5}
            return {**shape, "player": player}, np.round(root @ root.T, 2) + 0.2 * np.eye(size[0])
    declared: Json = {"size": size} if size else {}
    inside = dice.between(-1, 1, size or ())
    if kind == "simplex":
        inside = dice.between(0.1, 1, size)
        declared["simplex"] = round(float(inside.sum()), 2)
    if kind == "ball":
        declared["ball"] = round(float(np.linalg.norm(inside) + dice.between(0.2, 1)), 2)
    if kind in ("box", "lower"):
        declared["lower"] = np.round(
            (inside if dice.chance(0.5) else inside.min()) - dice.between(0.2, 1.5), 2
        ).tolist()
    if kind in ("box", "upper"):
        declared["upper"] = np.round(
            (inside if dice.chance(0.5) else inside.max()) + dice.between(0.2, 1.5), 2
        ).tolist()
    if dice.chance(0.1):
        declared["initial"] = dice.between(-2, 2, size or ()).tolist()
    return {**declared, "player": player} if player == "max" else declared, inside


def is_compact(declared: Json) -> bool:
    return "ball" in declared or "simplex" in declared or ("lower" in declared and "upper" in declared)


class Draft:
    """A problem being drawn: agents first, then each player's variables, costs and couplings."""

    def __init__(self, dice: Dice, agent_count: int, palette: Sequence[str] | None = None) -> None:
        self.dice = dice
        self.palette = dice.pick(WIDE_PALETTES if dice.wide else PALETTES) if palette is None else palette
        names = [f"a{i + 1}" for i in range(agent_count)]
        self.agents: Json = {
            name: {"data": {}, "variables": {}, "objective": "0", "subject_to": [], "contributes": {}}
            for name in names
        }
        self.problem: Json = {"version": 1, "shared": {}, "coupling": {}, "agents": self.agents}
        self.problem["network"] = draw_network(dice, names)

    def add_cost(self, agent: str, term: str) -> None:
        body = self.agents[agent]
        body["objective"] = term if body["objective"] == "0" else f"{body['objective']} + {term}"

    def add_player(self, player: str, sets: Sequence[str], shared_count: int) -> dict[str, Writer]:
        """Gives each agent variables, a cost and constraints, and returns its writer for them."""
        dice = self.dice
        own_name, shared_name = ("x", "s") if player == "min" else ("y", "z")
        shared = {f"{shared_name}{i}": draw_variable(dice, sets, player) for i in range(shared_count)}
        self.problem["shared"] |= {name: declared for name, (declared, _) in shared.items()}
        writers = {}
        sure_user = dice.pick(list(self.agents))
        for agent, body in self.agents.items():
            used = {name: drawn for name, drawn in shared.items() if agent == sure_user or dice.chance(0.7)}
            own = {
                f"{own_name}{i}": draw_variable(dice, sets, player)
                for i in range(dice.count(0 if used else 1, 2))
            }
            body["variables"] |= {name: declared for name, (declared, _) in own.items()}
            anchor = {name: inside for name, (_, inside) in (own | used).items()}
            writer = writers[agent] = Writer(dice, anchor, body["data"], self.palette)
            terms = [writer.convex(None) for _ in range(dice.count(0, 2))]
            terms += [self._own_term(writer, name, declared) for name, (declared, _) in (own | used).items()]
            self.add_cost(agent, " + ".join(terms) if player == "min" else f"-({' + '.join(terms)})")
            body["subject_to"] += [writer.constraint() for _ in range(dice.pick([0, 0, 1, 1, 2]))]
        return writers

    def _own_term(self, writer: Writer, name: str, declared: Json) -> str:
        """A cost in one variable; it grows wherever the variable's set is open."""
        shape = declared.get("size", ())
        if is_compact(declared):
            slope = self.dice.signed(shape)
        elif "lower" in declared or "upper" in declared:
            slope = self.dice.between(0.5, 3, shape) * (1 if "lower" in declared else -1)
        else:
            atom = self.dice.pick(
                ["sum_squares({})", "3 * norm1({})", "3 * sum(huber({}))"]
                if self.palette
                else ["3 * norm1({})"]
            )
            return atom.format(f"{name} - {writer.constant(self.dice.signed(shape))}")
        if np.ndim(slope) == 2:
            return f"sum({writer.constant(slope)} * {name})"
        return f"{writer.constant(slope)} {'@' if shape else '*'} {name}"

    def add_coupling(self, writers: dict[str, Writer], sense: str) -> str:
        dice = self.dice
        name = f"row{len(self.problem['coupling'])}"
        size = dice.pick([None, None, 2, 3])
        share = dice.pick([1, 1, 0.7, 0.4])
        members = [agent for agent in writers if dice.chance(share)] or [dice.pick(list(writers))]
        total = 0
        for agent in members:
            text = self.agents[agent]["contributes"][name] = writers[agent].side(sense, size)
            total += writers[agent].value(text)
        rhs = np.asarray(writers[members[0]].bound(sense, total)).tolist()
        self.problem["coupling"][name] = {"sense": sense, "rhs": rhs, **({"size": size} if size else {})}
        return name

    def add_trader(self, coupling: str, price: Any) -> None:
        """Gives a member of a coupling a free variable of linear cost, which only the coupling holds."""
        agent = self.dice.pick([a for a, body in self.agents.items() if coupling in body["contributes"]])
        body, declared = self.agents[agent], self.problem["coupling"][coupling]
        name = f"trade{len(body['variables'])}"
        body["variables"][name] = {"size": declared["size"]} if "size" in declared else {}
        body["contributes"][coupling] += f" {'-' if declared['sense'] == '<=' else '+'} {name}"
        self.add_cost(agent, f"{price} * sum({name})")


def _agent_count(dice: Dice) -> int:
    return dice.pick([1, 2, 3, 3, 4, 5, 5, 6, 6, 7, 9])


def coupled(dice: Dice, shared_count: int = 0, sets: Sequence[str] | None = None) -> Draft:
    draft = Draft(dice, _agent_count(dice))
    writers = draft.add_player("min", sets or dice.pick([COMPACT_SETS, SETS]), shared_count)
    for _ in range(dice.count(0 if shared_count else 1, 3)):
        name = draft.add_coupling(writers, dice.pick(SENSES))
        if sets is None and dice.chance(0.1):
            draft.add_trader(name, dice.between(0.2, 1))
    return draft


def empty_agent(dice: Dice) -> Json:
    """One agent's own constraints leave it nothing."""
    draft = coupled(dice)
    body = dice.pick(list(draft.agents.values()))
    far = dice.pick(["sum_squares(x0) <= 1", "norm1(x0) <= 1", "norm2(x0) <= 1", "sum(x0) <= 2"])
    body["subject_to"] += [far, "sum(x0) >= 2.5"]
    return draft.problem


def disagreement(dice: Dice) -> Json:
    """Two agents can each place a shared variable, but not in the same place."""
    draft = Draft(dice, dice.count(2, 7))
    draft.add_coupling(draft.add_player("min", COMPACT_SETS, 0), dice.pick(SENSES))
    draft.problem["shared"]["s"] = {"size": 2, **dice.pick([{}, {"ball": 5}, {"lower": -4, "upper": 4}])}
    first, second = (draft.agents[name] for name in dice.rng.choice(list(draft.agents), 2, replace=False))
    first["subject_to"].append(dice.pick(["norm2(s) <= 1", "sum_squares(s) <= 1", "sum(s) <= 1.4"]))
    second["subject_to"].append(f"sum(s) >= {dice.between(1.6, 3)}")
    return draft.problem


def runaway(dice: Dice) -> Json:
    """The cost falls without end: within one agent, or by a trade that a coupling lets through."""
    draft = coupled(dice, sets=COMPACT_SETS)
    if dice.chance(0.3):
        for price in (dice.between(0.2, 0.6), dice.between(1, 2)):
            draft.add_trader("row0", price)
        return draft.problem
    agent = dice.pick(list(draft.agents))
    draft.agents[agent]["variables"]["ray"] = {"size": 2, **dice.pick([{}, {"lower": 0}])}
    draft.add_cost(
        agent, dice.pick(["-sum(ray)", "square(ray[0] - ray[1]) - ray[0]", "norm2(ray) - 2 * ray[1]"])
    )
    return draft.problem


def game(dice: Dice) -> Json:
    """A zero-sum game over two simplices, with a payoff that is the sum of the agents' parts."""
    draft = Draft(dice, max(2, _agent_count(dice)), ())
    rows, columns = dice.count(2, 6), dice.count(2, 6)
    draft.problem["shared"] = {
        "x": {"size": rows, "simplex": 1},
        "y": {"size": columns, "simplex": dice.pick([1, 2]), "player": "max"},
    }
    for agent, body in draft.agents.items():
        writer = Writer(dice, {"x": np.full(rows, 1 / rows)}, body["data"], ())
        draft.add_cost(agent, f"x @ {writer.constant(dice.signed((rows, columns)))} @ y")
        if dice.chance(0.2):
            draft.add_cost(agent, writer.linear(None))
        if dice.chance(0.15):
            body["subject_to"].append(writer.constraint())
    return draft.problem


def saddle(dice: Dice) -> Json:
    """Local and shared variables for both players, bilinear terms between them, and couplings."""
    draft = Draft(dice, dice.count(2, 6))
    low = draft.add_player("min", COMPACT_SETS, dice.count(0, 1))
    high = draft.add_player("max", COMPACT_SETS, dice.count(0, 1))
    for agent in draft.agents:
        size = dice.pick([None, 2, 3])
        draft.add_cost(
            agent, f"({low[agent].affine(size)}) {'@' if size else '*'} ({high[agent].affine(size)})"
        )
    for writers, chance in ((low, 0.7), (high, 0.25)):
        if dice.chance(chance):
            draft.add_coupling(writers, dice.pick(SENSES))
    return draft.problem


def priced_on_digraph(dice: Dice) -> Json:
    """What the paper's price bound asks for: compact sets, inequality couplings, nothing shared."""
    draft = Draft(dice, dice.count(2, 10))
    writers = draft.add_player("min", COMPACT_SETS, 0)
    for _ in range(dice.count(1, 2)):
        draft.add_coupling(writers, dice.pick(SENSES[:2]))
    return {**draft.problem, "network": draw_switching_digraph(dice, list(draft.agents))}
