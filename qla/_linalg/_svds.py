"""A few singular triplets of a sparse or matrix-free operator."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from qla._dense import QuaternionArray
from qla._floats import Floats, matmul
from qla._kernels import vector
from qla._linalg import _operators
from qla._linalg._basis import random_vectors
from qla._linalg._factor import qr
from qla._linalg._krylov import Problem, Unconverged, wanted_vectors
from qla._linalg._matrices import adjoint, checked_count, rounded, wrapped
from qla._linalg._operators import norm_of
from qla._linalg._svd import Decomposition
from qla._numbers import NumberArray, numbers
from qla._solvers.blas import one_blas_thread
from qla._solvers.operands import Operator, Seed
from qla._solvers.system import checked_operator


def svds(
    A: Operator,
    k: int = 6,
    ncv: int | None = None,
    tol: float = 0,
    which: str = "LM",
    v0: ArrayLike | None = None,
    maxiter: int | None = None,
    return_singular_vectors: bool | str = True,
    solver: str = "arpack",
    rng: Seed = None,
) -> tuple[QuaternionArray | None, NumberArray, QuaternionArray | None] | NumberArray:
    """k singular triplets, with the keywords of `scipy.sparse.linalg.svds`.

    The Lanczos method of `eigsh` works on the smaller of Aᴴ·A and A·Aᴴ. A repeated value is
    returned as often as it repeats.

    Parameters
    ----------
    A
        A matrix, or an operator with an adjoint.
    k
        How many triplets, up to the shorter side of A.
    ncv, tol, v0, maxiter, rng
        As in `eigsh`, for that product.
    which
        "LM" for the largest values. "SM" for the smallest, which cannot be told apart below
        √eps·‖A‖.
    return_singular_vectors
        False for s alone, or "u" or "vh" for None as the other factor.
    solver
        Only "arpack", SciPy's name for this method.

    Returns
    -------
    U : QuaternionArray
        Orthonormal columns.
    s : numpy.ndarray
        The singular values, ascending.
    Vh : QuaternionArray
        Orthonormal rows.

    Raises
    ------
    scipy.sparse.linalg.ArpackNoConvergence
        Unless the true residuals are small.

    Examples
    --------
    >>> import qla
    >>> U, s, Vh = qla.svds(qla.gallery.grid_laplacian((12, 12), rng=0), 3)
    >>> s.round(4), U.shape, Vh.shape
    (array([7.7128, 7.7128, 7.8838]), (144, 3), (3, 144))
    """
    if which not in ("LM", "SM"):
        raise ValueError(f"which must be 'LM' or 'SM', not {which!r}")
    if solver != "arpack":
        raise ValueError(f"solver must be 'arpack', not {solver!r}")
    if return_singular_vectors not in (True, False, "u", "vh"):
        raise ValueError("return_singular_vectors must be True, False, 'u' or 'vh'")
    gram = _Gram(A)
    n, dtype = gram.n, gram.dtype
    k = checked_count(k, "k", 1, n)
    start = _operators.checked_start(v0, n)
    options = _operators.krylov_options(k, ncv, maxiter, tol, rng, dtype)
    if _operators.is_small(n, k):
        u, s, v = gram.triplets(_operators.unit_vectors(n), k if which == "SM" else n, k)
    else:
        noise = (10 * float(np.finfo(dtype).eps)) ** 2
        problem = Problem(n, gram.apply, graded=which == "LM", noise=noise, **options)
        with one_blas_thread():
            u, s, v = _iterate(gram, problem, k, start, _operators.residual_limit(tol, dtype))
    if not return_singular_vectors:
        return numbers(rounded(s, dtype))
    u, v = (v, u) if gram.is_wide else (u, v)
    return (
        None if return_singular_vectors == "vh" else wrapped(u, dtype),
        numbers(rounded(s, dtype)),
        None if return_singular_vectors == "u" else wrapped(adjoint(v), dtype),
    )


class _Gram:
    """Bᴴ·B, scaled so that it cannot overflow, where B is whichever of A and Aᴴ is tall."""

    def __init__(self, A: Operator) -> None:
        operator = checked_operator(A, "A")
        self.is_wide = operator.shape[0] < operator.shape[1]
        self.n, self.dtype = min(operator.shape), operator.dtype
        maps = _operators.as_map(operator, "A"), _operators.as_map(operator.H, "Aᴴ")
        self.forward, self.backward = maps[::-1] if self.is_wide else maps

        rng = np.random.default_rng(0)
        x, y = (random_vectors(rng, 1, length) for length in (self.n, max(operator.shape)))
        image = self.forward(x)
        # Each side of ⟨Bx, y⟩ = ⟨x, Bᴴy⟩ is about a third of ‖Bx‖.
        gap = np.subtract(vector.inner(y[0], image[0]), vector.inner(self.backward(y)[0], x[0]))
        if np.abs(gap).max() > _operators.residual_limit(0, self.dtype) * norm_of(image) / 3:
            raise ValueError("A's rmatvec is not the adjoint of its matvec")
        self.scale = norm_of(image) or 1.0
        self.norm = _operators.estimate_norm(self.apply, x)

    def apply(self, x: Floats, *, other_side: bool = False) -> Floats:
        """The scaled Bᴴ·B·x, or B·Bᴴ·x, for a stack."""
        for action in (
            (self.backward, self.forward) if other_side else (self.forward, self.backward)
        ):
            x = action(x)
            x /= self.scale
        return x

    def triplets(self, basis: Floats, stop: int, count: int) -> tuple[Floats, np.ndarray, Floats]:
        """Of the ascending singular triplets of B on a stack, the `count` before `stop`."""
        factors = Decomposition(_transposed(self.forward(basis)))
        first = len(basis) - stop
        u, v = (adjoint(rows(first, first + count)[::-1]) for rows in (factors.uh, factors.vh))
        return u, factors.s[first : first + count][::-1], matmul(_transposed(basis), v)

    def residuals(self, s: np.ndarray, v: Floats) -> np.ndarray:
        """The scaled ‖Bᴴ·B·x − x·s²‖ for each pair."""
        x = _transposed(v)
        return np.linalg.norm(self.apply(x) - x * (s[:, None, None] / self.scale) ** 2, axis=(1, 2))


def _transposed(x: Floats) -> Floats:
    """From a stack to columns, or back."""
    return x.swapaxes(0, 1).copy()


def _iterate(
    gram: _Gram, problem: Problem, k: int, start: Floats | None, limit: float
) -> tuple[Floats, np.ndarray, Floats]:
    is_largest = problem.graded
    try:
        found = wanted_vectors(problem, k, "LA" if is_largest else "SA", start)
    except Unconverged as error:
        _, s, v = gram.triplets(error.vectors, len(error.vectors), len(error.vectors))
        raise _operators.no_convergence(error, s, wrapped(v, gram.dtype), k) from error
    u, s, v = gram.triplets(found, len(found) if is_largest else k, k)
    good = gram.residuals(s, v) <= limit * gram.norm
    if not good.all():
        reason = "the true residuals are large: the products are inexact"
        raise _operators.no_convergence(reason, s[good], wrapped(v[:, good], gram.dtype), k)
    nullity = int(np.count_nonzero((s / gram.scale) ** 2 <= problem.tol * gram.norm))
    if nullity and not is_largest:
        # There B·v is mere rounding error, so u has to come from the null space of Bᴴ.
        other = replace(problem, n=len(u), apply=partial(gram.apply, other_side=True))
        try:
            null = wanted_vectors(other, nullity, "SA", None)
        except Unconverged as error:
            raise _operators.no_convergence(error, s, wrapped(v, gram.dtype), k) from error
        weakest = np.argsort([norm_of(image) for image in gram.backward(null)])[:nullity]
        columns = np.concatenate([_transposed(null[weakest]), u[:, nullity:]], axis=1)
        u = np.asarray(qr(columns[:, ::-1])[0])[:, ::-1]
    return u, s, v
