"""Membership functions of unclustered energy: a constant, and calorimeter noise."""

from __future__ import annotations

from dataclasses import dataclass

import awkward as ak
import numpy as np

import fftjet

__all__ = ["Constant", "GaussianNoise"]


@dataclass(frozen=True, kw_only=True)
class Constant(fftjet.Validated):
    """The same value everywhere.

    Parameters
    ----------
    value
        The default is so small that a cone keeps all that is inside it. For a fuzzy Gaussian jet,
        the weight is one half where the shape has fallen to this value.
    """

    value: fftjet.NonNegative = 1e-8

    @property
    def uniform(self) -> float:
        """The value, which spares the core a call."""
        return self.value

    def __call__(self, deposits: ak.Array) -> float:
        return self.value


@dataclass(frozen=True, kw_only=True)
class GaussianNoise(fftjet.Validated):
    """The density of noisy towers in eta, phi and energy, to compete with a learned jet shape.

    U = floor + prior exp(-energy^2 / 2 sigma^2) / (sqrt(2 pi) sigma). Negative energies are fine.

    Parameters
    ----------
    sigma
        The noise in GeV: one number, one for each row of towers, or the name of a field of the
        particles that holds each deposit's own.
    eta_edges
        The edges of the rows, if ``sigma`` has one value for each. The end rows extend outwards.
    in_energy
        Whether ``sigma`` is noise in energy, to be divided by cosh(eta), or already transverse.
    prior
        Towers per unit area in eta and phi. The default is for 64 x 64 towers over 2 pi x 2 pi.
    floor
        Added everywhere, for what is neither noise nor jet.
    """

    sigma: fftjet.Positive | tuple[fftjet.Positive, ...] | str = 0.15
    eta_edges: tuple[float, ...] = ()
    in_energy: bool = True
    prior: fftjet.NonNegative = 103.75
    floor: fftjet.NonNegative = 1e-10

    def __post_init__(self) -> None:
        super().__post_init__()
        wanted = len(self.sigma) + 1 if isinstance(self.sigma, tuple) else 0
        if len(self.eta_edges) != wanted or wanted == 1 or (np.diff(self.eta_edges) <= 0).any():
            fix = "expected rising edges, one more than a list of sigmas has, and otherwise none"
            raise fftjet.DefinitionError(f"eta_edges = {self.eta_edges}: {fix}")

    @property
    def fields(self) -> tuple[str, ...]:
        """The field of the particles that holds the noise, if one does."""
        return (self.sigma,) if isinstance(self.sigma, str) else ()

    def __call__(self, deposits: ak.Array) -> ak.Array:
        eta, energy = (ak.to_numpy(ak.flatten(deposits[name])) for name in ("eta", "energy"))
        if isinstance(self.sigma, str):
            sigma = np.where(energy == 0, 1, ak.to_numpy(ak.flatten(deposits[self.sigma])))
            if (sigma <= 0).any():
                raise fftjet.InputError(
                    f"the noise {self.sigma} is {sigma.min()}; it must be above 0"
                )
        else:
            sigma = np.atleast_1d(self.sigma)[np.searchsorted(self.eta_edges[1:-1], eta, "right")]
        if self.in_energy:
            sigma = sigma / np.cosh(eta.clip(-100, 100))
        density = np.exp(-0.5 * (energy / sigma) ** 2) / (np.sqrt(2 * np.pi) * sigma)
        return ak.unflatten(self.floor + self.prior * density, ak.num(deposits))


@fftjet.hookimpl
def fftjet_backgrounds() -> dict[str, type]:
    return {"constant": Constant, "gaussian_noise": GaussianNoise}
