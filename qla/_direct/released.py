"""The factors in pickles without a version, which held private classes of other engines."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from qla._arrays.sparse import csr_array
from qla._direct import factors
from qla._direct.ordering import inverse_permutation
from qla._kernels.sparse import Indices


class Plan:
    """It gets its attributes from the pickle."""


class Schedule(NamedTuple):
    sequence: Indices
    bounds: list[int]


class Panels(NamedTuple):
    order: Indices
    rank: Indices
    column_start: Indices
    row_start: Indices
    rows: Indices
    value_start: Indices
    update_start: Indices
    updates: Indices


def cholesky_state(old: dict[str, Any]) -> dict[str, Any]:
    """From the panels of L·Lᴴ, with reciprocals on the diagonal, to those of L·D·Lᴴ."""
    panels, values = old["_plan"].panels, old["_values"]
    shapes = np.diff(panels.row_start), np.diff(panels.column_start)
    table = np.column_stack([panels.value_start[:-1], panels.row_start[:-1], *shapes])
    for start, _, height, width in table.tolist():
        block = values[start : start + height * width].reshape(height, width, 4)
        block[:width][~np.tri(width, dtype=bool)] = 0
        block *= block[..., 0].diagonal()[:, None].copy()
    trunk = [factors.Panels(table, (panels.order[panels.rows].astype(np.int32),), (values,))]
    own = factors.Factors.assembled(len(panels.order), 1, [], trunk).plain(), old["_plan"].entries
    pattern = old["_pattern"].indices, old["_pattern"].indptr
    return {"version": 2, "dtype": old["_dtype"], "pattern": pattern, "own": own}


def lu_matrix(old: dict[str, Any]) -> csr_array:
    """The matrix. Its factors were not stored."""
    A = old["_scaled"]
    if old["_order"] is not None:
        rank = inverse_permutation(old["_order"])
        A = A[rank][:, rank]
    data = A.data / old["_right"][A.indices] / old["_left"][A._rows()]
    return A._with_data(data.astype(old["_dtype"]))
