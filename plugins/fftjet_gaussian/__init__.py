"""Gaussian kernels and the Gaussian jet shape.

Choose :class:`DiscreteGaussian` for smoothing. It behaves at any width, however coarse the grid,
almost never makes a peak as the scale grows, and has the fastest path.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import fftjet
from fftjet.hooks import shorthand

__all__ = ["DiscreteGaussian", "Gaussian"]


@shorthand("width", "eta_width", "phi_width")
@dataclass(frozen=True, kw_only=True)
class DiscreteGaussian(fftjet.Validated):
    """The Gaussian corrected for the grid: diffusion from cell to cell.

    Parameters
    ----------
    eta_width, phi_width
        The standard deviations are these times the scale.
    width
        Sets both. One of the two alone leaves the other at its default, which gives an ellipse.
    """

    eta_width: fftjet.Positive = 1.0
    phi_width: fftjet.Positive = 1.0

    def diffusion(self, scale: float) -> tuple[float, float]:
        """The standard deviations in eta and phi."""
        return self.eta_width * scale, self.phi_width * scale

    def reach(self, scale: float) -> tuple[float, float]:
        """Eight standard deviations, where a Gaussian is down to 1e-14."""
        eta, phi = self.diffusion(scale)
        return 8 * eta, 8 * phi

    def spectrum(self, lattice: fftjet.Lattice, scale: float) -> NDArray[Any]:
        """The paper's F(u, v)."""
        eta, phi = self.diffusion(scale)
        along_eta = (eta / lattice.d_eta) ** 2 * (np.cos(lattice.u) - 1)
        along_phi = (phi / lattice.d_phi) ** 2 * (np.cos(lattice.v) - 1)
        return np.exp(along_eta) * np.exp(along_phi)


@shorthand("width", "eta_width", "phi_width")
@dataclass(frozen=True, kw_only=True)
class Gaussian(fftjet.Shape):
    """The plain Gaussian, exp(-r^2 / 2).

    Parameters
    ----------
    eta_width, phi_width
        The standard deviations. As a kernel they are multiplied by the scale. As a jet shape they
        are fixed, so give values such as 0.15.
    width
        Sets both. One of the two alone leaves the other at its default, which gives an ellipse.
    cutoff
        The reach in standard deviations. A jet shape is several times faster with 4, but is then
        cut where it is still 3e-4 of its peak.
    """

    eta_width: fftjet.Positive = 1.0
    phi_width: fftjet.Positive = 1.0
    cutoff: fftjet.Positive = 8.0

    @property
    def sizes(self) -> tuple[float, float]:
        return self.eta_width, self.phi_width

    @property
    def extent(self) -> float:
        return self.cutoff

    def profile(self, r2: NDArray[Any]) -> NDArray[Any]:
        return np.exp(-0.5 * r2) * (r2 < self.cutoff**2) / (2 * np.pi)


@fftjet.hookimpl
def fftjet_kernels() -> dict[str, type]:
    return {"discrete_gaussian": DiscreteGaussian, "gaussian": Gaussian}


@fftjet.hookimpl
def fftjet_memberships() -> dict[str, type]:
    return {"gaussian": Gaussian}
