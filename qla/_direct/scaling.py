"""Scales for rows and columns, under which the size of a pivot means something."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError
from scipy.sparse.linalg import lsqr

from qla._arrays.floats import Floats
from qla._arrays.pattern import row_numbers
from qla._arrays.sparse import csr_array
from qla._dense.scales import EVEN, largest_in_rows, symmetric_scales, without_zeros
from qla._kernels.matching import cheapest_matching
from qla._kernels.sparse import Indices

_LARGEST_EXPONENT = 1020
# Logarithms are rounded to this fraction of a bit, so that sums are exact and near ties are ties.
_STEP = 1 / 8


class Scaling(NamedTuple):
    """The base-2 logarithms of the factors. `row_of` is each column's row in a matching."""

    left: Floats
    right: Floats
    row_of: Indices | None = None

    @property
    def is_doubtful(self) -> bool:
        """Columns that differ widely mislead a scaling by the largest entries."""
        return self.row_of is None and len(self.right) > 0 and np.ptp(self.right) > np.log2(EVEN)

    def factors(self) -> tuple[Floats, Floats]:
        """Powers of two, which round nothing."""
        exponents = np.clip(np.rint(self[:2]), -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
        left, right = np.ldexp(1.0, exponents.astype(np.int32))
        return left, right

    def applied_to(self, A: csr_array) -> csr_array:
        left, right = np.frexp(self.factors())[1] - 1
        exponents = left[A._rows()] + right[A.indices]
        return A._with_data(np.ldexp(A.data, exponents[:, None]))


@np.errstate(over="ignore", invalid="ignore")
def equilibration(moduli: sp.csr_array, *, hermitian: bool) -> Scaling:
    """The largest entry of each row and column becomes about 1."""
    n = moduli.shape[0]
    if hermitian:
        logarithms = -np.log2(without_zeros(symmetric_scales(largest_in_rows(moduli), (n,)))) / 2
        return Scaling(logarithms, logarithms)
    rows, sizes = row_numbers(moduli.indptr), np.log2(moduli.data)
    left = -_largest(rows, sizes, n, "row")
    return Scaling(left, -_largest(moduli.indices, sizes + left[rows], n, "column"))


def fitted_equilibration(moduli: sp.csr_array) -> Scaling:
    """The Hermitian `equilibration`, from a start that undoes any scaling of rows and columns.

    That start brings the logarithms of the entries nearest to 0 (Curtis and Reid, 1972).
    """
    rows, identity = row_numbers(moduli.indptr), sp.eye_array(moduli.shape[0], format="csr")
    start = lsqr(identity[rows] + identity[moduli.indices], -np.log2(moduli.data), iter_lim=300)[0]
    even = moduli.copy()
    even.data = np.exp2(np.log2(moduli.data) + start[rows] + start[moduli.indices])
    logarithms = start + equilibration(even, hermitian=True).left
    return Scaling(logarithms, logarithms)


def _largest(lines: Indices, sizes: Floats, n: int, name: str) -> Floats:
    largest = np.full(n, -np.inf)
    np.maximum.at(largest, lines, sizes)
    if not np.isfinite(largest).all():
        raise LinAlgError(f"A is singular: it is zero all along {name} {np.argmin(largest)}")
    return largest


def matching(moduli: sp.csr_array, start: Scaling, *, hermitian: bool = False) -> Scaling:
    """The entries with the largest product become about 1, and none is larger.

    Olschowka and Neumaier, "A new pivoting strategy for Gaussian elimination", Linear Algebra
    Appl. 240, 1996.
    """
    n, rows, columns = moduli.shape[0], row_numbers(moduli.indptr), moduli.indices
    sizes = np.log2(moduli.data) + start.left[rows] + start.right[columns]
    costs = -_STEP * np.rint(sizes / _STEP)
    v = -_largest(columns, -costs, n, "column")
    u = -_largest(rows, v[columns] - costs, n, "row")
    row_of = np.full(n, -1)
    pattern = moduli.indptr.astype(np.int64), columns.astype(np.int32)
    if not cheapest_matching(*pattern, costs, u, v, row_of):
        raise LinAlgError("A is singular, by its pattern alone")
    left, right = start.left + u, start.right + v
    if hermitian:
        left = right = (left + right) / 2
    # Along a chain the factors can grow without bound.
    if max(np.abs(left).max(initial=0), np.abs(right).max(initial=0)) > _LARGEST_EXPONENT / 2:
        return start._replace(row_of=row_of)
    return Scaling(left, right, row_of)
