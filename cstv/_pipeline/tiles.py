"""Large pictures in overlapping tiles, so that memory and time per pixel stay flat."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from .._blur import ForwardModel, blur_of_part
from .._core.boundary import reach
from .._core.threads import each
from .._model.problem import Problem, Solution

# Pictures up to this many pixels are solved whole, in about half a gigabyte of float32.
# Priors other than CSTV need twice as much.
WHOLE_PIXELS = 3_200_000
_SIDE = 1024

# Solves one tile, given its start and its turn: the round and the number of rounds, or None for a
# tile that is solved on another thread meanwhile.
Turn = tuple[int, int] | None
TileSolver = Callable[[Problem, Solution | None, Turn], Solution]


def margin(taps: int) -> int:
    """How far into a tile its cut edge is felt, for a kernel of this many taps."""
    return 20 + taps + min(taps, 12)


def tile_side(tile: int | None, problem: Problem, has_prior: bool, by_cells: bool) -> int:
    """The side of the tiles for `restore`'s argument `tile`, or 0 to solve the picture whole."""
    rows, cols, _ = problem.observed.shape
    if problem.blur.convolution is None:
        if tile:
            raise ValueError("tile needs a cstv.Blur: a matrix or operator cannot be cut up")
        return 0
    least = 4 * margin(max(problem.blur.taps))
    if tile is None:
        tile = max(_SIDE, 2 * least) if rows * cols > WHOLE_PIXELS / (2 if has_prior else 1) else 0
    elif 0 < tile < min(least, max(rows, cols)):
        raise ValueError(f"tile must be 0, or at least {least} for this blur, not {tile}")
    if by_cells:
        return tile or max(rows, cols)
    return tile if tile < max(rows, cols) else 0


@dataclass(frozen=True)
class _Span:
    """A tile's extent along one axis."""

    lines: NDArray[np.intp]  # of the observation
    scene_lines: NDArray[np.intp]
    share: NDArray[np.float64]  # of each scene line; over all spans they sum to one
    trusted: NDArray[np.bool_]  # observed lines that depend on nothing past a cut


def solve_in_tiles(
    problem: Problem,
    side: int,
    start: Solution | None,
    solve: TileSolver,
    at_once: int,
    by_cells: bool,
) -> Solution:
    """Solve each tile with the scene unknown past its cut edges, and cross-fade the overlaps.

    `by_cells` is for a solver that takes no varying blur: tiles are small, and get one kernel each.
    """
    blur, z = problem.blur, problem.observed
    tiles = list(product(*(_spans(z.shape[axis], side, blur, axis, by_cells) for axis in (0, 1))))

    def solve_weighted(number: int) -> Solution:
        rows, cols = tiles[number]
        observed, inside = _box(rows.lines, cols.lines), _box(rows.scene_lines, cols.scene_lines)
        mask = None if problem.mask is None else problem.mask[observed]
        if not (rows.trusted.all() and cols.trusted.all()):
            trusted = np.outer(rows.trusted, cols.trusted)[..., None].repeat(3, axis=2)
            mask = trusted if mask is None else mask & trusted
        first = None if start is None else replace(start, scene=start.scene[inside], dual=None)
        own = blur_of_part(blur, rows.lines, cols.lines, z.shape)
        own = own.near(0.5, 0.5) if by_cells else own
        part = replace(problem, observed=z[observed], mask=mask, blur=own)
        turn = number // at_once, math.ceil(len(tiles) / at_once)
        solution = solve(part, first, None if number % at_once else turn)
        share = np.outer(rows.share.astype(z.dtype), cols.share.astype(z.dtype))
        # The dual would keep the solver's state alive.
        return replace(solution, scene=solution.scene * share[..., None], dual=None)

    scene = np.zeros((*blur.scene_shape(z.shape), 3), z.dtype)
    history: tuple[float, ...] = ()
    failures = []
    for done in range(0, len(tiles), at_once):
        solutions = each(solve_weighted, range(len(tiles))[done : done + at_once])
        for (rows, cols), one in zip(tiles[done:], solutions, strict=False):
            scene[_box(rows.scene_lines, cols.scene_lines)] += one.scene
            history = max(history, one.history, key=len)
            if not one.converged:
                failures.append(f"the tile at {rows.lines[0]}, {cols.lines[0]} {one.message}")
    success = f"converged in {len(tiles)} tiles of at most {len(history)} iterations"
    return Solution(scene, not failures, history, failures[0] if failures else success)


def _spans(length: int, side: int, blur: ForwardModel, axis: int, by_cells: bool) -> list[_Span]:
    taps = blur.taps[axis]
    edge, wraps = margin(taps), blur.boundary == "periodic"
    extra = taps - 1 if blur.boundary == "unknown" else 0
    # Leave room for the solver's padding, so that its frame is at most `side`.
    covered = length if wraps else length - 2 * edge
    count = 1 if length <= side else math.ceil(covered / (side - 2 * edge - taps))
    joints = [(0 if wraps else edge) + covered * k // count for k in range(count + 1)]
    fade = edge / 2
    if by_cells and (cells := blur.cells[axis]) > 1:
        # A cell gets two tiles, or up to four if their margins leave room.
        count = max(count, min(4 * cells, length // (3 * edge)), min(2 * cells, length // edge))
        joints, fade = [length * k // count for k in range(count + 1)], edge
    spans = []
    for k in range(count):
        cut_before, cut_after = (count > 1 and (wraps or inner) for inner in (k > 0, k < count - 1))
        first = joints[k] - edge if cut_before else 0
        last = joints[k + 1] + edge if cut_after else length
        scene_lines = np.arange(first, last + extra)
        centres = scene_lines - extra // 2 + 0.5
        share, trusted = np.ones(len(centres)), np.ones(last - first, bool)
        # Fade over the middle of the overlap, well away from both cut edges.
        if cut_before:
            share *= np.clip(0.5 + (centres - joints[k]) / fade, 0, 1)
            trusted[: reach(taps)[0]] = extra > 0
        if cut_after:
            share *= np.clip(0.5 - (centres - joints[k + 1]) / fade, 0, 1)
            trusted[last - first - reach(taps)[1] :] = extra > 0
        lines = np.arange(first, last) % length
        spans.append(_Span(lines, scene_lines % (length + extra), share, trusted))
    return spans


def _box(rows: NDArray[np.intp], cols: NDArray[np.intp]) -> tuple:
    """An index for these lines: slices, which copy nothing, unless the lines wrap around."""
    if all(lines[-1] - lines[0] == len(lines) - 1 for lines in (rows, cols)):
        return slice(rows[0], rows[-1] + 1), slice(cols[0], cols[-1] + 1)
    return np.ix_(rows, cols)
