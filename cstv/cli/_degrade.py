"""Blur a sharp picture and add Gaussian noise, to make a test case."""

import argparse
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .._blur import Blur, ForwardModel, require_blur, require_fit
from .._core.boundary import extend, sources
from .._core.pixels import as_colour, row_bands
from .._core.tone import ToneCurve
from .._files import exif
from .._files.atomic import check_outputs
from .._files.picture import Picture, size_text
from .._files.read import read_picture
from .._files.write import fitted, output_format, write_picture
from . import _console, _options

_BAND_ROWS = 512


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, help="the sharp picture")
    _options.add_output(parser, "the degraded picture", required=True)
    _options.add_blur(parser, boundary="reflect")
    parser.add_argument(
        "--noise",
        type=_options.real(at_least=0),
        default=0.0,
        metavar="SIGMA",
        help="standard deviation of the noise, where white is 1 (default: 0)",
    )
    parser.add_argument(
        "--seed", type=_options.whole(0), default=0, help="seed of the noise (default: 0)"
    )
    _options.add_linear(parser)
    _options.add_depth(parser)
    _options.add_white(parser)


def run(args: argparse.Namespace) -> int:
    blur, blur_files = _options.chosen_blur(args)
    output_format(args.output, args.depth)
    check_outputs([args.output], _options.files_of(args.input) + blur_files, force=args.force)
    picture = fitted(read_picture(args.input, white=args.white), args.output, args.depth)
    curve = ToneCurve(picture.metadata.profile) if args.linear and not picture.linear else None
    if curve:
        curve.to_light(picture.pixels)
    degrade(picture, blur, args.noise, args.seed)
    if curve:
        curve.to_samples(picture.pixels)
    write_picture(args.output, picture, force=args.force)
    _console.show_notes(args.input, picture.notes)
    print(f"Wrote {args.output} ({size_text(picture.pixels)})")
    return _console.OK


def degrade(picture: Picture, blur: ForwardModel, noise: float, seed: int) -> None:
    """Blur the picture and add noise. It shrinks if the boundary is unknown."""
    grey = picture.pixels.ndim == 2
    scene, mean = as_colour(picture.pixels), require_blur(blur.convolution)
    pixels = _blur_in_bands(scene, mean) if blur.cells == (1, 1) else blur(scene)
    response = mean.stencil.sum(axis=1)
    if grey and np.allclose(response, response[0]):
        pixels = pixels[..., 0]
    elif grey:
        picture.notes.append("this blur differs between the channels, so the output is RGB")
        picture.metadata.profile = None
    random = np.random.default_rng(seed)
    for rows in row_bands(pixels):
        pixels[rows] += noise * random.standard_normal(pixels[rows].shape)
    if picture.metadata.exif and pixels.shape[:2] != scene.shape[:2]:
        picture.metadata.exif = exif.cropped(picture.metadata.exif, pixels)
    picture.pixels = pixels
    if picture.alpha is not None:
        picture.alpha = picture.alpha[blur.frame(pixels.shape)]


def _blur_in_bands(scene: NDArray, blur: Blur) -> NDArray:
    """`blur(scene)`, without the gigabytes that the spectrum of a large photograph takes."""
    require_fit(blur, scene.shape)
    kh, kw = blur.stencil.shape[2:]
    down, across = (
        sources(side, taps, blur.boundary)
        for side, taps in zip(scene.shape, (kh, kw), strict=False)
    )
    inner = blur.with_boundary("unknown")
    blurred = np.empty((len(down) - kh + 1, len(across) - kw + 1, 3), scene.dtype)
    for top in range(0, len(blurred), _BAND_ROWS):
        band = extend(scene, down[top : top + _BAND_ROWS + kh - 1], axis=0)
        blurred[top : top + _BAND_ROWS] = inner(extend(band, across, axis=1))
    return blurred
