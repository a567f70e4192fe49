"""What a kernel makes of one deposit on a grid, at each scale. It is worked out once."""

from __future__ import annotations

import math

import numpy as np

from .._base.columns import Array
from .._definition.settings import Grid
from ..hooks._capabilities import HasBands, IsDiffusion, capability
from ..hooks._faults import fault, returned
from ..hooks._lattice import Lattice
from ..hooks._protocols import Kernel
from .estimates import Estimator
from .fft import fast_length
from .fill import Cells

# Sampled kernels have tails a few cells long however narrow they are.
_SPARE_ROWS = 12


class KernelResponse:
    """The kernel's spectra, and the few numbers by which a peak's height is turned into GeV.

    A kernel that depends on eta has several bands. Any other has one.
    """

    def __init__(self, grid: Grid, kernel: Kernel, scales: tuple[float, ...]) -> None:
        self.cells, self.scales = Cells.of(grid), np.array(scales)
        #: (bands, rows): the share of each row that is smoothed with each band's kernel.
        self.band_shares = _band_shares(kernel, grid)
        #: (levels, 2): sigma in eta and phi of the discrete Gaussian; None for any other kernel.
        self.widths = _diffusion_widths(kernel, scales)
        #: For each level (bands, rows, frequencies), if the FFT is needed.
        self.spectra: list[Array] = []
        shape = (len(scales), len(self.band_shares))
        #: (levels, bands, 5, 5): the cells about the kernel's highest, off centre in a ring.
        self.cores = np.empty((*shape, 5, 5))
        #: (levels, bands): the sum of the kernel's cells, and of their squares.
        self.sums, self.norms = np.empty(shape), np.empty(shape)
        lattice = _lattice_for(grid, kernel, scales)
        for level, scale in enumerate(scales):
            spectra = _spectra(lattice, kernel, scale, len(self.band_shares))
            if self.widths is None:
                self.spectra.append(spectra)
            for band, image in enumerate(np.fft.irfft2(spectra, (spectra.shape[1], grid.n_phi))):
                top = np.unravel_index((image >= image.max() * (1 - 1e-9)).argmax(), image.shape)
                rows = image.take(top[0] + np.arange(-2, 3), axis=0, mode="wrap")
                self.cores[level, band] = rows.take(top[1] + np.arange(-2, 3), 1, mode="wrap")
                self.sums[level, band], self.norms[level, band] = image.sum(), (image**2).sum()
        if not (self.cores[:, :, 2, 2] > 0).all():
            raise fault("kernel", kernel, "is nowhere above zero, so it can give no peak")
        #: (levels,): the highest cell that a deposit of 1 GeV gives.
        self.heights = self.cores[:, :, 2, 2].max(axis=1)
        self._estimators: dict[bool, Estimator] = {}

    def estimator(self, rough: bool) -> Estimator:
        """On rough peaks' coarse cells, the usual margin would triple the number to fit."""
        if rough not in self._estimators:
            given = self.cores, self.band_shares, self.cells.linear
            self._estimators[rough] = Estimator(*given, 0.45 if rough else 0.75)
        return self._estimators[rough]


def _lattice_for(grid: Grid, kernel: Kernel, scales: tuple[float, ...]) -> Lattice:
    """A lattice with so many empty rows that the kernel cannot reach round in eta."""
    reach = max(float(kernel.reach(scale)[0]) for scale in scales)
    rows = fast_length(grid.n_eta + math.ceil(reach / grid.d_eta) + _SPARE_ROWS)
    return Lattice(rows, grid.n_phi, grid.d_eta, grid.d_phi)


def _spectra(lattice: Lattice, kernel: Kernel, scale: float, bands: int) -> Array:
    spectra = lattice.spectrum_of(kernel, scale)
    spectra = spectra.reshape(-1, *spectra.shape[-2:])
    if len(spectra) != bands:
        raise fault("kernel", kernel, f"returned {len(spectra)} spectra for {bands} bands")
    return spectra


def _diffusion_widths(kernel: Kernel, scales: tuple[float, ...]) -> Array | None:
    """Each level's sigma in eta and phi, if short filters can stand in for the FFT."""
    gaussian = capability(kernel, IsDiffusion)
    if gaussian is None or capability(kernel, HasBands) is not None:
        return None
    widths = np.array(
        [returned("kernel", kernel, gaussian.diffusion(s), 2, "width") for s in scales]
    )
    return widths if (np.diff(widths, axis=0) <= 0).all() else None


def _band_shares(kernel: Kernel, grid: Grid) -> Array:
    if (banded := capability(kernel, HasBands)) is None:
        return np.ones((1, grid.n_eta))
    weights = np.array(banded.row_weights(grid.eta_edges[:-1] + grid.d_eta / 2), float, order="C")
    usable = weights.size and ((weights >= 0) & (weights < np.inf)).all()
    if weights.ndim != 2 or weights.shape[1] != grid.n_eta or not usable:
        wrong = f"must return row weights >= 0 of shape (bands, {grid.n_eta}), not {weights.shape}"
        raise fault("kernel", kernel, wrong)
    return weights
