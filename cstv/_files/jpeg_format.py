"""JPEG: Pillow, and a walk through the segments for what Pillow passes over."""

import re
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from PIL.JpegImagePlugin import JpegImageFile

from .motion_photo import take_trailer, xmp_of
from .picture import Metadata, Quantisation, Samples
from .pillow_formats import decode_image, save_options

_QUALITY = 95
_START, _END = b"\xff\xd8\xff", 0xD9
# Within the coded data, 0xFF is followed only by a zero or a restart marker.
_MARKER = re.compile(rb"\xff[\xc0-\xcf\xd9-\xfe]")
_PADDING = re.compile(rb"\0*")
# The segments that are kept, written anew, or named under another name.
_KNOWN = re.compile(
    rb"JFIF|JFXX|AVI1|Exif|ICC_PROFILE|MPF|Adobe|Ducky|Photoshop|urn:iso:std:iso:ts:21496"
    rb"|http://ns\.adobe\.com/x|\0*\Z"
)
_FURTHER = "further pictures (a preview, gain map or depth map)"


def decode(file: BinaryIO) -> Samples:
    samples = decode_image(image := JpegImageFile(file))
    samples.jpeg, dropped = _quantisation(image), samples.metadata.dropped
    for name, content in image.applist:
        if name != "COM" and not _KNOWN.match(content):
            dropped.append("content credentials" if b"c2pa" in content else f"{name} segment")
    file.seek(0)
    data = file.read()
    end = _end_of_picture(data, 0)
    while (gap := _PADDING.match(data, end)) and data.startswith(_START, gap.end()):
        end = _end_of_picture(data, gap.end())
        dropped.append(_FURTHER)
    take_trailer(samples.metadata, data[end:], image.info.get("xmp"))
    return samples


def encode(file: BinaryIO, values: NDArray, metadata: Metadata) -> None:
    options, video = save_options(metadata), metadata.video
    if video:
        options["xmp"] = xmp_of(video)
    Image.fromarray(values).save(file, "JPEG", quality=_QUALITY, subsampling=0, **options)
    if video:
        file.write(video.trailer)


def _end_of_picture(data: bytes, start: int) -> int:
    at = start + 2
    while marker := _MARKER.search(data, at):
        at = marker.end()
        if data[at - 1] == _END:
            return at
        at += int.from_bytes(data[at : at + 2])
    return len(data)


def _quantisation(image: Any) -> Quantisation | None:
    """None unless the components are grey or YCbCr, with the two chromas sampled alike."""
    names, across, down, numbers = zip(*image.layer, strict=True)
    if len(names) not in (1, 3) or bytes(names) == b"RGB" or not image.quantization:
        return None
    if len(names) == 3 and image.info.get("adobe_transform") == 0:
        return None
    if (
        len({*zip(down[1:], across[1:], strict=True)}) > 1
        or down[0] % down[-1]
        or across[0] % across[-1]
    ):
        return None
    tables = np.array([image.quantization[number] for number in numbers], np.float64)
    return Quantisation(tables.reshape(-1, 8, 8), (down[0] // down[-1], across[0] // across[-1]))
