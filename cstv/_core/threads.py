"""Work that is shared among qla's threads."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from qla.runtime import in_bands

T = TypeVar("T")
U = TypeVar("U")


def each(work: Callable[[T], U], items: Iterable[T]) -> list[U]:
    """``map``, on as many threads as there are. The first item is left to the calling thread."""
    listed = list(items)
    runs = in_bands(lambda a, b: [work(item) for item in listed[a:b]], len(listed), 10**9)
    return [result for run in runs for result in run]
