"""The time of `cstv restore` with nothing named, beside the same command with the blur named.

python -m benchmarks.blind_speed DATA [--part small|large]

DATA holds the folders koehler, bsds and photos. The blur named is what `cstv estimate` saves.
"""

import argparse
import multiprocessing
import tempfile
from collections.abc import Iterator
from pathlib import Path

from PIL import Image

from .camera import Camera, photograph, shake
from .size import SHAPES, patchwork_of
from .timing import print_table, run_cstv

_SMALL = (
    "koehler/Blurry1_1.png",
    "photos/shake-boat.jpg",
    "photos/shake-night.png",
    "photos/defocus-hall.png",
    "photos/lens-bridge.jpg",
)


def race(picture: Path, scratch: str, repeats: int) -> list[object]:
    run_cstv(["estimate", picture, "-o", "blur.toml"], scratch)
    blind, named = (
        min(run_cstv(["restore", picture, "-o", "out.png", *blur], scratch) for _ in range(repeats))
        for blur in ([], ["--blur", "blur.toml"])
    )
    times = f"{blind.seconds:.1f}", f"{named.seconds:.1f}", f"{blind.seconds / named.seconds:.1f}×"
    return [picture.name, "{}×{}".format(*Image.open(picture).size), *times, blind.mebibytes]


def write_large(folder: Path, path: Path) -> None:
    camera = Camera(photons=4000, noise=0.002, jpeg=92)
    file = photograph(patchwork_of(folder, SHAPES[-1]), shake(31, 0), camera)[1]
    file.save(path, quality="keep")


def rows(data: Path, part: str | None) -> Iterator[list[object]]:
    with tempfile.TemporaryDirectory() as scratch:
        for name in _SMALL if part != "large" else ():
            yield race(data.resolve() / name, scratch, 2)
        if part != "small":
            # A child inherits its parent's peak memory, so this process must stay small.
            with multiprocessing.Pool(1) as pool:
                pool.apply(write_large, (data / "bsds", large := Path(scratch, "patchwork.jpg")))
            yield race(large, scratch, 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--part", choices=("small", "large"))
    options = parser.parse_args()
    header = ["Picture", "Size", "Blind, s", "Named, s", "Ratio", "Peak MiB"]
    print_table(header, rows(options.data, options.part))


if __name__ == "__main__":
    main()
