"""Where a problem lies on the engine's periodic frame, and in what units."""

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..._core import memory
from ..._core.boundary import reach
from ..._core.checks import Floats
from ..._core.fourier import fast_side
from ..._model.problem import Problem
from .data_split import Robust
from .halo_step import halo_frame


class Layout:
    """Converts between the caller's pictures and the engine's padded, scaled planes.

    The observation is divided by its peak, the blur by its gain, and the objective by the
    fidelity's curvature at a typical misfit. So neither the engine's constants nor its stopping
    rule depend on the caller's units, or on p.
    """

    def __init__(self, problem: Problem, dtype: DTypeLike) -> None:
        self._problem, self._dtype = problem, dtype
        blur, z = problem.blur, problem.observed
        shape = z.shape[0], z.shape[1]
        self.gain = blur.gain
        self._peak = peak(z)
        unit = self._peak ** (1 - problem.p) / self.gain
        strength = unit * (problem.lambda1 + problem.lambda2)
        # The misfit at which the fidelity's slope roughly balances the weights.
        self.misfit = (
            0.1 if problem.p <= 2 else min(max((10 * strength) ** (1 / (problem.p - 1)), 1e-3), 1)
        )
        # The constants suit a fidelity whose typical curvature is one.
        self._typical_trust = 1.0 if problem.trust is None else _typical(problem.trust)
        self.weight_unit = unit * self.misfit ** (2 - problem.p) / self._typical_trust
        convolution = blur.convolution
        padded = convolution is not None and not problem.periodic
        self.frame, self.window = shape, _box((0, 0), shape)
        if padded:
            kh, kw = blur.taps
            self.frame = fast_side(shape[0] + kh - 1), fast_side(shape[1] + kw - 1)
            self.window = _box((reach(kh)[0], reach(kw)[0]), shape)
        # The differences wrap around `period`, which is all of the frame but for a halo.
        self.period = self.frame
        is_plain = problem.mask is None and problem.p == 2 and not problem.robust
        self._splits_data = padded or not is_plain or blur.cells != (1, 1)
        if convolution is not None and not self._splits_data:
            self.frame = halo_frame(convolution, shape)
        unknown = blur.boundary == "unknown"
        self.scene = _box((0, 0), blur.scene_shape(shape)) if unknown else self.window
        self.counted = None if problem.periodic else self.scene

    def observation(self) -> NDArray:
        """The observation on the frame, continued smoothly where there is none."""
        return self._placed(self._problem.observed, self.window, 1 / self._peak)

    def seen(self) -> NDArray[np.bool_] | None:
        """Which samples of the frame were observed, or None if the data need no split."""
        mask = self._problem.mask
        if not self._splits_data:
            return None
        seen = np.zeros((3, *self.frame), bool)
        seen[:, *self.window] = True if mask is None else np.moveaxis(mask, 2, 0)
        return seen

    def robust(self, seen: NDArray[np.bool_]) -> Robust | None:
        """A camera's misfit on the frame, or None for the paper's."""
        problem = self._problem
        if not problem.robust:
            return None
        trust, clipped = (
            np.divide(seen, self._typical_trust, dtype=self._dtype),
            np.zeros(seen.shape, np.int8),
        )
        if problem.trust is not None:
            trust[:, *self.window] *= np.moveaxis(problem.trust, 2, 0)
        if problem.clipped is not None:
            clipped[:, *self.window] = np.moveaxis(problem.clipped, 2, 0)
        return Robust(trust, clipped, problem.knee / self._peak / self._typical_trust**0.5)

    def scene_planes(self, scene: Floats) -> NDArray:
        """A scene on the frame."""
        return self._placed(scene, self.scene, self.gain / self._peak)

    def scene_picture(self, x: NDArray) -> Floats:
        """The inverse of `scene_planes`."""
        return self._picture(x[:, *self.scene], self._peak / self.gain)

    def observed_picture(self, blurred: NDArray) -> Floats:
        """The inverse of `observation`."""
        return self._picture(blurred[:, *self.window], self._peak)

    def multiplier_planes(self, dual: Floats) -> NDArray:
        """A `Solution.dual` on the frame."""
        planes = np.zeros((2, 3, *self.period), self._dtype)
        planes[:, :, *self.scene] = np.moveaxis(dual, 3, 1) * self.weight_unit
        return planes

    def multiplier_pictures(self, planes: NDArray) -> Floats:
        """The inverse of `multiplier_planes`."""
        return np.stack(
            [self._picture(part[:, *self.scene], 1 / self.weight_unit) for part in planes]
        )

    def _picture(self, planes: NDArray, factor: float) -> Floats:
        out = np.empty((*planes.shape[1:], 3), self._problem.observed.dtype)
        for channel, plane in enumerate(planes):
            np.multiply(plane, factor, out=out[..., channel])
        return out

    def _placed(self, picture: Floats, box: tuple[slice, slice], factor: float) -> NDArray:
        planes = memory.zeros((3, *self.frame), self._dtype)
        for channel, plane in enumerate(planes):
            np.multiply(picture[..., channel], factor, out=plane[box])
        _bridge(planes[:, box[0]].T, box[1])
        _bridge(planes.swapaxes(0, 1), box[0])
        return planes


def peak(picture: Floats) -> float:
    """The largest magnitude in `picture`, or 1 if it is all zero."""
    return max(float(picture.max()), -float(picture.min())) or 1.0


def _typical(trust: Floats) -> float:
    sample = trust[::3, ::3]
    return float(np.median(sample[sample > 0])) if sample.any() else 1.0


def _box(corner: tuple[int, int], shape: tuple[int, int]) -> tuple[slice, slice]:
    return slice(corner[0], corner[0] + shape[0]), slice(corner[1], corner[1] + shape[1])


def _bridge(lines: NDArray, known: slice) -> None:
    """Fill the lines outside `known` with a ramp from its last line round to its first."""
    missing = np.r_[known.stop : len(lines), : known.start]
    share = (np.arange(1, len(missing) + 1) / (len(missing) + 1))[:, None, None]
    lines[missing] = (1 - share) * lines[known.stop - 1] + share * lines[known.start]
