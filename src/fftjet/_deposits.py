"""From the columns that the user gave to energy deposits and four-momenta in double precision."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ._columns import Array, Rows
from ._compiled.elementary import sin_cos, sinh_cosh, wrap
from ._compiled.jit import compiled

#: Larger numbers count as infinite. With ``_MAX_ETA``, no square of a momentum overflows.
LARGEST = 1e60
#: A particle further forward than this is given the momentum it would have here.
_MAX_ETA = 100.0

#: The prefix of columns that are carried along for a background.
EXTRA = "extra:"


@dataclass(frozen=True)
class Deposits:
    """A batch of events. A deposit with zero energy is on no grid and in no jet."""

    offsets: Array
    energy: Array
    eta: Array
    phi: Array  # in [-pi, pi]
    momenta: Array  # px, py, pz and E, with shape (4, deposits)
    extras: dict[str, Array]

    @property
    def n_events(self) -> int:
        return len(self.offsets) - 1

    def as_rows(self) -> Rows:
        """What a background sees."""
        columns = {"eta": self.eta, "phi": self.phi, "energy": self.energy}
        return Rows(self.offsets, self.extras | columns)


def make_deposits(
    particles: Rows,
    coordinate: str,
    weight: str,
    on_invalid: Callable[[int, str, float], None],
) -> Deposits:
    """Deposits at ``coordinate`` with ``weight`` as their energy.

    ``on_invalid(row, column, value)`` hears of the first number that is not finite. If it
    returns, such particles are left out.
    """
    block = np.empty((len(particles.columns), particles.n_rows))
    given = dict(zip(particles.columns, block, strict=True))
    for name, column in given.items():
        column[:] = particles[name]
    if not _all_finite(block.reshape(-1)):
        _clear_invalid(given, block, on_invalid)
    pt, eta, phi, momenta = _kinematics(given)
    if coordinate == "rapidity" or weight == "et":
        pt, eta = _with_mass(pt, eta, momenta, given.get("mass"), coordinate, weight)
    extras = {name.removeprefix(EXTRA): given[name] for name in given if name.startswith(EXTRA)}
    if "weight" in given:
        extras["weight"] = given["weight"]
    return Deposits(particles.offsets, pt, eta, phi, momenta, extras)


def _clear_invalid(
    given: dict[str, Array], block: Array, on_invalid: Callable[[int, str, float], None]
) -> None:
    if "pt" in given:  # padding has no direction, whatever was computed for it
        for name in given.keys() & {"eta", "rapidity", "theta", "phi"}:
            given[name][(given["pt"] == 0) & ~np.isfinite(given[name])] = 0
    invalid = ~(np.abs(block) <= LARGEST)
    rows = invalid.any(axis=0).nonzero()[0]
    if len(rows):
        column = invalid[:, rows[0]].argmax()
        on_invalid(int(rows[0]), list(given)[column], float(block[column, rows[0]]))
        block[:, rows] = 0


def _kinematics(given: dict[str, Array]) -> tuple[Array, Array, Array, Array]:
    """pt, eta, phi and the four-momenta, from any choice of coordinates."""
    if "pt" in given:
        pt, phi = given["pt"], given["phi"]
    else:
        pt = np.sqrt(given["px"] ** 2 + given["py"] ** 2)
        phi = np.arctan2(given["py"], given["px"])
    mass = given["mass"] if "mass" in given else np.zeros(len(pt))
    eta = given["eta"] if "eta" in given else _pseudorapidity(given, pt, mass)
    momenta = np.empty((4, len(pt)))
    _from_polar(pt, eta, phi, mass, momenta[0], momenta[1], momenta[2], momenta[3])
    if "pz" in given:  # a particle along the beam has no eta, but it has momentum
        along = (pt == 0).nonzero()[0]
        momenta[2, along] = given["pz"][along]
        momenta[3, along] = np.hypot(momenta[2, along], momenta[3, along])
    if "energy" in given:  # an energy below the momentum is rounding: massless
        np.copyto(momenta[3], given["energy"], where=np.abs(given["energy"]) > np.abs(momenta[3]))
    return pt, eta, phi, momenta


def _pseudorapidity(given: dict[str, Array], pt: Array, mass: Array) -> Array:
    with np.errstate(all="ignore"):
        if "pz" in given:
            slope = given["pz"] / pt
        elif "theta" in given:
            slope = 1 / np.tan(given["theta"])
        else:
            rapidity = given["rapidity"].clip(-_MAX_ETA, _MAX_ETA)
            if "energy" in given:
                transverse_mass = np.maximum(np.abs(given["energy"]) / np.cosh(rapidity), abs(pt))
            else:
                transverse_mass = np.hypot(pt, np.maximum(mass, 0))
            slope = transverse_mass * np.sinh(rapidity) / np.abs(pt)
        slope[pt == 0] = 0
        eta: Array = np.arcsinh(slope).clip(-_MAX_ETA, _MAX_ETA)
    return eta


def _with_mass(
    pt: Array, eta: Array, momenta: Array, mass: Array | None, coordinate: str, weight: str
) -> tuple[Array, Array]:
    """The energy and place of each deposit, where they depend on its mass."""
    size = np.sqrt(pt**2 + momenta[2] ** 2)
    if mass is None:
        excess = momenta[3] ** 2 - size**2
        squared = np.where(excess > 1e-14 * size**2, excess, 0)
    else:
        squared = np.maximum(mass, 0) ** 2
    moving = size * pt != 0
    if coordinate == "rapidity":
        transverse_mass = np.copysign(np.sqrt(pt**2 + squared), pt)
        eta = np.arcsinh(np.divide(momenta[2], transverse_mass, np.zeros(len(pt)), where=moving))
    if weight == "et":
        pt = pt * np.divide(np.abs(momenta[3]), size, np.zeros(len(pt)), where=moving)
    return pt, eta


@compiled
def _all_finite(values: Array) -> bool:
    wrong = 0
    for i in range(len(values)):
        wrong += not abs(values[i]) <= LARGEST
    return wrong == 0


@compiled
def _from_polar(
    pt: Array, eta: Array, phi: Array, mass: Array, px: Array, py: Array, pz: Array, energy: Array
) -> None:
    """Fill the four-momenta, and wrap ``phi`` in place.

    A negative mass is rounding and counts as zero. A negative pt, as after pedestal subtraction,
    gives the negative of the four-momentum.
    """
    for i in range(len(pt)):
        phi[i] = min(max(wrap(phi[i]), -np.pi), np.pi)
    for i in range(len(pt)):
        sine, cosine = sin_cos(phi[i])
        px[i], py[i] = pt[i] * cosine, pt[i] * sine
    for i in range(len(pt)):
        sinh, cosh = sinh_cosh(min(max(eta[i], -_MAX_ETA), _MAX_ETA))
        size, rest = pt[i] * cosh, max(mass[i], 0.0)
        total = np.sqrt(size * size + rest * rest)
        pz[i], energy[i] = pt[i] * sinh, -total if pt[i] < 0 else total
