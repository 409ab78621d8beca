"""Eigenvalues and eigenvectors of dense Hermitian matrices."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from qla._arrays.dense import QuaternionArray, QuaternionLike
from qla._arrays.floats import Floats, from_real
from qla._arrays.numbers import NumberArray, numbers
from qla._dense import householder
from qla._dense.jacobi import refined_pairs
from qla._dense.matrices import adjoint, checked_count, checked_stack, hermitian, rounded
from qla._dense.scales import EVEN, dense_scales, warn_if_inaccurate, without_zeros
from qla._dense.stacks import over_stack
from qla._dense.triangular import factor_cholesky, substitute
from qla._dense.tridiagonal import eigenpairs


def eigh(
    A: QuaternionLike,
    B: QuaternionLike | None = None,
    *,
    subset_by_index: Sequence[int] | None = None,
) -> tuple[NumberArray, QuaternionArray]:
    """Solve A·V = B·V·diag(w) for a Hermitian A, as `scipy.linalg.eigh`.

    Where rows differ widely in size, each row's residual is checked against that size, and the
    pairs are refined by Jacobi's method. So a huge entry does not cost the small eigenvalues.

    Parameters
    ----------
    A : array_like, shape (…, n, n)
        A Hermitian matrix, or a stack of them.
    B : array_like, shape (…, n, n), optional
        Hermitian positive definite; by default the identity. Its stack broadcasts with A's.
    subset_by_index : pair of int, optional
        The first and the last eigenvalue to keep, counted from 0.

    Returns
    -------
    w : NumberArray, shape (…, k)
        The real eigenvalues, ascending. k is n, or the size of the subset.
    V : QuaternionArray, shape (…, n, k)
        The eigenvectors, with Vᴴ·B·V = I.

    Raises
    ------
    numpy.linalg.LinAlgError
        If A or B is not Hermitian, or B is not positive definite.

    Examples
    --------
    >>> import numpy as np, qla
    >>> A = qla.from_parts([[2, 0], [0, 2]], z=[[0, 1], [-1, 0]])
    >>> w, V = qla.eigh(A)
    >>> w, np.allclose(A @ V, V * w)
    (array([1., 3.]), True)
    """
    w, v = _decompose(A, B, subset_by_index, vectors=True)
    return numbers(w), QuaternionArray(v)


def eigvalsh(
    A: QuaternionLike,
    B: QuaternionLike | None = None,
    *,
    subset_by_index: Sequence[int] | None = None,
) -> NumberArray:
    """The eigenvalues of `eigh`, without forming the quaternion eigenvectors.

    Parameters
    ----------
    A, B, subset_by_index
        As in `eigh`.

    Returns
    -------
    NumberArray, shape (…, k)
        The real eigenvalues, ascending.

    Examples
    --------
    >>> import qla
    >>> qla.eigvalsh(qla.from_parts([[2, 0], [0, 2]], z=[[0, 1], [-1, 0]]))
    array([1., 3.])
    """
    return numbers(*_decompose(A, B, subset_by_index, vectors=False))


def _decompose(
    A: QuaternionLike, B: QuaternionLike | None, bounds: Sequence[int] | None, *, vectors: bool
) -> tuple[np.ndarray, ...]:
    operands = [checked_stack(A, square=True)]
    if B is not None:
        operands.append(checked_stack(B, "B", square=True))
    own, other = operands[0].shape[-3:-1], operands[-1].shape[-3:-1]
    if own != other:
        raise ValueError(f"B must have the shape of A, {own}, not {other}")
    subset, dtype = _subset(bounds, own[0]), np.result_type(*operands)

    def decompose(a: Floats, b: Floats | None = None) -> tuple[np.ndarray, ...]:
        mass = None if b is None else hermitian(b, "B")
        w, v, error = hermitian_eigenpairs(
            hermitian(a), mass, subset, vectors=vectors, compiled=True
        )
        warn_if_inaccurate(error, dtype)
        return (rounded(w, dtype),) if v is None else (rounded(w, dtype), rounded(v, dtype))

    return over_stack(decompose, *operands)


@np.errstate(over="ignore", invalid="ignore")
def hermitian_eigenpairs(
    a: Floats,
    b: Floats | None = None,
    subset: slice = slice(None),
    *,
    vectors: bool = True,
    refine: bool = True,
    compiled: bool = False,
) -> tuple[np.ndarray, Any, float]:
    """w, V or None, and the worst backward error of the matrices whose rows called for a check.

    The `compiled` iteration repays its first use only on stacks. `eigh` always asks for it, so that
    a matrix has the same vectors alone as in a stack.
    """
    reduced = a
    if b is not None:  # To L⁻¹·A·L⁻ᴴ, where B = L·Lᴴ.
        factor = factor_cholesky(b.copy(), "B")
        half = adjoint(substitute(factor, a.copy(), lower=True))
        reduced = rounded(substitute(factor, half, lower=True), a.dtype)
    q, tridiagonal = householder.tridiagonalize(a.copy() if b is None else reduced)
    w, rows = eigenpairs(tridiagonal, compiled=compiled)

    def columns(wanted: slice) -> Floats:
        v = adjoint(q.undo(from_real(rows[..., wanted, :])))
        return v if b is None else substitute(adjoint(factor), v, lower=False)

    # The errors are of the size of the largest eigenvalue. They matter only if some eigenvalue
    # is far smaller, and some row too.
    sizes = np.abs(w)
    harmless = sizes.max(axis=-1, initial=0) / (10 * EVEN)
    doubtful = np.array(sizes[..., subset].min(axis=-1, initial=np.inf) < harmless)
    if refine := refine and bool(np.count_nonzero(doubtful)):
        masses = np.ones(w.shape) if b is None else b[..., 0].diagonal(0, -2, -1)
        stiffness = without_zeros(_row_ratios(a[doubtful], masses[doubtful]))
        is_soft = stiffness.min(axis=-1) < harmless[doubtful]
        doubtful[doubtful] = is_soft
    if not (refine and doubtful.any()):
        return w[..., subset], columns(subset) if vectors else None, 0.0
    v, masses = columns(slice(None)), masses[doubtful]
    pencil = a[doubtful], None if b is None else b[doubtful], stiffness[is_soft] * masses, masses
    w[doubtful], v[doubtful], errors = refined_pairs(*pencil, w[doubtful], v[doubtful])
    return w[..., subset], v[..., subset, :] if vectors else None, float(errors.max())


def _row_ratios(a: Floats, masses: np.ndarray) -> np.ndarray:
    """The scales of the rows, once the masses are 1."""
    roots = np.sqrt(masses)
    return dense_scales(a / roots[..., None, None] / roots[..., None, :, None])


def _subset(bounds: Sequence[int] | None, n: int) -> slice:
    if bounds is None:
        return slice(None)
    if len(bounds) != 2:
        raise ValueError(f"subset_by_index must be a pair (first, last), not {bounds}")
    first = checked_count(bounds[0], "subset_by_index[0]", 0, n - 1)
    return slice(first, checked_count(bounds[1], "subset_by_index[1]", first, n - 1) + 1)
