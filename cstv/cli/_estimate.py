"""Estimate a picture's blur kernel (PSF) from the picture alone, and save it.

The result is a blur file for --blur. That of a lens serves its other pictures of the same size.
"""

import argparse
from pathlib import Path

from .._blur import Blur
from .._files.atomic import check_outputs
from .._files.blur import check_blur_name, save_blur
from .._files.masks import read_mask, set_gaps_aside, valid_samples
from .._files.read import read_picture
from . import _console, _options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="INPUT", help="a picture")
    _options.add_output(parser, "the blur file (default: INPUT-blur.toml)")
    _options.add_blur(parser, boundary="unknown", searches=True)
    parser.add_argument("--refine", action="store_true", help="improve --blur from the picture")
    _options.add_insistence(parser)
    parser.add_argument(
        "--mask", type=Path, metavar="FILE", help="a picture that is black where not to look"
    )
    _options.add_linear(parser, decides=True)
    _options.add_white(parser)


def run(args: argparse.Namespace) -> int:
    blur, weights, files = _options.blur_or_search(args)
    (source,) = _options.files_of(args.input)
    if source.is_dir():
        raise ValueError(f"{source}: is a folder, but a blur is found from one picture")
    output = args.output or source.with_name(f"{source.stem}-blur.toml")
    check_outputs([output], [source, *files, *_options.files_of(args.mask)], force=args.force)
    check_blur_name(output)
    picture = read_picture(args.input, white=args.white, allow_nan=True)
    mask = None if args.mask is None else read_mask(args.mask)
    _console.show_notes(source, picture.notes)

    from .._pipeline.blind import Request
    from .._sensor.capture import Capture
    from .._sensor.sensor import measure

    with _console.progress_bar(source.name) as show:
        try:
            set_gaps_aside(picture, mask)
            capture = Capture.checked(picture, valid_samples(picture, mask))
            request = Request.checked(
                capture, blur, args.refine, weights, args.anyway, args.candidate
            )
            if request is None:
                raise ValueError(
                    "a named --blur leaves nothing to find; add --refine to improve it"
                )
            shot = measure(capture, linear=args.linear, least_sides=request.least_sides())
            finding = request.answer(shot, show)
        except ValueError as error:
            raise ValueError(f"{source}: {error}") from error
    found, chosen = request.blur_of(finding), finding.chosen
    save_blur(output, found or Blur([[1.0]]), force=args.force)
    print(f"Wrote {output}: {finding.reason} (confidence {chosen.confidence if chosen else 0:.2f})")
    if found is None:
        _console.warn(f"warning: {source}: no blur was found, so {output} holds none")
    elif chosen is not None:
        print(f"Restore with: --blur {output} {'--linear' if chosen.linear else '--no-linear'}")
    return _console.OK
