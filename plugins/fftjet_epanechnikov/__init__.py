"""The Epanechnikov kernel and jet shape."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import fftjet
from fftjet.hooks import RadialForm, shorthand

__all__ = ["Epanechnikov"]


@shorthand("radius", "eta_radius", "phi_radius")
@dataclass(frozen=True, kw_only=True)
class Epanechnikov(fftjet.Shape):
    """The parabola 1 - r^2 inside an ellipse.

    As a kernel its peaks are the stable cones of the cone algorithm, spurious midpoints included.

    Parameters
    ----------
    eta_radius, phi_radius
        The half axes. As a kernel they are multiplied by the scale.
    radius
        Sets both. One of the two alone leaves the other at its default, which gives an ellipse.
    """

    eta_radius: fftjet.Positive = 0.4
    phi_radius: fftjet.Positive = 0.4

    @property
    def sizes(self) -> tuple[float, float]:
        return self.eta_radius, self.phi_radius

    def radial_form(self) -> RadialForm:
        """The same shape as numbers, for the core's compiled loop."""
        return RadialForm("1 - r^2", 2 / np.pi, *self.sizes, self.scale_power or 0.0)

    def profile(self, r2: NDArray[Any]) -> NDArray[Any]:
        return np.maximum(1 - r2, 0) * (2 / np.pi)


@fftjet.hookimpl
def fftjet_kernels() -> dict[str, type]:
    return {"epanechnikov": Epanechnikov}


@fftjet.hookimpl
def fftjet_memberships() -> dict[str, type]:
    return {"epanechnikov": Epanechnikov}
