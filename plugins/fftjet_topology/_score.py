"""The tagger for the jets of ``n_prong``."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import awkward as ak
import numpy as np

import fftjet

from ._network import Network, decode
from ._nodes import Array
from ._pattern import TREE_FIELDS, pattern

SHIPPED = Path(__file__).parent / "shipped"


@functools.cache
def _shipped(name: str) -> Network:
    return decode((SHIPPED / f"{name}.json").read_bytes())


@dataclass(frozen=True, kw_only=True)
class ProngScore(fftjet.Validated):
    """``prong_score``, from 0 to 1: higher if a jet's prongs look like a decay and not like QCD.

    A small network reads what the tree knows of the prongs, and how much is radiated at each
    distance from them, within the jet and outside it. It gets no mass and no pt, and angles only as
    multiples of the prongs' separation. A jet without the model's number of prongs gets 0. The
    jets must come from the selector ``n_prong`` with ``describe = true``.

    Parameters
    ----------
    model
        The learned numbers. A name keeps its numbers for ever; better ones get a new name.
    """

    model: Literal["two_prong_1", "three_prong_1"] = "two_prong_1"

    needs = ("prongs",)

    @property
    def catchment(self) -> float:
        """It reads all particles within this distance of a jet."""
        return _shipped(self.model).catchment

    def __call__(self, jets: ak.Array, constituents: ak.Array) -> dict[str, Array]:
        network = _shipped(self.model)
        if not {*TREE_FIELDS, "n_prongs"} <= set(jets.fields):
            selector = f'{{ name = "n_prong", count = {network.prongs}, describe = true }}'
            raise fftjet.DefinitionError(
                f"prong_score needs jets of merged prongs, from selector = {selector}: cluster "
                f'the particles with the preset "{self.model.rpartition("_")[0]}"'
            )
        counts = ak.to_numpy(jets["n_prongs"])
        if (counts > network.prongs).any():
            fault = f"it is for {network.prongs} prongs, and a jet has {counts.max()}"
            fix = "choose the model for the selector's count"
            raise fftjet.DefinitionError(f"prong_score has model = {self.model!r}: {fault}; {fix}")
        resolved, inputs = pattern(jets, constituents, network.prongs)
        score = np.zeros(len(jets))
        score[resolved] = network(inputs)
        return {"prong_score": score}
