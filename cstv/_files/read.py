"""From a picture file of any supported kind to a `Picture`."""

import contextlib
import logging
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from .._core.tone import profile_space
from . import exif
from .array_formats import split_variable
from .colour import convert_cmyk, is_linear
from .formats import KINDS, SIGNATURE_BYTES, Format, recognise
from .picture import UPRIGHT, Picture, Quantisation, Samples, full_scale

# Noise takes floats a little past 1; past this they are on some other scale, such as 0 to 255.
_BRIGHTEST_FLOAT = 4.0
# An instrument's floats that stay below this are in physical units, not fractions of white.
_DIMMEST_FLOAT = 1 / 64
# Larger float64 pictures are worked in float32, to keep to the memory of any other picture.
_MOST_FLOAT64_PIXELS = 8_000_000

# Their faults reach the user as errors, so their logs would only repeat them.
for _library in "tifffile", "imagecodecs", "PIL":
    logging.getLogger(_library).addHandler(logging.NullHandler())


def read_picture(
    path: Path, *, white: float | None = None, allow_nan: bool = False, stacks: bool = False
) -> Picture:
    """Read a picture, upright and with 1 as white; `white` is the stored value that means it.

    A file of several planes is refused, unless the caller takes `stacks` through `planes()`.
    """
    with opened(path) as (file, form, variable):
        samples = _decode(file, form, variable, stacks)
        if samples.cmyk:
            convert_cmyk(samples)
        values = samples.values
        if values.dtype.kind == "f" and not allow_nan and not np.isfinite(values).all():
            raise ValueError("holds NaN or infinite values")
        chosen = None if white else _chosen_white(samples)
        picture = _picture(samples, white or chosen or _usual_white(values))
        picture.white_is_chosen = chosen is not None
        return picture


def read_samples(path: Path) -> Samples:
    """Read a picture's samples, upright but on the scale they were stored on."""
    with opened(path) as (file, form, variable):
        return _decode(file, form, variable, stacks=False)


def share_white(first: Picture, second: Picture) -> None:
    """Put two pictures in an instrument's units on one scale, so that they can be compared."""
    if first.white_is_chosen and second.white_is_chosen:
        second.pixels *= second.white / first.white
        second.white = first.white


@contextlib.contextmanager
def opened(path: Path) -> Iterator[tuple[BinaryIO, Format | None, str | None]]:
    """The open file, its format by content, and any .mat variable. Errors inside name the file."""
    path, variable = split_variable(path)
    with open(path, "rb") as file:
        try:
            start = file.read(SIGNATURE_BYTES)
            file.seek(0)
            if not start:
                raise ValueError("is empty")
            yield file, recognise(start, path), variable
        except (MemoryError, ImportError):
            raise
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from error
        except Exception as error:  # decoders raise errors of many types on a damaged file
            raise ValueError(f"{path}: is damaged or cut short ({error})") from error


def _decode(file: BinaryIO, form: Format | None, variable: str | None, stacks: bool) -> Samples:
    if form is None:
        *most, last = (name for name, kind in KINDS.items() if not kind.variant_of)
        raise ValueError(f"is not a {', '.join(most)} or {last} file")
    decode = form.load(form.decoder)
    samples: Samples = decode(file, variable) if form is KINDS[".mat"] else decode(file)
    if samples.values.dtype.kind not in "uif":
        raise ValueError(f"holds {samples.values.dtype} values, not real numbers")
    if form.encoder is None:
        samples.metadata.unwritable = form.name
    if stack := samples.metadata.stack:
        if stack.count > 1 and not stacks:
            raise ValueError(
                f"is a stack of {stack.count} planes or channels, which only restore takes; "
                "save the one to use alone"
            )
        # FITS keeps its axes of length one, to which the header's coordinates refer.
        if stack.count == 1 and not (stacks and "Q" in stack.axes):
            samples.values, samples.metadata.stack = _plane_values(samples)[0][1], None
    _turn_upright(samples)
    return samples


def _plane_values(samples: Samples) -> list[tuple[str, NDArray]]:
    stack = samples.metadata.stack
    return list(stack.split(samples.values)) if stack else [("", samples.values)]


def _turn_upright(samples: Samples) -> None:
    swap, down, along = UPRIGHT.get(samples.orientation, UPRIGHT[1])
    metadata = samples.metadata
    y, x = map((metadata.stack.axes if metadata.stack else "YX").index, "YX")
    if swap:
        samples.values = samples.values.swapaxes(y, x)
        metadata.dpi = metadata.dpi and (metadata.dpi[1], metadata.dpi[0])
        metadata.stack = metadata.stack and replace(metadata.stack, shape=samples.values.shape)
    flipped = tuple(axis for axis, step in ((y, down), (x, along)) if step < 0)
    samples.values = np.flip(samples.values, flipped)
    if metadata.exif:
        size = samples.values.shape[x], samples.values.shape[y]
        turn = samples.orientation if samples.exif_turn is None else samples.exif_turn
        metadata.exif = exif.upright(metadata.exif, turn, size)
    samples.orientation = 1
    if jpeg := samples.jpeg:
        tall, wide = jpeg.subsampling[:: -1 if swap else 1]
        rows, columns = samples.values.shape[:2]
        origin = rows % (8 * tall) * (down < 0), columns % (8 * wide) * (along < 0)
        tables = jpeg.tables.swapaxes(1, 2) if swap else jpeg.tables
        samples.jpeg = Quantisation(tables, (tall, wide), origin)


def _chosen_white(samples: Samples) -> float | None:
    """For an instrument's units, a power of two above the samples, so that scaling is exact."""
    values = samples.values
    if not samples.measured or (values.dtype.kind == "u" and values.itemsize <= 2):
        return None
    brightest = float(values.max(initial=0, where=np.isfinite(values)))
    if brightest == 0 or (values.dtype.kind == "f" and _DIMMEST_FLOAT <= brightest <= 1):
        return 1.0
    white = 2.0 ** math.ceil(math.log2(1.25 * brightest))
    samples.notes.append(f"it has no white, so {white:g} stands for it; --white sets another")
    return white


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
    metadata, notes = samples.metadata, samples.notes
    labels, planes = zip(*_plane_values(samples), strict=True)
    if profile_space(metadata.profile) not in (None, "rgb" if planes[0].shape[2] >= 3 else "gray"):
        notes.append("its colour profile does not fit its channels, and is ignored")
        metadata.profile = None
    dtype = samples.values.dtype.newbyteorder("=")
    precise = dtype == np.float64 and len(planes) * planes[0][..., 0].size <= _MOST_FLOAT64_PIXELS
    layers = [_layers(plane, white, precise, samples.premultiplied) for plane in planes]
    linear = samples.linear or is_linear(metadata.profile)
    picture = Picture(*layers[0], dtype, white, metadata, notes, linear, samples.jpeg)
    picture.has_undefined = samples.has_undefined
    if len(planes) > 1:
        picture.stacked = [
            replace(picture, pixels=pixels, alpha=alpha, label=label)
            for label, (pixels, alpha) in zip(labels, layers, strict=True)
        ]
        notes.append(f"its {len(planes)} planes are restored one by one: depth is not deconvolved")
    return picture


def _layers(
    values: NDArray, white: float, precise: bool, premultiplied: bool
) -> tuple[NDArray, NDArray | None]:
    colour = values.shape[2] >= 3
    pixels = np.empty(values.shape[:2] + (3,) * colour, np.float64 if precise else np.float32)
    np.divide(values[..., :3] if colour else values[..., 0], white, out=pixels)
    if values.shape[2] not in (2, 4):
        return pixels, None
    alpha = np.divide(values[..., -1], white, dtype=np.float32, order="C")
    if premultiplied:
        cover = alpha[..., None] if colour else alpha
        np.divide(pixels, cover, out=pixels, where=cover > 0)
    return pixels, alpha
