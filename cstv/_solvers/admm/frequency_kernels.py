"""The compiled 3×3 solve at each frequency, between the transforms across and back."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qla.runtime import inlined, kernel

from ..._core.fft_kernels import PAIR, Plan, transform
from ..._core.simd import LANES, cast_like, conj, load, load_real, real, store

Triple = tuple[Any, Any, Any]

# Numba would compile `_column` anew for each plain integer.
_RED, _GREEN, _BLUE = np.arange(3)


@inlined(fastmath=True)
def _channels(lines: NDArray, at: int, precision: NDArray) -> Triple:
    gap = lines.shape[1] * PAIR
    return (
        cast_like(load(lines, at), precision),
        cast_like(load(lines, at + gap), precision),
        cast_like(load(lines, at + 2 * gap), precision),
    )


@inlined(fastmath=True)
def _column(spectra: NDArray, which: NDArray, weights: NDArray, j: int, at: int) -> Triple:
    gap = spectra.shape[1] * PAIR
    return (
        cast_like(load(spectra, at + gap * which[0, j]), weights) * weights[0, j],
        cast_like(load(spectra, at + gap * which[1, j]), weights) * weights[1, j],
        cast_like(load(spectra, at + gap * which[2, j]), weights) * weights[2, j],
    )


@inlined(fastmath=True)
def _dot(a: Triple, b: Triple) -> Any:
    return conj(a[0]) * b[0] + conj(a[1]) * b[1] + conj(a[2]) * b[2]


@inlined(fastmath=True)
def _hermitian_solve(diagonal: Triple, lower: Triple, rhs: Triple) -> Triple:
    """LDLᴴ for a positive definite 3×3 matrix."""
    (h00, h11, h22), (h10, h20, h21), (r0, r1, r2) = diagonal, lower, rhs
    per0 = 1 / h00
    l10, l20 = h10 * per0, h20 * per0
    per1 = 1 / (h11 - real(l10 * conj(h10)))
    h21 -= l20 * conj(h10)
    l21 = h21 * per1
    r1 -= l10 * r0
    x2 = (r2 - l20 * r0 - l21 * r1) * (1 / (h22 - real(l20 * conj(h20) + l21 * conj(h21))))
    x1 = r1 * per1 - conj(l21) * x2
    return r0 * per0 - conj(l10) * x1 - conj(l20) * x2, x1, x2


@kernel(fastmath=True)
def solve(
    rhs: NDArray,
    data: NDArray,
    fresh_data: bool,
    spectra: NDArray,
    which: NDArray,
    weights: NDArray,
    mean_maps: NDArray,
    laplacian_down: NDArray,
    laplacian_across: NDArray,
    penalties: tuple[float, float, float, float],
    scale: float,
    plan: Plan,
    work: NDArray,
    start: int,
    stop: int,
) -> None:
    """Solve (μKᴴK + (L + β)·Pᵀdiag(ρ)P) x = rhs + μKᴴ·data in blocks `start` to `stop`.

    K[i, j] is ``weights[i, j] * spectra[:, which[i, j]]`` and `penalties` is (μ, ρ_sat, ρ_val, β).
    `rhs` comes from `forward_down`, and is left holding `scale`·x for `backward_down`. So does
    `data`, with Kx, if `fresh_data`; otherwise it is a whole spectrum and is left alone.
    At frequency zero W may be singular, so `mean_maps` takes the data to x and to Kx there.

    Nothing is factorised ahead, so penalties change for free. The solve works in the precision
    of `weights`.
    """
    mu, rho_s, rho_v, beta = penalties
    cross = (rho_v - rho_s) / (3 * mu)
    same, per_mu, gap = rho_s / mu + cross, 1 / mu, rhs.shape[2] * PAIR
    for block in range(start, stop):
        x, v, blur = rhs[block], data[block], spectra[block]
        for c in range(3):
            transform(x[c], work, plan)
            if fresh_data:
                transform(v[c], work, plan)
        red, green, blue = scale * v[0, 0, 0], scale * v[1, 0, 0], scale * v[2, 0, 0]
        down = cast_like(load_real(laplacian_down, block * LANES), weights) + beta
        for column in range(len(laplacian_across)):
            at, laplacian = column * PAIR, down + laplacian_across[column]
            on, off = same * laplacian, cross * laplacian
            a, b = (
                _column(blur, which, weights, _RED, at),
                _column(blur, which, weights, _GREEN, at),
            )
            d, seen, r = (
                _column(blur, which, weights, _BLUE, at),
                _channels(v, at, weights),
                _channels(x, at, weights),
            )
            x0, x1, x2 = _hermitian_solve(
                (real(_dot(a, a)) + on, real(_dot(b, b)) + on, real(_dot(d, d)) + on),
                (_dot(b, a) + off, _dot(d, a) + off, _dot(d, b) + off),
                (
                    r[0] * per_mu + _dot(a, seen),
                    r[1] * per_mu + _dot(b, seen),
                    r[2] * per_mu + _dot(d, seen),
                ),
            )
            x0, x1, x2 = x0 * scale, x1 * scale, x2 * scale
            store(x, at, conj(x0))
            store(x, at + gap, conj(x1))
            store(x, at + 2 * gap, conj(x2))
            if fresh_data:
                store(v, at, conj(a[0] * x0 + b[0] * x1 + d[0] * x2))
                store(v, at + gap, conj(a[1] * x0 + b[1] * x1 + d[1] * x2))
                store(v, at + 2 * gap, conj(a[2] * x0 + b[2] * x1 + d[2] * x2))
        for m in range(2 if fresh_data else 1):
            lines = v if m else x
            for c in range(3):
                if block == 0 and beta == 0:
                    mean = mean_maps[m, c]
                    lines[c, 0, 0] = mean[0] * red + mean[1] * green + mean[2] * blue
                    lines[c, 0, LANES] = 0
                transform(lines[c], work, plan)


@kernel(fastmath=True)
def multiply(
    spectrum: NDArray,
    spectra: NDArray,
    which: NDArray,
    weights: NDArray,
    plan: Plan,
    work: NDArray,
    start: int,
    stop: int,
) -> None:
    """Apply K, given as for `solve`, between `forward_down` and `backward_down`."""
    gap = spectrum.shape[2] * PAIR
    for block in range(start, stop):
        x, blur = spectrum[block], spectra[block]
        for c in range(3):
            transform(x[c], work, plan)
        for at in range(0, gap, PAIR):
            a, b = (
                _column(blur, which, weights, _RED, at),
                _column(blur, which, weights, _GREEN, at),
            )
            d, (x0, x1, x2) = _column(blur, which, weights, _BLUE, at), _channels(x, at, weights)
            store(x, at, conj(a[0] * x0 + b[0] * x1 + d[0] * x2))
            store(x, at + gap, conj(a[1] * x0 + b[1] * x1 + d[1] * x2))
            store(x, at + 2 * gap, conj(a[2] * x0 + b[2] * x1 + d[2] * x2))
        for c in range(3):
            transform(x[c], work, plan)
