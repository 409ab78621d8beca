"""JPEG, WebP and BMP, and what all the formats that Pillow reads have in common.

Pillow's plugins are called directly: `Image.open` would apply Pillow's own size limit, which is
below some phones' photographs.
"""

import struct
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from .picture import Metadata, Quantisation, Samples, check_size

_ORIENTATION = 0x0112
_EXIF_PREFIX = b"Exif\0\0"
_BMP_HEADER_START = 14
_JPEG_QUALITY = 95
_UNKEPT = {
    "xmp": "XMP",
    "photoshop": "IPTC",
    "comment": "comment",
}


def decode_jpeg(file: BinaryIO) -> Samples:
    from PIL.JpegImagePlugin import JpegImageFile

    samples = _decode(image := JpegImageFile(file))
    samples.jpeg = _quantisation(image)
    if "mpoffset" in image.info:
        samples.metadata.dropped.append("further pictures (a preview, gain map or depth map)")
    return samples


def decode_webp(file: BinaryIO) -> Samples:
    from PIL.WebPImagePlugin import WebPImageFile

    return _decode(WebPImageFile(file))


def decode_bmp(file: BinaryIO) -> Samples:
    from PIL.BmpImagePlugin import BmpImageFile

    samples = _decode(BmpImageFile(file))
    # Programs write 96 dpi into every BMP, whatever it shows.
    if np.allclose(samples.metadata.dpi or 0, 96, atol=0.1):
        samples.metadata.dpi = None
    samples.metadata.profile = _bmp_profile(file)
    return samples


def encode_jpeg(file: BinaryIO, values: NDArray, metadata: Metadata) -> None:
    options = save_options(metadata)
    Image.fromarray(values).save(file, "JPEG", quality=_JPEG_QUALITY, subsampling=0, **options)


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


def _decode(image: Image.Image) -> Samples:
    check_size(image.height, image.width)
    require_still(getattr(image, "n_frames", 1))
    image.load()
    return samples_of(image, np.asarray(without_palette(image)))


def require_still(frames: int) -> None:
    if frames > 1:
        raise ValueError(f"is an animation of {frames} frames; save the one to use alone")


def samples_of(image: Image.Image, values: NDArray) -> Samples:
    """`values`, with the metadata that Pillow found."""
    orientation, exif = split_exif(image)
    metadata = Metadata(image.info.get("icc_profile") or None, exif, _dpi(image))
    metadata.dropped += [name for key, name in _UNKEPT.items() if image.info.get(key)]
    return Samples(np.atleast_3d(values), metadata, orientation, cmyk=image.mode == "CMYK")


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


def split_exif(image: Image.Image) -> tuple[int, bytes | None]:
    """The orientation, and the other tags. Viewers ignore damaged tags, and so does this."""
    orientation = 1
    try:
        exif = image.getexif()
        orientation = int(exif.pop(_ORIENTATION, 1))
        return orientation, exif.tobytes().removeprefix(_EXIF_PREFIX) if exif else None
    except Exception:
        return orientation, None


def _dpi(image: Image.Image) -> tuple[float, float] | None:
    across, down = map(float, image.info.get("dpi", (0, 0)))
    return (across, down) if across > 0 and down > 0 else None


def save_options(metadata: Metadata) -> dict[str, Any]:
    exif = metadata.exif and _EXIF_PREFIX + metadata.exif
    options = {"icc_profile": metadata.profile, "exif": exif, "dpi": metadata.dpi}
    return {name: value for name, value in options.items() if value}
