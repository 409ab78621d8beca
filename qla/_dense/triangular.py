"""LU, Cholesky and substitution in place, on C-contiguous float-form matrices or stacks.

Each halves its problem until a kernel can finish it, so most of the work is matrix products. These
take a quarter of the real operations that they would on χ(A).
"""

import numpy as np

from qla._arrays.floats import Floats
from qla._dense import eliminate
from qla._dense.rows import as_stack
from qla._dense.update import Span, subtract_gram, subtract_product

# The kernels take this many columns of a large matrix, and all of a matrix that fits in the cache.
_PANEL, _SMALL = 12, 64


def _is_for_kernel(stack: Floats, span: Span) -> bool:
    return span.stop - span.start <= _PANEL or max(stack.shape[1:3]) <= _SMALL


def _halves(span: Span) -> tuple[Span, Span]:
    """Two parts, of which the first is whole panels."""
    middle = span.start + _PANEL * -((span.start - span.stop) // (2 * _PANEL))
    return Span(span.start, middle), Span(middle, span.stop)


def factor_lu(a: Floats) -> np.ndarray:
    """a ← L − I + U. Returns the order of the rows, with a[order] = L·U."""
    stack, (m, n) = as_stack(a), a.shape[-3:-1]
    order = np.tile(np.arange(m), (len(stack), 1))

    def factor(columns: Span) -> None:
        if _is_for_kernel(stack, columns):
            eliminate.eliminate(stack, order, *columns)
            return
        done, rest = _halves(columns)
        factor(done)
        _substitute(stack, stack, Span(done.start, min(done.stop, m)), rest, lower=True, unit=True)
        if done.stop < m:
            subtract_product(stack, stack, stack, Span(done.stop, m), done, rest)
            factor(rest)

    factor(Span(0, n))
    return order.reshape(a.shape[:-2])


def factor_cholesky(a: Floats, name: str) -> Floats:
    """The Hermitian a ← its lower Cholesky factor, which is also returned."""
    stack = as_stack(a)

    def factor(columns: Span) -> None:
        if not _is_for_kernel(stack, columns):
            done, rest = _halves(columns)
            factor(done)
            subtract_gram(stack, done, rest)
            factor(rest)
        elif not eliminate.factor_definite(stack, *columns):
            raise np.linalg.LinAlgError(f"{name} is not positive definite")

    factor(Span(0, a.shape[-2]))
    return a


def substitute(t: Floats, b: Floats, *, lower: bool, unit: bool = False) -> Floats:
    """b ← T⁻¹·b, which is also returned, for a triangle T of t. `unit` takes its diagonal as 1."""
    rows, columns = (Span(0, size) for size in b.shape[-3:-1])
    _substitute(as_stack(t), as_stack(b), rows, columns, lower=lower, unit=unit)
    return b


def _substitute(
    t: Floats, b: Floats, rows: Span, columns: Span, *, lower: bool, unit: bool
) -> None:
    if _is_for_kernel(b, rows) or columns.stop - columns.start <= 4:
        eliminate.substitute(t, b, *rows, *columns, lower, unit)
        return
    first, second = _halves(rows)[:: 1 if lower else -1]
    _substitute(t, b, first, columns, lower=lower, unit=unit)
    subtract_product(b, t, b, second, first, columns)
    _substitute(t, b, second, columns, lower=lower, unit=unit)
