"""The options of a strategy, checked against each other and against a shape."""

from dataclasses import dataclass
from typing import Any

import numpy as np

ENTRYWISE = "unit", "pure", "pure unit"
SQUARE = "hermitian", "positive definite", "unitary", "invertible"
TRIANGULAR = "upper triangular", "lower triangular"


@dataclass(frozen=True)
class Request:
    """`rank` and `condition` may be strategies until they are drawn."""

    structure: str | None
    rank: Any
    condition: Any
    dtype: np.dtype
    elements: Any

    @property
    def has_spectrum(self) -> bool:
        return self.rank is not None or self.condition is not None

    @property
    def default_condition(self) -> float:
        """The bound on the condition number where none is given."""
        return 100.0 if self.dtype == np.float32 else 1000.0

    def check_options(self) -> None:
        known = (*ENTRYWISE, *SQUARE, *TRIANGULAR)
        if self.structure is not None and self.structure not in known:
            raise ValueError(f"structure must be one of {known}, not {self.structure!r}")
        if self.has_spectrum and self.structure in (*ENTRYWISE, "unitary"):
            raise ValueError(f"{self.structure} arrays take no rank or condition")
        is_computed = self.has_spectrum or self.structure not in (None, "pure", "hermitian")
        if is_computed and self.elements is not None:
            raise ValueError("elements cannot be given where the entries are computed")

    def check_values(self) -> None:
        if self.rank is not None and not (
            isinstance(self.rank, int | np.integer) and self.rank >= 0
        ):
            raise ValueError(f"rank must be an integer from 0 up, not {self.rank!r}")
        most = 0.01 / float(np.finfo(self.dtype).eps)
        if self.condition is not None and not 1 <= self.condition <= most:
            raise ValueError(
                f"condition must be from 1 to {most:.0e} in {self.dtype}, not {self.condition}"
            )

    def check_shape(self, shape: tuple[int, ...]) -> None:
        if any(size < 0 for size in shape):
            raise ValueError(f"a shape cannot be negative, as {shape} is")
        if (self.has_spectrum or self.structure in SQUARE + TRIANGULAR) and len(shape) < 2:
            raise ValueError(f"this structure needs the shape of a matrix, not {shape}")
        if self.structure in SQUARE and shape[-1] != shape[-2]:
            raise ValueError(
                f"a {self.structure} matrix is square, not {shape}: "
                "give the shape as (n, n), with one size or strategy n"
            )

    def misfit(self, shape: tuple[int, ...]) -> str | None:
        """Why no matrix of this shape has the rank and the condition."""
        if not self.has_spectrum:
            return None
        full = min(shape[-2:])
        rank = full if self.rank is None else self.rank
        if rank > full or (rank < full and self.structure in ("positive definite", "invertible")):
            return f"no {self.structure or 'quaternion'} matrix of shape {shape} has rank {rank}"
        if rank < 2 and self.condition not in (None, 1):
            return f"a condition above 1 needs a rank of at least 2, not {rank}"
        return None
