"""A lens's softness and colour fringes, as they change across the frame.

Each cell of a grid gives a Gaussian for green, and the offset and extra width of red and blue.
Low polynomials through those readings keep what belongs to the lens and drop the scene.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .. import families, shapes
from ..candidates import each
from ..evidence import climb
from ..evidence.canvas import Canvas
from ..evidence.judge import Judge, Verdict
from ..evidence.spectra import gradient, power
from ..families import GAUSSIAN
from ..shapes import Kernel
from ..views import Region, View

_PATCH = 144
_MOST_CELLS = 6
# The variance that the edges of a sharp photograph have anyway; undoing it would draw halos.
_NATIVE = 0.6**2
_WIDEST = 3.5**2


class Lens(NamedTuple):
    """Over a grid of cells, in pixels: each channel's covariance and offset."""

    covariances: NDArray  # (rows, cols, 3, 2, 2), beyond those of a sharp picture
    offsets: NDArray  # (rows, cols, 3, 2)
    misfit: float  # the share by which the widths read stray from the smooth ones
    verdict: Verdict

    @property
    def widths(self) -> NDArray:
        """(rows, cols): green's standard deviation."""
        return np.sqrt(np.trace(self.covariances[:, :, 1], axis1=2, axis2=3).clip(0) / 2)

    @property
    def fringe(self) -> float:
        """The largest offset of red or blue."""
        return float(np.linalg.norm(self.offsets, axis=-1).max())

    def kernels(self, row: int, col: int) -> list[Kernel]:
        """One cell's kernel for each channel."""
        pairs = zip(self.covariances[row, col], self.offsets[row, col], strict=True)
        return [
            shapes.moved(families.gaussian(covariance), offset)
            if offset.any()
            else families.gaussian(covariance)
            for covariance, offset in pairs
        ]


class _Reading(NamedTuple):
    region: Region
    place: NDArray  # down and across from the middle of the frame, in half diagonals
    weight: float
    covariance: NDArray
    colours: NDArray  # for red and blue: the offset down and across, and the extra variance


def measure_lens(view: View, unmixing: NDArray) -> Lens:
    """Read every cell of a grid that suits the picture's size, and smooth the readings."""
    frame = np.array(view.shape)
    cells = np.clip(np.rint(frame / max(frame.max() / _MOST_CELLS, 110)), 1, None).astype(int)
    readings = each(lambda at: _read(view, at, cells, unmixing), list(np.ndindex(*cells)))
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
    for channel, seen in zip((0, 2), colours.swapaxes(0, 1), strict=True):
        zoom = _fit(_outwards(places), seen[:, :2].ravel(), trust.repeat(2))[0]
        offsets[:, channel] = (_outwards(centres) @ zoom).reshape(-1, 2)
        wider = _bowl(centres)[:, :2] @ _fit(_bowl(places)[:, :2], seen[:, 2], trust)[0]
        covariances[:, channel] += wider.clip(-1, 2)[:, None, None] * np.eye(2)

    def verdict(index: int) -> Verdict:
        kernel = families.gaussian(green[index] + _NATIVE * np.eye(2))
        return Judge(readings[index].region, shapes.reach(kernel))(kernel)

    return Lens(
        covariances.reshape(*cells, 3, 2, 2),
        offsets.reshape(*cells, 3, 2),
        float(np.average(abs(strays), weights=weights)) / 2,
        Verdict(*np.average(each(verdict, range(len(readings))), 0, weights).tolist()),
    )


def _read(view: View, at: tuple[int, ...], cells: NDArray, unmixing: NDArray) -> _Reading:
    frame = np.array(view.shape)
    box = view.busiest_within(frame * at // cells, frame * np.add(at, 1) // cells, _PATCH)
    colours = np.zeros((2, 3))
    green = view.cut(box)
    if view.photo.coloured:
        red, green, blue = view.channels(box, 1.0, unmixing)
        colours = np.array([_against(green, red), _against(green, blue)])
    sizes = climb.within(green, GAUSSIAN, np.array([1.2, 1.2, 0.0]))
    place = np.array([side.start + side.stop for side in box]) - frame
    contrast = float(np.std(green.values[2:, 2:] - green.values[:-2, :-2]))
    weight = contrast**2 / (contrast**2 + (10 * max(green.noise, 0.002)) ** 2)
    weight *= 1 - float(green.missing.mean())
    return _Reading(green, place / np.hypot(*frame), weight, families.covariance_of(sizes), colours)


def _against(green: Region, other: Region) -> NDArray:
    """The offset and the extra variance of `other`, from its transfer function at low frequency."""
    rows, cols = green.values.shape
    window = Canvas(green, (12, 12)).trust[:rows, :cols] ** 0.5
    first, second = (fft.rfft2(gradient(one.values) * window) for one in (green, other))
    down, across = np.meshgrid(fft.fftfreq(rows), fft.rfftfreq(cols), indexing="ij")
    waves = 2 * np.pi * np.array([down, across])
    squared = (waves**2).sum(axis=0)
    band = (squared > 0.15**2) & (squared < 1)
    first, second, waves, squared = first[:, band], second[:, band], waves[:, band], squared[band]
    turns = np.array([-1j * waves[0], -1j * waves[1], -squared / 2, np.ones_like(squared)])
    found = np.zeros(4)
    for _ in range(5):
        predicted = first * np.exp(found @ turns)
        normal = ((turns.conj() * power(predicted).sum(axis=0)) @ turns.T).real
        slope = (turns.conj() @ (predicted.conj() * (second - predicted)).sum(axis=0)).real
        found += np.linalg.lstsq(normal, slope)[0].clip(-1, 1)
    return found[:3]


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
