"""What the sparse factorisations share: many right-hand sides, refactoring and pickles."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from qla._arrays import floats as _floats
from qla._arrays import pattern as _pattern
from qla._arrays.dense import QuaternionArray
from qla._arrays.floats import Floats
from qla._arrays.inverse import Factorisation
from qla._arrays.kinds import Matrix
from qla._arrays.operator import Action
from qla._arrays.sparse import as_square_csr, csr_array
from qla._direct.plan import Plan

# Right-hand sides that share one pass over the factors.
_BATCH = 8
# Of a pickle. Those without a version count as 1, and `released` reads them.
VERSION = 2


class SparseFactorisation(Factorisation):
    """A subclass has `_factor`, which changes nothing but the plan if it fails, and `_solve`."""

    # It is made again after loading, if `refactor` needs it.
    _plan: Plan | None = None

    def __init__(self, A: Matrix) -> None:
        matrix = as_square_csr(A)
        self._take_pattern(matrix)._update(matrix)

    @property
    def nnz(self) -> int:
        raise NotImplementedError

    def refactor(self, A: Matrix) -> None:
        """Replace the factors with those of another matrix, and save the time of the ordering.

        Parameters
        ----------
        A
            A matrix of the same kind, with entries only where the first one had them. If it is
            refused, the factors stay as they were.
        """
        matrix = as_square_csr(A)
        if matrix.shape != self.shape:
            raise ValueError(f"A has shape {matrix.shape}, but the factors have {self.shape}")
        is_same = all(
            np.array_equal(getattr(matrix, name), getattr(self._pattern, name))
            for name in ("indptr", "indices")
        )
        if not is_same and len(_pattern.union([self._pattern, matrix])[1]) > self._pattern.nnz:
            raise ValueError("A has entries outside the pattern that was factorised")
        self._update(matrix)

    def __repr__(self) -> str:
        return f"<qla.{type(self).__name__} of shape {self.shape}, {self.nnz} quaternion entries>"

    def __getstate__(self) -> dict[str, Any]:
        pattern = self._pattern.indices, self._pattern.indptr
        return {"version": VERSION, "dtype": self.dtype, "pattern": pattern, "own": self._plain()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > VERSION:
            raise ValueError(f"these factors have version {state['version']}; upgrade qla")
        self._keep_pattern(*state["pattern"])
        super().__init__(self._pattern.shape[0], state["dtype"])
        self._restore(state["own"])

    def _keep_pattern(self, indices: np.ndarray, indptr: np.ndarray) -> None:
        n = len(indptr) - 1
        self._pattern = sp.csr_array((np.ones(len(indices), bool), indices, indptr), (n, n))

    def _take_pattern(self, A: csr_array) -> Self:
        self._keep_pattern(A.indices, A.indptr)
        return self

    def _covers(self, A: csr_array) -> bool:
        """Whether A has the whole pattern."""
        return A.nnz == self._pattern.nnz

    def _update(self, A: csr_array, **options: float) -> None:
        double = A if A.dtype == np.float64 else A.astype(np.float64)
        self._factor(double, float(np.finfo(A.dtype).eps), **options)
        super().__init__(A.shape[0], A.dtype)

    def _factor(self, A: csr_array, eps: float) -> None:
        """For a double-precision A, whose entries were rounded to eps."""
        raise NotImplementedError

    def _solve(self, b: Floats, *, adjoint: bool) -> Floats:
        raise NotImplementedError

    def _plain(self) -> tuple[Any, ...]:
        """The factors in public types, for `_restore`."""
        raise NotImplementedError

    def _restore(self, state: tuple[Any, ...]) -> None:
        raise NotImplementedError

    def _apply(self, b: Floats, out: Floats) -> None:
        self._apply_to_each(b[None], out[None])

    def _apply_adjoint(self, b: Floats, out: Floats) -> None:
        self._apply_to_each(b[None], out[None], adjoint=True)

    def _apply_to_each(self, b: Floats, out: Floats, *, adjoint: bool = False) -> None:
        for first in range(0, len(b) if self.shape[0] else 0, _BATCH):
            out[first : first + _BATCH] = self._solve(b[first : first + _BATCH], adjoint=adjoint)

    def _act(self, action: Action, shape: _pattern.Shape, values: object) -> QuaternionArray:
        b = _floats.multiplicand(values, shape)
        if b.ndim == 2:
            return super()._act(action, shape, b)
        out = np.empty(b.shape, np.result_type(self.dtype, b))
        self._apply_to_each(b.swapaxes(0, 1), out.swapaxes(0, 1), adjoint=action != self._apply)
        return QuaternionArray(out)
