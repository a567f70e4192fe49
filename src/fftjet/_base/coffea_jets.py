"""The class of jets that are made from coffea's particles. Importing this imports coffea.

Their records have coffea's own name, so that coffea alone can read them back from a file. It is
the behaviour on our arrays that gives that name this class.
"""

from __future__ import annotations

from typing import Any

import awkward as ak
import numpy as np
from coffea.nanoevents.methods import base, candidate, nanoaod

_NAME = "PtEtaPhiMCandidate"
behavior: dict[Any, Any] = {}


@ak.mixin_class(behavior, name=_NAME)
class Jet(candidate.PtEtaPhiMCandidate, base.Systematic):  # type: ignore[misc]
    """A candidate that has systematic variations, as NanoAOD's jets do."""


# vector looks up on a class what its results are to be. Ours give what a candidate's do.
for _key in (_NAME, ("*", _NAME)):
    for _name in ("MomentumClass", *(f"ProjectionClass{n}D" for n in (2, 3, 4))):
        if hasattr(candidate.behavior[_key], _name):
            setattr(behavior[_key], _name, getattr(candidate.behavior[_key], _name))

# Between two classes, coffea swaps the operands of one order, which negates a difference.
behavior |= {
    key: candidate.Candidate.subtract
    for key in (*behavior, *nanoaod.behavior)
    if isinstance(key, tuple) and key[0] is np.subtract and _NAME in key
}

#: All that the jets need.
needed = [candidate.behavior, base.behavior]
