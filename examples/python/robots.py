"""Robots cross a floor on one supply of power. A robot's state has a column for each moment."""

import cvxpy as cp
import numpy as np

import saddlenet as sn

steps = 12
A = np.kron([[1, 1], [0, 0.9]], np.eye(2))
B = np.kron([[0.5], [1]], np.eye(2))
trips = {"red": ([0, 0], [9, 2]), "green": ([0, 2], [8, 6]), "blue": ([1, 1], [10, 4])}

robots, states, pushes = {}, [], []
for name, (start, goal) in trips.items():
    state, push = cp.Variable((4, steps + 1), name="state"), cp.Variable((2, steps), name="push")
    motion = [state[:, 0] == [*start, 0, 0], state[:, 1:] == A @ state[:, :-1] + B @ push]
    speed_limit = cp.norm(state[2:], axis=0) <= 1.2
    cost = cp.sum_squares(push) + 5 * cp.norm(state[:2, -1] - goal)
    robots[name] = cp.Problem(cp.Minimize(cost), [*motion, speed_limit])
    states.append(state)
    pushes.append(push)

coupling = {
    "centre": (sum(states) / 3)[:2, [4, 8]] == np.array([[2, 5], [2, 4]]),
    "power": sum(cp.norm(push, axis=0) for push in pushes) <= 1.2,
}
problem = sn.Problem(robots, coupling)
result = problem.solve()
for name, state in zip(robots, states, strict=True):
    print(f"{name} ends at {state.value[:2, -1].round(2)}")
