"""The jets of a batch: their fields, their order, their constituents, and what is left over."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._base.columns import Array, Rows, order_within
from .._base.errors import InputError, warn
from .._base.kinematics import CARTESIAN, POLAR, to_cartesian
from .._base.records import attribute_names
from .._compiled.jit import compiled
from .._definition.jet_definition import JetDefinition, resolved
from .._particles.deposits import Deposits
from .groups import grouped, prongs_of
from .momenta import recombined
from .observables import observed
from .shares import Shares
from .sums import ENERGY, MOMENTUM, PT, WEIGHT, moments

# The jets' own fields, in their order, of which a jet has those that there are.
_OWN = (
    *POLAR, "scalar_pt", "precluster_eta", "precluster_phi", "eta_width", "phi_width",
    "eta_phi_correlation", "fuzziness", "multiplicity", "area", "pt_estimate", "significance",
    "scale", "recombination_scale", "node", "model", "bifurcation_distance", "peak_scale",
    "shape_scale",
)  # fmt: skip
# vector would read a field of one of these names as a coordinate, or hide it behind one.
_RESERVED = frozenset(
    (*CARTESIAN, "rho", "x", "y", "z", "t", "e", "E", "m", "M", "tau", "theta", "et", "Et", "p")
)

#: The fields of a per-event total.
TOTAL = (*CARTESIAN, "scalar_pt")


@dataclass(frozen=True)
class Jets:
    """Jets, hardest first. The rest is there only if it was asked for."""

    rows: Rows
    group: Array  # for each candidate, the sum that it is in
    place: Array  # for each such sum, its index among all rows, or -1 if the jet was dropped
    constituents: Rows | None = None  # a list for each jet, of "deposit" and "weight"
    unclustered: Array | None = None  # a row for each of TOTAL, a column for each event
    subtracted: Array | None = None


def needs_members(definition: JetDefinition) -> bool:
    """Whether the jets' own fields depend on more than the sums over their deposits."""
    parts = resolved(definition)
    return "constituents" in parts.needs or any(each.catchment is None for each in parts.observers)


def make_jets(definition: JetDefinition, deposits: Deposits, given: Shares, complete: bool) -> Jets:
    """The jets of some candidates. If ``complete``, constituents and totals are made too."""
    shares, group = given, np.arange(given.candidates.n_rows)
    if "group" in given.candidates:
        shares, group = grouped(given)
    columns = _fields(definition, deposits, shares)
    pt = columns["pt"]
    size = shares.sums[:, ENERGY] if resolved(definition).spherical else pt
    kept = ((columns["scalar_pt"] > 0) & (size > 0) & (pt >= definition.min_pt)).nonzero()[0]
    offsets = kept.searchsorted(shares.candidates.offsets)
    kept = kept[order_within(offsets, -size[kept])]
    jets = Rows(shares.candidates.offsets, columns).take(kept, offsets)
    place = np.full(len(pt), -1)
    place[kept] = np.arange(len(kept))
    listed = None
    if shares.members is not None and (complete or needs_members(definition)):
        listed = shares.members.regrouped(place, len(kept))
    if observers := resolved(definition).observers:
        needed = any(observer.needs_prongs for observer in observers)
        prongs = prongs_of(given.sums, place[group], len(kept)) if needed else None
        jets = jets.plus(**observed(jets, listed, prongs, deposits, observers))
    if listed is None or not complete:
        return Jets(jets, group, place)
    taken = np.bincount(listed["deposit"], listed["weight"], len(deposits.pt))
    subtracted = np.zeros((len(TOTAL), jets.n_lists))
    if "pileup" in resolved(definition).needs:
        removed = shares.sums[kept, MOMENTUM].T - to_cartesian(*[jets[name] for name in POLAR])
        subtracted[:4] = [np.bincount(jets.owner, row, jets.n_lists) for row in removed]
    return Jets(jets, group, place, listed, totals(deposits, 1 - taken), subtracted)


def _fields(definition: JetDefinition, deposits: Deposits, shares: Shares) -> dict[str, Array]:
    """All but the observables' fields: the jets' own, then the candidates', then the scheme's."""
    shape = moments(shares.sums)
    scheme = recombined(definition, deposits, shares, shape)
    own = {name: scheme.pop(name) for name in POLAR}
    own |= {"scalar_pt": shares.sums[:, PT], "multiplicity": shares.sums[:, WEIGHT]}
    names = "eta_width", "phi_width", "eta_phi_correlation", "fuzziness"
    own |= dict(zip(names, shape[2:], strict=True))
    if shares.areas is not None:
        own["area"] = shares.areas[:, 0]
    carried = shares.candidates.columns
    carried = {name: carried[name] for name in carried if name not in {"eta", "phi", "group"}}
    for added in (carried, scheme):
        for name in sorted(added.keys() & (_RESERVED | own.keys())):
            raise InputError(
                f"a jet cannot take on a field called {name}, which is taken: rename it"
            )
        own |= {name: added[name] for name in added if name in _OWN}
    for name in sorted((carried | scheme).keys() & attribute_names() - {"scale"}):
        fix = f'only jets["{name}"] gives your field, so rename it'
        warn(f"jets.{name} is an attribute of vector or coffea: {fix}")
    return {name: own[name] for name in _OWN if name in own} | carried | scheme


def totals(deposits: Deposits, share: Array) -> Array:
    """For each event, the sums of ``TOTAL`` over this share of each deposit."""
    share = np.ascontiguousarray(share, np.float64)
    px, py, pz, energy = deposits.momenta()
    return _totals(deposits.offsets, px, py, pz, energy, deposits.pt, share)


@compiled
def _totals(
    offsets: Array, px: Array, py: Array, pz: Array, energy: Array, pt: Array, share: Array
) -> Array:
    """(5, events) from six (deposits,) columns."""
    sums = np.empty((5, len(offsets) - 1))
    for event in range(len(offsets) - 1):
        x = y = z = t = scalar = 0.0
        for k in range(np.uint64(offsets[event]), np.uint64(offsets[event + 1])):
            x, y, z = x + share[k] * px[k], y + share[k] * py[k], z + share[k] * pz[k]
            t, scalar = t + share[k] * energy[k], scalar + share[k] * pt[k]
        for part, value in enumerate((x, y, z, t, scalar)):
            sums[part, event] = value
    return sums
