"""Restore a blurred picture, or every picture in a folder.

No option is needed: blind deconvolution estimates the blur, the noise and the gamma curve from the
picture. On a folder, running the command again skips the pictures that are done.
"""

import argparse
from pathlib import Path

from .._files.atomic import write_text
from .._files.formats import output_name
from .._files.write import FORMATS
from .._priors import PRIORS
from .._solvers import METHODS
from .._solvers.splitting.options import BORDERS, SOLVERS, Splitting
from . import _console, _options
from ._folder import restore_folder
from ._options import real, whole
from ._restorer import AUTOMATIC, STDOUT, Restorer, json_files, say, summary


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s INPUT [-o PATH] [--blur BLUR] [options]"
    parser.add_argument("input", type=Path, metavar="INPUT", help="a picture, or a folder of them")
    _options.add_output(parser, "the restored picture or folder (default: INPUT-restored)")
    depth = "; or depth, to bring every depth into focus"
    _options.add_blur(parser, boundary="unknown", searches=True, more=depth)
    parser.add_argument(
        "--region",
        type=_options.region,
        metavar="X,Y,W,H",
        help="make this part sharp, and spare the rest; in pixels from the top left",
    )
    parser.add_argument(
        "--no-network",
        dest="network",
        action="store_const",
        const=False,
        help="let no neural network draw any of the picture",
    )
    parser.add_argument(
        "--refine", action="store_const", const=True, help="improve --blur from the picture"
    )
    _options.add_insistence(parser)
    parser.add_argument(
        "--strength",
        type=real(above=0),
        metavar="S",
        help="scale the regularisation: 2 is smoother, 0.5 is sharper and noisier",
    )
    parser.add_argument(
        "--prior", choices=PRIORS, help="patches keeps more texture, and is slower (default: cstv)"
    )
    _add_picture_options(parser.add_argument_group("the picture"))
    _add_record_options(parser.add_argument_group("records"))
    _add_model_options(parser.add_argument_group("the model (chosen from the picture by default)"))
    _add_solver_options(parser.add_argument_group("the solver"))


def _add_picture_options(group: _options.Options) -> None:
    _options.add_linear(group, decides=True)
    group.add_argument(
        "--no-camera",
        dest="camera",
        action="store_const",
        const=False,
        help="solve the paper's model, which allows for no clipping, hot pixels, JPEG, gamma or "
        "kernel error",
    )
    group.add_argument(
        "--mask", type=Path, metavar="FILE", help="a picture that is black where pixels are missing"
    )
    group.add_argument(
        "--invert-mask", action="store_true", help="the mask is white where pixels are missing"
    )
    group.add_argument(
        "--saturated",
        type=real(above=0),
        nargs="?",
        const=0.99,
        metavar="LEVEL",
        help="samples at or above LEVEL are saturated, where white is 1 (LEVEL: 0.99)",
    )
    _options.add_white(group)
    _options.add_depth(group)
    group.add_argument(
        "--format",
        choices=[suffix[1:] for suffix in FORMATS],
        metavar="EXT",
        help="for a folder, the outputs' extension, such as png (default: each input's)",
    )


def _add_record_options(group: _options.Options) -> None:
    group.add_argument(
        "--report",
        type=Path,
        nargs="?",
        const=AUTOMATIC,
        metavar="PATH",
        help="show before, after and the kernels, in a figure or an .html page (PATH: beside the "
        "output); for a folder, an .html index page or a folder of figures",
    )
    group.add_argument(
        "--json",
        type=Path,
        nargs="?",
        const=STDOUT,
        metavar="FILE",
        help="write the chosen parameters as JSON (FILE: standard output)",
    )


def _add_model_options(group: _options.Options) -> None:
    for name, bounds, text in (
        ("noise", {"at_least": 0}, "standard deviation of the noise, where white is 1"),
        ("lambda1", {"at_least": 0}, "weight of the saturation-value total variation"),
        ("lambda2", {"at_least": 0}, "weight of the colour total variation"),
        ("alpha", {"at_least": 0}, "weight of value against saturation"),
        (
            "p",
            {"at_least": 1, "at_most": 100},
            "exponent of the data fidelity term: 1 for impulse noise (default: 2)",
        ),
    ):
        group.add_argument(f"--{name}", type=real(**bounds), metavar="X", help=text)


def _add_solver_options(group: _options.Options) -> None:
    group.add_argument(
        "--tol", type=real(above=0, at_most=1), metavar="X", help="stop at this residual"
    )
    group.add_argument("--maxiter", type=whole(1), metavar="N", help="give up after N iterations")
    group.add_argument(
        "--tile",
        type=whole(0),
        metavar="SIDE",
        help="work in tiles of this side, or 0 for none (default: only for large pictures)",
    )
    group.add_argument(
        "--method",
        choices=METHODS,
        default="admm",
        help="splitting is the paper's Algorithm 2, and takes the options below (default: admm)",
    )
    for name, text, accepted in (
        ("alpha1", "penalty on w - u", {"type": real(above=0), "metavar": "X"}),
        ("alpha2", "penalty on v - u", {"type": real(above=0), "metavar": "X"}),
        ("border", "border blocks of the quaternion split", {"choices": BORDERS}),
        ("solver", "inner solver", {"choices": SOLVERS}),
    ):
        default = getattr(Splitting, name)
        group.add_argument(f"--{name}", help=f"{text} (default: {default})", **accepted)


def run(args: argparse.Namespace) -> int:
    return restore_folder(args) if args.input.is_dir() else _restore_file(args)


def _restore_file(args: argparse.Namespace) -> int:
    if args.format:
        raise ValueError("--format is for a folder; for one picture, -o names the format")
    restorer = Restorer(args)
    (source,) = _options.files_of(args.input)
    source.stat()
    output = args.output or source.with_name(output_name(source, "-restored"))
    report = args.report
    if report is AUTOMATIC:
        report = output.parent / f"{output.stem}-report.png"
    restorer.check(output, report, json_files(args), [source, *restorer.files], force=args.force)
    record = restorer.restore(args.input, output, report, force=args.force)
    say(args, summary(record))
    if args.json == STDOUT:
        print(_console.json_text("restore", record), end="")
    elif args.json:
        write_text(args.json, _console.json_text("restore", record), force=args.force)
    return _console.OK if record["converged"] else _console.UNCONVERGED
