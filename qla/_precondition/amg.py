"""Algebraic multigrid for quaternion matrices."""

from __future__ import annotations

import numpy as np

from qla._arrays import floats as _floats
from qla._arrays.checks import checked_count
from qla._arrays.complex import complex_representation, from_complex_representation
from qla._arrays.construct import diags
from qla._arrays.dense import from_parts
from qla._arrays.floats import Floats
from qla._arrays.hermitian import is_hermitian
from qla._arrays.inverse import Inverse
from qla._arrays.kinds import Matrix
from qla._arrays.operator import LinearOperator
from qla._arrays.sparse import as_square_csr, csr_array
from qla._precondition.aggregation import smooth_amplitude
from qla._precondition.coarsening import Grid, coarsen
from qla._precondition.cycle import Coarsest, Level
from qla._precondition.dispatch import also_distributed
from qla._precondition.jacobi import nonzero_diagonal
from qla._precondition.smoothers import gauss_seidel_sweeps, incomplete_sweep


@also_distributed
def amg(A: Matrix, *, theta: float = 0.3, max_coarse: int = 30) -> LinearOperator:
    """A multigrid preconditioner: one V-cycle of smoothed aggregation, over the quaternions.

    PyAMG groups the nodes. The near-null space on each group is v·q, for all quaternions q and one
    v found by parallel transport, so no gauge needs to be known. A Hermitian matrix with couplings
    of both signs, as slivers and anisotropy give, is smoothed by incomplete Cholesky. Its v is
    read off smoothed vectors, and its prolongation is smoothed three times.

    Parameters
    ----------
    A
        A matrix like a Laplacian, definite or semidefinite, with or without convection.
    theta
        A coupling is strong if it is at least `theta` times the largest near it.
    max_coarse
        Levels of up to this many unknowns are solved directly.

    Returns
    -------
    LinearOperator
        Quaternion-linear, and Hermitian positive definite if A is. Print it to see its levels. It
        can be pickled.

    References
    ----------
    Vaněk, Mandel and Brezina, "Algebraic multigrid by smoothed aggregation for second and fourth
    order elliptic problems", Computing 56, 1996.

    Examples
    --------
    >>> import qla
    >>> A = qla.gallery.grid_laplacian((64, 64), rng=0)
    >>> b = qla.gallery.random_dense(64 * 64, rng=1)
    >>> qla.cg(A, b, rtol=1e-8, maxiter=12, M=qla.amg(A))[1]
    0
    """
    if not (_floats.is_real_scalar(theta) and 0 <= theta <= 1):
        raise ValueError(f"theta must be from 0 to 1, not {theta!r}")
    return _Multigrid(as_square_csr(A), theta, checked_count(max_coarse, "max_coarse", 30))


def _pseudo_inverse(grid: Grid, noise: float) -> csr_array:
    """A⁻¹, less the directions in which A is no more than rounding error."""
    weights = np.tile(grid.scale**-0.5, 2)
    weights = np.outer(weights, weights)
    U, singular, Vh = np.linalg.svd(complex_representation(grid.A.toarray()) * weights)
    kept = singular > noise
    inverse = (U[:, kept] / singular[kept] @ Vh[kept]).conj().T * weights
    return csr_array(from_complex_representation(inverse, check=False))


class _Multigrid(Inverse):
    _degrees: tuple[int, ...] = (1,)

    def __init__(self, A: csr_array, theta: float, max_coarse: int) -> None:
        self._theta, self._max_coarse, self._hermitian = theta, max_coarse, is_hermitian(A)
        self._noise = max(float(np.finfo(A.dtype).eps), 1e-14)
        self._sizes: list[tuple[int, int]] = []
        double = A if A.dtype == np.float64 else A.astype(np.float64)
        diagonal = nonzero_diagonal(double)
        scale = _floats.modulus(diagonal)
        rounding = max(1e-8, 10 * self._noise)
        amplitude = (
            smooth_amplitude(double, diagonal, rounding) if len(scale) > max_coarse else scale
        )
        self._both_signs = self._hermitian and amplitude is None
        amplitude = np.ones_like(scale) if amplitude is None else amplitude
        # Quaternion couplings can cancel, as a Dirac operator's do on conformal modes. Those vary
        # widely at little energy, and only a smoother prolongation holds them.
        if self._both_signs and double.data[:, 1:].any():
            self._degrees = (3, 2, 1)
        self._top = self._build(Grid(double, diagonal, amplitude, scale))
        super().__init__(A.shape[0], A.dtype)

    def _apply(self, b: Floats, out: Floats) -> None:
        self._top.cycle(b, out)

    def _apply_adjoint(self, b: Floats, out: Floats) -> None:
        self._top.H.cycle(b, out)

    def _build(self, grid: Grid) -> Level | Coarsest:
        self._sizes.append((grid.A.shape[0], grid.A.nnz))
        if grid.A.shape[0] <= self._max_coarse:
            return Coarsest(_pseudo_inverse(grid, self._noise))
        # A singular component of the graph ends up as one node whose diagonal is rounding error.
        active = _floats.modulus(grid.diagonal) > self._noise * grid.scale
        if not active.all():
            A = grid.A._select(active[grid.A._rows()] & active[grid.A.indices])
            A = A + diags(from_parts(grid.scale * ~active))
            grid = grid._replace(A=A, diagonal=np.asarray(A.diagonal()))
        roots = np.sqrt(_floats.modulus(grid.diagonal))[:, None]
        sweep = incomplete_sweep(grid.A, roots) if self._both_signs else None
        smooth = sweep.smooth_vectors(roots, grid.amplitude) if sweep else None
        R, P, coarse = coarsen(
            grid, self._theta, hermitian=self._hermitian, smooth=smooth, degrees=self._degrees
        )
        sweeps = (sweep, sweep) if sweep else gauss_seidel_sweeps(grid.A, grid.diagonal, active)
        return Level(sweeps[0], sweeps[1], R, P, self._build(coarse))

    def __repr__(self) -> str:
        sizes = " → ".join(str(unknowns) for unknowns, _ in self._sizes)
        complexity = sum(entries for _, entries in self._sizes) / max(self._sizes[0][1], 1)
        return f"<qla.amg with levels of {sizes} unknowns, operator complexity {complexity:.2f}>"
