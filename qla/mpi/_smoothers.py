"""Multigrid's smoothers, on each rank's block. They converge whatever the split."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qla._arrays import floats as _floats
from qla._arrays.construct import diags
from qla._arrays.floats import Floats
from qla._kernels import vector
from qla._precondition import smoothers as serial
from qla._precondition.triangular import Triangular
from qla.mpi._halo import routed
from qla.mpi._matrix import SplitMatrix
from qla.mpi._ordering import selection
from qla.mpi._vector import Split

# The sweep converges while weight·λ < 2, for the largest λ of (Uᴴ·U)⁻¹·A, which the split raises.
_MOST_STEP = 1.8


@dataclass(frozen=True)
class Sweep:
    """A splitting A = triangle − rest, in which `rest` has all that joins two ranks."""

    triangle: Triangular
    rest: SplitMatrix

    def start(self, b: Floats, x: Floats, r: Floats) -> None:
        """Smooth from x = 0, and leave the residual in r."""
        self.triangle.solve(b, x)
        self.rest._apply(x, r)

    def improve(self, b: Floats, x: Floats, scratch: Floats) -> None:
        self.rest.product_plus(x, b, scratch)
        self.triangle.solve(scratch, x)

    @property
    def H(self) -> Sweep:
        return Sweep(self.triangle.H, self.rest.H)


def _crossing(A: SplitMatrix, roots: np.ndarray) -> np.ndarray:
    """The sum of each row's couplings to other ranks, once A is scaled to a unit diagonal."""
    rows = A.coupling_rows()
    sizes = _floats.modulus(A.coupling.data) / roots[rows] / A.halo.fetch(roots)[A.coupling.indices]
    return np.bincount(rows, sizes, len(roots))


def gauss_seidel_sweeps(A: SplitMatrix, diagonal: Floats, active: np.ndarray) -> list[Sweep]:
    """Forward and backward. Ranks are treated as the serial sweeps treat threads."""
    boost = diagonal * _crossing(A, np.sqrt(_floats.modulus(diagonal)))[:, None] / 2
    boosts = diags(boost)._select(boost.any(axis=1))
    return [
        Sweep(sweep.triangle, A.with_parts(sweep.rest + boosts, -A.coupling.data))
        for sweep in serial.gauss_seidel_sweeps(A.block, diagonal + boost, active)
    ]


@dataclass(frozen=True)
class IncompleteSweep(serial.IncompleteSweep):
    """Its `A` and `factors` are of this rank's block, and its residual is that of `whole`."""

    whole: SplitMatrix

    def _residual(self, b: Floats, x: Floats, r: Floats) -> None:
        self.whole._apply(x, r)
        vector.combine(r, b, 1.0, r, -1.0)

    def smooth_vectors(self, roots: Floats, amplitude: Floats) -> Floats:
        space = self.whole.space
        x = (space.generator(1).random((1 + serial._TEST_VECTORS, len(roots), 4)) - 0.5) * roots
        zero, scratch = np.zeros((2, len(roots), 4))
        x[0] = _floats.from_real(amplitude)
        for error in x[1:]:
            self.factors._apply(error, error)
        for error in x:
            for _ in range(serial._TEST_SWEEPS):
                self.improve(zero, error, scratch)
            vector.divide(error, error, space.norm(error * roots) or 1.0)
            self.whole._apply(error, scratch)
            vector.divide(error, error, max(space.real_inner(error, scratch), 1e-14) ** 0.5)
        return x


def incomplete_sweep(A: SplitMatrix, roots: Floats) -> IncompleteSweep | None:
    """None if some block is indefinite."""
    space = A.space
    own = serial.incomplete_sweep(A.block, roots)
    if space.largest(own is None):
        return None
    assert own is not None
    x = (space.generator(0).random((len(roots), 4)) - 0.5) / roots
    image = np.empty_like(x)
    for _ in range(serial._POWER_STEPS):
        A._apply(x, image)
        own.factors._apply(image, x)
        growth = space.norm(x * roots)
        vector.divide(x, x, growth or 1.0)
    return IncompleteSweep(A.block, own.factors, min(own.weight, _MOST_STEP / (growth or 1.0)), A)


@dataclass(frozen=True)
class SeamedSweep:
    """A step on the ranks' blocks, and one on the seams between them; after the cycle, in reverse.

    The blocks' factors lack the couplings across a cut, and leave an error along it. `gather`
    brings both sides of each cut to one rank.
    """

    blocks: IncompleteSweep
    seams: IncompleteSweep
    gather: SplitMatrix
    scatter: SplitMatrix
    # −gather·A, for the residual on the seams alone.
    rows: SplitMatrix

    def start(self, b: Floats, x: Floats, r: Floats) -> None:
        self.blocks.factors._apply(b, x)
        vector.scale(x, x, self.blocks.weight)
        self._mend(b, x)
        self.blocks._residual(b, x, r)

    def improve(self, b: Floats, x: Floats, scratch: Floats) -> None:
        self._mend(b, x)
        self.blocks.improve(b, x, scratch)

    def _mend(self, b: Floats, x: Floats) -> None:
        r = np.empty((self.gather.shape[0], 4), x.dtype)
        self.gather._apply(b, r)
        self.rows.product_plus(x, r, r)
        self.seams.factors._apply(r, r)
        vector.scale(r, r, self.seams.weight)
        self.scatter.product_plus(r, x, x)

    @property
    def H(self) -> SeamedSweep:
        return self


def with_seams(blocks: IncompleteSweep, roots: Floats) -> SeamedSweep | IncompleteSweep:
    """Each node beside a cut goes to the lowest rank that it touches."""
    A, space = blocks.whole, blocks.whole.space
    owners = np.full(len(A.boundary), space.team.rank)
    np.minimum.at(owners, A.coupling._rows(), space.owners(A.halo.ghosts)[A.coupling.indices])
    sources, moved_roots = routed(space, owners, space.start + A.boundary, roots[A.boundary])
    gather = selection(sources, Split.of_lengths(space.team, len(sources)), space)
    scatter, rows = gather.H, gather.times(A)
    if (seams := incomplete_sweep(rows.times(scatter), moved_roots)) is None:
        return blocks
    return SeamedSweep(blocks, seams, gather, scatter, rows.mapped(np.negative))
