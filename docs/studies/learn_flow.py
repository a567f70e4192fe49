"""Rebuild the model that comes with ``flow``, from samples on which no figure is reported.

Each run of 50 events gets its own pile-up and detector, so that the model depends on neither.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import awkward as ak
import numpy as np
from samples import folder_argument, in_heavy_ions, with_flaws

import fftjet
import fftjet_pileup
import fftjet_weightings

MODEL = Path(fftjet_weightings.__file__).parent / "shipped" / "particles_1.json"
EVENTS = {"ttbar": 2000, "dijet": 6000, "boosted_ww": 1000, "tev_dijet": 500}
RUN, OVERLAYS = 50, 2


def varied(hard: ak.Array, collisions: ak.Array, rng: np.random.Generator) -> ak.Array:
    """The events under pile-up or in heavy ions, as one of many detectors would see them."""
    if rng.random() < 0.06:
        return in_heavy_ions(
            hard, rng, rng.uniform(30, 350), rng.uniform(0.5, 1.2), rng.random() / 8
        )
    means = 400 * rng.random(len(hard)) ** 2
    tracker = rng.choice([2.5, 2.5, 2.5, rng.uniform(2, 4)])
    seed = rng.integers(2**31)
    events = fftjet_pileup.overlay(hard, collisions, means, seed=seed, tracker_eta=tracker)
    if rng.random() < 0.35:
        events = with_flaws(events, rng.uniform(0, 0.2), rng.uniform(0, 0.02), rng)
    if rng.random() < 0.05:  # pile-up tracks were removed beforehand
        events = events[events.origin >= 0]
    if rng.random() < 0.1:  # a calorimeter's threshold
        events = events[(events.origin != 0) | (events.pt > rng.uniform(0.2, 1))]
    if rng.random() < 0.15:
        events = events[abs(events.eta) < rng.uniform(2, 4.7)]
    return events


def chunks(folder: Path) -> Iterator[ak.Array]:
    rng = np.random.default_rng(0)
    collisions = fftjet.files.read(folder / "minbias.root", fields=["charge"])
    for name, count in EVENTS.items():
        hard = fftjet.files.read(folder / f"{name}.root", fields=["charge"], stop=count)
        for start in [*range(0, count, RUN)] * OVERLAYS:
            yield varied(hard[start : start + RUN], collisions, rng)


if __name__ == "__main__":
    sample = chunks(folder_argument(__doc__))
    fftjet_weightings.learn_flow(sample, hard="hard", tracks="origin").save(MODEL)
