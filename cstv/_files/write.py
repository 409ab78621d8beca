"""From a `Picture` to a file of the kind that its name says."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .._core.pixels import row_bands
from .._core.tone import ToneCurve
from . import exif
from .atomic import atomic_write
from .formats import KINDS, READABLE, Format, named_format
from .microscopy import holds
from .picture import Metadata, Picture, full_scale, size_text

DEPTHS: dict[str, np.dtype] = {"8": np.dtype("u1"), "16": np.dtype("u2"), "float": np.dtype("f4")}
FORMATS = {suffix: form for suffix, form in READABLE.items() if form.encoder}


def output_format(path: Path, depth: str | None = None) -> Format:
    """The format that `path` names, if there is one and it holds samples of that depth."""
    form = FORMATS.get(path.suffix.lower())
    if form is None:
        if known := named_format(path):
            raise ValueError(f"{path}: {known.name} cannot be written; use {known.substitute}")
        raise ValueError(f"{path}: the name of a picture must end in one of {' '.join(FORMATS)}")
    if depth is not None and depth not in form.depths:
        raise ValueError(f"{path}: {form.name} cannot hold --depth {depth}; use TIFF")
    if form.extra and form.encoder:
        form.load(form.encoder)  # so that a missing package is found before the work
    return form


def fitted(picture: Picture, path: Path, depth: str | None = None) -> Picture:
    """The picture, sharing its pixels, as the format of `path` will hold it.

    What the format loses is added to `notes`; a loss that would change the picture is an error.
    """
    form = output_format(path, depth)
    if max(picture.pixels.shape[:2]) > form.longest_side:
        raise ValueError(
            f"{path}: {form.name} holds at most {form.longest_side} pixels a side, and the "
            f"picture is {size_text(picture.pixels)}; use TIFF"
        )
    if picture.stacked and not form.stacks:
        raise ValueError(f"{path}: {form.name} cannot hold {len(picture.stacked)} planes; use TIFF")
    result = replace(picture, notes=list(picture.notes))
    if picture.alpha is not None and not form.alpha:
        if picture.stacked or picture.alpha.min() < 1:
            raise ValueError(f"{path}: {form.name} cannot hold transparency; use PNG or TIFF")
        result.alpha = None
    result.dtype = DEPTHS[depth] if depth else _natural_dtype(picture, form)
    result.metadata, lost = _kept_metadata(result, form)
    if unwritable := picture.metadata.unwritable:
        result.notes.append(f"{unwritable} cannot be written, so the output is {form.name}")
    result.notes += [f"its {name} is not kept in {form.name}" for name in lost]
    video = ["video, which only JPEG holds"] if picture.metadata.video and not form.video else []
    if dropped := dict.fromkeys(picture.metadata.dropped + video):
        result.notes.append(f"not copied to the output: its {', '.join(dropped)}")
    # An instrument's units outlast a change of type, where the new type can hold them.
    if result.dtype != picture.dtype and not (result.metadata.header and result.dtype.kind == "f"):
        result.white = full_scale(result.dtype)
    if result.dtype.kind != "f" and any(p.undefined is not None for p in picture.planes()):
        result.notes.append(f"its undefined pixels are filled in, as {result.dtype} has no NaN")
    if depth is None and result.dtype.itemsize < picture.dtype.itemsize:
        result.notes.append(f"its {picture.dtype} samples become {result.dtype} in {form.name}")
    return result


def write_picture(path: Path, picture: Picture, *, force: bool, depth: str | None = None) -> None:
    """Write atomically. Integer samples are rounded and clipped; floats are not clipped."""
    picture = fitted(picture, path, depth)
    form, metadata = output_format(path), picture.metadata
    curve = None
    if metadata.developed and (picture.dtype == np.uint8 or form is KINDS["AVIF"]):
        # So few bits of linear light would show steps in the shadows.
        curve, metadata = ToneCurve(None), replace(metadata, profile=None)
    if metadata.exif:
        metadata = replace(metadata, exif=exif.with_thumbnail(metadata.exif, picture.pixels))
    if metadata.stack:
        values = np.empty(metadata.stack.shape, picture.dtype)
        for plane, (_, out) in zip(picture.planes(), metadata.stack.split(values), strict=True):
            _store(plane, picture.white, curve, out)
    else:
        channels = np.atleast_3d(picture.pixels).shape[2] + (picture.alpha is not None)
        values = np.empty((*picture.pixels.shape[:2], channels), picture.dtype)
        _store(picture, picture.white, curve, values)
        values = values if channels > 1 else values[..., 0]
    with atomic_write(path, force=force) as file:
        form.load(str(form.encoder))(file, values, metadata)


def _natural_dtype(picture: Picture, form: Format) -> np.dtype:
    metadata = picture.metadata
    if form.is_array and metadata.variable is None:
        return picture.pixels.dtype
    if (
        form is KINDS["AVIF"]
        and metadata.profile
        and not (metadata.code_points or metadata.developed)
    ):
        return DEPTHS["8"]  # only then can the profile be kept
    if "float" in form.depths or picture.dtype == np.uint8:
        return picture.dtype
    return DEPTHS[form.depths[-1]]


def _kept_metadata(picture: Picture, form: Format) -> tuple[Metadata, list[str]]:
    """What the format holds of the picture's metadata, and the names of the rest."""
    old, lost = picture.metadata, []
    kept = replace(old, dropped=[], unwritable=None, video=old.video if form.video else None)
    # AVIF of more than 8 bits has code points and nothing else.
    deep_avif = form is KINDS["AVIF"] and picture.dtype != np.uint8
    if old.code_points and not (deep_avif or form is KINDS["PNG"]):
        kept.code_points = None
        lost += [] if old.profile else ["HDR or wide-gamut colour encoding"]
    if old.profile and (deep_avif or picture.pixels.ndim not in form.profiles):
        kept.profile = None
        lost += [] if kept.code_points or old.developed else ["colour profile"]
    if old.exif and (deep_avif or len(old.exif) > form.exif_bytes):
        kept.exif = None
        lost.append("EXIF")
    if old.dpi and not all(form.dpi[0] <= dots <= form.dpi[1] for dots in old.dpi):
        kept.dpi = None
        lost.append("resolution")
    colour = picture.pixels.ndim == 3
    if old.header and not (
        old.header.format == (form.variant_of or form.name)
        and holds(old.header, picture.dtype, colour)
    ):
        kept.header = None
        lost.append(old.header.name)
    return kept, lost


def _store(plane: Picture, white: float, curve: ToneCurve | None, out: NDArray) -> None:
    layers = [layer for layer in (plane.pixels, plane.alpha) if layer is not None]
    for rows in row_bands(out):
        band = np.dstack([layer[rows] for layer in layers]).astype(np.float64)
        if not np.isfinite(band).all():
            raise ValueError("the result holds NaN or infinite values, and is not written")
        if curve:
            curve.to_samples(band)
        band *= white
        if out.dtype.kind != "f":
            limits = np.iinfo(out.dtype)
            band = np.rint(band.clip(limits.min, limits.max))
        elif plane.undefined is not None:
            band[plane.undefined[rows]] = np.nan
        out[rows] = band
