"""The `cstv` command.

A subcommand is a module of this package, listed in `_COMMANDS`, with a docstring (its help),
`add_arguments(parser)` and `run(args)`, which returns the exit status. Every one is imported at
start-up, so each imports what is slow only inside `run`. It reports bad input by raising
ValueError, TypeError or OSError.
"""

import argparse
import atexit
import gc
import importlib
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from .. import __version__
from . import _console
from ._compiling import compile_notice
from ._signals import clean_interrupts

__all__ = ["main"]

_COMMANDS = (
    "demo",
    "restore",
    "estimate",
    "degrade",
    "compare",
    "calibrate",
    "lsurface",
    "experiments",
)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    if argv is None:
        # The process is ours. Searching Numba's many objects for cycles, while it loads and again
        # at exit, would take a fifth of a small restoration's time.
        gc.set_threshold(10_000)
        atexit.register(gc.freeze)
    _console.tolerate_any_encoding()
    with clean_interrupts():
        parser = _parser()
        args = parser.parse_args(argv)
        if args.command is None:
            parser.print_help()
            return _console.USAGE
        try:
            with _console.showing_warnings(), compile_notice():
                return args.run(args)
        except Exception as error:
            if sys.flags.dev_mode:
                raise
            _console.warn(f"error: {_console.describe(error)}")
            return _console.FAILED


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, **options)
        # Let -1e-3 reach the range check, rather than pass for an unknown option.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        _console.warn(f"error: {message} (see {self.prog} --help)")
        self.exit(_console.USAGE)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="cstv",
        description="Deblur colour pictures: blind deconvolution by cross-space total variation.",
        epilog="Start with: cstv demo",
    )
    parser.add_argument("--version", action="version", version=f"cstv {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name in _COMMANDS:
        module = importlib.import_module(f"._{name}", __name__)
        text = module.__doc__ or ""
        command = commands.add_parser(name, help=text.partition("\n")[0], description=text)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser
