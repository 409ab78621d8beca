"""The automatic weights against a search that sees the truth, and what choosing them costs.

python -m benchmarks.weights FOLDER [--boundary periodic] [--part quality|cost|damaged]
"""

import argparse
import io
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image
from scipy.optimize import minimize
from skimage import data

import cstv

from .photographs import observe, psnr, read_folder
from .timing import best_seconds, print_table

NOISES = 0.003, 0.01, 0.03, 0.1


def blurs(boundary: str) -> dict[str, cstv.Blur]:
    return {
        "paper-symmetric": cstv.Blur.preset("paper-symmetric", boundary),
        "paper-asymmetric": cstv.Blur.preset("paper-asymmetric", boundary),
        "motion:31,20": cstv.Blur(cstv.kernels.motion(31, 20), boundary=boundary),
        "none": cstv.Blur([[1.0]], boundary=boundary),
    }


def clipped_psnr(truth: np.ndarray, picture: np.ndarray) -> float:
    """As of the picture saved to a file."""
    return psnr(truth.clip(0, 1), picture.clip(0, 1))


def best_psnr(truth: np.ndarray, z: np.ndarray, blur: cstv.Blur, chosen: cstv.Result) -> float:
    """A derivative-free search over all three weights, from the automatic ones."""
    last, best = chosen, clipped_psnr(truth, chosen.image)

    def loss(point: np.ndarray) -> float:
        nonlocal last, best
        lambda1, value, share = np.exp(point[0]), np.exp(point[1]), point[2] / 2
        alpha = (1 - share) * value / lambda1
        last = cstv.restore(z, blur, lambda1=lambda1, lambda2=share * value, alpha=alpha, x0=last)
        score = clipped_psnr(truth, last.image)
        best = max(best, score)
        return -score

    value = chosen.lambda2 + chosen.alpha * chosen.lambda1
    start = np.log(chosen.lambda1), np.log(value), 2 * chosen.lambda2 / value
    options = {"maxfev": 16, "initial_tr_radius": 0.4, "final_tr_radius": 0.05}
    minimize(loss, start, method="COBYQA", bounds=[(-30, 5), (-30, 5), (0, 2)], options=options)
    return best


def quality(pictures: list[np.ndarray], boundary: str) -> Iterator[list[object]]:
    for name, blur in blurs(boundary).items():
        cells = []
        for noise in NOISES:
            losses = []
            for seed, sharp in enumerate(pictures):
                truth, z = observe(sharp, blur, noise, seed)
                chosen = cstv.restore(z, blur)
                losses.append(best_psnr(truth, z, blur, chosen) - clipped_psnr(truth, chosen.image))
            cells.append(f"{np.mean(losses):.2f} / {max(losses):.2f}")
        yield [name, *cells]


def cost(pictures: list[np.ndarray], boundary: str) -> Iterator[list[object]]:
    for name, blur in blurs(boundary).items():
        cells = []
        for sharp in pictures:
            ratios = []
            for noise in NOISES:
                automatic = partial(cstv.restore, observe(sharp, blur, noise)[1], blur)
                r = automatic()
                fixed = partial(automatic, lambda1=r.lambda1, lambda2=r.lambda2, alpha=r.alpha)
                ratios.append(best_seconds(automatic, 1) / best_seconds(fixed, 1))
            cells.append(f"{min(ratios):.1f}–{max(ratios):.1f}")
        yield [name, *cells]


def damaged(pictures: list[np.ndarray], boundary: str) -> Iterator[list[object]]:
    def jpeg(z: np.ndarray, quality: int) -> np.ndarray:
        file = io.BytesIO()
        Image.fromarray(np.rint(z.clip(0, 1) * 255).astype(np.uint8)).save(
            file, "JPEG", quality=quality
        )
        return np.asarray(Image.open(file), np.float32) / 255

    blur = blurs(boundary)["paper-symmetric"]
    for name, exposure, noise, damage in (
        ("JPEG quality 90", 1.0, 0.01, partial(jpeg, quality=90)),
        ("JPEG quality 60", 1.0, 0.01, partial(jpeg, quality=60)),
        ("overexposed 1.5×, σ = 0.03, clipped", 1.5, 0.03, lambda z: z.clip(0, 1)),
    ):
        gains, losses = [], []
        for seed, sharp in enumerate(pictures):
            truth, z = observe(sharp * np.float32(exposure), blur, noise, seed)
            z = damage(z)
            chosen = cstv.restore(z, blur)
            gains.append(clipped_psnr(truth, chosen.image) - clipped_psnr(truth, z))
            losses.append(best_psnr(truth, z, blur, chosen) - clipped_psnr(truth, chosen.image))
        yield [
            name,
            f"{np.mean(gains):.2f} / {min(gains):.2f}",
            f"{np.mean(losses):.2f} / {max(losses):.2f}",
        ]


def main() -> None:
    warnings.filterwarnings("ignore", ".*may ring")  # The search tries weights that are too low.
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--boundary", default="unknown")
    parser.add_argument("--every", type=int, default=1, help="use every nth picture")
    parser.add_argument("--part", choices=("quality", "cost", "damaged"))
    options = parser.parse_args()
    pictures = list(read_folder(options.folder).values())[:: options.every]
    if options.part in (None, "quality"):
        print("dB short of the best weights, mean / worst")
        print_table(["Blur", *(f"σ = {s}" for s in NOISES)], quality(pictures, options.boundary))
    if options.part in (None, "cost"):
        print("Time with automatic weights over time with fixed ones, over the noise levels")
        pair = [pictures[0], data.astronaut().astype(np.float32) / 255]
        header = ["Blur", *("{}×{}".format(*p.shape) for p in pair)]
        print_table(header, cost(pair, options.boundary))
    if options.part in (None, "damaged"):
        header = ["Damage", "Gain, mean / worst", "Short of the best, mean / worst"]
        print_table(header, damaged(pictures, options.boundary))


if __name__ == "__main__":
    main()
