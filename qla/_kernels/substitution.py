"""Substitution with the panels that `fronts` makes, for stacks of vectors."""

from qla._kernels import Floats
from qla._kernels.lean import kernel
from qla._kernels.simd import (
    add_weighted,
    conj,
    conjugate_units_times,
    dot,
    load,
    load_apart,
    prefetch,
    store,
    zero,
)
from qla._kernels.sparse import Indices

# How many entries ahead to prefetch.
_AHEAD = 160


@kernel
def forward(
    panels: Indices,
    rows: Indices,
    values: Floats,
    columns: Indices,
    b: Floats,
    x: Floats,
    y: Floats,
) -> None:
    """Put D⁻¹·L⁻¹·b in x, at the pivots' `columns`. b is overwritten, and y is scratch."""
    length = b.shape[1]
    for panel in range(len(panels)):
        base, top, width = panels[panel, 0], panels[panel, 1], panels[panel, 3]
        for origin in range(0, len(b) * length, length):
            line = base
            for i in range(panels[panel, 2]):
                for ahead in range(line + _AHEAD, line + _AHEAD + width, 2):
                    prefetch(values, ahead)
                row = origin + rows[top + i]
                value = load(b, row) - dot(values, line, y, 0, i if i < width else width)
                if i < width:
                    store(y, i, value)
                else:
                    store(b, row, value)
                line += width
            carried = zero()
            for i in range(width):
                diagonal = base + i * (width + 1)
                value = carried + load(values, diagonal) * load(y, i)
                if i + 1 < width:
                    value = value + load(values, diagonal + 1) * load(y, i + 1)
                    carried = conj(load(values, diagonal + 1)) * load(y, i)
                store(x, origin + columns[top + i], value)


@kernel
def backward(panels: Indices, columns: Indices, values: Floats, x: Floats, y: Floats) -> None:
    """Overwrite x with W⁻ᴴ·x. Rows and columns go backward, to read memory in one direction."""
    length = x.shape[1]
    for panel in range(len(panels) - 1, -1, -1):
        base, top, width = panels[panel, 0], panels[panel, 1], panels[panel, 3]
        for origin in range(0, len(x) * length, length):
            for k in range(width):
                store(y, k, zero())
            for i in range(panels[panel, 2] - 1, -1, -1):
                column, line = origin + columns[top + i], base + i * width
                value = load(x, column)
                if i < width:
                    value = value - load(y, i)
                    store(x, column, value)
                images = conjugate_units_times(value)
                for k in range((i if i < width else width) - 1, -1, -1):
                    prefetch(values, line + k - _AHEAD)
                    store(y, k, add_weighted(load(y, k), load_apart(values, line + k), images))
