"""Random expressions over one agent's variables."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from crosscheck.language import arrays, evaluate
from support.programs import Json

T = TypeVar("T")

# Convex templates. {e} is affine and near 0 at the anchor, {p} affine and positive there; {f} and {q}
# are second draws of the same; {P} is a positive semidefinite matrix of their size.
PIECEWISE = (
    "abs({e})", "pos({e})", "neg({e})", "maximum({e}, {f})", "maximum({e}, {f}, 0.1)", "-minimum({e}, {f})",
    "pos(abs({e}) - 0.2)", "norm1({e})", "norm_inf({e})", "max({e})", "-min({e})", "max(abs({e}) + {f})",
)  # fmt: skip
QUADRATIC = (
    "square({e})", "({e}) ** 2", "huber({e})", "huber({e}, 0.3)", "square(pos({e}))", "sum_squares({e})",
    "quad_form({e}, {P})",
)  # fmt: skip
CURVED = (
    "exp({e})", "logistic({e})", "-log({p})", "-log1p({p} - 1)", "-sqrt({p})", "norm2({e})", "norm2({e})",
    "exp(abs({e}))", "logistic(maximum({e}, {f}))", "-log(minimum({p}, {q}))", "-sqrt(minimum({p}, {q}))",
    "maximum(square({e}), {f})", "pos(norm2({e}) - 0.5)", "square(norm2({e}))", "-log(sqrt({p}))",
)  # fmt: skip
REDUCTIONS = ("norm", "max(", "min(", "sum_squares", "quad_form")
PALETTES = ((), PIECEWISE, QUADRATIC, PIECEWISE + QUADRATIC, CURVED, *[PIECEWISE + QUADRATIC + CURVED] * 3)


# The wider language. {r} and {s} are single numbers like {p}; {M} is a matrix like {e}, {S} a symmetric one,
# {D} a positive definite one, and {Q} one with positive entries.
WIDE_ENTRYWISE = (
    "({p}) ** 1.5", "power({p}, 3)", "({e}) ** 4", "pos({e}) ** 5", "-({p}) ** 0.3",
    "-power(minimum({p}, {q}), 0.8)", "({p}) ** -2", "inv_pos({p})", "inv_pos(sqrt({p}))", "-entr({p})",
    "rel_entr({p}, {q})", "kl_div({p}, {q})", "rel_entr({p}, minimum({q}, 3))",
)  # fmt: skip
WIDE_REDUCING = (
    "log_sum_exp({e})", "log_sum_exp(abs({e}))", "quad_over_lin({e}, {r})",
    "quad_over_lin({e}, minimum({r}, {s}))", "-geo_mean({p})", "-geo_mean(hstack([{r}, {s}]), [1, 2])",
    "sum_largest({e}, 2)", "sum_largest(vec({M}), 2.5)", "norm({e}, 3)", "norm({e}, 1.5)", "norm({e}, 'inf')",
    "-pnorm({p}, 0.5)", "-pnorm({p}, -1)", "mean(abs({e}))", "norm({M}, 'fro')", "norm({M}, 1)",
    "norm({M}, 'inf')", "sum(norm({M}, 2, axis=0))", "max(mean({M}, axis=1))",
    "sum(log_sum_exp({M}, axis=1))", "-sum(min({M}, axis=0))", "max(sum_squares({M}, axis=0))",
    "-sum(entr({Q}))", "sum(max(vstack([{e}, {f}]), axis=0))", "norm1(diff({M}, axis=0))",
    "norm_inf(cumsum({M}, axis=1))",
)  # fmt: skip
SPECTRAL = (
    "lambda_max({S})", "-lambda_min({S})", "-log_det({D})", "norm({M}, 'nuc')", "normNuc({M})", "norm2({M})",
    "sigma_max({M})", "lambda_max(diag({e}))",
)  # fmt: skip
WIDE_PALETTES = (
    WIDE_ENTRYWISE, WIDE_REDUCING, WIDE_REDUCING, SPECTRAL,
    WIDE_ENTRYWISE + WIDE_REDUCING + SPECTRAL + QUADRATIC,
)  # fmt: skip
CONES = (
    "{D} >> 0", "{S} << 3 * eye(2)",
    "PSD(bmat([[{D}, zeros((2, 1))], [0.1 * ones((1, 2)), array([[1]])]]))",
    "SOC({r} + 2, {e})", "ExpCone(0.2 * ({e}) - 1, {p}, {q} + 1)", "PowCone3D({p}, {q}, 0.4 * ({e}), 0.3)",
)  # fmt: skip


class Dice:
    """A seeded source of choices and short numbers. If `wide`, problems use the wider language."""

    def __init__(self, *seed: int, wide: bool = False) -> None:
        self.wide = wide
        self.rng = np.random.default_rng(seed)

    def chance(self, probability: float) -> bool:
        return bool(self.rng.random() < probability)

    def count(self, least: int, most: int) -> int:
        return int(self.rng.integers(least, most + 1))

    def pick(self, choices: Sequence[T]) -> T:
        return choices[self.count(0, len(choices) - 1)]

    def between(self, low: float, high: float, shape: Any = ()) -> Any:
        return np.round(self.rng.uniform(low, high, shape), 2)

    def signed(self, shape: Any = ()) -> Any:
        return self.between(0.2, 1.2, shape) * self.rng.choice([-1, 1], shape)


class Writer:
    """Writes expressions of the variables in `anchor`, a point at which each of them is well defined.

    Their coefficients go into `data`. A size of None means a scalar.
    """

    def __init__(self, dice: Dice, anchor: Json, data: Json, palette: Sequence[str]) -> None:
        self.dice, self.anchor, self.data, self.palette = dice, anchor, data, palette

    def value(self, text: str) -> Any:
        return evaluate(text, {**arrays(self.data), **self.anchor})

    def constant(self, value: Any) -> str:
        if np.ndim(value) == 0:
            return repr(float(value))
        self.data[f"c{len(self.data)}"] = np.asarray(value).tolist()
        return f"c{len(self.data) - 1}"

    def _coefficients(self, *shape: int) -> str:
        return self.constant(self.dice.signed(shape))

    def _some_vector(self) -> str:
        name, other = (self.dice.pick(list(self.anchor)) for _ in range(2))
        other = f"vec({other})" if np.ndim(self.anchor[other]) == 2 else other
        if np.ndim(self.anchor[name]) == 0:
            return self.dice.pick([f"hstack([{name}, {other}])", f"hstack([{name}])"])
        size = len(self.anchor[name])
        if np.ndim(self.anchor[name]) == 2:
            forms = [
                "vec(#)",
                "vec(#)",
                "reshape(#, -1)",
                "vstack([#, #[0]])[2]",
                "#[:, 1]",
                "mean(#, axis=0)",
                "sum(#.T, 0)",
            ]
            forms += ["hstack([trace(#[:2, :2]), #[1, 0]])", "((1 + arange(len(#))) @ #)"]
            forms += ["reshape(diag(#[:2, :2]), -1)"]  # CVXPY crashes on a bare diag to the left of @.
            return self.dice.pick(forms).replace("#", name)
        forms = [name, name, name, f"cumsum({name})", f"diff({name})", f"{name}[1:]", f"{name}[:-1]"]
        forms += [f"hstack([{name}, {other}])", f"multiply(#, {name})", f"(# * {name})"]
        form = self.dice.pick(forms)
        return form.replace("#", self._coefficients(size)) if "#" in form else form

    def linear(self, size: int | None) -> str:
        vector = self._some_vector()
        length = len(self.value(vector))
        if size is None:
            way = self.dice.count(0, 3)
            if way == 0:
                return f"{self._coefficients()} * {vector}[{self.dice.count(-length, length - 1)}]"
            return f"sum({vector})" if way == 1 else f"{self._coefficients(length)} @ {vector}"
        if size == length and self.dice.chance(0.6):
            return vector
        way = self.dice.count(0, 3)
        if way == 0:
            return f"{self._coefficients(length, size)}.T @ {vector}"
        if way == 1:
            return f"{vector} @ {self._coefficients(length, size)}"
        return f"{self._coefficients(size, length)} @ {vector}"

    def affine(self, size: int | None, low: float = -1, high: float = 1) -> str:
        """Its value at the anchor lies between `low` and `high`."""
        text = self.linear(size)
        offset = self.dice.between(low, high, size or ()) - self.value(text)
        return f"{text} + {self.constant(np.round(offset, 2))}"

    def _matrices(self, template: str) -> dict[str, str]:
        holes = {}
        for name, low, high in (("M", -1, 1), ("Q", 0.5, 2)):
            if f"{{{name}}}" in template:
                rows, columns = self.dice.pick([(2, 2), (2, 3), (3, 2)])
                holes[name] = f"reshape({self.affine(rows * columns, low, high)}, ({rows}, {columns}))"
        for name, shift in (("S", 0), ("D", 2.5)):
            if f"{{{name}}}" in template:
                holes[name] = f"(reshape(({self.affine(3)})[[0, 1, 1, 2]], (2, 2)) + {shift} * eye(2))"
        return holes

    def _fill(self, template: str, size: int | None) -> str:
        filled = self._with_holes_filled(template, size)
        return f"{self.dice.between(0.3, 1.5)} * {filled}"

    def _with_holes_filled(self, template: str, size: int | None) -> str:
        holes = {name: self.affine(size) for name in "ef" if f"{{{name}}}" in template}
        holes |= {name: self.affine(size, 0.5, 2) for name in "pq" if f"{{{name}}}" in template}
        if size and "{P}" in template:
            root = self.dice.between(-1, 1, (self.dice.count(1, size + 1), size))
            holes["P"] = self.constant(np.round(root.T @ root, 4))
        holes |= {name: self.affine(None, 0.5, 2) for name in "rs" if f"{{{name}}}" in template}
        return template.format(**holes, **self._matrices(template))

    def convex(self, size: int | None) -> str:
        if not self.palette or self.dice.chance(0.15):
            return self.linear(size)
        template = self.dice.pick(self.palette)
        if template in WIDE_REDUCING + SPECTRAL or any(word in template for word in REDUCTIONS):
            rows = [self._fill(template, self.dice.count(2, 3)) for _ in range(size or 1)]
            return f"hstack([{', '.join(rows)}])" if size else rows[0]
        if size is None and self.dice.chance(0.6):
            return f"sum({self._fill(template, self.dice.count(2, 3))})"
        return self._fill(template, size)

    def side(self, sense: str, size: int | None) -> str:
        """An expression whose curvature suits the left of `sense`."""
        if sense == "==" or self.dice.chance(0.3):
            return self.linear(size)
        return self.convex(size) if sense == "<=" else f"{self.linear(size)} - ({self.convex(size)})"

    def bound(self, sense: str, value: Any) -> Any:
        """A right-hand side that `value` meets, with some room if it is an inequality."""
        room = self.dice.between(0.05, 0.8, np.shape(value))
        return value if sense == "==" else np.round(value + (room if sense == "<=" else -room), 2)

    def constraint(self) -> str:
        if self.dice.wide and self.dice.chance(0.3):
            return self._with_holes_filled(self.dice.pick(CONES), 2)
        sense = self.dice.pick(["<=", "<=", ">=", ">=", "=="])
        size = None if sense == "==" else self.dice.pick([None, None, 2, 3])
        left = self.side(sense, size)
        return f"{left} {sense} {self.constant(self.bound(sense, self.value(left)))}"
