"""Rerun the paper's experiments on a folder of sharp pictures.

Writes tables.md, and a CSV file and a figure for each part. The two comparisons use every picture,
the other parts the first by name. Run it again, and it goes on from what is finished.
"""

import argparse
from pathlib import Path

from .._files.atomic import same_file
from .._files.formats import READABLE, named_format
from .._files.read import read_picture
from .._model.result import Progress
from .._paper.experiments import LARGEST_SIZE, PAPER_SIZE, PARTS, SMALLEST_SIZE
from . import _console

_QUICK_SIZE, _QUICK_PICTURES = 64, 2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, help="a folder of sharp pictures")
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="OUT", help="the folder for the results"
    )
    parser.add_argument("--force", action="store_true", help="measure finished parts again")
    parser.add_argument(
        "--size",
        type=int,
        metavar="N",
        help=f"stretch the pictures to N x N (default: {PAPER_SIZE}, as in the paper)",
    )
    parser.add_argument(
        "--quick",
        action="store_true",
        help=f"a trial: only {_QUICK_PICTURES} pictures, by default at --size {_QUICK_SIZE}",
    )
    parser.add_argument(
        "--only",
        nargs="+",
        choices=PARTS,
        default=PARTS,
        metavar="PART",
        help=f"run only these of: {', '.join(PARTS)}",
    )


def run(args: argparse.Namespace) -> int:
    usual = _QUICK_SIZE if args.quick else PAPER_SIZE
    size = usual if args.size is None else args.size
    if not SMALLEST_SIZE <= size <= LARGEST_SIZE:
        raise ValueError(f"--size must be from {SMALLEST_SIZE} to {LARGEST_SIZE}, not {size}")
    if same_file(args.folder, args.output):
        raise ValueError(f"{args.output}: is the input folder; name another for the results")
    paths = [
        path
        for path in sorted(args.folder.iterdir())
        if named_format(path) and path.is_file() and not path.name.startswith(".")
    ]
    if not paths:
        raise ValueError(f"{args.folder}: holds no file that ends in one of {' '.join(READABLE)}")

    from .._paper.experiments import run as experiments

    pictures = {
        path.name: experiments.squared(read_picture(path).pixels, size)
        for path in paths[: _QUICK_PICTURES if args.quick else None]
    }
    args.output.mkdir(parents=True, exist_ok=True)
    with _console.progress_bar("experiments") as show:
        doubts = experiments.run(
            pictures, args.output, set(args.only), force=args.force, callback=show or _log
        )
    for doubt in doubts:
        _console.warn(f"WARNING: {doubt}")
    print(f"Wrote {args.output / experiments.TABLES}")
    return _console.UNCONVERGED if doubts else _console.OK


def _log(progress: Progress) -> None:
    """A run can take many minutes, so it gives signs of life without a terminal too."""
    _console.warn(f"{progress.fraction:4.0%} {progress.stage}")
