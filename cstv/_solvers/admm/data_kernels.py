"""Compiled passes of the data split v = Kx, a band of rows at a time.

Each pass reads Kx from `buffer`, updates v and its scaled multiplier b, and leaves v − b in
`buffer` for the next linear step. Each returns ‖Kx − v‖² before the update, then ‖v − z‖² over
the seen samples and ‖b‖² after it. `rescale` carries b over to the penalty of the next step.
"""

import numpy as np
from numpy.typing import NDArray

from qla.runtime import kernel


@kernel(fastmath=True)
def advance_squares(
    buffer: NDArray,
    v: NDArray,
    b: NDArray,
    z: NDArray,
    seen: NDArray,
    penalty: float,
    rescale: float,
    relaxation: float,
    start: int,
    stop: int,
) -> tuple[float, float, float]:
    """The pass for ½‖v − z‖²."""
    real = v.dtype.type
    zero, share = real(0), real(1 / (1 + penalty))
    gamma, ratio, mu = real(relaxation), real(rescale), real(penalty)
    cols = v.shape[2]
    moved, cut = np.empty(cols, v.dtype), np.empty(cols, v.dtype)
    all_gaps = all_cuts = 0.0
    for c in range(3):
        for i in range(start, stop):
            gaps, cuts = zero, zero
            for j in range(cols):
                gap = buffer[c, i, j] - v[c, i, j]
                moved[j] = v[c, i, j] + b[c, i, j] + gamma * gap
                gaps += gap * gap
            for j in range(cols):
                cut[j] = share * (moved[j] - z[c, i, j]) * real(seen[c, i, j])
                cuts += cut[j] * cut[j]
            for j in range(cols):
                v[c, i, j] = moved[j] - cut[j]
            for j in range(cols):
                b[c, i, j] = ratio * cut[j]
            for j in range(cols):
                buffer[c, i, j] = moved[j] - cut[j] - ratio * cut[j]
            all_gaps += gaps
            all_cuts += cuts
    return all_gaps, mu * mu * all_cuts, all_cuts


@kernel(fastmath=True)
def advance_robust(
    buffer: NDArray,
    v: NDArray,
    b: NDArray,
    z: NDArray,
    trust: NDArray,
    clipped: NDArray,
    knee: float,
    penalty: float,
    rescale: float,
    relaxation: float,
    start: int,
    stop: int,
) -> tuple[float, float, float]:
    """The pass for Huber's function of √trust·(v − z), which is zero on a `clipped` side."""
    real = v.dtype.type
    zero, bound = real(0), real(min(knee / penalty, 1e30))
    gamma, ratio, mu = real(relaxation), real(rescale), real(penalty)
    cols = v.shape[2]
    moved, cut = np.empty(cols, v.dtype), np.empty(cols, v.dtype)
    all_gaps = all_cuts = 0.0
    for c in range(3):
        for i in range(start, stop):
            gaps, cuts = zero, zero
            for j in range(cols):
                gap = buffer[c, i, j] - v[c, i, j]
                moved[j] = v[c, i, j] + b[c, i, j] + gamma * gap
                gaps += gap * gap
            for j in range(cols):
                weight = trust[c, i, j]
                most = bound * np.sqrt(weight)
                pull = min(max(weight / (weight + mu) * (moved[j] - z[c, i, j]), -most), most)
                cut[j] = zero if pull * real(clipped[c, i, j]) > zero else pull
                cuts += cut[j] * cut[j]
            for j in range(cols):
                v[c, i, j] = moved[j] - cut[j]
            for j in range(cols):
                b[c, i, j] = ratio * cut[j]
            for j in range(cols):
                buffer[c, i, j] = moved[j] - cut[j] - ratio * cut[j]
            all_gaps += gaps
            all_cuts += cuts
    return all_gaps, mu * mu * all_cuts, all_cuts


@kernel(fastmath=True)
def shrunk_length(length: float, penalty: float, p: float) -> float:
    """The s ≥ 0 that minimises sᵖ/p + penalty/2·(s − length)²."""
    if p == 1 or length == 0:
        return max(length - 1 / penalty, 0.0)
    # As a function of log s, log(s + sᵖ⁻¹/penalty) is convex: Newton descends from an upper bound.
    goal, log_penalty = np.log(length), np.log(penalty)
    log_s = min(goal, (goal + log_penalty) / (p - 1))
    for _ in range(100):
        linear, power = np.exp(log_s - goal), np.exp((p - 1) * log_s - log_penalty - goal)
        total = linear + power
        step = np.log(total) * total / (linear + (p - 1) * power)
        log_s -= step
        if not step > 1e-7:
            break
    return float(np.exp(log_s))


@kernel(fastmath=True)
def advance_power(
    buffer: NDArray,
    v: NDArray,
    b: NDArray,
    z: NDArray,
    seen: NDArray,
    penalty: float,
    rescale: float,
    relaxation: float,
    p: float,
    start: int,
    stop: int,
) -> tuple[float, float, float]:
    """The pass for Σ |v − z|ᵖ / p, with |·| the modulus of a pixel."""
    gaps = misfits = cuts = 0.0
    for i in range(start, stop):
        for j in range(v.shape[2]):
            square = 0.0
            for c in range(3):
                gap = buffer[c, i, j] - v[c, i, j]
                gaps += gap * gap
                v[c, i, j] += b[c, i, j] + relaxation * gap
                square += seen[c, i, j] * (v[c, i, j] - z[c, i, j]) ** 2
            length = np.sqrt(square)
            kept = shrunk_length(length, penalty, p)
            share = 1 - kept / length if length > 0 else 0.0
            misfits += kept * kept
            cuts += (length - kept) ** 2
            for c in range(3):
                cut = share * seen[c, i, j] * (v[c, i, j] - z[c, i, j])
                v[c, i, j] -= cut
                b[c, i, j] = rescale * cut
                buffer[c, i, j] = v[c, i, j] - rescale * cut
    return gaps, misfits, cuts
