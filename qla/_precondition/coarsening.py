"""Smoothed aggregation for quaternion matrices: from one level to the next."""

from typing import NamedTuple

import numpy as np

from qla._arrays import floats as _floats
from qla._arrays.floats import Floats
from qla._arrays.sparse import csr_array
from qla._kernels import relaxation, sparse, vector
from qla._precondition.aggregation import tentative_prolongation

_POWER_STEPS = 10
# The entries of P over those of A. Beyond this, forming the next level costs more than it saves.
_FULLEST = 1.75


class Grid(NamedTuple):
    """One level's matrix, with what coarsening needs to know of each node."""

    A: csr_array
    diagonal: Floats
    # The modulus of the smooth mode.
    amplitude: Floats
    # The size of the finest level's diagonal here, which sets the level of rounding error.
    scale: Floats


def _jacobi_matrix(A: csr_array, diagonal: Floats) -> csr_array:
    return A._with_data(sparse.scale_rows(_floats.reciprocal(diagonal), A._arrays))


def _spectral_radius(J: csr_array) -> float:
    """An estimate by the power method."""
    x = np.random.default_rng(0).random((J.shape[0], 4)) - 0.5
    image, growth = np.empty_like(x), 1.0
    for _ in range(_POWER_STEPS):
        sparse.product(J._arrays, x, image)
        growth = vector.norm(image)
        vector.divide(x, image, growth)
    return 1.05 * growth


def smoothing_steps(degree: int) -> np.ndarray:
    """The ω·ρ(J) of the Jacobi steps that leave the least energy (Vaněk's polynomial)."""
    return np.sin(np.arange(1, degree + 1) * np.pi / (2 * degree + 1)) ** -2


def _smoothed(J: csr_array, tentative: csr_array, degree: int) -> csr_array | None:
    """∏(I − ω·J)·T, for J = D⁻¹A, unless that is too full for a sparse next level."""
    P, diagonal = tentative, np.flatnonzero(J._rows() == J.indices)
    step = J._with_data(np.empty_like(J.data))
    for weight in smoothing_steps(degree) / _spectral_radius(J):
        vector.scale(step.data, J.data, -weight)
        step.data[diagonal, 0] += 1
        if (product := _bounded_product(step, P, int(_FULLEST * J.nnz) + 10_000)) is None:
            return None
        P = product
    return P


def _bounded_product(left: csr_array, right: csr_array, limit: int) -> csr_array | None:
    """The product, unless it has over `limit` entries or would take far longer than that."""
    if np.diff(right.indptr)[left.indices].sum(dtype=np.int64) > 64 * limit:
        return None
    counts = sparse.product_counts(left._arrays, right._arrays, right.shape[1])
    return left._times_sparse(right, counts) if counts.sum() <= limit else None


def _galerkin(R: csr_array, A: csr_array, P: csr_array) -> csr_array | None:
    allowance = A.nnz + 10_000
    AP = _bounded_product(A, P, 4 * allowance)
    return None if AP is None else _bounded_product(R, AP, 2 * allowance)


def coarsen(
    grid: Grid, theta: float, *, hermitian: bool, smooth: Floats | None, degrees: tuple[int, ...]
) -> tuple[csr_array, csr_array, Grid]:
    """The restriction, the prolongation and the next level, which is empty if A is diagonal.

    `smooth` is a stack of smooth vectors, for an A whose couplings have both signs. P is smoothed
    to the first of `degrees` that keeps the next level sparse.
    """
    A, amplitude = grid.A, grid.amplitude
    J = _jacobi_matrix(A, grid.diagonal)
    if smooth is not None:
        links = relaxation.covariances(A._arrays, smooth)
        # A coupling is strong only if it pulls its two nodes the way that smooth vectors lie.
        weights = _floats.modulus(A.data) * (np.einsum("ep,ep->e", links, A.data) < 0)
        coupling = A._with_data(np.negative(links, out=links))
    elif hermitian:
        coupling = J
        weights = _floats.modulus(A.data) * amplitude[A._rows()] * amplitude[A.indices]
    else:
        coupling = J + J.H
        weights = _floats.modulus(coupling.data)
    T, amplitude = tentative_prolongation(coupling, weights, amplitude, theta)
    for degree in degrees:
        P = left = _smoothed(J, T, degree)
        if not hermitian:  # Smoothing the restriction with Aᴴ keeps convection stable.
            left = _smoothed(_jacobi_matrix(A.H, _floats.conjugate(grid.diagonal)), T, degree)
        if P is None or left is None:
            continue
        if (coarse := _galerkin(R := left.H, A, P)) is not None:
            break
    else:
        # On graphs with hubs or long-range edges, smoothing would make the next level dense.
        R, P = T.H, T
        coarse = R @ (A @ P)
    scale = abs(T).power(2).T @ grid.scale
    return R, P, Grid(coarse, np.asarray(coarse.diagonal()), amplitude, scale)
