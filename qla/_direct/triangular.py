"""Substitution with a sparse triangular matrix."""

from __future__ import annotations

import numpy as np
from numpy.linalg import LinAlgError

from qla._arrays import floats as _floats
from qla._arrays.dense import QuaternionArray
from qla._arrays.floats import Floats
from qla._arrays.inverse import Factorisation
from qla._arrays.kinds import Matrix
from qla._arrays.sparse import as_square_csr, csr_array
from qla._kernels import relaxation


class _Substitution(Factorisation):
    def __init__(self, strict: csr_array, diagonal: Floats, lower: bool) -> None:
        super().__init__(strict.shape[0], strict.dtype)
        self._arguments = strict._arrays, _floats.reciprocal(diagonal.astype(float)), lower

    def _apply(self, b: Floats, out: Floats) -> None:
        relaxation.substitute(0, len(b), *self._arguments, b, out)


def spsolve_triangular(
    A: Matrix, b: Matrix, lower: bool = True, *, unit_diagonal: bool = False
) -> QuaternionArray:
    """Solve A·x = b for a sparse triangular A, as `scipy.sparse.linalg.spsolve_triangular`.

    Parameters
    ----------
    A
        A triangular matrix, such as `tril` and `triu` give.
    b
        A vector, or a block of columns.
    lower
        Whether A is lower or upper triangular.
    unit_diagonal
        Take the diagonal as ones, whatever is stored there.

    Returns
    -------
    QuaternionArray
        x, with the shape of b.

    Raises
    ------
    numpy.linalg.LinAlgError
        If the diagonal has a zero, or the other triangle has an entry.

    Examples
    --------
    >>> import qla
    >>> L = qla.tril(qla.gallery.grid_laplacian((8, 8), rng=0))
    >>> b = qla.gallery.random_dense(64, rng=1)
    >>> qla.norm(L @ qla.spsolve_triangular(L, b) - b) < 1e-12
    True
    """
    matrix = as_square_csr(A)
    depths = (matrix._rows() - matrix.indices) * (1 if lower else -1)
    if matrix.data[depths < 0].any():
        side, cut = ("lower", "tril") if lower else ("upper", "triu")
        raise LinAlgError(f"A is not {side} triangular: pass lower={not lower}, or qla.{cut}(A)")
    ones = _floats.from_real(np.ones(matrix.shape[0]))
    diagonal = ones if unit_diagonal else np.asarray(matrix.diagonal())
    if not (is_set := diagonal.any(axis=1)).all():
        raise LinAlgError(f"A is singular: its diagonal has a zero in row {np.argmin(is_set)}")
    return _Substitution(matrix._select(depths > 0), diagonal, bool(lower)).solve(b)
