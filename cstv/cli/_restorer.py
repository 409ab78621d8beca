"""One picture's way from its file through `cstv.restore` to its outputs."""

import argparse
import contextlib
import shlex
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import cstv

from .._blind import NO_FIT, PARTLY
from .._blur import require_fit
from .._files.atomic import atomic_write, check_outputs
from .._files.formats import named_format
from .._files.masks import read_mask, set_gaps_aside, valid_samples
from .._files.picture import Picture
from .._files.read import read_picture
from .._files.write import fitted, output_format, write_picture
from .._report import Alternative, check_report_name, write_report
from .._solvers.splitting.options import Splitting
from . import _console, _options

_PASSED_ON = (
    *("lambda1", "lambda2", "alpha", "noise", "strength", "p", "tol", "maxiter", "tile"),
    *("prior", "linear", "camera", "saturated", "refine", "anyway", "candidate"),
    *("region", "network"),
)
_LISTED = 5  # candidates, in a report
AUTOMATIC = object()  # --report with no path
STDOUT = Path("-")

Record = dict[str, Any]  # of one picture, as --json writes it


class Restorer:
    """The options of `cstv restore`, checked once, for any number of pictures."""

    def __init__(self, args: argparse.Namespace) -> None:
        self._args = args
        self._options = _given(args, _PASSED_ON)
        self._options["method"] = _method(args)
        self._blur, weights, blur_files = _options.blur_or_search(args)
        if weights is not None:
            self._options["weights"] = weights
        self._mask = _chosen_mask(args)
        self.files = blur_files + _options.files_of(args.mask)

    def check(
        self,
        output: Path,
        report: Path | None,
        others: list[Path],
        inputs: list[Path],
        *,
        force: bool,
    ) -> None:
        """Raise now if a picture's outputs could not be written later."""
        check_outputs(filter(None, [output, report, *others]), inputs, force=force)
        output_format(output, self._args.depth)
        if report:
            check_report_name(report)

    def restore(
        self,
        source: Path,
        output: Path,
        report: Path | None,
        label: str | None = None,
        *,
        force: bool,
        if_unconverged: Callable[[], object] = lambda: None,
    ) -> Record:
        """Restore one file. `if_unconverged` is called before such a result is written."""
        args, start = self._args, time.perf_counter()
        original = self._read(source)
        picture = fitted(original, output, args.depth)
        planes = [plane for plane in picture.planes() if not _is_undefined(plane)]
        with _naming(source):
            masks = [valid_samples(plane, self._mask) for plane in planes]
        _console.show_notes(source, original.notes)

        observed, outcomes, first, left_alone = planes[0].pixels, [], None, self._mask is None
        with _console.showing_warnings(source) as warnings:
            for plane, valid in zip(planes, masks, strict=True):
                result = self._restore_plane(source, plane, valid, label or source.name)
                left_alone = left_alone and _is_unchanged(plane.pixels, result)
                plane.pixels, first = result.image, first or result
                outcomes.append(_outcome(result))
        assert first is not None
        # A stack is as good as its worst plane.
        outcome = min(outcomes, key=lambda each: each["converged"])
        if not outcome["converged"]:
            if_unconverged()
        notes = original.notes
        if left_alone and output_format(output) is named_format(source) and not args.depth:
            # Encoding it again would lose a little, and some of its metadata.
            with source.open("rb") as file, atomic_write(output, force=force) as copy:
                shutil.copyfileobj(file, copy)
        else:
            write_picture(output, picture, force=force)
            _console.show_notes(source, picture.notes[len(notes) :])
            notes = picture.notes
        if not outcome["converged"]:
            _console.warn(
                f"WARNING: NOT CONVERGED: {outcome['message']}; {output} holds an unfinished result"
            )
        record = {
            "input": str(source),
            "output": str(output),
            "width": observed.shape[1],
            "height": observed.shape[0],
            **self._settings(first),
            **outcome,
            "left_alone": left_alone,
            "seconds": round(time.perf_counter() - start, 3),
            "notes": notes,
            "warnings": warnings,
        }
        if picture.stacked:
            record["planes"] = [
                {"label": p.label, **o} for p, o in zip(planes, outcomes, strict=True)
            ]
        if report:
            details = str(replace(first.findings, estimate=None))
            findings = "\n".join(filter(None, [in_short(record), details, *warnings]))
            write_report(
                report,
                observed,
                first.image,
                title=source.name,
                findings=findings,
                history=first.history,
                blur=None if first.findings.network and not first.iterations else first.blur,
                force=force,
                alternatives=self._alternatives(source, output, first),
            )
        return record

    def _alternatives(self, source: Path, output: Path, result: "cstv.Result") -> list[Alternative]:
        """The candidates that were not applied, each with the command that would apply it."""
        args, kept = self._args, []
        for name in "blur", "weights", "mask", "white", "depth", "method", *_PASSED_ON:
            value, flag = getattr(args, name), f"--{name}"
            if name in ("linear", "camera", "network") and value is not None:
                kept.append(flag if value else f"--no-{name}")
            elif name == "region" and value:
                kept += [flag, ",".join(map(str, value))]
            elif value not in (None, "admm") and name not in ("anyway", "candidate", "refine"):
                kept += [flag, str(value)]
        kept += ["--invert-mask"] * args.invert_mask
        alternatives = []
        for rank, one in enumerate(result._ranking[:_LISTED], 1):
            other = output.with_stem(f"{output.stem}-{rank}")
            command = [
                "cstv",
                "restore",
                str(source),
                *kept,
                "--candidate",
                str(rank),
                "-o",
                str(other),
            ]
            caption = (
                f"{one.description}{', in linear light' * one.linear}: "
                f"{one.gain:+.1f} dB expected, confidence {one.confidence:.2f}"
            )
            if one.blur is not result.blur:
                alternatives.append(Alternative(one.blur, caption, shlex.join(command)))
        return alternatives

    def _read(self, source: Path) -> Picture:
        picture = read_picture(source, white=self._args.white, allow_nan=True, stacks=True)
        with _naming(source):
            if not isinstance(self._blur, str | None):
                require_fit(self._blur, picture.pixels.shape)
            for plane in picture.planes():
                set_gaps_aside(plane, self._mask)
            if all(map(_is_undefined, picture.planes())):
                raise ValueError("every pixel is undefined")
        if self._mask is not None and self._mask.mean() < 0.5:
            picture.notes.append("the mask hides most pixels; --invert-mask swaps its two colours")
        return picture

    def _restore_plane(
        self, source: Path, plane: Picture, valid: NDArray | None, label: str
    ) -> "cstv.Result":
        with _console.progress_bar(f"{label} {plane.label}".rstrip()) as show, _naming(source):
            return cstv.restore(plane, self._blur, mask=valid, callback=show, **self._options)

    def _settings(self, result: "cstv.Result") -> dict[str, Any]:
        args, method = self._args, self._options["method"]
        return {
            "blur": args.blur,
            "refine": bool(args.refine),
            "region": args.region and list(args.region),
            "weights": result.blur.convolution.weights.tolist(),
            "boundary": args.boundary,
            "prior": args.prior or "cstv",
            "method": args.method,
            "splitting": asdict(method) if isinstance(method, Splitting) else None,
            "p": args.p or 2.0,
            "strength": args.strength or 1.0,
        }


def json_files(args: argparse.Namespace) -> list[Path]:
    return [] if args.json in (None, STDOUT) else [args.json]


def say(args: argparse.Namespace, line: str) -> None:
    """Print for a person, out of the way of any JSON."""
    print(line, file=sys.stderr if args.json == STDOUT else sys.stdout, flush=True)


def summary(record: Record) -> str:
    return f"Wrote {record['output']} in {record['seconds']:.1f} s: {in_short(record)}"


def in_short(record: Record) -> str:
    """What was done to a picture, in one line."""
    found = cstv.Findings(**record["findings"])
    if not record["iterations"] and found.estimate and not found.network:
        advice = (
            "--anyway, or " * bool(record["candidates"]) + "a guess such as --blur disk:3 --refine"
        )
        if not (record["blur"] or record.get("region")) and found.estimate in (PARTLY, NO_FIT):
            advice = f"--blur depth for missed focus, --region X,Y,W,H for one part, {advice}"
        line = f"{record['message']}, since {found.estimate}; if it is blurred, try {advice}"
    elif record["left_alone"]:
        return "left as it was, since it is sharper than the blur allows"
    elif found.confidence:
        line = f"{found.estimate} (confidence {found.confidence:.2f})"
    else:
        line = found.estimate or "undid the named blur"
    line += ", in linear light" * found.linear
    if found.network:
        line += f", {'finished' if record['iterations'] else 'undone'} by a neural network"
    if record["iterations"] and found.left_alone > 0.05:
        line += f", with {found.left_alone:.0%} left alone where it does not fit"
    if not record["converged"]:
        line += f"; NOT CONVERGED after {record['iterations']} iterations"
    return line + f"; that is one of {len(record.get('planes', ()))} planes" * ("planes" in record)


@contextlib.contextmanager
def _naming(source: Path) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{source}: {error}") from error


def _is_undefined(plane: Picture) -> bool:
    return plane.undefined is not None and bool(plane.undefined.all())


def _is_unchanged(before: NDArray, result: "cstv.Result") -> bool:
    if result.findings.left_alone < 1:
        return False
    return not result.iterations or np.allclose(result.image, before, rtol=0, atol=1e-6)


def _outcome(result: "cstv.Result") -> dict[str, Any]:
    return {
        "linear": result.findings.linear,
        "masked": result.findings.masked,
        "findings": asdict(result.findings),
        "candidates": [
            {key: value for key, value in one._asdict().items() if key != "blur"}
            for one in result._ranking
        ],
        "noise": None if result.noise is None else float(result.noise),
        **{name: float(getattr(result, name)) for name in ("lambda1", "lambda2", "alpha")},
        "converged": bool(result.converged),
        "iterations": int(result.iterations),
        "residual": float(result.residual),
        "message": result.message,
    }


def _given(args: argparse.Namespace, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def _method(args: argparse.Namespace) -> str | Splitting:
    options = _given(args, tuple(field.name for field in fields(Splitting)))
    if args.method == "splitting":
        return Splitting(**options)
    if options:
        raise ValueError(f"--{next(iter(options))} needs --method splitting")
    return args.method


def _chosen_mask(args: argparse.Namespace) -> NDArray | None:
    if args.mask is None:
        if args.invert_mask:
            raise ValueError("--invert-mask needs --mask")
        return None
    return read_mask(args.mask) ^ args.invert_mask
