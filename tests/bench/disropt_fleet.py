"""One vehicle of a fleet problem under DISROPT's dual subgradient method; mpirun starts one for each.

Usage: disropt_fleet.py PROBLEM OUTPUT ROUNDS STEP_SCALE...
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
from disropt.agents import Agent
from disropt.algorithms import DualSubgradientMethod
from disropt.functions import Variable
from disropt.problems import ConstraintCoupledProblem
from mpi4py import MPI


def main(problem_path: str, output: str, rounds: str, *step_scales: str) -> None:
    world = MPI.COMM_WORLD
    problem = json.loads(Path(problem_path).read_text())
    names = list(problem["agents"])
    neighbours: list[list[int]] = [[] for _ in names]
    for first, second in (map(names.index, edge) for edge in problem["network"]["edges"]):
        neighbours[first].append(second)
        neighbours[second].append(first)
    own = neighbours[world.rank]
    weights = {other: 1 / (1 + max(len(own), len(neighbours[other]))) for other in own}
    agent = Agent(in_neighbors=list(own), out_neighbors=list(own), in_weights=weights)

    data = {**problem["data"], **problem["agents"][names[world.rank]]["data"]}
    slots = len(data["price"])
    stored = data["efficiency"] * data["hours"] * np.tri(slots)
    rows = np.vstack([np.eye(slots), -np.eye(slots), stored, -stored[-1]])
    room, need = data["capacity"] - data["initial"], data["target"] - data["initial"]
    limits = np.hstack([np.full(slots, data["max_kw"]), np.zeros(slots), np.full(slots, room), -need])
    share = np.full((slots, 1), problem["coupling"]["feeder"]["rhs"] / len(names))
    power = Variable(slots)
    # In DISROPT, `A @ x` means A' x.
    cost = data["hours"] * np.array(data["price"])[:, None] @ power
    agent.set_problem(ConstraintCoupledProblem(cost, [rows.T @ power <= limits[:, None]], power - share))

    runs = []
    for scale in map(float, step_scales):
        method = DualSubgradientMethod(agent, np.zeros((slots, 1)))
        world.Barrier()
        began = time.monotonic()
        method.run(int(rounds), lambda done, scale=scale: scale / (done + 1) ** 0.6)
        schedules = world.gather(method.get_result()[1].ravel().tolist())
        if world.rank == 0:
            agents = {
                name: {"variables": {"power": plan}} for name, plan in zip(names, schedules, strict=True)
            }
            runs.append({"scale": scale, "seconds": time.monotonic() - began, "agents": agents})
    if world.rank == 0:
        Path(output).write_text(json.dumps(runs))


if __name__ == "__main__":
    main(*sys.argv[1:])
