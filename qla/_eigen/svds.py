"""A few singular triplets of a sparse or matrix-free operator."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qla._arrays.checks import checked_operator
from qla._arrays.dense import QuaternionArray
from qla._arrays.floats import Floats, conjugate, matmul
from qla._arrays.kinds import Operator, Seed
from qla._arrays.linearity import require_quaternion_linear
from qla._arrays.numbers import NumberArray, numbers
from qla._arrays.operator import LinearOperator
from qla._dense.factor import qr
from qla._dense.jacobi import MOST_PASSES, diagonalize
from qla._dense.matrices import adjoint, checked_count, rounded, wrapped
from qla._dense.scales import (
    backward_errors,
    is_uneven,
    probed_rows,
    symmetric_scales,
    without_zeros,
)
from qla._dense.svd import Decomposition
from qla._eigen import operators as _operators
from qla._eigen.basis import Basis, random_vectors
from qla._eigen.krylov import Problem, Unconverged, wanted_vectors
from qla._eigen.operators import norm_of
from qla._kernels import vector
from qla._kernels.blas import one_blas_thread

# The largest order at which rotations take over, if Aᴴ·A has lost what the small rows hold.
_LARGEST_ROTATED = 256

_Triplets = tuple[Floats, np.ndarray, Floats]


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
        √eps·‖A‖. Where rows or columns differ widely in size, their own sizes count instead.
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
    operator = checked_operator(A, "A")
    n, dtype = min(operator.shape), operator.dtype
    k = checked_count(k, "k", 1, n)
    gram = _Gram(operator)
    start = _operators.checked_start(v0, n)
    options = _operators.krylov_options(k, ncv, maxiter, tol, rng, dtype)
    is_largest, limit = which == "LM", _operators.residual_limit(tol, dtype)

    def densely() -> _Triplets:
        return gram.triplets(_operators.unit_vectors(n), n if is_largest else k, k)

    def are_good(u: Floats, s: np.ndarray, v: Floats) -> np.ndarray:
        errors = gram.backward_errors(u, s, v)
        if not (is_largest or gram.is_uneven):  # These are only as accurate as their squares.
            errors *= np.minimum(s / gram.lines.min(), 1)
        return errors <= limit

    with one_blas_thread():
        is_small = _operators.is_small(n, k)
        u, s, v = (
            densely() if is_small else _iterate(gram, options, k, start, is_largest=is_largest)
        )
        good = are_good(u, s, v)
        if not (good.all() or is_small) and gram.is_uneven and n <= _LARGEST_ROTATED:
            u, s, v = densely()
            good = are_good(u, s, v)
    if not good.all():
        raise _operators.no_convergence(
            _operators.LARGE_RESIDUALS, s[good], wrapped(v[:, good], dtype), k
        )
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

    def __init__(self, operator: LinearOperator) -> None:
        require_quaternion_linear(operator, "A")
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
        # The lengths of B's columns, and then of its rows.
        self._sizes = probed_rows(self._both, sum(operator.shape))
        lines = self._sizes(np.ones(sum(operator.shape)))
        # One that is mere rounding error beside nearly all the others stands for zero.
        lines[lines < 10 * np.finfo(self.dtype).eps * np.quantile(lines, 0.1)] = 0
        self.lines = without_zeros(lines)
        self.is_uneven = is_uneven(self.lines)
        self.squares = np.maximum(self.lines / self.scale, 1e-150) ** 2

    def apply(self, x: Floats, *, other_side: bool = False) -> Floats:
        """The scaled Bᴴ·B·x, or B·Bᴴ·x, for a stack."""
        for action in (
            (self.backward, self.forward) if other_side else (self.forward, self.backward)
        ):
            x = action(x)
            x /= self.scale
        return x

    def _both(self, x: Floats) -> Floats:
        """The product with the Hermitian [[0, Bᴴ], [B, 0]], whose eigenvectors are the (v, u)."""
        v, u = (np.ascontiguousarray(part) for part in np.split(x, [self.n], axis=1))
        return np.hstack([self.backward(u), self.forward(v)])

    def triplets(self, basis: Floats, stop: int, count: int) -> _Triplets:
        """Of the ascending singular triplets of B on a stack, the `count` before `stop`."""
        first = len(basis) - stop
        if self.is_uneven:
            u, s, v = (x[first : first + count][::-1] for x in self._by_rotations(basis))
            return _transposed(u), s, _transposed(v)
        factors = Decomposition(_transposed(self.forward(basis)))
        u, v = (adjoint(rows(first, first + count)[::-1]) for rows in (factors.uh, factors.vh))
        return u, factors.s[first : first + count][::-1], matmul(_transposed(basis), v)

    def _by_rotations(self, basis: Floats) -> _Triplets:
        """The descending triplets, as stacks, with errors that keep to the size of each line."""
        # The conjugates of v and B·v side by side, so that rotations from the left turn both.
        rows = conjugate(np.hstack([basis, self.forward(basis) / self.scale]))
        for _ in range(MOST_PASSES):
            images = rows[:, self.n :]
            if not diagonalize(
                np.ascontiguousarray(matmul(images, adjoint(images)))[None], rows[None], 1e-14
            ):
                break
        v, images = np.split(conjugate(rows), [self.n], axis=1)
        order = np.argsort([-norm_of(image.copy()) for image in images])
        # Each vector's errors along larger ones would be magnified, so they are projected out.
        spread = self.squares.max() / self.squares.min()
        left, right = (
            Basis(x.shape[1], None, np.random.default_rng(0), spread=spread) for x in (images, v)
        )
        right.extend(v[order])
        s = left.extend(images[order])[..., 0].diagonal() * self.scale
        return left.rows, s, right.rows

    def backward_errors(self, u: Floats, s: np.ndarray, v: Floats) -> np.ndarray:
        """Those of Bᴴ·u = v·s and B·v = u·s, with the rows scaled, or the columns, or both."""
        x, values = _transposed(np.concatenate([v, u])), s[:, None]
        residuals = self._both(x) - x * values[..., None]
        sizes = self.lines + values
        scalings = [(sizes, np.ones_like(sizes))]
        if self.is_uneven:
            roots = np.sqrt(without_zeros(symmetric_scales(self._sizes, self.lines.shape)) + values)
            scalings += [scalings[0][::-1], (roots, roots)]
        halves = np.s_[:, : self.n], np.s_[:, self.n :]
        errors = [
            backward_errors(residuals[own], x[other], rows[own], columns[other])
            for rows, columns in scalings
            for own, other in (halves, halves[::-1])
        ]
        return np.max(errors, axis=0)


def _transposed(x: Floats) -> Floats:
    """From a stack to columns, or back."""
    return x.swapaxes(0, 1).copy()


def _iterate(
    gram: _Gram, options: dict[str, Any], k: int, start: Floats | None, *, is_largest: bool
) -> _Triplets:
    options = options | _operators.row_options(gram.squares, k, options["tol"])
    if is_largest:  # Only the square of the rounding errors in B limits the small ones.
        noise = (10 * float(np.finfo(gram.dtype).eps)) ** 2 / options["tol"]
        options |= {"floor": noise * min(options["floor"], gram.norm), "bulk": 0.0}
    problem = Problem(gram.n, gram.apply, **options)
    try:
        found = wanted_vectors(problem, k, "LA" if is_largest else "SA", start)
    except Unconverged as error:
        _, s, v = gram.triplets(error.vectors, len(error.vectors), len(error.vectors))
        raise _operators.no_convergence(error, s, wrapped(v, gram.dtype), k) from error
    u, s, v = gram.triplets(found, len(found) if is_largest else k, k)
    nullity = int(
        np.count_nonzero((s / gram.scale) ** 2 <= problem.tol * min(gram.norm, problem.floor))
    )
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
