"""Timing and table helpers shared by the benchmarks."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple


class Cost(NamedTuple):
    """A process's wall time and peak memory."""

    seconds: float
    mebibytes: int


def run_cstv(words: Sequence[object], folder: str, **variables: str) -> Cost:
    """Run the command in `folder`, replacing its outputs. Memory is read as on Linux."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "cstv", *map(str, words), "--force"]
    child = subprocess.Popen(
        command, cwd=folder, env=os.environ | variables, stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed")
    return Cost(time.perf_counter() - start, usage.ru_maxrss // 1024)


def seconds(run: Callable[[], object]) -> float:
    """Wall time of one call."""
    start = time.perf_counter()
    run()
    return time.perf_counter() - start


def best_seconds(run: Callable[[], object], repeats: int = 5) -> float:
    """Shortest wall time of `repeats` calls, after one untimed call that warms caches."""
    run()
    return min(seconds(run) for _ in range(repeats))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is measured."""
    print("| " + " | ".join(header) + " |")
    print("|" + " --- |" * len(header))
    for row in rows:
        cells = (f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in row)
        print("| " + " | ".join(cells) + " |", flush=True)
    print()
