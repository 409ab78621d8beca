"""Colour management: CMYK, and the profiles that PNG's chunks and code points stand for."""

import struct
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.pixels import row_bands
from .._core.tone import converted, profile_space, srgb_light
from .picture import Samples, full_scale

_SRGB_GAMMA = 1 / 2.2
_SRGB_CHROMATICITY = (0.3127, 0.329, 0.64, 0.33, 0.3, 0.6, 0.15, 0.06)
SRGB_CODE_POINTS = 1, 13
# ITU-T H.273: chromaticities of red, green and blue under D65, and tone curves.
_PRIMARIES = {
    1: _SRGB_CHROMATICITY[2:],
    5: (0.64, 0.33, 0.29, 0.6, 0.15, 0.06),
    6: (0.63, 0.34, 0.31, 0.595, 0.155, 0.07),
    9: (0.708, 0.292, 0.17, 0.797, 0.131, 0.046),
    12: (0.68, 0.32, 0.265, 0.69, 0.15, 0.06),
}
_GAMMAS = {4: 2.2, 5: 2.8, 8: 1.0}
_VIDEO_TRANSFERS = 1, 6, 14, 15  # viewers show stills with these as they show sRGB
_UNSPECIFIED = 0, 2


def profile_of_png_chunks(info: Mapping[Any, Any], values: NDArray) -> bytes | None:
    """An ICC profile for a PNG whose gAMA and cHRM chunks say that it is not sRGB."""
    gamma = info.get("gamma") or _SRGB_GAMMA
    points = info.get("chromaticity", _SRGB_CHROMATICITY)
    usual = np.allclose((gamma, *points), (_SRGB_GAMMA, *_SRGB_CHROMATICITY), atol=0.005)
    if usual or "srgb" in info:
        return None
    return _profile(values, points, 1 / gamma)


def linear_profile(values: NDArray) -> bytes:
    """An ICC profile for linear light in sRGB's primaries."""
    return _profile(values, _SRGB_CHROMATICITY, 1.0)


def apply_code_points(samples: Samples, primaries: int, transfer: int) -> None:
    """Record the colours that ITU-T H.273 code points name, as a profile too if one can."""
    primaries = SRGB_CODE_POINTS[0] if primaries in _UNSPECIFIED else primaries
    transfer = SRGB_CODE_POINTS[1] if transfer in (*_UNSPECIFIED, *_VIDEO_TRANSFERS) else transfer
    if (primaries, transfer) == SRGB_CODE_POINTS or max(primaries, transfer) > 255:
        return
    metadata = samples.metadata
    metadata.code_points = primaries, transfer
    if metadata.profile is None and primaries in _PRIMARIES and transfer in (13, *_GAMMAS):
        points = *_SRGB_CHROMATICITY[:2], *_PRIMARIES[primaries]
        metadata.profile = _profile(samples.values, points, _GAMMAS.get(transfer))


def is_linear(profile: bytes | None) -> bool:
    """Whether the tone curves that an ICC profile states are all straight."""
    if not profile or len(profile) < 132:
        return False
    count = min(int.from_bytes(profile[128:132]), (len(profile) - 132) // 12)
    tags = struct.iter_unpack(">4sII", profile[132 : 132 + 12 * count])
    curves = [profile[start : start + size] for name, start, size in tags if name[1:] == b"TRC"]
    return bool(curves) and all(map(_is_straight, curves))


def _is_straight(curve: bytes) -> bool:
    if curve[:4] == b"para":
        return abs(int.from_bytes(curve[12:16]) / 65536 - 1) < 0.01
    entries = curve[12:][: 2 * int.from_bytes(curve[8:12])]
    table = np.frombuffer(entries, ">u2", len(entries) // 2)
    if len(table) == 1:
        return abs(table[0] / 256 - 1) < 0.01
    return np.allclose(table / 65535, np.linspace(0, 1, len(table)), atol=0.002)


def _profile(values: NDArray, points: Sequence[float], gamma: float | None) -> bytes:
    """A profile from the x and y of white and the primaries. No `gamma` means sRGB's curve."""
    import imagecodecs

    white, *primaries = ((x, y, 1.0) for x, y in zip(points[::2], points[1::2], strict=True))
    options: dict[str, Any] = {"gamma": gamma}
    if gamma is None:
        options = {"transferfunction": srgb_light(np.linspace(0, 1, 1024)).astype(np.float32)}
    if np.atleast_3d(values).shape[2] < 3:
        return imagecodecs.cms_profile("gray", whitepoint=white, **options)
    flat = np.ravel(primaries).tolist()
    return imagecodecs.cms_profile("rgb", whitepoint=white, primaries=flat, **options)


def convert_cmyk(samples: Samples) -> None:
    """Turn CMYK samples into sRGB ones of the same depth, through any profile they have."""
    values, profile = samples.values, samples.metadata.profile
    managed = profile_space(profile) == "cmyk"
    rgb = np.delete(values, 3, axis=2)
    for rows in row_bands(values):
        inks = np.ascontiguousarray(values[rows, :, :4])
        rgb[rows, :, :3] = _managed_rgb(inks, profile) if managed else _plain_rgb(inks)
    samples.values, samples.cmyk, samples.metadata.profile = rgb, False, None
    samples.notes.append(
        "CMYK converted to sRGB through its colour profile"
        if managed
        else "CMYK with no colour profile converted to RGB as R = (1 - C)(1 - K)"
    )


def _managed_rgb(inks: NDArray, profile: bytes | None) -> NDArray:
    import imagecodecs

    srgb = imagecodecs.cms_profile("srgb")
    return converted(inks, profile, srgb, colorspace="cmyk", outcolorspace="rgb")


def _plain_rgb(inks: NDArray) -> NDArray:
    white = full_scale(inks.dtype)
    rgb = (white - inks[..., :3]) * (white - inks[..., 3:]) / white
    return rgb if inks.dtype.kind == "f" else np.rint(rgb)
