"""The ranks of a communicator, which talk only through this module, and fail together.

No wait here blocks. It polls, and so can hear the alarm of a rank that has raised an exception and
will never send what is waited for. All ranks then finish or cancel what is in flight, and raise
that exception. So a run without errors pays no reductions for looking for them.
"""

from __future__ import annotations

import contextlib
import hashlib
import numbers
import pickle
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qla.mpi._process import MPI, SHARED_NOTE, share_cores

_ARRAY, _OBJECT = range(2)
_TAGS = 2**15  # The most that MPI promises.
# Seconds after which a rank with a core of its own naps between polls, and the longest nap.
_PATIENCE = 2e-3


class _Report(NamedTuple):
    """What a rank tells the others after an alarm."""

    # Pickles of its own exception, if it has one, the most faithful first.
    errors: list[bytes]
    words: str
    depth: int
    reductions: int
    # The length of its last reduction, and whether that was a maximum.
    last: tuple[int, bool]


class Team:
    """All methods but `send` and `receive` are collective, and belong inside `together`."""

    def __init__(self, comm: Any) -> None:
        self.comm, self.rank, self.size = comm, comm.rank, comm.size
        # Copies, so that no message can meet one of the user's.
        self._work, self._alarms = comm.Dup(), comm.Dup()
        self._requests: list[Any] = []
        self._receipts: list[Any] = []
        self.reductions = self.bytes_sent = self._finished = self._received = self._depth = 0
        self.messages_to: Counter[int] = Counter()
        self._last = 0, False
        # The exception that all are raising, and the depth of the outermost call that it ends.
        self._failure: tuple[BaseException, int] | None = None
        self._patience = _PATIENCE if share_cores(self._work) >= 1 else _PATIENCE / 50

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        """A block that ends well on all ranks, or with the same exception on all."""
        self._depth += 1
        try:
            yield
            self.sum(0)
        except BaseException as error:
            failure = self._recover(error) if self._failure is None else self._failure[0]
            if failure is error:
                raise
            raise failure from None
        finally:
            if self._failure is not None and self._failure[1] == self._depth:
                self._failure = None
            self._depth -= 1

    @contextlib.contextmanager
    def call(self, function: str, **values: Any) -> Iterator[None]:
        """`together`, once it is known that all ranks make this call, with the same `values`.

        Every call of the user's starts with this one reduction, so a stray call meets its like.
        """
        with self.together():
            self.agree(function=function, **values)
            yield

    def in_step(self, callback: Any) -> Any:
        """The callback, followed by a check that no rank has made a call in it alone."""
        if not self.max(callback is not None):
            return None
        if callback is not None and not callable(callback):
            return callback  # The solver refuses it.

        def checked(value: Any) -> None:
            if callback is not None:
                callback(value)
            self.agree(function="the end of a callback")

        return checked

    def sum(self, parts: ArrayLike) -> np.ndarray:
        return self._reduce(np.array(parts, float, order="C"), is_maximum=False)

    def max(self, parts: ArrayLike) -> np.ndarray:
        """NaN counts as infinite, since MPI's own maximum could differ among the ranks."""
        return self._reduce(np.where(np.isnan(parts), np.inf, parts), is_maximum=True)

    def counts(self, count: int) -> np.ndarray:
        """Each rank's `count`."""
        return self.sum(count * (np.arange(self.size) == self.rank)).astype(np.int64)

    def send(self, array: np.ndarray, rank: int, tag: int = _ARRAY) -> None:
        """Start to send a contiguous array, which must stay as it is until `wait`."""
        self._require_no_failure()
        self._requests.append(self._work.Isend([array, MPI.BYTE], rank, tag))
        self.messages_to[rank] += 1
        self.bytes_sent += array.nbytes

    def receive(self, array: np.ndarray, rank: int) -> None:
        self._require_no_failure()
        self._receipts.append(self._work.Irecv([array, MPI.BYTE], rank, _ARRAY))
        self._received += 1

    def wait(self) -> None:
        """For all that this rank has started."""
        if requests := self._requests + self._receipts:
            self._poll(lambda: MPI.Request.Testall(requests))
            self._requests, self._receipts = [], []

    def exchange(self, parcels: Mapping[int, Any]) -> dict[int, Any]:
        """Send an object to each of some ranks. Returns those sent here, by rising sender."""
        others = [rank for rank in parcels if rank != self.rank]
        expected = int(self.sum(np.bincount(others, minlength=self.size))[self.rank])
        for rank in others:
            self.send(np.frombuffer(pickle.dumps(parcels[rank], 5), np.uint8), rank, _OBJECT)
        status, arrived = MPI.Status(), {}
        for _ in range(expected):
            self._poll(lambda: self._work.Iprobe(MPI.ANY_SOURCE, _OBJECT, status))
            arrived[status.source] = pickle.loads(self._take(status))
        self.wait()
        if self.rank in parcels:
            arrived[self.rank] = parcels[self.rank]
        return dict(sorted(arrived.items()))

    def broadcast(self, value: Any) -> Any:
        """Rank 0's `value`."""
        return self.exchange(dict.fromkeys(range(0 if self.rank else self.size), value))[0]

    def agree(self, **values: Any) -> None:
        """Raise ValueError unless all ranks have the same `values`, or objects of one kind."""
        mine = {name: _summary(value) for name, value in values.items()}
        digest = int.from_bytes(hashlib.sha256(repr(mine).encode()).digest()[:6])
        if self.max([digest, -digest]).sum() == 0:
            return
        first = self.broadcast(mine)
        for name in first | mine:
            if mine.get(name) != first.get(name):
                subject = "the call" if name == "function" else name
                raise ValueError(
                    f"{subject} must be the same on all ranks, but is {first.get(name)} on rank 0 "
                    f"and {mine.get(name)} on rank {self.rank}"
                )
        self.sum(0)  # Waits for the alarm.

    def free(self) -> None:
        self._work.Free()
        self._alarms.Free()

    def _reduce(self, values: np.ndarray, *, is_maximum: bool) -> np.ndarray:
        self._require_no_failure()
        values = np.asarray(values, float, order="C")
        self._begin_reduction(values, is_maximum)
        self.wait()
        self._finished = self.reductions
        return values

    def _begin_reduction(self, values: np.ndarray, is_maximum: bool) -> None:
        operation = MPI.MAX if is_maximum else MPI.SUM
        self._requests.append(self._work.Iallreduce(MPI.IN_PLACE, [values, MPI.DOUBLE], operation))
        self.reductions, self._last = self.reductions + 1, (values.size, is_maximum)

    def _take(self, status: Any) -> bytearray:
        """The message that a probe has found."""
        data = bytearray(status.Get_count(MPI.BYTE))
        self._work.Recv([data, MPI.BYTE], status.source, status.tag)
        self._received += 1
        return data

    def _poll(self, is_done: Callable[[], bool]) -> None:
        started = time.perf_counter()
        while not is_done():
            # The tag holds back an alarm until this rank has caught up, perhaps to the next call.
            if self._alarms.Iprobe(MPI.ANY_SOURCE, self._finished % _TAGS):
                raise self._recover(None)
            if (waited := time.perf_counter() - started) > self._patience:
                time.sleep(min(waited / 100, _PATIENCE))

    def _require_no_failure(self) -> None:
        if self._failure is not None:  # A callback has caught it, but other ranks have left.
            raise self._failure[0]

    def _recover(self, error: BaseException | None) -> BaseException:
        """Meet the other ranks after `error`, or their alarm. Returns the lowest rank's error."""
        others = [rank for rank in range(self.size) if rank != self.rank]
        tag = self.reductions % _TAGS
        alarms = [] if error is None else [self._alarms.Isend(b"", rank, tag) for rank in others]
        errors = [] if error is None else _pickles_of(error)
        mine = _Report(errors, f"{type(error)} {error}", self._depth, self.reductions, self._last)
        reports = self._alarms.allgather(mine)
        failed = [rank for rank, report in enumerate(reports) if report.errors]
        for rank in set(failed) - {self.rank}:
            self._alarms.Recv(bytearray(), rank)
        MPI.Request.Waitall(alarms)
        self._settle(max(reports, key=lambda report: report.reductions))
        # A rank that has met the same error keeps its own, which may carry distributed results.
        if error is None or mine.words != reports[failed[0]].words:
            error = _first_that_loads(reports[failed[0]].errors)
        note = f"{SHARED_NOTE.format(self.size)}, after an error on rank {failed[0]}."
        if note not in getattr(error, "__notes__", ()):
            error.add_note(note)
        self._failure = error, min(report.depth for report in reports)
        return error

    def _settle(self, furthest: _Report) -> None:
        """Leave nothing in flight. A reduction cannot be cancelled, so latecomers join it."""
        zeros = np.zeros(furthest.last[0])  # Named, since mpi4py would not keep it alive.
        if self.reductions < furthest.reductions:
            self._begin_reduction(zeros, furthest.last[1])
        status = MPI.Status()
        for receipt in filter(None, self._receipts):
            receipt.Cancel()
            receipt.Wait(status)
            self._received -= status.Is_cancelled()
        sent = np.array([self.messages_to[rank] for rank in range(self.size)])
        self._alarms.Allreduce(MPI.IN_PLACE, sent)
        while self._received < sent[self.rank]:
            self._work.Probe(MPI.ANY_SOURCE, MPI.ANY_TAG, status)
            self._take(status)
        MPI.Request.Waitall(self._requests)
        self._requests, self._receipts, self._finished = [], [], self.reductions
        self._alarms.Barrier()  # Or a quick rank's next message could be taken for an old one.


def _summary(value: Any) -> str:
    if isinstance(value, numbers.Real) or (isinstance(value, np.ndarray) and value.ndim == 0):
        return str(value if np.asarray(value).dtype.kind not in "iuf" else float(value))
    if value is None or isinstance(value, str):
        return repr(value)
    return repr(value) if hasattr(value, "_space") else "not distributed"


def _pickles_of(error: BaseException) -> list[bytes]:
    """The exception, and then the built-in ones that it derives from, with its message."""
    pickles = []
    for kind in type(error).__mro__[:-1]:
        with contextlib.suppress(Exception):
            if kind is type(error):
                if str(pickle.loads(pickled := pickle.dumps(error))) == str(error):
                    pickles.append(pickled)
            elif kind.__module__ == "builtins":
                pickles.append(pickle.dumps(kind(str(error))))
    return [*pickles, pickle.dumps(RuntimeError(type(error).__name__))]


def _first_that_loads(pickles: list[bytes]) -> BaseException:
    for pickled in pickles[:-1]:
        with contextlib.suppress(Exception):
            return pickle.loads(pickled)
    return pickle.loads(pickles[-1])


_KEY = MPI.Comm.Create_keyval(delete_fn=lambda comm, key, team: team.free())


def team_of(comm: Any) -> Team:
    """The one team of a communicator, which lasts as long as that does. None is the world."""
    comm = MPI.COMM_WORLD if comm is None else comm
    if not (isinstance(comm, MPI.Comm) and comm != MPI.COMM_NULL and comm.Is_intra()):
        raise TypeError(f"comm must be an mpi4py intracommunicator, not {type(comm).__name__}")
    team: Any = comm.Get_attr(_KEY)
    if team is None:
        comm.Set_attr(_KEY, team := Team(comm))
    return team
