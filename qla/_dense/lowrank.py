"""What is built on singular triplets: sketches, thresholding and the polar decomposition."""

from __future__ import annotations

import operator
from typing import Literal

import numpy as np

from qla._arrays.dense import QuaternionArray, QuaternionLike
from qla._arrays.floats import Floats, matmul
from qla._arrays.kinds import Seed
from qla._arrays.linearity import require_quaternion_linear
from qla._arrays.operator import OperatorLike, aslinearoperator
from qla._dense.factor import qr
from qla._dense.matrices import (
    adjoint,
    checked_count,
    checked_stack,
    checked_tolerance,
    double,
    rounded,
)
from qla._dense.stacks import over_stack
from qla._dense.svd import Decomposition, Triplets, svd


def randomized_svd(
    A: OperatorLike, rank: int, *, oversample: int = 10, power_iterations: int = 2, rng: Seed = 0
) -> Triplets:
    """Approximate leading singular triplets, from a few products with A.

    The result is exact if A has at most that rank. Otherwise it nears ``svd(A, rank=rank)`` as
    the singular values fall faster, and as the two options grow. The error is not checked.

    Parameters
    ----------
    A : array_like, csr_array or LinearOperator, shape (m, n)
        A quaternion matrix. An operator needs its adjoint.
    rank : int
        The number of triplets.
    oversample : int
        Random vectors beyond `rank`.
    power_iterations : int
        Each multiplies by A·Aᴴ once more.
    rng : int or numpy.random.Generator
        The source of the random vectors. The default gives the same answer on every call.

    Returns
    -------
    U : QuaternionArray, shape (m, rank)
        Orthonormal columns.
    s : NumberArray, shape (rank,)
        Descending, and never above the true singular values.
    Vh : QuaternionArray, shape (rank, n)
        Orthonormal rows, with A ≈ U·diag(s)·Vh.

    References
    ----------
    N. Halko, P. G. Martinsson and J. A. Tropp, "Finding structure with randomness", SIAM Review
    53 (2011), Algorithms 4.4 and 5.1.

    Examples
    --------
    >>> import numpy as np, qla
    >>> A = qla.gallery.random_dense((60, 3), rng=0) @ qla.gallery.random_dense((3, 50), rng=1)
    >>> U, s, Vh = qla.randomized_svd(A, 3)
    >>> np.allclose((U * s) @ Vh, A)
    True
    """
    A = aslinearoperator(A)
    require_quaternion_linear(A, "A")
    rank = checked_count(rank, "rank", 0, min(A.shape))
    if min(operator.index(oversample), operator.index(power_iterations)) < 0:
        raise ValueError("oversample and power_iterations must be at least 0")
    matrix = A._entries() if A._is_stored else A
    width = min(rank + oversample, *A.shape)
    sketch = QuaternionArray(np.random.default_rng(rng).standard_normal((A.shape[1], width, 4)))
    with np.errstate(over="ignore", invalid="ignore"):  # `qr` reports entries that are not finite.
        basis, _ = qr(matrix @ sketch.astype(A.dtype))
        for _ in range(power_iterations):
            basis, _ = qr(matrix @ qr((basis.H @ matrix).H)[0])
        U, s, Vh = svd(basis.H @ matrix, rank=rank)
    return basis @ U, s, Vh


def svt(A: QuaternionLike, threshold: float) -> QuaternionArray:
    """Singular-value thresholding: U·diag(max(s − threshold, 0))·Vh.

    It is the X that minimises ½‖X − A‖² + threshold·``norm(X, "nuc")``.

    Parameters
    ----------
    A : array_like, shape (…, m, n)
        A quaternion matrix, or a stack of them.
    threshold : float
        At least 0.

    Returns
    -------
    QuaternionArray, shape (…, m, n)

    References
    ----------
    J.-F. Cai, E. J. Candès and Z. Shen, "A singular value thresholding algorithm for matrix
    completion", SIAM J. Optim. 20 (2010).

    Examples
    --------
    >>> import qla
    >>> qla.svt(qla.from_parts(0, [[3, 0], [0, 1]]), 2).parts[1]
    array([[1., 0.],
           [0., 0.]])
    """
    threshold = checked_tolerance(threshold, "threshold")

    def shrink(a: Floats) -> tuple[Floats]:
        factors = Decomposition(double(a))
        kept = int((factors.s > threshold).sum(axis=-1).max(initial=0))
        s = np.maximum(factors.s[..., :kept, None, None] - threshold, 0)
        return (rounded(matmul(adjoint(factors.uh(0, kept)), s * factors.vh(0, kept)), a.dtype),)

    return QuaternionArray(*over_stack(shrink, checked_stack(A)))


def polar(
    A: QuaternionLike, side: Literal["right", "left"] = "right"
) -> tuple[QuaternionArray, QuaternionArray]:
    """Factor A = U·P, or A = P·U, as `scipy.linalg.polar`.

    Parameters
    ----------
    A : array_like, shape (…, m, n)
        A quaternion matrix of any rank, or a stack of them.
    side : {"right", "left"}
        Where P stands.

    Returns
    -------
    U : QuaternionArray, shape (…, m, n)
        A nearest matrix to A with orthonormal columns, or rows if m < n.
    P : QuaternionArray, shape (…, n, n), or (…, m, m) on the left
        Hermitian positive semidefinite.

    Examples
    --------
    >>> import qla
    >>> U, P = qla.polar([[[0, 0, 2, 0]]])
    >>> U.parts[2], P.real
    (array([[1.]]), array([[2.]]))
    """
    if side not in ("left", "right"):
        raise ValueError(f"side must be 'left' or 'right', not {side!r}")

    def factor(a: Floats) -> tuple[Floats, Floats]:
        factors, k = Decomposition(double(a)), min(a.shape[-3:-1])
        uh, vh = factors.uh(0, k), factors.vh(0, k)
        rows = vh if side == "right" else uh
        half = matmul(adjoint(rows), factors.s[..., None, None] / 2 * rows)
        return rounded(matmul(adjoint(uh), vh), a.dtype), rounded(half + adjoint(half), a.dtype)

    U, P = map(QuaternionArray, over_stack(factor, checked_stack(A)))
    return U, P
