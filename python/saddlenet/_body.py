"""A conic form as an agent's body in a problem file, and a result as that form's solution."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from saddlenet._conic import Affine, ConicForm, Indices, Vector
from saddlenet._errors import ModelError
from saddlenet._names import Names

Json = dict[str, Any]


def size_key(shape: tuple[int, ...]) -> Json:
    """Problem files have nothing beyond matrices, so those are flat."""
    if not shape:
        return {}
    return {"size": [int(side) for side in shape] if len(shape) == 2 else int(np.prod(shape))}


def as_stored(entries: Vector, shape: tuple[int, ...]) -> Any:
    return (entries.reshape(shape, order="F") if len(shape) <= 2 else entries).tolist()


def as_entries(stored: Any) -> Vector:
    return np.ravel(np.asarray(stored, dtype=float), order="F")


@dataclass
class _Credit:
    """Adds some of a result's multipliers, times `factor`, to those of the form's `rows`."""

    key: str
    rows: Indices
    factor: float | Vector = 1.0
    column: int | slice | None = None


class Body:
    """`shared` names the blocks of shared variables, by their variable's id and their part."""

    def __init__(
        self,
        agent: str,
        form: ConicForm,
        shared: Mapping[tuple[int, int], str],
        reserved: Collection[str],
        maximise: bool,
    ) -> None:
        self._agent = agent
        self._names = Names(reserved)
        self._blocks = list(form.blocks)
        self._credits: list[_Credit] = []
        self._row_count = len(form.slacks.offset)
        self._column_count = len(form.slopes)
        self.json: Json = {"data": {}, "variables": {}, "objective": "0", "subject_to": [], "contributes": {}}
        self._labels: list[str] = []
        for block in form.blocks:
            name = None if block.origin is None else shared.get((block.origin.id, block.part))
            self._labels.append(name or self._declare(self._names.for_variable(block.origin), block.shape))
        self._starts = np.array([block.first for block in form.blocks])
        self._sizes = np.array([block.size for block in form.blocks])
        self._whole_parts: list[tuple[str, Indices]] = []
        self._write_whole_numbers()
        self._write_objective(form, -1 if maximise else 1)
        self._write_linear_rows(form)
        self._write_cones(form)

    def contribute(self, coupling: str, rows: Affine, shape: tuple[int, ...]) -> None:
        text = self._affine(rows)
        if len(shape) == 2 and len(rows.offset) > 1:
            text = f"reshape({text}, {shape}, 'F')"
        self.json["contributes"][coupling] = text if shape else f"sum({text})"

    def read_point(self, part: Json, shared: Json) -> Vector:
        """`part` is the agent's own in a result."""
        own = part["variables"]
        point = [
            as_entries(own[label] if label in self.json["variables"] else shared[label])
            for label in self._labels
        ]
        entries = np.concatenate(point)
        for label, columns in self._whole_parts:
            entries[columns] = own[label]
        return entries

    def read_multipliers(self, part: Json) -> Vector | None:
        found = part.get("multipliers", {})
        multipliers = np.zeros(self._row_count)
        for credit in self._credits:
            if credit.key not in found:
                return None
            values = np.asarray(found[credit.key], dtype=float)
            values = values if credit.column is None else values[:, credit.column]
            np.add.at(multipliers, credit.rows.ravel(order="F"), credit.factor * as_entries(values))
        return multipliers

    def _declare(self, name: str, shape: tuple[int, ...]) -> str:
        self.json["variables"][name] = size_key(shape)
        return name

    def _require_finite(self, numbers: Vector) -> None:
        if not np.isfinite(numbers).all():
            raise ModelError(f"agent {self._agent!r}: its data hold NaN, or an infinity that is not a bound")

    def _dense(self, numbers: Vector) -> str:
        self._require_finite(numbers)
        name = self._names.like("A" if numbers.ndim == 2 else "b")
        self.json["data"][name] = numbers
        return name

    def _constant(self, value: Any) -> str:
        numbers = np.asarray(value.toarray() if sp.issparse(value) else value, dtype=float)
        if numbers.size == 1:
            self._require_finite(numbers)
            return repr(numbers.item())
        for name, known in self.json["data"].items():
            if isinstance(known, np.ndarray) and np.array_equal(known, numbers):
                return str(name)
        return self._dense(numbers)

    def _matrix(self, shape: tuple[int, int], rows: Indices, columns: Indices, values: Vector) -> str:
        self._require_finite(values)
        name = self._names.like("A")
        self.json["data"][name] = {"shape": shape, "rows": rows, "columns": columns, "values": values}
        return name

    def _gather(self, columns: Indices) -> tuple[str, int, Indices]:
        """One vector of the variables that hold these columns, its length, and their places in it."""
        used, which = np.unique(np.searchsorted(self._starts, columns, side="right") - 1, return_inverse=True)
        ends = np.cumsum(self._sizes[used])
        places = columns + (ends - self._sizes[used] - self._starts[used])[which]
        parts = [
            f"vec({self._labels[k]})" if len(self._blocks[k].shape) == 2 else self._labels[k] for k in used
        ]
        is_vector = len(used) == 1 and self._blocks[used[0]].shape
        return parts[0] if is_vector else f"hstack([{', '.join(parts)}])", int(ends[-1]), places

    def _linear(self, matrix: sp.csr_array) -> str:
        count = int(matrix.shape[0])
        if matrix.nnz == 0:
            return f"zeros({count})"
        vector, length, columns = self._gather(matrix.indices)
        rows = np.repeat(np.arange(count), np.diff(matrix.indptr))
        if (
            count == length == matrix.nnz
            and (matrix.data == 1).all()
            and (columns == np.arange(count)).all()
            and (rows == columns).all()
        ):
            return vector
        return f"{self._matrix((count, length), rows, columns, matrix.data)} @ {vector}"

    def _affine(self, rows: Affine) -> str:
        linear = self._linear(rows.matrix)
        return f"{linear} + {self._dense(rows.offset)}" if rows.offset.any() else linear

    def _constrain(self, text: str) -> str:
        self.json["subject_to"].append(text)
        return f"subject_to[{len(self.json['subject_to']) - 1}]"

    def _write_whole_numbers(self) -> None:
        """A variable of a problem file is whole throughout, so one stands in for a part of another."""
        for block, label in zip(self._blocks, self._labels, strict=True):
            for kind, entries in block.whole.items():
                if len(entries) == block.size:
                    self.json["variables"][label][kind] = True
                    continue
                columns = block.first + entries
                part = self._declare(self._names.like(f"{label}_{kind}"), entries.shape)
                self.json["variables"][part][kind] = True
                self._whole_parts.append((part, columns))
                picked = sp.eye_array(self._column_count, format="csr")[columns]
                self._constrain(f"{self._linear(picked)} == {part}")

    def _write_objective(self, form: ConicForm, sign: int) -> None:
        self._require_finite(np.array(form.constant))
        terms = [repr(sign * form.constant)] if form.constant else []
        if (used := np.flatnonzero(form.slopes)).size:
            vector, length, places = self._gather(used)
            slopes = np.zeros(length)
            slopes[places] = sign * form.slopes[used]
            terms.append(f"{self._dense(slopes)} @ {vector}")
        if form.curvature is not None and form.curvature.nnz:
            entries = form.curvature.tocoo()
            vector, length, places = self._gather(np.concatenate([entries.row, entries.col]))
            rows, columns = np.split(places, 2)
            weights = self._matrix((length, length), rows, columns, sign * entries.data / 2)
            terms.append(f"quad_form({vector}, {weights})")
        constants = [self._constant(constant.value) for constant in form.tall.constants]
        terms += form.tall.written(sign, constants, [self._affine(leaf) for leaf in form.tall_leaves])
        self.json["objective"] = " + ".join(terms) or "0"

    def _write_linear_rows(self, form: ConicForm) -> None:
        slacks, equalities = form.slacks, form.cones.zero
        rows = np.arange(equalities, equalities + form.cones.nonneg)
        rows = rows[~form.is_term[rows] & (slacks.offset[rows] != np.inf)]
        for chosen, sense in ((np.arange(equalities), "=="), (self._take_bounds(slacks, rows), "<=")):
            if chosen.size:
                part = slacks[chosen]
                text = f"{self._linear(-part.matrix)} {sense} {self._dense(part.offset)}"
                self._credits.append(_Credit(self._constrain(text), chosen))

    def _take_bounds(self, slacks: Affine, rows: Indices) -> Indices:
        """Writes the rows that bound all of an own variable as its bounds, and returns the rest.

        The methods learn a variable's magnitude and range from its bounds.
        """
        matrix = slacks.matrix
        single = rows[matrix.indptr[rows + 1] - matrix.indptr[rows] == 1]
        columns, slopes = matrix.indices[matrix.indptr[single]], matrix.data[matrix.indptr[single]]
        self._require_finite(np.concatenate([slopes, slacks.offset[single]]))
        limits = 0 - slacks.offset[single] / slopes
        taken = np.zeros(self._row_count, dtype=bool)
        for key, sign in (("lower", 1), ("upper", -1)):
            side = np.flatnonzero(sign * slopes > 0)
            if not side.size:
                continue
            tightest = np.full(self._column_count, -1)
            by_column = side[np.lexsort((-sign * limits[side], columns[side]))]
            bounded, firsts = np.unique(columns[by_column], return_index=True)
            tightest[bounded] = by_column[firsts]
            written = np.zeros(self._column_count, dtype=bool)
            for index in np.flatnonzero(np.minimum.reduceat(tightest, self._starts) >= 0):
                block, label = self._blocks[index], self._labels[index]
                if label in self.json["variables"]:
                    own = tightest[block.first : block.first + block.size]
                    uniform = (limits[own] == limits[own[0]]).all()
                    bound = float(limits[own[0]]) if uniform else as_stored(limits[own], block.shape)
                    self.json["variables"][label][key] = bound
                    self._credits.append(_Credit(f"{label}.{key}", single[own], 1 / np.abs(slopes[own])))
                    written[block.first : block.first + block.size] = True
            taken[single[side[written[columns[side]]]]] = True
        return rows[~taken[rows]]

    def _write_cones(self, form: ConicForm) -> None:
        cones, slacks = form.cones, form.slacks
        first = cones.zero + cones.nonneg
        sizes = np.array(cones.soc, dtype=int)
        starts = first + np.cumsum(sizes) - sizes
        for size in sorted(set(cones.soc)):
            self._write_second_order(slacks, starts[sizes == size, None] + np.arange(size))
        first += int(sizes.sum())
        for side in cones.psd:
            low, high = np.sort(np.indices((side, side)).reshape(2, -1), axis=0)
            rows, weights = first + high * (high + 1) // 2 + low, np.where(low == high, 1, np.sqrt(0.5))
            entries = self._affine(slacks[rows].mapped(sp.diags_array(weights)))
            self._credits.append(
                _Credit(self._constrain(f"reshape({entries}, ({side}, {side})) >> 0"), rows, weights)
            )
            first += side * (side + 1) // 2
        for name, count in (("ExpCone", cones.exp), ("PowCone3D", len(cones.p3d))):
            if count:
                rows = first + np.arange(3 * count).reshape(count, 3)
                arguments = [self._affine(slacks[column]) for column in rows.T]
                arguments += [self._dense(np.array(cones.p3d))] if name == "PowCone3D" else []
                self._credits.append(_Credit(self._constrain(f"{name}({', '.join(arguments)})"), rows))
                first += 3 * count

    def _write_second_order(self, slacks: Affine, rows: Indices) -> None:
        """`rows` holds one cone in each of its own."""
        rotated = np.zeros(len(rows), dtype=bool)
        if rows.shape[1] >= 3:
            heads, firsts = slacks.matrix[rows[:, 0]], slacks.matrix[rows[:, 1]]
            rotated = (np.diff(heads.indptr) > 0) & (np.diff((abs(heads) != abs(firsts)).indptr) == 0)
        if rotated.any():
            self._write_rotated(slacks, rows[rotated])
        if (plain := rows[~rotated]).size:
            text = self._norms(self._affine(slacks[plain[:, 0]]), slacks[plain[:, 1:].ravel()], len(plain))
            self._credits.append(_Credit(self._constrain(text), plain))

    def _norms(self, heads: str, tails: Affine, count: int) -> str:
        return f"SOC({heads}, reshape({self._affine(tails)}, ({count}, -1)), axis=1)"

    def _write_rotated(self, slacks: Affine, rows: Indices) -> None:
        """CVXPY writes |x|^2 <= y t as |(y - t, 2 x)| <= y + t.

        That loses the digits of the smaller of y and t, in a solution and in a certificate alike.
        A power cone keeps them.
        """
        heads, firsts, rest = slacks[rows[:, 0]], slacks[rows[:, 1]], rows[:, 2:]
        factors = ", ".join(self._affine(0.5 * (heads + sign * firsts)) for sign in (1, -1))
        tails = 0.5 * slacks[rest.ravel()]
        if rest.shape[1] == 1:
            key = self._constrain(f"PowCone3D({factors}, {self._affine(tails)}, 0.5)")
            self._credits.append(_Credit(key, rest, 0.5, 2))
        else:
            lengths = self._declare(self._names.for_variable(None), (len(rows),))
            self._credits.append(
                _Credit(self._constrain(self._norms(lengths, tails, len(rows))), rest, 0.5, slice(1, None))
            )
            key = self._constrain(f"PowCone3D({factors}, {lengths}, 0.5)")
        for row, column, factor in ((0, 0, 0.5), (0, 1, 0.5), (1, 0, 0.5), (1, 1, -0.5)):
            self._credits.append(_Credit(key, rows[:, row], factor, column))
