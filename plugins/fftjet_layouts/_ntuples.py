"""Files of no known format, which only the names of their collections explain."""

from __future__ import annotations

import re

from fftjet.hooks import Contents, Layout

# What people call a whole event, best first, in lower case.
_WHOLE = (
    "pfcands", "pfcand", "reconstructedparticles", "pandorapfos", "particleflowcandidate",
    "eflowtrack+eflowphoton+eflowneutralhadron", "tower", "particle", "particles", "mcparticles",
)  # fmt: skip
_OBJECT = r"jet|muon|electron|lepton|tau|photon"
_ONLY_OBJECTS = re.compile(rf"(?i)(gen|fat|reco|truth|good)?_?({_OBJECT})s?_?(p4)?")
_IN_JETS = re.compile(r"(?i)jets?[._]?(const|cand|part(?!on)|pf)")
_TRACKS = re.compile(r"(?i)track|trk")
_NOT_A_FLOW = re.compile(
    rf"(?i){_OBJECT}|parton|^met|met$|missing|genpart|trig|isotrack|^sv$|vertex|^lhe|proton"
)


def flat(contents: Contents) -> Layout:
    """Any other file: a collection named for particles, or the only one but jets and leptons."""
    names = list(contents.collections)
    likely = names if len(names) == 1 else [name for name in names if not _NOT_A_FLOW.search(name)]
    partial = {name: "only the constituents of jets" for name in names if _IN_JETS.search(name)}
    if len(names) == 1 and _ONLY_OBJECTS.fullmatch(names[0]):
        partial[names[0]] = "only jets or leptons"
    if len(likely) == 1 < len(names) and _TRACKS.search(likely[0]):
        partial[likely[0]] = "only charged particles"  # the jets beside it were made of more
    return Layout(
        whole=named_for_particles(contents) or likely * (len(likely) == 1),
        partial=partial,
        sentinels=(-999, -9999, -99999),
        fallback=True,
    )


def named_for_particles(contents: Contents) -> list[str]:
    """The collections with one of the usual names, be they members of an object or not."""
    plain = [name.rpartition(".")[2].lower() for name in contents.collections]
    has = {
        p: name for p, name in zip(plain, contents.collections, strict=True) if plain.count(p) == 1
    }
    return [
        "+".join(has[part] for part in whole.split("+"))
        for whole in _WHOLE
        if has.keys() >= set(whole.split("+"))
    ]
