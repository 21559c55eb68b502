"""Homes with batteries share a transformer. The tariff is a parameter, so the second day starts warm."""

import cvxpy as cp
import numpy as np

import saddlenet as sn

rng = np.random.default_rng(0)
hours = np.arange(24)
tariff = cp.Parameter(24, nonneg=True, value=0.2 + 0.15 * ((hours >= 17) & (hours < 21)))

homes, draws = {}, []
for number in range(8):
    load = rng.uniform(0.4, 1.2, 24) + 1.5 * np.exp(-((hours - 19) ** 2) / 6)
    solar = rng.uniform(1, 4) * np.exp(-((hours - 13) ** 2) / 10)
    battery = cp.Variable(24, name="battery", bounds=[-3, 3])
    stored = 5 + cp.cumsum(battery)
    draw = load - solar + battery
    bill = tariff @ cp.pos(draw) + 0.005 * cp.sum_squares(battery)
    homes[f"home{number}"] = cp.Problem(cp.Minimize(bill), [stored >= 0, stored <= 10, stored[-1] >= 5])
    draws.append(draw)

coupling = {"transformer": sum(draws) <= 7}
problem = sn.Problem(homes, coupling)
first = problem.solve()
print(f"Bills: {first.objective:.2f}, after {first.rounds} rounds")
print("The transformer's price by hour:", coupling["transformer"].dual_value.round(3))

tariff.value = 1.02 * tariff.value
result = problem.solve()
print(f"With a dearer tariff: {result.objective:.2f}, after {result.rounds} rounds")
