"""Finding the collections of particles among a file's column names, and the obvious one."""

from __future__ import annotations

import re
from collections.abc import Iterable

from .._base.errors import FileError, InputError, choices
from .._particles.spellings import kinematic_fields

#: What a collection is called whose columns have no prefix.
UNNAMED = "(unnamed)"

# A collection has a phi or a px: its name is what stands before that.
_AZIMUTH = re.compile(
    r"(.*?)(?:^|[._])(?i:(?:momentum|mom|p4|fp|fcoordinates)[._]f?)?(?i:phi|px|x)|(.*[a-z])(?:Phi|Px)"
)
# The best description of a whole event in each format, best first.
_WHOLE_EVENT = (
    "PFCands", "PFCand", "ReconstructedParticles", "PandoraPFOs", "ParticleFlowCandidate",
    "EFlowTrack+EFlowPhoton+EFlowNeutralHadron", "Tower", "Particle", "Particles", "MCParticles",
)  # fmt: skip
# Points in space, such as EDM4hep's X.position.x, and its helper collections.
_NOT_MOMENTA = re.compile(r"^_|(position|vertex|point|direction\w*|spin)$", re.IGNORECASE)
_NOT_A_FLOW = re.compile(
    r"jet|parton|muon|electron|lepton|tau|photon|^met|met$|missing|genpart|trig|isotrack|^sv$|vertex",
    re.IGNORECASE,
)


def collections_in(columns: Iterable[str]) -> dict[str, dict[str, str]]:
    """Each collection with four-momenta, as its fields' names mapped to the columns'."""
    columns, found = list(columns), {}
    matches = filter(None, map(_AZIMUTH.fullmatch, columns))
    for prefix in sorted({match[1] or match[2] or "" for match in matches}):
        member = re.compile(re.escape(prefix) + (r"(?:[._]|(?=[A-Z]))(.+)" if prefix else "(.+)"))
        members = [match for match in map(member.fullmatch, columns) if match]
        separated = [match for match in members if match.start(1) > len(prefix)]
        for candidates in (separated, members):
            fields = {match[1]: match[0] for match in candidates}
            try:
                kinematic_fields(fields)
            except InputError:
                continue
            found[prefix or UNNAMED] = fields
            break
    return {name: fields for name, fields in found.items() if not _NOT_MOMENTA.search(name)}


def choose(found: dict[str, dict[str, str]], wanted: str | None) -> list[str]:
    """The collections to read: those named in ``wanted``, joined by +, or the obvious ones."""
    by_lower_case = {name.lower(): name for name in found}
    if wanted is not None:
        names = [name.strip() for name in re.split(r"[+,]", wanted)]
        for name in names:
            if name.lower() not in by_lower_case:
                raise FileError(f"no collection {name!r} with four-momenta. {choices(name, found)}")
        return list(dict.fromkeys(n if n in found else by_lower_case[n.lower()] for n in names))
    if not found:
        raise FileError("it has no lists of four-momenta, such as X_pt, X_eta and X_phi")
    for known in _WHOLE_EVENT:
        if set(known.lower().split("+")) <= by_lower_case.keys():
            return [by_lower_case[name] for name in known.lower().split("+")]
    likely = [name for name in found if not _NOT_A_FLOW.search(name)]
    if len(found) == 1 or len(likely) == 1:
        return likely or list(found)
    listed = ", ".join(found)
    raise FileError(f"no collection is the obvious one; give --collection, one of: {listed}")
