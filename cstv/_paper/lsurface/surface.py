"""What the L-surface search finds, and its plot."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._core.checks import Floats
from ..._stored import Stored

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class LSurface(Stored):
    """The surfaces of `lsurface`, and their best points.

    Attributes
    ----------
    alpha
        The α that was used throughout.
    lambda1_grid, lambda2_grid
        The values tried, in rising order.
    psnr, ssim
        Entry [i, j] belongs to ``lambda1_grid[i]`` and ``lambda2_grid[j]``. It is NaN if that
        restoration did not converge.
    alpha1_grid, alpha2_grid, ciede2000
        Likewise for the penalties; None if they were not searched.
    """

    alpha: float
    lambda1_grid: Floats
    lambda2_grid: Floats
    psnr: Floats
    ssim: Floats
    alpha1_grid: Floats | None = None
    alpha2_grid: Floats | None = None
    ciede2000: Floats | None = None

    @property
    def score(self) -> Floats:
        """The mean of `psnr` and `ssim`, each scaled to [0, 1]."""
        return (_scaled(self.psnr) + _scaled(self.ssim)) / 2

    @property
    def lambda1(self) -> float:
        """λ1 at the highest `score`."""
        return float(self.lambda1_grid[_top(self.score)[0]])

    @property
    def lambda2(self) -> float:
        """λ2 at the highest `score`."""
        return float(self.lambda2_grid[_top(self.score)[1]])

    @property
    def weights(self) -> dict[str, Any]:
        """λ1, λ2 and α, for ``restore(z, blur, **found.weights)``."""
        return {"lambda1": self.lambda1, "lambda2": self.lambda2, "alpha": self.alpha}

    @property
    def alpha1(self) -> float | None:
        """α1 at the least `ciede2000`."""
        return self._penalty(self.alpha1_grid, 0)

    @property
    def alpha2(self) -> float | None:
        """α2 at the least `ciede2000`."""
        return self._penalty(self.alpha2_grid, 1)

    @property
    def at_edge(self) -> tuple[str, ...]:
        """The parameters whose best value ends their grid, so that a better one may lie past it."""
        names = []
        for name in "lambda1", "lambda2", "alpha1", "alpha2":
            best, grid = getattr(self, name), getattr(self, f"{name}_grid")
            if best and len(grid) > 1 and best in (grid[0], grid[-1]):
                names.append(name)
        return tuple(names)

    def figure(self) -> Figure:
        """A Matplotlib figure of the surfaces, with the chosen points marked."""
        from matplotlib.figure import Figure

        weights = {"λ1": self.lambda1_grid, "λ2": self.lambda2_grid}
        chosen = _top(self.score)
        panels = [
            ("PSNR (dB)", weights, self.psnr, chosen),
            ("SSIM", weights, self.ssim, chosen),
            ("Mean of both, scaled", weights, self.score, chosen),
        ]
        if self.ciede2000 is not None:
            penalties: Any = {"α1": self.alpha1_grid, "α2": self.alpha2_grid}
            panels.append(("CIEDE2000", penalties, self.ciede2000, _top(-self.ciede2000)))
        figure = Figure((3.9 * len(panels), 3.5), layout="constrained")
        for axes, panel in zip(figure.subplots(1, len(panels)), panels, strict=True):
            _draw(axes, *panel)
        return figure

    def __repr__(self) -> str:
        text = f"λ1 {self.lambda1:.3g}, λ2 {self.lambda2:.3g}, α {self.alpha:.3g}"
        if self.ciede2000 is not None:
            text += f"; α1 {self.alpha1:.3g}, α2 {self.alpha2:.3g}"
        return f"<LSurface {text}>"

    def _penalty(self, grid: Floats | None, axis: int) -> float | None:
        if grid is None or self.ciede2000 is None:
            return None
        return float(grid[_top(-self.ciede2000)[axis]])


def _scaled(surface: Floats) -> Floats:
    # A perfect restoration has an infinite PSNR.
    surface = np.minimum(surface, 1e3)
    low, high = np.nanmin(surface), np.nanmax(surface)
    return (surface - low) / (high - low or 1)


def _top(surface: Floats) -> tuple[int, int]:
    return divmod(int(np.nanargmax(surface)), surface.shape[1])


def _draw(
    axes: Any, title: str, grids: dict[str, Floats], surface: Floats, chosen: tuple[int, int]
) -> None:
    """The surface from above, one cell to a point, so that any spacing of the grid can be read."""
    # The worst points share one colour, which leaves the scale to the flat part near the best.
    if title == "CIEDE2000":
        scale = {"cmap": "viridis_r", "vmax": np.nanpercentile(surface, 80, method="higher")}
    else:
        scale = {"cmap": "viridis", "vmin": np.nanpercentile(surface, 10, method="lower")}
    cells = axes.imshow(surface.T, origin="lower", aspect="auto", **scale)
    axes.figure.colorbar(cells, ax=axes, extend="max" if "vmax" in scale else "min")
    axes.plot(*chosen, "*", color="crimson", markersize=13)
    for axis, (name, grid) in zip((axes.xaxis, axes.yaxis), grids.items(), strict=True):
        ticks = range(0, len(grid), -(-len(grid) // 5))
        axis.set_ticks(ticks, [f"{grid[tick]:.2g}" for tick in ticks], fontsize=8)
        axis.set_label_text(name)
    axes.set_title(f"{title}: {surface[chosen]:.4g}")
