"""The report as one HTML file, which needs nothing else and asks the network for nothing."""

import base64
import io
from collections.abc import Sequence
from html import escape
from pathlib import Path
from string import Template

import numpy as np
from numpy.typing import NDArray

# Larger pictures are held as JPEG: as PNG, two of 24 megapixels would make a page of 100 MB.
_LOSSLESS_PIXELS = 4_000_000
_LONGEST_JPEG = 65_500
_PLOT_WIDTH, _PLOT_HEIGHT = 300, 120


def report_page(
    before: NDArray,
    after: NDArray,
    title: str,
    findings: str,
    history: Sequence[float],
    sheet: tuple[NDArray, str] | None,
    others: Sequence[tuple[NDArray, str, str]] = (),
) -> str:
    """The page's text. `sheet` is a picture of the kernels and its caption.

    Each of the `others` is such a picture and caption too, and a command.
    """
    figures = []
    if sheet is not None:
        figures.append((f'<img alt="The kernels" src="{data_url(sheet[0])}">', sheet[1]))
    if residuals := [residual for residual in history if 0 < residual < np.inf]:
        span = f"from {residuals[0]:.2g} to {residuals[-1]:.2g} in {len(history)} iterations"
        figures.append((_plot(residuals), f"The residual, on a log scale: {span}"))
    rows = "".join(
        f'<li><img alt="Its kernel" src="{data_url(kernel)}">'
        f"<p>{escape(caption)}<br><code>{escape(command)}</code></p></li>"
        for kernel, caption, command in others
    )
    template = Template(Path(__file__).with_suffix(".html").read_text(encoding="utf-8"))
    return template.substitute(
        title=escape(title),
        findings=escape(findings),
        before=data_url(before),
        after=data_url(after),
        others=rows and f"<h2>Other blurs that were found</h2><ul>{rows}</ul>",
        width=before.shape[1],
        height=before.shape[0],
        figures="\n".join(
            f"<figure>{body}<figcaption>{escape(caption)}</figcaption></figure>"
            for body, caption in figures
        ),
    )


def data_url(picture: NDArray, *, preview: bool = False) -> str:
    """The picture, to embed. A `preview` is one of many on its page, and is compressed harder."""
    from PIL import Image

    samples = np.empty(picture.shape, np.uint8)
    for line, values in zip(samples, picture, strict=True):
        line[...] = np.rint(255 * np.nan_to_num(values).clip(0, 1))
    image, file = Image.fromarray(samples), io.BytesIO()
    lossless = image.width * image.height <= _LOSSLESS_PIXELS or max(image.size) > _LONGEST_JPEG
    kind = "png" if lossless and not (preview and max(image.size) <= _LONGEST_JPEG) else "jpeg"
    image.save(file, kind, compress_level=3, quality=85 if preview else 95, subsampling=0)
    return f"data:image/{kind};base64,{base64.b64encode(file.getvalue()).decode()}"


def _plot(residuals: Sequence[float]) -> str:
    logs = np.log(residuals)
    heights = (logs.max() - logs) / (np.ptp(logs) or 1) * _PLOT_HEIGHT
    steps = np.linspace(0, _PLOT_WIDTH, len(logs))
    points = " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(steps, heights, strict=True))
    box = f"-8 -8 {_PLOT_WIDTH + 16} {_PLOT_HEIGHT + 16}"
    line = f'<polyline points="{points}"/>'
    return f'<svg role="img" aria-label="Convergence" viewBox="{box}">{line}</svg>'
