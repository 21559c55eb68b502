"""The paper's multi-task learning, with a penalty on the nuclear norm of all the tasks' weights together.

That norm is the least, over semidefinite D, of half of trace(D) + the sum of w' inv(D) w. So the tasks
agree on D, and keep their weights and samples.
"""

import cvxpy as cp
import numpy as np

import saddlenet as sn

rng = np.random.default_rng(0)
penalty, count = 0.3, 6
common = rng.normal(size=(4, 2))
D = cp.Variable((4, 4), name="D", PSD=True)

tasks, weights = [], []
for _ in range(count):
    samples = rng.normal(size=(10, 4))
    targets = samples @ common @ rng.normal(size=2) + 0.2 * rng.normal(size=10)
    w = cp.Variable(4, name="w")
    fit = cp.sum_squares(samples @ w - targets) / 20
    tasks.append(cp.Problem(cp.Minimize(fit + penalty * (cp.matrix_frac(w, D) + cp.trace(D) / count) / 2)))
    weights.append(w)

coupling = {}
problem = sn.Problem(tasks, coupling)
result = problem.solve()
print(f"Cost: {result.objective:.6f}")
print("Singular values of the weights:", np.linalg.svd([w.value for w in weights])[1].round(4))
