"""What the command prints: messages, JSON and the progress bar."""

import contextlib
import io
import json
import math
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any

OK, FAILED, USAGE, UNCONVERGED = range(4)
JSON_VERSION = 1


def tolerate_any_encoding() -> None:
    """A file name or a Greek letter that the terminal cannot show must not stop the work."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def warn(message: str) -> None:
    print(f"cstv: {message}", file=sys.stderr)


def show_notes(subject: object, notes: Iterable[str]) -> None:
    for note in notes:
        warn(f"note: {subject}: {note}")


@contextlib.contextmanager
def showing_warnings(subject: object = None) -> Iterator[list[str]]:
    """Print each of the library's warnings as one line, once, and collect them."""
    seen: list[str] = []

    def show(message: Warning | str, *_: object) -> None:
        if (text := " ".join(str(message).split())) not in seen:
            seen.append(text)
            warn(f"warning: {text}" if subject is None else f"warning: {subject}: {text}")

    # The command has one thread that warns, so the process's filters are its own to change.
    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.filterwarnings("ignore", module="PIL|astropy|scipy.io|tifffile")
        warnings.showwarning = show  # type: ignore[assignment]
        yield seen


def describe(error: Exception) -> str:
    """The cause of an error, on one line."""
    if isinstance(error, MemoryError):
        return "there is not enough memory"
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename}: {error.strerror}"
    text = " ".join(str(error).splitlines())
    if isinstance(error, ValueError | TypeError | OSError):
        return text or type(error).__name__
    return f"unexpected {type(error).__name__}: {text}; python -X dev -m cstv shows where"


def json_text(kind: str, fields: dict[str, Any]) -> str:
    """A versioned record in strict JSON, where null stands for a number that is not finite."""
    record = {"format": f"cstv-{kind}", "version": JSON_VERSION, **fields}
    return json.dumps(_finite(record), indent=2, allow_nan=False) + "\n"


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@contextlib.contextmanager
def progress_bar(label: str) -> Iterator[Callable[[Any], None] | None]:
    """A callback that shows a `stage` and a `fraction` on a terminal; None anywhere else."""
    if not sys.stderr.isatty():
        yield None
        return
    from tqdm import tqdm

    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}"
    start = f"{label}: starting (the first run compiles)"
    with tqdm(total=1.0, desc=start, bar_format=layout, leave=False, miniters=0) as bar:

        def show(progress: Any) -> None:
            bar.set_description_str(f"{label}: {progress.stage}", refresh=False)
            bar.update(min(progress.fraction, 1.0) - bar.n)

        yield show
