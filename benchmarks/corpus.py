"""`cstv.restore` on the generated corpus: blind, with the exact blur, in frames, and cropped.

python -m benchmarks.corpus DATA [--parts NAME ...] [--split NAME] [--count N] [--each] [--plot PNG]

DATA holds the folder bsds. Only public names are used, so this also runs on earlier releases.
"""

import argparse
import warnings
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

import cstv
from training.corpus import SIZES, Case, as_blur, case

from .photographs import aligned_psnr, psnr
from .timing import print_table

_BANDS = 0, 0.1, 0.3, 0.5, 0.7, 0.9, 0.97, 1.001
_BETTER = 0.5  # dB; the confidence is the chance of gaining this much
_IDENTICAL = 99.0


class Outcome(NamedTuple):
    """`figure` is in dB, and more is better."""

    figure: float
    confidence: float = np.nan
    remark: object = ""


def gain(one: Case, result: cstv.Result, inside: tuple[slice, slice]) -> float:
    if not result.converged:
        raise RuntimeError(result.message)
    return aligned_psnr(one.truth, result.image[inside]) - aligned_psnr(
        one.truth, one.pixels[one.inside]
    )


def blind(one: Case) -> Outcome:
    """The gain."""
    result = cstv.restore(one.file)
    return Outcome(gain(one, result, one.inside), result.findings.confidence, result.findings)


def named(one: Case) -> Outcome | None:
    """The default's lead over ``camera=False``, under the exact blur."""
    if one.kernel is None:
        return None
    blur = as_blur(one.kernel)
    result = cstv.restore(one.file, blur)
    default, plain = (
        gain(one, each, one.inside) for each in (result, cstv.restore(one.file, blur, camera=False))
    )
    return Outcome(default - plain, remark=f"gain {default:.2f}, {result.findings}")


def frames(one: Case) -> Outcome | None:
    """The blind gain in black bars or a white frame, less that without."""
    if one.is_framed or one.is_meant:
        return None
    z = np.asarray(one.file)
    across, level = ((0, 0), (40, 255))[int(z.sum()) % 2]
    framed = np.pad(z, [(40, 40), (across, across), (0, 0)][: z.ndim], constant_values=level)
    inside = np.s_[40:-40, across : across + z.shape[1]]
    return Outcome(gain(one, cstv.restore(framed), inside) - gain(one, cstv.restore(z), one.inside))


def crop(one: Case) -> Outcome | None:
    """The PSNR between the blind results with and without the first row and column."""
    if one.is_meant:
        return None
    z = np.asarray(one.file)[one.inside]
    whole, cropped = (cstv.restore(each).image.clip(0, 1) for each in (z, z[1:, 1:]))
    with np.errstate(divide="ignore"):
        return Outcome(min(psnr(whole[1:, 1:], cropped), _IDENTICAL))


# Each with the figures below which cases are counted.
PARTS = {blind: (-0.3, -1), named: (-0.3, -1), frames: (-0.3, -1), crop: (35, 30)}


def rows(cases: list[Case], outcomes: list[Outcome], limits: tuple) -> Iterator[list[object]]:
    groups = {"all": [outcome.figure for outcome in outcomes]}
    for kind in "blur", "scene":
        for one, outcome in zip(cases, outcomes, strict=True):
            groups.setdefault(getattr(one, kind), []).append(outcome.figure)
    for name, figures in groups.items():
        below = (sum(figure < limit for figure in figures) for limit in limits)
        yield [name, len(figures), f"{np.mean(figures):.2f}", f"{min(figures):.2f}", *below]


def show_calibration(outcomes: list[Outcome], plot: Path | None) -> None:
    gains, confidences = np.array([outcome[:2] for outcome in outcomes]).T
    bands = [(low <= confidences) & (confidences < high) for low, high in pairwise(_BANDS)]
    table = np.array(
        [(b.sum(), confidences[b].mean(), np.mean(gains[b] > _BETTER)) for b in bands if b.any()]
    )
    header = ["Cases", "Mean confidence", f"Share that gains {_BETTER} dB"]
    print_table(header, ([int(n), f"{said:.2f}", f"{true:.2f}"] for n, said, true in table))
    if plot is not None:
        from matplotlib.figure import Figure

        figure = Figure((8, 3.4), layout="constrained")
        left, right = figure.subplots(1, 2)
        counts, said, true = table.T
        left.plot([0, 1], [0, 1], color="0.7")
        left.errorbar(said, true, np.sqrt(said * (1 - said) / counts), fmt="o")
        left.set(xlabel="Confidence", ylabel=header[2])
        right.axhline(0, color="0.7")
        right.plot(confidences, gains, ".", markersize=3)
        right.set(xlabel="Confidence", ylabel="Gain in dB")
        figure.savefig(plot, dpi=90)


def main() -> None:
    parts = {part.__name__: part for part in PARTS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--split", choices=SIZES, default="held-out")
    parser.add_argument("--count", type=int, help="use only the first cases")
    parser.add_argument("--each", action="store_true", help="print every case")
    parser.add_argument("--plot", type=Path, help="draw the confidence against the gain")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for part in map(parts.get, options.parts):
        cases, outcomes = [], []
        for number in range(options.count or SIZES[options.split]):
            if outcome := part(one := case(options.split, number, options.data)):
                cases.append(one)
                outcomes.append(outcome)
                if options.each:
                    kinds = number, one.scene, one.blur, "linear" if one.linear else "as-stored"
                    print(*kinds, f"{outcome.figure:.2f}", outcome.remark, flush=True)
        header = [part.__name__, "Cases", "Mean", "Least", *(f"Below {x}" for x in PARTS[part])]
        print_table(header, rows(cases, outcomes, PARTS[part]))
        if part is blind:
            show_calibration(outcomes, options.plot)


if __name__ == "__main__":
    main()
