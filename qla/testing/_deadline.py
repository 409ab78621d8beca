"""Keeping qla's first calls off Hypothesis's clock.

An example that waits for the compiler misses its deadline, is quick when replayed, and so fails
the test as flaky. Hypothesis has no public way to stop its clock, but it deducts the time of
garbage collection from deadlines and health checks. Compiling is added to that.
"""

import contextlib
import functools
import sys
import threading
import time
from collections.abc import Iterator

from numba.core import event

import qla

_DEDUCTED = "_gc_cumulative_time"


class _Stopwatch(event.Listener, threading.local):
    depth, offset = 0, 0.0

    def on_start(self, _: object) -> None:
        self.depth += 1
        if self.depth == 1:
            self.offset = getattr(_ledger(), _DEDUCTED, 0.0) - time.perf_counter()

    def on_end(self, _: object) -> None:
        self.depth -= 1
        if self.depth == 0 and hasattr(ledger := _ledger(), _DEDUCTED):
            deducted = max(getattr(ledger, _DEDUCTED), self.offset + time.perf_counter())
            setattr(ledger, _DEDUCTED, deducted)


def _ledger() -> object:
    return sys.modules.get("hypothesis.internal.conjecture.junkdrawer")


_STOPWATCH = _Stopwatch()


@contextlib.contextmanager
def uncounted() -> Iterator[None]:
    _STOPWATCH.on_start(None)
    try:
        yield
    finally:
        _STOPWATCH.on_end(None)


@functools.cache
def excuse_first_calls() -> None:
    # Numba holds this lock both to compile and to load from the cache.
    event.register("numba:compiler_lock", _STOPWATCH)
    with uncounted():
        for name in qla.__all__:
            getattr(qla, name)
