"""Blurs, made without the package's own code. Each takes a scene and the longest reach."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy import ndimage, signal

from .scenes import Rng, blob


class Blurred(NamedTuple):
    """A blurred scene, of the sharp one's shape."""

    values: np.ndarray
    kernel: np.ndarray | None = None  # (rows, cols) or (rows, cols, 3), if it is one everywhere
    is_meant: bool = False  # The photographer wanted it so, and it is its own truth.
    moves: bool = False  # It is motion, rather than softness.


def none(rng: Rng, scene: np.ndarray, reach: int) -> Blurred:
    return Blurred(scene, is_meant=True)


def shake(rng: Rng, scene: np.ndarray, reach: int) -> Blurred:
    return _evenly(scene, track_of(_path(rng, rng.uniform(0.12, 1) * reach)))._replace(moves=True)


def long_shake(rng: Rng, scene: np.ndarray, reach: int) -> Blurred:
    return _evenly(scene, track_of(_path(rng, rng.uniform(0.4, 0.9) * reach)))


def defocus(rng: Rng, scene: np.ndarray, reach: int) -> Blurred:
    size = 1.5 * (reach / 3) ** rng.random()
    return _evenly(scene, disk_of(size) if rng.random() < 0.7 else gaussian_of(0.55 * size))


def even_fringes(rng: Rng, scene: np.ndarray, reach: int) -> Blurred:
    way, shape, size = rng.normal(0, 0.8, 2), rng.integers(3), rng.uniform(1.8, 3.5)
    track = track_of(_path(rng, rng.uniform(4, 9)))

    def channel(width: float, offset: np.ndarray) -> np.ndarray:
        softened = ndimage.gaussian_filter(np.pad(track, 2), 1.5 * (width - 1))
        kernel = (disk_of(size * width), gaussian_of(size * width / 2), softened)[shape]
        return ndimage.shift(np.pad(kernel, 15 - len(kernel) // 2), offset, order=1)

    red, blue = rng.uniform(1, 1.6, 2)
    return _evenly(scene, np.dstack([channel(red, way), channel(1, 0 * way), channel(blue, -way)]))


def fringes(rng: Rng, scene: np.ndarray, reach: int) -> Blurred:
    """Red and blue are wider and offset: all over alike, or outwards as a lens has them."""
    if rng.random() < 0.35:
        return even_fringes(rng, scene, reach)
    middle = (len(scene) - 1) / 2
    places = np.indices(scene.shape[:2]) - middle
    outwards = (places**2).sum(axis=0) / (2 * (middle - reach) ** 2)
    inner = rng.choice([0, 1, 1]) * rng.uniform(0.5, 1.5)
    outer, planes = inner * rng.uniform(1, 2), []
    for plane, is_outer in zip(np.moveaxis(scene, 2, 0), (1, 0, 1), strict=True):
        zoom, wider = is_outer * rng.normal(0, 1.1) / middle, 1 + is_outer * rng.uniform(-0.1, 0.3)
        near, far = (ndimage.gaussian_filter(plane, wider * sigma) for sigma in (inner, outer))
        soft = near + outwards.clip(0, 1) * (far - near)
        planes.append(ndimage.map_coordinates(soft, middle + (1 + zoom) * places, mode="nearest"))
    return Blurred(np.dstack(planes))


def turning(rng: Rng, scene: np.ndarray, reach: int) -> Blurred:
    """The camera also rolls, or moves forwards, so that the kernel changes across the frame."""
    shifts = _path(rng, rng.uniform(0.1, 0.6) * reach)[::25]
    turns = _path(rng, 1.0)[::25].real * np.exp(1j * rng.normal(np.pi / 2, 0.5))
    turns *= np.radians(rng.uniform(0.3, 2.5)) / (np.ptp(abs(turns - turns[0])) + 1e-3)
    return _turned(scene, shifts, turns)


def rolling(rng: Rng, scene: np.ndarray, reach: int) -> Blurred:
    """The same in a short exposure, during which the hand hardly changes its speed or its way."""
    time = np.linspace(-1, 1, 31)
    bends = rng.normal(0, [0.12, 0.4, 0.12]) * rng.random() ** 0.5
    ways = time[:, None] * [1, 0, 1] + (time**2 - 1 / 3)[:, None] * bends
    shift = rng.uniform(0.04, 0.35) * reach * np.exp(2j * np.pi * rng.random())
    roll = rng.choice([-1, 1]) * rng.uniform(1, 7) / (len(scene) / 2**0.5)
    return _turned(scene, shift * (ways[:, 0] + 1j * ways[:, 1]), 1j * roll * ways[:, 2])


def _turned(scene: np.ndarray, shifts: np.ndarray, turns: np.ndarray) -> Blurred:
    total, middle = np.zeros_like(scene), len(scene) / 2 * (1 + 1j)
    planes = [Image.fromarray(np.float32(plane)) for plane in np.moveaxis(scene, 2, 0)]
    for shift, factor in zip(shifts, 1 + turns, strict=True):
        corner = middle * (1 - factor) + shift
        matrix = factor.real, -factor.imag, corner.real, factor.imag, factor.real, corner.imag
        how = Image.Transform.AFFINE, matrix, Image.Resampling.BILINEAR
        total += np.dstack([plane.transform(plane.size, *how) for plane in planes])
    return Blurred(total / len(shifts), moves=True)


def layers(rng: Rng, scene: np.ndarray, reach: int) -> Blurred:
    """Near and far things, or moving ones, have the blur at other sizes and angles."""
    path, radius = _path(rng, rng.uniform(0.12, 0.7) * reach), rng.uniform(2, 6)
    moves, values = rng.random() < 0.75, scene
    for layer in range(rng.integers(2, 4)):
        factor = np.exp(complex(*rng.normal(0, 0.4 * bool(layer), 2)).conjugate())
        factor /= max(abs(factor) / 1.25, 1)
        kernel = track_of(path * factor) if moves else disk_of(radius * abs(factor))
        share = _evenly(blob(rng, len(scene)), kernel).values if layer else 1
        values = values + share * (_evenly(scene, kernel).values - values)
    return Blurred(values, moves=moves)


def subject(rng: Rng, scene: np.ndarray, reach: int) -> Blurred:
    """A sharp subject, before a background that is soft on purpose or else shaken."""
    is_meant, share = rng.random() < 0.6, blob(rng, len(scene))
    behind = (defocus if is_meant else shake)(rng, scene, reach).values
    subject = scene[::-1, ::-1] if is_meant else scene
    return Blurred(share * subject + (1 - share) * behind, None, is_meant, not is_meant)


def depths(rng: Rng, scene: np.ndarray, reach: int) -> Blurred:
    """Layers that are each in focus, or more or less out of it."""
    values = scene
    for layer in range(rng.integers(2, 4)):
        kernel = disk_of(max(rng.uniform(-0.2, 0.75) * reach, 0.4))
        share = _evenly(blob(rng, len(scene)), kernel).values if layer else 1
        values = values + share * (_evenly(scene, kernel).values - values)
    return Blurred(values)


def movers(rng: Rng, scene: np.ndarray, reach: int) -> Blurred:
    """Things that move each their own way, before a background that may be still."""
    values = scene
    for layer in range(rng.random() < 0.5, rng.integers(2, 4)):
        line = np.linspace(-1, 1, 200) * np.exp(2j * np.pi * rng.random())
        kernel = track_of(line * rng.uniform(0.1, 0.9) * reach)
        share = _evenly(blob(rng, len(scene)), kernel).values if layer else 1
        values = values + share * (_evenly(scene, kernel).values - values)
    return Blurred(values, moves=True)


def spared(rng: Rng, scene: np.ndarray, reach: int) -> Blurred:
    """A sharp subject in a blurred scene. The kernel holds for all but the subject."""
    share, behind = (
        blob(rng, len(scene)),
        (shake, shake, defocus)[rng.integers(3)](rng, scene, reach),
    )
    return behind._replace(values=share * scene + (1 - share) * behind.values)


def _evenly(scene: np.ndarray, kernel: np.ndarray) -> Blurred:
    down, across = (side // 2 for side in kernel.shape[:2])
    wide = np.pad(scene, [(down, down), (across, across), (0, 0)], "reflect")
    return Blurred(signal.fftconvolve(wide, np.atleast_3d(kernel), "valid", (0, 1)), kernel)


def _path(rng: Rng, reach: float) -> np.ndarray:
    """Complex places at even times about their mean: from a straight drift to a tangled tremor."""
    noise = rng.normal(size=(2, 3000))
    speed = ndimage.gaussian_filter1d(noise, rng.choice([40, 80, 160, 320]))[:, 1000:2000]
    speed = (speed[0] + 1j * speed[1]) / speed.std()
    speed += rng.choice([0, 0.7, 2, 30], p=[0.35, 0.3, 0.2, 0.15]) * np.exp(
        2j * np.pi * rng.random()
    )
    path = speed.cumsum()
    path -= path.mean()
    return path * reach / abs(path).max()


def track_of(path: np.ndarray) -> np.ndarray:
    side = 2 * int(abs(path).max() + 1.5) + 1
    fine = np.histogram2d(path.imag, path.real, 4 * side, [(-side / 2, side / 2)] * 2)[0]
    return _binned(ndimage.gaussian_filter(fine, 1.2))


def disk_of(radius: float) -> np.ndarray:
    places = (np.arange(-4 * (int(radius) + 1) - 2, 4 * (int(radius) + 1) + 2) + 0.5) / 4
    return _binned(((radius - np.hypot(places[:, None], places)) * 4 + 0.5).clip(0, 1))


def gaussian_of(sigma: float) -> np.ndarray:
    line = signal.windows.gaussian(2 * int(3 * sigma + 1) + 1, sigma)
    return np.outer(line, line) / line.sum() ** 2


def _binned(fine: np.ndarray) -> np.ndarray:
    return fine.reshape(len(fine) // 4, 4, -1, 4).sum(axis=(1, 3)) / fine.sum()


# Each with its share of the corpus.
BLURS: dict[Callable[[Rng, np.ndarray, int], Blurred], float] = {
    none: 0.14,
    shake: 0.33,
    defocus: 0.13,
    fringes: 0.09,
    turning: 0.13,
    layers: 0.10,
    subject: 0.08,
}
