"""PNG: Pillow, with imagecodecs for what Pillow would cut short."""

import io
import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray
from PIL import PngImagePlugin

from .colour import apply_code_points, profile_of_png_chunks
from .motion_photo import take_trailer
from .picture import Metadata, Samples, check_size
from .pillow_formats import require_still, samples_of, without_palette

_SIGNATURE_END, _HEADER_END = 8, 33
_TEXT = b"tEXt", b"zTXt", b"iTXt"
_MOST_PROFILE_BYTES = 1 << 26
_GREY = 0
_UNKEPT = {
    b"caBX": "content credentials",
    b"cLLI": "HDR light levels",
    b"mDCV": "HDR light levels",
    b"gmAP": "gain map",
    b"sCAL": "physical scale",
    b"pCAL": "calibration",
}


def decode(file: BinaryIO) -> Samples:
    # Pillow refuses a file whose text or profile unpacks to over 1 MiB, so it sees neither.
    data = memoryview(file.read())
    parts, info, dropped = [data[:_SIGNATURE_END]], dict[bytes, bytes](), []
    end = _SIGNATURE_END
    for kind, chunk in _chunks(data):
        end += len(chunk)
        if kind in _TEXT:
            key, _, text = bytes(chunk[8:-4]).partition(b"\0")
            if key == b"Raw profile type exif" and _is_small(kind, text):
                parts.append(chunk)
            elif key not in (b"Software", b"date:create", b"date:modify", b"date:timestamp"):
                dropped.append("XMP" if key == b"XML:com.adobe.xmp" else "text")
        elif kind in (b"iCCP", b"cICP"):
            info[kind] = bytes(chunk[8:-4])
        elif kind in _UNKEPT:
            dropped.append(_UNKEPT[kind])
        else:
            parts.append(chunk)
    plain = b"".join(parts)
    image = PngImagePlugin.PngImageFile(io.BytesIO(plain))
    check_size(image.height, image.width)
    require_still(getattr(image, "n_frames", 1))
    image.load()
    depth, colour_type = data[24:26]
    if depth == 16 or (colour_type == _GREY and "transparency" in image.info):
        import imagecodecs

        values = imagecodecs.png_decode(plain)
    else:
        values = np.asarray(without_palette(image))
    samples = samples_of(image, values)
    metadata = samples.metadata
    metadata.dropped += dropped
    take_trailer(metadata, bytes(data[end:]))
    if b"iCCP" in info:
        metadata.profile = _unpacked(info[b"iCCP"].partition(b"\0")[2][1:], _MOST_PROFILE_BYTES)
        if metadata.profile is None:
            samples.notes.append("its colour profile is damaged, and is ignored")
    else:
        metadata.profile = profile_of_png_chunks(image.info, values)
    if b"cICP" in info:
        apply_code_points(samples, *info[b"cICP"][:2])
    return samples


def encode(file: BinaryIO, values: NDArray, metadata: Metadata) -> None:
    import imagecodecs

    # On photographs, run lengths after the Paeth filter compress as well as the defaults do.
    png = imagecodecs.PNG
    data = memoryview(
        imagecodecs.png_encode(values, 1, strategy=png.STRATEGY.RLE, filter=png.FILTER.PAETH)
    )
    file.write(data[:_HEADER_END])
    if metadata.code_points:
        file.write(_chunk(b"cICP", bytes([*metadata.code_points, 0, 1])))
    if metadata.profile:
        file.write(_chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.profile)))
    if metadata.exif:
        file.write(_chunk(b"eXIf", metadata.exif))
    if metadata.dpi:
        per_metre = (round(dots / 0.0254) for dots in metadata.dpi)
        file.write(_chunk(b"pHYs", struct.pack(">IIB", *per_metre, 1)))
    file.write(data[_HEADER_END:])


def _chunks(data: memoryview) -> Iterator[tuple[bytes, memoryview]]:
    """The kind and the whole of each chunk. Finding damage is left to the decoder."""
    start, kind = _SIGNATURE_END, b""
    while start + 8 <= len(data) and kind != b"IEND":
        length, kind = struct.unpack_from(">I4s", data, start)
        yield kind, data[start : start + length + 12]
        start += length + 12


def _chunk(kind: bytes, data: bytes) -> bytes:
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))


def _is_small(kind: bytes, text: bytes) -> bool:
    limit = PngImagePlugin.MAX_TEXT_CHUNK
    return kind == b"tEXt" or (kind == b"zTXt" and _unpacked(text[1:], limit) is not None)


def _unpacked(data: bytes, limit: int) -> bytes | None:
    stream = zlib.decompressobj()
    try:
        content = stream.decompress(data, limit)
    except zlib.error:
        return None
    return content if stream.eof else None
