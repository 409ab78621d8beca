"""The choice among the sparse factorisations."""

from __future__ import annotations

import contextlib

from numpy.linalg import LinAlgError

from qla._arrays.dense import QuaternionArray
from qla._arrays.kinds import Matrix
from qla._arrays.sparse import as_square_csr, csr_array
from qla._direct.base import SparseFactorisation
from qla._direct.cholesky import SparseCholesky
from qla._direct.ldl import NotHermitian, SparseLDL
from qla._direct.lu import SparseLU
from qla._direct.ordering import ASYMMETRY


def factorised(A: csr_array) -> SparseFactorisation:
    """The quickest factorisation that suits A. A singular one raises LinAlgError."""
    definite = SparseCholesky.__new__(SparseCholesky)._take_pattern(A)
    with contextlib.suppress(LinAlgError):
        definite._update(A, tolerance=ASYMMETRY)
        return definite
    indefinite = SparseLDL.__new__(SparseLDL)._take_pattern(A)
    indefinite._plan = definite._plan
    with contextlib.suppress(NotHermitian):
        indefinite._update(A, tolerance=ASYMMETRY)
        return indefinite
    return SparseLU(A)


def spsolve(A: Matrix, b: Matrix) -> QuaternionArray:
    """Solve A·x = b directly, by the first of `spchol`, `spldl` and `splu` that suits A.

    Parameters
    ----------
    A
        A square matrix.
    b
        A vector, or a block of columns.

    Returns
    -------
    QuaternionArray
        x, with the shape of b.

    Raises
    ------
    numpy.linalg.LinAlgError
        If A is singular, exactly or to working precision.

    Examples
    --------
    >>> import qla
    >>> qla.spsolve(qla.diags([[0, 2, 0, 0]]), [[0, 0, 0, 1]]) == [0, 0, 0.5, 0]
    array([ True])
    """
    return factorised(as_square_csr(A)).solve(b)
