"""From the columns that the user gave to energy deposits, with no copy where none is needed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ._columns import Array, Rows, wrap_phi
from ._compiled.elementary import sin_cos, sinh_cosh
from ._compiled.jit import compiled
from ._compiled.simd import (
    LANES,
    add,
    copysign,
    load,
    maximum,
    minimum,
    multiply,
    multiply_add,
    sqrt,
    store,
)

#: Larger numbers count as infinite. With ``_MAX_ETA``, no square of a momentum overflows.
LARGEST = 1e60
#: A particle further forward than this is given the momentum it would have here.
_MAX_ETA = 100.0
_MAX_PHI = 7.0  # both [-pi, pi] and [0, 2 pi] pass as they are

#: The prefix of columns that are carried along for a background.
EXTRA = "extra:"

_POLAR = ("pt", "eta", "phi", "mass")


@dataclass(frozen=True)
class Deposits:
    """A batch of events. A deposit with zero energy is on no grid and in no jet.

    The columns are all single or all double precision, and may be the user's own: moving
    double-precision copies through memory would cost more than the clustering.
    """

    offsets: Array
    energy: Array
    eta: Array
    phi: Array  # within a turn and a bit of zero
    polar: tuple[Array, ...] = ()  # pt, pseudorapidity, phi and mass
    along_beam: Array | None = None  # the pz of particles with no pt, and otherwise zero
    extras: dict[str, Array] = field(default_factory=dict)
    weights: Array | None = None  # the user's, until they are applied

    @property
    def n_events(self) -> int:
        return len(self.offsets) - 1

    def as_rows(self) -> Rows:
        """What a background sees."""
        eta, phi, energy = (np.asarray(c, np.float64) for c in (self.eta, self.phi, self.energy))
        return Rows(
            self.offsets, self.extras | {"eta": eta, "phi": wrap_phi(phi), "energy": energy}
        )

    def momenta(self) -> Array:
        """px, py, pz and energy in double precision, as four rows."""
        size = len(self.energy)
        padded = np.zeros((4, size + -size % LANES))
        momenta = padded[:, :size]
        momenta[:] = self.polar
        to_cartesian(padded.reshape(-1), padded.shape[1], size)
        if self.along_beam is not None:
            momenta[2] += self.along_beam
            momenta[3] = np.copysign(np.hypot(momenta[3], self.along_beam), momenta[3])
        return momenta

    def weighted(self) -> Deposits:
        """With each four-momentum multiplied by the user's weight, if there is one."""
        if (weights := self.weights) is None:
            return self
        pt, eta, phi, mass = (np.asarray(column, np.float64) for column in self.polar)
        return replace(
            self,
            weights=None,
            energy=self.energy * weights,
            eta=np.asarray(self.eta, np.float64),
            phi=phi,
            polar=(pt * weights, eta, phi, mass * np.abs(weights)),
            along_beam=None if self.along_beam is None else self.along_beam * weights,
        )


def make_deposits(
    particles: Rows, coordinate: str, weight: str, on_invalid: Callable[[int, str, float], None]
) -> Deposits:
    """Deposits at ``coordinate`` with ``weight`` as their energy.

    ``on_invalid(row, column, value)`` hears of the first number that is not finite. If it
    returns, such particles are left out.
    """
    given, along_beam = dict(particles.columns), None
    polar = _as_they_are(given)
    if polar is None or not all(np.isfinite(given[name]).all() for name in given.keys() - _POLAR):
        given = _finite_doubles(particles, on_invalid)
        polar, along_beam = _to_polar(given)
    extras = {
        name.removeprefix(EXTRA): np.asarray(column, np.float64)
        for name, column in given.items()
        if name.startswith(EXTRA)
    }
    energy, place = polar[:2]
    if coordinate == "rapidity" or weight == "et":
        polar = tuple(np.asarray(column, np.float64) for column in polar)
        energy, place = _with_mass(polar[0], polar[1], polar[3], coordinate, weight)
    weights = np.asarray(given["weight"], np.float64) if "weight" in given else None
    return Deposits(particles.offsets, energy, place, polar[2], polar, along_beam, extras, weights)


def _as_they_are(given: dict[str, Array]) -> tuple[Array, ...] | None:
    """pt, eta, phi and mass of one type, if that is how they were given and all are in range."""
    if not given.keys() >= {"pt", "eta", "phi"} or "energy" in given:
        return None
    columns = [given.get(name) for name in _POLAR]
    single = all(column is None or column.dtype == np.float32 for column in columns)
    dtype, size = np.float32 if single else np.float64, len(given["pt"])
    polar = tuple(np.zeros(size, dtype) if c is None else _native(c, dtype) for c in columns)
    return polar if _in_range(*polar) else None


def _native(column: Array, dtype: type) -> Array:
    """One array type for each precision, or numba would compile every kernel again."""
    return column if column.dtype == dtype and column.flags.carray else np.array(column, dtype)


def _finite_doubles(
    particles: Rows, on_invalid: Callable[[int, str, float], None]
) -> dict[str, Array]:
    block = np.array(list(particles.columns.values()), np.float64)
    given = dict(zip(particles.columns, block, strict=True))
    if block.min(initial=0) >= -LARGEST and block.max(initial=0) <= LARGEST:
        return given
    if "pt" in given:  # padding has no direction, whatever was computed for it
        for name in given.keys() & {"eta", "rapidity", "theta", "phi"}:
            given[name][(given["pt"] == 0) & ~np.isfinite(given[name])] = 0
    invalid = ~(np.abs(block) <= LARGEST)
    rows = np.flatnonzero(invalid.any(axis=0))
    if len(rows):
        column = invalid[:, rows[0]].argmax()
        on_invalid(int(rows[0]), list(given)[column], float(block[column, rows[0]]))
        block[:, rows] = 0
    return given


def _to_polar(given: dict[str, Array]) -> tuple[tuple[Array, ...], Array | None]:
    """pt, eta, phi and mass from any coordinates, and the pz of particles that have no eta."""
    if "pt" in given:
        pt, phi = given["pt"], given["phi"]
        far = np.abs(phi) > _MAX_PHI
        phi[far] = wrap_phi(phi[far]).clip(-np.pi, np.pi)
    else:
        pt = np.sqrt(given["px"] ** 2 + given["py"] ** 2)
        phi = np.arctan2(given["py"], given["px"])
    mass = given["mass"] if "mass" in given else np.zeros(len(pt))
    eta = given["eta"] if "eta" in given else _pseudorapidity(given, pt, mass)
    if "energy" in given:  # an energy below the momentum is rounding: massless
        pz = given["pz"] if "pz" in given else pt * np.sinh(eta.clip(-_MAX_ETA, _MAX_ETA))
        squared = given["energy"] ** 2 - pt**2 - pz**2
        mass = np.sqrt(squared * (squared > 1e-15 * given["energy"] ** 2))
    has_beam = "pz" in given and not pt.all()
    return (pt, eta, phi, mass), given["pz"] * (pt == 0) if has_beam else None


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
        return np.arcsinh(slope).clip(-_MAX_ETA, _MAX_ETA)


def _with_mass(
    pt: Array, eta: Array, mass: Array, coordinate: str, weight: str
) -> tuple[Array, Array]:
    """The energy and place of each deposit, where they depend on its mass."""
    held, squared = eta.clip(-_MAX_ETA, _MAX_ETA), np.maximum(mass, 0) ** 2
    if coordinate == "rapidity":
        transverse_mass = np.hypot(pt, np.sqrt(squared))
        ratio = np.divide(np.abs(pt), transverse_mass, np.zeros(len(pt)), where=pt != 0)
        eta = np.arcsinh(ratio * np.sinh(held))
    if weight == "et":
        pt = np.sign(pt) * np.hypot(pt, np.sqrt(squared) / np.cosh(held))
    return pt, eta


@compiled
def _in_range(pt: Array, eta: Array, phi: Array, mass: Array) -> bool:
    wrong = 0
    for i in range(len(pt)):
        wrong += not (abs(pt[i]) + abs(eta[i]) + abs(mass[i]) <= LARGEST) & (
            abs(phi[i]) <= _MAX_PHI
        )
    return wrong == 0


@compiled
def to_cartesian(rows: Array, stride: int, size: int) -> None:
    """Turn four rows of doubles from pt, eta, phi and mass into px, py, pz and energy.

    ``rows`` is flat, and ``stride`` is a whole number of blocks. A negative mass is rounding and
    counts as zero. A negative pt, as after pedestal subtraction, negates the four-momentum.
    """
    for at in range(0, size, LANES):
        pt = add(load(rows, at), 0.0)  # minus zero is not negative
        eta = minimum(maximum(load(rows, stride + at), -_MAX_ETA), _MAX_ETA)
        sine, cosine = sin_cos(load(rows, 2 * stride + at))
        store(rows, at, multiply(pt, cosine))
        store(rows, stride + at, multiply(pt, sine))
        sinh, cosh = sinh_cosh(eta)
        store(rows, 2 * stride + at, multiply(pt, sinh))
        momentum, mass = multiply(pt, cosh), maximum(load(rows, 3 * stride + at), 0.0)
        energy = sqrt(multiply_add(momentum, momentum, multiply(mass, mass)))
        store(rows, 3 * stride + at, copysign(energy, pt))
