"""Checks and Hypothesis strategies for code that uses qla. Only the strategies need Hypothesis."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike

from qla import _floats
from qla._dense import QuaternionArray
from qla._norms import inner, norm
from qla._operator import LinearOperator, OperatorLike, aslinearoperator
from qla._sparse import MatrixLike, as_matrix, csr_array
from qla.gallery import Seed, random_dense, random_units

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy

__all__ = [
    "arrays",
    "assert_allclose",
    "dot_test",
    "linearity_test",
    "quaternions",
    "sparse_arrays",
]


def _require_small(error: float, bound: float, claim: str) -> None:
    if not error <= bound < math.inf:
        raise AssertionError(f"{claim} fails: the error is {error:.3g}, the bound {bound:.3g}")


def assert_allclose(
    actual: MatrixLike, desired: MatrixLike, *, rtol: float = 1e-10, atol: float = 0.0
) -> None:
    """Assert equal shapes and ‖actual − desired‖_F ≤ atol + rtol·‖desired‖_F.

    Parameters
    ----------
    actual, desired : array_like or csr_array
        Quaternion arrays, dense or sparse.
    rtol, atol : float
        The relative and the absolute tolerance.

    Examples
    --------
    >>> import qla
    >>> assert_allclose(qla.eye(2) @ qla.eye(2), qla.eye(2).toarray())
    """
    actual, desired = as_matrix(actual), as_matrix(desired)
    if actual.shape != desired.shape:
        raise AssertionError(f"shapes differ: {actual.shape} and {desired.shape}")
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


def arrays(
    shape: int | tuple[int, ...] | SearchStrategy[int | tuple[int, ...]],
    *,
    dtype: DTypeLike = np.float64,
    elements: SearchStrategy[float] | None = None,
) -> SearchStrategy[QuaternionArray]:
    """A Hypothesis strategy for dense arrays.

    Parameters
    ----------
    shape : int, tuple, or a strategy for either
        Without the axis of the components.
    dtype : {float64, float32}
        The type of the components.
    elements : SearchStrategy, optional
        Draws the components. By default each is 0, or has a modulus from 2⁻¹⁰ to 2¹⁰.

    Returns
    -------
    SearchStrategy[QuaternionArray]

    Examples
    --------
    >>> from hypothesis import find
    >>> find(arrays((2, 3)), lambda A: True).shape
    (2, 3)
    """
    from hypothesis import strategies
    from hypothesis.extra import numpy as numpy_strategies

    kind = _floats.checked_dtype(dtype)
    if elements is None:
        sizes = numpy_strategies.from_dtype(kind, min_value=-(2**10), max_value=2**10)
        elements = sizes.map(lambda value: value * (abs(value) >= 2**-10))
    shapes = shape if isinstance(shape, strategies.SearchStrategy) else strategies.just(shape)
    float_shapes = shapes.map(lambda sizes: (*np.ravel(sizes).tolist(), 4))
    return numpy_strategies.arrays(kind, float_shapes, elements=elements).map(QuaternionArray)


def quaternions(
    *, dtype: DTypeLike = np.float64, elements: SearchStrategy[float] | None = None
) -> SearchStrategy[QuaternionArray]:
    """A Hypothesis strategy for single quaternions.

    Parameters
    ----------
    dtype, elements
        As in `arrays`.

    Returns
    -------
    SearchStrategy[QuaternionArray]
    """
    return arrays((), dtype=dtype, elements=elements)


def sparse_arrays(
    shape: tuple[int, int] | SearchStrategy[tuple[int, int]],
    *,
    dtype: DTypeLike = np.float64,
    elements: SearchStrategy[float] | None = None,
) -> SearchStrategy[csr_array]:
    """A Hypothesis strategy for sparse matrices, with empty rows and stored zeros among them.

    Parameters
    ----------
    shape : pair of int, or a strategy for pairs
        The rows and columns.
    dtype, elements
        As in `arrays`.

    Returns
    -------
    SearchStrategy[csr_array]

    Examples
    --------
    >>> from hypothesis import find
    >>> find(sparse_arrays((2, 3)), lambda A: A.nnz > 0).shape
    (2, 3)
    """
    from hypothesis import strategies
    from hypothesis.extra import numpy as numpy_strategies

    @strategies.composite
    def matrices(draw: Any) -> csr_array:
        size = draw(shape) if isinstance(shape, strategies.SearchStrategy) else shape
        rows, columns = np.nonzero(draw(numpy_strategies.arrays(bool, size)))
        data = draw(arrays(len(rows), dtype=dtype, elements=elements))
        return csr_array((data, (rows, columns)), size)

    return matrices()
