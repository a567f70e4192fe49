"""Kernels made from other kernels, which are given as in a definition: by name, table or object."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

import fftjet
from fftjet.hooks import HasBands, capability

from ._radial import Array


@dataclass(frozen=True, kw_only=True)
class _Composite(fftjet.Validated):
    def _resolve(self, name: str, *, several: bool = False) -> None:
        given = getattr(self, name)
        if several and (not isinstance(given, list | tuple) or not given):
            raise fftjet.DefinitionError(f"{name} = {given!r}: expected a list of kernels")
        keyed = {f"{name}[{i}]": item for i, item in enumerate(given)} if several else {name: given}
        made = tuple(fftjet.component("kernel", item, key=key) for key, item in keyed.items())
        if any(capability(kernel, HasBands) is not None for kernel in made):
            raise fftjet.DefinitionError(f"{name}: a kernel that depends on eta must be outermost")
        object.__setattr__(self, name, made if several else made[0])


@dataclass(frozen=True, kw_only=True)
class _Several(_Composite):
    kernels: Any

    def __post_init__(self) -> None:
        super().__post_init__()
        self._resolve("kernels", several=True)

    def reach(self, scale: float) -> tuple[float, float]:
        return tuple(np.max([kernel.reach(scale) for kernel in self.kernels], axis=0))

    def _spectra(self, lattice: fftjet.Lattice, scale: float) -> Array:
        return np.array([lattice.spectrum_of(kernel, scale) for kernel in self.kernels])


@dataclass(frozen=True, kw_only=True)
class Sum(_Several):
    """A weighted sum of kernels. Weights that add up to zero ignore any flat background.

    Parameters
    ----------
    kernels
        The terms.
    weights
        One for each; they are not normalised. By default all are equal and add up to 1.
    """

    weights: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.weights and len(self.weights) != len(self.kernels):
            raise fftjet.DefinitionError(f"weights = {self.weights}: expected one for each kernel")

    def spectrum(self, lattice: fftjet.Lattice, scale: float) -> Array:
        weights = self.weights or [1 / len(self.kernels)] * len(self.kernels)
        return np.tensordot(weights, self._spectra(lattice, scale), 1)


@dataclass(frozen=True, kw_only=True)
class Product(_Several):
    """One smoothing after another: the product of the kernels' spectra.

    Parameters
    ----------
    kernels
        The factors.
    """

    def reach(self, scale: float) -> tuple[float, float]:
        return tuple(np.sum([kernel.reach(scale) for kernel in self.kernels], axis=0))

    def spectrum(self, lattice: fftjet.Lattice, scale: float) -> Array:
        return self._spectra(lattice, scale).prod(axis=0)


@dataclass(frozen=True, kw_only=True)
class EtaDependent(_Several):
    """A different kernel at each of several etas, blended linearly between them.

    A deposit is smoothed by the kernel of its own row, so energy is conserved. Each kernel costs
    one more forward transform.

    Parameters
    ----------
    kernels, eta
        The kernel at each of these rising etas. The first and last hold beyond the ends.
    """

    eta: tuple[float, ...]

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.eta) != len(self.kernels) or (np.diff(self.eta) <= 0).any():
            raise fftjet.DefinitionError(f"eta = {self.eta}: expected one for each kernel, rising")

    def row_weights(self, eta: Array) -> Array:
        """Each kernel's share of each row."""
        return np.array([np.interp(eta, self.eta, unit) for unit in np.eye(len(self.eta))])

    def spectrum(self, lattice: fftjet.Lattice, scale: float) -> Array:
        return self._spectra(lattice, scale)


@dataclass(frozen=True, kw_only=True)
class Wiener(_Composite):
    """The filter that best recovers jets of a known shape from noise: S^2 / (S^2 + noise N^2).

    It is scaled to 1 at zero frequency. It rings, so cut on the peaks.

    Parameters
    ----------
    signal
        The shape of a jet, as a kernel.
    noise
        The noise's power relative to the signal's, at zero frequency. Less gives a sharper filter.
    noise_shape
        The kernel with which the noise is correlated. By default it is white.
    """

    signal: Any = "discrete_gaussian"
    noise: fftjet.Positive = 1.0
    noise_shape: Any = "delta"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._resolve("signal")
        self._resolve("noise_shape")

    def reach(self, scale: float) -> tuple[float, float]:
        widest = np.max([self.signal.reach(scale), self.noise_shape.reach(scale)], axis=0)
        return tuple(widest * _ringing(self.noise))

    def spectrum(self, lattice: fftjet.Lattice, scale: float) -> Array:
        signal, noise = (
            abs(lattice.spectrum_of(k, scale)) ** 2 for k in (self.signal, self.noise_shape)
        )
        return (1 + self.noise) * signal / (signal + self.noise * noise + 1e-20)


@dataclass(frozen=True, kw_only=True)
class Deconvolution(_Composite):
    """Undoes a known blur, such as a shower's, and then smooths: K B* / (B^2 + regularisation).

    Parameters
    ----------
    blur
        The kernel to undo. Give it ``scale_power = 0`` if it does not grow with the scale.
    kernel
        The smoothing that takes its place.
    regularisation
        Frequencies at which the blur has left less than this share of the power are given up.
    """

    blur: Any
    kernel: Any = "discrete_gaussian"
    regularisation: fftjet.Positive = 1e-3

    def __post_init__(self) -> None:
        super().__post_init__()
        self._resolve("blur")
        self._resolve("kernel")

    def reach(self, scale: float) -> tuple[float, float]:
        ringing = np.multiply(self.blur.reach(scale), _ringing(self.regularisation))
        return tuple(ringing + self.kernel.reach(scale))

    def spectrum(self, lattice: fftjet.Lattice, scale: float) -> Array:
        blur, kernel = (lattice.spectrum_of(k, scale) for k in (self.blur, self.kernel))
        return (
            (1 + self.regularisation)
            * kernel
            * blur.conj()
            / (abs(blur) ** 2 + self.regularisation)
        )


@dataclass(frozen=True, kw_only=True)
class FrequencyShape(_Composite):
    """A shape used as the spectrum: its value at (k_eta, k_phi) times the scale, 1 at zero.

    ``sub_gaussian`` gives the stable laws in this way.

    Parameters
    ----------
    shape
        Any jet shape of fixed size. Frequencies are in radians per unit of eta or phi.
    guard
        The kernel's reach in real space, in units of the scale. A spectrum with a kink has long
        tails, and what lies beyond this wraps round in eta.
    """

    shape: Any = "sub_gaussian"
    guard: fftjet.Positive = 60.0

    def __post_init__(self) -> None:
        super().__post_init__()
        made = fftjet.component("membership", self.shape, key="shape")
        object.__setattr__(self, "shape", made)
        if not made(np.zeros(1), np.zeros(1), np.ones(1), np.ones(1))[0] > 0:
            raise fftjet.DefinitionError(f"shape = {made!r}: it must be above zero at the origin")

    def reach(self, scale: float) -> tuple[float, float]:
        return self.guard * scale, self.guard * scale

    def spectrum(self, lattice: fftjet.Lattice, scale: float) -> Array:
        k_eta, k_phi = np.broadcast_arrays(lattice.u / lattice.d_eta, lattice.v / lattice.d_phi)
        ones = np.ones(k_eta.size)
        values = self.shape(scale * k_eta.ravel(), scale * k_phi.ravel(), ones, ones)
        return (values / values[0]).reshape(k_eta.shape)


def _ringing(floor: float) -> float:
    """How many reaches a filter rings for, which grows as its edge in frequency sharpens."""
    return 3 + float(np.sqrt(np.log1p(1 / floor)))
