"""ℜ and JRS-symmetry, by qla's own formulas."""

from qla._kernels import algebra

from .expression import Expression, selector, shown_as
from .functions import block, identity
from .sizes import SizeLike, as_size, describe, terms


def real_representation(A: Expression) -> Expression:
    return shown_as("ℜ", block(algebra.real_blocks(A.parts)), A)


def jrs_operators(size: SizeLike) -> tuple[Expression, ...]:
    tables = {"J": algebra.J4, "R": algebra.R4, "S": algebra.S4}
    return tuple(
        shown_as("jrs", block(algebra.permutation_blocks(table, identity(size))), detail=name)
        for name, table in tables.items()
    )


def jrs_project(M: Expression) -> Expression:
    counts = [count for size in M.shape for count in terms(size).values()]
    if not M.shape or any(count % 4 for count in counts):
        raise ValueError(f"the projection needs 4×4 equal blocks, but {M} is {describe(M.shape)}")
    if M.entries != "real":
        raise ValueError(f"the projection needs a real matrix, but {M} has {M.entries} entries")
    rows, columns = (
        [
            selector([as_size(size // 4 if isinstance(size, int) else size / 4)] * 4, n)
            for n in range(4)
        ]
        for size in M.shape
    )
    blocks = [[row @ M @ column.H for column in columns] for row in rows]
    return shown_as("project", block(algebra.jrs_project_blocks(blocks)), M)
