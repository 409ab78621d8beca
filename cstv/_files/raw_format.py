"""Camera raw files and DNG, developed by LibRaw into linear light."""

from typing import Any, BinaryIO

import numpy as np
import rawpy
from numpy.typing import NDArray

from .._core.pixels import row_bands
from .colour import linear_profile
from .dng import Band, Dng, read_dng
from .picture import Metadata, Samples, check_size

# LibRaw's flips, in bits or in degrees, as EXIF orientations.
_ORIENTATIONS = {1: 2, 2: 4, 3: 3, 4: 5, 5: 8, 6: 6, 7: 7, 90: 6, 180: 3, 270: 8}
# Clipped samples lie within this share of the range, which is less than any lit area's shot noise.
_PILE_WIDTH = 0.005
_LEAST_PILE, _HOT_SHARE = 16, 0.05
# The lowest level, as a share of the stated white, at which one colour or all may be said to clip.
_LOWEST_FOR_ONE, _LOWEST_FOR_ALL = 0.75, 0.5


def decode(file: BinaryIO) -> Samples:
    dng = read_dng(file)
    file.seek(0)
    notes = ["developed to linear light, with the camera's white balance and sRGB's primaries"]
    try:
        with rawpy.RawPy() as raw:
            raw.open_buffer(dng.unpacked or file)
            check_size(raw.sizes.raw_height, raw.sizes.raw_width)
            mosaic, sizes = raw.raw_image_visible, raw.sizes
            corner = sizes.top_margin - dng.origin[0], sizes.left_margin - dng.origin[1]
            window = _window(dng, corner, mosaic.shape, notes)
            if (level := _correct(raw, dng, corner, window)) < 1:
                notes.append(f"the sensor clips at {level:.0%} of its range, so that is white")
            # LibRaw's range starts at the lowest black, even that of a colour the sensor lacks.
            blacks = raw.black_level_per_channel
            span = raw.white_level - max(blacks) if min(blacks) < max(blacks) else None
            # No brightening and no gamma: 65535 is where the sensor saturates.
            values = raw.postprocess(
                gamma=(1, 1),
                no_auto_bright=True,
                adjust_maximum_thr=0,
                output_bps=16,
                use_camera_wb=True,
                user_flip=0,
                user_sat=span,
            )
    except rawpy.LibRawFileUnsupportedError:
        is_dng = file.name.lower().endswith(".dng")
        cause = (
            "a kind of DNG that LibRaw cannot read; export it as a 16-bit TIFF"
            if is_dng
            else "from a camera that LibRaw does not know; convert it to DNG"
        )
        raise ValueError(f"is damaged, or {cause}") from None
    if dng.crop:
        # LibRaw stretches pixels that are not square.
        scales = np.divide(values.shape[:2], (sizes.height, sizes.width))
        ends = (
            np.rint(s * np.array([w.start, w.stop])) for w, s in zip(window, scales, strict=True)
        )
        values = values[tuple(slice(*end.astype(int)) for end in ends)]
    if dng.unapplied:
        notes.append(f"its DNG opcodes are not applied: {', '.join(dict.fromkeys(dng.unapplied))}")
    metadata = Metadata(linear_profile(values), dropped=["EXIF"], developed=True)
    return Samples(values, metadata, _ORIENTATIONS.get(sizes.flip, 1), linear=True, notes=notes)


def _window(
    dng: Dng, corner: tuple[int, int], shape: tuple[int, ...], notes: list[str]
) -> tuple[slice, ...]:
    """The DNG's crop within what LibRaw shows, which starts at `corner` of the active area."""
    whole = slice(0, shape[0]), slice(0, shape[1])
    window = tuple(
        slice(max(lines.start - first, 0), min(lines.stop - first, side))
        for lines, first, side in zip(dng.crop or (), corner, shape, strict=False)
    )
    if any(lines.stop <= lines.start for lines in window):
        notes.append("its crop does not lie within the picture, and is ignored")
        return whole
    return window or whole


def _correct(raw: Any, dng: Dng, corner: tuple[int, int], window: tuple[slice, ...]) -> float:
    """Put white where the sensor really clips, and apply the DNG's opcodes, before demosaicing.

    Returns that level, as a share of the stated range.
    """
    stored = np.atleast_3d(raw.raw_image_visible)
    if stored.shape[2] == 1:
        indices = raw.raw_colors_visible[..., None]
    else:
        stored = stored[..., : raw.num_colors]
        indices = np.broadcast_to(np.arange(raw.num_colors, dtype=np.uint8), stored.shape)
    blacks, white = np.array(raw.black_level_per_channel, np.float32), raw.white_level
    # Unless the white balance scales the colours apart, a clipped area is grey as it is.
    is_tinted = np.ptp(raw.camera_whitebalance[:3]) > 0 or not raw.camera_whitebalance[0]
    level = _saturation(stored[window], indices[window], blacks, white) if is_tinted else 1.0
    if level == 1 and not dng.corrections:
        return level
    # A mosaic's second green has a number of its own.
    colours = np.array([0, 1, 2, 1 if raw.num_colors == 3 else 3], np.uint8)
    rows, columns = (np.arange(stored.shape[axis]) + corner[axis] for axis in (0, 1))
    for band in row_bands(stored):
        black = blacks[indices[band]]
        light = (stored[band] - black) / ((white - black) * np.float32(level))
        for correct in dng.corrections:
            correct(Band(light, colours[indices[band]], rows[band], columns))
        stored[band] = np.rint(black + light * (white - black)).clip(0, white)
    return level


def _saturation(stored: NDArray, indices: NDArray, blacks: NDArray, white: int) -> float:
    """The share of the stated range at which samples pile up and stop; 1 if they do not.

    White balance lifts red and blue past such a level, so that highlights would turn pink.
    """
    counts = np.zeros(4 << 16, np.int64)
    for band in row_bands(stored):
        keys = indices[band].astype(np.int32) << 16 | stored[band]
        counts += np.bincount(keys.ravel(), minlength=len(counts))
    levels = [
        (_pile(histogram, max(round(_PILE_WIDTH * (white - black)), 1)) - black) / (white - black)
        for histogram, black in zip(counts.reshape(4, -1), blacks, strict=True)
        if histogram.any() and white > black
    ]
    lowest = _LOWEST_FOR_ALL if levels and np.ptp(levels) < 4 * _PILE_WIDTH else _LOWEST_FOR_ONE
    level = min((float(level) for level in levels if level >= lowest), default=1.0)
    return level if level < 1 - _PILE_WIDTH else 1.0


def _pile(histogram: NDArray, width: int) -> int:
    """The foot of a spike with nothing above it but hot pixels; 0 if there is none."""
    values = np.arange(11 * width, len(histogram))
    below = np.r_[0, histogram.cumsum()]
    above, foot = below[-1] - below[values + 1], below[values + 1 - width]
    pile = below[values + 1] - foot
    near, far = (foot - below[values + 1 - n * width] for n in (2, 11))
    is_spike = (pile >= _LEAST_PILE) & (pile > 4 * near) & (pile > 0.4 * far)
    if not (found := np.flatnonzero(is_spike & (above <= _HOT_SHARE * pile))).size:
        return 0
    top = values[found[pile[found].argmax()]]
    spike = histogram[top + 1 - width : top + 1]
    return int(top + 1 - width + np.argmax(spike >= 0.1 * spike.max()))
