"""Preconditioners of a distributed matrix: multigrid as a whole, and the others by blocks."""

from collections.abc import Callable
from typing import Any

from numpy.linalg import LinAlgError

from qla._arrays.construct import eye
from qla._arrays.operator import aslinearoperator
from qla._precondition.amg import amg
from qla.mpi._matrix import SplitMatrix
from qla.mpi._multigrid import SplitMultigrid
from qla.mpi._operator import DistributedOperator


def preconditioner(
    A: SplitMatrix, build: Callable[..., Any], options: dict[str, Any]
) -> DistributedOperator:
    space = A.space
    A._require_finite("A")
    try:
        if build is amg:
            checked: Any = amg(eye(1), **options)
            cycle = SplitMultigrid(A, checked._theta, checked._max_coarse)
            return DistributedOperator(cycle, space, space, cycle.summary())
        block = build(A.block, **options) if space.length else aslinearoperator(A.block)
    except LinAlgError as error:
        if hasattr(error, "__notes__"):  # It comes from another rank.
            raise
        where = f"in the block of rank {space.team.rank}, whose row 0 is row {space.start} of A"
        raise LinAlgError(f"{error} ({where})") from error
    is_linear = not space.largest(not block._quaternion_linear)
    name = f"{build.__name__} by blocks"
    return DistributedOperator(block._as_block(is_linear), space, space, name)
