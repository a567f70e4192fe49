"""Kernels with elliptical contours. Each is a jet shape too."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import msgspec
import numpy as np
from numpy.typing import NDArray

import fftjet
from fftjet.hooks import shorthand

Array = NDArray[Any]

_NEGLIGIBLE = 20.0  # a tail ends where it has fallen by this many factors of e


@dataclass(frozen=True, kw_only=True)
class _Widths(fftjet.Shape):
    eta_width: fftjet.Positive = 1.0
    phi_width: fftjet.Positive = 1.0

    @property
    def sizes(self) -> tuple[float, float]:
        return self.eta_width, self.phi_width


@shorthand("width", "eta_width", "phi_width")
@dataclass(frozen=True, kw_only=True)
class SymmetricBeta(_Widths):
    """(1 - r^2)^power inside r < 1: a flat disc for 0, Epanechnikov for 1, biweight for 2.

    Parameters
    ----------
    eta_width, phi_width
        The half axes.
    width
        Sets both. One of the two alone leaves the other at its default, which gives an ellipse.
    power
        Higher powers are smoother at the edge.
    """

    power: fftjet.NonNegative = 2.0

    def profile(self, r2: Array) -> Array:
        return (self.power + 1) / np.pi * np.maximum(1 - r2, 0) ** self.power * (r2 < 1)


@shorthand("width", "eta_width", "phi_width")
@dataclass(frozen=True, kw_only=True)
class SubGaussian(_Widths):
    """exp(-(r^2 / 2)^(alpha / 2)): a Gaussian for alpha = 2, with longer tails below that.

    Parameters
    ----------
    eta_width, phi_width
        The lengths at which r is 1.
    width
        Sets both. One of the two alone leaves the other at its default, which gives an ellipse.
    alpha
        From 0.5 to 20.
    """

    alpha: Annotated[float, msgspec.Meta(ge=0.5, le=20)] = 1.5

    @property
    def extent(self) -> float:
        return math.sqrt(2) * _NEGLIGIBLE ** (1 / self.alpha)

    def profile(self, r2: Array) -> Array:
        norm = 2 * np.pi * math.gamma(1 + 2 / self.alpha)
        return np.exp(-((r2 / 2) ** (self.alpha / 2))) * (r2 < self.extent**2) / norm


@shorthand("width", "eta_width", "phi_width")
@dataclass(frozen=True, kw_only=True)
class Huber(_Widths):
    """A Gaussian core with an exponential tail.

    Parameters
    ----------
    eta_width, phi_width
        The standard deviations of the core.
    width
        Sets both. One of the two alone leaves the other at its default, which gives an ellipse.
    tail
        The share of the integral that is in the tail, from 1e-6 to 0.99.
    """

    tail: Annotated[float, msgspec.Meta(ge=1e-6, le=0.99)] = 0.2

    @cached_property
    def _knee(self) -> float:
        """The radius a at which the tail starts."""
        low, high = 0.0, 10.0
        for _ in range(60):
            a = (low + high) / 2
            too_heavy = (1 + a * a) / (1 + a * a * math.exp(a * a / 2)) > self.tail
            low, high = (a, high) if too_heavy else (low, a)
        return a

    @property
    def extent(self) -> float:
        return _NEGLIGIBLE / self._knee + self._knee / 2

    def profile(self, r2: Array) -> Array:
        a, r = self._knee, np.sqrt(r2)
        norm = 2 * np.pi * (1 + math.exp(-a * a / 2) / (a * a))
        return np.exp(np.where(r <= a, -r2 / 2, a * a / 2 - a * r)) * (r < self.extent) / norm


@shorthand("width", "eta_width", "phi_width")
@dataclass(frozen=True, kw_only=True)
class InversePower(_Widths):
    """1 / (1 + r^(2 power)), whose tail falls as a power.

    Parameters
    ----------
    eta_width, phi_width
        The half widths at half height.
    width
        Sets both. One of the two alone leaves the other at its default, which gives an ellipse.
    power
        From 1.05 to 50.
    cutoff
        The r at which the tail is cut. The rest is normalised.
    """

    power: Annotated[float, msgspec.Meta(ge=1.05, le=50)] = 3.0
    cutoff: fftjet.Positive = 12.0

    @property
    def extent(self) -> float:
        return self.cutoff

    @cached_property
    def _norm(self) -> float:
        return _integral(self._raw, self.cutoff)

    def _raw(self, r: Array) -> Array:
        return np.exp(-np.logaddexp(0, 2 * self.power * np.log(np.maximum(r, 1e-300))))

    def profile(self, r2: Array) -> Array:
        return self._raw(np.sqrt(r2)) * (r2 < self.cutoff**2) / self._norm


@shorthand("width", "eta_width", "phi_width")
@dataclass(frozen=True, kw_only=True)
class Profile(_Widths):
    """A radial profile through given values, ending at r = 1.

    Parameters
    ----------
    eta_width, phi_width
        The half axes.
    width
        Sets both. One of the two alone leaves the other at its default, which gives an ellipse.
    values
        The n values at r = 0, 1/n and so on. The profile is linear between them, and falls to
        zero at r = 1. It is normalised for you.
    logarithmic
        Interpolate the logarithm instead, and continue its last slope to r = 1. This suits a
        profile that falls over decades. It needs two or more values, all above zero.
    """

    values: tuple[fftjet.NonNegative, ...] = (1.0, 0.7, 0.3)
    logarithmic: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if not any(self.values):
            raise fftjet.DefinitionError(f"values = {self.values}: expected some above zero")
        if self.logarithmic and (len(self.values) < 2 or not all(self.values)):
            fix = "a logarithmic profile needs two or more, all above zero"
            raise fftjet.DefinitionError(f"values = {self.values}: {fix}")

    def _raw(self, r: Array) -> Array:
        knots = np.linspace(0, 1, len(self.values) + 1)
        if not self.logarithmic:
            return np.interp(r, knots, [*self.values, 0])
        logs = np.log(self.values)
        return np.exp(np.interp(r, knots, [*logs, 2 * logs[-1] - logs[-2]])) * (r < 1)

    @cached_property
    def _norm(self) -> float:
        return _integral(self._raw, 1.0)

    def profile(self, r2: Array) -> Array:
        return self._raw(np.sqrt(r2)) / self._norm


def _integral(function: Any, extent: float) -> float:
    """Over the disc, by midpoints that crowd towards the centre."""
    edges = extent * np.linspace(0, 1, 20_001) ** 2
    return float(np.pi * np.diff(edges**2) @ function((edges[1:] + edges[:-1]) / 2))
