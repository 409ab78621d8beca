"""Keeping BLAS's own threads out of the way of qla's."""

import contextlib
import threading
from collections.abc import Iterator
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  Loads the BLAS that compiled code calls.
from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_holders = 0
_restore = contextlib.ExitStack()


@cache
def _libraries() -> Any:
    return ThreadpoolController().select(user_api="blas")


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold BLAS to one thread. The limit is the whole process's, so the last to leave lifts it.

    Two threads that call a threaded BLAS wait for each other, and its idle workers spin.
    """
    global _holders
    with _lock:
        if not _holders:
            _restore.enter_context(_libraries().limit(limits=1))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _restore.close()
