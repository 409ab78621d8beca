"""Measure a picture against a reference: PSNR, SSIM, MSE and CIEDE2000."""

import argparse
from dataclasses import asdict
from pathlib import Path

from .._core.metrics import compare
from .._core.pixels import as_colour
from .._files.read import share_white
from . import _console, _options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("reference", type=Path, help="the sharp picture")
    parser.add_argument("picture", type=Path, help="the picture to judge")
    parser.add_argument("--json", action="store_true", help="print JSON")
    _options.add_white(parser)


def run(args: argparse.Namespace) -> int:
    pictures = _options.read_pair(args.reference, args.picture, args.white)
    share_white(*pictures)
    reference, image = (picture.pixels for picture in pictures)
    if reference.ndim != image.ndim:
        reference, image = as_colour(reference), as_colour(image)
    scores = compare(reference, image)
    if args.json:
        print(_console.json_text("compare", asdict(scores)), end="")
    else:
        print(scores)
    return _console.OK
