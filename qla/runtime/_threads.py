"""A small thread pool for kernels that release the GIL.

Numba's own layers will not do: workqueue aborts when two Python threads use it, and GNU OpenMP
dies after fork. These workers sleep when idle, so they leave the cores to BLAS.
"""

import contextlib
import ctypes
import os
import sys
import threading
from collections.abc import Callable, Sequence
from itertools import pairwise
from queue import SimpleQueue
from typing import Any, TypeVar

T = TypeVar("T")

# Samples or quaternions per thread below which waking a worker costs more than it saves.
GRAIN = 60_000
_WORKER_NAME = "qla-worker"


def usable_cpus() -> set[int]:
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(0)
    return set(range(os.cpu_count() or 1))


def _configured_threads() -> int:
    cpus = len(usable_cpus())
    if (count := os.environ.get("NUMBA_NUM_THREADS", "").strip()).isdecimal():
        return max(1, int(count))
    # Dask and batch schedulers limit their workers through OMP_NUM_THREADS, which may be a list.
    limit = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return max(1, min(int(limit), cpus)) if limit.isdecimal() else cpus


THREADS = _configured_threads()
_current_cpu = (
    getattr(ctypes.PyDLL(None), "sched_getcpu", None) if sys.platform == "linux" else None
)


class _Task:
    """One call, run by whichever thread claims it first."""

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self._call: tuple[Callable[..., Any], tuple[Any, ...]] | None = function, arguments
        self._lock = threading.Lock()
        self.result: Any = None
        self.error: Exception | None = None

    def finish(self, *, wait: bool) -> None:
        if not self._lock.acquire(blocking=wait):
            return
        try:
            call, self._call = self._call, None
            if call is not None:
                self.result = call[0](*call[1])
        except Exception as error:
            self.error = error
        finally:
            self._lock.release()


class _Pool:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._queue: SimpleQueue[_Task] = SimpleQueue()
        self._workers: list[threading.Thread] = []
        self._caller_cpu = -1
        self._lock = threading.Lock()

    def _serve(self) -> None:
        while True:
            self._queue.get().finish(wait=False)

    def _steer_workers(self) -> None:
        """Keep the workers off the caller's CPU.

        In a virtual machine Linux often wakes a thread there, to wait while other CPUs sleep.
        """
        if _current_cpu is None or (cpu := _current_cpu()) == self._caller_cpu:
            return
        if threading.current_thread().name == _WORKER_NAME:
            return  # its own CPUs are already narrowed
        self._caller_cpu = cpu
        with contextlib.suppress(OSError):
            allowed = os.sched_getaffinity(0)
            for worker in self._workers:
                os.sched_setaffinity(worker.native_id or 0, allowed - {cpu} or allowed)

    def run(self, tasks: list[_Task]) -> None:
        # If no thread can be started, as at interpreter exit, the caller does all the work.
        with self._lock, contextlib.suppress(RuntimeError):
            while len(self._workers) < min(len(tasks), THREADS) - 1:
                worker = threading.Thread(target=self._serve, name=_WORKER_NAME, daemon=True)
                worker.start()
                self._workers.append(worker)
                self._caller_cpu = -1
            self._steer_workers()
        if self._workers:
            for task in reversed(tasks[1:]):
                self._queue.put(task)
        # The caller takes whatever is still unclaimed, so busy workers never hold it up.
        for wait in (False, True):
            for task in tasks:
                task.finish(wait=wait)


_pool = _Pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.reset)


def share_count(work: int) -> int:
    """How many threads a job that reads `work` quaternions is worth."""
    return max(1, min(THREADS, work // GRAIN))


def even_bounds(count: int, work: int) -> list[int]:
    """Bounds that cut range(count) into one equal share per thread."""
    shares = share_count(work)
    return [0, count] if shares == 1 else [count * s // shares for s in range(shares + 1)]


def run(kernel: Callable[..., Any], bounds: Sequence[int], *arguments: Any) -> list[Any]:
    """The results of kernel(start, stop, *arguments) between successive bounds, in parallel."""
    if len(bounds) == 2:
        return [kernel(bounds[0], bounds[1], *arguments)]
    tasks = [_Task(kernel, (start, stop, *arguments)) for start, stop in pairwise(bounds)]
    _pool.run(tasks)
    for task in tasks:
        if task.error is not None:
            raise task.error
    return [task.result for task in tasks]


def thread_count() -> int:
    """How many threads share a large job.

    Returns
    -------
    int
        NUMBA_NUM_THREADS if that is set, or else the CPUs this process may use, at most
        OMP_NUM_THREADS. They are read once, on first use. `qla.mpi` lowers the number to this
        rank's share of its host.
    """
    return THREADS


def in_bands(work: Callable[[int, int], T], lines: int, samples: int) -> list[T]:
    """Call ``work(start, stop)`` at once on bands that cover ``range(lines)``.

    It may be called from any thread, from within `work`, after a fork and at exit.

    Parameters
    ----------
    work
        Does one band. It gains from threads only while it releases the GIL, as a `kernel` does.
    lines
        How many lines there are to share.
    samples
        The size of the whole job. Each thread gets at least 60,000, so small jobs use one.

    Returns
    -------
    list
        What `work` returned for each band, in order. An error in any band is raised here.

    Examples
    --------
    >>> from qla.runtime import in_bands
    >>> sum(in_bands(lambda start, stop: sum(range(start, stop)), 1000, 10**6))
    499500
    """
    bands = max(1, min(share_count(samples), lines))
    return run(work, [lines * band // bands for band in range(bands + 1)])
