"""Data in NumPy's format, as NumPy itself writes it."""

import io
import pickle

import numpy as np
import pytest
from numpy.lib import format as npy

from support.programs import saddlenet, solve, write_json

MATRIX = np.array([[0, 1, 2], [3, 40, 101]])


def values(folder, data):
    problem = {"agents": {"a": {"data": data, "define": {name + "_": name for name in data}}}}
    found = solve(write_json(folder / "p.json", problem))["agents"]["a"]["expressions"]
    return {name: found[name + "_"] for name in data}


def test_every_type_order_and_version(tmp_path):
    kinds = [f"{end}{kind}" for end in "<>" for kind in ["i1", "i2", "i4", "i8", "f2", "f4", "f8"]]
    arrays = [(-MATRIX / 8 if "f" in kind else -MATRIX).astype(kind) for kind in kinds]
    arrays += [MATRIX.astype(kind) * 2 for kind in ("u1", "u2", "u4", "u8")]
    arrays += [MATRIX > 2, MATRIX.T, MATRIX[:, ::2], MATRIX[1], MATRIX[:1], np.array(2.5)]
    arrays += [np.array([6e-8, 65504], "f2"), np.arange(20_000.0)]
    for place, array in enumerate(arrays):
        with (tmp_path / f"{place}.NPY").open("wb") as file:
            npy.write_array(file, array, version=(1 + place % 3, 0))
    found = values(tmp_path, {f"v{place}": {"file": f"{place}.NPY"} for place in range(len(arrays))})
    assert list(found.values()) == [array.astype(float).tolist() for array in arrays]


def test_a_sparse_matrix_may_have_its_lists_in_files(tmp_path):
    lists = {"rows": [1, 0], "columns": [0, 2], "values": [1.5, -2]}
    for name, entries in lists.items():
        np.save(tmp_path / f"{name}.npy", entries)
    matrix = {"shape": [2, 3]} | {name: {"file": f"{name}.npy"} for name in lists}
    assert values(tmp_path, {"A": matrix}) == {"A": [[0, 0, -2], [1.5, 0, 0]]}


def saved(array, save=np.save):
    save(stream := io.BytesIO(), array)
    return stream.getvalue()


def header_only(shape):
    npy.write_array_header_1_0(
        stream := io.BytesIO(), {"descr": "<f8", "fortran_order": False, "shape": shape}
    )
    return stream.getvalue()


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (saved(np.array([1, None])), "Python objects"),
        (saved(np.zeros(2, [("a", "f8")])), "named fields"),
        (saved(np.array([1j])), '"<c16"'),
        (saved(np.array(["1"])), '"<U1"'),
        (saved(np.array(["2031-03-01"], "M8[D]")), '"<M8[D]"'),
        (saved(np.zeros((2, 2, 2))), "3 axes"),
        (saved(np.array([[1, 2], [np.nan, 4]]).T), "at [0, 1]"),
        (saved(np.array([1, np.inf], "f2")), "at [1]"),
        (saved(MATRIX)[:-9], "holds 4 of its 6"),
        (saved(MATRIX) * 2, "goes on after"),
        (saved(MATRIX)[:30], "damaged header"),
        (saved(MATRIX).replace(b"(2, 3)", b"(2,-3)"), "damaged header"),
        (saved(MATRIX).replace(b"NUMPY\x01", b"NUMPY\x04"), "version 4"),
        (saved(MATRIX, np.savez), "archive"),
        (pickle.dumps([1]), "not in NumPy's"),
        (b"", "not in NumPy's"),
        (header_only((5_000_000, 51)), "exceeds the limit of 250000000"),
        (header_only((2**40, 2**40)), "above the limit"),
    ],
    ids=lambda case: case if isinstance(case, str) else "",
)
def test_what_is_refused(tmp_path, content, said):
    (tmp_path / "x.npy").write_bytes(content)
    problem = write_json(tmp_path / "p.json", {"data": {"x": {"file": "x.npy"}}, "agents": {"a": {}}})
    done = saddlenet("check", problem)
    assert done.returncode == 2 and said in done.stderr and "x.npy" in done.stderr


@pytest.mark.parametrize(
    ("source", "said"), [({"file": "x.npy", "column": "a"}, "only a table"), ({"file": "y.npy"}, '"x.npy"')]
)
def test_a_file_that_is_named_wrongly(tmp_path, source, said):
    np.save(tmp_path / "x.npy", MATRIX)
    done = saddlenet("check", write_json(tmp_path / "p.json", {"data": {"x": source}, "agents": {"a": {}}}))
    assert done.returncode == 2 and said in done.stderr
