"""A quick inverse filter, whose result rings if the blur or the tone curve is wrong."""

import numpy as np
from numpy.typing import NDArray

from .._blur import Blur
from .._core.checks import Floats
from .._core.fourier import laplacian, stencil_spectrum
from .._core.tone import ToneCurve


def ringing(windows: Floats, blur: Blur, curve: ToneCurve | None, noise: float) -> list[float]:
    """Signs of it in (count, 3, rows, cols) windows, under a bold filter and a cautious one."""
    seen = windows.mean(axis=1, dtype=np.float32)
    light = seen if curve is None else curve.light_of(windows).mean(axis=1, dtype=np.float32)
    rows, cols = seen.shape[1:]
    down, across = (
        min(taps, side // 4) for taps, side in zip(blur.taps, (rows, cols), strict=True)
    )
    inner, shape = np.s_[:, down:-down, across:-across], (rows + 2 * down, cols + 2 * across)
    middle = light.mean(axis=(1, 2), keepdims=True)
    spectrum = np.fft.rfft2(
        np.pad(light - middle, [(0, 0), (down,) * 2, (across,) * 2], "linear_ramp")
    )
    stencil = blur.stencil.sum(axis=(0, 1), keepdims=True)
    transfer = stencil_spectrum(stencil / stencil.sum(), shape, np.float32)[0, 0]
    low, high = np.quantile(seen, [0.005, 0.995])
    unit, before = max(high - low, 1e-20), seen[inner]
    signs = []
    for caution in 300, 3000:
        smoothing = caution * ((noise / unit) ** 2 + 4e-6) * laplacian(shape).astype(np.float32)
        after = np.fft.irfft2(
            spectrum * (transfer.conj() / (abs(transfer) ** 2 + smoothing)), shape
        )
        after = (after[inner] + middle)[inner].copy()
        if curve is not None:
            curve.to_samples(np.maximum(after, -0.01, out=after))
        slopes, own = (_slopes(one) / unit + 1e-6 for one in (after, before))
        signs += [
            *np.log(np.quantile(slopes, [0.25, 0.6, 0.95]) / np.quantile(own, [0.25, 0.6, 0.95])),
            np.log(slopes.mean() / own.mean()),
            np.log(np.mean(slopes**2) / slopes.mean() ** 2),
            np.log(np.mean((after - after.clip(low, high)) ** 2) / unit**2 + 1e-6),
        ]
    # Print is of two tones, and has a spectrum unlike a photograph's.
    tones = np.histogram(seen.clip(low, high), 16)[0] / seen.size
    return [
        *signs,
        np.log(own.mean()),
        np.log(noise / unit + 1e-4),
        tones.max(),
        (seen.mean() - low) / unit,
    ]


def _slopes(planes: NDArray) -> NDArray:
    return np.hypot(np.diff(planes, axis=1)[:, :, 1:], np.diff(planes)[:, 1:])
