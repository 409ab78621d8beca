"""What a DNG asks of its reader and LibRaw leaves undone: opcodes, the crop, and JPEG XL."""

import io
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import tifffile
from numpy.typing import NDArray

from .picture import check_size

_RAW_MODELS = tifffile.PHOTOMETRIC.CFA, tifffile.PHOTOMETRIC.LINEAR_RAW
_LOSSY_JPEG, _JPEG_XL = 34892, 52546
_CROP_ORIGIN, _CROP_SIZE, _ACTIVE_AREA, _USER_CROP = 50719, 50720, 50829, 51125
_WHITE_LEVEL, _INTERLEAVING = 50717, (50975, 52547)
# The lists act on the stored numbers, on the linear mosaic, and on the demosaiced colours.
_STORED, _MOSAIC, _DEMOSAICED = 51008, 51009, 51022
_VIGNETTE, _POLYNOMIAL, _GAIN_MAP = 3, 8, 9
_LEAST_BYTES = {_VIGNETTE: 56, _POLYNOMIAL: 44, _GAIN_MAP: 80}
_OPCODES = {
    **dict.fromkeys((1, 2, 14), "lens distortion"),
    **dict.fromkeys((4, 5), "bad pixels"),
    _VIGNETTE: "vignetting",
    6: "trimming",
    _GAIN_MAP: "gain map",
}


class Band(NamedTuple):
    """Some rows of the sensor. `light` is (rows, columns, samples), with white as 1."""

    light: NDArray
    colours: NDArray  # of each sample: 0 is red, 1 green and 2 blue
    rows: NDArray  # counted within the active area
    columns: NDArray


@dataclass
class Dng:
    """`origin` is the active area's first row and column, from which `crop` counts."""

    origin: tuple[int, int] = (0, 0)
    crop: tuple[slice, slice] | None = None
    corrections: list[Callable[[Band], None]] = field(default_factory=list)
    unapplied: list[str] = field(default_factory=list)
    unpacked: BinaryIO | None = None  # a copy that LibRaw can read, if it cannot read the file


def read_dng(file: BinaryIO) -> Dng:
    """The instructions in a raw file; none unless it is a DNG."""
    try:
        tiff = tifffile.TiffFile(file)
    except tifffile.TiffFileError:
        return Dng()
    with tiff:
        if not (tiff.pages and tiff.pages.first.is_dng and (page := _raw_page(tiff))):
            return Dng()
        check_size(page.imagelength, page.imagewidth)
        area = _numbers(page, _ACTIVE_AREA) or (0, 0, page.imagelength, page.imagewidth)
        top, left, bottom, right = map(int, area)
        size = bottom - top, right - left
        dng = Dng((top, left), _crop(page, size))
        for stage, number, content in _opcodes(page):
            if number == _POLYNOMIAL and stage == _MOSAIC and page.compression == _LOSSY_JPEG:
                continue  # LibRaw applies this one
            if stage != _STORED and number in _CORRECTIONS:
                # A smooth gain does the same before demosaicing as after it.
                correct = partial(_CORRECTIONS[number], content, size, stage == _DEMOSAICED)
                dng.corrections.append(correct)
            else:
                dng.unapplied.append(_OPCODES.get(number, f"number {number}"))
        if page.compression == _JPEG_XL:
            dng.unpacked = _uncompressed(file, page)
        return dng


def _raw_page(tiff: Any) -> Any:
    pages = (part for page in tiff.pages for part in (page, *(page.pages or ())))
    return next((p for p in pages if p.photometric in _RAW_MODELS and not p.subfiletype), None)


def _numbers(page: Any, code: int) -> tuple[float, ...]:
    if (tag := page.tags.get(code)) is None:
        return ()
    values = np.ravel(tag.value).astype(float)
    if tag.dtype in (tifffile.DATATYPE.RATIONAL, tifffile.DATATYPE.SRATIONAL):
        values = values[::2] / np.where(values[1::2], values[1::2], 1)
    return tuple(values)


def _crop(page: Any, size: tuple[int, int]) -> tuple[slice, slice] | None:
    """The default crop, and within it the one that the photographer chose in the camera."""
    if not any(code in page.tags for code in (_CROP_ORIGIN, _CROP_SIZE, _USER_CROP)):
        return None
    start = np.array(_numbers(page, _CROP_ORIGIN)[::-1] or (0, 0))
    sides = np.array(_numbers(page, _CROP_SIZE)[::-1] or size)
    shares = np.reshape(_numbers(page, _USER_CROP) or (0, 0, 1, 1), (2, 2))
    (top, left), (bottom, right) = np.floor(start + shares * sides + 0.5).astype(int).tolist()
    return slice(top, bottom), slice(left, right)


def _opcodes(page: Any) -> Iterator[tuple[int, int, bytes]]:
    """Each opcode's list, number and parameters. They are big-endian in any file."""
    for stage in _STORED, _MOSAIC, _DEMOSAICED:
        data, at = bytes(page.tags.valueof(stage, b"")), 4
        for _ in range(int.from_bytes(data[:4])):
            number, length = struct.unpack(">I8xI", data[at : at + 16].ljust(16))
            if at + 16 + length > len(data) or length < _LEAST_BYTES.get(number, 0):
                raise ValueError("has a damaged list of DNG opcodes")
            yield stage, number, data[at + 16 : at + 16 + length]
            at += 16 + length


def _area(content: bytes, by_colour: bool, band: Band) -> tuple[Any, NDArray, NDArray]:
    """An index of the rows and columns that an opcode covers; their planes; and which it covers."""
    top, left, bottom, right, first, planes, down, across = struct.unpack_from(">4i4I", content)
    whole = bottom <= top or right <= left
    window = []
    for lines, start, stop, step in (
        (band.rows, top, bottom, down),
        (band.columns, left, right, across),
    ):
        covered = np.flatnonzero(whole | (lines >= start) & (lines < stop))
        step = max(step, 1)
        skipped = (start - lines[covered[0]]) % step if covered.size else 0
        window.append(
            slice(covered[0] + skipped, covered[-1] + 1, step) if covered.size else slice(0)
        )
    is_mosaic = band.light.shape[2] == 1
    plane = band.colours[tuple(window)] * (by_colour or not is_mosaic)
    return tuple(window), plane, (plane >= first) & (plane < first + planes)


def _apply_gain_map(content: bytes, size: tuple[int, int], by_colour: bool, band: Band) -> None:
    window, plane, covered = _area(content, by_colour, band)
    *points, down, across, top, left, planes = struct.unpack_from(">2I4dI", content, 32)
    gains = np.frombuffer(content, ">f4", points[0] * points[1] * planes, 76)
    if not (gains.size and np.isfinite(gains).all()):
        raise ValueError("has a damaged gain map")
    gains = gains.astype(np.float32).reshape(*points, planes)
    lines = band.rows[window[0]], band.columns[window[1]]
    for axis, origin, spacing in (0, top, down), (1, left, across):
        place = ((lines[axis] + 0.5) / size[axis] - origin) / (spacing or 1)
        place = place.clip(0, points[axis] - 1)
        share = np.expand_dims(place % 1, (1 - axis, 2)).astype(np.float32)
        low, high = (gains.take(end(place).astype(int), axis) for end in (np.floor, np.ceil))
        gains = low + share * (high - low)
    gain = np.take_along_axis(gains, np.minimum(plane, planes - 1), 2) if planes > 1 else gains
    band.light[window] *= np.where(covered, gain, 1)


def _apply_vignette(content: bytes, size: tuple[int, int], by_colour: bool, band: Band) -> None:
    *terms, across, down = struct.unpack_from(">7d", content)
    centre = np.array([down, across]) * np.subtract(size, 1)
    farthest = np.maximum(centre, np.subtract(size, 1) - centre)
    squares = np.add.outer((band.rows - centre[0]) ** 2, (band.columns - centre[1]) ** 2)
    band.light[...] *= np.polyval([*terms[::-1], 1], squares / (farthest @ farthest))[..., None]


def _apply_polynomial(content: bytes, size: tuple[int, int], by_colour: bool, band: Band) -> None:
    window, _, covered = _area(content, by_colour, band)
    terms = np.frombuffer(content, ">f8", int.from_bytes(content[32:36]) + 1, 36)
    light = band.light[window]
    np.copyto(light, np.polyval(terms[::-1], light), where=covered)


_CORRECTIONS = {
    _GAIN_MAP: _apply_gain_map,
    _VIGNETTE: _apply_vignette,
    _POLYNOMIAL: _apply_polynomial,
}


def _uncompressed(file: BinaryIO, page: Any) -> BinaryIO:
    """A copy of the file in which the samples follow at the end, as one plain strip or tile."""
    try:
        values = page.asarray()
    except Exception as error:
        raise ValueError(f"has JPEG XL data that cannot be decoded ({error})") from error
    odd_scale = page.bitspersample != 16 and _WHITE_LEVEL not in page.tags
    if values.dtype.kind != "u" or page.shaped[0] > 1 or odd_scale:
        raise ValueError("is a JPEG XL DNG of an unusual layout; save it without JPEG XL")
    for axis, code in enumerate(_INTERLEAVING):
        fields = np.arange(values.shape[axis]) % max(int(page.tags.valueof(code, 1)), 1)
        values = values.take(np.argsort(np.argsort(fields, kind="stable")), axis)
    file.seek(0)
    copy = io.BytesIO(file.read())
    start = copy.seek(0, io.SEEK_END)
    length = copy.write(values.astype(page.parent.byteorder + "u2").tobytes())
    changes = {
        "Compression": 1,
        "BitsPerSample": (16,) * page.samplesperpixel,
        **dict.fromkeys(("RowsPerStrip", "TileLength"), page.imagelength),
        "TileWidth": page.imagewidth,
        **dict.fromkeys(("StripOffsets", "TileOffsets"), start),
        **dict.fromkeys(("StripByteCounts", "TileByteCounts"), length),
        **dict.fromkeys(_INTERLEAVING, 1),
    }
    copy.seek(0)
    with tifffile.TiffFile(copy) as tiff:
        tags = _raw_page(tiff).tags
        for name, value in changes.items():
            if name in tags:
                tags[name].overwrite(value, dtype="H" if np.max(value) <= 16 else "I")
    copy.seek(0)
    return copy
