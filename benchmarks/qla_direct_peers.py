"""SuperLU and MUMPS on χ(A), each tuned for the matrix at hand. Linux only.

python benchmarks/qla_direct_peers.py {superlu,mumps} SYSTEM.npz [SETTINGS]

It imports nothing of qla, so that it runs in the conda environment that has MUMPS. It prints
[seconds, bytes, setting] for each setting that was accurate and near the quickest, as JSON.
"""

import ctypes
import itertools
import json
import multiprocessing
import re
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg as spla

Solve = Callable[[np.ndarray], np.ndarray]
BACKWARD_ERROR = 1e-14
# Seconds. With a poor setting, MUMPS can ask for more memory for ever.
_LONGEST = 30

SETTINGS: dict[str, list[Any]] = {
    # The ordering and the pivot threshold.
    "superlu": [
        ("COLAMD", 0.01),
        *itertools.product(["MMD_AT_PLUS_A", "METIS"], [0.0, 0.001, 0.1]),
        ("COLAMD", 1.0),
    ],
    # The same, whether to match rows to columns first, and the number of threads.
    "mumps": [*itertools.product(["amf", "metis", "pord"], [1e-4, 0.01], [True, False], [1])],
}


def _status(field: str) -> int:
    return 1024 * int(re.findall(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[0])


def measured(run: Callable[[], Any]) -> tuple[float, int, Any]:
    """The seconds, the most bytes that the process grew by, and the result."""
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")  # Resets the peak.
    before, start = _status("VmRSS"), time.perf_counter()
    result = run()
    return time.perf_counter() - start, _status("VmHWM") - before, result


def superlu(C: sp.csc_array, ordering: str, threshold: float) -> Solve:
    """C holds the 2×2 block of each quaternion together."""
    if ordering == "COLAMD":
        return spla.splu(C, ordering, threshold).solve
    symmetric = {"relax": 1, "options": {"SymmetricMode": True}}
    if ordering != "METIS":
        return spla.splu(C, ordering, threshold, **symmetric).solve
    import pymetis

    graph = sp.triu(abs(C[::2, ::2]) + abs(C[::2, 1::2]), 1)
    graph = (graph + graph.T).tocsr()
    nodes, _ = pymetis.nested_dissection(pymetis.CSRAdjacency(graph.indptr, graph.indices))
    order = (2 * np.array(nodes)[:, None] + [0, 1]).ravel()
    factors, rank = (
        spla.splu(C[order][:, order], "NATURAL", threshold, **symmetric),
        order.argsort(),
    )
    return lambda b: factors.solve(b[order])[rank]


def mumps(C: sp.csc_array, ordering: str, threshold: float, match: bool, threads: int) -> Solve:
    """It has no mode for complex Hermitian matrices, so this is always L·U."""
    from mumps import Context

    ctypes.CDLL("libopenblas.so.0").openblas_set_num_threads(threads)
    context = Context()
    context.set_matrix(C)
    context.mumps_instance.icntl[6] = 5 * match
    context.factor(ordering=ordering, pivot_tol=threshold)
    return context.solve


def refined(C: sp.csc_array, norm: float, solve: Solve, b: np.ndarray) -> bool:
    """Whether a few steps of refinement reach the accuracy of qla."""
    x, r = np.zeros_like(b), b
    for _ in range(5):
        x += solve(r)
        r = b - C @ x
        if abs(r).max() <= BACKWARD_ERROR * norm * abs(x).max():
            return True
    return False


def tuned(
    peer: str, C: sp.csc_array, settings: list[Any], patience: float
) -> list[tuple[float, int, Any]]:
    """Each setting runs in a process of its own, which is ended once it is beaten."""
    factorise, norm = {"superlu": superlu, "mumps": mumps}[peer], spla.norm(C, np.inf)
    b = np.random.default_rng(0).normal(size=(C.shape[0], 2)) @ [1, 1j]
    __import__("mumps" if peer == "mumps" else "pymetis")
    results: list[tuple[float, int, Any]] = []

    def trial(setting: Any, pipe: Any) -> None:
        try:
            pipe.send(measured(lambda: refined(C, norm, factorise(C, *setting), b)))
        except RuntimeError:
            pipe.send((0, 0, False))

    for setting in settings:
        receiver, sender = multiprocessing.Pipe()
        child = multiprocessing.get_context("fork").Process(target=trial, args=(setting, sender))
        child.start()
        sender.close()
        if receiver.poll(patience * min(results)[0] if results else _LONGEST):
            seconds, memory, is_accurate = receiver.recv()
            results += [(seconds, memory, setting)] * is_accurate
        child.kill()
        child.join()
    return sorted(results)


if __name__ == "__main__":
    name, path, *chosen = sys.argv[1:]
    candidates, patience = (json.loads(chosen[0]), 1.0) if chosen else (SETTINGS[name], 2.0)
    print(json.dumps(tuned(name, sp.load_npz(path), candidates, patience)))
