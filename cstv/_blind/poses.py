"""Paths of a turning camera as the search holds them, and the kernels that they draw.

A pose is a row of three steps: of roll, down and across. Each moves the picture about a pixel.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray
from scipy import ndimage, sparse
from scipy.spatial.transform import Rotation

from .._blur.path import smears, splats
from . import shapes
from .evidence.climb import prices
from .evidence.joint import JointQuadratic
from .shapes import Kernel

# A step of roll moves the picture by a pixel at this share of the way to its corners.
_ROLL_RADIUS = 0.85
_NUDGE, _BOLDNESS, _LONGEST_STEP = 0.3, 1.5, 0.7
# Shares of the mean curvature: on a term's size for each order past the first, and on any step.
_STIFFNESS, _DAMPING = 0.01, 0.02
_MOST_TERMS = 24


class Optics(NamedTuple):
    """Lengths are in the picture's own pixels, and places are counted from its middle."""

    radius: float  # to the corners
    bend: float  # (radius / focal length)²: how much further a pan moves the corners
    pivot: NDArray  # the place that a step of roll leaves where it is

    @property
    def focal(self) -> float:
        """The focal length."""
        return self.radius / math.sqrt(self.bend)

    def turns(self, poses: NDArray) -> Rotation:
        """Their rotations."""
        roll = poses[:, :1] / (_ROLL_RADIUS * self.radius)
        # The mean shift over the frame stays the same at any focal length.
        pans = poses[:, 1:] * [1, -1] / (1 + self.bend / 6) + roll * self.pivot[::-1]
        return Rotation.from_rotvec(np.c_[pans / self.focal, roll])

    def moves(self, poses: NDArray, places: NDArray) -> NDArray:
        """`smears`, to first order."""
        return np.tensordot(poses, smears(self.turns(np.eye(3)), places, self.focal), 1)


class Places(NamedTuple):
    """Where kernels are drawn, and how far they reach in the picture shrunk by `scale`."""

    middles: NDArray
    radii: tuple[int, int]
    scale: float

    def drawing(self, poses: NDArray, optics: Optics) -> sparse.csc_array:
        """The matrix from the times at `poses` to the flat stack of kernels."""
        indices, parts = splats(optics.moves(poses / self.scale, self.middles), self.radii)
        starts = np.arange(len(parts) + 1) * parts[0].size
        shape = math.prod(self._shape), len(parts)
        return sparse.csc_array((np.float32(parts).ravel(), indices.ravel(), starts), shape)

    def kernels(self, path: "Path") -> NDArray:
        """(places, rows, cols)."""
        poses, times = path.visits()
        return (self.drawing(poses, path.optics) @ times).reshape(self._shape)

    def step(
        self, path: "Path", joint: JointQuadratic, basis: NDArray, terms: NDArray, orders: NDArray
    ) -> NDArray:
        """Better `terms`, by Gauss-Newton. ``basis @ terms`` gives the poses' first steps."""
        poses, times = path.visits()
        weighted, nudges = np.float32(basis * times[:, None]), np.eye(3)[: terms.shape[1]]
        ways = [
            self.drawing(poses + nudge, path.optics) @ weighted
            - self.drawing(poses - nudge, path.optics) @ weighted
            for nudge in _NUDGE * self.scale * nudges
        ]
        curvature, slope = joint.along(np.hstack(ways).T / (2 * _NUDGE), self.kernels(path))
        unit = np.trace(curvature) / len(curvature) + 1e-30
        stiffness = _STIFFNESS * unit * np.tile(orders - 1, len(nudges)) ** 2
        slope = slope - stiffness * terms.T.ravel() / self.scale
        step = np.linalg.solve(curvature + np.diag(stiffness + _DAMPING * unit), slope)
        step = _BOLDNESS * step.reshape(len(nudges), -1).T
        length = math.sqrt(times @ ((basis @ step) ** 2).sum(axis=1))
        return terms + self.scale * step / max(length / _LONGEST_STEP, 1)

    @property
    def _shape(self) -> tuple[int, int, int]:
        return len(self.middles), 2 * self.radii[0] + 1, 2 * self.radii[1] + 1


class Curve(NamedTuple):
    """A smooth path: each step is a sum of Legendre polynomials of time, with no constant."""

    terms: NDArray  # (degree, 3)
    optics: Optics
    scale: float  # the finest at which it is drawn
    is_arc: bool = False  # It has a chord and a bend across that, so its speed is about constant.

    def visits(self) -> tuple[NDArray, NDArray]:
        """The poses, and the time at each."""
        poses = self._basis() @ self.terms
        return poses, np.full(len(poses), 1 / len(poses), np.float32)

    def with_terms(self, count: int) -> "Curve":
        """The same, with room for more turns."""
        more = max(min(count, _MOST_TERMS) - len(self.terms), 0)
        return self._replace(terms=np.pad(self.terms, [(0, more), (0, 0)]))

    def freed(self) -> "Curve":
        """With as many terms as its length can bear."""
        length = np.linalg.norm(np.diff(self.visits()[0], axis=0), axis=1).sum()
        return self.with_terms(int(2 + length / self.scale / 3))

    def in_full(self) -> "Curve":
        """With no gaps between the poses at full size."""
        return self._replace(scale=1.0)

    def stepped(self, joint: JointQuadratic, places: Places, error: float) -> "Curve":
        """A better one. An arc's chord moves only if the slopes' `error` is known."""
        basis, orders = self._basis(), 1 + np.arange(len(self.terms))
        terms = places.step(self, joint, basis, self.terms, orders)
        if self.is_arc:
            chord, bend = terms[0] if error else self.terms[0], terms[1]
            terms = np.array([chord, bend - chord * (chord @ bend) / (chord @ chord + 1e-12)])
        return self._replace(terms=terms)

    def _basis(self) -> NDArray:
        """At times that are under a pixel apart."""
        coarse = _of_time(len(self.terms), 24 + 8 * len(self.terms))
        length = np.linalg.norm(np.diff(coarse @ self.terms, axis=0), axis=1).sum() / self.scale
        return coarse if 2 * length < len(coarse) else _of_time(len(self.terms), int(2 * length))


class Sheet(NamedTuple):
    """A kernel of any shape, whose taps each have a roll: a cubic of the tap's place."""

    kernel: Kernel
    terms: NDArray  # (9, 1)
    optics: Optics
    scale: float  # of the kernel
    width: float  # the cubic's unit of length
    follows_edges: bool = False  # Its taps heed a cartoon's edges too, and not only the likelihood.

    @classmethod
    def flat(cls, kernel: Kernel, optics: Optics, scale: float) -> "Sheet":
        """With no roll."""
        width = shapes.spread(kernel) + 0.5
        return cls(shapes.zoomed(kernel, 1 / scale), np.zeros((9, 1)), optics, scale, width)

    def visits(self) -> tuple[NDArray, NDArray]:
        """The poses, and the time at each."""
        return self._poses(self.kernel > 0)[0], self.kernel[self.kernel > 0]

    def stepped(self, joint: JointQuadratic, places: Places, error: float) -> "Sheet":
        """A better one. `error` is that of the slopes, if it is known."""
        basis, orders = self._poses(self.kernel > 0)[1], np.repeat([1, 2, 3], [2, 3, 4])
        basis = basis - self.kernel[self.kernel > 0] @ basis
        rolled = self._replace(terms=places.step(self, joint, basis, self.terms, orders))
        if places.scale > self.scale or not (error or self.follows_edges):
            return rolled
        rolled = rolled._replace(kernel=(kernel := shapes.trimmed(self.kernel, 1)))
        near = ndimage.maximum_filter(kernel > 0, 3)
        drawing, better = places.drawing(rolled._poses(near)[0], self.optics), 0 * kernel
        better[near] = joint.best(drawing, kernel[near], prices(kernel, error)[near])
        return rolled._replace(kernel=shapes.pruned(better, 0.01 if error else 0.03, 0.02))

    def in_full(self) -> "Sheet":
        """With a tap for every pixel."""
        return self._replace(kernel=shapes.zoomed(self.kernel, self.scale), scale=1.0)

    def as_curve(self) -> Curve:
        """Along the Fiedler vector of the poses, which runs from one end of a path to the other."""
        poses, times = self.visits()
        gaps = np.linalg.norm(poses[:, None] - poses, axis=2) / self.scale
        links = np.exp(-gaps) * np.sqrt(np.outer(times, times))
        scales = links.sum(axis=1) ** -0.5
        modes = np.linalg.eigh(scales[:, None] * links * scales)[1]
        order = np.argsort(scales * modes[:, max(len(modes) - 2, 0)])
        spent = times[order].cumsum()

        def fitted(degree: int) -> Curve:
            basis = _of_time(degree, 400)
            at = np.searchsorted(spent, (np.arange(len(basis)) + 0.5) / len(basis) * spent[-1])
            return Curve(basis.T @ poses[order[at]] / len(basis), self.optics, self.scale)

        return fitted(len(fitted(3).freed().terms))

    def _poses(self, chosen: NDArray[np.bool_]) -> tuple[NDArray, NDArray]:
        """Also the cubic's terms at each."""
        taps = self.scale * shapes.offsets(shapes.reach(self.kernel))[:, chosen].T
        down, across = np.tanh(taps.T / (3 * self.width)) * 3
        powers = [(n - k, k) for n in (1, 2, 3) for k in range(n + 1)]
        basis = np.transpose([down**i * across**j / math.factorial(i + j) for i, j in powers])
        return np.c_[basis @ self.terms, taps], basis


Path = Curve | Sheet


def centred_visits(path: Path) -> tuple[NDArray, NDArray]:
    """`visits`, about their mean."""
    poses, times = path.visits()
    return poses - times @ poses, times


def roll_of(path: Path) -> float:
    """The standard deviation of its roll, in steps."""
    poses, times = centred_visits(path)
    return math.sqrt(times @ poses[:, 0] ** 2)


def kernel_of(path: Path, place: NDArray, scale: float) -> Kernel:
    """At a place from the picture's middle, for the picture shrunk by `scale`."""
    poses, times = centred_visits(path)
    reach = abs(path.optics.moves(poses / path.scale, place[None])).max(axis=(0, 1))
    down, across = (reach + 1).astype(int).tolist()
    kernel = Places(place[None], (down, across), path.scale).drawing(poses, path.optics) @ times
    return shapes.zoomed(kernel.reshape(2 * down + 1, -1), path.scale / scale)


def _of_time(degree: int, count: int) -> NDArray:
    """The polynomials at even times, each with a mean of zero and a mean square of one."""
    basis = legendre.legvander((np.arange(count) + 0.5) * 2 / count - 1, degree)[:, 1:]
    return (basis - basis.mean(axis=0)) / basis.std(axis=0)
