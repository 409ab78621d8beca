"""HEIC and AVIF, which share a container."""

import io
import math
import re
import struct
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from . import exif
from .colour import SRGB_CODE_POINTS, apply_code_points
from .heif_boxes import Container
from .motion_photo import take_trailer
from .picture import Metadata, Samples, check_size, widened
from .pillow_formats import require_still, samples_of, save_options, take_exif

_DEEPEST_AVIF = 12
# Quality 100 loses only the rounding to YCbCr. Slower searches gain little there.
_AVIF_QUALITY, _AVIF_SPEED = 100, 8


def decode_heic(file: BinaryIO) -> Samples:
    import pillow_heif

    data = file.read()
    container = Container(data)
    _check_stated_sizes(container.description)
    try:
        heif = pillow_heif.open_heif(data, convert_hdr_to_8bit=False, hdr_to_16bit=False)
        check_size(*heif.size[::-1])
        values = np.atleast_3d(np.asarray(heif))
    except ValueError as error:
        if not str(error).startswith("Invalid input"):
            raise
        raise EOFError(str(error).strip()) from error
    info = heif.info
    metadata = Metadata(info.get("icc_profile"))
    take_exif(metadata, container.exif())
    take_trailer(metadata, container.trailer, info.get("xmp"))
    others = {
        "XMP": info.get("xmp"),
        "depth map": info.get("depth_images"),
        "gain map or mattes": info.get("aux"),
        f"{len(heif) - 1} other pictures": len(heif) > 1,
    }
    metadata.dropped += [name for name, present in others.items() if present]
    values = widened(values, info["bit_depth"])
    samples = Samples(values, metadata, premultiplied=heif.premultiplied_alpha)
    # The decoder has cropped and turned the picture; the EXIF orientation only repeats that turn.
    samples.exif_turn = exif.orientation(metadata.exif) if metadata.exif else None
    if points := info.get("nclx_profile"):
        apply_code_points(samples, points["color_primaries"], points["transfer_characteristics"])
    return samples


def decode_avif(file: BinaryIO) -> Samples:
    import imagecodecs
    from PIL.AvifImagePlugin import AvifImageFile

    data = file.read()
    container = Container(data)
    description = container.description
    _check_stated_sizes(description)
    image = AvifImageFile(io.BytesIO(data))
    require_still(image.n_frames)
    # Pillow reads the metadata, but only 8 bits of the samples.
    values = imagecodecs.avif_decode(data)
    if values.dtype != np.uint8:
        flags = re.findall(rb"av1C\x81.(.)", description, re.DOTALL)
        values = widened(values, 12 if any(flag[0] & 0x60 == 0x60 for flag in flags) else 10)
    # Pillow may have written the EXIF anew, which breaks maker notes.
    samples = samples_of(image, values)
    samples.metadata.exif = None
    take_exif(samples.metadata, container.exif())
    take_trailer(samples.metadata, container.trailer, image.info.get("xmp"))
    # Neither decoder crops.
    if aperture := container.property(b"clap"):
        _crop(samples, aperture)
    if b"tmap" in description:
        samples.metadata.dropped.append("gain map")
    if points := re.search(rb"colrnclx(....)", description, re.DOTALL):
        apply_code_points(samples, *struct.unpack(">HH", points[1]))
    return samples


def encode_avif(file: BinaryIO, values: NDArray, metadata: Metadata) -> None:
    if values.dtype == np.uint8:
        options = {"quality": _AVIF_QUALITY, "speed": _AVIF_SPEED} | save_options(metadata)
        subsampling = "4:0:0" if values.ndim == 2 else "4:4:4"
        Image.fromarray(values).save(file, "AVIF", subsampling=subsampling, **options)
        return
    import imagecodecs

    primaries, transfer = metadata.code_points or SRGB_CODE_POINTS
    narrowed = np.rint(values * np.float32((2**_DEEPEST_AVIF - 1) / 65535)).astype(np.uint16)
    options = {"speed": _AVIF_SPEED, "primaries": primaries, "transfer": transfer}
    file.write(imagecodecs.avif_encode(narrowed, bitspersample=_DEEPEST_AVIF, **options))


def _crop(samples: Samples, aperture: bytes) -> None:
    """Apply a `clap` box: a width, a height, and their centre's offset, each as a fraction."""
    parts = struct.unpack(">4IiIiI", aperture)
    window = []
    for axis, side in zip((2, 0), samples.values.shape, strict=False):
        length, offset = (parts[n] / (parts[n + 1] or math.nan) for n in (axis, axis + 4))
        start = (side - length) / 2 + offset
        if not (length >= 1 and -0.5 <= start <= side - length + 0.5):
            samples.notes.append("its crop does not lie within the picture, and is ignored")
            return
        first = max(math.floor(start), 0)
        window.append(slice(first, first + round(length)))
    samples.values, metadata = samples.values[tuple(window)], samples.metadata
    metadata.exif = metadata.exif and exif.cropped(metadata.exif, samples.values)


def _check_stated_sizes(description: bytes) -> None:
    """The decoders have limits of their own, which they report as damage."""
    for size in re.findall(rb"\0\0\0\x14ispe\0{4}(.{8})", description, re.DOTALL):
        check_size(*struct.unpack(">II", size)[::-1])
