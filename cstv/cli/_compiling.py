"""Telling the user why a first run is slow."""

import contextlib
import logging
import sys
from collections.abc import Iterator

NOTICE = "cstv: compiling for this processor, which takes some seconds; later runs start at once"


class _Notice(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        self.setLevel(logging.CRITICAL)  # once is enough
        # Begin the line afresh, over any progress bar.
        print(f"\r{NOTICE}\x1b[K", file=sys.stderr, flush=True)


@contextlib.contextmanager
def compile_notice() -> Iterator[None]:
    """Say so on a terminal, once, if anything inside has to be compiled."""
    logger, notice = logging.getLogger("qla.runtime"), _Notice()
    level = logger.level
    if sys.stderr.isatty():
        logger.setLevel(logging.INFO)
        logger.addHandler(notice)
    try:
        yield
    finally:
        logger.removeHandler(notice)
        logger.setLevel(level)
