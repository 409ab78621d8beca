"""Small pictures of one to three layers, each with its own motion or defocus, and their truths.

The scenes are generated, or come from public-domain and CC0 photographs.
"""

import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy import fft, ndimage

import cstv
from benchmarks.camera import to_light, to_srgb

from .. import scenes
from ..blurs import disk_of, gaussian_of, track_of
from ..corpus import one_of, photographs_of
from ..scenes import Rng
from . import surroundings


class Diet(NamedTuple):
    """What a round of training is fed."""

    side: int  # of a sample
    scene_side: int
    stock: float  # scenes for each sample
    scenes: dict[Callable[..., np.ndarray], float]  # each with its share


_DRAWN = {scenes.text: 0.06, scenes.line_art: 0.02, scenes.stripes: 0.03, scenes.night: 0.04}
_AROUND = {surroundings.panorama: 0.23, surroundings.lattices: 0.11, surroundings.mesh: 0.03}
# Small samples teach the most at first. But in those the network always sees an edge of the frame.
SMALL = Diet(96, 208, 0.1, {scenes.photograph: 0.44, scenes.leaves: 0.41, **_DRAWN})
LARGE = Diet(160, 240, 0.5, {scenes.photograph: 0.25, scenes.leaves: 0.23, **_DRAWN, **_AROUND})
_MARGIN = 16
# Along a sample's last axis. The blur is its motion's length, its defocus radius, whether it is
# mostly motion, and the motion's direction as a vector at twice the angle.
SEEN, START, TRUTH, BLUR = slice(0, 3), slice(3, 6), slice(6, 9), slice(9, 14)


def samples(seed: list[int], count: int, diet: Diet, folder: Path) -> np.ndarray:
    """(count, side, side, 14). The `folder` holds the panoramas."""
    rng, photographs = np.random.default_rng(seed), photographs_of("fit", Path())
    panoramas = surroundings.panoramas_in(folder)

    def scene() -> np.ndarray:
        draw = one_of(rng, diet.scenes)
        sources = panoramas if draw is surroundings.panorama else photographs
        if draw in (scenes.photograph, scenes.leaves):
            # So few photographs would be learnt by heart if they always stood upright.
            sources = [_warped(rng, photographs[rng.integers(len(photographs))])]
        return draw(rng, diet.scene_side, sources).astype(np.float32)

    stock = [scene() for _ in range(round(count * diet.stock) + 3)]
    wide = diet.side + 2 * _MARGIN
    return np.array([_sample(rng, stock, wide) for _ in range(count)], np.float32)


def _warped(rng: Rng, image: Image.Image) -> Image.Image:
    if rng.random() < 0.3:
        return image
    turned = image.rotate(rng.uniform(-25, 25), Image.Resampling.BICUBIC)
    left, top = (round(0.14 * max(image.size) * side / sum(image.size) * 2) for side in image.size)
    size = [round(side * rng.uniform(0.5, 0.72)) for side in image.size]
    box = left, top, image.width - left, image.height - top
    return turned.resize(size, Image.Resampling.LANCZOS, box)


def _sample(rng: Rng, stock: list[np.ndarray], wide: int) -> np.ndarray:
    kind = one_of(rng, {"motion": 0.36, "defocus": 0.42, "both": 0.05, "restored": 0.17})
    on_light, lens = rng.random() < 0.65, rng.choice([0, rng.uniform(0.3, 0.65)])
    exposure = np.float32(np.exp(rng.normal(-0.1, 0.35)) * np.exp(rng.normal(0, 0.1, 3)))
    path = _path(rng, rng.uniform(2, 30 if kind == "restored" else 23))
    blurred = sharp = blur = first = None
    for layer in range(rng.choice([1, 2, 3], p=[0.55, 0.33, 0.12])):
        top, left = rng.integers(len(stock[0]) - wide + 1, size=2)
        scene = exposure * stock[rng.integers(len(stock))][top : top + wide, left : left + wide]
        scene = ndimage.gaussian_filter(scene if on_light else to_srgb(scene), (lens, lens, 0))
        cover = np.float32(scenes.blob(rng, wide) if layer else np.ones((wide, wide, 1)))
        if layer:
            is_near = rng.random() < (0.8 if kind == "restored" else 0.5)
            path = _within(path * np.exp(complex(*rng.normal(0, 0.12 if is_near else 0.9, 2))))
        is_sharp = kind != "restored" and rng.random() < (0.25 if layer else 0.07)
        own = path * (kind != "defocus" and not is_sharp)
        radius = rng.uniform(0.95, 2.8) ** 2 * (kind in ("defocus", "both") and not is_sharp)
        radius *= 0.5 if kind == "both" else 1
        if kind == "restored" and rng.random() < 0.2:
            own, radius = 0 * own, rng.uniform(1.5, 6)
        smeared, kernel = _smeared(rng, np.dstack([scene * cover, cover]), own, radius)
        said = _described(own, radius)
        if layer:
            blurred = smeared[..., :3] + (1 - smeared[..., 3:]) * blurred
            sharp, blur = sharp + cover * (scene - sharp), blur + smeared[..., 3:] * (said - blur)
        else:
            blurred, sharp, blur, first = smeared[..., :3], scene, cover * said, kernel
    if on_light:
        blurred, sharp = to_srgb(blurred), to_srgb(sharp)
    seen, truth = _developed(rng, blurred.clip(0, 1), sharp.clip(0, 1))
    start = _restored(rng, seen, first, on_light) if kind == "restored" else seen
    return np.dstack([seen, start, truth, blur])[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN]


def _path(rng: Rng, length: float) -> np.ndarray:
    """Complex places at even times: mostly a drift, which may bend or change its speed."""
    # Merged frames and flickering lights leave a few copies in place of a streak.
    count = 200 if rng.random() < 0.8 else rng.integers(7, 14)
    bends = rng.choice([0.03, 0.12, 0.45], p=[0.5, 0.3, 0.2]) * rng.normal(size=(3, 2)) @ [1, 1j]
    path = np.polynomial.chebyshev.chebval(np.linspace(-1, 1, count), [0, 1, *bends / [1, 2, 4]])
    path -= path.mean()
    return _within(path * length / 2 / abs(path).max() * np.exp(2j * np.pi * rng.random()))


def _within(path: np.ndarray) -> np.ndarray:
    return path / max(abs(path).max() / (_MARGIN - 2), 1)


def _smeared(
    rng: Rng, planes: np.ndarray, path: np.ndarray, radius: float
) -> tuple[np.ndarray, np.ndarray]:
    """Periodically, by a blur that may grow a little across the picture; and its kernel."""
    if not (radius or path.any()):
        return planes, np.ones((1, 1))
    edge, spectrum = rng.choice([0, 0, 0.12, 0.25, -1]), fft.rfft2(planes, axes=(0, 1))

    def transfer(size: float) -> np.ndarray:
        factors = [track_of(size * path)] if path.any() else []
        if radius and edge < 0:
            factors += [gaussian_of(size * radius / 2)]
        elif radius:
            factors += [disk_of(size * radius), gaussian_of(edge * radius + 0.1)]
        return np.prod([_transfer(kernel, len(planes)) for kernel in factors], axis=0)

    growth = rng.choice([0, 0, 0.08, 0.16])
    transfers = [transfer(size) for size in sorted({1 - growth, 1 + growth})]
    ends = [fft.irfft2(spectrum * one[..., None], axes=(0, 1)) for one in transfers]
    ramp = np.linspace(0, 1, len(planes), dtype=np.float32)[:, None, None]
    kernel = np.roll(fft.irfft2(np.mean(transfers, axis=0)), (_MARGIN, _MARGIN), (0, 1))
    return ends[0] + ramp * (ends[-1] - ends[0]), kernel[: 2 * _MARGIN + 1, : 2 * _MARGIN + 1]


def _transfer(kernel: np.ndarray, side: int) -> np.ndarray:
    plane = np.pad(np.float32(kernel), (0, side - len(kernel)))
    return fft.rfft2(np.roll(plane, [-(len(kernel) // 2)] * 2, (0, 1)))


def _described(path: np.ndarray, radius: float) -> np.ndarray:
    length, square = np.sqrt(12 * np.mean(abs(path) ** 2)), np.mean(path**2)
    way = 12 * square / (length + 1e-6) / 10
    return np.float32([length / 10, radius / 4, length > 1.5 * radius + 1.5, way.real, way.imag])


def _developed(rng: Rng, blurred: np.ndarray, sharp: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The camera's file, and the same camera's picture with no blur or noise."""
    noise = 10 ** rng.uniform(-3.2, -1.65 if rng.random() < 0.25 else -2.2)
    smear, is_grey = rng.choice([0, rng.uniform(0.4, 0.9)]), rng.random() < 0.1
    grain = ndimage.gaussian_filter(rng.standard_normal(blurred.shape, np.float32), smear)
    contrast = np.float32(rng.uniform(0, 0.7) * (rng.random() < 0.4))
    sharpening = np.float32(rng.uniform(0.2, 1) * (rng.random() < 0.25))

    def developed(values: np.ndarray) -> np.ndarray:
        values = values + contrast * (values**2 * (3 - 2 * values) - values)
        if sharpening:
            values += sharpening * (values - ndimage.gaussian_filter(values, (1, 1, 0)))
        return (values.mean(axis=2, keepdims=True).repeat(3, 2) if is_grey else values).clip(0, 1)

    grain *= noise * (1 + smear) * (1.3 - rng.random() * blurred)
    image = Image.fromarray(np.rint(255 * developed(blurred + grain)).astype(np.uint8))
    if rng.random() < 0.45:
        image.save(file := io.BytesIO(), "JPEG", quality=int(rng.integers(70, 99)))
        image = Image.open(file)
    return np.asarray(image, np.float32) / 255, developed(sharp)


def _restored(rng: Rng, seen: np.ndarray, kernel: np.ndarray, on_light: bool) -> np.ndarray:
    """By CSTV, under a kernel with the errors of a found one, and then held back in places."""
    error, middle = rng.uniform(0, 1) ** 2, np.full(2, _MARGIN)
    warp = np.eye(2) + rng.normal(0, 0.07 * error, (2, 2))
    kernel = ndimage.affine_transform(kernel, warp, middle - warp @ middle, order=2)
    kernel = ndimage.gaussian_filter(kernel.clip(0), rng.uniform(0.2, 0.45 + 0.4 * error))
    kernel *= np.exp(2 * error * ndimage.gaussian_filter(rng.normal(size=kernel.shape), 1.5))
    kernel *= kernel > rng.uniform(0.005, 0.01 + 0.1 * error) * kernel.max()
    kernel = ndimage.shift(kernel, middle - ndimage.center_of_mass(kernel), order=2).clip(0)
    on_light ^= rng.random() < 0.15
    grain = np.median(abs(np.diff(np.diff(seen, axis=0), axis=1))) + 0.002
    weight = grain**1.3 * rng.uniform(0.1, 0.35) * (1 + 2 * error) * (0.6 if on_light else 1)
    with warnings.catch_warnings(action="ignore"):
        result = cstv.restore(
            np.float32(to_light(seen) if on_light else seen),
            cstv.Blur(kernel / kernel.sum(), boundary="periodic"),
            lambda1=2 * weight,
            lambda2=weight,
            maxiter=20,
        ).image
    held = rng.choice([0, rng.uniform(0, 0.5)]) * scenes.blob(rng, len(seen)) + 0.2 * error**2
    result = to_srgb(result) if on_light else result.clip(0, 1)
    return result + ndimage.gaussian_filter(held, (8, 8, 0)) * (seen - result)
