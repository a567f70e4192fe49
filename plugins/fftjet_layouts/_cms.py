"""CMS NanoAOD, and PFNano, which adds the particle-flow candidates."""

from __future__ import annotations

import re
from typing import Any

import awkward as ak
import numpy as np

import fftjet
from fftjet.hooks import Contents, Layout

from ._ntuples import named_for_particles

_STANDARD = frozenset(
    (
        "Jet",
        "FatJet",
        "GenJet",
        "Muon",
        "Electron",
        "Photon",
        "Tau",
        "GenPart",
        "LHEPart",
        "TrigObj",
    )
)
_CANDIDATES = ("PFCands", "PFCand")
_LINK = re.compile(r"\w*Jet\w*Cands?_\w*[cC]ands?Idx")
_CONSTITUENTS = "only the constituents of jets"

# PUPPI's limits on dz, in cm. A track that was used in the fit of a vertex, as a quality from 6 up
# says, belongs to that one alone. Above 20 GeV, a displaced track is more likely a decay's.
_IN_A_FIT, _DZ_FITTED, _DZ_OTHER, _HARD = 6, 0.1, 0.3, 20
_NO_TRACK = -1


def nanoaod(contents: Contents) -> Layout | None:
    """CMS NanoAOD and PFNano. Only the particle-flow candidates, if all are kept, are an event."""
    present = {name for name in contents.collections if f"{name}_pt" in contents.columns}
    numbered = contents.columns.keys() >= {"run", "luminosityBlock", "event"}
    standard = len(present & _STANDARD)
    if present.isdisjoint(_CANDIDATES) and not (
        numbered and (standard >= 4 or standard == len(contents.collections) > 0)
    ):
        return None
    partial = {
        "GenPart": "a pruned generator record, without most of the final particles",
        "LHEPart": "only the partons of the matrix element",
        "IsoTrack": "only isolated tracks",
    }
    if _only_constituents(contents):
        partial |= dict.fromkeys((*_CANDIDATES, "GenCands"), _CONSTITUENTS)
    whole = [*_CANDIDATES, *named_for_particles(contents), "GenCands"]
    return Layout(
        whole=[name for name in whole if name not in partial],
        partial=partial,
        unit="GeV" if numbered else None,
        derived={
            name: {"origin": (needed, _origin_of(needed))}
            for name in present.intersection(_CANDIDATES)
            if (needed := _vertex_fields(contents.collections[name]))
        },
    )


def _only_constituents(contents: Contents) -> bool:
    """PFNano keeps all candidates or only those of jets, under one name. The links tell which."""
    links = [name for name in contents.columns if _LINK.fullmatch(name) and "Gen" not in name]
    if not links or "PFCands_pt" not in contents.columns:
        return bool(links)  # the PFCand of standard NanoAOD are those of wide jets
    counts = ak.num(contents.sample("PFCands_pt"))
    indices = ak.concatenate([contents.sample(name) for name in links], axis=1)
    linked = sum(len(set(event) - {-1}) for event in indices.to_list())
    return bool(linked > 0.9 * ak.sum(counts))


def _vertex_fields(fields: Any) -> list[str]:
    """Those from which the origin follows, or none if there are too few."""
    by_dz = ["pt", "dz", "pvAssocQuality"]
    known = [*by_dz * (set(by_dz) <= set(fields)), *["fromPV"] * ("fromPV" in fields)]
    return ["charge", *known] if known and "charge" in fields else []


def _origin_of(fields: list[str]) -> Any:
    return lambda *columns: _origin(dict(zip(fields, columns, strict=True)))


def origin(candidates: Any) -> Any:
    """For PFNano's candidates: +1 for a track of the hard vertex, -1 of another, and otherwise 0.

    It takes coffea's ``events.PFCands``, lazy or not, and reads ``charge`` with ``fromPV``, or with
    ``pt``, ``dz`` and ``pvAssocQuality``. Neutral candidates get 0, as do tracks that are too soft
    for their dz to be stored. From a file, ask for the field ``origin``.
    """
    needed = _vertex_fields(candidates.fields)
    if not needed:
        fix = "the origin needs charge, and either fromPV or dz and pvAssocQuality"
        raise fftjet.InputError(f"the candidates have {', '.join(candidates.fields)}: {fix}")
    return _origin({name: candidates[name] for name in needed})


def _origin(given: dict[str, Any]) -> Any:
    """In arithmetic alone, which NumPy, awkward and dask all understand."""
    charged = given["charge"] != 0
    hard = pileup = charged & False
    if "dz" in given:
        dz, fitted = abs(given["dz"]), given["pvAssocQuality"] >= _IN_A_FIT
        measured = given["dz"] != _NO_TRACK
        hard = measured & ((dz < _DZ_FITTED) | (~fitted & (dz < _DZ_OTHER)))
        pileup = measured & ~hard & (fitted | (given["pt"] < _HARD))
    if "fromPV" in given:  # 0 and 3 are tracks in a fit; 1 and 2 are nearest to a vertex
        sure = given["fromPV"] >= (3 if "dz" in given else 2)
        hard, pileup = (
            (hard | sure) & (given["fromPV"] != 0),
            (pileup & ~sure) | (given["fromPV"] == 0),
        )
    return (charged & hard) * np.int8(1) - (charged & pileup) * np.int8(1)
