"""`cstv restore FOLDER`, which can be run again to do only what is left."""

import argparse
import filecmp
import json
import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.tone import ToneCurve
from .._files.atomic import check_outputs, same_file, write_text
from .._files.formats import READABLE, named_format, output_name
from .._files.read import read_picture
from .._files.write import FORMATS, fitted
from .._report import PAGE_SUFFIXES, write_report
from .._report.figures import FIGURE_SUFFIXES
from .._report.index import Index
from . import _console
from ._restorer import AUTOMATIC, STDOUT, Record, Restorer, in_short, json_files, say, summary

_KIND = "restore-folder"


def restore_folder(args: argparse.Namespace) -> int:
    return _Run(args).finish()


class _Run:
    """An output that exists is done, since it gets its name only once it is whole."""

    def __init__(self, args: argparse.Namespace) -> None:
        self._args, self._restorer = args, Restorer(args)
        self._folder = folder = args.output or Path(f"{args.input.resolve()}-restored")
        report = folder if args.report is AUTOMATIC else args.report
        is_page = args.report not in (None, AUTOMATIC) and report.suffix.lower() in PAGE_SUFFIXES
        self._figures: Path | None = None if is_page else report
        if args.report is not AUTOMATIC and report and report.suffix.lower() in FIGURE_SUFFIXES:
            raise ValueError(
                f"{report}: a folder's report is an .html page, or a folder of figures"
            )
        self._own_files = json_files(args) + [report] * is_page
        self._sources, others = _pictures_in(args.input, self._restorer.files, self._own_files)
        self._inputs = self._sources + self._restorer.files
        for made in filter(None, (folder, self._figures)):
            _make_folder(made, args.input)

        earlier = None if args.force else _earlier_records(json_files(args), args.input, folder)
        self._index = Index(report, args.input, folder) if is_page else None
        for path in json_files(args):
            check_outputs([path], self._inputs, force=args.force or earlier is not None)
        if self._index:
            check_outputs([report], self._inputs, force=args.force or self._index.exists)
        if len(self._own_files) == 2 and same_file(*self._own_files):
            raise ValueError(f"{report}: is named for two outputs")
        if others:
            _console.show_notes(args.input, [f"passed over, as no pictures: {', '.join(others)}"])
        self._records: dict[str, Record] = earlier or {}  # by the output's name
        self._new: list[Record] = []
        self._failures: list[dict[str, str]] = []
        self._skipped: list[str] = []
        self._owners: dict[str, Path] = {}

    def finish(self) -> int:
        """Restore what is not done, and return the exit status."""
        for count, source in enumerate(self._sources, 1):
            try:
                self._take(source, f"{count}/{len(self._sources)} {source.name}")
            except Exception as error:  # whatever is wrong with one file, the others can be done
                cause = _console.describe(error).removeprefix(f"{source}: ")
                self._failures.append({"input": str(source), "error": cause})
                if self._index:
                    self._index.add(source, f"Failed: {cause}")
        self._write_json()
        if self._args.json == STDOUT:
            print(self._json_text(), end="")
        if self._index:
            self._index.write()

        unconverged = [record["input"] for record in self._new if not record["converged"]]
        alone = sum(record["left_alone"] and record["converged"] for record in self._new)
        restored = len(self._new) - len(unconverged) - alone
        counts = {
            "left alone": alone,
            "skipped as already done (--force does them again)": len(self._skipped),
            "not converged": len(unconverged),
            "failed": len(self._failures),
        }
        rest = "".join(f", {count} {fate}" for fate, count in counts.items() if count)
        say(self._args, f"Restored {restored} of {len(self._sources)} pictures{rest}")
        for name in unconverged:
            _console.warn(f"not converged: {name}")
        for failure in self._failures:
            _console.warn(f"failed: {failure['input']}: {failure['error']}")
        if self._failures:
            return _console.FAILED
        return _console.UNCONVERGED if unconverged else _console.OK

    def _take(self, source: Path, label: str) -> None:
        args = self._args
        output = self._folder / output_name(source, extension=args.format)
        figure = self._figures and self._figures / f"{source.stem}-{source.suffix[1:]}-report.png"
        for path in filter(None, (output, figure)):
            if (owner := self._owners.setdefault(str(path).casefold(), source)) != source:
                raise ValueError(f"its output {path} is already that of {owner.name}")
            if any(same_file(path, other) for other in self._own_files):
                raise ValueError(f"{path}: is named for two outputs")
        # This file tells the next run that the output is one to replace, and is not done.
        unfinished = output.with_name(f".{output.name}.unconverged")
        earlier = self._records.get(output.name, {})
        force = args.force or os.path.exists(unfinished) or earlier.get("converged") is False
        if not force and output.is_file() and output.stat().st_size:
            if any(same_file(output, path) for path in self._inputs):
                raise ValueError(f"{output}: is an input, which is never replaced")
            self._skip(source, output, figure)
            return
        if not output.exists():
            self._records.pop(output.name, None)
        self._restorer.check(output, figure, [], self._inputs, force=force)
        record = self._restorer.restore(
            source, output, figure, label, force=force, if_unconverged=unfinished.touch
        )
        if record["converged"] and os.path.exists(unfinished):
            unfinished.unlink()
        self._records[output.name] = record
        self._new.append(record)
        say(args, summary(record))
        self._write_json()
        if self._index:
            self._show(source, output, in_short(record))

    def _skip(self, source: Path, output: Path, figure: Path | None) -> None:
        if source.stat().st_mtime > output.stat().st_mtime:
            _console.show_notes(source, [f"it is newer than {output}, which --force replaces"])
        if "left_alone" in (record := self._records.get(output.name, {})):
            caption = in_short(record)
        else:
            is_copy = filecmp.cmp(source, output, shallow=False)
            caption = f"{'left alone' if is_copy else 'done'} in an earlier run"
        if figure and not figure.exists():
            pair = self._pair(source, output)
            options: dict[str, Any] = {"history": (), "blur": None, "force": False}
            write_report(figure, *pair, title=source.name, findings=caption, **options)
        if self._index and not self._index.keep(source, output):
            self._show(source, output, caption)
        self._skipped.append(str(source))

    def _show(self, source: Path, output: Path, caption: str) -> None:
        assert self._index is not None
        try:
            self._index.add(source, caption, output, self._pair(source, output))
        except ValueError as error:  # the picture itself is done
            self._index.add(source, f"{caption}; it cannot be shown: {error}")

    def _pair(self, source: Path, output: Path) -> tuple[NDArray, NDArray]:
        """The first planes of both files, on one scale."""
        before = read_picture(source, white=self._args.white, allow_nan=True, stacks=True)
        # An output of another type has that type's own white.
        after = read_picture(output, white=1.0, allow_nan=True, stacks=True)
        after.pixels /= fitted(before, output, self._args.depth).white
        for picture in before, after:
            np.nan_to_num(picture.pixels, copy=False, posinf=0, neginf=0)
            if before.metadata.developed and picture.linear:
                ToneCurve(None).to_samples(picture.pixels)
        if before.pixels.shape != after.pixels.shape:
            raise ValueError(f"{output} has another size")
        return before.pixels, after.pixels

    def _json_text(self) -> str:
        pictures = [self._records[name] for name in sorted(self._records)]
        skipped = {"skipped": self._skipped} if self._skipped else {}
        fields = {"pictures": pictures, "failures": self._failures, **skipped}
        return _console.json_text(_KIND, fields)

    def _write_json(self) -> None:
        """After each picture, so that an interrupt loses no record."""
        for path in json_files(self._args):
            write_text(path, self._json_text(), force=True)


def _earlier_records(files: list[Path], source: Path, folder: Path) -> dict[str, Record] | None:
    """What a run between these folders recorded; None if the file is anything else."""
    if not (files and files[0].is_file()):
        return None
    try:
        run = json.loads(files[0].read_bytes())
        if (run["format"], run["version"]) != (f"cstv-{_KIND}", _console.JSON_VERSION):
            return None
        places = [(each["input"], source) for each in run["pictures"] + run["failures"]]
        places += [(each["output"], folder) for each in run["pictures"]]
        if not all(same_file(Path(name).parent, parent) for name, parent in places):
            return None
        return {Path(record["output"]).name: record for record in run["pictures"]}
    except (ValueError, TypeError, KeyError, RecursionError):
        return None


def _pictures_in(folder: Path, used: list[Path], own: list[Path]) -> tuple[list[Path], list[str]]:
    """The pictures, and the names passed over. Hidden files and the command's are neither."""
    pictures, others = [], []
    for path in sorted(folder.iterdir()):
        if path.name.startswith(".") or any(same_file(path, other) for other in used):
            continue
        if named_format(path) and not path.is_dir():
            pictures.append(path)
        elif not any(same_file(path, other) for other in own):
            others.append(path.name)
    if not pictures:
        raise ValueError(f"{folder}: holds no file that ends in one of {' '.join(READABLE)}")
    return pictures, others if len(others) <= 6 else [*others[:5], f"{len(others) - 5} more"]


def _make_folder(folder: Path, source: Path) -> None:
    if same_file(folder, source):
        raise ValueError(f"{folder}: is the input folder; name another for the outputs")
    if not folder.is_dir() and (folder.exists() or folder.suffix.lower() in FORMATS):
        raise ValueError(f"{folder}: names a file, but a folder of pictures needs an output folder")
    folder.mkdir(parents=True, exist_ok=True)
