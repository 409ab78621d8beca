"""A first run has to compile: say so, and put a second core to work on it."""

import contextlib
import logging
import sys
from collections.abc import Iterator

from qla import runtime

NOTICE = "cstv: compiling for this processor, which takes some seconds; later runs start at once"
_SOLVER, _TRANSFORMS = "cstv._solvers.admm", "cstv._core.fft"


class _FirstRun(logging.Handler):
    """Hears of each kernel that is not in the cache."""

    def __init__(self, cleanup: contextlib.ExitStack) -> None:
        super().__init__()
        self._cleanup = cleanup
        self._must_tell, self._alone = sys.stderr.isatty(), True

    def emit(self, record: logging.LogRecord) -> None:
        if self._must_tell:
            self._must_tell = False
            # Begin the line afresh, over any progress bar.
            print(f"\r{NOTICE}\x1b[K", file=sys.stderr, flush=True)
        if self._alone and _TRANSFORMS in record.getMessage() and runtime.thread_count() > 1:
            self._alone = False
            with contextlib.suppress(OSError):
                self._start_second_compiler()

    def _start_second_compiler(self) -> None:
        """Numba compiles on one thread. What the second process leaves undone, this one does."""
        from subprocess import DEVNULL, Popen

        command = [sys.executable, "-P", "-m", f"{_SOLVER}.precompile"]
        process = Popen(command, stdin=DEVNULL, stdout=DEVNULL, stderr=DEVNULL)
        self._cleanup.callback(process.wait)
        self._cleanup.callback(process.kill)


@contextlib.contextmanager
def compile_notice() -> Iterator[None]:
    """Say so on a terminal, once, if anything inside has to be compiled, and share that work."""
    logger = logging.getLogger("qla.runtime")
    with contextlib.ExitStack() as cleanup:
        cleanup.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.INFO)
        logger.addHandler(listener := _FirstRun(cleanup))
        cleanup.callback(logger.removeHandler, listener)
        yield
