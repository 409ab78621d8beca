"""Incomplete L·U with a threshold and pivoting, on the scaling and the order of `splu`."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from numpy.typing import DTypeLike

from qla._arrays import floats as _floats
from qla._arrays.floats import Floats
from qla._arrays.inverse import Inverse
from qla._arrays.sparse import csr_array
from qla._direct.lu import matched_graph
from qla._direct.ordering import greedy_elimination
from qla._direct.scaling import equilibration, matching
from qla._kernels import threshold_lu
from qla._kernels.sparse import Indices
from qla._precondition.triangular import Triangular, TriangularPair

# Rows in one compiled call, since Python sees Ctrl-C only between them.
_PIECE = 256
# Some lines of a matrix in a new order, and the factor that scales each.
Lines = tuple[Indices, Floats]


class Reordered(Inverse):
    """The inverse of A, from that of its scaled `rows` and `columns`."""

    def __init__(self, inner: Inverse, rows: Lines, columns: Lines, dtype: DTypeLike) -> None:
        super().__init__(inner.shape[0], dtype)
        self._inner, self._rows, self._columns = inner, rows, columns

    def _apply(self, b: Floats, out: Floats) -> None:
        x = b.take(self._rows[0], axis=0) * self._rows[1]
        self._inner._apply(x, x)
        out[self._columns[0]] = x * self._columns[1]

    def _apply_adjoint(self, b: Floats, out: Floats) -> None:
        x = b.take(self._columns[0], axis=0) * self._columns[1]
        self._inner._apply_adjoint(x, x)
        out[self._rows[0]] = x * self._rows[1]


def threshold_factors(A: csr_array, drop_tol: float, fill_factor: float) -> Reordered:
    """More is dropped until the factors fit. Cutting their last rows short would ruin them."""
    double = A.astype(np.float64)
    moduli = abs(double)
    graph, row_of, scaling = matched_graph(moduli, moduli, equilibration(moduli, hermitian=False))
    if scaling.is_doubtful:
        scaling = matching(moduli, scaling)
    order, n = greedy_elimination(graph).order, A.shape[0]
    rows = order if row_of is None else row_of[order]
    matrix = scaling.applied_to(double)[rows][:, order]
    room = max(int(min(fill_factor * A.nnz, n * n)) - n, 0)
    while (found := _factors(matrix, drop_tol, room)) is None:
        drop_tol = max(3 * drop_tol, 1e-8)
    (left, right), columns = scaling.factors(), order[found[1]]
    return Reordered(found[0], (rows, left[rows, None]), (columns, right[columns, None]), A.dtype)


def _factors(A: csr_array, drop_tol: float, room: int) -> tuple[TriangularPair, Indices] | None:
    """Also the order of the columns."""
    n = A.shape[0]
    lists, (row, inverses) = np.full((5, n), -1, np.int32), np.zeros((2, n, 4))
    lists[[threshold_lu.PLACE, threshold_lu.COLUMN]] = np.arange(n)
    # What is never written takes no memory.
    L, U = ((np.zeros(n + 1, int), np.empty(room, np.int32), np.empty((room, 4))) for _ in "LU")
    arguments = A._arrays, drop_tol, room, lists, row, L, U, inverses
    for start, stop in pairwise([*range(0, n, _PIECE), n]):
        if not threshold_lu.factor_rows(start, stop, *arguments):
            return None
    U[1][: U[0][-1]] = lists[threshold_lu.PLACE, U[1][: U[0][-1]]]
    lower, upper = (
        csr_array((data[: ends[-1]], indices[: ends[-1]], ends), A.shape)
        for ends, indices, data in (L, U)
    )
    for values in lower.data, upper.data:
        _floats.require_finite(values, "the incomplete factorisation")
    ones = _floats.from_real(np.ones(n))
    triangles = Triangular(lower, ones, True, [0, n]), Triangular(upper, inverses, False, [0, n])
    return TriangularPair(*triangles, np.float64), lists[threshold_lu.COLUMN]
