"""Frames and bars that were painted around a picture after it was taken."""

import numpy as np

from .._core.checks import Floats

_WIDEST = 0.45  # of the picture, on each side
# As shares of the picture's range: how far JPEG ripples a bar, and the least step at its end.
_RIPPLE, _LEAST_STEP = 0.04, 0.006
_SMEARED = 3  # lines, by resizing


def inside_frame(z: Floats) -> tuple[slice, slice]:
    """The rows and columns of the picture proper."""
    inside = [slice(0, side) for side in z.shape[:2]]
    if min(z.shape[:2]) >= 16 and (unit := float(np.ptp(z[::4, ::4]))):
        # The rows come twice, since bars at the sides dilute their steps.
        for axis in 0, 1, 0:
            lines = z.swapaxes(0, axis)[:, inside[1 - axis]]
            lines = lines[:, :: max(lines.shape[1] // 256, 1)] / unit
            first, last = _width(lines), _width(lines[::-1])
            other, width = inside[1 - axis], first + last
            # An even frame's fourth side shows no step where it meets a sky of its own colour.
            is_even = np.ptp([width, other.start, z.shape[1 - axis] - other.stop]) <= 1
            if is_even and bool(first) != bool(last):
                alike = abs(lines[:width] - lines[::-1][:width]) < _RIPPLE
                first, last = (width, width) if alike.mean() > 0.99 else (first, last)
            inside[axis] = slice(first, len(lines) - last)
    return inside[0], inside[1]


def _width(lines: Floats) -> int:
    """How many of the first lines are of one colour, but for a caption, and end abruptly."""
    lines = lines[: int(_WIDEST * len(lines)) + 2 * _SMEARED]
    even = (abs(lines - np.median(lines[0], axis=0)).mean(axis=2) < _RIPPLE).mean(axis=1)
    most = min(int(np.argmin(np.r_[even, 0] > 0.5)), len(lines) - 2 * _SMEARED)
    steps = abs(np.diff(lines, axis=0)).mean(axis=(1, 2))
    ends = [end for end in range(most) if even[end] > 0.9]
    if not ends or even[0] < 0.9:
        return 0
    end = max(ends, key=lambda end: steps[end : end + _SMEARED].max())
    end += int(steps[end : end + _SMEARED].argmax())
    # The picture's own steps go on past the end; a blurred edge has them before it too.
    own = np.median(steps[end + 1 : end + 1 + _SMEARED])
    outside = steps[end - 2] if end > 1 else 0
    beside = steps[max(end - 1, 0) : end + 2].sum() - steps[end]
    if steps[end] < max(_LEAST_STEP + 3 * max(own, outside), 0.8 * beside):
        return 0
    return end + 1 + int(steps[end + 1] > _LEAST_STEP + 3 * own)
