"""Keeping BLAS's own threads out of the way of qla's."""

import contextlib
import threading
from collections.abc import Iterator
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  Loads the BLAS that compiled code calls.
from threadpoolctl import ThreadpoolController

_owner = threading.Lock()


@cache
def _libraries() -> Any:
    return ThreadpoolController().select(user_api="blas")


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold BLAS to one thread, unless another caller is doing so.

    Two threads that call a threaded BLAS wait for each other, and its idle workers spin. The limit
    is the whole process's, but only the thread that has set it can lift it.
    """
    with contextlib.ExitStack() as held:
        if _owner.acquire(blocking=False):
            held.callback(_owner.release)
            held.enter_context(_libraries().limit(limits=1))
        yield
