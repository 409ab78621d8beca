"""A dense L·U factorisation that is kept for more right-hand sides."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from qla._arrays.dense import QuaternionArray, QuaternionLike
from qla._dense.matrices import adjoint, checked_matrix, wrapped
from qla._dense.solve import RightHandSide, regular_factors
from qla._dense.triangular import substitute


def lu_factor(A: QuaternionLike) -> tuple[QuaternionArray, np.ndarray]:
    """The packed factors for `lu_solve`, as `scipy.linalg.lu_factor`.

    The pivots are those of `solve`, which weighs each row by its own size.

    Parameters
    ----------
    A : array_like, shape (n, n)
        A quaternion matrix.

    Returns
    -------
    lu : QuaternionArray, shape (n, n)
        U, and L below the diagonal.
    piv : numpy.ndarray, shape (n,)
        Step i exchanged rows i and piv[i].

    Raises
    ------
    numpy.linalg.LinAlgError
        If A is singular to working precision.

    Examples
    --------
    >>> import numpy as np, qla
    >>> A, b = qla.gallery.random_dense((3, 3), rng=0), qla.gallery.random_dense(3, rng=1)
    >>> np.allclose(A @ qla.lu_solve(qla.lu_factor(A), b), b)
    True
    """
    a, dtype = checked_matrix(A, square=True)
    factors = regular_factors(a, dtype)
    rows, limits = factors.rows[factors.order], np.finfo(dtype)
    if len(a) and np.ptp(rows) > limits.maxexp - limits.nmant:
        raise OverflowError(f"the rows of A differ too widely for factors in {dtype}; use solve")
    exponents = rows[:, None] + np.where(np.tri(len(a), k=-1, dtype=bool), -rows, factors.columns)
    row_at, place_of, exchanges = [*range(len(a))], [*range(len(a))], np.empty(len(a), np.intc)
    for step, row in enumerate(factors.order.tolist()):
        exchanges[step] = place = place_of[row]
        row_at[place], place_of[row_at[step]] = row_at[step], place
    return wrapped(np.ldexp(factors.packed, exponents[..., None]), dtype), exchanges


def lu_solve(
    lu_and_piv: tuple[QuaternionLike, ArrayLike], b: QuaternionLike, trans: int | str = 0
) -> QuaternionArray:
    """Solve with the factors from `lu_factor`, as `scipy.linalg.lu_solve`.

    Parameters
    ----------
    lu_and_piv : pair
        What `lu_factor(A)` returned.
    b : array_like, shape (n,) or (n, k)
        A quaternion vector or matrix.
    trans : {0, 2, "N", "H"}
        A·x = b, or Aᴴ·x = b. The factors of a quaternion matrix say nothing of its transpose.

    Returns
    -------
    QuaternionArray
        Of the shape of b.
    """
    if trans not in (0, 2, "N", "H"):
        raise ValueError(f"trans must be 0 for A or 2 for Aᴴ, not {trans!r}; Aᵀ has other factors")
    if not (isinstance(lu_and_piv, tuple | list) and len(lu_and_piv) == 2):
        raise TypeError("expected the pair (lu, piv) that lu_factor returns")
    packed, dtype = checked_matrix(lu_and_piv[0], "lu", square=True)
    exchanges, order = np.asarray(lu_and_piv[1]), [*range(len(packed))]
    is_integer = exchanges.dtype.kind in "iu" and exchanges.shape == (len(packed),)
    if not (is_integer and ((exchanges >= 0) & (exchanges < len(packed))).all()):
        raise ValueError(f"piv must hold {len(packed)} numbers of rows")
    if not packed.diagonal().any(axis=0).all():
        raise np.linalg.LinAlgError("A is singular: the diagonal of U has a zero")
    for step, other in enumerate(exchanges.tolist()):
        order[step], order[other] = order[other], order[step]
    rhs, plain = RightHandSide(b, packed, dtype), trans in (0, "N")
    x = np.array(rhs.columns[order] if plain else rhs.columns, order="C")
    packed = packed if plain else adjoint(packed)
    substitute(packed, x, lower=True, unit=plain)
    substitute(packed, x, lower=False, unit=not plain)
    return rhs.solution(x if plain else x[np.argsort(order)])
