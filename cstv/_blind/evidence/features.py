"""The numbers that the score reads: of each candidate, of the picture, and of the rivalry."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from ..._blur import Blur
from ..._core.threads import each
from ..._sensor.light import read_both_ways
from ..._sensor.model_error import Spectrum
from .. import families, shapes
from ..candidate import SIDE, Candidate
from ..shapes import Kernel
from ..views import Region, View
from .judge import CHANGE, EVIDENCE, TRUST, Judge, signs
from .spectra import gradient, power

# Longer kernels are judged on a shrunk picture, where their small errors matter less.
_JUDGED_REACH, _JUDGED_SIDE, _SPECTRUM_SIDE = 28, 400, 800
# Past these variances and this area, a kernel's size says only how large the picture is.
_LARGE = np.r_[np.log([12, 40, 100]), [np.inf] * 3]
_FAMILIES = families.DISK, families.GAUSSIAN, families.LINE


class Evidence(NamedTuple):
    """For n candidates. Any subset of them can be scored."""

    own: NDArray  # (n, features); the first two are the evidence at each scale
    likeness: NDArray  # (n, n)
    kinds: NDArray  # (n, 3): whether it acts on light, is a free kernel, is drawn by lights
    picture: NDArray
    curve: NDArray  # what the spectrum says for the light

    def table(self, chosen: NDArray | slice = slice(None)) -> NDArray:
        """A row of features for each of the `chosen`, among those alone."""
        own, (linear, free, drawn) = self.own[chosen], self.kinds[chosen].T
        likeness = self.likeness[chosen][:, chosen] * (1 - np.eye(len(own)))
        same, both = linear[:, None] == linear, len(set(linear)) > 1
        columns = [*own.T, linear, free, drawn, np.full(len(own), both)]
        for evidence in own.T[:2]:
            columns += [evidence - evidence.max(), evidence - np.where(same, evidence, -9).max(1)]
        # Searches that start apart and end alike have found something.
        for witnesses in same & free, ~same & free, ~free, drawn:
            columns.append((likeness * witnesses).max(axis=1) ** 4)
        columns.append(likeness[:, own[:, 0].argmax()] + (own[:, 0] == own[:, 0].max()))
        columns += [(2 * linear - 1) * sign * both for sign in self.curve]
        return np.c_[np.transpose(columns), np.tile(self.picture, (len(own), 1))].astype(np.float32)


def weigh(
    candidates: Sequence[Candidate], departed: NDArray, known: Evidence | None = None
) -> Evidence:
    """The sharpest part of the picture is asked, since it has the most to lose.

    The first candidates may be `known` already.
    """
    if known and len(known.own) == len(candidates):
        return known
    views, done = (
        list(dict.fromkeys(one.view for one in candidates)),
        len(known.own) if known else 0,
    )
    reach = np.max([one.reach for one in candidates], axis=0)
    longest = max(max(one.reach) for one in candidates if one.path is None)
    finest = min(max(1.0, longest / _JUDGED_REACH), max(min(views[0].shape) / 64, 1))
    new = list(enumerate(candidates))[done:]

    def on(job: tuple[float, View]) -> dict[int, list[float]]:
        scale, view = job
        box = view.busiest(round(_JUDGED_SIDE * scale), views[0].crispness)
        judge = Judge(view.cut(box, scale), (int(reach[0] / scale) + 3, int(reach[1] / scale) + 3))

        def cells(one: Candidate) -> NDArray:
            def near(place: NDArray) -> Kernel:
                return one.near(scale * place + (box[0].start, box[1].start), scale)

            return judge.cells(near(np.zeros(2)) if one.path is None else near)

        return {at: _pooled(cells(one)) for at, one in new if one.view is view}

    asked = dict.fromkeys(one.view for _, one in new)
    jobs = [(scale, view) for view in asked for scale in (finest, 2 * finest)]
    said = each(on, jobs)
    sharpest = views[0].cut(views[0].busiest(SIDE, views[0].crispness))
    rows = known.own.tolist() if known else []
    for at, one in new:
        fine, coarse = (run[at] for run in said if at in run)
        rows.append([fine[0], coarse[0], *fine[1:], *coarse[1:], *_of_kernel(one, sharpest)])
    own = np.array(rows)
    kinds = np.array(
        [(c.view.linear, not (c.family in _FAMILIES or c.lens), c.is_drawn) for c in candidates]
    )
    likeness = shapes.likenesses([one.kernel for one in candidates])
    if known:
        return known._replace(own=own, likeness=likeness, kinds=kinds)
    ranked = [candidates[at] for at in np.argsort(-own[:, :2].sum(axis=1), kind="stable")]
    leaders = [next(one for one in ranked if one.view is view) for view in views]
    picture = [*_of_picture(views[0], sharpest), abs(departed).max()]
    return Evidence(own, likeness, kinds, np.array(picture), _for_light(leaders))


def of_shape(kernel: Kernel) -> list[float]:
    """A kernel's length, width and area, and how like a blob and how joined up it is."""
    covariance = shapes.moments(kernel)[1]
    blob = shapes.framed(families.gaussian(covariance), shapes.reach(kernel))
    islands, _ = ndimage.label(ndimage.maximum_filter(kernel > 0.02 * kernel.max(), 3))
    return [
        *np.log(np.linalg.eigvalsh(covariance).clip(0) + 0.1),
        *(math.log(shapes.area(kernel)), math.log(kernel.max() * shapes.area(kernel))),
        float((blob * kernel).sum() / np.linalg.norm(blob) / np.linalg.norm(kernel)),
        np.bincount(islands.ravel(), kernel.ravel())[1:].max(),
    ]


def _pooled(cells: NDArray) -> list[float]:
    """The signs of the whole, and the evidence where the restoration changes the most."""
    whole = signs(cells.sum(axis=(1, 2), dtype=np.float64))
    near = signs(ndimage.gaussian_filter(cells, (0, 0.8, 0.8)))[EVIDENCE].ravel()
    change, trust = cells[CHANGE].ravel() + 1e-20, cells[TRUST].ravel()
    spread = np.quantile(near, [0.05, 0.25, 0.5, 0.9], weights=change, method="inverted_cdf")
    means = (np.average(near, weights=weights) for weights in (change, trust))
    return [*whole, *spread, *means, np.average(near < 0, weights=trust)]


def _of_kernel(one: Candidate, region: Region) -> list[float]:
    # No scene from black to white has steeper edges than these under the kernel.
    steepest = abs(gradient(np.pad(one.kernel, 1))).sum(axis=(1, 2), keepdims=True) / 2
    slopes = abs(gradient(region.values))[:, :-1, :-1] / steepest
    lens = (
        [0.0] * 4 if one.lens is None else [1, one.lens.fringe, one.lens.misfit, one.lens.support]
    )
    return [
        *np.minimum(of_shape(one.kernel), _LARGE),
        *(one.family is family for family in _FAMILIES),
        *lens,
        math.log(
            np.quantile(slopes.max(axis=0)[::2], 0.995) / (np.ptp(region.values) + 1e-9) + 0.01
        ),
    ]


def _of_picture(view: View, region: Region) -> list[float]:
    """Edges that repeat, or run on unchanged, have echoes, and any blur would fit them."""
    slopes = gradient(region.values)[:, :-1, :-1]
    echoes = fft.irfft2(power(fft.rfft2(slopes)).sum(axis=0), slopes.shape[1:])
    sensor = view.photo.sensor
    return [
        *(
            math.log(np.mean(echoes >= level * echoes.max())) + math.log(echoes.size)
            for level in (0.7, 0.4)
        ),
        *(math.log(region.noise + 1e-3), math.log1p(sensor.jpeg_step or 0), view.photo.coloured),
        view.photo.missing.mean() ** 0.5,
    ]


def _for_light(leaders: Sequence[Candidate]) -> NDArray:
    """The likelihood is a poor guide to the tone curve, as its model of noise suits one side."""
    photo = leaders[0].view.photo
    sensor, box = photo.sensor, leaders[0].view.busiest(_SPECTRUM_SIDE)
    if len(leaders) < 2 or (curve := sensor.curve) is None:
        return np.zeros(7)
    z, valid = photo.colours(box, linear=False), np.dstack([~photo.missing[box]] * 3)

    def read(one: Candidate) -> tuple[float, float]:
        spectrum = Spectrum(z, Blur(one.kernel), valid, sensor.clip_limits().white)
        return read_both_ways(spectrum, curve, sensor.noise.level, 0.0)[2:]

    known = sensor.from_camera, bool(sensor.jpeg_step), photo.missing.any()
    return np.r_[np.ravel(each(read, leaders)), known]
