"""The class of jets that are made from coffea's particles. Importing this imports coffea."""

from __future__ import annotations

from typing import Any

import awkward as ak
import numpy as np
from coffea.nanoevents.methods import base, candidate

_NAME, _PARENT = "FFTJetCandidate", "PtEtaPhiMCandidate"
behavior: dict[Any, Any] = {}


@ak.mixin_class(behavior)
class FFTJetCandidate(candidate.PtEtaPhiMCandidate, base.Systematic):  # type: ignore[misc]
    """A candidate that has systematic variations, as NanoAOD's jets do."""


# vector looks up on a class what its results are to be. Ours give what a candidate's do.
for _key, _parent in ((_NAME, _PARENT), (("*", _NAME), ("*", _PARENT))):
    for _name in ("MomentumClass", *(f"ProjectionClass{n}D" for n in (2, 3, 4))):
        if hasattr(candidate.behavior[_parent], _name):
            setattr(behavior[_key], _name, getattr(candidate.behavior[_parent], _name))

# awkward finds operators by the names of records, so none is inherited.
behavior |= {
    tuple(_NAME if i in places else part for i, part in enumerate(key)): value
    for key, value in candidate.behavior.items()
    if isinstance(key, tuple) and callable(key[0])
    for places in ({1}, {2}, {1, 2})
    if all(key[i : i + 1] == (_PARENT,) for i in places)
}

# Between two classes, coffea swaps the operands of one order, which negates a difference.
behavior |= {key: candidate.Candidate.subtract for key in behavior if key[0] is np.subtract}

#: All that the jets need.
needed = [behavior, candidate.behavior, base.behavior]
