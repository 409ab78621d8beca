"""Extreme eigenpairs by the locally optimal block preconditioned conjugate gradient method."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from qla._arrays.dense import QuaternionArray
from qla._arrays.floats import Floats, matmul, require_finite
from qla._arrays.kinds import Operator
from qla._arrays.numbers import NumberArray, numbers
from qla._arrays.space import ALONE, Space, collective, split_space
from qla._dense.factor import qr
from qla._dense.matrices import adjoint, checked_count, checked_tolerance, rounded
from qla._dense.scales import is_uneven
from qla._eigen import operators as _operators
from qla._eigen.basis import Basis, Map
from qla._eigen.operators import normalised
from qla._eigen.pencil import Pencil
from qla._eigen.ritz import hermitian_pairs
from qla._kernels import blocks, vector
from qla._kernels.blas import one_blas_thread

# Steps after which the updated vectors and products are computed afresh.
_REFRESH = 50


@collective
def lobpcg(
    A: Operator,
    X: ArrayLike,
    B: Operator | None = None,
    M: Operator | None = None,
    Y: ArrayLike | None = None,
    tol: float | None = None,
    maxiter: int | None = None,
    largest: bool = True,
) -> tuple[NumberArray, QuaternionArray]:
    """The extreme eigenpairs of A·x = B·x·λ, with the keywords of `scipy.sparse.linalg.lobpcg`.

    It needs only products, so it suits matrices too large to factorise, and it gains from a good
    start. The arithmetic is quaternion, so each eigenvalue is found as often as it repeats.

    Parameters
    ----------
    A
        A Hermitian matrix or operator. It may be singular.
    X
        One starting column for each pair. Dependent columns are replaced by random ones. As in any
        iteration, columns that are exactly orthogonal to a wanted eigenvector can miss it.
    B
        A Hermitian positive definite matrix or operator; by default the identity.
    M
        A preconditioner. For the lowest pairs it should be positive definite and near A⁻¹, such as
        `amg(A)`.
    Y
        Constraints: the problem is restricted to the vectors x with Yᴴ·B·x = 0.
    tol
        The bound on each ‖A·x − B·x·λ‖, for xᴴ·B·x = 1. By default each row is taken relative
        to its own size in A − B·λ, and the bound is 1e-10, or 2e-5 in float32.
    maxiter
        The most steps; by default 1,000, or the order of A if that is more.
    largest
        True, as in SciPy, for the highest eigenvalues; False for the lowest.

    Returns
    -------
    w : numpy.ndarray
        The eigenvalues, the most extreme first.
    V : QuaternionArray
        Columns with A·V = B·V·diag(w) and Vᴴ·B·V = I.

    Raises
    ------
    scipy.sparse.linalg.ArpackNoConvergence
        If the residuals do not meet `tol`, where SciPy only warns. It carries the pairs that do.

    References
    ----------
    Knyazev, "Toward the optimal preconditioned eigensolver", SIAM J. Sci. Comput. 23, 2001.
    Hetmaniuk and Lehoucq, "Basis selection in LOBPCG", J. Comput. Phys. 218, 2006.

    Examples
    --------
    >>> import qla
    >>> A = qla.gallery.grid_laplacian((12, 12), rng=0)
    >>> X = qla.gallery.random_dense((144, 3), rng=1)
    >>> lobpcg(A, X, M=qla.amg(A), largest=False)[0].round(4)
    array([0.1162, 0.2872, 0.2872])
    """
    space = split_space(A, X) or ALONE
    pencil = Pencil(A, B, "B", space=space)
    n, dtype = space.size if space.is_split else pencil.n, pencil.dtype
    start = _checked_columns(X, "X", pencil.n, space)
    constraints = None if Y is None else _checked_columns(Y, "Y", pencil.n, space)
    steps = max(1000, n) if maxiter is None else checked_count(maxiter, "maxiter", 1, 2**62)
    bound = (
        None
        if tol is None
        else checked_tolerance(tol, "tol") * pencil.mass_scale**0.5 / pencil.A.scale
    )
    precondition = (
        None if M is None else _operators.as_map(_operators.square_operator(M, "M", n, space), "M")
    )
    with one_blas_thread():
        iteration = _Iteration(pencil, space, constraints, "LA" if largest else "SA")
        k = checked_count(len(start), "the number of columns of X", 1, n - iteration.first)
        w, v, good = iteration.solve(start, precondition, bound or None, steps)
    values = numbers(rounded(w[good] * pencil.unit, dtype))
    vectors = space.wrap(np.asarray(_operators.as_columns(v[good] / pencil.mass_scale**0.5, dtype)))
    if not good.all():
        raise _operators.no_convergence(
            f"the residuals exceed tol after {steps} steps", values, vectors, k
        )
    return values, vectors


def _checked_columns(values: ArrayLike, name: str, n: int, space: Space) -> Floats:
    """The columns as a stack, each scaled to a size near 1."""
    floats = space.entries(values, name).astype(np.float64, copy=False)
    if floats.ndim not in (2, 3) or len(floats) != n:
        raise ValueError(f"{name} must have {n} rows, not shape {floats.shape[:-1]}")
    require_finite(floats, name)
    return normalised((floats[None] if floats.ndim == 2 else floats.swapaxes(0, 1)).copy(), space)


class _Iteration:
    """One orthonormal basis holds the constraints, the vectors, their last moves and the new
    directions. So the projected problem is a standard one, and is never ill conditioned.
    """

    def __init__(
        self, pencil: Pencil, space: Space, constraints: Floats | None, which: str
    ) -> None:
        self.pencil, self.space, self.which = pencil, space, which
        self._is_graded = bool(is_uneven(pencil.rows, space) or is_uneven(pencil.masses, space))
        masses = pencil.masses if pencil.M else None
        self.basis = Basis(pencil.n, pencil.mass, space.generator(0), "B", masses, space=space)
        for y in () if constraints is None else constraints:
            old = self.basis.size
            parts = np.abs(self.basis.extend(y[None], refill=False))
            if parts[old:].sum() <= 1e-12 * parts.sum():  # It depends on the others.
                self.basis.size = old
        self.first = self.basis.size

    def solve(
        self, start: Floats, precondition: Map | None, bound: float | None, steps: int
    ) -> tuple[np.ndarray, Floats, np.ndarray]:
        """The values, the vectors, and which of them have converged."""
        basis, space, first, k = self.basis, self.space, self.first, len(start)
        basis.reserve(first + 3 * k)
        images = np.empty((3 * k, basis.n, 4))
        h, new, active, fresh = np.zeros((0, 0, 4)), start, np.zeros(k, bool), True
        step = 0
        while True:
            # Extend the projection of A by the new directions.
            old = len(h)
            if space.is_split and not fresh:
                basis.extend_at_once(new)
            else:
                basis.extend(new, refill=fresh)
            rows = basis.rows[first : basis.size]
            images[old : len(rows)] = self.pencil.A.apply(rows[old:])
            h = np.pad(h, [(0, len(rows) - old)] * 2 + [(0, 0)])
            h[:, old:] = space.total(blocks.inner_products(rows, images[old : len(rows)]))
            h[old:, :old] = adjoint(h[:old, old:])

            values, weights = hermitian_pairs(h, self.which, refine=self._is_graded)
            if not fresh:
                # Of the other Ritz vectors, keep the part that the active ones have just left.
                moves = (
                    np.asarray(qr(adjoint(weights[:k, k:][active]))[0])[:, : active.sum()]
                    if len(h) > k
                    else weights[:0, :0]
                )
                weights = np.concatenate([weights[:, :k], matmul(weights[:, k:], moves)], axis=1)
            weights = space.same(weights)
            basis.rotate(first, weights)
            blocks.combinations(images[: len(rows)], weights, images[: weights.shape[1]])
            h = matmul(adjoint(weights), matmul(h, weights))

            x = basis.rows[first : first + k]
            residuals, active = self._residuals(values[:k], x, images[:k], bound)
            if fresh and (step == steps or not active.any()):
                return values[:k], x, ~active
            fresh = not fresh and (step == steps or step % _REFRESH == 0 or not active.any())
            if fresh:
                h, new, basis.size = h[:0, :0], x.copy(), first
            else:
                new, step = residuals[active], step + 1
                if precondition:
                    new = normalised(precondition(new), space)
                elif self._is_graded:  # Or the large rows would take every step.
                    rows = np.array([self.pencil.row_scales(w) for w in values[:k][active]])
                    new = normalised(new / rows[..., None], space)

    def _residuals(
        self, values: np.ndarray, x: Floats, images: Floats, bound: float | None
    ) -> tuple[Floats, np.ndarray]:
        """A·x − B·x·λ within the constraints, scaled to length 1; and which were too large."""
        pencil, residuals = self.pencil, np.empty_like(x)
        for r, image, weighted, value in zip(
            residuals, images, pencil.weigh(x), values, strict=True
        ):
            vector.combine(r, image, 1.0, weighted, -float(value))
        if self.first:
            y = self.basis.rows[: self.first]
            blocks.subtract_combinations(
                pencil.weigh(y), self.space.total(blocks.inner_products(y, residuals)), residuals
            )
        parts: list[Sequence[float]] = [[vector.norm(r) for r in residuals]]
        if bound is None:
            parts += zip(*map(pencil.scaled_norms, values, x, residuals), strict=True)
        lengths, *scaled = self.space.lengths(np.array(parts))
        for r, length in zip(residuals, lengths, strict=True):
            vector.divide(r, r, length or 1.0)
        if bound is not None:
            return residuals, ~(lengths <= bound)
        limit = max(1e-10, 200 * float(np.finfo(pencil.dtype).eps))
        return residuals, ~(scaled[0] / scaled[1] <= limit)
