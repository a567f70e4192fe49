"""Further kernels: other radial shapes, kernels in phi alone, and kernels made from kernels.

Reach for these when jets or noise have a known shape. Unlike the Gaussian, they can make new
peaks as the scale grows.
"""

from __future__ import annotations

import fftjet

from ._azimuthal import Delta, MagneticSmearing, PhiGaussian, PhiProfile
from ._composite import Deconvolution, EtaDependent, FrequencyShape, Product, Sum, Wiener
from ._radial import Huber, InversePower, Profile, SubGaussian, SymmetricBeta

__all__ = [
    "Deconvolution",
    "Delta",
    "EtaDependent",
    "FrequencyShape",
    "Huber",
    "InversePower",
    "MagneticSmearing",
    "PhiGaussian",
    "PhiProfile",
    "Product",
    "Profile",
    "SubGaussian",
    "Sum",
    "SymmetricBeta",
    "Wiener",
]


@fftjet.hookimpl
def fftjet_memberships() -> dict[str, type]:
    return {
        "symmetric_beta": SymmetricBeta,
        "sub_gaussian": SubGaussian,
        "huber": Huber,
        "inverse_power": InversePower,
        "profile": Profile,
    }


@fftjet.hookimpl
def fftjet_kernels() -> dict[str, type]:
    return fftjet_memberships() | {
        "delta": Delta,
        "phi_gaussian": PhiGaussian,
        "phi_profile": PhiProfile,
        "magnetic_smearing": MagneticSmearing,
        "sum": Sum,
        "product": Product,
        "eta_dependent": EtaDependent,
        "wiener": Wiener,
        "deconvolution": Deconvolution,
        "frequency_shape": FrequencyShape,
    }
