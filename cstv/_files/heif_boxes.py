"""The boxes of the container that HEIC and AVIF share (ISO/IEC 14496-12 and 23008-12)."""

import io
from collections.abc import Iterator

_OF_THE_PICTURE = b"ftyp", b"meta", b"mdat", b"moov", b"mini", b"free", b"skip"


class Container:
    """`description` is the `meta` box, and `trailer` what follows the picture's own boxes."""

    def __init__(self, data: bytes) -> None:
        self._data, self.description, end = data, b"", 0
        for kind, stop, content in _boxes(data):
            if kind == b"ftyp" and end:
                break  # a video, simply appended
            if kind == b"meta" and not self.description:
                self.description = bytes(content)
            end = stop if kind in _OF_THE_PICTURE else end
        self.trailer = data[end:]
        self._parts = _by_kind(self.description[4:])

    def property(self, kind: bytes) -> bytes | None:
        """The content of a property of the primary picture."""
        primary = int.from_bytes(self._parts.get(b"pitm", b"")[4:])
        parts = _by_kind(self._parts.get(b"iprp", b""))
        properties = list(_boxes(parts.get(b"ipco", b"")))
        links = _Fields(parts.get(b"ipma", b""))
        width = 1 + (links.flags & 1)
        for _ in links.repeat(4):
            item = links.number(4 if links.version else 2)
            # The top bit only says whether a reader may ignore the property.
            numbers = [links.number(width) % (1 << 8 * width - 1) for _ in links.repeat(1)]
            for number, (found, _, content) in enumerate(properties, 1) if item == primary else ():
                if found == kind and number in numbers:
                    return bytes(content)
        return None

    def exif(self) -> bytes | None:
        """The first EXIF item, from its TIFF header on."""
        items = self._parts.get(b"iinf", b"\0")
        for _, _, content in _boxes(items[8 if items[0] else 6 :]):
            entry = _Fields(bytes(content))
            item = entry.number(4 if entry.version > 2 else 2)
            if entry.read(6)[2:] == b"Exif":
                block = self._item(item)
                return block[4 + int.from_bytes(block[:4]) :]
        return None

    def _item(self, wanted: int) -> bytes:
        places = _Fields(self._parts.get(b"iloc", b""))
        offset_size, length_size = divmod(places.number(1), 16)
        base_size, index_size = divmod(places.number(1), 16)
        number_size = 4 if places.version > 1 else 2
        for _ in places.repeat(number_size):
            item = places.number(number_size)
            is_inline = places.version and places.number(2) & 15
            places.read(2)
            source = self._parts.get(b"idat", b"") if is_inline else self._data
            base, content = places.number(base_size), b""
            for _ in places.repeat(2):
                places.read(index_size if places.version else 0)
                start, length = base + places.number(offset_size), places.number(length_size)
                if item == wanted and len(content) < len(source):
                    content += source[start : start + length]
            if item == wanted:
                return content
        return b""


class _Fields(io.BytesIO):
    """The big-endian numbers of a box that starts with a version and flags."""

    def __init__(self, content: bytes) -> None:
        super().__init__(content)
        self._length = len(content)
        self.version, self.flags = self.number(1), self.number(3)

    def number(self, size: int) -> int:
        return int.from_bytes(self.read(size))

    def repeat(self, size: int) -> Iterator[int]:
        """As often as the next number says, or until the box ends."""
        for count in range(self.number(size)):
            if self.tell() >= self._length:
                return
            yield count


def _boxes(data: bytes) -> Iterator[tuple[bytes, int, memoryview]]:
    """The kind, the end and the content of each."""
    start = 0
    while start + 8 <= len(data):
        length, header = int.from_bytes(data[start : start + 4]), 8
        if length == 1:
            length, header = int.from_bytes(data[start + 8 : start + 16]), 16
        end = start + max(length, header) if length else len(data)
        yield data[start + 4 : start + 8], end, memoryview(data)[start + header : end]
        start = end


def _by_kind(data: bytes) -> dict[bytes, bytes]:
    return {kind: bytes(content) for kind, _, content in _boxes(data)}
