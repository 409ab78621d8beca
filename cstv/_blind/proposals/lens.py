"""A lens's softness and colour fringes, as they change across the frame.

Each cell of a grid gives a Gaussian for green, and the offset and extra width of red and blue.
Low polynomials through those readings keep what belongs to the lens and drop the scene.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._core.threads import each
from .. import families, shapes
from ..candidate import Candidate
from ..evidence import climb
from ..families import GAUSSIAN
from ..shapes import Kernel
from ..views import Box, View
from .channels import PATCH, departures

_MOST_CELLS = 6
# The variance that the edges of a sharp photograph have anyway; undoing it would draw halos.
_NATIVE = 0.6**2
_WIDEST = 3.5**2
_FAINTEST = 2e-3
_VISIBLE_FRINGE, _VISIBLE_WIDTH = 0.35, 0.6


class Lens(NamedTuple):
    """Over a grid of cells, in pixels: each channel's covariance and offset."""

    covariances: NDArray  # (rows, cols, 3, 2, 2), beyond those of a sharp picture
    offsets: NDArray  # (rows, cols, 3, 2)
    misfit: float  # the share by which the widths read stray from the smooth ones
    support: float  # the share of the offsets read that the smooth ones explain

    @property
    def widths(self) -> NDArray:
        """(rows, cols): green's standard deviation."""
        return np.sqrt(np.trace(self.covariances[:, :, 1], axis1=2, axis2=3).clip(0) / 2)

    @property
    def fringe(self) -> float:
        """The largest offset of red or blue."""
        return float(np.linalg.norm(self.offsets, axis=-1).max())

    def describe(self) -> str:
        """In words."""
        least, most = self.widths.min(), self.widths.max()
        soft = f"lens softness of σ = {least:.1f} to {most:.1f} pixels"
        fringes = f"colour fringes of up to {self.fringe:.1f} pixels"
        return ", with ".join([soft] * bool(most) + [fringes] * (self.fringe > _VISIBLE_FRINGE))

    def kernels(self, row: int, col: int) -> list[Kernel]:
        """One cell's kernel for each channel."""
        pairs = zip(self.covariances[row, col], self.offsets[row, col], strict=True)
        kernels = (shapes.moved(families.gaussian(spread), offset) for spread, offset in pairs)
        # The restoration's time goes with the number of taps.
        return [one * (abs(one) > _FAINTEST * one.max()) for one in kernels]


class _Reading(NamedTuple):
    place: NDArray  # down and across from the middle of the frame, in half diagonals
    weight: float
    covariance: NDArray
    colours: NDArray  # for red and blue: the offset down and across, and the extra variance


def propose(view: View, unmixing: NDArray) -> Iterator[Candidate]:
    """The lens if it is soft, and its fringes alone if it has any."""
    lens = measure_lens(view, unmixing)
    if lens.widths.max() > _VISIBLE_WIDTH:
        seen = lens.covariances[:, :, 1].mean(axis=(0, 1)) + _NATIVE * np.eye(2)
        yield Candidate(families.gaussian(seen), view, lens=lens)
    if lens.fringe > _VISIBLE_FRINGE:
        fringes = lens._replace(covariances=0 * lens.covariances)
        yield Candidate(families.gaussian(_NATIVE * np.eye(2)), view, lens=fringes)


def measure_lens(view: View, unmixing: NDArray) -> Lens:
    """Read every cell of a grid that suits the picture's size, and smooth the readings."""
    frame = np.array(view.shape)
    cells = np.clip(np.rint(frame / max(frame.max() / _MOST_CELLS, 110)), 1, None).astype(int)
    readings = each(lambda box: _read(view, box, unmixing), view.cells(cells, PATCH))
    places = np.array([reading.place for reading in readings])
    weights = np.array([reading.weight for reading in readings]) + 1e-6
    centres = (
        ((np.indices(cells).reshape(2, -1).T + 0.5) / cells * 2 - 1) * frame / np.hypot(*frame)
    )

    read = np.array([reading.covariance for reading in readings])
    variance = np.trace(read, axis1=1, axis2=2) / 2
    # Whatever is out of focus only adds to the lens's own blur, so wide readings count for less.
    logs, trust = _fit(_bowl(places), np.log(variance + 0.05), weights, lopsided=True)
    strays = np.log(variance + 0.05) - _bowl(places) @ logs
    smooth = np.exp(_bowl(centres) @ logs) - 0.05
    smooth = np.minimum(smooth, np.where(weights > 0.3, 1.2 * variance, _WIDEST).clip(max=_WIDEST))
    # A lens stretches along the radius or across it; any other slant is the scene's.
    slant = (read / (variance[:, None, None] + 0.05) - np.eye(2)).ravel()
    stretch = _fit(_radial(places).reshape(-1, 1), slant, trust.repeat(4))[0].clip(-0.5, 0.5)
    green = smooth[:, None, None] * (np.eye(2) + stretch * _radial(centres)) - _NATIVE * np.eye(2)

    covariances = np.repeat(green[:, None], 3, axis=1)
    offsets = np.zeros((len(centres), 3, 2))
    colours = np.array([reading.colours for reading in readings])
    left = 0.0
    for channel, seen in zip((0, 2), colours.swapaxes(0, 1), strict=True):
        zoom = _fit(_outwards(places), seen[:, :2].ravel(), trust.repeat(2))[0]
        offsets[:, channel] = (_outwards(centres) @ zoom).reshape(-1, 2)
        left += abs(seen[:, :2].ravel() - _outwards(places) @ zoom) @ trust.repeat(2)
        wider = _bowl(centres)[:, :2] @ _fit(_bowl(places)[:, :2], seen[:, 2], trust)[0]
        covariances[:, channel] += wider.clip(-1, 2)[:, None, None] * np.eye(2)

    return Lens(
        covariances.reshape(*cells, 3, 2, 2),
        offsets.reshape(*cells, 3, 2),
        float(np.average(abs(strays), weights=weights)) / 2,
        1 - left / (abs(colours[..., :2]).sum(axis=(1, 2)) @ trust + 1e-9),
    )


def _read(view: View, box: Box, unmixing: NDArray) -> _Reading:
    frame, green = np.array(view.shape), view.cut(box)
    sizes = climb.within(green, GAUSSIAN, np.array([1.2, 1.2, 0.0]))
    place = np.array([side.start + side.stop for side in box]) - frame
    contrast = float(np.std(green.values[2:, 2:] - green.values[:-2, :-2]))
    weight = contrast**2 / (contrast**2 + (10 * max(green.noise, 0.002)) ** 2)
    weight *= 1 - float(green.missing.mean())
    covariance, colours = families.covariance_of(sizes), departures(view, box, unmixing)
    return _Reading(place / np.hypot(*frame), weight, covariance, colours)


def _bowl(places: NDArray) -> NDArray:
    down, across = places.T
    # The terms of a tilted or decentred lens are scaled down, so that the ridge holds them back.
    return np.array([np.ones(len(places)), down**2 + across**2, down / 2, across / 2]).T


def _radial(places: NDArray) -> NDArray:
    squares = (places**2).sum(axis=1)[:, None, None]
    return 2 * places[:, :, None] * places[:, None] - squares * np.eye(2)


def _outwards(places: NDArray) -> NDArray:
    """Offsets of a change of magnification, its cubic correction, and two plain shifts."""
    cubic = places * (places**2).sum(axis=1, keepdims=True)
    return np.column_stack([places.ravel(), cubic.ravel(), np.tile(np.eye(2), (len(places), 1))])


def _fit(
    terms: NDArray, values: NDArray, weights: NDArray, *, lopsided: bool = False
) -> tuple[NDArray, NDArray]:
    """Coefficients by robust ridge regression, and the weight that each value ends up with."""
    trust = weights
    for _ in range(8):
        normal = (terms.T * trust) @ terms + 2e-3 * trust.sum() * np.eye(terms.shape[1])
        coefficients = np.linalg.solve(normal, (terms.T * trust) @ values)
        strays = values - terms @ coefficients
        typical = 1.5 * np.average(abs(strays), weights=trust) + 0.02
        trust = weights / (1 + (strays / typical) ** 2 * np.where(lopsided & (strays > 0), 4, 1))
    return coefficients, trust
