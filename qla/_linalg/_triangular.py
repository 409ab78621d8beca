"""LU, Cholesky and substitution in place, on C-contiguous float-form matrices or stacks.

Each halves its problem until a kernel can finish it, so most of the work is matrix products. In
quaternion arithmetic these take half the operations that they would on χ(A).
"""

import numpy as np

from qla._floats import Floats
from qla._linalg import _eliminate
from qla._linalg._matrices import adjoint, subtract_product
from qla._linalg._rows import as_stack

# The kernels take this many columns of a large matrix, and all of a matrix that fits in the cache.
_PANEL, _SMALL = 16, 64
# Cholesky updates whole blocks, though it needs only their lower triangles: keep them narrow.
_WIDEST_UPDATE = 128


def _is_for_kernel(a: Floats, start: int, stop: int) -> bool:
    return stop - start <= _PANEL or max(a.shape[-3:-1]) <= _SMALL


def factor_lu(a: Floats) -> np.ndarray:
    """a ← L − I + U. Returns the order of the rows, with a[order] = L·U."""
    m, n = a.shape[-3:-1]
    order = np.broadcast_to(np.arange(m), a.shape[:-2]).copy()

    def factor(start: int, stop: int) -> None:
        if _is_for_kernel(a, start, stop):
            _eliminate.eliminate(as_stack(a), as_stack(order, 1), start, stop)
            return
        middle = min((start + stop) // 2, m)
        done, rest = slice(start, middle), slice(middle, stop)
        factor(start, middle)
        _substitute(a, a, start, middle, rest, lower=True, unit=True)
        if middle < m:
            below = a[..., middle:, :, :]
            subtract_product(below[..., rest, :], below[..., done, :], a[..., done, rest, :])
            factor(middle, stop)

    if m:
        factor(0, n)
    return order


def factor_cholesky(a: Floats, name: str) -> Floats:
    """The Hermitian a ← its lower Cholesky factor, which is also returned."""

    def factor(start: int, stop: int) -> None:
        if _is_for_kernel(a, start, stop):
            if not _eliminate.factor_definite(as_stack(a), start, stop):
                raise np.linalg.LinAlgError(f"{name} is not positive definite")
            return
        middle = max((start + stop) // 2, stop - _WIDEST_UPDATE)
        factor(start, middle)
        done = a[..., middle:, start:middle, :]
        square = adjoint(done[..., : stop - middle, :, :])
        subtract_product(a[..., middle:, middle:stop, :], done, square)
        factor(middle, stop)

    factor(0, a.shape[-2])
    return a


def substitute(t: Floats, b: Floats, *, lower: bool, unit: bool = False) -> Floats:
    """b ← T⁻¹·b, which is also returned, for a triangle T of t. `unit` takes its diagonal as 1."""
    _substitute(t, b, 0, t.shape[-2], slice(0, b.shape[-2]), lower=lower, unit=unit)
    return b


def _substitute(
    t: Floats, b: Floats, start: int, stop: int, columns: slice, *, lower: bool, unit: bool
) -> None:
    left, right = columns.start, columns.stop
    if stop - start <= _PANEL or right - left <= 4 or max(b.shape[-3:-1]) <= _SMALL:
        _eliminate.substitute(as_stack(t), as_stack(b), start, stop, left, right, lower, unit)
        return
    middle = (start + stop) // 2
    first, second = (slice(start, middle), slice(middle, stop))[:: 1 if lower else -1]
    _substitute(t, b, first.start, first.stop, columns, lower=lower, unit=unit)
    subtract_product(
        b[..., second, columns, :], t[..., second, first, :], b[..., first, columns, :]
    )
    _substitute(t, b, second.start, second.stop, columns, lower=lower, unit=unit)
