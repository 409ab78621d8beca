"""The multigrid V-cycle."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qla._arrays.floats import Floats
from qla._arrays.sparse import csr_array
from qla._kernels import sparse
from qla._precondition.smoothers import IncompleteSweep, Sweep


@dataclass(frozen=True)
class Level:
    before: Sweep | IncompleteSweep
    after: Sweep | IncompleteSweep
    restriction: csr_array
    prolongation: csr_array
    coarser: Level | Coarsest

    def cycle(self, b: Floats, x: Floats) -> None:
        r = np.empty_like(x)
        coarse_b, coarse_x = np.empty((2, self.restriction.shape[0], 4), x.dtype)
        self.before.start(b, x, r)
        sparse.product(self.restriction._arrays, r, coarse_b)
        self.coarser.cycle(coarse_b, coarse_x)
        sparse.product_plus(self.prolongation._arrays, coarse_x, x, x)
        self.after.improve(b, x, r)

    @cached_property
    def H(self) -> Level:
        transfers = self.prolongation.H, self.restriction.H
        return Level(self.after.H, self.before.H, *transfers, self.coarser.H)


@dataclass(frozen=True)
class Coarsest:
    inverse: csr_array

    def cycle(self, b: Floats, x: Floats) -> None:
        sparse.product(self.inverse._arrays, b, x)

    @property
    def H(self) -> Coarsest:
        return Coarsest(self.inverse.H)
