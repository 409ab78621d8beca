"""The radius of a defocus, from the dark rings that it leaves in the picture's spectrum."""

import numpy as np
from scipy import fft, special

from ..evidence.spectra import power
from ..views import Region

_RINGS = 96
_RADII = np.geomspace(1.2, 24, 100)
_SLOPES = np.linspace(1.6, 3.2, 5)
# Depth, clipping and the tone curve fill the rings in to about this share of their surroundings.
_FILL = 0.1


def disk_radius(region: Region) -> float:
    """The disk that, with a power law and a noise floor, best gives the radial spectrum; or 0."""
    rows, cols = region.values.shape
    window = np.outer(np.hanning(rows), np.hanning(cols)).astype(np.float32) ** 0.5
    spectrum = power(fft.rfft2((region.values - region.values.mean()) * window)).ravel()
    ring = np.rint(2 * _RINGS * np.hypot(fft.fftfreq(rows)[:, None], fft.rfftfreq(cols)))
    ring = ring.astype(int).ravel()
    used = np.s_[3 : _RINGS + 1]
    counts = np.bincount(ring)[used]
    present = counts > 0
    seen = np.bincount(ring, np.log(spectrum + 1e-20))[used][present] / counts[present]
    frequency = np.pi * np.arange(_RINGS + 1)[used][present] / _RINGS

    phase = _RADII[:, None] * frequency
    passed = (2 * special.j1(phase) / phase) ** 2 + _FILL / (1 + phase**3)
    shape = passed * frequency ** -_SLOPES[:, None, None]
    floor = np.exp(np.quantile(seen, 0.05))
    clear = seen >= min(np.log(4 * floor), seen.max())
    level = (seen - np.log(shape))[..., clear].mean(axis=-1, keepdims=True)
    misfit = np.log(shape * np.exp(level) + 0.8 * floor) - seen
    # The scene's own spectrum bends slowly, so the quick part of the misfit counts for more.
    cost = (misfit**2 + 10 * np.gradient(misfit, axis=-1) ** 2) @ frequency**-0.5
    best = cost.min(axis=0).argmin()
    return float(_RADII[best]) if best else 0.0
