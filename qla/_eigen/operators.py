"""Checked operators, their inverses and the options that the sparse eigensolvers share."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError
from scipy.sparse.linalg import ArpackNoConvergence

from qla._arrays.checks import checked_operator
from qla._arrays.construct import diags
from qla._arrays.dense import QuaternionArray, from_parts
from qla._arrays.floats import Floats, float_form, is_real_scalar, modulus, require_finite
from qla._arrays.inverse import Inverse
from qla._arrays.kinds import Operator, Seed
from qla._arrays.linearity import require_quaternion_linear
from qla._arrays.operator import LinearOperator
from qla._arrays.space import ALONE, Space
from qla._arrays.sparse import as_csr, csr_array, is_sparse
from qla._dense.matrices import checked_count, checked_tolerance, from_real, wrapped
from qla._dense.scales import (
    EVEN,
    RowSizes,
    is_uneven,
    largest_in_rows,
    probed_rows,
    symmetric_scales,
    without_zeros,
)
from qla._eigen.basis import Map, random_vectors
from qla._eigen.krylov import MOST_SET_ASIDE
from qla._kernels import vector
from qla._krylov.minres import minres


def square_operator(
    A: Operator, name: str, n: int | None = None, space: Space = ALONE
) -> LinearOperator:
    if space.is_split:
        return space.operator(A, name)
    operator = checked_operator(A, name)
    n = operator.shape[0] if n is None else n
    if operator.shape != (n, n):
        raise ValueError(f"{name} must be square, of shape {(n, n)}, not {operator.shape}")
    return operator


def as_map(operator: LinearOperator, name: str, factor: float = 1.0) -> Map:
    """The action of factor·operator on a stack."""

    def action(x: Floats) -> Floats:
        out = np.empty((len(x), operator.shape[0], 4))
        if isinstance(operator, Inverse):
            operator._apply_to_each(x, out)
        else:
            for row, image in zip(x, out, strict=True):
                operator._apply(row, image)
        if not operator._is_stored:
            require_finite(out, f"the result of {name}")
        return out if factor == 1 else np.multiply(out, factor, out=out)

    return action


def norm_of(x: Floats, space: Space = ALONE) -> float:
    """The length of a whole stack."""
    return space.norm(x.reshape(-1, 4))


def normalised(stack: Floats, space: Space = ALONE) -> Floats:
    """The stack, with each vector scaled to length 1 in place."""
    lengths = space.lengths(np.array([vector.norm(x) for x in stack]))
    for x, length in zip(stack, lengths, strict=True):
        vector.divide(x, x, length or 1.0)
    return stack


def estimate_norm(action: Map, x: Floats, space: Space = ALONE) -> float:
    """A rough lower bound on the norm of an operator, by power steps from the stack x."""
    size, largest = norm_of(x, space), 0.0
    for _ in range(3):
        if size:
            x = action(x / size)
            size = norm_of(x, space)
            largest = max(size, largest)  # The last is 0 for a nilpotent operator.
    return largest


class Scaled:
    """A square operator over `scale`: a power of two that keeps squares of its size in range.

    `norm` estimates its norm. `n` counts this process's rows, and all sums and extremes over
    the rows go through `space`.
    """

    def __init__(
        self,
        A: Operator,
        name: str,
        n: int | None = None,
        *,
        hermitian: bool = True,
        space: Space = ALONE,
    ) -> None:
        self.operator = operator = square_operator(A, name, n, space)
        require_quaternion_linear(operator, name, space)
        self.space = space
        self.n, self.dtype, self.is_stored = (
            operator.shape[0],
            operator.dtype,
            operator._is_stored,
        )
        x = random_vectors(space.generator(0), 1, self.n)
        image = as_map(operator, name)(x)
        size, sample = norm_of(image, space), modulus(image[0, :: 1 + self.n // 500])
        if size and (typical := space.largest(float(np.median(sample)) if self.n else 0.0)):
            size = math.sqrt(size) * math.sqrt(typical)  # The inverse must stay in range too.
        self.scale = 1.0 if 1e-20 < size < 1e20 else 2.0 ** math.frexp(size)[1]
        self.apply = as_map(operator, name, 1 / self.scale)
        self.norm = estimate_norm(self.apply, image, space)
        if not hermitian:
            return
        skew = _skew(x, image, 1.0, space)
        if is_uneven(self.rows, space) and skew > np.finfo(self.dtype).eps:
            # It is more than rounding of the largest row, so each row's own size decides.
            roots = np.sqrt(without_zeros(self.rows, space))[:, None]
            skew = max(skew, _skew(x, self.apply(x / roots), roots, space))
        if skew > residual_limit(0, self.dtype) / 2:
            raise LinAlgError(f"{name} is not Hermitian")

    @cached_property
    def moduli(self) -> Any:
        """Those of a stored matrix's entries."""
        matrix = self.operator._entries()
        moduli = abs(matrix) if is_sparse(matrix) else np.asarray(abs(matrix))
        return moduli.astype(float) / self.scale

    @cached_property
    def row_sizes(self) -> RowSizes:
        if not self.is_stored:
            return probed_rows(self.apply, self.n, self.space)
        if not self.space.is_split:
            return largest_in_rows(self.moduli)
        moduli, with_ghosts = self.operator._moduli()
        sizes = largest_in_rows(moduli / self.scale)
        return lambda columns: sizes(with_ghosts(columns))

    @cached_property
    def rows(self) -> np.ndarray:
        """The `symmetric_scales`."""
        return symmetric_scales(self.row_sizes, (self.n,), self.space)

    def matrix(self) -> csr_array:
        A = as_csr(self.operator._entries())
        if A.dtype == np.float64 and self.scale == 1:
            return A
        return A._with_data(A.data.astype(np.float64) / self.scale)


def _skew(x: Floats, image: Floats, roots: Any, space: Space) -> float:
    """About ‖A − Aᴴ‖_F / ‖A‖_F, from a random x and A·x = image / roots."""
    image = image[0] / roots
    return math.hypot(*space.total(vector.inner(x[0], image))[1:]) / (space.norm(image) or 1.0)


def iterative_inverse(operator: LinearOperator, name: str, norm: float, rows: np.ndarray) -> Map:
    """The inverse of a Hermitian operator with rows of these sizes, by MINRES."""
    if is_uneven(rows):
        factors = rows**-0.5
        D = diags(from_parts(factors)).astype(operator.dtype)
        inverse = iterative_inverse(D @ operator @ D, name, 2.0, np.ones(1))
        return lambda stack: inverse(stack * factors[:, None]) * factors[:, None]
    eps = float(np.finfo(operator.dtype).eps)

    def solve(b: Floats) -> Floats:
        x, info = minres(operator, b, rtol=eps**0.75)
        solution = np.asarray(x, np.float64)
        if info:
            # Near a singularity x is huge, and its residual cannot be smaller than its rounding.
            allowed = max(eps**0.5 * vector.norm(b), eps**0.75 * norm * vector.norm(solution))
            error = vector.norm(b - np.asarray(operator.matvec(solution)))
            if not error <= min(allowed, eps**0.25 * vector.norm(b)):
                raise LinAlgError(f"MINRES cannot invert {name}, which may be singular")
        return solution

    return lambda stack: np.array([solve(b) for b in stack])


def checked_start(v0: Any, n: int) -> Floats | None:
    if v0 is None:
        return None
    start = np.ascontiguousarray(float_form(v0), np.float64)
    if start.shape != (n, 4):
        raise ValueError(f"v0 must be a vector of length {n}, not of shape {start.shape[:-1]}")
    require_finite(start, "v0")
    if not start.any():
        raise ValueError("v0 must not be zero")
    return start / vector.norm(start)


def check_shift(sigma: float | None, M: object, Minv: object, OPinv: object) -> None:
    if Minv is not None and M is None:
        raise ValueError("Minv needs M")
    if sigma is None and OPinv is not None:
        raise ValueError("OPinv needs sigma")
    if sigma is not None and not (is_real_scalar(sigma) and math.isfinite(sigma)):
        raise ValueError(f"sigma must be a finite real number, not {sigma!r}")


def krylov_options(
    k: int, ncv: int | None, maxiter: int | None, tol: float, rng: Seed, dtype: np.dtype
) -> dict[str, Any]:
    """The checked fields of a `Problem`."""
    most = np.iinfo(np.int32).max
    return {
        "ncv": None if ncv is None else checked_count(ncv, "ncv", k + 1, most),
        "maxiter": None if maxiter is None else checked_count(maxiter, "maxiter", 1, most),
        # The residuals of vectors that were locked apart add up.
        "tol": max(checked_tolerance(tol, "tol") / 10, 4 * float(np.finfo(dtype).eps)),
        "rng": np.random.default_rng(0 if rng is None else rng),
    }


def row_options(sizes: np.ndarray, k: int, tol: float) -> dict[str, Any]:
    """The fields of a `Problem` whose rows, each alone, would have eigenvalues of these sizes."""
    least, rank = float(sizes.min()), max(len(sizes) - k - MOST_SET_ASIDE, 0)
    return {
        "floor": least * max(10, EVEN * 4 * float(np.finfo(np.float64).eps) / tol),
        "spread": float(sizes.max()) / least,
        "bulk": 10 * np.partition(sizes, rank)[rank],
    }


def encircling(
    search: Callable[[int], Floats],
    offsets: Callable[[Floats], np.ndarray],
    n: int,
    k: int,
    step: float,
) -> Floats:
    """A stack that spans the k eigenvectors nearest to sigma, from a shift at sigma − step.

    `search` finds that many nearest to the shift, and `offsets` gives their λ − sigma. More are
    taken until their circle holds the wanted ones.
    """
    count = k
    while not is_small(n, count := 2 * count - k + 2):
        values = offsets(found := search(count))
        if np.sort(np.abs(values))[k - 1] + step <= np.sort(np.abs(values + step))[count - 1]:
            return found
    return unit_vectors(n)


def is_small(n: int, k: int) -> bool:
    """Whether the dense method is the one to use: a Krylov basis would fill most of the space."""
    return n <= max(4 * k, 20)


def unit_vectors(n: int) -> Floats:
    return from_real(np.eye(n))


def as_columns(stack: Floats, dtype: np.dtype) -> QuaternionArray:
    return wrapped(stack.swapaxes(0, 1), dtype)


def residual_limit(tol: float, dtype: np.dtype) -> float:
    """The relative residual above which an answer is a failure, whatever the iteration found."""
    return max(10 * tol, float(np.finfo(dtype).eps) ** 0.5)


LARGE_RESIDUALS = (
    "the true residuals are large: a product or a solve is inexact, or the rows differ too widely "
    "in size"
)


def no_convergence(
    reason: object, values: np.ndarray, vectors: QuaternionArray, k: int
) -> Exception:
    message = f"{reason}; {len(values)} of {k} vectors were found, which need not be the best"
    # Its constructor would blame ARPACK.
    error = ArpackNoConvergence(message, values, vectors)
    error.args = (message,)
    return error
