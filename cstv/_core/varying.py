"""A convolution whose kernels change smoothly across the frame, and its exact transpose."""

from itertools import pairwise, product

import numpy as np
from numpy.typing import DTypeLike, NDArray

from qla.runtime import in_bands

from . import memory
from .boundary import extend, sources
from .checks import Floats
from .varying_kernels import SPAN, Runs, Taps, gather, scatter


class VaryingConvolution:
    """Blurs (3, rows, cols) planes. Results are views of work arrays, and last until the next call.

    `kernels` is (nodes down, nodes across, n, kh, kw), and block (i, j) of a node's stencil is the
    sum of its kernels under ``mix[i, j]``. `places` says where each row and each column of the
    blurred picture lies among the nodes, which are counted from 0. Empty taps cost nothing.
    """

    def __init__(
        self,
        kernels: NDArray,
        mix: NDArray,
        places: tuple[NDArray, NDArray],
        boundary: str,
        dtype: DTypeLike,
    ) -> None:
        taps, self._shape = kernels.shape[3:], (len(places[0]), len(places[1]))
        self._reach, self._boundary = taps[0] - 1, boundary
        self._sides = self._shape[0] + taps[0] - 1, self._shape[1] + taps[1] - 1
        self._sources = [sources(n, k, boundary) for n, k in zip(self._shape, taps, strict=True)]
        frame = 3, self._sides[0], (self._sides[1] // SPAN + 2) * SPAN + SPAN // 2
        self._scene, self._blurred = (memory.zeros(frame, dtype) for _ in range(2))
        (tops, _, strips, lower), (lefts, bounds, _, further) = map(_stretches, places)
        self._tables = (
            (strips, lower.astype(dtype)),
            _runs(bounds, further, dtype),
            _taps(kernels, mix, tops, lefts, frame, dtype),
        )
        self._work = self._scene.size * (1 + int(np.diff(self._tables[2][0]).mean()) // 16)

    def forward(self, planes: Floats) -> Floats:
        """The blur of a scene."""
        if self._boundary != "unknown":
            planes = extend(extend(planes, self._sources[0], 1), self._sources[1], 2)
        self._scene[:, :, : self._sides[1]] = planes
        arguments = self._scene, self._blurred, *self._tables
        in_bands(lambda *band: gather(*arguments, *band), self._shape[0], self._work)
        return self._blurred[:, : self._shape[0], : self._shape[1]]

    def adjoint(self, planes: Floats) -> Floats:
        """The transpose of `forward`."""
        self._blurred[:, : self._shape[0], : self._shape[1]] = planes
        arguments = self._blurred, self._scene, *self._tables, self._reach
        in_bands(lambda *band: scatter(*arguments, *band), self._sides[0], self._work)
        scene = self._scene[:, :, : self._sides[1]]
        for axis, line in enumerate(self._sources if self._boundary != "unknown" else (), 1):
            lines, side = scene.swapaxes(0, axis), self._shape[axis - 1]
            first = (len(line) - side) // 2
            for copy in (*range(first), *range(first + side, len(line))):
                if line[copy] >= 0:
                    lines[first + line[copy]] += lines[copy]
            scene = lines[first : first + side].swapaxes(0, axis)
        return scene


def _stretches(places: NDArray) -> tuple[NDArray, NDArray, NDArray, NDArray]:
    """Of lines between the same two nodes: the first node and line of each stretch, and the end.

    Then for each line: its stretch, and its share of the second node.
    """
    nodes = np.maximum(np.ceil(places).astype(np.intp) - 1, 0)
    is_first = np.diff(nodes, prepend=-1) != 0
    bounds = np.r_[np.flatnonzero(is_first), len(places)]
    return nodes[is_first], bounds, is_first.cumsum() - 1, places - nodes


def _runs(bounds: NDArray, further: NDArray, dtype: DTypeLike) -> Runs:
    columns = [np.arange(first, last, SPAN) for first, last in pairwise(bounds)]
    counts = [len(run) for run in columns]
    lanes = np.concatenate(columns)[:, None] + np.arange(SPAN)
    right = further[lanes.clip(max=len(further) - 1)]
    is_inside = lanes < bounds[1:].repeat(counts)[:, None]
    shares = np.stack([(1 - right) * is_inside, right * is_inside], axis=1).astype(dtype)
    return np.cumsum([0, *counts]), np.concatenate(columns), shares


def _taps(
    kernels: NDArray,
    mix: NDArray,
    tops: NDArray,
    lefts: NDArray,
    frame: tuple[int, int, int],
    dtype: DTypeLike,
) -> Taps:
    offsets, drops, weights = [], [], []
    # Taps go down each column in turn: a store that overlaps the last one would wait for it.
    turned = kernels[..., ::-1, ::-1].swapaxes(3, 4)
    for top, left in product(tops, lefts):
        corners = turned[top : top + 2, left : left + 2]
        used, across, down = np.nonzero(corners.any(axis=(0, 1)))
        corners = np.broadcast_to(corners[:, :, used, across, down], (2, 2, len(used)))
        for blocks in mix:
            source, tap = np.nonzero(blocks[:, used])
            offsets.append((source * frame[1] + down[tap]) * frame[2] + across[tap])
            drops.append(down[tap])
            weights.append(corners.reshape(4, -1)[:, tap] * blocks[source, used[tap]])
    starts = np.cumsum([0, *map(len, offsets)])
    listed = np.concatenate(weights, axis=1).astype(dtype, order="C")
    return starts, np.concatenate(offsets), np.concatenate(drops), listed
