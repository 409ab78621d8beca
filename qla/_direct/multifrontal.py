"""The one engine behind Cholesky, L·D·Lᴴ and L·U: it runs a plan on several threads.

Duff and Reid, "The multifrontal solution of indefinite sparse symmetric linear equations", ACM
Trans. Math. Software 9, 1983.
"""

import threading

import numpy as np

from qla._arrays.sparse import csr_array
from qla._direct.factors import Factors, Panels
from qla._direct.plan import Plan
from qla._kernels import fronts as kernels
from qla._kernels import tiles
from qla._kernels.sparse import Indices
from qla.runtime import _threads as threads

# The cost of the fronts in one compiled call, since Python sees Ctrl-C only between them.
_PIECE_COST = 3e7
# Twice the products in an update that is worth sharing among threads.
_SHARED_UPDATE = 3_000_000

Thresholds = tuple[float, float] | None


class Breakdown(Exception):
    """No pivot could be found. In a Cholesky factorisation, `row` has one that is not positive."""

    def __init__(self, row: int) -> None:
        super().__init__(row)
        self.row = row


def factorise(
    plan: Plan,
    A: csr_array,
    adjoint: csr_array | None = None,
    thresholds: Thresholds = None,
) -> Factors:
    """L·U if Aᴴ is given, and otherwise L·D·Lᴴ. Without thresholds, D must come out positive."""
    job = _Job(plan, A, adjoint, thresholds)
    workers = [_Worker(job) for _ in range(len(plan.branches) or 1)]

    def branch(share: int, _: int) -> list[Panels]:
        try:
            return workers[share].run(plan.branches[share])
        except BaseException:
            job.abandoned.set()
            raise

    try:
        branches = threads.run(branch, range(len(workers) + 1)) if plan.branches else []
        while len(workers) > 1:
            workers[0].take_stack(workers.pop(), plan.branches[len(workers)])
        return Factors.assembled(A.shape[0], job.sides, branches, workers[0].run(plan.trunk))
    except MemoryError as error:
        raise MemoryError(
            f"not enough memory for factors of about {job.sides * plan.entries * 32 / 2**30:.1f} "
            "GiB; use an iterative solver"
        ) from error
    finally:
        job.abandoned.set()


class _Job:
    """What the workers share."""

    def __init__(
        self, plan: Plan, A: csr_array, adjoint: csr_array | None, thresholds: Thresholds
    ) -> None:
        self.plan, self.fronts, self.thresholds = plan, plan.fronts.copy(), thresholds
        self.sides = 1 if adjoint is None else 2
        self.matrices = (A if adjoint is None else adjoint)._arrays, A._arrays
        self.abandoned = threading.Event()


class _Worker:
    """One thread's arrays. Delayed pivots make fronts larger than planned, so they may grow."""

    def __init__(self, job: _Job) -> None:
        self.job, n = job, len(job.plan.rank)
        self.state = np.zeros(kernels.STATE_LENGTH, np.int64)
        self.index, self.lines = np.empty((4, n), np.int64), np.empty(n + tiles.TILE + 1, np.int64)
        self.work, self.stack = np.empty((0, 4)), np.empty((0, 4))
        self.packed = tiles.packing_space()

    def run(self, sequence: Indices) -> list[Panels]:
        job, plan, state = self.job, self.job.plan, self.state
        tallest = int(plan.heights[sequence].max(initial=0)) + tiles.TILE
        self._grow_work(tallest * (tallest * job.sides // 2 + 3 * tiles.DEEPEST))
        self._grow_stack(state[kernels.STACKED] + tallest**2 * job.sides // 2)
        storage, finished = self._new_storage(sequence, 0), []
        done, stop = np.cumsum(plan.costs[sequence]), 0
        state[kernels.POSITION] = 0
        while (position := state[kernels.POSITION]) < len(sequence) and not job.abandoned.is_set():
            if position == stop:
                stop = min(int(np.searchsorted(done, done[stop] + _PIECE_COST)) + 1, len(done))
            status = kernels.factor(
                *(stop, sequence, job.fronts, plan.nodes, plan.rank, job.matrices, job.thresholds),
                *(_SHARED_UPDATE, state, self.index, self.lines),
                (self.work, self.stack, self.packed),
                storage,
            )
            needed = int(state[kernels.NEEDED])
            if status == kernels.FAILED:
                raise Breakdown(-1 if job.thresholds else int(self.index[0, needed]))
            if status == kernels.UPDATE_DUE:
                self._share_update()
            elif status == kernels.WORK_FULL:
                self._grow_work(needed)
            elif status == kernels.STACK_FULL:
                self._grow_stack(needed)
            elif status == kernels.FACTOR_FULL:
                finished.append(self._used(storage))
                storage = self._new_storage(sequence[state[kernels.POSITION] :], needed)
        return [panels for panels in (*finished, self._used(storage)) if len(panels.table)]

    def take_stack(self, other: "_Worker", sequence: Indices) -> None:
        """Take over what another worker's fronts have left."""
        start, length = self.state[kernels.STACKED], other.state[kernels.STACKED]
        other.work = other.work[:0].copy()
        self._grow_stack(start + length)
        self.stack[start : start + length] = other.stack[:length]
        self.job.fronts[sequence, kernels.STACKED_AT] += start
        self.state[kernels.STACKED] += length

    def _grow_work(self, needed: int) -> None:
        if needed > len(self.work):
            self.work = np.empty((needed * 3 // 2, 4))

    def _grow_stack(self, needed: int) -> None:
        if needed > len(self.stack):
            live, self.stack = self.stack[: self.state[kernels.STACKED]], np.empty((2 * needed, 4))
            self.stack[: len(live)] = live

    def _new_storage(self, sequence: Indices, least: int) -> kernels.Storage:
        """Room for these fronts. What is never written takes no memory."""
        widths, heights = self.job.plan.widths[sequence], self.job.plan.heights[sequence]
        panels = 1 + widths // 8
        entries = widths * (heights - np.maximum(widths - tiles.DEEPEST, 0) // 2)
        values = int(entries.sum() * 1.1) + 4 * least + 2 * int(heights.max(initial=0))
        self.state[[kernels.PANELS, kernels.ROWS, kernels.VALUES]] = 0
        return (
            np.empty((panels.sum() + least // 8, 4), np.int64),
            np.empty((self.job.sides, int(panels @ heights * 1.1) + least), np.int32),
            np.empty((self.job.sides, values, 4)),
        )

    def _used(self, storage: kernels.Storage) -> Panels:
        panels, rows, values = self.state[[kernels.PANELS, kernels.ROWS, kernels.VALUES]]
        return Panels(
            storage[0][:panels], tuple(storage[1][:, :rows]), tuple(storage[2][:, :values])
        )

    def _share_update(self) -> None:
        shape, lower = tuple(self.state[kernels.UPDATE :].tolist()), self.job.sides == 1
        first, size = shape[:2]
        shares = np.linspace(0, 1, threads.THREADS + 1)[:-1] ** (0.5 if lower else 1)
        cuts = first + tiles.TILE * (shares * (size - first) / tiles.TILE).astype(int)

        def update(start: int, stop: int) -> None:
            packed = self.packed if start == first else tiles.packing_space()
            tiles.subtract_share(start, stop, self.work, self.lines, shape, lower, packed)

        threads.run(update, [*np.unique(cuts).tolist(), size])
