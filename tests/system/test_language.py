"""Random expressions, however odd, have numpy's values and pass wherever CVXPY's rules pass them."""

import random

import cvxpy as cp
import numpy as np
import pytest

from crosscheck.language import arrays, evaluate
from crosscheck.reference import CVXPY
from support.programs import saddlenet, solve, write_json

DATA = {
    "k": 2,
    "c": [1.5, -2, 0.5],
    "w": [1, 2, 0],
    "A": [[1, -2, 3], [4, 0, 0.5]],
    "P": [[2, 1, 0], [1, 2, 0], [0, 0, 0]],
}
POINT = {"x": [0.7, -1.2, 0.4], "y": [0.3, 1.1], "t": 0.6}
VARIABLES = {"x": {"size": 3}, "y": {"size": 2}, "t": {"lower": 0}}

# By size, with 0 for a number. {0}, {2} and {3} stand for expressions of that size, {n} for the same size.
LEAVES = {
    0: ["t", "k", "0.5", "-3", "1e-1", "x[0]", "y[-1]", "c[k]", "A[1, -1]"],
    2: ["y", "x[1:]", "x[::2]", "x[[2, 0]]", "A[:, 0]", "c[:k]"],
    3: ["x", "x[::-1]", "x.T", "c", "w", "A[0]", "A.T[:, 1]"],
}
ENTRYWISE = [
    *(
        f"{name}({{n}})"
        for name in ("square", "abs", "pos", "neg", "exp", "logistic", "log", "log1p", "sqrt")
    ),
    *("huber({n})", "huber({n}, k)", "maximum({n}, {0})", "maximum({n}, {n}, 0)", "minimum({0}, {n})"),
    *("-{n}", "({n} + {n})", "({n} - {0})", "({0} - {n})", "{n} + {n}", "{n} - {n}", "{0} * {n}", "{n} / k"),
    *("multiply({n}, {n})", "({n}) ** 2", "({n}) ** 0.5", "({n}) ** 4", "-k * {n}"),
    *("inv_pos({n})", "entr({n})", "({n}) ** 0.25", "kl_div({n}, {n})", "rel_entr({n}, {n})"),
]
RESHAPING = {
    0: [
        *(f"{name}({{3}})" for name in ("sum", "sum_squares", "norm1", "norm2", "norm_inf", "max", "min")),
        *("w @ ({3})", "({3}) @ c", "({2})[-1]", "quad_form({3}, P)", "quad_form({3}, -P)", "x @ P @ x"),
        *(
            "log_sum_exp({3})",
            "sum_largest({3}, k)",
            "norm({3}, 3)",
            "quad_over_lin({2}, {0})",
            "geo_mean({2})",
        ),
    ],
    2: ["A @ ({3})", "({3}) @ A.T", "diff({3})", "({3})[:-1]", "hstack([{0}, {0}])", "cumsum({2})"],
    3: ["A.T @ ({2})", "P @ ({3})", "cumsum({3})", "hstack([{2}, {0}])", "w * ({3})", "({3}) / c"],
}


def draw(chance, size, depth):
    if depth == 0 or chance.random() < 0.15:
        return chance.choice(LEAVES[size])
    text = chance.choice(ENTRYWISE if chance.random() < 0.55 else RESHAPING[size])
    head, *holes = text.replace("{n}", f"{{{size}}}").split("{")
    return head + "".join(draw(chance, int(hole[0]), depth - 1) + hole[2:] for hole in holes)


def convex_for_cvxpy(text):
    scope = {name: cp.Constant(np.array(value)) for name, value in DATA.items()}
    scope |= {"k": 2, "x": cp.Variable(3), "y": cp.Variable(2), "t": cp.Variable(nonneg=True)}
    try:
        return (cp.Constant(0) + evaluate(text, scope, CVXPY)).is_convex()
    except (ValueError, cp.error.DCPError):
        return False


def value_at(text, point):
    value = evaluate(text, {**arrays({**DATA, **point}), "k": 2})
    return np.nan if np.iscomplexobj(value) else float(value)


def lies_under_its_chords(text, generator):
    for _ in range(10):
        ends = [
            {"x": generator.normal(size=3), "y": generator.normal(size=2), "t": generator.random()}
            for _ in "ab"
        ]
        middle = {name: (ends[0][name] + ends[1][name]) / 2 for name in POINT}
        chord = (value_at(text, ends[0]) + value_at(text, ends[1])) / 2
        if value_at(text, middle) > chord + 1e-9 * (1 + abs(chord)):
            return False
    return True


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("count", [400, pytest.param(5000, marks=pytest.mark.soak)])
def test_random_expressions(tmp_path, count):
    chance, generator = random.Random(count), np.random.default_rng(count)
    accepted, refused = [], 0
    for text in sorted({draw(chance, 0, chance.randint(2, 4)) for _ in range(count)}):
        if not abs(value_at(text, POINT)) < 1e6:
            continue
        problem = {"data": DATA, "agents": {"a": {"variables": VARIABLES, "objective": text}}}
        done = saddlenet("check", write_json(tmp_path / "problem.json", problem))
        if done.returncode == 0:
            assert lies_under_its_chords(text, generator), text
            accepted.append(text)
        else:
            assert done.returncode == 2
            assert 'agent "a", objective' in done.stderr
            # CVXPY lets a constant such as log(0) pass.
            assert not convex_for_cvxpy(text) or "not a finite number" in done.stderr, done.stderr
            refused += 1
    assert min(len(accepted), refused) > count / 10

    # One averaged round returns the starting point, and each agent's cost there.
    start = {
        name: {"lower": -2, "upper": 2, **VARIABLES[name], "initial": value} for name, value in POINT.items()
    }
    agents = {f"a{k}": {"variables": start, "objective": text} for k, text in enumerate(accepted)}
    result = solve(
        {"data": DATA, "agents": agents}, "--method", "subgradient", "--tolerance", 0, "--max-rounds", 1
    )
    for text, agent in zip(accepted, result["agents"].values(), strict=True):
        assert agent["objective"] == pytest.approx(value_at(text, POINT), rel=1e-10, abs=1e-10), text
