"""Keeping chosen particles whole, whatever a weighting makes of them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import awkward as ak
import numpy as np

import fftjet


@dataclass(frozen=True)
class Protected(fftjet.Validated):
    """Any weighting, but with the factor 1 for chosen particles, such as leptons and photons.

    They are kept even if they are marked as pile-up tracks, and the weighting still sees them.

    Parameters
    ----------
    weighting
        As for the definition's key: a name, a table or an object.
    field
        The field of the particles that is true, or not 0, for those to keep.
    values
        If any are given, the field's absolute value must be one of them: with ``field = "pdgId"``,
        ``[11, 13, 22]`` chooses electrons, muons and photons.
    min_pt
        Softer particles, in GeV, are not protected.
    """

    weighting: Any
    field: str
    values: tuple[fftjet.NonNegative, ...] = ()
    min_pt: fftjet.NonNegative = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.field in {"", "eta", "phi", "energy"}:
            fix = "expected the name of a field that marks the particles to keep"
            raise fftjet.DefinitionError(f"field = {self.field!r}: {fix}")
        if self.field.lower() in {"pdgid", "pdg", "pid"} and not self.values:
            fix = "it would protect every particle; choose types, as with values = [11, 13, 22]"
            raise fftjet.DefinitionError(f"field = {self.field!r}: {fix}")
        object.__setattr__(self, "weighting", fftjet.component("weighting", self.weighting))

    @property
    def fields(self) -> tuple[str, ...]:
        """Its own field, and the weighting's."""
        return tuple(dict.fromkeys((*getattr(self.weighting, "fields", ()), self.field)))

    @property
    def tracks(self) -> Any:
        """The weighting's, if it has such a parameter."""
        return self.weighting.tracks

    def __call__(self, deposits: ak.Array, smooth: Any) -> ak.Array:
        """The weighting's factor for each deposit, or 1."""
        marks = ak.to_numpy(ak.flatten(deposits[self.field]))
        chosen = np.isin(np.abs(marks), self.values) if self.values else marks != 0
        kept = ak.unflatten(chosen, ak.num(deposits)) & (abs(deposits["energy"]) >= self.min_pt)
        return ak.where(kept, 1.0, self.weighting(deposits, smooth))
