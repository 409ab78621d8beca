"""Interrupts that leave nothing half-written."""

import contextlib
import os
import signal
import threading
from collections.abc import Iterator

from qla.runtime import discard_unfinished

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP")


@contextlib.contextmanager
def clean_interrupts() -> Iterator[None]:
    """On an interrupt, remove unfinished files and then die by that signal, as shells expect."""
    previous = {}
    if threading.current_thread() is threading.main_thread():
        for number in (getattr(signal, name) for name in _NAMES if hasattr(signal, name)):
            if signal.getsignal(number) != signal.SIG_IGN:
                previous[number] = signal.signal(number, _stop)
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _stop(number: int, _frame: object) -> None:
    # No exception is raised: the compiler's callbacks and finalisers would swallow it.
    discard_unfinished()
    with contextlib.suppress(OSError):
        os.write(2, (b"\n" if os.isatty(2) else b"") + b"cstv: interrupted\n")
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)  # a container's first process is not killed by default actions
