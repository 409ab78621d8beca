"""The plan of a supernodal Cholesky factorisation, and its execution on several threads."""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from qla._arrays.floats import Floats
from qla._direct.ordering import Elimination, Graph
from qla._kernels import elimination
from qla._kernels import panels as kernels
from qla._kernels.blas import one_blas_thread
from qla._kernels.sparse import Csr, Indices
from qla.runtime import _threads as threads

# Products in a factorisation that take as long as reading one quaternion from memory.
_PRODUCTS_PER_READ = 4
# What a panel costs, in quaternions read, before any arithmetic.
_PANEL_COST = 40
# The cost of the panels in one compiled call: some hundredths of a second.
_PIECE_COST = 5e6


class Schedule(NamedTuple):
    """The panels of each thread's subtrees, cut by `bounds`, and then the trunk above them."""

    sequence: Indices
    bounds: list[int]


def _schedule(parents: Indices, costs: Floats, trunk_speed: float) -> Schedule:
    """Try several sizes of subtree, and keep the one that finishes first."""
    shares = threads.share_count(int(costs.sum()))
    best, shortest = Schedule(np.arange(len(costs)), [0, len(costs)]), costs.sum()
    if shares == 1:
        return best
    subtrees, whole = elimination.subtree_sums(parents, costs), costs.sum()
    for limit in whole / shares * 0.6 ** np.arange(8):
        in_trunk = np.append(subtrees > limit, True)
        roots = np.flatnonzero(~in_trunk[:-1] & in_trunk[parents])
        if len(roots) < 2:
            continue
        ends = np.append(0, np.cumsum(subtrees[roots]))
        cuts = np.abs(ends - np.linspace(0, ends[-1], shares + 1)[:, None]).argmin(axis=1)
        time = np.diff(ends[cuts]).max() + (whole - ends[-1]) / trunk_speed
        if time < shortest:
            branches = np.flatnonzero(~in_trunk)
            bounds = np.searchsorted(branches, np.append(0, roots + 1)[cuts])
            sequence = np.append(branches, np.flatnonzero(in_trunk[:-1]))
            best, shortest = Schedule(sequence, np.unique(bounds).tolist()), time
    return best


class Plan:
    """Everything about the factor that the pattern decides."""

    def __init__(self, graph: Graph, tree: Elimination) -> None:
        self.entries = int(tree.counts.sum())
        starts = elimination.panel_bounds(tree.parent, tree.counts)
        self._widths, last = np.diff(starts), starts[1:] - 1
        self._heights = self._widths + tree.counts[last] - 1
        sizes = self._widths * self._heights
        # The one beyond the last column is the parent of the roots.
        panel_of = np.repeat(np.arange(len(starts)), np.append(self._widths, 1))
        parents = panel_of[tree.parent[last]]
        row_start = np.append(0, np.cumsum(self._heights))
        rows, update_start, updates = elimination.panel_rows(
            *graph, tree.order, tree.rank, panel_of, parents, row_start
        )
        value_start = np.append(0, np.cumsum(sizes))
        self.panels = kernels.Panels(
            tree.order, tree.rank, starts, row_start, rows, value_start, update_start, updates
        )

        products = elimination.panel_products(starts, row_start, update_start, updates)
        self._costs = products / _PRODUCTS_PER_READ + sizes + _PANEL_COST
        # The threads share each panel of the trunk when they factorise, but not when they solve.
        self._factoring = _schedule(parents, self._costs, (1 + threads.THREADS) / 2)
        self._solving = _schedule(parents, sizes + float(_PANEL_COST), 1.0)
        in_trunk = np.zeros(len(sizes), bool)
        in_trunk[self._solving.sequence[self._solving.bounds[-1] :]] = True
        self._trunk_rows = np.flatnonzero(np.repeat(in_trunk, self._widths))
        self._slots = np.zeros(len(tree.order), np.int32)
        self._slots[self._trunk_rows] = np.arange(len(self._trunk_rows))

    def factor(self, matrix: Csr) -> tuple[Floats, int]:
        """The values of L, and a row of A at which a pivot is not positive, or −1."""
        values = np.empty((self.panels.value_start[-1], 4))
        with one_blas_thread():
            failed = self._factor_into(values, matrix)
        return values, int(self.panels.order[failed]) if failed >= 0 else -1

    def _factor_into(self, values: Floats, matrix: Csr) -> int:
        (sequence, bounds), panels = self._factoring, self.panels
        sizes = len(panels.order), int(self._heights.max(initial=0))
        spaces = [kernels.workspace(*sizes) for _ in range(max(threads.THREADS, len(bounds) - 1))]

        def shared(kernel: Callable[..., Any], cuts: list[int], *arguments: object) -> list[Any]:
            def work(share: int, _: int) -> Any:
                return kernel(cuts[share], cuts[share + 1], *arguments, values, spaces[share])

            return threads.run(work, range(len(cuts)))

        done, abandoned = np.cumsum(self._costs[sequence]), threading.Event()

        def subtrees(start: int, stop: int, *arguments: object) -> int:
            """In pieces, since Python sees Ctrl-C only between compiled calls."""
            while start < stop and not abandoned.is_set():
                end = min(int(np.searchsorted(done, done[start] + _PIECE_COST)) + 1, stop)
                if (failed := kernels.factor(start, end, *arguments)) >= 0:
                    return failed
                start = end
            return -1

        try:
            if (failed := max(shared(subtrees, bounds, sequence, panels, matrix))) >= 0:
                return failed
        finally:
            abandoned.set()
        for panel in sequence[bounds[-1] :].tolist():
            width, height = int(self._widths[panel]), int(self._heights[panel])
            cuts = threads.even_bounds(height, int(_PRODUCTS_PER_READ * self._costs[panel]))
            shared(kernels.gather, sorted(set(cuts)), panel, panels, matrix)
            if (failed := kernels.eliminate(0, width, panel, panels, values, spaces[0])) >= 0:
                return failed
            cuts = threads.even_bounds(height - width, height * width**2 // 2)
            shared(kernels.eliminate, [width + cut for cut in cuts], panel, panels)
        return -1

    def inverse_diagonal(self, values: Floats) -> Floats:
        """The reciprocals of the diagonal of L."""
        starts, value_start = self.panels.column_start[:-1], self.panels.value_start[:-1]
        panel = np.repeat(np.arange(len(starts)), self._widths)
        within = np.arange(len(panel)) - starts[panel]
        return values[value_start[panel] + within * (self._widths[panel] + 1), 0]

    def solve(self, values: Floats, b: Floats, out: Floats) -> None:
        """out[c] = A⁻¹·b[c], for a stack of vectors."""
        (sequence, bounds), n, trunk = self._solving, len(self.panels.order), len(self._trunk_rows)
        shares, bands = len(bounds) - 1, threads.even_bounds(n, n * len(b))
        x = np.empty((len(b), n + shares * trunk, 4))
        x[:, n:] = 0
        threads.run(kernels.permute, bands, b, self.panels.order, x)
        common = sequence, self.panels, values

        def forward(share: int, _: int) -> None:
            kernels.forward(
                bounds[share], bounds[share + 1], *common, self._slots, n + share * trunk, x
            )

        threads.run(forward, range(shares + 1))
        if trunk:
            x[:, self._trunk_rows] += x[:, n:].reshape(len(b), shares, trunk, 4).sum(axis=1)
            kernels.forward(bounds[-1], len(sequence), *common, self._slots, n, x)
            kernels.backward(bounds[-1], len(sequence), *common, x)
        threads.run(kernels.backward, bounds, *common, x)
        threads.run(kernels.permute, bands, x, self.panels.rank, out)
