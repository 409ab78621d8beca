"""Figures of a restoration. Matplotlib is imported only when one is drawn."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._files.atomic import atomic_write

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
_PANEL_INCHES = 4.2
_OVERVIEW_SIDE = 800
_MARK_WITHIN_BYTES = 4096
_ACCENT = "#ffd21f"

Window = tuple[slice, slice]


def check_figure_name(path: Path) -> None:
    if path.suffix.lower() not in FIGURE_SUFFIXES:
        raise ValueError(
            f"{path}: the name of a figure must end in one of {' '.join(FIGURE_SUFFIXES)}"
        )


def save_figure(figure: Figure, path: Path, *, force: bool, mark: str | None = None) -> None:
    """Write a figure atomically. A PNG carries `mark`, by which `is_marked` knows it again."""
    kind = path.suffix.lower()[1:]
    metadata = {"Comment": mark} if mark and kind == "png" else None
    with atomic_write(path, force=force) as file:
        figure.savefig(file, format=kind, dpi=120, metadata=metadata)


def is_marked(path: Path, mark: str) -> bool:
    if not path.is_file():
        return False
    with open(path, "rb") as file:
        return b"tEXtComment\0" + mark.encode() in file.read(_MARK_WITHIN_BYTES)


def zoomed_figure(panels: Mapping[str, NDArray]) -> Figure:
    """Titled pictures side by side, each above a zoom on where the first two differ most."""
    figure, axes = _grid(next(iter(panels.values())), columns=len(panels))
    _draw_pictures(axes, panels)
    return figure


def demo_figure(rows: Sequence[Mapping[str, NDArray]]) -> Figure:
    """Two rows of titled pictures, each with a zoom on where its row's first two differ most."""
    figure, axes = _grid(next(iter(rows[0].values())), columns=len(rows[0]))
    for panels, wholes in zip(rows, axes, strict=True):
        zooms = [whole.inset_axes((0.56, 0, 0.44, 0.44)) for whole in wholes]
        _draw_pictures(np.array([wholes, zooms]), panels)
    return figure


def report_figure(
    before: NDArray,
    after: NDArray,
    history: Sequence[float],
    title: str,
    sheet: tuple[NDArray, str] | None = None,
) -> Figure:
    """Before and after, a zoom of each, the kernels with their caption, and the residuals."""
    third = sheet is not None or len(history) > 0
    figure, axes = _grid(before, columns=2 + third)
    _draw_pictures(axes, {"Before": before, "After": after})
    spare = list(axes[:, 2:].flat)
    if sheet is not None:
        _show(kernels := spare.pop(0), sheet[0], interpolation="nearest")
        kernels.set_title(textwrap.fill(sheet[1], 42), fontsize="medium")
    if len(history) > 0:
        plot = spare.pop(0)
        plot.plot(np.arange(1, len(history) + 1), history, marker=".")
        plot.set(title="Convergence", xlabel="iteration", ylabel="residual")
        plot.set_yscale("log" if any(residual > 0 for residual in history) else "linear")
        plot.locator_params(axis="x", integer=True)
        plot.grid(alpha=0.3)
    for unused in spare:
        unused.remove()
    lines = (textwrap.fill(line, 42 * axes.shape[1]) for line in title.splitlines())
    figure.suptitle("\n".join(map(_drawable, lines)), parse_math=False)
    return figure


def _drawable(text: str) -> str:
    """`text` with a question mark for each letter that the font lacks, as file names may have."""
    from matplotlib import font_manager

    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    return "".join(c if c == "\n" or font.get_char_index(ord(c)) else "?" for c in text)


def _grid(picture: NDArray, columns: int) -> tuple[Figure, Any]:
    from matplotlib.figure import Figure

    height = _PANEL_INCHES * float(np.clip(picture.shape[0] / picture.shape[1], 0.3, 1.5))
    figure = Figure((columns * _PANEL_INCHES, 2 * height + 0.4), layout="constrained")
    return figure, figure.subplots(2, columns)


def _draw_pictures(axes: Any, panels: Mapping[str, NDArray]) -> None:
    from matplotlib.patches import Rectangle

    pictures = list(panels.values())
    rows, columns = window = most_changed(pictures[0], pictures[1])
    for (title, picture), (whole, zoom) in zip(panels.items(), axes.T, strict=False):
        small, step = overview(picture)
        height, width = np.multiply(small.shape[:2], step)
        _show(whole, small, extent=(0, width, height, 0))
        whole.set_title(title)
        size = columns.stop - columns.start, rows.stop - rows.start
        whole.add_patch(Rectangle((columns.start, rows.start), *size, fill=False, color=_ACCENT))
        _show(zoom, picture[window], interpolation="nearest")


def _show(axes: Any, picture: NDArray, **options: Any) -> None:
    axes.imshow(picture.clip(0, 1), cmap="gray", vmin=0, vmax=1, **options)
    axes.set_axis_off()


def overview(picture: NDArray) -> tuple[NDArray, int]:
    """Means of square blocks, and their side: Matplotlib needs gigabytes for a whole photograph."""
    step = min(math.ceil(max(picture.shape[:2]) / _OVERVIEW_SIDE), *picture.shape[:2])
    rows, columns = (side // step * step for side in picture.shape[:2])
    shifted = (picture[y:rows:step, x:columns:step] for y, x in np.ndindex(step, step))
    return np.asarray(sum(shifted)) / step**2, step


def most_changed(before: NDArray, after: NDArray) -> Window:
    """A window of the picture's own proportions, small enough to show single pixels."""
    factor = max(4, max(before.shape[:2]) / 250)
    spans = []
    for side in before.shape[:2]:
        length = max(min(side, 16), round(side / factor))
        starts = np.linspace(0, side - length, 13).astype(int)
        spans.append([slice(start, start + length) for start in starts])
    windows = [(rows, columns) for rows in spans[0] for columns in spans[1]]
    return max(windows, key=lambda window: float(np.abs(after[window] - before[window]).sum()))
