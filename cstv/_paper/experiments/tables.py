"""Markdown and CSV tables of the measured rows."""

import csv
import html
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..lsurface import LSurface
from .measure import OBSERVED, Row

# Each metric's sign, by which higher is better.
_METRICS = {"psnr": 1, "ssim": 1, "mse": -1, "ciede2000": -1}
_COLUMNS = {
    "psnr": ("PSNR", ".2f"),
    "gain": ("gain", "+.2f"),
    "ssim": ("SSIM", ".4f"),
    "mse": ("MSE", ".3e"),
    "ciede2000": ("CIEDE2000", ".3f"),
}


def as_csv(rows: Sequence[Row]) -> str:
    """Every figure in full, with a column for each weight."""
    flat = [
        {key: row[key] for key in row if key != "weights"} | row.get("weights", {}) for row in rows
    ]
    text = io.StringIO()
    writer = csv.DictWriter(
        text, _distinct(key for row in flat for key in row), lineterminator="\n"
    )
    writer.writeheader()
    writer.writerows({key: _inert(value) for key, value in row.items()} for row in flat)
    return text.getvalue()


def _inert(value: Any) -> Any:
    """A spreadsheet takes a cell for text if it starts with an apostrophe."""
    if not isinstance(value, str):
        return value
    value = _printable(value)
    return f"'{value}" if value.lstrip().startswith(tuple("=+-@")) else value


def escaped(text: str) -> str:
    """Markdown that shows `text` as it is. An underscore within a word marks nothing up."""
    text = html.escape(_printable(text), quote=False)
    return re.sub(r"[\\`*\[\]|~$#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)


def _printable(text: str) -> str:
    """A file's name may hold line breaks, and bytes that are no Unicode."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def markdown(rows: Sequence[Row]) -> str:
    """The rows as they are, and a warning about any that cannot be trusted."""
    keys = [key for key in _distinct(key for row in rows for key in row) if key != "picture"]
    shown = [key for key in keys if key not in ("converged", "settled")]
    return _table(rows, shown) + _doubts(rows)


def comparison(rows: Sequence[Row]) -> str:
    """Means over the pictures, how often each method is the best, and each picture's PSNR."""
    pictures, methods = (_distinct(row[key] for row in rows) for key in ("picture", "method"))
    scores = {
        metric: np.array([row[metric] for row in rows], float).reshape(len(pictures), len(methods))
        for metric in _METRICS
    }
    observed = scores["psnr"][:, methods.index(OBSERVED)].mean()
    means = []
    for column, method in enumerate(methods):
        mean = {metric: values[:, column].mean() for metric, values in scores.items()}
        wins = [np.sum((sign * scores[key]).argmax(1) == column) for key, sign in _METRICS.items()]
        best = {"best in PSNR / SSIM / MSE / CIEDE2000": " / ".join(map(str, wins))}
        means.append({"method": method, "gain": mean["psnr"] - observed, **mean, **best})
    each = [
        {"PSNR of": name} | {m: f"{value:.2f}" for m, value in zip(methods, values, strict=True)}
        for name, values in zip(pictures, scores["psnr"], strict=True)
    ]
    return (
        f"Means over {len(pictures)} pictures.\n\n{_table(means, means[0])}\n"
        f"{_table(each, each[0])}{_doubts(rows)}"
    )


def as_lsurface(rows: Sequence[Row]) -> LSurface:
    """The inverse of `measure.surfaces`."""
    (row,) = rows
    arrays = {key: np.array(value, float) for key, value in row.items() if isinstance(value, list)}
    return LSurface(row["alpha"], **arrays)


def surfaces(rows: Sequence[Row]) -> str:
    """The choice of the L-surface method, and the best of each surface."""
    found = as_lsurface(rows)
    summary = found.weights | {"alpha1": found.alpha1, "alpha2": found.alpha2}
    summary |= {
        "highest PSNR": np.nanmax(found.psnr),
        "highest PSNR with λ2 = 0": np.nanmax(found.psnr[:, 0]),
        "highest SSIM": np.nanmax(found.ssim),
        "least CIEDE2000": np.nanmin(np.asarray(found.ciede2000)),
        "at the grid's edge": ", ".join(found.at_edge),
    }
    return _table([summary], summary)


def _table(rows: Sequence[Row], keys: Iterable[str]) -> str:
    keys = list(keys)
    lines = [[_COLUMNS.get(key, (key,))[0] for key in keys], ["---"] * len(keys)]
    lines += [[_cell(key, row.get(key)) for key in keys] for row in rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _cell(key: str, value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} {weight:.3g}" for name, weight in value.items())
    if isinstance(value, float):
        return format(value, _COLUMNS[key][1] if key in _COLUMNS else ".4g")
    return "" if value is None else escaped(str(value))


def doubts(rows: Sequence[Row]) -> list[str]:
    """A line for each row whose solver or search stopped short."""
    faults = {"converged": "did not converge", "settled": "was still gaining when its search ended"}
    labels = "picture", "noise", "blur", "method", "model", "solver"
    return [
        f"{', '.join(str(row[label]) for label in labels if label in row)}: {fault}"
        for row in rows
        for key, fault in faults.items()
        if not row.get(key, True)
    ]


def _doubts(rows: Sequence[Row]) -> str:
    return "".join(f"\n**Warning.** {escaped(doubt)}.\n" for doubt in doubts(rows))


def _distinct(values: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(values))
