"""One picture's way from its file through `cstv.restore` to its outputs."""

import argparse
import time
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import cstv

from .._blur import require_fit
from .._figures import check_figure_name, report_figure, save_figure
from .._files.atomic import check_outputs
from .._files.colour import ToneCurve
from .._files.masks import read_mask, valid_samples
from .._files.picture import Picture
from .._files.read import read_picture
from .._files.write import fitted, output_format, write_picture
from .._solvers.splitting.options import Splitting
from . import _console, _options

_PASSED_ON = ("lambda1", "lambda2", "alpha", "noise", "strength", "p", "tol", "maxiter", "tile")


class Restorer:
    """The options of `cstv restore`, checked once, for any number of pictures."""

    def __init__(self, args: argparse.Namespace) -> None:
        self._args = args
        self._options = _given(args, _PASSED_ON)
        self._options["method"] = _method(args)
        self._blur, blur_files = _options.chosen_blur(args)
        self._mask = _chosen_mask(args)
        self.files = blur_files + _options.files_of(args.mask)

    def check(
        self, output: Path, report: Path | None, others: list[Path], inputs: list[Path]
    ) -> None:
        """Raise now if a picture's outputs could not be written later."""
        check_outputs(filter(None, [output, report, *others]), inputs, force=self._args.force)
        output_format(output, self._args.depth)
        if report:
            check_figure_name(report)

    def restore(
        self, source: Path, output: Path, report: Path | None, label: str | None = None
    ) -> dict[str, Any]:
        """Restore one file, and return the record that `--json` writes."""
        args, start = self._args, time.perf_counter()
        picture = read_picture(source, white=args.white, allow_nan=self._mask is not None)
        picture = fitted(picture, output, args.depth)
        try:
            require_fit(self._blur, picture.pixels.shape)
            valid = self._valid_samples(picture)
            curve = ToneCurve(picture.metadata.profile) if args.linear else None
        except ValueError as error:
            raise ValueError(f"{source}: {error}") from error
        _console.show_notes(source, picture.notes)

        observed = picture.pixels
        if curve:
            curve.to_light(observed)
        with _console.progress_bar(label or source.name) as show:
            result = cstv.restore(observed, self._blur, mask=valid, callback=show, **self._options)
        picture.pixels = result.image
        if curve:
            curve.to_samples(picture.pixels)
        write_picture(output, picture, force=args.force)
        if not result.converged:
            _console.warn(
                f"WARNING: NOT CONVERGED: {result.message}; {output} holds an unfinished result"
            )
        record = {
            "input": str(source),
            "output": str(output),
            "width": observed.shape[1],
            "height": observed.shape[0],
            **self._settings(),
            "masked": 0.0 if valid is None else 1 - np.count_nonzero(valid) / valid.size,
            **_outcome(result),
            "seconds": round(time.perf_counter() - start, 3),
            "notes": picture.notes,
        }
        if report:
            if curve:
                curve.to_samples(observed)
            figure = report_figure(observed, picture.pixels, result.history, _findings(record))
            save_figure(figure, report, force=args.force)
        return record

    def _valid_samples(self, picture: Picture) -> NDArray | None:
        valid = valid_samples(picture, self._mask, self._args.saturated)
        if self._mask is None:
            return valid
        if self._mask.mean() < 0.5:
            picture.notes.append("the mask hides most pixels; --invert-mask swaps its two colours")
        if valid is not None:
            # Only NaN is wiped, so that a report still shows what was masked.
            planes = np.atleast_3d(picture.pixels)
            np.copyto(planes, 0, where=~(np.isfinite(planes) | np.atleast_3d(valid)))
        if not np.isfinite(picture.pixels).all():
            raise ValueError("holds NaN or infinite values that the mask does not cover")
        return valid

    def _settings(self) -> dict[str, Any]:
        args, method = self._args, self._options["method"]
        return {
            "blur": args.blur,
            "weights": self._blur.convolution.weights.tolist(),
            "boundary": args.boundary,
            "linear": args.linear,
            "method": args.method,
            "splitting": asdict(method) if isinstance(method, Splitting) else None,
            "p": args.p or 2.0,
            "strength": args.strength or 1.0,
        }


def summary(record: dict[str, Any]) -> str:
    """One line for a person, from a record of `Restorer.restore`."""
    return f"Wrote {record['output']} in {record['seconds']:.1f} s: {_findings(record)}"


def _findings(record: dict[str, Any]) -> str:
    names = ("noise", "lambda1", "lambda2", "alpha")
    parts = [f"{name} {record[name]:.3g}" for name in names if record[name] is not None]
    if record["masked"]:
        parts.append(f"{100 * record['masked']:.3g}% masked")
    state = "converged" if record["converged"] else "NOT CONVERGED"
    return f"{', '.join(parts)}; {state} after {record['iterations']} iterations"


def _outcome(result: "cstv.Result") -> dict[str, Any]:
    return {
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
