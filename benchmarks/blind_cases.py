"""Pictures whose blur is to be found, each with a way to score a restoration."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage
from scipy.spatial.transform import Rotation

import cstv
from cstv import kernels

from .camera import Camera, photograph, shake, to_light, to_srgb, turned
from .photographs import aligned_psnr, best_shift, psnr, read_folder

_PNG, _JPEG = Camera(photons=4000, noise=0.002), Camera(photons=4000, noise=0.002, jpeg=90)


@dataclass(frozen=True)
class Case:
    """`score` gives the PSNR of a picture in [0, 1]."""

    name: str
    picture: Any
    score: Callable[[np.ndarray], float]
    peer: float | cstv.Blur | cstv.BlurField | None = None  # a published score, or the true blur
    guess: cstv.Blur | None = None  # where to start refining
    family: str | None = None  # what is asked for

    @property
    def pixels(self) -> np.ndarray:
        is_file = isinstance(self.picture, Image.Image)
        values = np.asarray(self.picture.convert("RGB") if is_file else self.picture)
        return values / np.iinfo(values.dtype).max if values.dtype.kind == "u" else values


def levin(data: Path) -> Iterator[Case]:
    with np.load(data / "levin.npz") as file:
        for at in np.ndindex(file["blurred"].shape[:2]):
            score = partial(aligned_psnr, file["sharp"][at] / 65535)
            name = f"{at[0] + 1}_{at[1] + 1}"
            yield Case(name, file["blurred"][at], score, float(file["pmp_psnr"][at]))


def koehler(data: Path) -> Iterator[Case]:
    folder = data / "koehler"
    for name, scores in json.loads((folder / "psnr.json").read_text()).items():
        truth = np.asarray(Image.open(folder / f"GroundTruth{name[0]}_1_1.jpg")) / 255
        score = partial(_koehler_psnr, truth[80:-80, 80:-80])
        yield Case(name, Image.open(folder / f"Blurry{name}.png"), score, scores["pmp"])


def _koehler_psnr(middle: np.ndarray, picture: np.ndarray) -> float:
    """At the best whole-pixel shift."""
    top, left = best_shift(middle, picture)
    return psnr(middle, picture[top:, left:][: middle.shape[0], : middle.shape[1]])


def _pairs(data: Path) -> Iterator[Case]:
    for path in sorted((data / "pairs").glob("*_sharp.*")):
        truth = np.asarray(Image.open(path).convert("RGB")) / 255
        blurred = path.with_name(path.name.replace("_sharp", ""))
        score = partial(aligned_psnr, truth, drop=24, reach=20)
        yield Case(blurred.stem, Image.open(blurred), score)


def gopro(data: Path) -> Iterator[Case]:
    return (case for case in _pairs(data) if case.name.startswith("gopro"))


def pairs(data: Path) -> Iterator[Case]:
    return (case for case in _pairs(data) if not case.name.startswith("gopro"))


def lfdof(data: Path) -> Iterator[Case]:
    """With every depth asked for."""
    return (replace(case, family="depth") for case in _pairs(data) if "lfdof" in case.name)


def rolled(data: Path) -> Iterator[Case]:
    """Rolls of 0.5° to 2° with shifts of 3 to 8 pixels: straight and curved, as PNG and JPEG."""
    time = np.linspace(-1, 1, 41)
    for n, (name, sharp) in enumerate(read_folder(data / "bsds").items()):
        rng, focal = np.random.default_rng(n), (500, 900, 5000)[n % 3]
        way = time + 1j * (n // 2 % 2) * rng.uniform(0.3, 0.8) * (time**2 - np.mean(time**2))
        shifts = way * rng.uniform(3, 8) / 2 * np.exp(2j * np.pi * rng.random()) / focal
        rolls = time * np.radians(0.5 + 1.5 * (5 * n % 14) / 13) / 2
        turns = Rotation.from_rotvec(np.c_[shifts.real, shifts.imag, rolls])
        blurred = to_srgb(turned(to_light(sharp), turns, focal, 12))
        _, file = photograph(blurred, np.ones((1, 1)), _JPEG if n % 2 else _PNG, n)
        path = cstv.CameraPath(turns.as_quat(scalar_first=True), blurred.shape, focal)
        score = partial(aligned_psnr, sharp[12:-12, 12:-12])
        yield Case(f"{name} {file.format}", file, score, path.with_boundary("unknown"))


def _simulated(
    data: Path, kernel_of: Callable[[int], np.ndarray], dark: bool = False
) -> Iterator[Case]:
    """PNG and JPEG files in turn."""
    for n, (name, sharp) in enumerate(read_folder(data / "bsds").items()):
        kernel = kernel_of(n)
        camera = _JPEG if n % 2 else _PNG
        camera = replace(camera, lamps=6 + 3 * (n % 4), exposure=0.12) if dark else camera
        truth, file = photograph(sharp, kernel, camera, n)
        own = np.moveaxis(np.broadcast_to(np.atleast_3d(kernel), (*kernel.shape[:2], 3)), 2, 0)
        blur = cstv.Blur([list(own)] * 3, np.eye(3), "unknown")
        yield Case(f"{name} {file.format}", file, partial(aligned_psnr, truth), blur)


def shaken(data: Path) -> Iterator[Case]:
    return _simulated(data, lambda n: shake(15 + 6 * (n % 3), n))


def night(data: Path) -> Iterator[Case]:
    return _simulated(data, lambda n: shake(15 + 6 * (n % 3), n + 20), dark=True)


def defocused(data: Path) -> Iterator[Case]:
    return _simulated(data, lambda n: kernels.disk(2.5 + n % 5))


def fringed(data: Path) -> Iterator[Case]:
    """Red and blue have their own width and offset, as Gaussians, disks or one shake."""

    def kernel_of(n: int) -> np.ndarray:
        def channel(width: float, offset: np.ndarray) -> np.ndarray:
            kernel = (
                kernels.gaussian(21, 1.3 * width),
                kernels.disk(2.5 * width),
                ndimage.gaussian_filter(np.pad(shake(15, n), 3), 1.5 * (width - 1)),
            )[n % 3]
            return ndimage.shift(np.pad(kernel, 11 - len(kernel) // 2), offset, order=1)

        way = np.array([np.sin(n), np.cos(n)])
        return np.dstack([channel(1.4, 1.2 * way), channel(1, 0 * way), channel(1.7, -1.5 * way)])

    return _simulated(data, kernel_of)


def guessed(data: Path) -> Iterator[Case]:
    """A radius, a length or a σ that is 20% too small or too large."""

    def kernel_of(n: int, scale: float = 1.0) -> np.ndarray:
        return (
            kernels.disk(scale * (3 + n % 4)),
            kernels.motion(scale * (13 + 3 * (n % 4)), 25 * n),
            kernels.gaussian(17, scale * (1.5 + 0.25 * (n % 4))),
        )[n % 3]

    for n, case in enumerate(_simulated(data, kernel_of)):
        guess = cstv.Blur(kernel_of(n, 0.8 if n // 2 % 2 else 1.2), boundary="unknown")
        yield Case(case.name, case.picture, case.score, case.peer, guess)


def depth(data: Path) -> Iterator[Case]:
    for path in sorted((data / "defocus").glob("*_blurred.png")):
        truth = Image.open(path.with_name(path.name.replace("blurred", "sharp"))).convert("RGB")
        score = partial(psnr, np.asarray(truth) / 255)
        yield Case(path.stem, Image.open(path).convert("RGB"), score, family="depth")


def unblurred(data: Path) -> Iterator[Case]:
    for path in sorted((data / "bsds").iterdir()):
        yield Case(path.stem, Image.open(path), partial(psnr, np.asarray(Image.open(path)) / 255))


def traps(data: Path) -> Iterator[Case]:
    """Pictures that have no blur to undo, yet might seem to."""
    rng = np.random.default_rng(0)
    down, across = np.mgrid[:320, :480]
    first, second = list(read_folder(data / "bsds").values())[1:3]
    soft = ndimage.convolve(second[:320, :480], kernels.disk(6)[..., None])
    subject = ndimage.gaussian_filter(1.0 * (np.hypot(down - 170, across - 250) < 80), 1)[..., None]
    page = Image.new("RGB", (480, 320), "white")
    for line in range(14):
        text = " ".join("".join(rng.choice(list("etaoinshrdlu"), 5)) for _ in range(11))
        ImageDraw.Draw(page).text((8, 4 + 22 * line), text, "black", font_size=16)
    pictures = {
        "sharp subject": subject * first[:320, :480] + (1 - subject) * soft,
        "sky": [0.4, 0.6, 0.9] - down[..., None] / 2000 + rng.normal(0, 0.005, soft.shape),
        "lines": np.dstack([0.5 + 0.3 * np.sin(across * 1.1 + down * 0.2)] * 3),
        "bars": np.dstack([0.2 + 0.6 * (across // 4 % 2)] * 3),
        "text": np.asarray(page) / 255,
        "noise": rng.normal(0.5, 0.1, soft.shape),
        "noisy photograph": second + rng.normal(0, 0.05, second.shape),
    }
    for name, picture in pictures.items():
        stored = np.rint(255 * picture.clip(0, 1)).astype(np.uint8)
        yield Case(name, stored, partial(psnr, stored / 255))


SETS = {
    cases.__name__: cases
    for cases in (
        levin,
        koehler,
        gopro,
        pairs,
        lfdof,
        rolled,
        shaken,
        night,
        defocused,
        fringed,
        guessed,
        depth,
        unblurred,
        traps,
    )
}
