"""Drivers choose routes. A road's delay has a fourth power, so their equilibrium minimises fifth powers."""

import cvxpy as cp
import numpy as np

import saddlenet as sn

minutes = np.array([6, 11, 10, 5, 2])
capacity = np.array([1800, 2200, 1500, 2000, 900])
groups = {
    "commuters": (3200, [[1, 0, 1, 0, 0], [0, 1, 0, 1, 0], [1, 0, 0, 1, 1]]),
    "shoppers": (900, [[0, 0, 1, 0, 0], [0, 0, 0, 1, 1]]),
    "lorries": (600, [[0, 1, 0, 0, 0], [1, 0, 0, 0, 1]]),
}

flow = cp.Variable(5, name="flow", nonneg=True)
agents = {
    "roads": cp.Problem(cp.Minimize(minutes @ (flow + 0.03 * cp.multiply(capacity, (flow / capacity) ** 5))))
}
loads = []
for name, (demand, routes) in groups.items():
    cars = cp.Variable(len(routes), name="cars", nonneg=True)
    agents[name] = cp.Problem(cp.Minimize(0), [cp.sum(cars) == demand])
    loads.append(cars @ np.array(routes))

coupling = {"load": sum(loads) == flow}
problem = sn.Problem(agents, coupling, network="star")
result = problem.solve()
print("Cars on each road:", flow.value.round())
print("Its delay in minutes, which is its price:", coupling["load"].dual_value.round(2))
