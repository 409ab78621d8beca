"""The time of a blind `cstv restore`, beside that of an earlier release.

python -m benchmarks.blind_speed DATA RELEASE [--parts small first 12 24]

DATA holds the folders koehler, bsds and photos. RELEASE is a checkout of the other commit.
"""

import argparse
import multiprocessing
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

from .camera import Camera, photograph, shake
from .photographs import aligned_psnr
from .timing import Cost, print_table, run_cstv

_SMALL = (
    "koehler/Blurry1_1.png",
    "photos/shake-boat.jpg",
    "photos/shake-night.png",
    "photos/defocus-hall.png",
    "photos/lens-bridge.jpg",
)
_LARGE = {"12": (4240, 2830), "24": (6000, 4000)}
_PARTS = "small", "first", *_LARGE
_SCORED = np.s_[600:2100, 1000:3000]
_HERE = Path(__file__).resolve().parents[1]


def restore(picture: Path, source: Path, scratch: str, **variables: str) -> Cost:
    words = "restore", picture, "-o", f"out{picture.suffix}"
    return run_cstv(words, scratch, PYTHONPATH=str(source), **variables)


def row(name: str, picture: Path, ours: Cost, theirs: Cost, *more: str) -> list[object]:
    times = f"{ours.seconds:.1f}", f"{theirs.seconds:.1f}", f"{theirs.seconds / ours.seconds:.1f}×"
    return [name, "{}×{}".format(*Image.open(picture).size), *times, ours.mebibytes, *more]


def write_large(original: Path, size: tuple[int, int], folder: str) -> None:
    """A photograph that is as soft as a camera's of this size, shaken."""
    sharp = np.asarray(Image.open(original).resize(size, Image.Resampling.LANCZOS)) / 255
    truth, file = photograph(sharp, shake(31, 0), Camera(photons=4000, noise=0.002, jpeg=92))
    file.save(Path(folder, "large.jpg"), quality="keep")
    np.save(Path(folder, "truth.npy"), truth[_SCORED])


def score_large(folder: str) -> str:
    restored = np.asarray(Image.open(Path(folder, "out.jpg")))[_SCORED] / 255
    return f"{aligned_psnr(np.load(Path(folder, 'truth.npy')), restored):.2f}"


def rows(data: Path, sources: list[Path], parts: list[str]) -> Iterator[list[object]]:
    # A child inherits its parent's peak memory, so the large arrays stay in another process.
    with tempfile.TemporaryDirectory() as scratch, multiprocessing.Pool(1) as pool:
        first = data / _SMALL[0]
        for source in sources:
            restore(first, source, scratch)
        for picture in (data / name for name in _SMALL if "small" in parts):
            costs = [[restore(picture, one, scratch) for one in sources] for _ in range(2)]
            yield row(picture.name, picture, *map(min, *costs), "")
        if "first" in parts:
            cold = (
                restore(first, one, scratch, NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=scratch))
                for one in sources
            )
            yield row(f"{first.name}, first run", first, *cold, "")
        for size in (_LARGE[part] for part in parts if part in _LARGE):
            pool.apply(write_large, (data / "photos/lens-bridge.jpg", size, scratch))
            large, costs, scores = Path(scratch, "large.jpg"), [], []
            for source in sources:
                costs.append(restore(large, source, scratch))
                scores.append(pool.apply(score_large, (scratch,)))
            yield row("Simulated shake", large, *costs, " / ".join(scores))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("release", type=Path)
    parser.add_argument("--parts", nargs="+", choices=_PARTS, default=_PARTS)
    options = parser.parse_args()
    header = ["Picture", "Size", "Seconds", "The release", "Ratio", "Peak MiB", "PSNR of both"]
    sources = [_HERE, options.release.resolve()]
    print_table(header, rows(options.data.resolve(), sources, options.parts))


if __name__ == "__main__":
    main()
