"""From a picture file of any supported kind to a `Picture`."""

import contextlib
import logging
import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from . import array_formats
from .colour import convert_cmyk, profile_space
from .picture import Picture, Samples, full_scale

_SIGNATURES = {
    "Png": rb"\x89PNG\r\n\x1a\n",
    "Jpeg": rb"\xff\xd8\xff",
    "WebP": rb"RIFF....WEBP",
    "Bmp": rb"BM....\0\0\0\0",
    "tiff": rb"II[*+]\0|MM\0[*+]",
    "npy": rb"\x93NUMPY",
    "mat": rb"MATLAB \d\.\d MAT-file",
}
# EXIF orientation: (swap the axes, then step down the rows, step along the columns).
_UPRIGHT = {
    2: (False, 1, -1),
    3: (False, -1, -1),
    4: (False, -1, 1),
    5: (True, 1, 1),
    6: (True, 1, -1),
    7: (True, -1, -1),
    8: (True, -1, 1),
}
# Noise takes floats a little past 1; past this they are on some other scale, such as 0 to 255.
_BRIGHTEST_FLOAT = 4.0
# Larger float64 pictures are worked in float32, to keep to the memory of any other picture.
_MOST_FLOAT64_PIXELS = 8_000_000

# Their faults reach the user as errors, so their logs would only repeat them.
for _library in "tifffile", "imagecodecs", "PIL":
    logging.getLogger(_library).addHandler(logging.NullHandler())


def read_picture(path: Path, *, white: float | None = None, allow_nan: bool = False) -> Picture:
    """Read a picture, upright and with 1 as white; `white` is the stored value that means it."""
    with opened(path) as (file, kind, variable):
        samples = _decode(file, kind, variable)
        if samples.cmyk:
            convert_cmyk(samples)
        values = samples.values
        if values.dtype.kind == "f" and not allow_nan and not np.isfinite(values).all():
            raise ValueError("holds NaN or infinite values")
        return _picture(samples, white or _usual_white(values))


def read_samples(path: Path) -> Samples:
    """Read a picture's samples, upright but on the scale they were stored on."""
    with opened(path) as (file, kind, variable):
        return _decode(file, kind, variable)


@contextlib.contextmanager
def opened(path: Path) -> Iterator[tuple[BinaryIO, str | None, str | None]]:
    """The open file, its kind by content, and any .mat variable. Errors inside name the file."""
    path, variable = array_formats.split_variable(path)
    with open(path, "rb") as file:
        try:
            start = file.read(32)
            file.seek(0)
            if not start:
                raise ValueError("is empty")
            kinds = (kind for kind, sign in _SIGNATURES.items() if re.match(sign, start, re.DOTALL))
            # MATLAB 4 files have no signature.
            yield file, next(kinds, "mat" if path.suffix.lower() == ".mat" else None), variable
        except MemoryError:
            raise
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from error
        except Exception as error:  # decoders raise errors of many types on a damaged file
            raise ValueError(f"{path}: is damaged or cut short ({error})") from error


def _decode(file: BinaryIO, kind: str | None, variable: str | None) -> Samples:
    if kind is None:
        raise ValueError("is not a PNG, JPEG, TIFF, WebP, BMP, .npy or .mat file")
    if kind == "npy":
        samples = array_formats.decode_npy(file)
    elif kind == "mat":
        samples = array_formats.decode_mat(file, variable)
    elif kind == "tiff":
        from . import tiff_format

        samples = tiff_format.decode(file)
    else:
        from . import pillow_formats

        samples = pillow_formats.decode(file, kind)
    if samples.values.dtype.kind not in "uif":
        raise ValueError(f"holds {samples.values.dtype} values, not real numbers")
    _turn_upright(samples)
    return samples


def _turn_upright(samples: Samples) -> None:
    swap, down, along = _UPRIGHT.get(samples.orientation, (False, 1, 1))
    if swap:
        samples.values = samples.values.swapaxes(0, 1)
        if dpi := samples.metadata.dpi:
            samples.metadata.dpi = dpi[1], dpi[0]
    samples.values, samples.orientation = samples.values[::down, ::along], 1


def _usual_white(values: NDArray) -> float:
    if values.dtype.kind == "u" and values.itemsize <= 2:
        return full_scale(values.dtype)
    brightest = values.max(initial=0, where=np.isfinite(values))
    if values.dtype.kind == "f" and brightest <= _BRIGHTEST_FLOAT:
        return 1.0
    raise ValueError(
        f"holds {values.dtype.name} values up to {brightest:g}, so white is ambiguous; "
        "give its value, as in --white 255 (or --white 1 for high dynamic range)"
    )


def _picture(samples: Samples, white: float) -> Picture:
    values, metadata = samples.values, samples.metadata
    dtype = values.dtype.newbyteorder("=")
    colour = values.shape[2] >= 3
    precise = dtype == np.float64 and values[..., 0].size <= _MOST_FLOAT64_PIXELS
    working = np.float64 if precise else np.float32
    pixels = np.divide(
        values[..., :3] if colour else values[..., 0], white, dtype=working, order="C"
    )
    alpha = None
    if values.shape[2] in (2, 4):
        alpha = np.divide(values[..., -1], white, dtype=np.float32, order="C")
        if samples.premultiplied:
            cover = alpha[..., None] if colour else alpha
            np.divide(pixels, cover, out=pixels, where=cover > 0)
    if profile_space(metadata.profile) not in (None, "rgb" if colour else "gray"):
        samples.notes.append("its colour profile does not fit its channels, and is ignored")
        metadata.profile = None
    return Picture(pixels, alpha, dtype, white, metadata, samples.notes)
