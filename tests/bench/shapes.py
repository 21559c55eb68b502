"""Shapes of problem that users bring, beside what they would pick instead. The data is made up."""

from __future__ import annotations

import statistics
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np

import saddlenet as sn
from bench.measuring import Effort, require_optimal, watch
from support.programs import write_json
from support.tables import markdown_table


@dataclass
class Fit:
    """Sites that share the weights `w`. Each has its own rows of `X` and `y`."""

    title: str
    x: Any
    y: Any
    objective: str
    in_cvxpy: Callable[[Any, Any, Any], Any]
    peer_name: str
    peer: Callable[[Any, Any], float]


def logistic(sites: int, rows: int, features: int, correlation: float = 0) -> Fit:
    from sklearn.linear_model import LogisticRegression

    rng = np.random.default_rng(0)
    x = rng.normal(size=(sites, rows, features)) + rng.normal(size=(sites, 1, features))
    y = np.sign(x @ rng.normal(size=features) + 4 * rng.logistic(size=(sites, rows)))
    if correlation:
        places = np.arange(features)
        mixing = np.linalg.cholesky(correlation ** abs(places[:, None] - places)).T
        x = x @ mixing * 10 ** rng.uniform(-2, 2, features)

    def peer(x: Any, y: Any) -> float:
        best = LogisticRegression(solver="newton-cholesky", fit_intercept=False, tol=1e-8).fit(x, y).coef_[0]
        return float(np.logaddexp(0, -y * (x @ best)).sum() + best @ best / 2)

    return Fit(
        "The same, with correlated features in mixed units"
        if correlation
        else f"Logistic, {sites} sites of {rows:,} x {features}",
        x,
        y,
        f"sum(logistic(-y * (X @ w))) + sum_squares(w) / {2 * sites}",
        lambda x, y, w: cp.sum(cp.logistic(-cp.multiply(y, x @ w))) + cp.sum_squares(w) / (2 * sites),
        "scikit-learn",
        peer,
    )


def least_squares(sites: int, rows: int, features: int) -> Fit:
    rng = np.random.default_rng(0)
    x = rng.normal(size=(sites, rows, features))
    return Fit(
        f"Least squares, {sites} sites of {rows:,} x {features}",
        x,
        x @ rng.normal(size=features) + rng.normal(size=(sites, rows)),
        "sum_squares(X @ w - y)",
        lambda x, y, w: cp.sum_squares(x @ w - y),
        "NumPy",
        lambda x, y: float(np.linalg.lstsq(x, y)[1][0]),
    )


def write_problem(fit: Fit, folder: Path) -> Path:
    for site, (x, y) in enumerate(zip(fit.x, fit.y, strict=True)):
        np.save(folder / f"X{site}.npy", x)
        np.save(folder / f"y{site}.npy", y)
    model = {"data": {name: {"file": name + "{agent}.npy"} for name in "Xy"}, "objective": fit.objective}
    agents = {str(site): {"model": "site"} for site in range(len(fit.x))}
    problem = {"shared": {"w": {"size": fit.x.shape[2]}}, "models": {"site": model}, "agents": agents}
    return write_json(folder / "fit.json", problem)


def fit_row(effort: Effort, fit: Fit) -> list[str]:
    costs: list[float] = []
    peaks: list[float] = []

    def timed(work: Callable[[], float]) -> Callable[[], float]:
        def seconds() -> float:
            began = time.perf_counter()
            costs.append(work())
            return time.perf_counter() - began

        return seconds

    def by_file() -> float:
        watched = watch("simulate", path)
        peaks.append(max(watched.peak_mb.values()))
        return float(require_optimal(watched.result)["objective"])

    def through_python() -> float:
        w = cp.Variable(fit.x.shape[2])
        agents = [cp.Problem(cp.Minimize(fit.in_cvxpy(x, y, w))) for x, y in zip(fit.x, fit.y, strict=True)]
        return float(require_optimal(sn.Problem(agents).solve(verbose=False).raw)["objective"])

    with tempfile.TemporaryDirectory() as folder:
        path = write_problem(fit, Path(folder))
        peer = timed(lambda: fit.peer(fit.x.reshape(fit.y.size, -1), fit.y.ravel()))
        times = effort.side_by_side({"peer": peer, "file": timed(by_file), "python": timed(through_python)})
    if max(costs) > (1 + 1e-5) * min(costs):
        raise RuntimeError(f"{fit.title}: the costs differ: {costs}")
    theirs, file, python = (f"{statistics.median(seconds):.2f}" for seconds in times.values())
    return [fit.title, file, python, f"{theirs} ({fit.peer_name})", f"{max(peaks) * 1e6 / fit.x.nbytes:.1f}"]


def section(effort: Effort) -> str:
    shrink = effort.choose(1, 10)
    fits: list[Callable[[], Fit]] = [
        lambda: logistic(8, 20_000 // shrink, 50),
        lambda: logistic(8, 20_000 // shrink, 50, correlation=0.95),
        lambda: least_squares(3, 10_000 // shrink, 300),
    ]
    return markdown_table(
        ["problem", "seconds by file", "through Python", "the peer's, on pooled data", "peak memory / data"],
        [fit_row(effort, make()) for make in fits],
    )
