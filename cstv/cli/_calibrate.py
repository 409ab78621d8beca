"""Measure the blur from a sharp and a blurred picture of one scene.

The pictures must be aligned and of one size. The result is a blur file for --blur.
"""

import argparse
from pathlib import Path

from .._blur import Blur
from .._core.tone import ToneCurve
from .._files.atomic import check_outputs
from .._files.blur import check_blur_name, save_blur
from .._files.picture import size_text
from .._files.read import share_white
from . import _console, _options

_DECIMALS = 7


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("sharp", type=Path, help="the sharp picture")
    parser.add_argument("blurred", type=Path, help="the same scene, blurred")
    _options.add_output(parser, "the blur file, such as blur.toml", required=True)
    parser.add_argument(
        "--size",
        type=_size,
        metavar="N|WxH",
        help="the kernels' odd side, or width and height (default: chosen from the pictures)",
    )
    _options.add_linear(parser)
    _options.add_white(parser)


def run(args: argparse.Namespace) -> int:
    check_outputs([args.output], _options.files_of(args.sharp, args.blurred), force=args.force)
    check_blur_name(args.output)
    sharp, blurred = pictures = _options.read_pair(args.sharp, args.blurred, args.white)
    share_white(*pictures)
    for picture in pictures:
        if args.linear and not picture.linear:
            ToneCurve(picture.metadata.profile).to_light(picture.pixels)

    from .._calibration import measure

    found = measure(sharp.pixels, blurred.pixels, args.size)
    # Digits far below the estimate's accuracy would only make the file hard to read.
    kernels = [[kernel.round(_DECIMALS) for kernel in row] for row in found.blur.kernels]
    blur = Blur(kernels, found.blur.weights.round(_DECIMALS))
    save_blur(args.output, blur, force=args.force)
    rows = "; ".join(" ".join(f"{weight:.3f}" for weight in row) for row in blur.weights)
    print(
        f"Wrote {args.output}: {size_text(kernels[0][0])} kernels, W = [{rows}], "
        f"RMS residual {found.misfit:.3g}"
    )
    for doubt in found.doubts:
        _console.warn(f"WARNING: {doubt}")
    return _console.OK


def _size(text: str) -> tuple[int, int]:
    width, _, height = text.lower().partition("x")
    side = _options.whole(1)
    return side(height or width), side(width)
