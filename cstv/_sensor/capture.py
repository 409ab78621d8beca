"""A caller's picture, whatever holds it, with what is known of how it was stored."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.checks import Floats, picture
from .._files.exif import equivalent_focal_length, without_prefix
from .._files.picture import Picture
from .._model.observation import checked_mask, require_finite_where
from .jpeg import step_of_table

if TYPE_CHECKING:
    import PIL.Image

Image: TypeAlias = "ArrayLike | PIL.Image.Image | Picture"

# The EXIF tag that names a camera's maker, and the start of its entry in either byte order.
_EXIF_MAKE, _MAKE_ENTRIES = 271, (b"\x0f\x01\x02\0", b"\x01\x0f\0\x02")


@dataclass(frozen=True)
class Capture:
    """(H, W, 3) or (H, W) samples, and their story. Masked ones may hold anything."""

    pixels: Floats
    mask: NDArray[np.bool_] | None = None  # (H, W, 3)
    profile: bytes | None = None
    is_light: bool = False  # the samples are known to be linear light
    from_camera: bool = False
    jpeg_step: float | None = None
    focal: float | None = None  # the focal length, in pixels

    @classmethod
    def checked(cls, observed: Any, mask: ArrayLike | None) -> "Capture":
        """From an array, a masked array, a PIL image or a file's picture."""
        known: dict[str, Any] = {}
        masks = [] if mask is None else [mask]
        if hasattr(observed, "getbands"):
            observed, visible, known = _of_pil_image(observed)
            masks += visible
        elif isinstance(observed, Picture):
            observed, known = observed.pixels, _of_file(observed)
        elif np.ma.isMaskedArray(observed):
            masks.append(~np.ma.getmaskarray(observed))
        pixels = picture("the picture", observed, grey=True, finite=not masks)
        capture = cls(pixels, **known)
        for valid in masks:
            capture = capture.masked(valid)
        if masks:
            require_finite_where(pixels, capture.mask)
        return capture

    def masked(self, valid: ArrayLike) -> "Capture":
        """The same, with samples missing also where `valid` is False."""
        shape = self.pixels.shape[0], self.pixels.shape[1], 3
        mask = checked_mask(valid, shape)
        if mask.all():
            return self
        return replace(
            self, mask=mask if self.mask is None else checked_mask(mask & self.mask, shape)
        )

    def burnt_out(self, level: float) -> NDArray[np.bool_]:
        """(H, W, 3) or (H, W, 1): the samples that reach `level`, which not all may."""
        if (over := np.atleast_3d(self.pixels >= level)).all():
            raise ValueError(f"every sample is saturated: none lies below {level:g}")
        return over

    def within(self, box: tuple[slice, slice]) -> "Capture":
        """A part of it."""
        mask = None if self.mask is None or self.mask[box].all() else self.mask[box]
        return replace(self, pixels=self.pixels[box], mask=mask)


def _focal(exif: bytes, shape: tuple[int, ...]) -> float | None:
    millimetres = equivalent_focal_length(without_prefix(exif))
    return millimetres * math.hypot(*shape[:2]) / math.hypot(24, 36) or None


def _of_file(file: Picture) -> dict[str, Any]:
    exif = file.metadata.exif or b""
    return {
        "profile": file.metadata.profile,
        "is_light": file.linear,
        "from_camera": any(entry in exif for entry in _MAKE_ENTRIES),
        "jpeg_step": file.jpeg and step_of_table(file.jpeg.tables[0]),
        "focal": _focal(exif, file.pixels.shape),
    }


def _of_pil_image(image: Any) -> tuple[NDArray, list[ArrayLike], dict[str, Any]]:
    """Its samples, a mask if some are wholly transparent, and what its file said."""
    tables = getattr(image, "quantization", None)
    known = {
        "from_camera": _EXIF_MAKE in image.getexif(),
        "jpeg_step": step_of_table(np.reshape(tables[min(tables)], (8, 8))) if tables else None,
        "focal": _focal(image.info.get("exif") or b"", image.size),
    }
    if image.mode in ("F", "I") or image.mode.startswith("I;16"):
        values = np.asarray(image)
        # Pillow opens some 16-bit files as 32-bit integers.
        fits = image.mode != "F" and values.min() >= 0 and values.max() < 1 << 16
        return values.astype(np.uint16) if fits else values, [], known
    if image.mode in ("L", "LA", "P", "RGB", "RGBA"):
        known["profile"] = image.info.get("icc_profile") or None
    plain = image.convert({"La": "LA", "RGBa": "RGBA"}.get(image.mode, image.mode))
    visible = [np.asarray(plain.convert("RGBA"))[..., 3] > 0] if plain.has_transparency_data else []
    plain = plain.convert("RGBA") if plain.mode in ("P", "PA") else plain
    grey = plain.mode in ("1", "L", "LA")
    return np.asarray(plain.convert("L" if grey else "RGB")), [*visible], known
