"""The elliptical cone: the paper's jet shape, and the default one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import fftjet

__all__ = ["EllipticalCone"]


@dataclass(frozen=True, kw_only=True)
class EllipticalCone(fftjet.Shape):
    """The cone 1 - r inside an ellipse.

    With crisp weights a jet takes all that is inside, and two jets part along their bisector.

    Parameters
    ----------
    eta_radius, phi_radius
        The half axes. As a kernel they are multiplied by the scale.
    """

    eta_radius: fftjet.Positive = 0.4
    phi_radius: fftjet.Positive = 0.4

    @property
    def sizes(self) -> tuple[float, float]:
        return self.eta_radius, self.phi_radius

    def profile(self, r2: NDArray[Any]) -> NDArray[Any]:
        # In place: this is the innermost loop of the default definition.
        values: NDArray[Any] = np.subtract(1, np.sqrt(r2, out=r2), out=r2)
        values.clip(0.0, 1.0, out=values)
        values *= 3 / np.pi
        return values


@fftjet.hookimpl
def fftjet_kernels() -> dict[str, type]:
    return {"elliptical_cone": EllipticalCone}


@fftjet.hookimpl
def fftjet_memberships() -> dict[str, type]:
    return {"elliptical_cone": EllipticalCone}
