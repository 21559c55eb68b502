"""A document as JSON text, with its large arrays beside it in NumPy's format."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from saddlenet._errors import ModelError

MOST_NUMBERS = 250_000_000
"""As in agent/model/limits.hpp. It is checked here too, before anything is written."""


def pack(document: object, folder: str = "", most_in_text: int = 4096) -> tuple[str, dict[str, NDArray[Any]]]:
    """The text, and the arrays by the names of the files that it expects them in."""
    arrays: dict[str, NDArray[Any]] = {}

    def plain(value: object) -> object:
        if not isinstance(value, np.generic | np.ndarray):
            raise ModelError(f"{value!r} cannot be written to a problem file")
        if isinstance(value, np.generic) or value.size <= most_in_text:
            return value.tolist()
        name = str(Path(folder, f"{len(arrays)}.npy"))
        arrays[name] = value
        return {"file": name}

    text = json.dumps(document, default=plain, ensure_ascii=False)
    require_room(sum(array.size for array in arrays.values() if array.dtype.kind == "f"))
    return text, arrays


def require_room(numbers: int) -> None:
    if numbers > MOST_NUMBERS:
        raise ModelError(f"the data hold {numbers} numbers, which exceeds the limit of {MOST_NUMBERS}")


def write(document: object, path: Path, most_in_text: int = 4096) -> None:
    """The arrays of `fit.json` go into the folder `fit.arrays`."""
    text, arrays = pack(document, f"{path.stem}.arrays", most_in_text)
    for name, array in arrays.items():
        (path.parent / name).parent.mkdir(exist_ok=True)
        np.save(path.parent / name, array, allow_pickle=False)
    path.write_text(text + "\n", encoding="utf-8")
