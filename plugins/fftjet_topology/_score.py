"""The tagger for the jets of ``n_prong``: an observable that the selector brings with it."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from pathlib import Path

import awkward as ak
import numpy as np

from ._network import Network, decode
from ._nodes import Array
from ._pattern import TREE_FIELDS, pattern

SHIPPED = Path(__file__).parent / "shipped"
#: The model for each number of prongs. A file keeps its numbers for ever: better ones get a new
#: edition, so that a stored definition goes on meaning the same.
MODELS = {2: "two_prong", 3: "three_prong"}


@functools.cache
def _shipped(count: int, edition: int) -> Network:
    return decode((SHIPPED / f"{MODELS[count]}_{edition}.json").read_bytes())


@dataclass(frozen=True)
class ProngScore:
    """``prong_score``: a small network's verdict on the pattern of radiation about the prongs."""

    count: int
    edition: int

    needs = ("prongs",)

    @property
    def catchment(self) -> float:
        """It reads all particles this near, since much of what marks QCD has been groomed away."""
        return _shipped(self.count, self.edition).catchment

    def __call__(self, jets: ak.Array, constituents: ak.Array) -> dict[str, Array]:
        if not set(TREE_FIELDS) <= set(jets.fields):  # the user's own seeds, from no such selector
            return {}
        resolved, inputs = pattern(jets, constituents, self.count)
        score = np.zeros(len(jets))
        score[resolved] = _shipped(self.count, self.edition)(inputs)
        return {"prong_score": score}
