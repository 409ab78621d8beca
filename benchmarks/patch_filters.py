"""Three ways to filter a group of similar patches, each as `cstv.restore`'s prior.

python -m benchmarks.patch_filters FOLDER [--every N]

They share their grouping and their loop, so only the filter differs, and only it is timed. Each
keeps the share 1 − (noise / power) of every component, in a basis of its own.
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

import cstv
import qla

from .photographs import observe, psnr, read_folder
from .timing import print_table

SIDE, GROUP, REACH, CROP = 4, 28, 6, 160
OPPONENT = fft.dct(np.eye(3), norm="ortho", axis=0)
# Takes (groups, patches, pixels, 3) without the groups' means, and the noise's variance.
Filter = Callable[[np.ndarray, float], np.ndarray]


def shares(power: np.ndarray, noise: float) -> np.ndarray:
    return 1 - noise / np.maximum(power, noise)


def quaternion_rank(groups: np.ndarray, variance: float) -> np.ndarray:
    X = qla.from_rgb(groups)
    power, V = qla.eigh(X.H @ X)
    kept = qla.from_parts(shares(np.asarray(power), 3 * GROUP * variance)[:, None])
    return qla.to_rgb(X @ (V * kept) @ V.H)


def rank_by_axis(groups: np.ndarray, variance: float) -> np.ndarray:
    X = np.moveaxis(groups @ OPPONENT.T, 3, 1)
    power, V = np.linalg.eigh(X.mT @ X)
    kept = shares(power, GROUP * variance)[..., None, :]
    return np.moveaxis(X @ (V * kept) @ V.mT, 1, 3) @ OPPONENT


def collaborative(groups: np.ndarray, variance: float) -> np.ndarray:
    axes = 1, 2, 3, 4
    spectra = fft.dctn(groups.reshape(-1, GROUP, SIDE, SIDE, 3), axes=axes, norm="ortho")
    spectra *= shares(spectra**2, 2 * variance)
    return fft.idctn(spectra, axes=axes, norm="ortho").reshape(groups.shape)


def similar_patches(image: np.ndarray) -> np.ndarray:
    """(groups, GROUP, SIDE²) indices of pixels."""
    numbers = np.arange(image[..., 0].size).reshape(image.shape[:2])
    pixels = sliding_window_view(numbers, (SIDE, SIDE))
    centres = [np.unique(np.r_[:side:3, side - 1]) for side in pixels.shape[:2]]
    rows, cols = (
        np.clip(line - REACH, 0, line[-1] - 2 * REACH)[:, None] + np.arange(2 * REACH + 1)
        for line in centres
    )
    near = pixels[rows[:, None, :, None], cols[None, :, None, :]]
    near = near.reshape(len(rows) * len(cols), -1, SIDE**2)
    own, grey = pixels[np.ix_(*centres)].reshape(-1, 1, SIDE**2), image.mean(axis=2).ravel()
    order = ((grey[near] - grey[own]) ** 2).sum(axis=2).argsort(axis=1)[:, :GROUP]
    return np.take_along_axis(near, order[..., None], axis=1)


def trial(sharp: np.ndarray, filters: list[Filter]) -> list[tuple[float, float]]:
    """Each filter's gain over CSTV at its best strength, and its seconds."""
    blur = cstv.Blur(cstv.kernels.disk(3), boundary="unknown")
    truth, z = observe(sharp[80:, 80:][:CROP, :CROP], blur, 0.01)
    first = cstv.restore(z, blur)
    where = similar_patches(first.scene)
    counts = np.bincount(where.ravel()).clip(1)

    def run(shrink: Filter, strength: float) -> tuple[float, float]:
        spent = []

        def prior(image: np.ndarray, sigma: float) -> np.ndarray:
            groups = image.reshape(-1, 3)[where]
            means, start = groups.mean(axis=1, keepdims=True), time.perf_counter()
            groups = shrink(groups - means, strength * sigma**2) + means
            spent.append(time.perf_counter() - start)
            sums = [np.bincount(where.ravel(), plane) for plane in groups.reshape(-1, 3).T]
            return (np.array(sums) / counts).T.reshape(image.shape)

        result = cstv.restore(z, blur, prior=prior)
        return psnr(truth, result.image) - psnr(truth, first.image), sum(spent)

    return [max(run(shrink, strength) for strength in (0.5, 1, 2)) for shrink in filters]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=4, help="use every nth picture")
    options = parser.parse_args()
    filters: list[Filter] = [rank_by_axis, quaternion_rank, collaborative]
    pictures = list(read_folder(options.folder).values())[:: options.every]
    means = np.mean([trial(sharp, filters) for sharp in pictures], axis=0)
    rows = ([f.__name__, *(f"{x:.2f}" for x in row)] for f, row in zip(filters, means, strict=True))
    print_table(["Filter", "Gain over CSTV, dB", "Seconds"], rows)


if __name__ == "__main__":
    main()
