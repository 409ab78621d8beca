"""The command line that the scripts share, and their cache of cases."""

import argparse
import pickle
from collections.abc import Callable
from pathlib import Path

from qla.runtime import atomic_write

from .corpus import SIZES, Case, case


def arguments(parser: argparse.ArgumentParser) -> argparse.Namespace:
    """The `parser`'s own, with DATA and CACHE. The latter is made if it is missing."""
    parser.add_argument("data", type=Path)
    parser.add_argument("cache", type=Path)
    options = parser.parse_args()
    options.cache.mkdir(parents=True, exist_ok=True)
    return options


def gathered(
    name: str, tried: Callable[[Case], tuple | None], split: str, options: argparse.Namespace
) -> list[tuple]:
    """What is `tried` of each case, if anything. It goes on from the files in the cache."""
    records = []
    for number in range(SIZES[split]):
        if not (path := options.cache / f"{name}-{split}-{number:04}.pickle").exists():
            with atomic_write(path) as file:
                one = tried(case(split, number, options.data))
                pickle.dump(one and tuple(one), file)
        records.append(pickle.loads(path.read_bytes()))
    return [one for one in records if one]
