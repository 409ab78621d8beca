"""Restore a blurred picture, or every picture in a folder.

No option is needed: the blur, the noise and the camera's flaws are found from the picture.
"""

import argparse
import sys
from pathlib import Path
from typing import Any

from .._files.atomic import check_outputs, same_file, write_text
from .._files.formats import READABLE, output_name
from .._files.write import FORMATS
from .._priors import PRIORS
from .._solvers import METHODS
from .._solvers.splitting.options import BORDERS, SOLVERS, Splitting
from . import _console, _options
from ._options import real, whole
from ._restorer import Restorer, summary

_AUTOMATIC = object()
_STDOUT = Path("-")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s INPUT [-o PATH] [--blur BLUR] [options]"
    parser.add_argument("input", type=Path, metavar="INPUT", help="a picture, or a folder of them")
    _options.add_output(parser, "the restored picture or folder (default: INPUT-restored)")
    _options.add_blur(parser, boundary="unknown", searches=True)
    parser.add_argument(
        "--refine", action="store_const", const=True, help="improve --blur from the picture"
    )
    _options.add_insistence(parser)
    parser.add_argument(
        "--strength",
        type=real(above=0),
        metavar="S",
        help="scale the smoothing: 2 is smoother, 0.5 keeps more grain",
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
        help="solve the paper's exact model: allow for no clipping, stuck pixels, JPEG, tone curve "
        "or error in the blur",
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
        help="samples at or above LEVEL are burnt out, where white is 1 (LEVEL: 0.99)",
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
        const=_AUTOMATIC,
        metavar="PATH",
        help="show before, after and the kernels, in a figure or an .html page (PATH: beside the "
        "output)",
    )
    group.add_argument(
        "--json",
        type=Path,
        nargs="?",
        const=_STDOUT,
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
            "exponent of the misfit: 1 for impulse noise (default: 2)",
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
    return _restore_folder(args) if args.input.is_dir() else _restore_file(args)


def _restore_file(args: argparse.Namespace) -> int:
    if args.format:
        raise ValueError("--format is for a folder; for one picture, -o names the format")
    restorer = Restorer(args)
    (source,) = _options.files_of(args.input)
    source.stat()
    output = args.output or source.with_name(output_name(source, "-restored"))
    report = args.report
    if report is _AUTOMATIC:
        report = output.parent / f"{output.stem}-report.png"
    inputs = [source, *restorer.files]
    restorer.check(output, report, _json_files(args), inputs)
    record = restorer.restore(args.input, output, report)
    _say(args, summary(record))
    _write_json(args, "restore", record)
    return _console.OK if record["converged"] else _console.UNCONVERGED


def _restore_folder(args: argparse.Namespace) -> int:
    restorer = Restorer(args)
    sources, skipped = _pictures_in(args.input, restorer.files)
    inputs = sources + restorer.files
    folder = args.output or Path(f"{args.input.resolve()}-restored")
    reports = folder if args.report is _AUTOMATIC else args.report
    for made in filter(None, (folder, reports)):
        _make_folder(made, args.input)
    check_outputs(_json_files(args), inputs, force=args.force)
    if skipped:
        _console.show_notes(args.input, [f"passed over, as no pictures: {', '.join(skipped)}"])

    records, failures, taken = [], [], dict[str, Path]()
    for count, source in enumerate(sources, 1):
        output = folder / output_name(source, extension=args.format)
        report = reports and reports / f"{source.stem}-{source.suffix[1:]}-report.png"
        try:
            for path in filter(None, (output, report)):
                if (owner := taken.setdefault(str(path).casefold(), source)) != source:
                    raise ValueError(f"its output {path} is already that of {owner.name}")
            restorer.check(output, report, _json_files(args), inputs)
            label = f"{count}/{len(sources)} {source.name}"
            records.append(restorer.restore(source, output, report, label))
        except Exception as error:  # whatever is wrong with one file, the others can be restored
            cause = _console.describe(error).removeprefix(f"{source}: ")
            failures.append({"input": str(source), "error": cause})
        else:
            _say(args, summary(records[-1]))

    unconverged = [record["input"] for record in records if not record["converged"]]
    _say(args, f"Restored {len(records) - len(unconverged)} of {len(sources)} pictures")
    for name in unconverged:
        _console.warn(f"not converged: {name}")
    for failure in failures:
        _console.warn(f"failed: {failure['input']}: {failure['error']}")
    _write_json(args, "restore-folder", {"pictures": records, "failures": failures})
    return _console.FAILED if failures else _console.UNCONVERGED if unconverged else _console.OK


def _pictures_in(folder: Path, others: list[Path]) -> tuple[list[Path], list[str]]:
    """The pictures, and the names passed over. Hidden files and `others` are neither."""
    pictures, skipped = [], []
    for path in sorted(folder.iterdir()):
        if path.name.startswith(".") or any(same_file(path, other) for other in others):
            continue
        if path.suffix.lower() in READABLE and not path.is_dir():
            pictures.append(path)
        else:
            skipped.append(path.name)
    if not pictures:
        raise ValueError(f"{folder}: holds no file that ends in one of {' '.join(READABLE)}")
    return pictures, skipped if len(skipped) <= 6 else [*skipped[:5], f"{len(skipped) - 5} more"]


def _make_folder(folder: Path, source: Path) -> None:
    if same_file(folder, source):
        raise ValueError(f"{folder}: is the input folder; name another for the outputs")
    if not folder.is_dir() and (folder.exists() or folder.suffix.lower() in FORMATS):
        raise ValueError(f"{folder}: names a file, but a folder of pictures needs an output folder")
    folder.mkdir(parents=True, exist_ok=True)


def _json_files(args: argparse.Namespace) -> list[Path]:
    return [] if args.json in (None, _STDOUT) else [args.json]


def _write_json(args: argparse.Namespace, kind: str, fields: dict[str, Any]) -> None:
    text = _console.json_text(kind, fields)
    if args.json == _STDOUT:
        print(text, end="")
    elif args.json:
        write_text(args.json, text, force=args.force)


def _say(args: argparse.Namespace, line: str) -> None:
    print(line, file=sys.stderr if args.json == _STDOUT else sys.stdout, flush=True)
