"""Time and memory of `cstv restore` from 1 to 24 megapixels, and what tiling changes.

python -m benchmarks.size FOLDER [--part scaling|seams]

The large pictures are patchworks of the photographs in FOLDER. Memory is read as on Linux.
"""

import argparse
import itertools
import multiprocessing
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

import cstv

from .photographs import psnr, read_folder
from .timing import print_table, run_cstv

SHAPES = (1000, 1000), (1400, 2100), (2000, 3000), (4000, 6000)


def patchwork_of(folder: Path, shape: tuple[int, int]) -> np.ndarray:
    squares = itertools.cycle(p[:300, :300] for p in read_folder(folder).values())
    rows, cols = shape
    lines = [np.hstack([next(squares) for _ in range(0, cols, 300)]) for _ in range(0, rows, 300)]
    return np.vstack(lines)[:rows, :cols]


def patchwork(
    folder: Path, shape: tuple[int, int], blur: cstv.Blur
) -> tuple[np.ndarray, np.ndarray]:
    """The truth and an observation of `shape`."""
    sharp = patchwork_of(folder, blur.scene_shape(shape))
    z = blur(sharp)
    z += 0.01 * np.random.default_rng(0).standard_normal(z.shape, dtype=np.float32)
    return sharp[blur.frame(shape)], z


def write_observation(folder: Path, shape: tuple[int, int], path: Path) -> None:
    z = patchwork(folder, shape, cstv.Blur.preset("paper-symmetric", "unknown"))[1]
    Image.fromarray(np.rint(255 * z.clip(0, 1)).astype(np.uint8)).save(path, compress_level=1)


def scaling(folder: Path) -> Iterator[list[object]]:
    words = ["restore", "in.png", "-o", "out.png", "--blur", "paper-symmetric"]
    with tempfile.TemporaryDirectory() as scratch:
        for shape in SHAPES:
            # A child inherits its parent's peak memory, so this process must stay small.
            with multiprocessing.Pool(1) as pool:
                pool.apply(write_observation, (folder, shape, Path(scratch, "in.png")))
            (elapsed, peak), megapixels = run_cstv(words, scratch), shape[0] * shape[1] / 1e6
            yield [megapixels, f"{elapsed:.1f}", f"{elapsed / megapixels:.2f}", peak]


def seams(folder: Path) -> Iterator[list[object]]:
    for name, blur in (
        ("paper-symmetric", cstv.Blur.preset("paper-symmetric", "unknown")),
        ("paper-asymmetric", cstv.Blur.preset("paper-asymmetric", "unknown")),
        ("motion:31,20", cstv.Blur(cstv.kernels.motion(31, 20), boundary="unknown")),
    ):
        truth, z = patchwork(folder, SHAPES[2], blur)
        tiled = cstv.restore(z, blur)
        weights = {"lambda1": tiled.lambda1, "lambda2": tiled.lambda2, "alpha": tiled.alpha}
        whole = cstv.restore(z, blur, tile=0, **weights).image
        # A seam would stand out as one line with a large difference.
        squares = ((tiled.image - whole) ** 2)[32:-32, 32:-32].mean(axis=2)
        worst = 255 * max(squares.mean(axis=0).max(), squares.mean(axis=1).max()) ** 0.5
        yield [name, f"{psnr(truth, tiled.image) - psnr(truth, whole):+.3f}", f"{worst:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--part", choices=("scaling", "seams"))
    options = parser.parse_args()
    if options.part != "seams":
        print_table(["Megapixels", "Seconds", "Per megapixel", "Peak MiB"], scaling(options.folder))
    if options.part != "scaling":
        header = ["Blur", "Tiled minus whole, dB", "RMS difference of the worst line, of 255"]
        print_table(header, seams(options.folder))


if __name__ == "__main__":
    main()
