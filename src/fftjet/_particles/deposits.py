"""From the columns that the user gave to energy deposits, with no copy where none is needed."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from .._base.columns import Array, Rows, wrap_phi
from .._base.errors import InputError
from .._base.kinematics import MAX_ETA, MAX_PHI, POLAR, to_polar
from .._compiled.elementary import log, sin_cos, sinh_cosh
from .._compiled.jit import compiled, inlined
from .._compiled.simd import (
    MANY,
    absolute,
    copysign,
    load_many,
    maximum,
    minimum,
    multiply_add,
    sqrt,
    store,
    where,
    whole_blocks,
)
from .cartesian import from_cartesian

#: Larger numbers count as infinite. With ``MAX_ETA``, no square of a momentum overflows.
LARGEST = 1e60

_STRIP = 256  # particles made double at once

#: The prefix of columns that are carried along for a component that asks for them.
EXTRA = "extra:"


class Momenta(NamedTuple):
    """Columns of four-momenta."""

    px: Array
    py: Array
    pz: Array
    energy: Array


@dataclass(frozen=True)
class Deposits:
    """A batch of events. A deposit with zero pt is on no grid and in no jet.

    ``pt`` and ``eta`` are the size and place that the algorithm works with: the transverse energy
    or the rapidity, if the definition asks for those. ``polar`` is always the true momentum.

    The columns are in single or double precision, and may be the user's own: moving
    double-precision copies through memory would cost more than the clustering.
    """

    offsets: Array
    pt: Array
    eta: Array
    phi: Array  # within a turn and a bit of zero
    polar: tuple[Array, ...] = ()  # pt, pseudorapidity, phi and mass
    along_beam: Array | None = None  # the pz of particles with no pt, and otherwise zero
    extras: dict[str, Array] = field(default_factory=dict)
    factors: Array | None = None  # the user's weights=, until they are applied
    cartesian: Array | None = None  # for an algorithm, the four rows if they were given so

    @property
    def n_events(self) -> int:
        return len(self.offsets) - 1

    def as_rows(self) -> Rows:
        """What plugins see, with the public name ``energy`` for the pt."""
        eta, phi, pt = (np.asarray(c, np.float64) for c in (self.eta, self.phi, self.pt))
        return Rows(self.offsets, self.extras | {"eta": eta, "phi": wrap_phi(phi), "energy": pt})

    def momenta(self) -> Array:
        """px, py, pz and energy in double precision, as four rows."""
        if self.cartesian is not None:
            return self.cartesian
        size = len(self.pt)
        padded = np.empty((4, whole_blocks(size)))
        momenta, padded[:, size:] = padded[:, :size], 0
        momenta[:] = self.polar
        to_momenta(padded[0], padded[1], padded[2], padded[3], Momenta(*padded), size)
        if self.along_beam is not None:
            momenta[2] += self.along_beam
            momenta[3] = np.copysign(np.hypot(momenta[3], self.along_beam), momenta[3])
        return momenta

    def scaled(self) -> Deposits:
        """With each four-momentum multiplied by its factor, if there is one."""
        if (factors := self.factors) is None:
            return self
        pt, eta, phi, mass = (np.asarray(column, np.float64) for column in self.polar)
        if (largest := (np.maximum(abs(pt), mass) * abs(factors)).max(initial=0)) > LARGEST:
            fix = f"the limit is {LARGEST:g}; use smaller weights"
            raise InputError(f"a particle's weight takes its momentum to {largest:g} GeV: {fix}")
        return replace(
            self,
            factors=None,
            cartesian=None if self.cartesian is None else self.cartesian * factors,
            pt=self.pt * factors,
            eta=np.asarray(self.eta, np.float64),
            phi=phi,
            polar=(pt * factors, eta, phi, mass * np.abs(factors)),
            along_beam=None if self.along_beam is None else self.along_beam * factors,
        )


def make_deposits(
    particles: Rows,
    coordinate: str,
    measure: str,
    on_invalid: Callable[[int, str, float], None],
    precision: str = "single",
) -> Deposits:
    """Deposits at ``coordinate`` whose size is their ``measure``: pt or et.

    ``on_invalid(row, column, value)`` hears of the first number that is not finite. If it
    returns, such particles are left out. At the ``precision`` "rough", places keep that of the
    input. At "exact", px, py, pz and energy are kept if they are given.
    """
    given, along_beam, cartesian, rapidity = dict(particles.columns), None, None, None
    dtype = precision_of(given)
    polar = _as_they_are(given, dtype)
    if polar is None or not all(np.isfinite(given[name]).all() for name in given.keys() - POLAR):
        given = _finite_doubles(particles, on_invalid)
        if precision == "exact" and given.keys() >= {"px", "pz"}:
            cartesian, polar, rapidity = from_cartesian(given)
        else:
            polar = tuple(np.asarray(column, dtype) for column in _signed_polar(given))
            if "pz" in given and not polar[0].all():
                along_beam = given["pz"] * (polar[0] == 0)
    extras = {
        name.removeprefix(EXTRA): np.asarray(column, np.float64)
        for name, column in given.items()
        if name.startswith(EXTRA)
    }
    pt, place = polar[:2]
    if rapidity is not None:
        place = rapidity
    elif coordinate == "rapidity":
        single = precision == "rough" and pt.dtype == np.float32
        place = (_rough_rapidities if single else _rapidities)(polar[0], polar[1], polar[3])
    if measure == "et":
        pt, eta, _, mass = (np.asarray(column, np.float64) for column in polar)
        pt = np.sign(pt) * np.hypot(pt, np.maximum(mass, 0) / np.cosh(eta.clip(-MAX_ETA, MAX_ETA)))
    factors = np.asarray(given["factor"], np.float64) if "factor" in given else None
    return Deposits(
        particles.offsets, pt, place, polar[2], polar, along_beam, extras, factors, cartesian
    )


def _signed_polar(given: Mapping[str, Array]) -> tuple[Array, ...]:
    """A negative energy marks a negated four-momentum, which has a negative pt."""
    pt, eta, phi, mass = to_polar(given).values()
    if "energy" in given and (negative := (given["energy"] < 0) & (pt > 0)).any():
        pt = np.where(negative, -pt, pt)
        if "px" in given:
            eta, phi = np.where(negative, [-eta, wrap_phi(phi + np.pi)], [eta, phi])
    return pt, eta, phi, mass


def precision_of(given: Mapping[str, Array]) -> type:
    """The type in which these columns are worked on. Their values have no say in it.

    If they had, one odd particle would change the rounding in every event of its batch.
    """
    columns = (given[name] for name in POLAR if name in given)
    single = _is_polar(given) and all(column.dtype == np.float32 for column in columns)
    return np.float32 if single else np.float64


def _is_polar(given: Mapping[str, Array]) -> bool:
    return given.keys() >= {"pt", "eta", "phi"} and "energy" not in given


def _as_they_are(given: dict[str, Array], dtype: type) -> tuple[Array, ...] | None:
    """pt, eta, phi and mass, if that is how they were given and all are in range."""
    if not _is_polar(given):
        return None
    columns, size = [given.get(name) for name in POLAR], len(given["pt"])
    polar = tuple(np.zeros(size, dtype) if c is None else _native(c, dtype) for c in columns)
    return polar if _in_range(*polar) else None


def _native(column: Array, dtype: type) -> Array:
    """One array type for each precision, or numba would compile every kernel again."""
    return column if column.dtype == dtype and column.flags.carray else np.array(column, dtype)


def _finite_doubles(
    particles: Rows, on_invalid: Callable[[int, str, float], None]
) -> dict[str, Array]:
    given = {name: _native(column, np.float64) for name, column in particles.columns.items()}
    if all(c.min(initial=0) >= -LARGEST and c.max(initial=0) <= LARGEST for c in given.values()):
        return given
    block = np.array(list(given.values()))  # the user's columns are left as they are
    given = dict(zip(given, block, strict=True))
    if "px" not in given:  # padding has no direction, whatever was computed for it
        size = next(given[name] for name in ("pt", "p", "energy") if name in given)
        for name in given.keys() & {"eta", "rapidity", "theta", "phi"}:
            given[name][(size == 0) & ~np.isfinite(given[name])] = 0
    invalid = ~(np.abs(block) <= LARGEST)
    rows = np.flatnonzero(invalid.any(axis=0))
    if len(rows):
        column = invalid[:, rows[0]].argmax()
        on_invalid(int(rows[0]), list(given)[column], float(block[column, rows[0]]))
        block[:, rows] = 0
    return given


@inlined
def _next_strip(strip: Array, pt: Array, eta: Array, mass: Array, start: int) -> int:
    """Copy the particles from ``start`` on into the three rows of ``strip``. Returns how many."""
    stop = min(start + _STRIP, len(pt))
    pts, etas, masses = pt[start:stop], eta[start:stop], mass[start:stop]
    for k in range(len(pts)):
        strip[k], strip[_STRIP + k], strip[2 * _STRIP + k] = pts[k], etas[k], masses[k]
    return len(pts)


@compiled
def _rough_rapidities(pt: Array, eta: Array, mass: Array) -> Array:
    """``_rapidities`` to 1e-6, twice as fast. Only mass / pt enters, so no square overflows."""
    rapidity, strip = np.empty(whole_blocks(len(pt)), pt.dtype), np.zeros(3 * _STRIP, pt.dtype)
    for start in range(0, len(pt), _STRIP):
        for at in range(0, _next_strip(strip, pt, eta, mass, start), MANY):
            angle, heavy = load_many(strip, _STRIP + at), load_many(strip, 2 * _STRIP + at)
            # Held so that no square overflows. Beyond, y rises as eta does.
            held, ratio = minimum(absolute(angle), 40.0), heavy / load_many(strip, at)
            along, across = sinh_cosh(held)[0], minimum(multiply_add(ratio, ratio, 1.0), 1e30)
            root = along + sqrt(multiply_add(along, along, across))
            massive = 0.5 * log(root * root / across) + (absolute(angle) - held)
            store(rapidity, start + at, where(heavy > 0.0, copysign(massive, angle), angle))
    return rapidity[: len(pt)]


@compiled
def _rapidities(pt: Array, eta: Array, mass: Array) -> Array:
    """y = ln((pz + E) / transverse mass), in double precision. All are (particles,).

    It is worked out as |y| = ln((|pz| + E)^2 / (pt^2 + mass^2)) / 2, which loses no digits.
    """
    rapidity, strip = np.empty(whole_blocks(len(pt))), np.zeros(3 * _STRIP)
    for start in range(0, len(pt), _STRIP):
        for at in range(0, _next_strip(strip, pt, eta, mass, start), MANY):
            angle = minimum(maximum(load_many(strip, _STRIP + at), -MAX_ETA), MAX_ETA)
            size, heavy = absolute(load_many(strip, at)), load_many(strip, 2 * _STRIP + at)
            across, along = size * size + heavy * heavy, size * sinh_cosh(absolute(angle))[0]
            root = along + sqrt(multiply_add(along, along, across))
            massive = copysign(0.5 * log(root * root / across), angle)
            store(rapidity, start + at, where(heavy > 1e-100, massive, angle))
    return rapidity[: len(pt)]


@compiled
def _in_range(pt: Array, eta: Array, phi: Array, mass: Array) -> bool:
    """Whether every particle is finite and needs no wrapping in phi. All four are (particles,)."""
    wrong = 0
    for i in range(len(pt)):
        wrong += not (abs(pt[i]) + abs(eta[i]) + abs(mass[i]) <= LARGEST) & (abs(phi[i]) <= MAX_PHI)
    return wrong == 0


@compiled
def to_momenta(pt: Array, eta: Array, phi: Array, mass: Array, out: Momenta, size: int) -> None:
    """The first ``size`` four-momenta. All columns are doubles, in whole blocks.

    A negative mass is rounding and counts as zero. A negative pt, as after pedestal subtraction,
    negates the four-momentum. ``out`` may be the same four columns.
    """
    for at in range(0, size, MANY):
        across = load_many(pt, at) + 0.0  # minus zero is not negative
        sine, cosine = sin_cos(load_many(phi, at))
        angle = minimum(maximum(load_many(eta, at), -MAX_ETA), MAX_ETA)
        store(out.px, at, across * cosine)
        store(out.py, at, across * sine)
        sinh, cosh = sinh_cosh(angle)
        momentum, heavy = across * cosh, maximum(load_many(mass, at), 0.0)
        store(out.pz, at, across * sinh)
        store(
            out.energy, at, copysign(sqrt(multiply_add(momentum, momentum, heavy * heavy)), across)
        )
