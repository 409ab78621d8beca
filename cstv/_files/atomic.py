"""Which outputs may be written, and why one cannot be, in the command's words."""

import contextlib
import os
import stat
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from qla import runtime


def same_file(first: Path, second: Path) -> bool:
    """Whether two paths, which need not exist, lead to one file or folder."""
    try:
        return first.samefile(second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


def check_outputs(outputs: Iterable[Path], inputs: Iterable[Path], *, force: bool) -> None:
    """Raise now whatever would stop `outputs` from being written later."""
    import tempfile

    inputs, seen = list(inputs), list[Path]()
    for path in outputs:
        if path.exists() and any(same_file(path, source) for source in inputs):
            raise ValueError(f"{path}: is an input, which is never replaced; name another output")
        if any(same_file(path, other) for other in seen):
            raise ValueError(f"{path}: is named for two outputs")
        seen.append(path)
        with _writing(path) as folder:
            _check_target(path, force)
            tempfile.TemporaryFile(dir=folder).close()


@contextlib.contextmanager
def atomic_write(path: Path, *, force: bool) -> Iterator[BinaryIO]:
    """A file that takes the name `path` only once the block has ended without error."""
    with _writing(path):
        _check_target(path, force)
        with runtime.atomic_write(path) as file:
            yield file
            _check_target(path, force)


def write_text(path: Path, text: str, *, force: bool) -> None:
    """Write UTF-8 text atomically."""
    with atomic_write(path, force=force) as file:
        file.write(text.encode())


def _check_target(path: Path, force: bool) -> None:
    try:
        mode = path.stat().st_mode
    except FileNotFoundError:
        return
    if not stat.S_ISREG(mode):
        raise ValueError(f"{path}: is {'a folder' if path.is_dir() else 'not a regular file'}")
    if not force:
        raise FileExistsError(f"{path}: exists already; --force replaces it")
    if not os.access(path, os.W_OK):
        raise PermissionError(f"{path}: is read-only")


@contextlib.contextmanager
def _writing(path: Path) -> Iterator[Path]:
    """The folder that `path` leads to. Errors of the system inside name `path`."""
    folder = Path(os.path.realpath(path)).parent
    if not folder.is_dir():
        raise FileNotFoundError(f"{path}: cannot be written: there is no folder {path.parent}")
    try:
        yield folder
    except OSError as error:
        if error.errno is None and str(error).startswith(str(path)):
            raise
        raise type(error)(f"{path}: cannot be written: {error.strerror or error}") from error
