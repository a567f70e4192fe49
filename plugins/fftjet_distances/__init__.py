"""Distances between nodes, by which the clustering tree is linked."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import fftjet

__all__ = ["EtaDependent", "EtaPhi"]

_Array = NDArray[Any]


@dataclass(frozen=True, kw_only=True)
class EtaPhi(fftjet.Validated):
    """The paper's distance, sqrt(d_eta^2 / ratio + ratio d_phi^2).

    Parameters
    ----------
    ratio
        A jet's width in eta over its width in phi.
    """

    ratio: fftjet.Positive = 1.0

    def reach(self, distance: _Array) -> tuple[_Array, _Array]:
        """The box that holds all nodes within each distance."""
        return distance * self.ratio**0.5, distance / self.ratio**0.5

    def __call__(self, d_eta: _Array, d_phi: _Array, first: Any, second: Any) -> _Array:
        return np.sqrt(d_eta**2 / self.ratio + self.ratio * d_phi**2)


@dataclass(frozen=True, kw_only=True)
class EtaDependent(fftjet.Validated):
    """A distance whose eta-to-phi ratio changes with eta.

    Each node is mapped onto a surface of revolution on which the local lengths are those of
    ``eta_phi`` with the local ratio, and the distance is the chord between them. So it obeys the
    triangle inequality, which reading the ratio at a pair's mean eta would not.

    Parameters
    ----------
    eta, ratios
        The ratio at each of these rising etas. Its inverse root is interpolated linearly, and is
        constant beyond the ends. Where it changes by much within a unit of eta, steps in eta
        come out somewhat longer than the local ratio says.
    """

    eta: tuple[float, ...] = (0.0,)
    ratios: tuple[fftjet.Positive, ...] = (1.0,)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.eta or (np.diff(self.eta) <= 0).any():
            raise fftjet.DefinitionError(f"eta = {self.eta}: expected one or more rising values")
        if len(self.ratios) != len(self.eta):
            raise fftjet.DefinitionError(f"ratios = {self.ratios}: expected one for each eta")

    def reach(self, distance: _Array) -> tuple[_Array, _Array]:
        """The box that holds all nodes within each distance."""
        half_chord = np.minimum(distance / (2 * min(self.ratios) ** 0.5), 1)
        return distance * max(self.ratios) ** 0.5, 2 * np.arcsin(half_chord)

    def _surface(self, eta: _Array) -> tuple[_Array, _Array]:
        """The height along the axis, and the radius about it."""
        knots, slope = np.array(self.eta), np.array(self.ratios) ** -0.5
        at_knots = np.concatenate([[0], np.cumsum(np.diff(knots) * (slope[1:] + slope[:-1]) / 2)])
        inside = eta.clip(knots[0], knots[-1])
        below, here = knots.searchsorted(inside, side="right") - 1, np.interp(eta, knots, slope)
        height = at_knots[below] + (inside - knots[below]) * (slope[below] + here) / 2
        return height + (eta - inside) * here, 1 / here

    def __call__(self, d_eta: _Array, d_phi: _Array, first: Any, second: Any) -> _Array:
        (z1, r1), (z2, r2) = self._surface(first.eta), self._surface(second.eta)
        around = 4 * r1 * r2 * np.sin(d_phi / 2) ** 2
        return np.sqrt((z1 - z2) ** 2 + (r1 - r2) ** 2 + around)


@fftjet.hookimpl
def fftjet_distances() -> dict[str, type]:
    return {"eta_phi": EtaPhi, "eta_dependent": EtaDependent}
