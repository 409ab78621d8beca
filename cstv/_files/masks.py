"""Which samples of a picture can be trusted. A mask is True where they can."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .picture import Picture, size_text
from .read import read_samples


def read_mask(path: Path) -> NDArray[np.bool_]:
    """An (H, W) or (H, W, 3) mask, False where the file is dark or transparent.

    Dark is below half the file's brightest value, so 0/1 and 0/255 masks both work.
    """
    values = read_samples(path).values
    if not np.isfinite(values).all():
        raise ValueError(f"{path}: a mask cannot hold NaN or infinite values")
    colours = values[..., :3] if values.shape[2] >= 3 else values[..., :1]
    valid = colours > colours.max() / 2
    if values.shape[2] in (2, 4):
        valid &= values[..., -1:] > values[..., -1].max() / 2
    return valid[..., 0].copy() if (valid == valid[..., :1]).all() else valid


def set_gaps_aside(picture: Picture, mask: NDArray | None = None) -> None:
    """Zero the samples that are not finite. Those that `mask` does not cover are `undefined`."""
    values = np.atleast_3d(picture.pixels)
    if not (gaps := ~np.isfinite(values)).any():
        return
    values[gaps] = 0
    if mask is not None:
        gaps &= np.atleast_3d(_fitting(mask, picture.pixels))
    if not gaps.any():
        return
    if not picture.has_undefined:
        cure = "; mark them with --mask" if mask is None else " that the mask does not cover"
        raise ValueError(f"holds NaN or infinite values{cure}")
    picture.undefined = gaps


def valid_samples(picture: Picture, mask: NDArray | None = None) -> NDArray[np.bool_] | None:
    """Combine `mask`, transparency and undefined samples; None if all are valid."""
    pixels = picture.pixels
    masks = []
    if mask is not None:
        masks.append(_fitting(mask, pixels))
    if picture.undefined is not None:
        masks.append(~picture.undefined)
    if (visible := _unerased(picture)) is not None:
        masks.append(visible)
    if not masks:
        return None
    valid = np.atleast_3d(masks[0])
    for other in masks[1:]:
        valid = valid & np.atleast_3d(other)
    if not valid.any():
        raise ValueError("every pixel is masked, undefined or transparent")
    if valid.all():
        return None
    return valid if valid.shape[2] == 3 else valid[..., 0]


def _fitting(mask: NDArray, pixels: NDArray) -> NDArray:
    if mask.shape[:2] != pixels.shape[:2]:
        raise ValueError(f"the picture is {size_text(pixels)} but the mask {size_text(mask)}")
    return mask if mask.ndim <= pixels.ndim else np.asarray(mask.all(axis=2))


def _unerased(picture: Picture) -> NDArray[np.bool_] | None:
    """Editors fill what is wholly transparent with one colour, which is no part of the scene."""
    if picture.alpha is None or picture.alpha.min() > 0:
        return None
    visible = picture.alpha > 0
    hidden = picture.pixels[~visible]
    return visible if len(hidden) > 1 and (hidden == hidden[0]).all() else None
