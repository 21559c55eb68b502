"""Four sites fit one classifier of three classes. Every site's problem uses `weights`, so it is shared."""

import cvxpy as cp
import numpy as np

import saddlenet as sn

rng = np.random.default_rng(0)
centres = rng.normal(size=(3, 5))
weights = cp.Variable((5, 3), name="weights")

sites = {}
for name in ("north", "east", "south", "west"):
    labels = rng.integers(3, size=40)
    scores = (centres[labels] + rng.normal(size=(40, 5))) @ weights
    loss = cp.sum(cp.log_sum_exp(scores, axis=1)) - cp.sum(cp.multiply(np.eye(3)[labels], scores))
    sites[name] = cp.Problem(cp.Minimize(loss + 0.5 * cp.sum_squares(weights)))

coupling = {}
problem = sn.Problem(sites, coupling, network=[("north", "east"), ("east", "south"), ("south", "west")])
result = problem.solve()
print(f"Loss: {result.objective:.4f}\n{weights.value.round(3)}")
