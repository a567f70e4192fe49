"""CMS NanoAOD, and PFNano and scouting's NanoAOD, which add the particle-flow candidates."""

from __future__ import annotations

import re

import awkward as ak

from fftjet.hooks import Contents, Layout

from ._cms_tracks import recipes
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
_CANDIDATES = ("PFCands", "PFCand", "ScoutingPFCandidate", "ScoutingParticle")
_GENERATED = ("GenCands", "GenParticles")  # the second is early PFNano's name
# From a jet to its candidates, as JetPFCands_pFCandsIdx, or in early PFNano JetPFCandsAK4_candIdx.
_LINK = re.compile(r"\w*Jet\w*Cands?(AK\d+)?_\w*[cC]ands?Idx")
_CONSTITUENTS = "only the constituents of jets"


def nanoaod(contents: Contents) -> Layout | None:
    """CMS NanoAOD and PFNano. Only the particle-flow candidates, if all are kept, are an event."""
    present = {name for name in contents.collections if f"{name}_pt" in contents.columns}
    numbered = contents.columns.keys() >= {"run", "luminosityBlock", "event"}
    standard = sum(name in _STANDARD or name.startswith("Scouting") for name in present)
    if present.isdisjoint(_CANDIDATES) and not (
        numbered and (standard >= 4 or standard == len(contents.collections) > 0)
    ):
        return None
    partial = {
        "GenPart": "a pruned generator record, without most of the final particles",
        "LHEPart": "only the partons of the matrix element",
        "IsoTrack": "only isolated tracks",
        "ScoutingTrack": "only charged particles",
        "*Jet*Cand*": _CONSTITUENTS,
        "*CandsAK[0-9]*": _CONSTITUENTS,
    }
    links = [name for name in contents.columns if _LINK.fullmatch(name)]
    of_jets = [name for name in links if "Gen" not in name]
    for name in present.intersection(_CANDIDATES):
        own = [
            link for link in of_jets if link.startswith("Scouting") == name.startswith("Scouting")
        ]
        # The PFCand of standard NanoAOD are those of wide jets.
        if own and (name == "PFCand" or _all_linked(contents, name, own)):
            partial |= dict.fromkeys((name, *_GENERATED), _CONSTITUENTS)
    for name in present.intersection(_GENERATED):
        if _all_linked(contents, name, [link for link in links if link not in of_jets]):
            partial[name] = _CONSTITUENTS
    whole = [*_CANDIDATES, *named_for_particles(contents), *_GENERATED]
    return Layout(
        whole=[name for name in whole if name not in partial],
        partial=partial,
        hint="Plain NanoAOD lacks most particles. PFNano has them all as PFCands, if it is made "
        "from MiniAOD with all particle-flow candidates (allPF), and so has scouting's NanoAOD",
        unit="GeV" if numbered else None,
        derived={name: recipes(contents.collections[name]) for name in present & {*_CANDIDATES}},
    )


def _all_linked(contents: Contents, name: str, links: list[str]) -> bool:
    """PFNano keeps all particles or only those of jets, under one name. The links tell which."""
    if not links:
        return False
    counts = ak.num(contents.sample(f"{name}_pt"))
    indices = ak.concatenate([contents.sample(link) for link in links], axis=1)
    linked = sum(len(set(event) - {-1}) for event in indices.to_list())
    return bool(linked > 0.9 * ak.sum(counts))
