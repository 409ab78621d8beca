"""The report of a folder: one HTML file, with a preview and a detail of each picture."""

import hashlib
import os
import re
from html import escape
from pathlib import Path
from string import Template
from urllib.parse import quote

from numpy.typing import NDArray

from .._files.atomic import write_text
from .figures import most_changed, overview
from .page import data_url

_ENTRY = re.compile(r'<article id="(\w+)">.*?</article>', re.DOTALL)


class Index:
    """It `exists` if `path` is an earlier index of these two folders, which may be replaced."""

    def __init__(self, path: Path, source: Path, folder: Path) -> None:
        self._path, self._title = path, source.resolve().name
        self._mark = f"cstv-index 1 {_digest(*map(self._relative, (source, folder)))}"
        text = path.read_text("utf-8", "replace") if path.is_file() else ""
        self.exists = f'<meta name="generator" content="{self._mark}">' in text
        self._earlier = {entry[1]: entry[0] for entry in _ENTRY.finditer(text) if self.exists}
        self._entries: list[str] = []

    def keep(self, source: Path, output: Path) -> bool:
        """Take over the earlier page's entry, if it shows this very output."""
        if entry := self._earlier.get(_key(source, output)):
            self._entries.append(entry)
        return entry is not None

    def add(
        self,
        source: Path,
        caption: str,
        output: Path | None = None,
        pair: tuple[NDArray, NDArray] | None = None,
    ) -> None:
        """`pair` is the picture before and after, from 0 to 1."""
        name, views = escape(source.name), ""
        if output and pair:
            name = f'<a href="{quote(os.fsencode(self._relative(output)))}">{name}</a>'
            (before, after), window = pair, most_changed(*pair)
            views = _slider(overview(before)[0], overview(after)[0], "The whole picture")
            views += _slider(before[window], after[window], "A detail")
        self._entries.append(
            f'<article id="{_key(source, output)}"><h2>{name}</h2>'
            f"<p>{escape(caption)}</p><div>{views}</div></article>"
        )

    def write(self) -> None:
        template = Template(Path(__file__).with_suffix(".html").read_text(encoding="utf-8"))
        entries = "\n".join(self._entries)
        page = template.substitute(mark=self._mark, title=escape(self._title), entries=entries)
        # A file name that is not valid Unicode holds surrogates, which nothing can write.
        write_text(self._path, page.encode(errors="replace").decode(), force=True)

    def _relative(self, path: Path) -> str:
        try:
            return Path(os.path.relpath(path.resolve(), self._path.resolve().parent)).as_posix()
        except ValueError:  # on another drive
            return path.resolve().as_posix()


def _slider(before: NDArray, after: NDArray, caption: str) -> str:
    return (
        f'<figure style="flex-grow: {before.shape[1] / before.shape[0]:.3f}"><span>'
        f'<img alt="Before" src="{data_url(before, preview=True)}">'
        f'<img alt="After" src="{data_url(after, preview=True)}"></span>'
        '<input type="range" aria-label="Where before ends and after begins">'
        f"<figcaption>{caption}</figcaption></figure>"
    )


def _key(source: Path, output: Path | None) -> str:
    stamp = output and (output.name, output.stat().st_size, output.stat().st_mtime_ns)
    return _digest(source.name, stamp)


def _digest(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:16]
