"""Real two-dimensional transforms of a stack of images: the only module that knows pyFFTW."""

from __future__ import annotations

import functools
import threading
from typing import Any

import numpy as np

from .._base.columns import Array
from .._base.memory import Memory

_BYTES_PER_THREAD = 2**23
_local = threading.local()


class NumpyTransforms:
    """Transforms between two buffers. The reference for pyFFTW, and its stand-in."""

    def __init__(self, shape: tuple[int, int, int], dtype: Any) -> None:
        half = (*shape[:2], shape[2] // 2 + 1)
        #: The images, flat, followed by room for compiled code to run past the last one.
        self.flat = self.allocate(int(np.prod(shape)) + shape[2] + 128, dtype)
        self.images = self.flat[: np.prod(shape)].reshape(shape)
        self.spectra = self.allocate(half, np.result_type(dtype, np.complex64))
        self.nbytes = self.flat.nbytes + self.spectra.nbytes

    def allocate(self, shape: Any, dtype: Any) -> Array:
        return np.zeros(shape, dtype)

    def forward(self) -> None:
        """Transform ``images`` into ``spectra``."""
        self.spectra[:] = np.fft.rfft2(self.images)

    def backward(self) -> None:
        """Transform ``spectra``, which is destroyed, into ``images`` times their cell count."""
        self.images[:] = np.fft.irfft2(self.spectra, self.images.shape[1:], norm="forward")


class FftwTransforms(NumpyTransforms):
    """The same by pyFFTW. Plans are estimated, as measured ones round differently in each run."""

    def __init__(self, shape: tuple[int, int, int], dtype: Any) -> None:
        import pyfftw

        super().__init__(shape, dtype)
        plan = functools.partial(pyfftw.FFTW, axes=(1, 2), flags=("FFTW_ESTIMATE",), threads=1)
        self._forward = plan(self.images, self.spectra)
        self._backward = plan(self.spectra, self.images, direction="FFTW_BACKWARD")

    def allocate(self, shape: Any, dtype: Any) -> Array:
        import pyfftw

        buffer: Array = pyfftw.zeros_aligned(shape, dtype, n=64)
        return buffer

    def forward(self) -> None:
        self._forward.execute()

    def backward(self) -> None:
        self._backward.execute()


@functools.cache
def _engine() -> type[NumpyTransforms]:
    try:
        import pyfftw  # noqa: F401
    except ImportError:  # a bundle may leave out FFTW, which is under the GPL
        return NumpyTransforms
    return FftwTransforms


def transforms(shape: tuple[int, int, int], dtype: Any) -> NumpyTransforms:
    """Plans and buffers that belong to the calling thread."""
    if not hasattr(_local, "plans"):
        _local.plans = Memory(_BYTES_PER_THREAD)
    kind = _engine()
    made: NumpyTransforms = _local.plans.get((kind, shape, dtype), lambda: kind(shape, dtype))
    return made


def fast_length(least: int) -> int:
    """The first length from ``least`` on that has no prime factor above 5."""
    bits = range(least.bit_length() + 1)
    lengths = (2**a * 3**b * 5**c for a in bits for b in range(4) for c in range(3))
    return int(min(length for length in lengths if length >= least))
