"""Kernels that have no width in eta. They have no value at a point, so they are not jet shapes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

import fftjet

from ._radial import Array

_SAMPLES = 20_000


@dataclass(frozen=True)
class Delta:
    """No smoothing: the peaks are those of the grid itself. Mostly a term of a sum."""

    def reach(self, scale: float) -> tuple[float, float]:
        return 0.0, 0.0

    def spectrum(self, lattice: fftjet.Lattice, scale: float) -> Array:
        return np.ones((lattice.n_eta, lattice.n_phi // 2 + 1))


@dataclass(frozen=True, kw_only=True)
class PhiGaussian(fftjet.Validated):
    """A Gaussian in phi alone.

    Parameters
    ----------
    phi_width
        The standard deviation is this times the scale.
    """

    phi_width: fftjet.Positive = 1.0

    def reach(self, scale: float) -> tuple[float, float]:
        return 0.0, 8 * self.phi_width * scale

    def __call__(self, d_eta: Array, d_phi: Array, energy: Array, scale: Array) -> Array:
        return np.exp(-0.5 * (d_phi / (self.phi_width * scale)) ** 2)


@dataclass(frozen=True, kw_only=True)
class PhiProfile(fftjet.Validated):
    """An even profile in phi alone.

    Parameters
    ----------
    phi_width
        The profile ends at this times the scale.
    values
        The n values at 0, 1/n and so on of that, joined by straight lines and falling to zero.
    """

    phi_width: fftjet.Positive = 3.0
    values: tuple[fftjet.NonNegative, ...] = (1.0, 0.5, 0.1)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not any(self.values):
            raise fftjet.DefinitionError(f"values = {self.values}: expected some above zero")

    def reach(self, scale: float) -> tuple[float, float]:
        return 0.0, self.phi_width * scale

    def __call__(self, d_eta: Array, d_phi: Array, energy: Array, scale: Array) -> Array:
        knots = np.linspace(0, 1, len(self.values) + 1)
        return np.interp(np.abs(d_phi) / (self.phi_width * scale), knots, [*self.values, 0])


@dataclass(frozen=True, kw_only=True)
class MagneticSmearing(fftjet.Validated):
    """How a solenoid's field spreads a jet's charged energy in phi at the calorimeter.

    A particle of charge Z with a fraction x of the jet's pt lands at sin(d_phi) = Z c / (x pt),
    where c = 0.15 field radius GeV. Those that curl up are missing, so the cells sum to less
    than 1. Join it to a smooth kernel with ``product``.

    Parameters
    ----------
    field, radius
        In tesla and metres.
    jet_pt
        The jet's pt in GeV is this divided by the scale. The default makes the scale 1 / pt.
    charged, doubly_charged
        The shares of the energy that particles of charge 1 and 2 carry.
    fragmentation
        x D(x), the energy per unit x, at even steps from x = 0 to 1. It is normalised for you.
    """

    field: fftjet.NonNegative = 3.8
    radius: fftjet.Positive = 2.0
    jet_pt: fftjet.Positive = 1.0
    charged: fftjet.Fraction = 0.6
    doubly_charged: fftjet.Fraction = 0.0
    fragmentation: tuple[fftjet.NonNegative, ...] = (1.0, 0.42, 0.125, 0.016, 0.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.charged + self.doubly_charged > 1:
            fix = f"with charged = {self.charged}, the shares pass 1"
            raise fftjet.DefinitionError(f"doubly_charged = {self.doubly_charged}: {fix}")
        if len(self.fragmentation) < 2 or not any(self.fragmentation):
            fix = "expected two or more values, some above zero"
            raise fftjet.DefinitionError(f"fragmentation = {self.fragmentation}: {fix}")

    def reach(self, scale: float) -> tuple[float, float]:
        return 0.0, np.pi / 2

    def spectrum(self, lattice: fftjet.Lattice, scale: float) -> Array:
        x = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
        energy = np.interp(x, np.linspace(0, 1, len(self.fragmentation)), self.fragmentation)
        row = np.zeros(lattice.n_phi)
        row[0] = 1 - self.charged - self.doubly_charged
        for charge, share in ((1, self.charged), (2, self.doubly_charged)):
            bend = charge * 0.299792458 / 2 * self.field * self.radius * scale / (self.jet_pt * x)
            cell = np.rint(np.arcsin(bend[bend < 1]) / lattice.d_phi).astype(int)
            for side in (cell, -cell):
                np.add.at(row, side % lattice.n_phi, share / 2 * energy[bend < 1] / energy.sum())
        return np.fft.rfft(row).real * np.ones((lattice.n_eta, 1))
