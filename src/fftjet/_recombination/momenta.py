"""Step 8: calling the recombination scheme, and its result as pt, eta, phi and mass."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .._columns import Array, wrap_phi
from .._definition.components import fault
from .._errors import brief
from .._protocols import Recombination
from .sums import JetSums

POLAR = ("pt", "eta", "phi", "mass")
CARTESIAN = ("px", "py", "pz", "energy")


def recombined(scheme: Recombination, sums: JetSums) -> dict[str, Array]:
    """The columns of ``POLAR``, followed by any others that the scheme gives."""
    given, size = scheme(sums), len(sums.px)
    if not isinstance(given, Mapping):
        raise fault("recombination", scheme, f"returned {brief(given)}, not a mapping of columns")
    columns = {name: np.asarray(column) for name, column in given.items()}
    for name, column in columns.items():
        if column.shape != (size,):
            wrong = f"returned {name} of shape {column.shape}, not ({size},)"
            raise fault("recombination", scheme, wrong)
        if name in POLAR + CARTESIAN and not np.isfinite(column).all():
            raise fault("recombination", scheme, f"returned a NaN or infinite {name}")
    if set(POLAR) <= columns.keys():
        polar = {name: columns[name].astype(np.float64) for name in POLAR}
        polar["phi"] = wrap_phi(polar["phi"])
    elif set(CARTESIAN) <= columns.keys():
        polar = to_polar(*[columns[name].astype(np.float64, copy=False) for name in CARTESIAN])
    else:
        wrong = f"returned {', '.join(columns)}, not {', '.join(POLAR)} or {', '.join(CARTESIAN)}"
        raise fault("recombination", scheme, wrong)
    return polar | {name: columns[name] for name in columns if name not in POLAR + CARTESIAN}


def to_polar(px: Array, py: Array, pz: Array, energy: Array) -> dict[str, Array]:
    """As in vector, a sum that is truly spacelike, through negative energies, has negative mass."""
    pt2, energy2 = px * px + py * py, energy * energy
    pt, mass2 = np.sqrt(pt2), energy2 - pt2 - pz * pz
    mass2[np.abs(mass2) < 1e-14 * energy2] = 0
    eta = np.arcsinh(np.divide(pz, pt, np.zeros(len(pt)), where=pt > 0))
    mass = np.copysign(np.sqrt(np.abs(mass2)), mass2)
    return {"pt": pt, "eta": eta, "phi": np.arctan2(py, px), "mass": mass}


def to_cartesian(pt: Array, eta: Array, phi: Array, mass: Array) -> Array:
    """px, py, pz and energy as four rows."""
    pz = pt * np.sinh(eta)
    energy = np.sqrt(np.maximum(pt * pt + pz * pz + mass * np.abs(mass), 0))
    return np.array([pt * np.cos(phi), pt * np.sin(phi), pz, energy])
