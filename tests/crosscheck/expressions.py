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


class Dice:
    """A seeded source of choices and short numbers."""

    def __init__(self, *seed: int) -> None:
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
        if np.ndim(self.anchor[name]) == 0:
            return self.dice.pick([f"hstack([{name}, {other}])", f"hstack([{name}])"])
        size = len(self.anchor[name])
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

    def _fill(self, template: str, size: int | None) -> str:
        holes = {name: self.affine(size) for name in "ef" if f"{{{name}}}" in template}
        holes |= {name: self.affine(size, 0.5, 2) for name in "pq" if f"{{{name}}}" in template}
        if size and "{P}" in template:
            root = self.dice.between(-1, 1, (self.dice.count(1, size + 1), size))
            holes["P"] = self.constant(np.round(root.T @ root, 4))
        return f"{self.dice.between(0.3, 1.5)} * {template.format(**holes)}"

    def convex(self, size: int | None) -> str:
        if not self.palette or self.dice.chance(0.15):
            return self.linear(size)
        template = self.dice.pick(self.palette)
        if any(word in template for word in REDUCTIONS):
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
        sense = self.dice.pick(["<=", "<=", ">=", ">=", "=="])
        size = None if sense == "==" else self.dice.pick([None, None, 2, 3])
        left = self.side(sense, size)
        return f"{left} {sense} {self.constant(self.bound(sense, self.value(left)))}"
