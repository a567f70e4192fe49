"""What the observables share: constituents as flat columns."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Annotated, Any

import awkward as ak
import msgspec
import numpy as np
from numpy.typing import NDArray

import fftjet

Array = NDArray[Any]

#: An exponent on an angle or a share of pt. The limits keep its powers within a double's range.
Exponent = Annotated[float, msgspec.Meta(ge=0.1, le=8)]
Radius = Annotated[float, msgspec.Meta(ge=1e-3, le=1e3)]

#: The rows of a table of momenta, which has a column for each particle.
PT, RAPIDITY, PHI, MASS, PX, PY, PZ, ENERGY = range(8)
N_ROWS = 8

# Compiled code does not hear Ctrl-C, so one call gets jets with about this many pairs at most.
_PAIRS = 2**24


def columns(constituents: ak.Array, *names: str) -> tuple[Array, ...]:
    """Where each jet's particles start, and these fields of them end to end."""
    lists = constituents.layout.to_ListOffsetArray64(True)
    offsets = np.array(lists.offsets.data)
    return offsets, *(ak.to_numpy(lists.content[name])[: offsets[-1]] for name in names)


def owners(offsets: Array) -> Array:
    """Each particle's jet."""
    return np.arange(len(offsets) - 1).repeat(np.diff(offsets))


def where(constituents: ak.Array, kept: Array) -> ak.Array:
    """Jets x those particles for which ``kept``, which has them end to end, is true."""
    return constituents[ak.unflatten(kept, ak.num(constituents))]


def summed(table: Array, group: Array, count: int) -> tuple[Array, Array]:
    """The pt and mass of the sum of each of ``count`` groups of a table's particles."""
    px, py, pz, energy = (np.bincount(group, table[row], count) for row in (PX, PY, PZ, ENERGY))
    pt = np.hypot(px, py)
    return pt, np.sqrt(((energy + pz) * (energy - pz) - pt * pt).clip(0))


def momenta(constituents: ak.Array) -> tuple[Array, Array]:
    """Where each jet's particles start, and the table of their momenta."""
    offsets, *polar = columns(constituents, "pt", "eta", "phi", "mass")
    table = np.empty((N_ROWS, offsets[-1]))
    table[PT], table[RAPIDITY], table[PHI], table[MASS] = polar
    _complete(table)
    return offsets, table


@fftjet.compiled
def _complete(table: Array) -> None:
    """Fill a table from its pt, phi and mass, and the pseudorapidity in the place of rapidity."""
    for i in range(table.shape[1]):
        pt, eta, phi, mass = table[PT, i], table[RAPIDITY, i], table[PHI, i], table[MASS, i]
        growth = math.exp(eta)
        pz = pt * (growth - 1 / growth) / 2
        table[PX, i], table[PY, i], table[PZ, i] = pt * math.cos(phi), pt * math.sin(phi), pz
        table[ENERGY, i] = energy = math.sqrt(pt * pt + pz * pz + mass * mass)
        if mass > 0:
            table[RAPIDITY, i] = rapidity(pz, energy, pt * pt + mass * mass)


@fftjet.compiled
def rapidity(pz: float, energy: float, transverse_mass_squared: float) -> float:
    """ln((E + pz) / m_T), in the form that loses no digits near the beam."""
    along = energy + abs(pz)
    ratio = along * along / max(transverse_mass_squared, 1e-300)
    return math.copysign(math.log(min(max(ratio, 1.0), 1e300)) / 2, pz)


@fftjet.compiled
def squared_distance(d_rapidity: float, d_phi: float) -> float:
    """For a difference of two angles that are each within [-pi, pi]."""
    short, long = abs(d_phi), 2 * math.pi - abs(d_phi)
    across = short if short < long else long
    return d_rapidity * d_rapidity + across * across


def for_each_jet(
    kernel: Callable[..., None], offsets: Array, table: Array, n_values: int, *parameters: Any
) -> Array:
    """The (n_values, jets) that ``kernel(offsets, table, *parameters, values)`` fills.

    The kernel gets a run of the jets, and their ``values`` as (jets, n_values) zeros.
    """
    values = np.zeros((len(offsets) - 1, n_values))
    cuts = np.diff((np.diff(offsets) ** 2).cumsum() // _PAIRS).nonzero()[0] + 1
    for start, stop in pairwise((0, *cuts, len(values))):
        kernel(offsets[start : stop + 1], table, *parameters, values[start:stop])
    return values.T
