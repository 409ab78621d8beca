"""The corpus: a scene, a blur and a camera for each number, with the truth.

`fit` holds generated scenes and scikit-image's public-domain and CC0 photographs, and trains the
networks. `tune` has DATA/bsds-fit in their place, and sets a few coefficients. Nothing is fitted on
`test` and `soft`, which have DATA/bsds. `named` trains the choice under a known blur, and the other
splits add to `fit` what is rare in it.
"""

import io
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import skimage.data
from PIL import Image
from scipy import ndimage

import cstv
from benchmarks.camera import to_light, to_srgb

from .blurs import (
    BLURS,
    defocus,
    depths,
    even_fringes,
    layers,
    long_shake,
    movers,
    none,
    rolling,
    shake,
    spared,
    subject,
    turning,
)
from .scenes import SCENES, Rng, photograph, stripes, text, weave

SIZES = {
    "fit": 1400,
    "tune": 250,
    "test": 500,
    "long": 100,
    "spared": 300,
    "named": 1800,
    "soft": 100,
    "rolled": 170,
    "local": 3600,
    "local-tune": 800,
    "uneven": 820,
    "uneven-tune": 410,
    "rolled-fit": 430,
    "retest": 500,
    "third-test": 500,
    "local-stripes": 800,
    "held-out": 500,
}
# The few long shakes count twice.
TRAINING = "fit", "long", "long", "spared"
_FOLDERS = {
    "tune": "bsds-fit",
    "test": "bsds",
    "retest": "bsds",
    "third-test": "bsds",
    "held-out": "bsds",
    "soft": "bsds",
    "rolled": "bsds-fit",
    "local-tune": "bsds-fit",
    "uneven-tune": "bsds-fit",
}
# The textures and the sky are named once, and the everyday scenes twice.
_SAMPLES = (
    *("astronaut", "camera", "chelsea", "coffee", "rocket") * 2,
    *("brick", "coins", "grass", "gravel", "hubble_deep_field", "immunohistochemistry"),
)
_LOCAL = {depths: 0.42, movers: 0.3, none: 0.15, subject: 0.13}
_UNEVEN = {turning: 0.45, layers: 0.25, subject: 0.15, movers: 0.08, depths: 0.07}
_ROLLED = {rolling: 0.5, turning: 0.35, layers: 0.15}
_EXIF_MAKE = 271


@dataclass(frozen=True)
class Case:
    """`truth` is what the same camera makes of the scene with no blur, noise or frame."""

    scene: str
    blur: str
    file: Image.Image
    truth: np.ndarray
    inside: tuple[slice, slice]  # the picture within any frame, and well above any caption
    kernel: np.ndarray | None  # the exact blur, if there is one
    linear: bool  # The blur acted on light, behind a tone curve.
    is_meant: bool  # Any blur is meant, so the picture is best left alone.
    moves: bool  # The blur is motion.

    @property
    def pixels(self) -> np.ndarray:
        return np.asarray(self.file) / 255

    @property
    def state(self) -> int:
        """Sharp, meant to be sharp in part, or blurred."""
        return int(self.blur != "none") if self.is_meant else 2

    @property
    def is_framed(self) -> bool:
        return self.file.size[::-1] != self.truth.shape[:2]


def as_blur(kernel: np.ndarray) -> cstv.Blur:
    """From one kernel, or one for each channel along the last axis."""
    own = np.broadcast_to(np.atleast_3d(kernel).T, (3, *kernel.shape[1::-1]))
    return cstv.Blur([list(own.swapaxes(1, 2))] * 3, np.eye(3), "unknown")


def case(split: str, number: int, data: Path) -> Case:
    """The same arguments always give the same case."""
    rng = np.random.default_rng([list(SIZES).index(split), number])
    draw, blur = one_of(rng, SCENES), one_of(rng, BLURS)
    side, reach = (232, 18) if rng.random() < 0.88 else (360, 40)
    if split == "long":
        blur, side, reach = long_shake, 448, 56
    if split == "spared":
        blur, side, reach = spared, 200, 14
    is_soft = split == "soft"
    if split.startswith("rolled"):
        draw = photograph if rng.random() < 0.4 else draw
        blur = one_of(rng, _ROLLED) if rng.random() < 0.6 else blur
        is_soft = rng.random() < 0.12
        side, reach = (160, 10) if is_soft else (side + 64, reach)
    if split.startswith("local"):
        blur = one_of(rng, _LOCAL) if rng.random() < 0.55 else blur
        is_soft = rng.random() < 0.2
        side, reach = (128, 10) if is_soft else (224, 16)
    if split == "local-stripes":
        draw = one_of(rng, {stripes: 0.6, weave: 0.4})
        blur = one_of(rng, {none: 0.4, depths: 0.2, movers: 0.15, shake: 0.15, subject: 0.1})
    if split.startswith("uneven"):
        draw = photograph if rng.random() < 0.25 else draw
        blur = one_of(rng, _UNEVEN) if rng.random() < 0.5 else blur
        is_soft = rng.random() < 0.2
        side, reach = (136, 10) if is_soft else (232, 18)
    if split == "named":
        draw = (draw, draw, draw, photograph, text)[rng.integers(5)]
        blur = one_of(rng, {shake: 0.45, defocus: 0.45, even_fringes: 0.1})
        side, reach = int(rng.integers(96, 232)), 16
    scene = draw(rng, side + 2 * reach, photographs_of(split, data))
    scene = scene * (rng.uniform(0.4, 2.2) if rng.random() < 0.3 else 1)
    scene = ndimage.gaussian_filter(scene, [rng.choice([0, rng.uniform(0.3, 0.7)])] * 2 + [0])
    camera = _Camera.drawn(rng)
    # A lens blurs light, and an editor blurs the gamma-encoded values.
    on_light = rng.random() < (0.6 if split == "named" else 0.8)
    # Linear files with burnt-out lights are rare, and the night scenes supply enough of them.
    if split == "named" and on_light and rng.random() < 0.25 and camera.gamma:
        for top, left in rng.integers(0, len(scene), (rng.integers(2, 16), 2)):
            scene[top : top + 3, left : left + 3] = 20
    # Plain noise on both sides of the curve, so that the kind of noise gives nothing away.
    if split == "named" and rng.random() < 0.45:
        noise = rng.choice([0, 0.002, 0.004, 0.004, 0.01, 0.02]) * rng.uniform(0.7, 1.3)
        camera = replace(camera, photons=np.inf, noise=noise, smear=0, contrast=0, sharpening=0)
    if split == "named":
        has_exif = rng.random() < (0.35 if on_light else 0.1)
        camera = replace(camera, zoom=1, gamma=camera.gamma or not on_light, has_exif=has_exif)
    blurred = blur(rng, scene if on_light else to_srgb(scene), reach)
    light = blurred.values.clip(0) if on_light else to_light(blurred.values.clip(0))
    middle = np.s_[reach:-reach, reach:-reach]
    if is_soft:
        # As in a camera with more pixels than its lens resolves.
        scene, light = (ndimage.zoom(one[middle], (2, 2, 1)).clip(0) for one in (scene, light))
        middle, blurred = np.s_[:, :], blurred._replace(kernel=None)
    truth = camera.develop((light if blurred.is_meant else scene)[middle])
    samples = camera.develop(light[middle], rng)
    if split == "named" and rng.random() < 0.15:
        samples[rng.random(samples.shape[:2]) < 0.001] = 1
    # The white strokes of a caption end as abruptly as lamps, and say nothing of the curve.
    if has_caption := split == "named" and number % 12 == 0:
        low, tall, left, wide, step = rng.integers([2, 6, 4, 30, 4], [8, 14, 40, side, 9])
        for stroke in range(1 + step // 7):
            samples[-low - tall : -low, left + stroke : left + wide : step] = 1
    framed, inside = _framed(rng, samples)
    if has_caption:
        truth, inside = truth[:-44], (slice(inside[0].start, inside[0].stop - 44), inside[1])
    is_exact = camera.zoom == 1 and (on_light or camera.gamma)
    return Case(
        *(draw.__name__, blur.__name__, camera.file(framed), truth, inside),
        kernel=blurred.kernel if is_exact else None,
        linear=on_light and camera.gamma,
        is_meant=blurred.is_meant,
        moves=blurred.moves,
    )


@dataclass(frozen=True)
class _Camera:
    photons: float  # at white
    noise: float
    smear: float  # of the noise, by demosaicing and denoising
    gamma: bool
    contrast: float  # of an S-curve on top of sRGB's
    sharpening: float
    zoom: float
    grey: bool
    jpeg: int  # the quality; 0 for PNG
    has_exif: bool

    @classmethod
    def drawn(cls, rng: Rng) -> "_Camera":
        def sometimes(chance: float, low: float, high: float) -> float:
            return rng.uniform(low, high) * (rng.random() < chance)

        gamma = rng.random() < 0.85
        return cls(
            photons=10 ** rng.uniform(3.2, 5.2),
            noise=10 ** rng.uniform(-3.2, -1.6 if rng.random() < 0.25 else -2.2),
            smear=sometimes(0.35, 0.5, 0.9),
            gamma=gamma,
            contrast=gamma * sometimes(0.4, 0.1, 0.7),
            sharpening=gamma * sometimes(0.3, 0.2, 1.0),
            zoom=round(1 + sometimes(0.15, -0.2, 0.3), 2),
            grey=rng.random() < 0.12,
            jpeg=int(gamma * sometimes(0.5, 70, 98)),
            has_exif=rng.random() < 0.3,
        )

    def develop(self, light: np.ndarray, rng: Rng | None = None) -> np.ndarray:
        """Values from 0 to 1; with noise, if there is a generator for it."""

        def grain() -> np.ndarray | float:
            if rng is None:
                return 0.0
            white = rng.normal(size=light.shape)
            return ndimage.gaussian_filter(white, self.smear * np.array([1, 1, 0.7])) * (
                1 + self.smear
            )

        light = light.mean(axis=2, keepdims=True) if self.grey else light
        seen = light + grain() * np.sqrt(light.clip(0) / self.photons)
        values = to_srgb(seen) if self.gamma else seen.clip(0, 1)
        values = values + self.contrast * (values**2 * (3 - 2 * values) - values)
        values = values + self.noise * grain()
        values += self.sharpening * (values - ndimage.gaussian_filter(values, (1, 1, 0)))
        size = [round(self.zoom * len(values))] * 2
        planes = (Image.fromarray(np.float32(plane)) for plane in np.moveaxis(values, 2, 0))
        values = np.dstack([plane.resize(size, Image.Resampling.BICUBIC) for plane in planes])
        return (values[..., 0] if self.grey else values).clip(0, 1)

    def file(self, values: np.ndarray) -> Image.Image:
        file, exif = io.BytesIO(), Image.Exif()
        if self.has_exif and self.gamma:
            exif[_EXIF_MAKE] = "simulated"
        options: dict[str, Any] = {"quality": self.jpeg} if self.jpeg else {"compress_level": 0}
        image = Image.fromarray(np.rint(255 * values).astype(np.uint8))
        image.save(file, "JPEG" if self.jpeg else "PNG", exif=exif, **options)
        return Image.open(file)


def _framed(rng: Rng, values: np.ndarray) -> tuple[np.ndarray, tuple[slice, slice]]:
    """Now and then, with bars or a frame."""
    widths = rng.integers(3, 45, 2) * np.array([(1, 0), (0, 1), (1, 1)])[rng.integers(3)]
    down, across = widths * (rng.random() < 0.1)
    padding = [(down, down), (across, across), (0, 0)][: values.ndim]
    framed = np.pad(values, padding, constant_values=rng.choice([0, 0, 1, 1, 0.06, 0.9]))
    return framed, np.s_[down : down + len(values), across : across + len(values)]


def one_of(rng: Rng, shares: dict[Any, float]) -> Any:
    return list(shares)[rng.choice(len(shares), p=list(shares.values()))]


@cache
def photographs_of(split: str, data: Path) -> list[Image.Image]:
    if split not in _FOLDERS:
        return [Image.fromarray(getattr(skimage.data, name)()).convert("RGB") for name in _SAMPLES]
    return [Image.open(path).convert("RGB") for path in sorted((data / _FOLDERS[split]).iterdir())]
