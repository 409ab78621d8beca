"""Compiled passes of the gradient split, a band of rows at a time.

The state is t = d + b: the split gradient d plus its scaled multiplier b, in the colour axes of P.
Shrinking only scales t, so two factors, with d = keep·t for saturation and for value, complete
it. `state` has shape (rows, packs, FIELDS, LANES); its fields are t down, t across and the factors.
A difference is penalised where ``down[direction, row] * across[direction, column]`` is one, and
free where it is zero; ``across[2]`` is zero in the lanes past the last column.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qla.runtime import helper, inlined, kernel

from ..._core.simd import LANES, any_above, load_real, maximum, sqrt, store

FIELDS, KEEP = 8, 6
_MAX_NEWTON_STEPS = 30
_TINY = 1e-18


@helper(fastmath=True)
def _rotate_row(x: NDArray, row: int, cols: int, axes: NDArray, out: NDArray) -> None:
    """out[:, LANES:] = axes @ x[:, row], with the last column repeated before the first."""
    for c in range(3):
        red, green, blue = axes[c, 0], axes[c, 1], axes[c, 2]
        for j in range(cols):
            out[c, j + LANES] = red * x[0, row, j] + green * x[1, row, j] + blue * x[2, row, j]
        out[c, LANES - 1] = out[c, LANES + cols - 1]


@inlined(fastmath=True)
def _shrink(square_s: Any, square_v: Any, weights: tuple, penalty: tuple, accuracy: float) -> tuple:
    """The factors of the proximal map, from the squared lengths of t's two groups.

    It minimises λ_sat‖d_sat‖ + λ_val‖d_val‖ + λ_all‖d‖ + Σ ρ_g/2·‖d_g − t_g‖². Each group first
    shrinks alone, to a pull a_g = (ρ_g‖t_g‖ − λ_g)₊. Then n = ‖d‖ solves the secular equation
    Σ (a_g / (ρ_g n + λ_all))² = 1, on which Newton's method rises from a lower bound to the root.
    """
    (rho_s, rho_v), whole = penalty, weights[2]
    per_s, per_v = 1 / rho_s, 1 / rho_v
    length_s, length_v = sqrt(square_s) + _TINY, sqrt(square_v) + _TINY
    a, b = maximum(rho_s * length_s - weights[0], 0), maximum(rho_v * length_v - weights[1], 0)
    if whole == 0:
        return a * per_s / length_s, b * per_v / length_v
    n = maximum((a - whole) * per_s, (b - whole) * per_v)
    n = maximum(maximum(n, (sqrt(a * a + b * b) - whole) * min(per_s, per_v)), 0)
    for _ in range(_MAX_NEWTON_STEPS):
        x, y = 1 / (rho_s * n + whole), 1 / (rho_v * n + whole)
        part_s, part_v = a * x * (a * x), b * y * (b * y)
        total = part_s + part_v
        n += maximum(total * (sqrt(total) - 1), 0) / (
            part_s * x * rho_s + part_v * y * rho_v + _TINY
        )
        if not any_above(total, 1 + accuracy):
            break
    return a / length_s * (n / (rho_s * n + whole)), b / length_v * (n / (rho_v * n + whole))


@inlined(fastmath=True)
def _relax(
    state: NDArray, at: int, slope: Any, cut: Any, rescale: float, relaxation: float
) -> tuple:
    """Update one field of t, of which the share `cut` is b. Returns t² and (slope − d)²."""
    t = load_real(state, at)
    b = t * cut
    gap = slope - (t - b)
    t += (rescale - 1) * b + relaxation * gap
    store(state, at, t)
    return t * t, gap * gap


@kernel(fastmath=True)
def advance(
    x: NDArray,
    state: NDArray,
    down: NDArray,
    across: NDArray,
    axes: NDArray,
    cols: int,
    ease: NDArray,
    weights: tuple[float, float, float],
    penalty: tuple[float, float],
    rescale: tuple[float, float],
    relaxation: float,
    accuracy: float,
    start: int,
    stop: int,
) -> NDArray:
    """Gradient, relaxed multiplier update and shrinkage in one pass.

    `ease` is the inverse square of a factor on the weights, for each pixel or for one row.
    Returns, lane by lane and for both groups, ‖∇x − d‖² before the update, then ‖d‖² and ‖b‖².
    """
    rows, packs = state.shape[:2]
    width, pitch = packs * LANES, (packs + 1) * LANES
    here, above = np.zeros((3, pitch), x.dtype), np.zeros((3, pitch), x.dtype)
    row_sums, sums = np.zeros((6, LANES), x.dtype), np.zeros((6, LANES))
    zero = load_real(here, 0) * 0
    _rotate_row(x, (start - 1) % rows, cols, axes, here)
    for i in range(start, stop):
        here, above = above, here
        _rotate_row(x, i, cols, axes, here)
        gap_s = gap_v = primal_s = primal_v = dual_s = dual_v = zero
        for j in range(0, width, LANES):
            at = (i * width + j) * FIELDS
            cut_s, cut_v = (
                1 - load_real(state, at + KEEP * LANES),
                1 - load_real(state, at + (KEEP + 1) * LANES),
            )
            inside = load_real(across, 2 * width + j)
            square_s = square_v = zero
            for direction in range(2):
                on = load_real(across, direction * width + j) * down[direction, i]
                for c in range(3):
                    pixel = c * pitch + LANES + j
                    before = load_real(here, pixel - 1) if direction else load_real(above, pixel)
                    square, gap = _relax(
                        state,
                        at + (3 * direction + c) * LANES,
                        (load_real(here, pixel) - before) * inside,
                        on * (cut_s if c < 2 else cut_v),
                        rescale[0] if c < 2 else rescale[1],
                        relaxation,
                    )
                    if c < 2:
                        square_s, gap_s = square_s + on * square, gap_s + gap
                    else:
                        square_v, gap_v = square_v + on * square, gap_v + gap
            # Multiplying the weights shrinks by the same factors as dividing t does.
            eased = load_real(ease, min(i, len(ease) - 1) * width + j)
            keep_s, keep_v = _shrink(square_s * eased, square_v * eased, weights, penalty, accuracy)
            store(state, at + KEEP * LANES, keep_s)
            store(state, at + (KEEP + 1) * LANES, keep_v)
            primal_s += keep_s * keep_s * square_s
            primal_v += keep_v * keep_v * square_v
            dual_s += (1 - keep_s) * (1 - keep_s) * square_s
            dual_v += (1 - keep_v) * (1 - keep_v) * square_v
        for k, total in enumerate((gap_s, gap_v, primal_s, primal_v, dual_s, dual_v)):
            store(row_sums, k * LANES, total)
            for lane in range(LANES):
                sums[k, lane] += row_sums[k, lane]
    return sums


@helper(fastmath=True)
def _flux_row(
    state: NDArray,
    row: int,
    direction: int,
    down: NDArray,
    across: NDArray,
    penalty: tuple[float, float],
    rescale: tuple[float, float],
    out: NDArray,
) -> None:
    """out = ρ(d − b) for one row and direction."""
    width = state.shape[1] * LANES
    for j in range(0, width, LANES):
        at = (row * width + j) * FIELDS
        on = load_real(across, direction * width + j) * down[direction, row]
        for c in range(3):
            g = c // 2
            cut = on * (1 - load_real(state, at + (KEEP + g) * LANES))
            t = load_real(state, at + (3 * direction + c) * LANES)
            store(out, c * out.shape[1] + j, penalty[g] * t * (1 - (1 + rescale[g]) * cut))


@kernel(fastmath=True)
def pull(
    state: NDArray,
    down: NDArray,
    across: NDArray,
    axes: NDArray,
    cols: int,
    penalty: tuple[float, float],
    rescale: tuple[float, float],
    out: NDArray,
    start: int,
    stop: int,
) -> None:
    """out = Pᵀ∇ᵀρ(d − b): this split's share of the linear step's right-hand side."""
    rows, pitch = len(state), (state.shape[1] + 1) * LANES
    lines = np.zeros((3, 3, pitch), out.dtype)
    here, below, sideways = lines[0], lines[1], lines[2]
    _flux_row(state, start, 0, down, across, penalty, rescale, below)
    for i in range(start, stop):
        here, below = below, here
        _flux_row(state, (i + 1) % rows, 0, down, across, penalty, rescale, below)
        _flux_row(state, i, 1, down, across, penalty, rescale, sideways)
        for c in range(3):
            sideways[c, cols] = sideways[c, 0]
            for at in range(c * pitch, c * pitch + cols, LANES):
                change = load_real(sideways, at) - load_real(sideways, at + 1)
                store(here, at, load_real(here, at) - load_real(below, at) + change)
        for c in range(3):
            first, second, third = axes[0, c], axes[1, c], axes[2, c]
            for j in range(cols):
                out[c, i, j] = first * here[0, j] + second * here[1, j] + third * here[2, j]
