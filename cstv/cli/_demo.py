"""Blur a bundled photograph twice, restore it blind and under a known blur, and draw both."""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np

import cstv

from .._blur import Blur
from .._core.checks import Floats
from .._core.metrics import psnr
from .._files.atomic import check_outputs
from .._files.read import read_picture
from .._report.figures import check_figure_name, demo_figure, is_marked, save_figure
from . import _console, _options
from ._degrade import degrade

_PHOTOGRAPH = Path(__file__).parents[1] / "data" / "astronaut.png"
_BLUR = "paper-asymmetric"
_MARK = "Drawn by cstv demo, which replaces this file when it runs again"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _options.add_output(parser, "the figure (default: %(default)s)", default="cstv-demo.png")


def run(args: argparse.Namespace) -> int:
    check_figure_name(args.output)
    force = args.force or is_marked(args.output, _MARK)
    check_outputs([args.output], [_PHOTOGRAPH], force=force)

    mixing = Blur.preset(_BLUR, boundary="unknown")
    named = _trial(mixing, noise=0.01, named=True)
    blind = _trial(Blur(_shake(), boundary="unknown"), noise=0.004, named=False)
    before, after = psnr(named.sharp, named.blurred), psnr(named.sharp, named.restored)
    rows = [
        {"Camera shake": blind.blurred, "Blind deconvolution": blind.restored},
        {
            f"Mixed colours and noise: {before:.1f} dB": named.blurred,
            f"Restored under the known blur: {after:.1f} dB": named.restored,
        },
    ]
    for row, trial in zip(rows, (blind, named), strict=True):
        row["Original (NASA, public domain)"] = trial.sharp
    save_figure(demo_figure(rows), args.output, force=force, mark=_MARK)
    print(f"Wrote {args.output}: PSNR {before:.2f} dB blurred, {after:.2f} dB restored")
    print(f"Blind deconvolution found {blind.result.findings.estimate}")
    for result in named.result, blind.result:
        if not result.converged:
            _console.warn(f"WARNING: NOT CONVERGED: {result.message}")
            return _console.UNCONVERGED
    return _console.OK


class _Trial(NamedTuple):
    sharp: Floats
    blurred: Floats
    result: "cstv.Result"

    @property
    def restored(self) -> Floats:
        return self.result.image.clip(0, 1)


def _trial(blur: Blur, *, noise: float, named: bool) -> _Trial:
    """As in a real photograph, the blur reaches past the frame and the file has 8 bits."""
    picture = read_picture(_PHOTOGRAPH)
    scene = picture.pixels
    degrade(picture, blur, noise, seed=0)
    blurred = np.rint(255 * picture.pixels.clip(0, 1)) / 255
    with _console.progress_bar("demo") as show:
        result = cstv.restore(blurred, blur if named else None, callback=show)
    return _Trial(scene[blur.frame(blurred.shape)], blurred, result)


def _shake() -> Floats:
    """A hooked path of about 20 pixels."""
    time = np.linspace(0, 1, 200)
    path = np.array([6 * np.sin(4.5 * time), 16 * time + 3 * np.sin(7 * time)])
    offsets = np.arange(-12, 13)[:, None] - (path - path.mean(axis=1, keepdims=True))[:, None]
    down, across = np.maximum(1 - abs(offsets), 0)
    return down @ across.T / len(time)
