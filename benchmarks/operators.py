"""The preconditioners for a blur given as a sparse matrix, on a 128×128 picture.

python -m benchmarks.operators
"""

from collections.abc import Iterator
from functools import partial
from unittest import mock

import numpy as np
from scipy import sparse
from skimage import data

import cstv
from cstv._blur.operator import OperatorBlur
from cstv._solvers.admm import krylov_step

from .timing import print_table, seconds

SIDE = 128


class Unpreconditioned:
    def __init__(self, blur: OperatorBlur, shape: tuple[int, int]) -> None:
        pass

    def for_penalties(self, mu: float, rho: np.ndarray) -> object:
        return lambda residual: residual


CHOICES = Unpreconditioned, krylov_step.FourierPreconditioner, krylov_step.MultigridPreconditioner


def matrices() -> dict[str, sparse.sparray]:
    mixing = cstv.Blur.preset("paper-symmetric").weights
    slight, wide = (
        cstv.Blur(kernel, mixing).to_sparse((SIDE, SIDE))
        for kernel in (cstv.kernels.gaussian(3, 0.5), cstv.kernels.disk(3))
    )
    y, x = np.mgrid[:SIDE, :SIDE]

    def weighted(share: np.ndarray, matrix: sparse.sparray) -> sparse.sparray:
        return sparse.diags_array(np.repeat(share.ravel(), 3).astype(float)) @ matrix

    varying = weighted(x / SIDE, wide) + weighted(1 - x / SIDE, slight)
    return {
        "disk:3 everywhere": wide,
        "sharp on the left, disk:3 on the right": varying,
        "the same, with 16×16 holes": weighted((y % 48 > 15) | (x % 48 > 15), varying),
    }


def rows() -> Iterator[list[object]]:
    sharp = data.astronaut()[::2, ::2][20 : 20 + SIDE, 60 : 60 + SIDE] / 255
    for name, matrix in matrices().items():
        z = (matrix @ sharp.ravel()).reshape(sharp.shape)
        z += np.random.default_rng(0).normal(0, 0.01, z.shape)
        run = partial(cstv.restore, z, matrix, lambda1=2e-3, lambda2=5e-4, alpha=0.1)
        run(maxiter=1)
        times = []
        for choice in CHOICES:
            with mock.patch.object(krylov_step, "choose_preconditioner", choice):
                times.append(f"{seconds(run):.2f}")
        chosen = type(krylov_step.choose_preconditioner(OperatorBlur(matrix, z.shape), z.shape[:2]))
        yield [name, *times, chosen.__name__.removesuffix("Preconditioner")]


if __name__ == "__main__":
    print_table(["Seconds to the default tol", "None", "Fourier", "Multigrid", "Chosen"], rows())
