"""The periodic lattice on which kernels are transformed, and a kernel's spectrum on it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.columns import Array
from ._capabilities import HasSpectrum, capability
from ._faults import fault, returned
from ._protocols import Kernel

_SAMPLES_AT_ONCE = 2**20


@dataclass(frozen=True)
class Lattice:
    """The grid with its guard band in eta, as a kernel sees it.

    A spectrum is laid out as by ``numpy.fft.rfft2``, with shape ``(n_eta, n_phi // 2 + 1)``.
    Its value at zero frequency is the sum of the kernel's cells.
    """

    #: Rows, the guard band included.
    n_eta: int
    #: Columns.
    n_phi: int
    #: The height of a row.
    d_eta: float
    #: The width of a column.
    d_phi: float

    @property
    def u(self) -> Array:
        """Frequencies in eta, in radians per cell, as a column."""
        return 2 * np.pi * np.fft.fftfreq(self.n_eta)[:, None]

    @property
    def v(self) -> Array:
        """Frequencies in phi, in radians per cell, as a row."""
        return 2 * np.pi * np.fft.rfftfreq(self.n_phi)[None, :]

    def transform(self, function: Callable[[Array, Array], Any], reach: Any) -> Array:
        """The spectrum of ``function(d_eta, d_phi)``, integrated over each cell within ``reach``.

        It is not normalised. What reaches past pi in phi is wrapped. A reach of zero along an
        axis stands for a delta function along it.
        """
        eta, eta_weight, rows = _quadrature(reach[0], self.d_eta)
        phi, phi_weight, columns = _quadrature(reach[1], self.d_phi)
        image = np.zeros(self.n_eta * self.n_phi)
        step = max(1, _SAMPLES_AT_ONCE // len(phi))
        for start in range(0, len(eta), step):
            part = slice(start, start + step)
            values = function(eta[part].repeat(len(phi)), np.tile(phi, len(eta[part])))
            weights = np.outer(eta_weight[part], phi_weight).ravel() * values
            cells = np.add.outer(rows[part] % self.n_eta * self.n_phi, columns % self.n_phi)
            np.add.at(image, cells.ravel(), weights)
        return np.fft.rfft2(image.reshape(self.n_eta, self.n_phi))

    def spectrum_of(self, kernel: Kernel, scale: float) -> Array:
        """The spectrum of any kernel, be it given in real or in frequency space."""
        if (spectral := capability(kernel, HasSpectrum)) is not None:
            spectrum = np.asarray(spectral.spectrum(self, scale))
            shape = (self.n_eta, self.n_phi // 2 + 1)
            try:
                spectrum = np.broadcast_to(spectrum, (*spectrum.shape[:-2], *shape))
            except ValueError:
                wrong = f"returned a spectrum of shape {spectrum.shape}, not {shape}"
                raise fault("kernel", kernel, wrong) from None
            if not np.isfinite(spectrum).all():
                raise fault("kernel", kernel, f"returned a NaN or infinite spectrum at {scale = }")
            return spectrum

        def value(d_eta: Array, d_phi: Array) -> Any:
            ones = np.ones(len(d_eta))
            values = kernel(d_eta, d_phi, ones, scale * ones)  # type: ignore[operator]
            return returned("kernel", kernel, values, len(d_eta))

        spectrum = self.transform(value, kernel.reach(scale))
        if spectrum[0, 0].real <= 0:
            raise fault("kernel", kernel, f"is zero everywhere within its reach at {scale = }")
        return spectrum / spectrum[0, 0].real


def _quadrature(reach: float, cell: float) -> tuple[Array, Array, Array]:
    """Gauss-Legendre points, weights and cell numbers along one axis, within the reach."""
    if reach == 0:
        return np.zeros(1), np.ones(1), np.zeros(1, np.int64)
    last = math.floor(reach / cell + 0.5)
    cells = np.arange(-last, last + 1)
    points, weights = np.polynomial.legendre.leggauss(2 * min(32, max(1, 100 // (last + 1))))
    low = np.maximum((cells - 0.5) * cell, -reach)[:, None]
    half = (np.minimum((cells + 0.5) * cell, reach)[:, None] - low) / 2
    return (low + half * (points + 1)).ravel(), (half * weights).ravel(), cells.repeat(len(points))
