"""Ghosts: directions that are told their jet and change none. And the flavour labels they give."""

from __future__ import annotations

from typing import Any

import awkward as ak
import numpy as np

from .._base.columns import Array, Rows, offsets_of, owners
from .._base.errors import InputError, brief, warn
from .._base.kinematics import to_polar
from .._base.nesting import take_apart
from .._base.records import finish, lists
from .._particles.containers import as_awkward
from .._particles.deposits import make_deposits
from .._particles.directions import as_momenta
from .._particles.plausibility import doubts_about_angles
from .._particles.reading import read_particles
from .call import Call
from .lazy import is_lazy, touched_and_empty, traced

_TAU = 15
_LEAST_PT = 5.0  # GeV, of a ghost in a generator record


def ghost_rows(call: Call, ghosts: Any) -> Rows | None:
    """Each ghost's place as the definition has it, its momentum, and if it is ``present``.

    One that is None or has no pt is not, and keeps its place.
    """
    if ghosts is None:
        return None
    try:
        listed = call.particles.nesting.inside(as_momenta(as_awkward(ghosts)), "ghosts")
        if listed.ndim != 2 or len(listed) != call.particles.rows.n_lists:
            raise InputError(f"{listed.type} is not a list of them for each event")
        read = read_particles(listed)
        for doubt in doubts_about_angles(read):
            warn(f"the ghosts' {doubt}")

        def invalid(row: int, column: str, value: float) -> None:
            if not call.drop_invalid:
                raise read.invalid(row, column, value, call.first_event)

        seen = make_deposits(read.rows, call.definition.coordinate, "pt", invalid)
    except InputError as error:
        raise InputError(f"the ghosts are unusable: {error}") from None
    columns = {"eta": seen.eta, "phi": seen.phi, "present": seen.pt != 0}
    columns |= {"pt": seen.pt, "true_eta": seen.polar[1], "mass": seen.polar[3]}
    if read.places is None:
        return Rows(seen.offsets, columns)
    offsets = offsets_of(ak.to_numpy(ak.num(listed, axis=1)))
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
        if not is_lazy(pdg_id):
            raise InputError("for a lazy result, pdg_id must be lazy too")
        needed = [name for name in ("jets", "ghost_jet", "constituents") if name in result.fields]
        return result[needed].map_partitions(_of_partition, pdg_id)
    try:
        pdg_id = as_awkward(pdg_id)
    except InputError:
        fix = "expected an array with each ghost's type, in memory as the result is"
        raise InputError(f"pdg_id = {brief(pdg_id)}: {fix}") from None
    jets = take_apart(ak.to_layout(result["jets"]["pt"]), "pt")
    owner = take_apart(ak.to_layout(result["ghost_jet"]), "ghost_jet")
    types = take_apart(jets.nesting.inside(pdg_id, "types").layout, "of particle types")
    if not np.array_equal(types.offsets, owner.offsets):
        raise InputError("pdg_id must have one entry for each of the ghosts")
    event, counts = owners(owner.offsets), np.diff(jets.offsets)
    cut = (owner.values >= counts[event]).any()
    if "constituents" in result.fields:
        cut |= (
            (ak.num(jets.nesting.inside(result["constituents"], "constituents")) != counts)
            .to_numpy()
            .any()
        )
    if cut:
        fix = "label the jets first, and select among them afterwards"
        raise InputError(f"the result has lost jets, so ghost_jet no longer counts them: {fix}")
    jet, labels = owner.values + jets.offsets[event], np.zeros(len(jets.values), np.int32)
    kinds = heavy_flavour(types.values)
    for label in (_TAU, 4, 5):
        labels[jet[(owner.values >= 0) & (kinds == label)]] = label
    return finish(lists(jets.offsets, labels), jets.nesting)


def labelling(record: ak.Array) -> ak.Array:
    """Of a generator record, the ghosts by which jets are usually labelled.

    A quark is a poorer guide than its hadron, and is listed again each time it radiates.
    """
    record = ak.drop_none(record, axis=1)  # entries that the file marks as no particle
    counts = ak.to_numpy(ak.num(record))
    code = np.abs(take_apart(record["pdgId"].layout, "pdgId").values)
    event = owners(offsets_of(counts))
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
