"""Four-momenta between their coordinates, as flat columns of doubles."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .columns import Array, wrap_phi

POLAR = ("pt", "eta", "phi", "mass")
CARTESIAN = ("px", "py", "pz", "energy")

#: A particle further forward than this is given the momentum it would have here.
MAX_ETA = 100.0
#: Both [-pi, pi] and [0, 2 pi] pass as they are. An angle beyond this is wrapped.
MAX_PHI = 7.0


def to_polar(given: Mapping[str, Array]) -> dict[str, Array]:
    """pt, eta, phi and mass.

    ``given`` has pt and phi, or px and py; one of eta, pz, theta and rapidity; and mass, energy or
    neither. As in vector, a spacelike momentum has a negative mass. One with no pt has eta = 0.

    In place of pt it may have p, or the energy, to go with the direction.
    """
    if "pt" not in given and "px" not in given:
        given = _with_pt(given)
    if "pt" in given:
        pt, phi = given["pt"], given["phi"]
        phi = np.where(np.abs(phi) > MAX_PHI, wrap_phi(phi).clip(-np.pi, np.pi), phi)
    else:
        pt = np.sqrt(given["px"] ** 2 + given["py"] ** 2)
        phi = np.arctan2(given["py"], given["px"])
    mass = given["mass"] if "mass" in given else np.zeros(len(pt))
    eta = given["eta"] if "eta" in given else _pseudorapidity(given, pt, mass)
    if "energy" in given:
        pz = given["pz"] if "pz" in given else pt * np.sinh(eta.clip(-MAX_ETA, MAX_ETA))
        squared = given["energy"] ** 2 - pt**2 - pz**2
        squared[np.abs(squared) < 1e-14 * given["energy"] ** 2] = 0  # rounding
        mass = np.copysign(np.sqrt(np.abs(squared)), squared)
    return {"pt": pt, "eta": eta, "phi": phi, "mass": mass}


def _with_pt(given: Mapping[str, Array]) -> dict[str, Array]:
    """The same with a pt in place of its size. A negative energy gives a negative pt."""
    rest = dict(given)
    mass = np.maximum(given["mass"], 0) if "mass" in given else 0.0

    def without_mass(energy: Array) -> Array:
        return np.copysign(np.sqrt(np.maximum(energy**2 - mass**2, 0)), energy)

    if "rapidity" in given:
        slant = np.cosh(given["rapidity"].clip(-MAX_ETA, MAX_ETA))
        pt = without_mass(rest.pop("energy") / slant)
        return rest | {"pt": pt}
    size = rest.pop("p") if "p" in given else without_mass(rest.pop("energy"))
    if "eta" in given:
        return rest | {"pt": size / np.cosh(given["eta"].clip(-MAX_ETA, MAX_ETA))}
    return rest | {"pt": size * np.abs(np.sin(given["theta"])).clip(1 / np.cosh(MAX_ETA))}


def _pseudorapidity(given: Mapping[str, Array], pt: Array, mass: Array) -> Array:
    """asinh(pz / pt), where pz = pt / tan(theta) = transverse mass x sinh(rapidity)."""
    with np.errstate(all="ignore"):
        if "pz" in given:
            slope = given["pz"] / pt
        elif "theta" in given:
            slope = 1 / np.tan(given["theta"])
        else:
            rapidity = given["rapidity"].clip(-MAX_ETA, MAX_ETA)
            if "energy" in given:
                transverse_mass = np.maximum(np.abs(given["energy"]) / np.cosh(rapidity), abs(pt))
            else:
                transverse_mass = np.hypot(pt, np.maximum(mass, 0))
            slope = transverse_mass * np.sinh(rapidity) / np.abs(pt)
        slope[pt == 0] = 0
        return np.arcsinh(slope).clip(-MAX_ETA, MAX_ETA)


def to_cartesian(pt: Array, eta: Array, phi: Array, mass: Array) -> Array:
    """px, py, pz and energy as four rows."""
    pz = pt * np.sinh(eta)
    energy = np.sqrt(np.maximum(pt * pt + pz * pz + mass * np.abs(mass), 0))
    return np.array([pt * np.cos(phi), pt * np.sin(phi), pz, energy])
