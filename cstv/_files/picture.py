"""A picture in memory, with what its file said about it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .stacks import Stack

MAX_MEGAPIXELS = 300
# EXIF orientation: (swap the axes, then step down the rows, step along the columns).
UPRIGHT = {
    1: (False, 1, 1),
    2: (False, 1, -1),
    3: (False, -1, -1),
    4: (False, -1, 1),
    5: (True, 1, 1),
    6: (True, 1, -1),
    7: (True, -1, -1),
    8: (True, -1, 1),
}


class Header(NamedTuple):
    """Metadata that only one format can hold: that format, a name for people, and the content."""

    format: str
    name: str
    content: Any


class Video(NamedTuple):
    """A motion photo's video, with whatever its maker wrapped around it."""

    trailer: bytes
    start: int  # of the video within `trailer`
    moment: int  # of the still within the video, in microseconds; -1 if unknown


@dataclass
class Metadata:
    """What travels from the input file to the output file beside the samples."""

    profile: bytes | None = None
    exif: bytes | None = None  # a TIFF structure, without the orientation tag
    dpi: tuple[float, float] | None = None
    variable: str | None = None  # the array's name; None unless read from .npy or .mat
    code_points: tuple[int, int] | None = None  # ITU-T H.273 primaries and transfer, if not sRGB
    header: Header | None = None
    video: Video | None = None
    stack: Stack | None = None  # None for one plane that is stored as (H, W, samples)
    dropped: list[str] = field(default_factory=list)  # what the file held that no output will
    unwritable: str | None = None  # the input's format, if it cannot be written
    developed: bool = False  # made from a raw file, so that its tone curve is ours to choose


@dataclass(frozen=True)
class Quantisation:
    """How a JPEG rounded its DCT coefficients, turned as its pixels were.

    `tables` is (components, 8, 8): the steps of Y, Cb and Cr on a scale of 255, by frequency down
    and across. One chroma sample covers `subsampling` pixels, down and across. `origin` is the
    first pixel at which the blocks of all components start together.
    """

    tables: NDArray[np.float64]
    subsampling: tuple[int, int]
    origin: tuple[int, int] = (0, 0)


@dataclass
class Picture:
    """An upright picture. `pixels` is (H, W, 3) or (H, W) and `alpha` (H, W), floats in [0, 1].

    The file held `dtype` samples, in which `white` stood for 1. `notes` tell the user of any
    conversion made on the way in. Of a stack, `pixels` is only the first plane as it was read.
    """

    pixels: NDArray
    alpha: NDArray | None = None
    dtype: np.dtype = field(default_factory=lambda: np.dtype(np.uint8))
    white: float = 255.0
    metadata: Metadata = field(default_factory=Metadata)
    notes: list[str] = field(default_factory=list)
    linear: bool = False  # the samples are known to be proportional to light
    jpeg: Quantisation | None = None
    white_is_chosen: bool = False  # the file has no white, so one was fitted to its samples
    has_undefined: bool = False  # its NaN say that nothing was measured there, as in FITS
    undefined: NDArray[np.bool_] | None = None  # the samples to write as NaN
    label: str = ""  # a plane's place in its stack
    stacked: list["Picture"] = field(default_factory=list)

    def planes(self) -> list["Picture"]:
        """The pictures of a stack, or else this one. What is written is their `pixels`."""
        return self.stacked or [self]


@dataclass
class Samples:
    """What a decoder found: (H, W, channels) with any alpha last, or as `metadata.stack` says."""

    values: NDArray
    metadata: Metadata = field(default_factory=Metadata)
    orientation: int = 1
    exif_turn: int | None = None  # an orientation that the decoder has applied, but EXIF has not
    cmyk: bool = False
    premultiplied: bool = False
    notes: list[str] = field(default_factory=list)
    linear: bool = False
    measured: bool = False  # in an instrument's units, which need have no white
    jpeg: Quantisation | None = None
    has_undefined: bool = False


def check_size(rows: int, columns: int, planes: int = 1) -> None:
    """Refuse a picture from the size in its header, before any of it is decoded."""
    pixels = planes * rows * columns
    if pixels > MAX_MEGAPIXELS * 1e6:
        size = f"{columns}x{rows}" + (f" in {planes} planes" if planes > 1 else "")
        raise ValueError(
            f"too large: {size} is {pixels / 1e6:.0f} megapixels, and the limit is {MAX_MEGAPIXELS}"
        )
    if pixels <= 0:
        raise ValueError("the picture has no pixels")


def widened(values: NDArray, bits: int | tuple[int, ...]) -> NDArray:
    """Unsigned samples of `bits` bits, scaled to fill their type."""
    if np.all(np.greater_equal(bits, 8 * values.itemsize)):
        return values
    scale = full_scale(values.dtype) / (2.0 ** np.array(bits) - 1)
    return np.rint(values * scale.astype(np.float32)).astype(values.dtype)


def full_scale(dtype: np.dtype) -> float:
    """The value that usually stands for white in samples of this type."""
    return float(np.iinfo(dtype).max) if dtype.kind in "iu" else 1.0


def size_text(pixels: NDArray) -> str:
    """Width by height, as people say it."""
    return f"{pixels.shape[1]}x{pixels.shape[0]}"
