"""Choose the weights by the paper's L-surface method, given the sharp picture.

The blurred picture is restored on a grid of lambda1 and lambda2, scored by PSNR and SSIM, and then
by Algorithm 2 on a grid of alpha1 and alpha2, scored by CIEDE2000.
"""

import argparse
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

import numpy as np

from .._core.pixels import as_colour
from .._files.atomic import check_outputs
from .._files.read import read_picture
from .._report.figures import check_figure_name, save_figure
from . import _console, _options

_SEARCHED = "lambda1", "lambda2", "alpha1", "alpha2"
_MAX_COUNT = 1000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("sharp", type=Path, help="the sharp picture")
    parser.add_argument("blurred", type=Path, help="the same scene, blurred")
    _options.add_blur(parser, boundary="unknown")
    _options.add_output(parser, "draw the surfaces into this figure")
    parser.add_argument("--json", action="store_true", help="print the choice and surfaces as JSON")
    _options.add_white(parser)
    group = parser.add_argument_group("the search (a GRID is LOW:HIGH:COUNT, or a list A,B,C)")
    for name in _SEARCHED:
        weight = name.startswith("lambda")
        group.add_argument(
            f"--{name}",
            type=_grid(_options.real(at_least=0) if weight else _options.real(above=0)),
            metavar="GRID",
            help=f"default: {'nine values that suit the picture' if weight else '0.025 to 0.4'}",
        )
    group.add_argument(
        "--alpha",
        type=_options.real(at_least=0),
        metavar="X",
        help="weight of value against saturation (default: 0.3)",
    )
    group.add_argument(
        "--no-penalties", action="store_true", help="skip the search for alpha1 and alpha2"
    )


def run(args: argparse.Namespace) -> int:
    blur, blur_files = _options.chosen_blur(args)
    if args.output:
        check_figure_name(args.output)
        inputs = _options.files_of(args.sharp, args.blurred) + blur_files
        check_outputs([args.output], inputs, force=args.force)
    sharp, blurred = (_pixels(path, args.white) for path in (args.sharp, args.blurred))

    from .._paper.lsurface import lsurface

    given = {name: getattr(args, name) for name in (*_SEARCHED, "alpha")}
    options = {name: value for name, value in given.items() if value is not None}
    with _console.progress_bar(args.blurred.name) as show:
        found = lsurface(
            blurred,
            _options.single_blur(blur, args, "lsurface"),
            sharp,
            **options,
            penalties=not args.no_penalties,
            callback=show,
        )
    if args.output:
        save_figure(found.figure(), args.output, force=args.force)
    for name in found.at_edge:
        _console.warn(f"note: the best {name} is at the edge of its grid; --{name} widens it")
    surfaces = found.psnr, found.ciede2000
    if failed := sum(int(np.isnan(each).sum()) for each in surfaces if each is not None):
        _console.warn(f"note: {failed} points did not converge, and were left out")
    chosen = {name: getattr(found, name) for name in _SEARCHED}
    if args.json:
        grids = {name: np.asarray(value).tolist() for name, value in asdict(found).items()}
        print(_console.json_text("lsurface", chosen | grids), end="")
    else:
        print("Weights:", _as_options(found.weights))
        if found.alpha1 is not None:
            penalties = {"alpha1": found.alpha1, "alpha2": found.alpha2}
            print("For Algorithm 2, add: --method splitting", _as_options(penalties))
    return _console.OK


def _as_options(values: dict) -> str:
    return " ".join(f"--{name} {value:.3g}" for name, value in values.items())


def _pixels(path: Path, white: float | None) -> np.ndarray:
    picture = read_picture(path, white=white)
    _console.show_notes(path, picture.notes)
    return as_colour(picture.pixels)


def _grid(value: Callable[[str], float]) -> Callable[[str], list[float]]:
    def convert(text: str) -> list[float]:
        parts = text.split(":")
        if len(parts) == 1:
            return [value(part) for part in text.split(",")]
        if len(parts) != 3 or not parts[2].isdecimal() or not 2 <= int(parts[2]) <= _MAX_COUNT:
            raise argparse.ArgumentTypeError(
                f"must be LOW:HIGH:COUNT with COUNT from 2 to {_MAX_COUNT}, not '{text}'"
            )
        return np.linspace(value(parts[0]), value(parts[1]), int(parts[2])).tolist()

    return convert
