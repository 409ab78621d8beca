"""The time and memory of the network, and the time of a turning camera beside one kernel.

python -m benchmarks.local_speed DATA [--parts network turning lens]

DATA holds the folders bsds and photos.
"""

import argparse
import tempfile
import time
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from PIL import Image

import cstv

from .blind_cases import rolled, shaken
from .timing import print_table, run_cstv

_SIZES = (1224, 816), (6000, 4000)


def network(data: Path) -> Iterator[list[object]]:
    """The whole command, on a photograph with missed focus, repeated to fill the frame."""
    tile = Image.open(data / "photos/defocus-hall.png").convert("RGB")
    with tempfile.TemporaryDirectory() as scratch:
        for size in _SIZES:
            picture = Image.new("RGB", size)
            for left in range(0, size[0], tile.width):
                for top in range(0, size[1], tile.height):
                    picture.paste(tile, (left, top))
            picture.save(Path(scratch, "in.jpg"), quality=95)
            del picture
            cost = run_cstv(("restore", "in.jpg", "-o", "out.jpg", "--blur", "depth"), scratch)
            yield ["--blur depth, {}×{}".format(*size), f"{cost.seconds:.1f}", cost.mebibytes]


def turning(data: Path) -> Iterator[list[object]]:
    """The mean time of a blind `cstv.restore` on the same seven scenes, after one to warm up."""
    for cases in shaken, rolled:
        first, *others = islice(cases(data), 8)
        cstv.restore(first.picture)
        start = time.perf_counter()
        for case in others:
            cstv.restore(case.picture)
        yield [cases.__name__, f"{(time.perf_counter() - start) / len(others):.1f}", ""]


def lens(data: Path) -> Iterator[list[object]]:
    """The whole command."""
    with tempfile.TemporaryDirectory() as scratch:
        cost = run_cstv(("restore", data / "photos/lens-bridge.jpg", "-o", "out.jpg"), scratch)
        yield ["lens-bridge.jpg", f"{cost.seconds:.1f}", cost.mebibytes]


def main() -> None:
    parts = {part.__name__: part for part in (network, lens, turning)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    options = parser.parse_args()
    rows = (row for name in options.parts for row in parts[name](options.data.resolve()))
    print_table(["Work", "Seconds", "Peak MiB"], rows)


if __name__ == "__main__":
    main()
