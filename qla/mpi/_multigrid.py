"""Smoothed aggregation across ranks.

Each rank groups its own nodes. The smoothing of the prolongation and the Galerkin product are
global, so every level couples all ranks. A level that is thinly or badly spread moves to better
places, and once one rank holds it, the serial method takes over. The heuristics are those of
`qla._precondition`, which gives their reasons, and must follow when those change.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from qla._arrays import floats as _floats
from qla._arrays.construct import diags
from qla._arrays.floats import Floats
from qla._arrays.hermitian import is_hermitian
from qla._arrays.inverse import Inverse
from qla._arrays.sparse import csr_array
from qla._kernels import relaxation, sparse, vector
from qla._precondition import coarsening
from qla._precondition.aggregation import tentative_prolongation
from qla._precondition.amg import _Multigrid
from qla._precondition.cycle import Coarsest
from qla._precondition.jacobi import nonzero_diagonal
from qla.mpi._matrix import SplitMatrix, renumbered
from qla.mpi._ordering import permutation, strengths
from qla.mpi._smoothers import gauss_seidel_sweeps, incomplete_sweep, with_seams
from qla.mpi._vector import Split

# With fewer rows a rank, a level moves to fewer ranks, which get four times as many.
_FEWEST_ROWS = 250
# The share of the couplings' strength that may cross between ranks before METIS is asked.
_MOST_CUT = 0.1
_POWER_STEPS, _AMPLITUDE_SWEEPS = 10, 8


class Grid(NamedTuple):
    """As the serial one."""

    A: SplitMatrix
    amplitude: Floats
    scale: Floats

    @property
    def diagonal(self) -> Floats:
        return np.asarray(self.A.block.diagonal())


@dataclass(frozen=True)
class Level:
    """Without sweeps, it only moves the vectors to other ranks and back."""

    sweeps: list[Any]
    restriction: SplitMatrix
    prolongation: SplitMatrix
    coarser: Any

    def cycle(self, b: Floats, x: Floats) -> None:
        coarse_b, coarse_x = np.empty((2, self.restriction.shape[0], 4), x.dtype)
        if not self.sweeps:
            self.restriction._apply(b, coarse_b)
            self.coarser.cycle(coarse_b, coarse_x)
            self.prolongation._apply(coarse_x, x)
            return
        r = np.empty_like(x)
        self.sweeps[0].start(b, x, r)
        self.restriction._apply(r, coarse_b)
        self.coarser.cycle(coarse_b, coarse_x)
        self.prolongation.product_plus(coarse_x, x, x)
        self.sweeps[1].improve(b, x, r)

    @cached_property
    def H(self) -> Level:
        sweeps = [sweep.H for sweep in reversed(self.sweeps)]
        return Level(sweeps, self.prolongation.H, self.restriction.H, self.coarser.H)


class SplitMultigrid(_Multigrid):
    def __init__(self, A: SplitMatrix, theta: float, max_coarse: int) -> None:
        space = A.space
        self._theta, self._max_coarse, self._hermitian = theta, max_coarse, is_hermitian(A, space)
        self._noise = max(float(np.finfo(A.dtype).eps), 1e-14)
        self._sizes = []
        double = A if A.dtype == np.float64 else A.mapped(lambda data: data.astype(np.float64))
        scale = _floats.modulus(nonzero_diagonal(double.block))
        amplitude = _smooth_amplitude(double, scale, max(1e-8, 10 * self._noise))
        self._both_signs = self._hermitian and amplitude is None
        amplitude = np.ones_like(scale) if amplitude is None else amplitude
        is_real = not space.largest(A.block.data[:, 1:].any() or A.coupling.data[:, 1:].any())
        if self._both_signs and not is_real:
            self._degrees = (3, 2, 1)
        self._top = self._place(Grid(double, amplitude, scale))
        # Only the rank that holds the last levels knows them.
        levels = self._sizes + [(0, 0)] * (int(space.largest(len(self._sizes))) - len(self._sizes))
        self._sizes = space.team.max(levels).astype(int).tolist()
        Inverse.__init__(self, space.length, A.dtype)

    def summary(self) -> str:
        return repr(self).removeprefix("<qla.").removesuffix(">")

    def _place(self, grid: Grid) -> Any:
        """The cycle of this level, on the ranks that suit it."""
        space = grid.A.space
        parts = holders = int(np.count_nonzero(np.diff(space.bounds)))
        if space.size < _FEWEST_ROWS * holders or space.size <= self._max_coarse:
            parts = max(1, space.size // max(4 * _FEWEST_ROWS, self._max_coarse))
        if holders > 1 and (parts < holders or (cut := _cut(grid.A)) > _MOST_CUT):
            P = permutation(grid.A, parts)
            back = P.H
            moved = P.times(grid.A).times(back)
            if parts < holders or _cut(moved) < 0.7 * cut:
                values = (np.asarray(P.matvec(_floats.from_real(x)))[:, 0] for x in grid[1:])
                return Level([], P, back, self._descend(Grid(moved, *values)))
        return self._descend(grid)

    def _descend(self, grid: Grid) -> Any:
        A, space = grid.A, grid.A.space
        if np.diff(space.bounds).max() == space.size:
            if not space.length:
                return Coarsest(A.block)
            return self._build(coarsening.Grid(A.block, grid.diagonal, grid.amplitude, grid.scale))
        self._sizes.append((space.size, A.count()))
        # A singular component of the graph ends up as one node whose diagonal is rounding error.
        active = _floats.modulus(grid.diagonal) > self._noise * grid.scale
        if space.largest(not active.all()):
            grid = grid._replace(A=_isolated(A, active, grid.scale))
        roots = np.sqrt(_floats.modulus(grid.diagonal))[:, None]
        sweep = incomplete_sweep(grid.A, roots) if self._both_signs else None
        smooth = sweep.smooth_vectors(roots, grid.amplitude) if sweep else None
        R, P, coarse = self._coarsen(grid, smooth)
        if sweep:
            return Level([with_seams(sweep, roots)] * 2, R, P, self._place(coarse))
        sweeps = gauss_seidel_sweeps(grid.A, grid.diagonal, active)
        return Level(sweeps, R, P, self._place(coarse))

    def _coarsen(self, grid: Grid, smooth: Floats | None) -> tuple[SplitMatrix, SplitMatrix, Grid]:
        A, block, amplitude = grid.A, grid.A.block, grid.amplitude
        J = _jacobi_matrix(A, grid.diagonal)
        if smooth is not None and A.space.length:
            links = relaxation.covariances(block._arrays, smooth)
            weights = _floats.modulus(block.data) * (np.einsum("ep,ep->e", links, block.data) < 0)
            coupling = block._with_data(np.negative(links, out=links))
        elif self._hermitian:
            coupling = J.block
            weights = _floats.modulus(block.data) * amplitude[block._rows()]
            weights *= amplitude[block.indices]
        else:
            coupling = J.block + J.block.H
            weights = _floats.modulus(coupling.data)
        own, coarse_amplitude = tentative_prolongation(coupling, weights, amplitude, self._theta)
        own, coarse_amplitude = _with_orphans(A, own, amplitude, coarse_amplitude)
        domain = Split.of_lengths(A.space.team, own.shape[1])
        columns = own.indices.astype(np.int64) + domain.start
        T = SplitMatrix(renumbered(own, columns, domain.size), A.space, domain)
        for degree in self._degrees:
            P = left = _smoothed(J, T, degree)
            if not self._hermitian:
                left = _smoothed(_jacobi_matrix(A.H, _floats.conjugate(grid.diagonal)), T, degree)
            if P is None or left is None:
                continue
            if (coarse := _galerkin(R := left.H, A, P)) is not None:
                break
        else:
            R, P = T.H, T
            coarse = R.times(A.times(P))
        return R, P, Grid(coarse, coarse_amplitude, abs(own).power(2).T @ grid.scale)


def _cut(A: SplitMatrix) -> float:
    graph = strengths(A)
    own, rest = A.space.team.sum(
        [part.data.sum(dtype=float) for part in (graph.block, graph.coupling)]
    )
    return rest / (own + rest) if rest else 0.0


def _isolated(A: SplitMatrix, active: np.ndarray, scale: Floats) -> SplitMatrix:
    """A, with only a diagonal of size `scale` in the rows and columns that are not active."""
    block = A.block._select(active[A.block._rows()] & active[A.block.indices])
    kept = active[A.coupling_rows()] & A.halo.fetch(active)[A.coupling.indices]
    block = block + diags(_floats.from_real(scale * ~active))
    return A.with_parts(block, A.coupling.data * kept[:, None])


def _with_orphans(
    A: SplitMatrix, T: csr_array, amplitude: Floats, coarse_amplitude: Floats
) -> tuple[csr_array, Floats]:
    """Give its own aggregate to each node that has none since its neighbours are elsewhere."""
    orphans = np.unique(A.coupling_rows()[A.coupling.data.any(axis=1)])
    orphans = orphans[np.diff(T.indptr)[orphans] == 0]
    if A.space.total(float(len(orphans))) > A.space.size / 4:  # The levels must shrink.
        return T, coarse_amplitude
    columns = T.shape[1] + np.arange(len(orphans))
    shape = T.shape[0], T.shape[1] + len(orphans)
    singles = csr_array((_floats.from_real(np.ones(len(orphans))), (orphans, columns)), shape)
    return renumbered(T, T._indices, shape[1]) + singles, np.append(
        coarse_amplitude, amplitude[orphans]
    )


def _smooth_amplitude(A: SplitMatrix, d: Floats, rounding: float) -> Floats | None:
    """As the serial `smooth_amplitude`, given the moduli of the diagonal."""
    space = A.space
    with np.errstate(all="ignore"):
        largest = space.largest(d.max(initial=0))
        d, own, rest = d / largest, abs(A.block) / largest, abs(A.coupling) / largest

        def product(m: Floats) -> Floats:
            image = own @ m
            image[A.boundary] += rest @ A.halo.fetch(m)
            return image

        def energy(m: Floats) -> float:
            above, below = space.team.sum([(m * product(m)).sum(), (m * d * m).sum()])
            return float(2 - above / below)

        amplitude = min(np.ones(len(d)), 1 / np.sqrt(d), key=lambda m: abs(energy(m)))
        for _ in range(_AMPLITUDE_SWEEPS):
            amplitude = product(amplitude) / d - amplitude * 2 / 3
            amplitude /= space.largest(amplitude.max(initial=0))
        return np.maximum(amplitude, 1e-100) if energy(amplitude) > -rounding else None


def _jacobi_matrix(A: SplitMatrix, diagonal: Floats) -> SplitMatrix:
    inverses = _floats.reciprocal(diagonal)
    block = A.block._with_data(sparse.scale_rows(inverses, A.block._arrays))
    return A.with_parts(block, sparse.scale_rows(inverses[A.boundary], A.coupling._arrays))


def _smoothed(J: SplitMatrix, T: SplitMatrix, degree: int) -> SplitMatrix | None:
    """∏(I − ω·J)·T, for J = D⁻¹A, unless that is too full for a sparse next level."""
    x = J.space.generator(0).random((J.space.length, 4)) - 0.5
    image, growth = np.empty_like(x), 1.0
    for _ in range(_POWER_STEPS):
        J._apply(x, image)
        growth = J.space.norm(image)
        vector.divide(x, image, growth)
    P, limit = T, coarsening._FULLEST * J.count() + 10_000
    for weight in coarsening.smoothing_steps(degree) / (1.05 * growth):
        step = J.mapped(partial(np.multiply, -weight))
        step.block.data[np.flatnonzero(J.block._rows() == J.block.indices), 0] += 1
        if (product := step.times_within(P, limit)) is None:
            return None
        P = product
    return P


def _galerkin(R: SplitMatrix, A: SplitMatrix, P: SplitMatrix) -> SplitMatrix | None:
    allowance = A.count() + 10_000
    AP = A.times_within(P, 4 * allowance)
    return None if AP is None else R.times_within(AP, 2 * allowance)
