"""The patch prior beside CSTV and beside BM3D: quality, time and memory.

python -m benchmarks.priors DATA [--part quality|range|leaves|speed|peer|memory]

DATA holds bsds/, set3c/ and levin-kernels-v73.mat. Every call is `cstv.restore` with its defaults.
The bm3d package takes minutes. Memory is read as on Linux.
"""

import argparse
import multiprocessing
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import cstv
from cstv._files.kernels import read_kernel

from .photographs import observe, psnr, read_folder
from .size import SHAPES, write_observation
from .speed import case
from .timing import best_seconds, print_table, run_cstv

Rows = Iterator[list[object]]


def levin(data: Path, number: int, boundary: str = "unknown") -> cstv.Blur:
    kernel = read_kernel(data / f"levin-kernels-v73.mat:kernels{{{number}}}")
    return cstv.Blur(kernel / kernel.sum(), boundary=boundary)


def blurs(data: Path, number: int) -> dict[str, cstv.Blur]:
    """The blurs for picture `number`; Levin's eight kernels take turns."""
    return {
        "Disk of radius 3": cstv.Blur(cstv.kernels.disk(3), boundary="unknown"),
        "Levin's kernels": levin(data, number % 8 + 1),
        "paper-symmetric": cstv.Blur.preset("paper-symmetric", "unknown"),
        "paper-asymmetric": cstv.Blur.preset("paper-asymmetric", "unknown"),
    }


def scores(sharp: np.ndarray, blur: cstv.Blur, noise: float) -> list[float]:
    """The PSNR of the observation, of CSTV and of the patch prior."""
    truth, z = observe(sharp, blur, noise)
    results = [cstv.restore(z, blur, prior=prior) for prior in ("cstv", "patches")]
    assert all(result.converged for result in results)
    return [psnr(truth, picture) for picture in (z, *(result.image for result in results))]


def summary(table: list[list[float]]) -> list[str]:
    gains = np.diff(table)[:, 1]
    means = (f"{mean:.2f}" for mean in np.mean(table, axis=0))
    return [*means, *(f"{gain:+.2f}" for gain in (gains.mean(), gains.min(), gains.max()))]


def quality(data: Path) -> Rows:
    pictures, whole = list(read_folder(data / "bsds").values()), []
    for name in blurs(data, 0):
        table = [scores(sharp, blurs(data, k)[name], 0.01) for k, sharp in enumerate(pictures)]
        whole += table
        yield [name, *summary(table)]
    yield ["All", *summary(whole)]


def noise_range(data: Path) -> Rows:
    """Each picture under one of the four blurs."""
    pictures = list(read_folder(data / "bsds").values())
    for noise in (0.002, 0.03, 0.1):
        table = [
            scores(sharp, list(blurs(data, k // 2).values())[k % 4], noise)
            for k, sharp in enumerate(pictures)
        ]
        yield [noise, *summary(table)]


def leaves(data: Path) -> Rows:
    for name, sharp in read_folder(data / "set3c").items():
        yield [name, *(f"{score:.2f}" for score in scores(sharp, levin(data, 4, "periodic"), 0.03))]


def speed(data: Path) -> Rows:
    for name, boundary in (("paper-symmetric", "periodic"), ("paper-asymmetric", "unknown")):
        _, z, blur = case(name, boundary)
        runs = (partial(cstv.restore, z, blur, prior=prior) for prior in ("cstv", "patches"))
        yield [name, boundary, *(f"{best_seconds(run, 3):.2f}" for run in runs)]


def bm3d_denoiser(image: np.ndarray, sigma: float) -> np.ndarray:
    import bm3d

    profile = bm3d.BM3DProfile()
    profile.num_threads = 1  # It may hang on more.
    return bm3d.bm3d_rgb(image, sigma, profile)


def peer(data: Path) -> Rows:
    """CPU seconds, since the peer has one thread. Its first round shows its least possible cost."""
    truth, z, blur = case("paper-symmetric", "unknown")
    cstv.restore(z, blur, prior="patches")
    ends = []

    def timed_peer(image: np.ndarray, sigma: float) -> np.ndarray:
        clean = bm3d_denoiser(image, sigma)
        ends.append(time.process_time())
        return clean

    for name, prior in (("cstv", "cstv"), ("patches", "patches"), ("bm3d", timed_peer)):
        start = time.process_time()
        result = cstv.restore(z, blur, prior=prior)
        yield [name, f"{psnr(truth, result.image):.2f}", f"{time.process_time() - start:.1f}"]
    yield [f"bm3d, the first of its {len(ends)} rounds", "", f"{ends[0] - start:.1f}"]


def memory(data: Path) -> Rows:
    words = ["restore", "in.png", "--blur", "paper-symmetric", "--prior", "patches"]
    with tempfile.TemporaryDirectory() as scratch:
        # The second is about the largest picture that is solved whole.
        for shape in (SHAPES[-1], (1032, 1550)):
            # A child inherits its parent's peak memory, so this process must stay small.
            with multiprocessing.Pool(1) as pool:
                pool.apply(write_observation, (data / "bsds", shape, Path(scratch, "in.png")))
            cost = run_cstv(words, scratch)
            yield [f"{shape[0] * shape[1] / 1e6:.1f}", f"{cost.seconds:.0f}", cost.mebibytes]


SCORES = ["Input, dB", "CSTV", "Patches"]
GAINS = [*SCORES, "Mean gain", "Least", "Most"]
PARTS = {
    "memory": (["Megapixels", "Seconds", "Peak MiB"], memory),
    "quality": (["Blur", *GAINS], quality),
    "range": (["Noise", *GAINS], noise_range),
    "leaves": (["Picture", *SCORES], leaves),
    "speed": (["Blur", "Boundary", "CSTV, s", "Patches, s"], speed),
    "peer": (["Prior", "PSNR, dB", "CPU seconds"], peer),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--part", choices=PARTS, nargs="+", default=PARTS)
    options = parser.parse_args()
    for part in options.part:
        header, rows = PARTS[part]
        print_table(header, rows(options.data))


if __name__ == "__main__":
    main()
