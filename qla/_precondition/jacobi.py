"""The diagonal preconditioner."""

from __future__ import annotations

import numpy as np
from numpy.linalg import LinAlgError

from qla._arrays import floats as _floats
from qla._arrays.construct import diags
from qla._arrays.floats import Floats
from qla._arrays.inverse import Inverse
from qla._arrays.kinds import Matrix
from qla._arrays.operator import LinearOperator
from qla._arrays.sparse import as_square_csr, csr_array
from qla._kernels import sparse
from qla._precondition.dispatch import also_distributed


def nonzero_diagonal(A: csr_array) -> Floats:
    diagonal = np.asarray(A.diagonal())
    usable = _floats.modulus(diagonal) >= np.finfo(A.dtype).tiny
    if not usable.all():
        raise LinAlgError(f"A has a zero on its diagonal, in row {np.argmin(usable)}")
    return diagonal


class _Diagonal(Inverse):
    def __init__(self, inverse: csr_array) -> None:
        super().__init__(inverse.shape[0], inverse.dtype)
        self._matrix = self._inverse = inverse

    def _apply(self, b: Floats, out: Floats) -> None:
        sparse.product(self._inverse._arrays, b, out)

    def _apply_adjoint(self, b: Floats, out: Floats) -> None:
        sparse.adjoint_product(self._inverse._arrays, b, out)


@also_distributed
def jacobi(A: Matrix) -> LinearOperator:
    """The preconditioner diag(A)⁻¹.

    Parameters
    ----------
    A
        A square matrix. A zero on its diagonal raises `numpy.linalg.LinAlgError`.

    Returns
    -------
    LinearOperator
        It can be pickled.

    Examples
    --------
    >>> import qla
    >>> qla.jacobi(qla.diags([[2, 0, 0, 0]])) @ [[1, 2, 3, 4]]
    QuaternionArray([[0.5, 1. , 1.5, 2. ]])
    """
    return _Diagonal(diags(_floats.reciprocal(nonzero_diagonal(as_square_csr(A)))))
