"""Options that several subcommands share."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from .._blind import DEPTH, FAMILIES
from .._blur import Blur, BlurField
from .._core.boundary import BOUNDARIES
from .._core.checks import number, whole_number
from .._files.array_formats import split_variable
from .._files.blur import BLUR_FORMS, find_blur
from .._files.kernels import read_weights
from .._files.picture import Picture, size_text
from .._files.read import read_picture
from .._files.write import DEPTHS
from . import _console

Options = argparse._ActionsContainer


def real(**bounds: float) -> Callable[[str], float]:
    """An argparse type for a finite number within `above`, `at_least` and `at_most`."""
    return _checked(number, bounds)


def whole(at_least: int) -> Callable[[str], int]:
    """An argparse type for a whole number."""
    return _checked(whole_number, {"at_least": at_least})


def region(text: str) -> tuple[int, ...]:
    """An argparse type for X,Y,W,H."""
    if len(parts := text.split(",")) != 4:
        raise argparse.ArgumentTypeError(
            f"'{text}' is not X,Y,W,H: left, top, width and height in pixels, as in 40,60,300,200"
        )
    return tuple(whole(at // 2)(part) for at, part in enumerate(parts))


def _checked(check: Callable[..., Any], bounds: dict[str, float]) -> Callable[[str], Any]:
    def convert(text: str) -> Any:
        try:
            value = float(text)
        except ValueError:
            raise argparse.ArgumentTypeError(f"'{text}' is not a number") from None
        try:
            return check("it", value, **bounds)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error).removeprefix("it ")) from None

    return convert


def add_output(parser: Options, help: str, **options: Any) -> None:
    parser.add_argument("-o", "--output", type=Path, metavar="PATH", help=help, **options)
    parser.add_argument("--force", action="store_true", help="replace existing outputs")


def add_blur(parser: Options, boundary: str, *, searches: bool = False, more: str = "") -> None:
    kinds = ", ".join(FAMILIES)
    found = f"; or {kinds} to estimate one of that kind{more} (default: blind, any kind)"
    parser.add_argument("--blur", required=not searches, help=BLUR_FORMS + searches * found)
    parser.add_argument(
        "--weights",
        metavar="W",
        help="how a one-kernel blur mixes the colours: nine numbers, row by row, or a file of them",
    )
    parser.add_argument(
        "--boundary",
        choices=BOUNDARIES,
        default=boundary,
        help="what lies past the frame; in a real photograph it is unknown (default: %(default)s)",
    )


def add_insistence(parser: Options) -> None:
    parser.add_argument(
        "--anyway",
        action="store_const",
        const=True,
        help="apply the best blur found, however doubtful",
    )
    parser.add_argument(
        "--candidate",
        type=whole(1),
        metavar="N",
        help="apply the Nth best blur found; an .html report lists them",
    )


def chosen_blur(args: argparse.Namespace) -> tuple[Blur | BlurField, list[Path]]:
    """The blur that the options of `add_blur` describe, and the files it came from."""
    weights = None if args.weights is None else read_weights(args.weights)
    blur, files = find_blur(args.blur, weights, args.boundary)
    return blur, files + files_of(args.weights)


def single_blur(blur: object, args: argparse.Namespace, user: str) -> Blur:
    """`blur`, for a `user` that cannot work on a spatially varying one."""
    if not isinstance(blur, Blur):
        raise ValueError(f"{user} needs one blur for the whole picture, but {args.blur} is a grid")
    return blur


def blur_or_search(
    args: argparse.Namespace,
) -> tuple[Blur | BlurField | str | None, NDArray | None, list[Path]]:
    """`cstv.restore`'s arguments `blur` and `weights`, and the files that they came from."""
    family = args.blur and args.blur.strip().lower()
    if family is not None and (family not in (*FAMILIES, DEPTH) or Path(args.blur).is_file()):
        if args.anyway or args.candidate:
            raise ValueError(
                "--anyway and --candidate are for blind deconvolution, but --blur names the blur"
            )
        blur, files = chosen_blur(args)
        if args.refine:
            single_blur(blur, args, "--refine")
        return blur, None, files
    if args.boundary != "unknown":
        raise ValueError("--boundary needs a named --blur; blind deconvolution takes it as unknown")
    weights = None if args.weights is None else read_weights(args.weights)
    return family, weights, files_of(args.weights)


def add_white(parser: Options) -> None:
    parser.add_argument(
        "--white",
        type=real(above=0),
        metavar="VALUE",
        help="the value of white, where the file's type does not say it (255, 4095, ...)",
    )


def add_linear(parser: Options, *, decides: bool = False) -> None:
    text = "work in linear light, as a lens does: undo the profile's gamma, or sRGB's"
    parser.add_argument(
        "--linear",
        action=argparse.BooleanOptionalAction if decides else "store_true",
        help=text + decides * " (default: decided from the picture)",
    )


def add_depth(parser: Options) -> None:
    parser.add_argument(
        "--depth", choices=DEPTHS, help="bits of an output sample (default: as in the input)"
    )


def read_pair(first: Path, second: Path, white: float | None) -> tuple[Picture, Picture]:
    """Two pictures of one size."""
    pictures = read_picture(first, white=white), read_picture(second, white=white)
    sizes = [size_text(picture.pixels) for picture in pictures]
    if sizes[0] != sizes[1]:
        raise ValueError(f"the sizes differ: {first} is {sizes[0]} and {second} is {sizes[1]}")
    for path, picture in zip((first, second), pictures, strict=True):
        _console.show_notes(path, picture.notes)
    return pictures


def files_of(*names: Path | str | None) -> list[Path]:
    """The files behind input names, which no output may replace."""
    return [split_variable(Path(name))[0] for name in names if name is not None]
