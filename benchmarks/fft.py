"""The solver's own FFT beside ducc0 and scipy.fft, over whole restorations.

python -m benchmarks.fft

A peer takes the place of the transforms in the solver's linear step. The plain 3×3 solves between
them are not timed. In their place it is charged the solver's own vectorised ones, as if its spectra
came in their layout for free.
"""

import time
from functools import partial
from unittest import mock

import ducc0
import numpy as np
from scipy import fft

import cstv
from cstv._core.colour import P
from cstv._core.fourier import laplacian, stencil_spectrum
from cstv._solvers.admm import iteration
from cstv._solvers.admm.fourier_step import FourierStep
from qla.runtime import kernel, thread_count

from .photographs import psnr
from .speed import WEIGHTS, case
from .timing import print_table, seconds

ROUNDS = 7


class Scipy:
    def __init__(self, threads: int) -> None:
        self.threads = threads

    def forward(self, planes: np.ndarray, _: np.ndarray) -> np.ndarray:
        return fft.rfft2(planes, workers=self.threads)

    def backward(self, spectrum: np.ndarray, out: np.ndarray) -> None:
        down = fft.ifft(spectrum, axis=1, workers=self.threads, overwrite_x=True)
        out[...] = fft.irfft(down, out.shape[2], workers=self.threads)


class Ducc(Scipy):
    def forward(self, planes: np.ndarray, out: np.ndarray) -> np.ndarray:
        return ducc0.fft.r2c(planes, axes=(1, 2), out=out, nthreads=self.threads)

    def backward(self, spectrum: np.ndarray, out: np.ndarray) -> None:
        options = {"forward": False, "inorm": 2, "allow_overwriting_input": True}
        ducc0.fft.c2r(spectrum, (1, 2), out.shape[2], out=out, nthreads=self.threads, **options)


@kernel(fastmath=True)
def solve_frequencies(blur, slopes, metric, mu, rhs, data):
    """Replace `rhs` by the solution x of the linear step, and `data` by Kx."""
    system = np.empty((3, 4), np.complex64)
    for y, x in np.ndindex(slopes.shape):
        for i in range(3):
            system[i, 3] = rhs[i, y, x]
            system[i, :3] = 0
            for k in range(3):
                weight = mu * np.conj(blur[k, i, y, x])
                system[i, 3] += weight * data[k, y, x]
                system[i, k] += slopes[y, x] * metric[i, k]
                for j in range(3):
                    system[i, j] += weight * blur[k, j, y, x]
        for k in range(3):
            for i in range(3):
                factor = system[i, k] / system[k, k].real * (i != k)
                for j in range(4):
                    system[i, j] -= factor * system[k, j]
        for i in range(3):
            rhs[i, y, x], data[i, y, x] = system[i, 3] / system[i, i].real, 0
        for i, j in np.ndindex(3, 3):
            data[i, y, x] += blur[i, j, y, x] * rhs[j, y, x]


class LibraryStep:
    """A `FourierStep` on a library's transforms. It appends to `free` the seconds not to count."""

    error = 0.0

    def __init__(self, library, free, blur, gain, frame, dtype, fixed_data=None) -> None:
        self._library, self._free, start = library, free, time.perf_counter()
        self._blur = stencil_spectrum(blur.stencil / gain, frame, dtype)
        self._slopes = laplacian(frame)
        self._rhs, self._data = np.zeros((2, *self._blur.shape[1:]), self._blur.dtype)
        self._own = FourierStep(blur, gain, frame, dtype)
        radices, *tables = self._own._fft.across
        # With no passes to make, the step's kernel does only its 3×3 solves.
        self._own._fft.across = (radices[:0], *(table[:0] for table in tables))
        self._own._fft.forward_down = self._own._fft.backward_down = lambda pairs: None
        free.append(time.perf_counter() - start)
        if fixed_data is not None:
            self._data = library.forward(fixed_data, self._data)

    def solve(self, rhs: np.ndarray, data: np.ndarray | None, penalties: tuple) -> None:
        x = self._library.forward(rhs, self._rhs)
        v = self._data if data is None else self._library.forward(data, self._data)
        start = time.perf_counter()
        metric = P.T * np.array(penalties)[[1, 1, 2]] @ P
        v = v.copy() if data is None else v
        solve_frequencies(self._blur, self._slopes + penalties[3], metric, penalties[0], x, v)
        self._free.append(time.perf_counter() - start)
        self._own.solve(rhs, data, penalties)
        self._library.backward(x, rhs)
        if data is not None:
            self._library.backward(v, data)


def peer_seconds(library: Scipy, run: partial, expected: cstv.Result) -> float:
    free, results = [], []
    with mock.patch.object(iteration, "FourierStep", partial(LibraryStep, library, free)):
        total = seconds(lambda: results.append(run()))
    assert (
        results[0].iterations == expected.iterations and psnr(expected.image, results[0].image) > 80
    )
    return total - sum(free)


def main() -> None:
    def rows():
        for name, boundary in (("paper-symmetric", "periodic"), ("paper-asymmetric", "unknown")):
            _, z, blur = case(name, boundary)
            run = partial(cstv.restore, z, blur, **WEIGHTS)
            expected = run()
            peers = [kind(threads) for kind in (Ducc, Scipy) for threads in {1, thread_count()}]
            ours, *theirs = np.min(
                [
                    [seconds(run), *(peer_seconds(peer, run, expected) for peer in peers)]
                    for _ in range(ROUNDS)
                ],
                axis=0,
            )
            ratios = np.reshape(theirs, (2, -1)).min(axis=1) / ours
            yield [name, boundary, f"{1e3 * ours:.0f}", *(f"{ratio:.2f}×" for ratio in ratios)]

    print_table(["Blur", "Boundary", "Own FFT, ms", "With ducc0", "With scipy.fft"], rows())


if __name__ == "__main__":
    main()
