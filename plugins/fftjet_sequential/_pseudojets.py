"""A particle or a sum of them: its momentum, its place and its weight in the distance."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

import fftjet

from ._queue import Array, as_bits, as_double, unsigned

SCHEMES = ("four_vector", "wta", "pt")
FOUR_VECTOR, WINNER, CENTROID = range(3)

#: One cache line. Its place is rapidity, phi and 0; or on a sphere, its direction.
PSEUDOJET = np.dtype(
    [(name, np.float64) for name in ("px", "py", "pz", "energy", "x", "y", "z", "weight")]
)
#: What the schemes that add no four-vectors keep in their place.
SCALARS = np.dtype([("pt", np.float64), ("mass", np.float64)])
# A part with less than this of the other's pt and energy, such as a ghost, changes nothing.
_NOTHING = 1e-18
_STEPS = 64
_ARCTANGENTS = np.arctan(np.arange(_STEPS + 1) / _STEPS)
_ROOTS = 2 ** (np.arange(_STEPS) / _STEPS)


class Rule(NamedTuple):
    """d_ij = min(w_i, w_j) x (distance of their places)^2 and d_iB = w_i x ``beam``, over ``norm``.

    The weight w is pt^(2 power), or on a sphere E^(2 power).
    """

    sign: int  # of the power
    power: float | None  # None for -1, 0 and 1, or the compiled code would call pow for those too
    beam: float
    norm: float
    spherical: bool
    scheme: int


class Columns(NamedTuple):
    """The particles of a batch."""

    px: Array
    py: Array
    pz: Array
    energy: Array
    pt: Array
    rapidity: Array
    phi: Array
    mass: Array


@fftjet.inlined
def start(jet: Any, own: Any, given: Columns, k: int, rule: Rule) -> None:
    """Make a pseudojet, and its ``own`` scalars, of particle ``k``."""
    jet.px, jet.py, jet.pz, jet.energy = given.px[k], given.py[k], given.pz[k], given.energy[k]
    if rule.scheme != FOUR_VECTOR:
        own.pt, own.mass = given.pt[k], given.mass[k]
    if rule.spherical:
        _aim(jet, rule)
    else:
        jet.x, jet.y, jet.z = given.rapidity[k], given.phi[k], 0.0
        jet.weight = _weight(given.pt[k] * given.pt[k], rule.sign, rule.power)


@fftjet.inlined
def join(jet: Any, own: Any, other: Any, its: Any, rule: Rule) -> None:
    """Add ``other`` to ``jet``, which came first among the particles and so wins a tie in pt."""
    if rule.scheme != FOUR_VECTOR:
        pt = own.pt + its.pt
        if rule.scheme == CENTROID:
            share = its.pt / pt
            jet.x += share * (other.x - jet.x)
            jet.y = _wrapped(jet.y + share * _wrapped(other.y - jet.y))
        elif its.pt > own.pt:
            jet.x, jet.y, own.mass = other.x, other.y, its.mass
        own.pt, jet.weight = pt, _weight(pt * pt, rule.sign, rule.power)
    elif other.energy > _NOTHING * (abs(jet.px) + abs(jet.py)):
        px, py = jet.px + other.px, jet.py + other.py
        pz, energy = jet.pz + other.pz, jet.energy + other.energy
        jet.px, jet.py, jet.pz, jet.energy = px, py, pz, energy
        if rule.spherical:
            _aim(jet, rule)
        else:
            jet.x, jet.y = _rapidity(px * px + py * py, pz, energy), _azimuth(px, py)
            jet.weight = _weight(px * px + py * py, rule.sign, rule.power)


@fftjet.inlined
def polar(jet: Any, own: Any, rule: Rule) -> tuple[float, float, float, float]:
    """Its pt, rapidity, phi and mass."""
    if rule.scheme != FOUR_VECTOR:
        return own.pt, jet.x, jet.y, own.mass
    squared, rapidity, phi = jet.px * jet.px + jet.py * jet.py, jet.x, jet.y
    if rule.spherical:
        rapidity, phi = _rapidity(squared, jet.pz, jet.energy), _azimuth(jet.px, jet.py)
    mass = math.sqrt(max((jet.energy + jet.pz) * (jet.energy - jet.pz) - squared, 0.0))
    return math.sqrt(squared), rapidity, phi, mass


@fftjet.inlined
def _aim(jet: Any, rule: Rule) -> None:
    """Two directions are 2 (1 - cos theta) apart, squared. One at rest counts as along the beam."""
    size = math.sqrt(jet.px * jet.px + jet.py * jet.py + jet.pz * jet.pz)
    jet.x, jet.y, jet.z = (jet.px / size, jet.py / size, jet.pz / size) if size else (0.0, 0.0, 1.0)
    jet.weight = _weight(jet.energy * jet.energy, rule.sign, rule.power)


@fftjet.inlined
def _weight(squared: float, sign: int, power: float | None) -> float:
    """``squared`` to the rule's power, held so that no distance is infinite or NaN."""
    weight = 1 / squared if sign < 0 else squared if sign > 0 else 1.0
    if power is not None:
        weight = squared**power
    return min(max(weight, 1e-280), 1e280)


@fftjet.inlined
def _rapidity(pt_squared: float, pz: float, energy: float) -> float:
    """ln((E + |pz|) / transverse mass), which loses no digits. A negative squared mass is 0."""
    across = max((energy + pz) * (energy - pz), pt_squared) + 1e-120 * energy * energy
    return math.copysign(_half_log((energy + abs(pz)) * (energy + abs(pz)), across), pz)


@fftjet.inlined
def _half_log(a: float, b: float) -> float:
    """ln(a / b) / 2 to a rounding or two, with one division and no library call.

    It is n ln(2) / 128 + atanh((a - c) / (a + c)), with c = 2^(n / 64) b. The bits of a double
    rise nearly as its logarithm does, which gives an n that puts c within 7% of a.
    """
    n = (as_bits(a) - as_bits(b)) >> 46
    c = as_double(as_bits(b) + (n >> 6 << 52)) * _ROOTS[unsigned(n & 63)]
    t = (a - c) / (a + c)
    u = t * t
    return float(
        n * (math.log(2) / 128) + (t + t * u * (1 / 3 + u * 0.2 + u * u * (1 / 7 + u * (1 / 9))))
    )


@fftjet.inlined
def _azimuth(px: float, py: float) -> float:
    """atan2 to a rounding or two, at a third of the library's cost. It is 0 for no pt.

    atan(t) = atan(c) + atan((t - c) / (1 + t c)), with c from a table and a series for the rest.
    """
    small, large = min(abs(px), abs(py)), max(max(abs(px), abs(py)), 1e-300)
    step = np.rint(_STEPS * small / large)
    rest = (_STEPS * small - step * large) / (_STEPS * large + step * small)
    square = rest * rest
    series = rest - rest * square * (1 / 3 - square * (1 / 5 - square * (1 / 7)))
    # Reflections that take no branch: about the diagonal, and about the y axis.
    to_diagonal = math.pi / 4 - (_ARCTANGENTS[np.uint32(step)] + series)
    to_y_axis = math.pi / 4 + math.copysign(to_diagonal, abs(px) - abs(py))
    return math.copysign(math.pi / 2 - math.copysign(to_y_axis, px + 0.0), py)


@fftjet.inlined
def squared_distance(jet: Any, other: Any, rule: Rule) -> float:
    """Of two places."""
    along, around, up = jet.x - other.x, abs(jet.y - other.y), jet.z - other.z
    around = around if rule.spherical else min(around, 2 * math.pi - around)
    return float(along * along + around * around + up * up)


@fftjet.inlined
def _wrapped(phi: float) -> float:
    return float(phi - 2 * math.pi * np.rint(phi * (0.5 / math.pi)))
