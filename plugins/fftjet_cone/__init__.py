"""Jet shapes with a sharp edge: the paper's cone, and one that shares overlaps as anti-kt does."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import fftjet
from fftjet.hooks import RadialForm, shorthand

__all__ = ["EllipticalCone", "InverseSquare"]

Array = NDArray[Any]

_HEIGHT = float(1 / (np.pi * np.log(1 + 1e4)))  # gives the inverse square unit integral


@dataclass(frozen=True, kw_only=True)
class _Radii(fftjet.Shape):
    eta_radius: fftjet.Positive = 0.4
    phi_radius: fftjet.Positive = 0.4

    @property
    def sizes(self) -> tuple[float, float]:
        return self.eta_radius, self.phi_radius


@shorthand("radius", "eta_radius", "phi_radius")
@dataclass(frozen=True, kw_only=True)
class InverseSquare(_Radii):
    """1 / r^2 inside an ellipse, levelled off within a hundredth of its radius.

    It does not fall to zero at its edge, so a hard jet can win right up to there. With
    ``prior_power = 2`` a deposit goes to the jet with the least distance over pt, as in anti-kt: a
    hard jet stays round, and a soft one beside it keeps a crescent.

    Parameters
    ----------
    eta_radius, phi_radius
        The half axes.
    radius
        Sets both.
    """

    def radial_form(self) -> RadialForm:
        """The same shape as numbers, for the core's compiled loop."""
        return RadialForm("1 / (r^2 + 1e-4)", _HEIGHT, *self.sizes, self.scale_power or 0.0)

    def profile(self, r2: Array) -> Array:
        return _HEIGHT * (r2 < 1) / (r2 + 1e-4)


@shorthand("radius", "eta_radius", "phi_radius")
@dataclass(frozen=True, kw_only=True)
class EllipticalCone(_Radii):
    """The cone 1 - r inside an ellipse.

    With crisp weights a jet takes all that is inside, and two jets part along their bisector.

    Parameters
    ----------
    eta_radius, phi_radius
        The half axes. As a kernel they are multiplied by the scale.
    radius
        Sets both. One of the two alone leaves the other at its default, which gives an ellipse.
    """

    def radial_form(self) -> RadialForm:
        """The same shape as numbers, for the core's compiled loop."""
        return RadialForm("1 - r", 3 / np.pi, *self.sizes, self.scale_power or 0.0)

    def profile(self, r2: Array) -> Array:
        return np.maximum(1 - np.sqrt(r2), 0) * (3 / np.pi)


@fftjet.hookimpl
def fftjet_kernels() -> dict[str, type]:
    return {"elliptical_cone": EllipticalCone}


@fftjet.hookimpl
def fftjet_memberships() -> dict[str, type]:
    return {"elliptical_cone": EllipticalCone, "inverse_square": InverseSquare}
