"""Generators decide when to run. Each has a least output, and pays to idle and to start."""

import cvxpy as cp
import numpy as np

import saddlenet as sn

demand = np.array([210, 180, 260, 420, 510, 380])
# Megawatts, cost for each, and cost of an hour on.
plants = {"coal": (250, 18, 700), "gas": (180, 31, 300), "old gas": (120, 39, 250), "peaker": (70, 62, 60)}

units, outputs, running = {}, [], {}
for name, (size, fuel, idle) in plants.items():
    on = running[name] = cp.Variable(len(demand), name="on", boolean=True)
    output = cp.Variable(len(demand), name="output")
    starts = cp.sum(cp.pos(cp.diff(on)))
    cost = fuel * cp.sum(output) + idle * (cp.sum(on) + 2 * starts)
    units[name] = cp.Problem(cp.Minimize(cost), [output >= 0.35 * size * on, output <= size * on])
    outputs.append(output)

coupling = {"demand": sum(outputs) == demand}
problem = sn.Problem(units, coupling)
result = problem.solve(gap=1e-4)
print(f"The plan costs {result.objective:.0f}, and none costs less than {result.bound:.0f}")
for name, on in running.items():
    print(f"{name:>8}", "".join("#" if hour else "." for hour in on.value))
