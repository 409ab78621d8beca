"""Assertions about arrays and operators."""

import math

import numpy as np

from qla._arrays.norms import inner
from qla._arrays.operator import LinearOperator, OperatorLike, aslinearoperator
from qla._arrays.sparse import MatrixLike, as_matrix
from qla._dense.norm import norm
from qla.gallery import Seed, random_dense, random_units


def _require_small(error: float, bound: float, claim: str) -> None:
    if not error <= bound < math.inf:
        raise AssertionError(f"{claim} fails: the error is {error:.3g}, the bound {bound:.3g}")


def assert_allclose(
    actual: MatrixLike, desired: MatrixLike, *, rtol: float | None = None, atol: float = 0.0
) -> None:
    """Assert equal shapes and ‖actual − desired‖_F ≤ atol + rtol·‖desired‖_F.

    Parameters
    ----------
    actual, desired : array_like or csr_array
        Quaternion arrays, dense or sparse.
    rtol, atol : float
        The relative and the absolute tolerance. By default rtol is 1e-10, or 1e-4 if either
        array is float32.

    Examples
    --------
    >>> import qla
    >>> assert_allclose(qla.eye(2) @ qla.eye(2), qla.eye(2).toarray())
    """
    actual, desired = as_matrix(actual), as_matrix(desired)
    if actual.shape != desired.shape:
        raise AssertionError(f"shapes differ: {actual.shape} and {desired.shape}")
    if rtol is None:
        rtol = 1e-4 if np.float32 in (actual.dtype, desired.dtype) else 1e-10
    _require_small(norm(actual - desired), atol + rtol * norm(desired), "actual ≈ desired")


def _tolerance(A: LinearOperator, rtol: float | None) -> float:
    return 1000 * float(np.finfo(A.dtype).eps) if rtol is None else rtol


def dot_test(A: OperatorLike, *, rtol: float | None = None, rng: Seed = 0) -> None:
    """Assert ⟨A·x, y⟩ = ⟨x, Aᴴ·y⟩, in all four components, for random x and y.

    Parameters
    ----------
    A : LinearOperator, csr_array or array_like
        The operator.
    rtol : float, optional
        The error may be this times ‖A·x‖ + ‖Aᴴ·y‖. The default is 1000·eps.
    rng : int or numpy.random.Generator
        The source of the vectors.

    Examples
    --------
    >>> import qla
    >>> dot_test(qla.gallery.random_sparse((20, 30), density=0.2, rng=0))
    """
    A, rng = aslinearoperator(A), np.random.default_rng(rng)
    y, x = (random_dense(length, rng=rng).astype(A.dtype) for length in A.shape)
    image, coimage = A.matvec(x), A.rmatvec(y)
    bound = _tolerance(A, rtol) * (norm(image) + norm(coimage))
    _require_small(norm(inner(image, y) - inner(x, coimage)), bound, "⟨Ax, y⟩ = ⟨x, Aᴴy⟩")


def linearity_test(A: OperatorLike, *, rtol: float | None = None, rng: Seed = 0) -> None:
    """Assert A(x·q + y) = A(x)·q + A(y), for random x and y and a random unit quaternion q.

    Parameters
    ----------
    A : LinearOperator, csr_array or array_like
        The operator.
    rtol : float, optional
        The error may be this times ‖A·x‖ + ‖A·y‖. The default is 1000·eps.
    rng : int or numpy.random.Generator
        The source of the vectors.

    Examples
    --------
    >>> import qla
    >>> linearity_test(qla.ilu(qla.gallery.grid_laplacian((5, 5), rng=0)))
    """
    A, rng = aslinearoperator(A), np.random.default_rng(rng)
    x, y = random_dense((2, A.shape[1]), rng=rng).astype(A.dtype)
    q = random_units((), rng=rng).astype(A.dtype)
    first, second = A @ x, A @ y
    bound = _tolerance(A, rtol) * (norm(first) + norm(second))
    _require_small(norm(A @ (x * q + y) - first * q - second), bound, "A(xq + y) = A(x)q + A(y)")
