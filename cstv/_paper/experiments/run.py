"""Runs the chosen parts on a set of pictures, and writes their tables and figures."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from ..._blur import Blur
from ..._core.checks import Floats
from ..._files.atomic import check_outputs, write_text
from ..._model.result import Progress
from ..._report.figures import save_figure
from . import figures, measure, record, tables
from .measure import Row

TABLES = "tables.md"


@dataclass(frozen=True)
class _Part:
    title: str
    cases: Mapping[str, Callable[[Floats], list[Row]]]
    figure: Callable[[Sequence[Row], Floats], Figure]
    table: Callable[[Sequence[Row]], str] = tables.markdown
    every_picture: bool = False


def _comparison(title: str, blur: Blur) -> _Part:
    cases = {"": partial(measure.comparison, blur=blur, noise=measure.NOISE)}
    return _Part(title, cases, partial(figures.gallery, blur=blur), tables.comparison, True)


_PARTS = {
    "symmetric": _comparison("Symmetric blur", measure.SYMMETRIC),
    "asymmetric": _comparison("Asymmetric blur", measure.ASYMMETRIC),
    "noise": _Part(
        "Noise levels",
        {f"{level}": partial(measure.noise_level, noise=level) for level in measure.NOISE_LEVELS},
        figures.noise_levels,
    ),
    "lsurface": _Part("L-surface", {"": measure.surfaces}, figures.surfaces, tables.surfaces),
    "solvers": _Part(
        "GMRES against QGMRES",
        {name: partial(measure.solvers, blur_name=name) for name in measure.NOISELESS_BLURS},
        figures.solvers,
    ),
    "convergence": _Part("Convergence", {"": measure.convergence}, figures.convergence),
    "timing": _Part("Timing", {"": measure.timing}, figures.timing),
}


def squared(pixels: Floats, size: int) -> Floats:
    """A picture stretched to size × size by bicubic interpolation, in float32 RGB."""
    planes = np.moveaxis(np.atleast_3d(pixels).astype(np.float32), 2, 0)
    resized = [Image.fromarray(p).resize((size, size), Image.Resampling.BICUBIC) for p in planes]
    return np.dstack([np.asarray(plane) for plane in resized] * (3 // len(planes))).clip(0, 1)


def run(
    pictures: Mapping[str, Floats],
    folder: Path,
    parts: Collection[str],
    *,
    force: bool,
    callback: Callable[[Progress], object],
) -> list[str]:
    """Measure what `folder` still lacks of `parts`, or all of them if `force`.

    `pictures` are from `squared`. Returns a line for each result that cannot be trusted.
    """
    first = next(iter(pictures.values()))
    path = folder / record.NAME
    kept = record.Record(path, len(first), force=force)
    outputs = [folder / f"{name}{suffix}" for name in parts for suffix in (".csv", ".png")]
    # A folder with a record is one of ours, and its tables and figures follow from the record.
    check_outputs([path, folder / TABLES, *outputs], [], force=force or path.exists())

    missing = [
        (name, key, picture, measurement)
        for name in _PARTS
        if name in parts
        for key, picture, measurement in _cases(name, pictures)
        if force or kept.rows(key, pictures[picture]) is None
    ]
    for done, (_, key, picture, measurement) in enumerate(missing):
        callback(Progress(key, done / len(missing), done, np.nan))
        rows = [{"picture": picture, **row} for row in measurement(pictures[picture])]
        kept.add(key, pictures[picture], rows)

    callback(Progress("tables and figures", 1.0, len(missing), np.nan))
    sections, doubts = [f"# Experiments at {len(first)}×{len(first)}\n"], []
    for name, part in _PARTS.items():
        found = [kept.rows(key, pictures[picture]) for key, picture, _ in _cases(name, pictures)]
        if None in found:
            continue
        rows = [row for case in found for row in case or ()]
        subject = "" if part.every_picture else f": {tables.escaped(rows[0]['picture'])}"
        sections.append(f"## {part.title}{subject}\n\n{part.table(rows)}\n![]({name}.png)\n")
        doubts += [f"{name}: {doubt}" for doubt in tables.doubts(rows)]
        if name in parts:
            write_text(folder / f"{name}.csv", tables.as_csv(rows), force=True)
            save_figure(part.figure(rows, first), folder / f"{name}.png", force=True)
    write_text(folder / TABLES, "\n".join(sections), force=True)
    return doubts


def _cases(
    name: str, pictures: Mapping[str, Floats]
) -> Iterator[tuple[str, str, Callable[[Floats], list[Row]]]]:
    """The key, the picture's name and the measurement of each case of a part."""
    part = _PARTS[name]
    for picture in list(pictures)[: None if part.every_picture else 1]:
        for label, measurement in part.cases.items():
            yield " ".join(filter(None, (name, picture, label))), picture, measurement
