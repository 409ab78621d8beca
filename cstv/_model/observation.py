"""Turns a caller's picture, mask and blur into the checked forms that solvers take."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._blur import ForwardModel, forward_model
from .._core.checks import Floats, picture, require_finite


@dataclass(frozen=True)
class Observation:
    """An (H, W, 3) picture and its blur. Masked samples may hold anything, NaN included."""

    picture: Floats
    blur: ForwardModel
    mask: NDArray[np.bool_] | None
    grey: bool

    @classmethod
    def checked(cls, observed: ArrayLike, blur: object, mask: ArrayLike | None) -> "Observation":
        """Check the three together. Nothing is copied that need not be."""
        z = picture("the picture", observed, grey=True, finite=mask is None)
        model = forward_model(blur, z.shape)
        shape = z.shape[0], z.shape[1], 3
        valid = None if mask is None else checked_mask(mask, shape)
        grey, z = z.ndim == 2, np.broadcast_to(z.reshape(*shape[:2], -1), shape)
        if valid is not None:
            require_finite_where(z, valid)
        return cls(z, model, None if valid is None or valid.all() else valid, grey)


def require_finite_where(z: Floats, valid: NDArray[np.bool_] | None) -> None:
    """Refuse NaN and infinity that a mask of shape (H, W, 3) does not cover."""
    if valid is None:
        require_finite("the picture", z)
    elif (valid > np.isfinite(np.atleast_3d(z))).any():
        require_finite("the picture", np.where(valid, np.atleast_3d(z), 0))


def filled(z: Floats, mask: NDArray[np.bool_] | None) -> Floats:
    """`z` with masked samples replaced by the mean of the nearest valid ones, coarse to fine."""
    if mask is None or mask.all():
        return z
    known = np.where(mask, z, 0)
    rows, cols, _ = z.shape
    if rows == cols == 1:
        return np.where(mask, z, known.sum() / max(int(mask.sum()), 1))

    def halved(array: NDArray) -> NDArray:
        array = np.pad(array, ((0, rows % 2), (0, cols % 2), (0, 0)))
        return array[::2, ::2] + array[1::2, ::2] + array[::2, 1::2] + array[1::2, 1::2]

    counts = halved(mask.astype(np.uint8))
    coarse = filled(halved(known) / np.maximum(counts, 1), counts > 0)
    return np.where(mask, z, coarse.repeat(2, axis=0).repeat(2, axis=1)[:rows, :cols])


def checked_mask(mask: ArrayLike, shape: tuple[int, int, int]) -> NDArray[np.bool_]:
    valid = np.asarray(mask)
    if valid.dtype != bool:
        raise TypeError(f"mask must be boolean, True where the picture is valid, not {valid.dtype}")
    if valid.shape not in (shape, shape[:2]):
        raise ValueError(f"mask must have shape {shape[:2]} or {shape}, not {valid.shape}")
    if not valid.any():
        raise ValueError("mask leaves no valid pixel: it must be True where the picture is valid")
    return np.broadcast_to(valid.reshape(*shape[:2], -1), shape)
