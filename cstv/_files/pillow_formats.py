"""WebP and BMP, and what all the formats that Pillow reads have in common.

Pillow's plugins are called directly: `Image.open` would apply Pillow's own size limit, which is
below some phones' photographs.
"""

import struct
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image

from . import exif
from .motion_photo import take_trailer
from .picture import Metadata, Samples, check_size

_BMP_HEADER_START = 14
_UNKEPT = {
    "xmp": "XMP",
    "photoshop": "IPTC",
    "comment": "comment",
}


def decode_webp(file: BinaryIO) -> Samples:
    from PIL.WebPImagePlugin import WebPImageFile

    samples = decode_image(WebPImageFile(file))
    file.seek(4)
    file.seek(8 + int.from_bytes(file.read(4), "little"))
    take_trailer(samples.metadata, file.read())
    return samples


def decode_bmp(file: BinaryIO) -> Samples:
    from PIL.BmpImagePlugin import BmpImageFile

    samples = decode_image(BmpImageFile(file))
    # Programs write 96 dpi into every BMP, whatever it shows.
    if np.allclose(samples.metadata.dpi or 0, 96, atol=0.1):
        samples.metadata.dpi = None
    samples.metadata.profile = _bmp_profile(file)
    return samples


def encode_webp(file: BinaryIO, values: NDArray, metadata: Metadata) -> None:
    # Lossless "quality" is effort; "exact" keeps the colour under transparent pixels.
    Image.fromarray(values).save(
        file, "WEBP", lossless=True, exact=True, quality=20, method=1, **save_options(metadata)
    )


def encode_bmp(file: BinaryIO, values: NDArray, metadata: Metadata) -> None:
    import imagecodecs

    if values.shape[2:] == (2,):
        values = np.ascontiguousarray(values[..., [0, 0, 0, 1]])
    file.write(imagecodecs.bmp_encode(values))


def decode_image(image: Image.Image) -> Samples:
    check_size(image.height, image.width)
    require_still(getattr(image, "n_frames", 1))
    image.load()
    return samples_of(image, np.asarray(without_palette(image)))


def require_still(frames: int) -> None:
    if frames > 1:
        raise ValueError(f"is an animation of {frames} frames; save the one to use alone")


def samples_of(image: Image.Image, values: NDArray) -> Samples:
    """`values`, with the metadata that Pillow found."""
    metadata = Metadata(image.info.get("icc_profile") or None, dpi=_dpi(image))
    take_exif(metadata, _exif_block(image))
    metadata.dropped += [name for key, name in _UNKEPT.items() if image.info.get(key)]
    return Samples(np.atleast_3d(values), metadata, _orientation(image), cmyk=image.mode == "CMYK")


def without_palette(image: Image.Image) -> Image.Image:
    if image.mode == "P":
        palette = np.reshape(image.getpalette() or [], (-1, 3))
        grey = not np.ptp(palette, axis=1).any()
    else:
        grey = image.mode in ("1", "L", "LA")
    mode = ("L" if grey else "RGB") + ("A" if image.has_transparency_data else "")
    return image if image.mode in (mode, "CMYK") else image.convert(mode)


def _bmp_profile(file: BinaryIO) -> bytes | None:
    """The profile that a version 5 header embeds, which Pillow does not read."""
    file.seek(_BMP_HEADER_START)
    length, space, start, size = struct.unpack("<I52x4s52xII", file.read(120).ljust(120))
    if length < 124 or space != b"DEBM":
        return None
    file.seek(_BMP_HEADER_START + start)
    return file.read(size) or None


def take_exif(metadata: Metadata, block: bytes | None) -> None:
    """Viewers ignore damaged EXIF, and so does this."""
    if block := exif.without_prefix(block or b""):
        if exif.is_sound(block):
            metadata.exif = block
        else:
            metadata.dropped.append("damaged EXIF")


def _exif_block(image: Image.Image) -> bytes | None:
    if "exif" in image.info or (text := image.info.get("Raw profile type exif")) is None:
        return image.info.get("exif")
    # ImageMagick's form: a name, a length, and lines of hexadecimal digits.
    try:
        return bytes.fromhex("".join(text.split()[2:]))
    except ValueError:
        return text.encode()


def _orientation(image: Image.Image) -> int:
    """Pillow finds it in EXIF, XMP or the container."""
    try:
        return int(image.getexif().get(ExifTags.Base.Orientation, 1))
    except Exception:
        return 1


def _dpi(image: Image.Image) -> tuple[float, float] | None:
    across, down = map(float, image.info.get("dpi", (0, 0)))
    return (across, down) if across > 0 and down > 0 else None


def save_options(metadata: Metadata) -> dict[str, Any]:
    block = metadata.exif and exif.PREFIX + metadata.exif
    options = {"icc_profile": metadata.profile, "exif": block, "dpi": metadata.dpi}
    return {name: value for name, value in options.items() if value}
