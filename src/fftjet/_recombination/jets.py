"""The jets of a batch: their fields, their order, their constituents, and what is left over."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._base.columns import Array, Rows, order_within
from .._base.errors import InputError, warn
from .._base.kinematics import CARTESIAN, POLAR, to_cartesian
from .._base.records import attribute_names
from .._compiled.jit import compiled
from .._definition.jet_definition import resolved
from .._particles.deposits import Deposits
from .._tree.properties import DERIVED_FIELDS, PEAK_FIELDS
from .groups import grouped, prongs_of
from .observables import observed
from .passes import Recombiner
from .rounds import Search, last_pass
from .sums import MOMENTUM, PT, WEIGHT, moments

_COPIED = (
    "pt_estimate", "significance", "scale", "recombination_scale", "node", "model",
    "bifurcation_distance",
)  # fmt: skip
_PEAK = ("precluster_eta", "precluster_phi")
_NOT_COPIED = frozenset(
    (*_PEAK, *PEAK_FIELDS, *DERIVED_FIELDS, *_COPIED, "prior", "ratio", "group")
)
# vector would read a field of one of these names as a coordinate, or hide it behind one.
_RESERVED = frozenset(
    (*CARTESIAN, "rho", "x", "y", "z", "t", "e", "E", "m", "M", "tau", "theta", "et", "Et", "p")
)

#: The fields of a per-event total.
TOTAL = (*CARTESIAN, "scalar_pt")


@dataclass(frozen=True)
class Jets:
    """Jets by falling pt. The rest is there only if it was asked for."""

    rows: Rows
    seeds: Rows  # as they were in the last pass
    group: Array  # for each seed, the sum that it is in
    place: Array  # for each such sum, its index among all rows, or -1 if the jet was dropped
    constituents: Rows | None = None  # a list for each jet, of "deposit" and "weight"
    unclustered: Array | None = None  # a row for each of TOTAL, a column for each event
    subtracted: Array | None = None


def make_jets(recombiner: Recombiner, seeds: Rows, complete: bool, search: Search | None) -> Jets:
    """Recombine around ``seeds``, which have ``eta``, ``phi``, ``scale`` and ``pt_estimate``.

    If ``complete``, constituents and totals are made too. ``search`` finds a further round's seeds.
    """
    definition = recombiner.definition
    steered = definition.scaling is not None or "recombination_scale" in seeds
    observers = resolved(definition).observers
    with_members = complete or any(observer.catchment is None for observer in observers)
    done = last_pass(recombiner, seeds, search, with_members)
    last, group, seed_sums = done.seeds, np.arange(done.seeds.n_rows), done.sums
    if "group" in seeds:
        done, group = grouped(done)
    shape = moments(done.sums)
    scheme = recombiner.momenta(done, shape)
    # Every field of a jet is made here. A selector's or scheme's own fields follow in ``added``.
    columns = {name: scheme.pop(name) for name in POLAR}
    columns |= {"scalar_pt": done.sums[:, PT]} | {name: done.seeds[name] for name in _PEAK}
    names = "eta_width", "phi_width", "eta_phi_correlation", "fuzziness"
    columns |= dict(zip(names, shape[2:], strict=True)) | {"multiplicity": done.sums[:, WEIGHT]}
    if done.areas is not None:
        columns["area"] = done.areas[:, 0]
    columns |= {name: done.seeds[name] for name in _COPIED if name in done.seeds}
    columns["peak_scale"] = columns["scale"]  # jets.scale is vector's method
    if steered:  # a second copy, by which a seed's old value is told from one that the user set
        columns["shape_scale"] = columns["recombination_scale"]
    added = {k: v for k, v in done.seeds.columns.items() if k not in _NOT_COPIED} | scheme
    for name in added.keys() & (_RESERVED | columns.keys()):
        raise InputError(f"a jet cannot take on a field called {name}, which is taken: rename it")
    for name in sorted(added.keys() & attribute_names()) if added else ():
        fix = f'only jets["{name}"] gives your field, so rename it'
        warn(f"jets.{name} is an attribute of vector or coffea: {fix}")
    pt = columns["pt"]
    kept = ((columns["scalar_pt"] > 0) & (pt > 0) & (pt >= definition.min_pt)).nonzero()[0]
    offsets = kept.searchsorted(done.seeds.offsets)
    kept = kept[order_within(offsets, -pt[kept])]
    jets = Rows(done.seeds.offsets, columns | added).take(kept, offsets)
    place = np.full(len(done.sums), -1)
    place[kept] = np.arange(len(kept))
    listed = done.members.regrouped(place, len(kept)) if with_members and done.members else None
    if observers:
        needed = any(observer.needs_prongs for observer in observers)
        prongs = prongs_of(seed_sums, place[group], len(kept)) if needed else None
        added = observed(jets, listed, prongs, recombiner.deposits, observers)
        jets = Rows(jets.offsets, jets.columns | added)
    found = Jets(jets, last, group, place)
    if not complete:
        return found
    assert listed is not None
    return _completed(found, listed, done.sums[kept], recombiner)


def _completed(found: Jets, constituents: Rows, sums: Array, recombiner: Recombiner) -> Jets:
    """With the constituents, and each event's totals. ``sums`` has a row for each jet."""
    deposits, jets = recombiner.deposits, found.rows
    taken = np.bincount(constituents["deposit"], constituents["weight"], len(deposits.pt))
    subtracted = np.zeros((len(TOTAL), jets.n_lists))
    if "pileup" in recombiner.needs:
        removed = sums[:, MOMENTUM].T - to_cartesian(*[jets[name] for name in POLAR])
        subtracted[:4] = [np.bincount(jets.owner, row, jets.n_lists) for row in removed]
    return replace(
        found,
        constituents=constituents,
        unclustered=totals(deposits, 1 - taken),
        subtracted=subtracted,
    )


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
