"""EXIF, edited where it lies.

Maker notes hold offsets from the start of the block, in layouts that only their makers know. So
nothing in the block is ever moved.
"""

import io
import struct
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .formats import MOST_JPEG_BYTES
from .picture import UPRIGHT

PREFIX = b"Exif\0\0"

_ORIENTATION, _EXIF_DIRECTORY, _INTEROPERABILITY = 0x0112, 0x8769, 0xA005
_THUMBNAIL_START, _THUMBNAIL_LENGTH = 0x0201, 0x0202
_SUBJECT_AREA, _SUBJECT_LOCATION, _FOCAL = 0x9214, 0xA214, 0xA405
# Pairs of tags, for across and down.
_SIZES = (0x0100, 0x0101), (0xA002, 0xA003), (0x1001, 0x1002)
_RESOLUTIONS = (0x011A, 0x011B), (0xA20E, 0xA20F)
_SHORT, _LONG, _DIRECTORY = 3, 4, 13
_CODES = {_SHORT: "H", _LONG: "I", _DIRECTORY: "I"}
_ENTRY_BYTES = 12
_THUMBNAIL_SIDE = 160


def without_prefix(exif: bytes) -> bytes:
    while exif.startswith(PREFIX):
        exif = exif[len(PREFIX) :]
    return exif


def is_sound(exif: bytes) -> bool:
    """Whether the block has a TIFF header and a whole first directory."""
    return exif[:4] in (b"II*\0", b"MM\0*") and _Block(exif).main() is not None


def orientation(exif: bytes) -> int:
    block = _Block(exif)
    return (*block.numbers(block.main(), _ORIENTATION), 1)[0]


def equivalent_focal_length(exif: bytes) -> int:
    """In millimetres, on 35 mm film; 0 if the camera does not say."""
    if not is_sound(exif):
        return 0
    block = _Block(exif)
    return max((n for one in block.of_picture() for n in block.numbers(one, _FOCAL)), default=0)


def upright(exif: bytes, turn: int, size: tuple[int, int]) -> bytes | None:
    """The block for a picture of `size`, across and down, once orientation `turn` is applied.

    None if the orientation was all that it said.
    """
    block = _Block(exif)
    swap, down, along = UPRIGHT.get(turn, UPRIGHT[1])
    for directory in block.of_picture():
        for tags in _RESOLUTIONS * swap:
            block.swap(directory, *tags)
        for tags in _SIZES * swap:
            # Some cameras state the upright size already.
            width, height = (block.numbers(directory, tag) for tag in tags)
            if (width > height) != (size[0] > size[1]):
                block.swap(directory, *tags)
        for tag in _SUBJECT_AREA, _SUBJECT_LOCATION:
            if len(area := block.numbers(directory, tag)) < 2:
                continue
            # A centre, and then a circle's diameter or a rectangle's sides.
            (x, y), extent = area[:2][:: -1 if swap else 1], area[2:][:: -1 if swap else 1]
            x, y = (x if along > 0 else size[0] - 1 - x), (y if down > 0 else size[1] - 1 - y)
            block.put(directory, tag, [max(x, 0), max(y, 0), *extent])
    block.remove(block.of_thumbnail(), _ORIENTATION)
    block.remove(block.main(), _ORIENTATION)
    main = block.main()
    return bytes(block.data) if main and main.entries else None


def cropped(exif: bytes, pixels: NDArray) -> bytes:
    """The block with the size of `pixels`."""
    block = _Block(exif)
    for directory in block.of_picture():
        for tags in _SIZES:
            for tag, side in zip(tags, pixels.shape[1::-1], strict=True):
                block.put(directory, tag, [side])
    return bytes(block.data)


def with_thumbnail(exif: bytes, pixels: NDArray) -> bytes:
    """The block with any thumbnail drawn again from `pixels`, which run from 0 to 1."""
    block = _Block(exif)
    main, small = block.main(), block.of_thumbnail()
    if main and small and not _replace_thumbnail(block, small, _thumbnail(pixels)):
        block.data[main.end : main.end + 4] = bytes(4)
    return bytes(block.data)


class _Directory(NamedTuple):
    start: int
    end: int  # of its entries, where the link to the next directory lies
    entries: dict[int, int]  # where each tag's entry lies


class _Block:
    """A TIFF structure. Whatever points outside it counts as absent."""

    def __init__(self, exif: bytes) -> None:
        self.data, self._order = bytearray(exif), "<" if exif.startswith(b"II") else ">"

    def main(self) -> _Directory | None:
        return self._directory(self._read("I", 4))

    def of_picture(self) -> list[_Directory]:
        found = [self.main()]
        for link in _EXIF_DIRECTORY, _INTEROPERABILITY:
            found.append(self._directory(self.numbers(found[-1], link)))
        return [directory for directory in found if directory]

    def of_thumbnail(self) -> _Directory | None:
        main = self.main()
        found = self._directory(self._read("I", main.end)) if main else None
        return None if found in self.of_picture() else found

    def numbers(self, directory: _Directory | None, tag: int) -> tuple[int, ...]:
        """The values of a tag of whole numbers; none for any other."""
        if directory is None or tag not in directory.entries:
            return ()
        return self._read(*self._place(directory.entries[tag]))

    def put(self, directory: _Directory, tag: int, values: list[int]) -> None:
        """Change a tag, if it is there and has so many whole numbers."""
        if len(self.numbers(directory, tag)) != len(values):
            return
        code, start = self._place(directory.entries[tag])
        most = 0xFFFF if code.endswith("H") else 0xFFFFFFFF
        struct.pack_into(self._order + code, self.data, start, *(min(v, most) for v in values))

    def swap(self, directory: _Directory, first: int, second: int) -> None:
        if first in directory.entries and second in directory.entries:
            starts = directory.entries[first], directory.entries[second]
            one, other = (slice(start + 2, start + _ENTRY_BYTES) for start in starts)
            self.data[one], self.data[other] = self.data[other], self.data[one]

    def remove(self, directory: _Directory | None, tag: int) -> None:
        while directory and tag in directory.entries:
            entry, end = directory.entries[tag], min(directory.end + 4, len(self.data))
            self.data[entry:end] = self.data[entry + _ENTRY_BYTES : end] + bytes(_ENTRY_BYTES)
            count = (directory.end - directory.start) // _ENTRY_BYTES
            struct.pack_into(self._order + "H", self.data, directory.start, count - 1)
            directory = self._directory((directory.start,))

    def _directory(self, link: tuple[int, ...]) -> _Directory | None:
        if not (link and link[0] >= 8 and (count := self._read("H", link[0]))):
            return None
        starts = range(link[0] + 2, link[0] + 2 + _ENTRY_BYTES * count[0], _ENTRY_BYTES)
        if starts.stop > len(self.data):
            return None
        return _Directory(link[0], starts.stop, {self._read("H", at)[0]: at for at in starts})

    def _place(self, entry: int) -> tuple[str, int]:
        """The `struct` code of an entry's whole numbers, and where they start."""
        kind, count, offset = self._read("HII", entry + 2)
        code = f"{count}{_CODES[kind]}" if kind in _CODES and count <= 4 else ""
        return code, entry + 8 if struct.calcsize(self._order + code) <= 4 else offset

    def _read(self, code: str, start: int) -> tuple[int, ...]:
        try:
            return struct.unpack_from(self._order + code, self.data, start)
        except struct.error:
            return ()


def _thumbnail(pixels: NDArray) -> bytes:
    from PIL import Image

    step = max(max(pixels.shape[:2]) // (4 * _THUMBNAIL_SIDE), 1)
    image = Image.fromarray(np.rint(255 * pixels[::step, ::step].clip(0, 1)).astype(np.uint8))
    image.thumbnail((_THUMBNAIL_SIDE, _THUMBNAIL_SIDE))
    image.save(file := io.BytesIO(), "JPEG")
    return file.getvalue()


def _replace_thumbnail(block: _Block, directory: _Directory, jpeg: bytes) -> bool:
    """Erase the old one, and say whether there was room for `jpeg`."""
    place = block.numbers(directory, _THUMBNAIL_START) + block.numbers(directory, _THUMBNAIL_LENGTH)
    if len(place) != 2 or not block.data.startswith(b"\xff\xd8", place[0]):
        return False
    start, end = place[0], min(sum(place), len(block.data))
    block.data[start:end] = bytes(end - start)
    if len(jpeg) > end - start:
        start = start if end == len(block.data) else len(block.data)
        if start + len(jpeg) > MOST_JPEG_BYTES:
            return False
    block.data[start : start + len(jpeg)] = jpeg
    block.put(directory, _THUMBNAIL_START, [start])
    block.put(directory, _THUMBNAIL_LENGTH, [len(jpeg)])
    return True
