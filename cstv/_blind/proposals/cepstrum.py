"""What the cepstra of many windows say of a camera's path.

An exposure starts and stops abruptly, so a window's cepstrum dips at the lag between the two ends
of its kernel (Cannon, 1976). One window's dip is faint. But a roll and a shift predict the lag in
all of them, and every roll and shift can be tried.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, ndimage, optimize

from .. import shapes
from ..poses import Curve, Optics, Path, Places
from ..shapes import Kernel
from ..views import View

_SIDE, _STRIDE, _MOST_WINDOWS = 56, 24, 200
WIDEST = 4.0  # the σ of a kernel that a window can show
_FINE = 2  # lags to a pixel
_REACH = 14  # of the shifts and the rolls that are tried, in steps from end to end
# Lags below the first show the scene's own grain, and up to the second their dips are deeper.
_SHORT_LAGS = 2.5, 10.0
# What all windows share is mostly the scene's or the camera's, so this much of it has no vote.
_COMMON = 0.7
_LEAST_NOISE, _LEAST_RESPONSE = 0.002, 0.02


class Support(NamedTuple):
    """Correlations between the cepstra and those that a blur predicts."""

    varying: float  # of the ways in which the windows differ
    whole: float  # It is highest where the blur acted: on light, or on the stored values.


class Cepstra:
    """Of a view that is shrunk by `scale`, as far as a window still fits."""

    def __init__(self, view: View, scale: float) -> None:
        self._scale = scale = min(scale, min(view.shape) / (_SIDE + 1))
        region = view.cut(np.s_[:, :], scale)
        stride = max(_STRIDE, int((region.values.size / _MOST_WINDOWS) ** 0.5))
        windows = sliding_window_view(region.values, (_SIDE, _SIDE))[::stride, ::stride]
        corners = stride * np.indices(windows.shape[:2]).reshape(2, -1).T
        self._middles = scale * (corners + _SIDE / 2) - view.photo.middle
        windows = windows.reshape(-1, _SIDE, _SIDE)
        taper = np.hanning(_SIDE + 2)[1:-1].astype(np.float32) ** 0.75
        taper = np.outer(taper, taper) / (taper @ taper)
        means = np.einsum("nyx,yx->n", windows, taper / taper.sum())[:, None, None]
        self._seen = _cepstra((windows - means) * taper, max(region.noise, _LEAST_NOISE) ** 2 / 3)

    def line(self, optics: Optics) -> Curve:
        """The straight path whose lags have the deepest dips."""
        cepstra = self._seen - _COMMON * self._seen.mean(axis=0)
        moves, windows = _FINE * optics.moves(np.eye(3), self._middles), np.arange(len(cepstra))
        middle, reach = cepstra.shape[1] // 2, _FINE * _REACH
        # A shift moves every window's lag about alike, so each roll tries all shifts at once.
        boxes = sliding_window_view(cepstra, (2 * reach + 1,) * 2, (1, 2))
        rolls = np.arange(reach + 1) / _FINE
        corners = np.rint(middle - reach + np.multiply.outer(rolls, moves[0])).astype(int)
        corners = corners.clip(0, boxes.shape[1] - 1)
        votes = np.array([boxes[windows, *at.T].sum(axis=0) for at in corners])
        roll, *lag = np.unravel_index(votes.argmin(), votes.shape)
        shift = np.linalg.solve(moves[1:].mean(axis=1).T, np.subtract(lag, reach))

        def depth(ends: NDArray) -> float:
            lags = middle + np.tensordot(ends, moves, 1)
            return float(ndimage.map_coordinates(cepstra, [windows, *lags.T], order=1).mean())

        ends = np.r_[rolls[roll], shift]
        how = {"initial_simplex": ends + 0.3 * np.eye(4, 3), "xatol": 0.03, "fatol": np.inf}
        ends = optimize.minimize(depth, ends, method="Nelder-Mead", options=how).x
        return Curve(self._scale * ends[None] / 12**0.5, optics, self._scale)

    def support(self, blur: Path | Kernel) -> Support:
        """For a path, or for one kernel everywhere."""
        radii = _SIDE // 2 - 1, _SIDE // 2 - 1
        if isinstance(blur, np.ndarray):
            kernels = shapes.framed(shapes.zoomed(blur, 1 / self._scale), radii)[None]
        else:
            kernels = Places(self._middles, radii, self._scale).kernels(blur)
        due = _cepstra(kernels, _LEAST_RESPONSE)
        both = self._seen, np.broadcast_to(due, self._seen.shape)
        varying = _cosine(*(one - one.mean(axis=0) for one in both)) if len(due) > 1 else 0.0
        return Support(varying, _cosine(*both))


def _cosine(first: NDArray, second: NDArray) -> float:
    return float(np.vdot(first, second) / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-20))


def _cepstra(windows: NDArray, floor: float) -> NDArray:
    """With lag zero in the middle, and without what is the same in every direction."""
    logs = np.log(abs(fft.rfft2(windows, (_SIDE, _SIDE))) ** 2 + floor, dtype=np.float32)
    radius = np.hypot(fft.fftfreq(_SIDE)[:, None], fft.rfftfreq(_SIDE))
    rings = np.eye(_SIDE, dtype=np.float32)[np.rint(radius * _SIDE).astype(int)]
    logs -= np.tensordot(np.tensordot(logs, rings) / rings.sum(axis=(0, 1)).clip(1), rings, (1, 2))
    logs *= -np.expm1(-((radius / 0.04) ** 2)) * (radius < 0.5)
    side = _FINE * _SIDE
    padded = np.insert(logs, [_SIDE // 2] * (side - _SIDE), 0, axis=1)
    cepstra = fft.fftshift(fft.irfft2(padded, (side, side)), (1, 2))
    lags = np.hypot(*np.indices((side, side), np.float32) - side // 2) / _FINE
    least, most = _SHORT_LAGS
    return cepstra * (np.minimum(lags / most, 1) * -np.expm1(-((lags / least) ** 4)))
