"""Where the u-step does its linear algebra: on pixels, or on a periodic picture's frequencies.

A real change of basis, the same for every plane, commutes with multiplication by quaternions. So
a quaternion matrix stays one, and in the Fourier basis its products need no transform.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..._core.checks import Floats
from ..._core.fourier import transform, transform_back
from .convolution import CompiledSpectra, fastest_convolution

Map = Callable[[Floats], Floats]


class PixelBasis:
    """Planes as they are. `shape` is that of one plane of coefficients."""

    def __init__(self, boundary: str, shape: tuple[int, int], dtype: DTypeLike) -> None:
        self.shape, self._boundary, self._dtype = shape, boundary, dtype

    def coefficients(self, planes: Floats) -> Floats:
        return planes

    def planes(self, coefficients: Floats) -> Floats:
        return coefficients

    def gram(self, stencil: Floats, shift: float, mask: NDArray[np.bool_] | None = None) -> Map:
        """x ↦ KᵀMKx + shift·x, for the convolution K with `stencil` and the mask M."""
        convolution = fastest_convolution(stencil, self._boundary, self.shape, self._dtype)

        def product(x: Floats) -> Floats:
            blurred = convolution.forward(x)
            if mask is not None:
                blurred *= mask
            result = shift * x
            result += convolution.adjoint(blurred)
            return result

        return product


class FourierBasis:
    """The real and imaginary parts of ``rfft2``, side by side."""

    def __init__(self, shape: tuple[int, int], dtype: DTypeLike) -> None:
        self.shape = shape[0], 2 * (shape[1] // 2 + 1)
        self._frame, self._dtype = shape, dtype
        self._complex = np.result_type(dtype, np.complex64)

    def coefficients(self, planes: Floats) -> Floats:
        result = np.empty((len(planes), *self.shape), self._dtype)
        transform(planes, result.view(self._complex))
        return result

    def planes(self, coefficients: Floats) -> Floats:
        spectrum = coefficients.view(self._complex)
        result = np.empty((len(coefficients), *self._frame), self._dtype)
        transform_back(spectrum, np.empty_like(spectrum), result)
        return result

    def gram(self, stencil: Floats, shift: float) -> Map:
        """x ↦ KᵀKx + shift·x, for the periodic convolution K with `stencil`."""
        kh, kw = stencil.shape[2:]
        support = 2 * kh - 1, 2 * kw - 1
        blocks = np.fft.rfft2(stencil, support)
        gram = np.fft.irfft2(np.einsum("kiyx,kjyx->ijyx", blocks.conj(), blocks), support)
        gram[:, :, 0, 0] += shift * np.eye(len(stencil))
        spectra = CompiledSpectra.of_stencil(
            np.fft.fftshift(gram, axes=(2, 3)), self._frame, self._dtype
        )

        def product(x: Floats) -> Floats:
            result = np.empty_like(x)
            spectra.apply(x.view(self._complex), result.view(self._complex))
            return result

        return product
