"""The network for short, local blur, on ONNX Runtime. `training/local` makes its weights."""

import math
from collections.abc import Callable
from functools import cache
from itertools import pairwise, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qla.runtime import thread_count

from .._core.threads import each
from . import FOLDER
from .gratings import outside_gratings

WEIGHTS = FOLDER / "local.onnx"
# Its sides are multiples of a cell. Its maps have four values along each side of one.
CELL = 16
# The motion's length over 10, the defocus radius over 4, the log odds that motion prevails, the
# motion's direction at twice its angle, and the logs of the error before and after the change.
LENGTH, RADIUS, MOVED, WAY, BEFORE, AFTER = 0, 1, 2, slice(3, 5), 5, 6
ERROR_UNIT = 1e-4  # of those mean squared errors
_TILE, _MARGIN, _MOST_AT_ONCE = 44, 3, 4  # in cells; and tiles, each of about 100 MB


def run(
    seen: NDArray, start: NDArray, report: Callable[[float], object] = lambda _: None
) -> tuple[NDArray, NDArray]:
    """The change that sharpens `start`, and (7, rows, cols) maps with a mean for each cell.

    Both pictures are (H, W, 3) and gamma-encoded, from 0 to 1. `start` is `seen`, or else a first
    restoration of it.
    """
    cells = [math.ceil(side / CELL) for side in seen.shape[:2]]
    counts, at_once = [math.ceil(n / _TILE) for n in cells], min(thread_count(), _MOST_AT_ONCE)
    # An even number of tiles keeps two cores busy, and does not depend on how many there are.
    counts[np.argmax(cells)] += math.prod(counts) % 2 * (max(cells) > _TILE // 2)
    cuts = [np.linspace(0, n, k + 1).astype(int) for n, k in zip(cells, counts, strict=True)]
    tiles = list(product(*map(pairwise, cuts)))
    change, maps = np.empty(seen.shape, np.float32), np.empty((7, *cells), np.float32)
    session = _session()

    def of_tile(tile: tuple[tuple[int, int], ...]) -> None:
        first, last = np.transpose(tile)
        low, high = np.maximum(first - _MARGIN, 0), np.minimum(last + _MARGIN, cells)
        wide = tuple(map(slice, CELL * low, CELL * high))
        given = {"seen": _planes(seen[wide]), "start": _planes(start[wide])}
        (own,), (said,) = session.run(None, given)
        target = change[tuple(map(slice, CELL * first, CELL * last))]
        top, left = CELL * (first - low)
        target[...] = np.moveaxis(own, 0, 2)[top:, left:][: len(target), : target.shape[1]]
        said = said.reshape(7, -1, 4, said.shape[2] // 4, 4).mean(axis=(2, 4))
        maps[:, *map(slice, first, last)] = said[:, *map(slice, first - low, last - low)]

    for done in range(0, len(tiles), at_once):
        each(of_tile, tiles[done : done + at_once])
        report(min((done + at_once) / len(tiles), 1))
    if (kept := outside_gratings(seen)) is not None:
        change *= kept[..., None]
    return change, maps


def _planes(picture: NDArray) -> NDArray:
    planes = np.moveaxis(picture, 2, 0).clip(0, 1).astype(np.float32)
    padding = [(0, -side % CELL) for side in planes.shape[1:]]
    return np.ascontiguousarray(np.pad(planes, [(0, 0), *padding], "symmetric")[None])


@cache
def _session() -> Any:
    """With no threads of its own, so that it obeys `qla.runtime` and survives a fork."""
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 3
    return onnxruntime.InferenceSession(WEIGHTS.read_bytes(), options, ["CPUExecutionProvider"])
