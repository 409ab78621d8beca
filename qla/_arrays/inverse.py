"""What factorisations and preconditioners share as operators."""

from __future__ import annotations

import numpy as np
from numpy.linalg import LinAlgError
from numpy.typing import DTypeLike

from qla._arrays import floats as _floats
from qla._arrays.dense import QuaternionArray
from qla._arrays.floats import Floats
from qla._arrays.kinds import Matrix
from qla._arrays.operator import NativeOperator
from qla._arrays.sparse import as_csr, is_sparse


class Inverse(NativeOperator):
    """An exact or approximate A⁻¹.

    Its actions are methods. Stored closures could not be pickled, and stored bound methods would
    keep the factors alive until the cycle collector runs.
    """

    def __init__(self, size: int, dtype: DTypeLike) -> None:
        self._shape, self._dtype = (size, size), np.dtype(dtype)

    def _apply(self, b: Floats, out: Floats) -> None:
        raise NotImplementedError

    def _apply_adjoint(self, b: Floats, out: Floats) -> None:
        raise NotImplementedError

    def _apply_to_each(self, b: Floats, out: Floats) -> None:
        """out[c] = A⁻¹·b[c], for a stack of vectors."""
        for vector, image in zip(b, out, strict=True):
            self._apply(vector, image)


class Factorisation(Inverse):
    """An inverse that is exact but for rounding."""

    # Only to within rounding times the condition number.
    _quaternion_linear = False

    def solve(self, b: Matrix, trans: str = "N") -> QuaternionArray:
        """Solve with the factorised matrix A.

        Parameters
        ----------
        b
            A vector, or a block of columns.
        trans
            "N" for A·x = b, or "H" for Aᴴ·x = b.

        Returns
        -------
        QuaternionArray
            x, with the shape of b.
        """
        if trans not in ("N", "H"):
            raise ValueError(f'trans must be "N" or "H", not {trans!r}')
        rhs = _floats.float_form(as_csr(b).toarray() if is_sparse(b) else b)
        if rhs.ndim not in (2, 3) or len(rhs) != self.shape[0]:
            raise ValueError(f"b has shape {rhs.shape[:-1]}, but A has shape {self.shape}")
        given = _largest_in_columns(rhs)
        _floats.require_finite(given, "b")
        with np.errstate(over="ignore", invalid="ignore"):
            x = self.matvec(rhs) if trans == "N" else self.rmatvec(rhs)
        found = _largest_in_columns(np.asarray(x))
        if not np.isfinite(found).all():
            raise LinAlgError(f"the solution is too large for {x.dtype}")
        if ((given > 0) & (found < np.finfo(x.dtype).tiny)).any():
            raise LinAlgError(f"the solution is too small for {x.dtype}")
        return x


def _largest_in_columns(x: Floats) -> Floats:
    if x.ndim == 2:
        return np.maximum(x.max(initial=0), -x.min(initial=0))
    return np.maximum(x.max(axis=0, initial=0), -x.min(axis=0, initial=0)).max(axis=-1)
