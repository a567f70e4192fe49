"""Ghosts: directions that are told their jet and change none. And the flavour labels they give."""

from __future__ import annotations

from typing import Any

import awkward as ak
import numpy as np

from .._base.columns import Array, Rows, offsets_of, owners
from .._base.errors import InputError
from .._base.kinematics import to_polar
from .._base.nesting import take_apart
from .._base.records import finish, lists
from .._particles.containers import as_awkward
from .._particles.deposits import make_deposits
from .._particles.reading import read_particles
from .call import Call
from .lazy import is_lazy, touched_and_empty, traced

_TAU = 15
_LEAST_PT = 5.0  # GeV, of a ghost in a generator record


def ghost_rows(call: Call, ghosts: Any) -> Rows | None:
    """Each ghost's ``eta`` and ``phi`` as the definition has them, and whether it is ``present``.

    One that is None or has no pt is not, and keeps its place.
    """
    if ghosts is None:
        return None
    try:
        listed = call.particles.nesting.inside(as_awkward(ghosts), "ghosts")
        fields = set(listed.fields)
        if {"eta", "phi"} <= fields and not fields & {"pt", "rho", "px", "et", "energy", "e"}:
            listed = ak.with_field(listed[["eta", "phi"]], 1.0, "pt")
        read = read_particles(listed)
        if read.nesting.single or read.rows.n_lists != call.particles.rows.n_lists:
            raise InputError(f"{listed.type} is not a list of them for each event")

        def invalid(row: int, column: str, value: float) -> None:
            if not call.drop_invalid:
                raise read.invalid(row, column, value, call.first_event)

        seen = make_deposits(read.rows, call.definition.coordinate, "pt", invalid)
    except InputError as error:
        raise InputError(f"the ghosts are unusable: {error}") from None
    columns = {"eta": seen.eta, "phi": seen.phi, "present": seen.pt != 0}
    if read.places is None:
        return Rows(seen.offsets, columns)
    offsets = offsets_of(ak.to_numpy(ak.num(listed[listed.fields[0]], axis=1)))
    spread = {name: np.zeros(offsets[-1], column.dtype) for name, column in columns.items()}
    for name, column in columns.items():
        spread[name][offsets[read.rows.owner] + read.places] = column
    return Rows(offsets, spread)


def flavour(result: Any, pdg_id: Any) -> ak.Array:
    """Label each jet by its ghosts: 5 for bottom, else 4 for charm, else 15 for a tau, else 0.

    Parameters
    ----------
    result
        From :func:`reconstruct` with ``ghosts``.
    pdg_id
        Each ghost's particle type, such as ``ghosts.pdgId``. A quark counts, and so does any hadron
        that contains one. Other types, and None, label nothing.

    Returns
    -------
    awkward.Array
        Events x jets of integers.
    """
    if "ghost_jet" not in getattr(result, "fields", ()):
        raise InputError("flavour needs the result of fftjet.reconstruct(..., ghosts=...)")
    if is_lazy(result):
        return result[["jets", "ghost_jet"]].map_partitions(_of_partition, pdg_id)
    jets = take_apart(ak.to_layout(result["jets"]["pt"]), "pt")
    owner = take_apart(ak.to_layout(result["ghost_jet"]), "ghost_jet")
    types = take_apart(jets.nesting.inside(pdg_id, "types").layout, "of particle types")
    if not np.array_equal(types.offsets, owner.offsets):
        raise InputError("pdg_id must have one entry for each of the ghosts")
    jet, labels = (
        owner.values + jets.offsets[owners(owner.offsets)],
        np.zeros(len(jets.values), np.int32),
    )
    kinds = heavy_flavour(types.values)
    for label in (_TAU, 4, 5):
        labels[jet[(owner.values >= 0) & (kinds == label)]] = label
    return finish(lists(jets.offsets, labels), jets.nesting)


def labelling(record: ak.Array) -> ak.Array:
    """Of a generator record, the ghosts by which jets are usually labelled.

    A quark is a poorer guide than its hadron, and is listed again each time it radiates.
    """
    counts = ak.to_numpy(ak.num(record))
    code, event = np.abs(ak.to_numpy(ak.flatten(record["pdgId"]))), owners(offsets_of(counts))
    is_quark, kind = code <= 5, heavy_flavour(code)
    has_hadron = np.bincount(event, (kind > 0) & (code > 100), len(counts)) > 0
    hard = to_polar(read_particles(record).rows.columns)["pt"] > _LEAST_PT
    return record[ak.unflatten((kind > 0) & hard & ~(is_quark & has_hadron[event]), counts)]


def heavy_flavour(pdg_id: Array) -> Array:
    """5, 4, 15 or 0 for each code. A hadron's quarks are its tens, hundreds and thousands."""
    code = np.abs(pdg_id.astype(np.int64))
    # Excited hadrons have further digits, up to a seventh of 9. Beyond lie new physics and nuclei.
    is_hadron = (code > 100) & (code // 10 % 10 > 0) & np.isin(code // 10**6, (0, 9))
    heaviest = np.where(is_hadron, np.max([code // 10**k % 10 for k in (1, 2, 3)], axis=0), code)
    return np.where((heaviest == 4) | (heaviest == 5) | (code == _TAU), heaviest, 0)


def _of_partition(result: ak.Array, pdg_id: ak.Array) -> ak.Array:
    if ak.backend(result) != "typetracer":
        return flavour(result, pdg_id)
    return traced(flavour(*map(touched_and_empty, (result, pdg_id))))
