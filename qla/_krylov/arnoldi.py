"""Arnoldi's process over the quaternions.

Each step projects in one sweep through the basis and subtracts in another, as classical
Gram–Schmidt does. The first sweep also measures how far the newest vector is from orthogonal,
which gives the accuracy of modified Gram–Schmidt. For a banded matrix, one step's second sweep
and the next step's first are fused, so the basis comes from memory once a step.

A fused step multiplies the new vector before its norm is known, so one reduction gives both that
and the projections. Among processes, the steps take that order for any matrix.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from qla._arrays.floats import Floats
from qla._kernels import arnoldi, sparse, vector
from qla._krylov.system import System
from qla.runtime import _threads as threads

# Fusing pays once the basis has outgrown the cache, if the band's rows of it still fit.
_FUSE_ABOVE_BYTES = 2**27
_FUSE_BAND_BYTES = 2**23
# Without these spare rows, a size that is a power of two puts all vectors in one cache set.
_PADDING = 72


def _aligned(shape: tuple[int, ...], dtype: np.dtype) -> Floats:
    """An empty array that starts on a cache line, so that no quaternion straddles two."""
    size = math.prod(shape) * dtype.itemsize
    memory = np.empty(size + 64, np.uint8)
    return memory[-memory.ctypes.data % 64 :][:size].view(dtype).reshape(shape)


class Arnoldi:
    """An orthonormal basis V of the Krylov space of A·M, with A·M·V[:k] = V[:k+1]·H."""

    def __init__(self, system: System, steps: int, *, flexible: bool, real_only: bool) -> None:
        self.real_only = real_only
        self.system, self.steps, self.size = system, steps, len(system.b)
        self.basis = _aligned((steps + 1, self.size + _PADDING, 4), system.b.dtype)
        self.vectors = self.basis[:, : self.size]
        self.directions = np.empty_like(self.basis) if flexible else None
        self.gram = np.zeros((steps, steps, 4))
        self.band: tuple[sparse.Csr, int] | None = None
        block = system.A._own_block()
        if block is not None and system.M is None and self.basis.nbytes > _FUSE_ABOVE_BYTES:
            lag = max(sparse.bandwidth(block._arrays), system.A._rest_depth)
            narrow = 8 * lag * threads.THREADS <= self.size
            if narrow and self.basis[:, :lag].nbytes <= _FUSE_BAND_BYTES:
                self.band = block._arrays, lag
        self.looks_ahead = not flexible and (system.space.is_split or self.band is not None)

    def columns(self, start: Floats) -> Iterator[tuple[Floats, float]]:
        """Each column of H, and the real entry below it. `start` has norm 1, and is overwritten."""
        self.vectors[0], space = start, self.system.space
        sums = space.total(self._multiply_and_project(1, start))
        # A step that looks ahead leaves its two new vectors for the next to multiply by this.
        factor = 1.0
        for count in range(1, self.steps + 1):
            weights, self.gram[count - 1, :count] = sums
            arnoldi.gram_schmidt_weights(self.gram, weights)
            if self.looks_ahead and count < self.steps:
                below, next_sums = self._step_ahead(weights, factor, start)
            else:
                square = self._subtract(weights, factor)
                below, next_sums = space.norm(self.vectors[count], square), None
            yield weights, below
            if count == self.steps or below == 0:
                return
            if next_sums is None:
                vector.divide(self.vectors[count], self.vectors[count], below)
                sums, factor = space.total(self._multiply_and_project(count + 1, start)), 1.0
            else:
                sums, factor = next_sums, 1 / below

    def combine(self, weights: Floats, scratch: Floats, out: Floats) -> None:
        """Set `out`, which is zero, to M·V·weights."""
        basis = self.basis if self.directions is None else self.directions
        threads.run(arnoldi.subtract, self._bounds(len(weights)), basis, -weights, out)
        if self.directions is None and self.system.M is not None:
            out[...] = self.system.precondition(out, scratch)

    def _bounds(self, count: int) -> list[int]:
        return threads.even_bounds(self.size, self.size * count)

    def _multiply_and_project(self, count: int, scratch: Floats) -> Floats:
        z = scratch if self.directions is None else self.directions[count - 1, : self.size]
        z = self.system.precondition(self.vectors[count - 1], z)
        self.system.A._apply(z, self.vectors[count])
        shares = threads.run(arnoldi.project, self._bounds(count), self.basis, count)
        sums = sum(shares[1:], shares[0])
        if self.real_only:  # The real part of the inner product is that of 4n real numbers.
            sums[..., 1:] = 0
        return sums

    def _subtract(self, weights: Floats, factor: float) -> float:
        """Returns this process's part of the new vector's squared norm."""
        count = len(weights)
        v, w = self.vectors[count - 1 : count + 1]
        if factor != 1:
            vector.scale(v, v, factor)
            vector.scale(w, w, factor)
        return sum(threads.run(arnoldi.subtract, self._bounds(count), self.basis, weights, w))

    def _step_ahead(
        self, weights: Floats, factor: float, scratch: Floats
    ) -> tuple[float, Floats | None]:
        """Finish this step and begin the next: the new vector's norm, and the next projections."""
        count, space = len(weights), self.system.space
        with np.errstate(over="ignore", invalid="ignore"):
            if self.band is None:
                square = self._subtract(weights, factor)
                sums = self._multiply_and_project(count + 1, scratch)
            else:
                square, sums = self._fused_step(weights, factor, *self.band)
        totals = space.total(np.append(sums, square))
        below = space.root(self.vectors[count], float(totals[-1]))
        # The product saw the vector before it was normalised, so it squared the scale of A.
        safe = float(np.finfo(self.basis.dtype).max) ** 0.25
        if not (1 / safe < below < safe and np.isfinite(totals).all()):
            self.looks_ahead = False
            return below, None
        sums = totals[:-1].reshape(sums.shape) / below
        sums[:, count] /= below
        return below, sums

    def _fused_step(
        self, weights: Floats, factor: float, matrix: sparse.Csr, lag: int
    ) -> tuple[float, Floats]:
        """`_subtract` and `_multiply_and_project` in one sweep, and then the ends of each share."""
        count = len(weights)
        u, w, bounds = self.vectors[count], self.vectors[count + 1], self._bounds(count)
        shares = threads.run(arnoldi.advance, bounds, self.basis, weights, matrix, lag, factor)
        add_rest = self.system.A._begin_rest(u)
        ends = [(row, row + lag) for start, stop in pairwise(bounds) for row in (start, stop - lag)]
        for first, last in ends:
            sparse.product_rows(first, last, matrix, u, w)
        add_rest(w)
        sums = sum((share for _, share in shares), np.zeros((2, count + 1, 4)))
        for first, last in ends:
            sums += arnoldi.project(first, last, self.basis, count + 1)
        return sum(square for square, _ in shares), sums
