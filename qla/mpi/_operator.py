"""Operators between distributed vectors."""

from __future__ import annotations

from typing import Any

import numpy as np

from qla._arrays import floats as _floats
from qla._arrays.operator import LinearOperator
from qla.mpi._vector import Distributed, Split


class DistributedOperator(Distributed):
    """A linear map of distributed vectors, such as a preconditioner. It takes `@` and `.H`."""

    ndim = 2

    def __init__(self, operator: LinearOperator, space: Split, domain: Split, name: str) -> None:
        self._operator, self._space, self._domain, self._name = operator, space, domain, name

    @property
    def shape(self) -> tuple[int, int]:
        """That of the whole operator."""
        return self._space.size, self._domain.size

    @property
    def dtype(self) -> np.dtype:
        return self._operator.dtype

    @property
    def H(self) -> DistributedOperator:
        """The adjoint."""
        # Not the operator's own adjoint, which for a stored block would be formed here.
        adjoint = self._operator._as_block(self._operator._quaternion_linear).H
        return DistributedOperator(adjoint, self._domain, self._space, f"adjoint of {self._name}")

    def __matmul__(self, other: Any) -> Any:
        with self._space.team.call("@", left_operand=self, right_operand=other):
            x = self._domain.entries(other, "the right operand")
            return self._space.wrap(np.asarray(self._operator.matvec(_floats.for_kernels(x))))

    def __repr__(self) -> str:
        return f"<qla.mpi {self._name}, of shape {self.shape}, {self.dtype}>"
