"""The base of models that serve both as a smoothing kernel and as a jet shape."""

from __future__ import annotations

import abc
from dataclasses import dataclass, replace
from typing import Annotated, Any, ClassVar, Self

import msgspec
import numpy as np

from .._base.columns import Array
from ._parameters import Validated


@dataclass(frozen=True, kw_only=True)
class Shape(Validated, abc.ABC):
    """A density with elliptical contours and unit integral over the plane.

    A subclass gives its two ``sizes``, its ``profile`` and, if that does not end at r = 1, its
    ``extent``. It can then be registered as a kernel, as a membership function, or as both.

    Parameters
    ----------
    scale_power
        The sizes are multiplied by the scale to this power. By default a kernel grows with the
        scale (1), and a jet shape has a fixed size (0).
    """

    scale_power: Annotated[float, msgspec.Meta(ge=-4, le=4)] | None = None

    #: It is zero in the corners of its reach.
    elliptical: ClassVar[bool] = True

    @property
    @abc.abstractmethod
    def sizes(self) -> tuple[float, float]:
        """The lengths in eta and phi at which r is 1, at scale 1."""

    @property
    def extent(self) -> float:
        """The r beyond which the profile is zero or negligible."""
        return 1.0

    @abc.abstractmethod
    def profile(self, r2: Array) -> Array:
        """The density at r squared, for sizes of 1. It may overwrite ``r2``."""

    def as_kernel(self) -> Self:
        """The same shape, growing with the scale unless it says otherwise."""
        return self if self.scale_power is not None else replace(self, scale_power=1.0)

    def sizes_at(self, scale: Any) -> tuple[Any, Any]:
        """The sizes in eta and phi at a scale, or at an array of scales."""
        eta, phi = self.sizes
        if not self.scale_power:
            return eta, phi
        factor = scale if self.scale_power == 1 else scale**self.scale_power
        return eta * factor, phi * factor

    def reach(self, scale: Any) -> tuple[Any, Any]:
        """Half extents in eta and phi."""
        eta, phi = self.sizes_at(scale)
        return self.extent * eta, self.extent * phi

    def __call__(self, d_eta: Array, d_phi: Array, energy: Array, scale: Array) -> Array:
        """The density at these offsets from the axis, whatever the energy."""
        eta, phi = self.sizes_at(scale)
        r2, y = np.multiply(d_eta, 1 / eta), np.multiply(d_phi, 1 / phi)
        r2 *= r2
        y *= y
        r2 += y
        values = self.profile(np.asarray(r2))
        values *= 1 / (eta * phi)
        return values
