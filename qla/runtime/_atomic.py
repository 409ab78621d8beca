"""Output files that appear whole or not at all."""

import contextlib
import errno
import os
import stat
from collections.abc import Iterator
from typing import BinaryIO

_unfinished: set[str] = set()


@contextlib.contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Open a file that takes the name `path` only once the block has ended without error.

    Parameters
    ----------
    path
        The file to write. One that exists is replaced and keeps its permissions. A symbolic link
        is followed.

    Yields
    ------
    BinaryIO
        A temporary file in the same folder, open for writing.

    Raises
    ------
    OSError
        If the file cannot be written. The error names `path`, and any old file is untouched.
    """
    target = os.path.realpath(path)
    temporary = os.path.join(os.path.dirname(target), f".{os.urandom(8).hex()}.part")
    _unfinished.add(temporary)
    try:
        with open(temporary, "xb") as file:
            _inherit_permissions(target, temporary)
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    except OSError as error:
        if error.errno is None or error.filename not in (None, temporary, target):
            raise
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error
    finally:
        with contextlib.suppress(OSError):
            os.unlink(temporary)
        _unfinished.discard(temporary)


def discard_unfinished() -> None:
    """Remove the temporary files of writes in progress, for a process that is about to die."""
    for temporary in list(_unfinished):
        with contextlib.suppress(OSError):
            os.unlink(temporary)


def _inherit_permissions(target: str, temporary: str) -> None:
    try:
        mode = os.stat(target).st_mode
    except FileNotFoundError:
        return
    if stat.S_ISDIR(mode):
        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
    if not stat.S_ISREG(mode):
        raise OSError(errno.EINVAL, "Not a regular file")
    with contextlib.suppress(PermissionError):  # memory cards have no permissions to set
        os.chmod(temporary, stat.S_IMODE(mode))
