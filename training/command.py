"""The command line that the scripts share."""

import argparse
from pathlib import Path


def arguments(parser: argparse.ArgumentParser) -> argparse.Namespace:
    """The `parser`'s own, with DATA and CACHE. The latter is made if it is missing."""
    parser.add_argument("data", type=Path)
    parser.add_argument("cache", type=Path)
    options = parser.parse_args()
    options.cache.mkdir(parents=True, exist_ok=True)
    return options
