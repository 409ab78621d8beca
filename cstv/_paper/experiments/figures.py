"""A figure for each experiment, from its rows and the first sharp picture."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from ..._blur import Blur
from ..._core.checks import Floats
from ..._report.figures import zoomed_figure
from .contenders import CONTENDERS
from .measure import NOISE, OBSERVED, Row, degraded
from .tables import as_lsurface

_LABELS = {"psnr": "PSNR (dB)", "ssim": "SSIM", "mse": "MSE", "ciede2000": "CIEDE2000"}


def gallery(rows: Sequence[Row], sharp: Floats, blur: Blur) -> Figure:
    """The first picture's restorations, made again from their recorded weights."""
    z = degraded(sharp, blur, NOISE)
    panels = {"sharp": sharp}
    for row in rows:
        if row["picture"] == rows[0]["picture"]:
            name, image = row["method"], z
            if name != OBSERVED:
                image = CONTENDERS[name].solve(z, blur, row["weights"]).image
            panels[f"{name}: {row['psnr']:.2f} dB"] = image
    return zoomed_figure(panels)


def surfaces(rows: Sequence[Row], sharp: Floats) -> Figure:
    return as_lsurface(rows).figure()


def noise_levels(rows: Sequence[Row], sharp: Floats) -> Figure:
    restored = [row for row in rows if row["method"] != OBSERVED]
    return _curves(restored, "noise", ["psnr", "ssim", "ciede2000"])


def convergence(rows: Sequence[Row], sharp: Floats) -> Figure:
    return _curves(rows, "iterations", [*_LABELS, "residual"])


def solvers(rows: Sequence[Row], sharp: Floats) -> Figure:
    names = [f"{row['blur']}: {row['model']}, {row['solver']}" for row in rows]
    return _bars(names, [row["psnr"] for row in rows], _LABELS["psnr"])


def timing(rows: Sequence[Row], sharp: Floats) -> Figure:
    return _bars([row["method"] for row in rows], [row["seconds"] for row in rows], "seconds")


def _curves(rows: Sequence[Row], across: str, keys: Sequence[str]) -> Figure:
    figure = Figure((3.6 * len(keys), 3.6), layout="constrained")
    panels: Any = figure.subplots(1, len(keys))
    for axes, key in zip(panels, keys, strict=True):
        for method in dict.fromkeys(row["method"] for row in rows):
            points = [(row[across], row[key]) for row in rows if row["method"] == method]
            axes.semilogx(*np.array(points, float).T, marker=".", label=method)
        axes.set(title=_LABELS.get(key, key), xlabel=across)
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.set_xticks([], minor=True)
        logarithmic = key == "residual" and any(row[key] for row in rows)
        axes.set_yscale("log" if logarithmic else "linear")
        axes.grid(alpha=0.3)
    panels[0].legend(fontsize=8)
    return figure


def _bars(names: Sequence[str], values: Sequence[float | None], label: str) -> Figure:
    figure = Figure((7, 1 + 0.3 * len(names)), layout="constrained")
    axes = figure.subplots()
    axes.bar_label(axes.barh(names, np.array(values, float)), fmt="%.4g", padding=3)
    axes.set(xlabel=label, xmargin=0.12)
    axes.invert_yaxis()
    return figure
