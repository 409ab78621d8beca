"""The report of one restoration: a figure, or a page to explore."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from numpy.typing import NDArray

from .._blur import ForwardModel
from .._files.atomic import write_text
from .figures import FIGURE_SUFFIXES, report_figure, save_figure
from .kernels import kernel_sheet
from .page import report_page

PAGE_SUFFIXES = (".html", ".htm")


class Alternative(NamedTuple):
    """A blur that was not applied."""

    blur: ForwardModel
    caption: str
    command: str  # that applies it


def check_report_name(path: Path) -> None:
    """Refuse a name that says no format of report."""
    suffixes = (*FIGURE_SUFFIXES, *PAGE_SUFFIXES)
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"{path}: the name of a report must end in one of {' '.join(suffixes)}")


def write_report(
    path: Path,
    before: NDArray,
    after: NDArray,
    *,
    title: str,
    findings: str,
    history: Sequence[float],
    blur: ForwardModel | None,
    force: bool,
    alternatives: Sequence[Alternative] = (),
) -> None:
    """Write the report in the format of `path`'s suffix.

    The pictures are grey or RGB, from 0 to 1. `title` and the lines of `findings` are plain text.
    Without `history` there is no plot of convergence, and without `blur` there are no kernels.
    Only a page shows the `alternatives`.
    """
    check_report_name(path)
    sheet = None if blur is None else kernel_sheet(blur)
    # A file name that is not valid Unicode holds surrogates, which nothing can write.
    title, findings = (text.encode(errors="replace").decode() for text in (title, findings))
    if path.suffix.lower() in PAGE_SUFFIXES:
        others = [
            (drawn[0], one.caption, one.command.encode(errors="replace").decode())
            for one in alternatives
            if (drawn := kernel_sheet(one.blur))
        ]
        page = report_page(before, after, title, findings, history, sheet, others)
        write_text(path, page, force=force)
    else:
        figure = report_figure(before, after, history, f"{title}\n{findings}".strip(), sheet)
        save_figure(figure, path, force=force)
