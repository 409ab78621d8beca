"""`cstv.restore` with only the blur named, on what cameras make and on blurs that are not exact.

python -m benchmarks.real_camera DATA [--part camera|guess|levin] [--every N]

DATA holds the folder bsds and levin.npz.
"""

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import cstv

from .camera import CAMERAS, Camera, photograph, shake
from .photographs import aligned_psnr, psnr, read_folder
from .timing import print_table

STRENGTHS = 1, 2, 4, 8, 16, 32, 64, 128


def unknown(kernel: np.ndarray) -> cstv.Blur:
    return cstv.Blur(kernel, boundary="unknown")


def gain(
    sharp: np.ndarray, kernel: np.ndarray, named: np.ndarray, camera: Camera, seed: int
) -> float:
    truth, file = photograph(sharp, kernel, camera, seed)
    result = cstv.restore(file, unknown(named))
    if not result.converged:
        raise RuntimeError(result.message)
    return psnr(truth, result.image.clip(0, 1)) - psnr(truth, np.asarray(file) / 255)


def cell(gains: list[float]) -> str:
    return f"{np.mean(gains):.2f} / {min(gains):.2f}"


def cameras(pictures: list[np.ndarray]) -> Iterator[list[object]]:
    disks = [cstv.kernels.disk(3 + n % 3) for n in range(len(pictures))]
    shakes = [shake(15 + 4 * (n % 3), n) for n in range(len(pictures))]
    every: list[list[float]] = [[], []]
    for name, camera in CAMERAS.items():
        columns = [
            [
                gain(p, k, k, camera, n)
                for n, (p, k) in enumerate(zip(pictures, kernels, strict=True))
            ]
            for kernels in (disks, shakes)
        ]
        for total, column in zip(every, columns, strict=True):
            total += column
        yield [name, *map(cell, columns)]
    yield ["every case", *map(cell, every)]


def guesses(pictures: list[np.ndarray]) -> Iterator[list[object]]:
    shapes = {
        "radius": lambda n, scale: cstv.kernels.disk(scale * (3 + n % 3 * 1.5)),
        "length": lambda n, scale: cstv.kernels.motion(scale * (15 + n % 3 * 5), 25 * n),
        "Gaussian's sigma": lambda n, scale: cstv.kernels.gaussian(15, scale * 1.8),
    }
    # In turn: light or stored values, and PNG or JPEG.
    turns = Camera(), Camera(linear=False), Camera(jpeg=90), Camera(linear=False, noise=0.01)
    for name, kernel in shapes.items():
        columns = (
            [
                gain(p, kernel(n, 1), kernel(n, scale), turns[n % 4], n)
                for n, p in enumerate(pictures)
            ]
            for scale in (0.8, 1.2)
        )
        yield [name, *map(cell, columns)]


def levin(path: Path) -> Iterator[list[object]]:
    scores = []
    with np.load(path) as captures:
        for scene, number in np.ndindex(captures["blurred"].shape[:2]):
            z, blur = captures["blurred"][scene, number], unknown(captures[f"k{number + 1}"])
            plain = cstv.restore(z, blur, camera=False)
            weights = {name: getattr(plain, name) for name in ("lambda1", "lambda2", "alpha")}
            results = [cstv.restore(z, blur, **weights, strength=s) for s in STRENGTHS]
            sharp = captures["sharp"][scene, number] / 65535
            scores.append([aligned_psnr(sharp, r.image) for r in (cstv.restore(z, blur), *results)])
    default, exact = np.array(scores)[:, 0], np.array(scores)[:, 1:]
    for name, values in (
        ("default", default),
        ("the paper's model", exact[:, 0]),
        ("the same, best single strength", exact[:, exact.mean(axis=0).argmax()]),
        ("the same, best strength for each", exact.max(axis=1)),
    ):
        yield [name, f"{values.mean():.2f}", f"{(exact.max(axis=1) - values).max():.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--part", choices=("camera", "guess", "levin"))
    parser.add_argument("--every", type=int, default=1, help="use every nth picture")
    options = parser.parse_args()
    pictures = list(read_folder(options.data / "bsds").values())[:: options.every]
    warnings.filterwarnings("ignore", "the blur fits poorly")
    if options.part in (None, "camera"):
        print_table(["Gain in dB, mean / worst", "Disk", "Shake"], cameras(pictures))
    if options.part in (None, "guess"):
        print_table(
            ["Gain in dB, mean / worst", "20% too small", "20% too large"], guesses(pictures)
        )
    if options.part in (None, "levin"):
        print_table(["Levin", "Mean dB", "Most below the best"], levin(options.data / "levin.npz"))


if __name__ == "__main__":
    main()
