"""Rebuild the model of ``flow_2``, from the samples that ``flow_samples.py`` generates.

Each run of events mixes all processes, and gets a detector of its own. The last eighth of each
sample, and of the minimum-bias collisions, is held back for ``pileup_detector.py``.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import awkward as ak
import numpy as np
from detectors import at_random
from flow_samples import RUNS, for_learning
from samples import folder_argument

import fftjet_weightings
from fftjet_weightings._columns import Columns, columns_of, flat
from fftjet_weightings._fitting import fit, random_layers
from fftjet_weightings._lessons import Lesson, lessons_of
from fftjet_weightings._model import Model2, encode

MODEL = Path(fftjet_weightings.__file__).parent / "shipped" / "detectors_1.json"
DETECTORS, RUN = 1500, 20
HIDDEN, STEPS, RATE = (64, 32, 16), 36_000, 0.003


def with_photons(events: ak.Array, rng: np.random.Generator) -> ak.Array:
    """Some events get a photon of 8 to 60 GeV, so that one with nothing near it is believed."""
    counts = rng.poisson(0.5, len(events))
    draws = rng.uniform((0, -2.6, -np.pi), (1, 2.6, np.pi), (counts.sum(), 3)).T.astype(np.float32)
    columns = {"pt": 8 * 7.5 ** draws[0] ** 2, "eta": draws[1], "phi": draws[2]}
    photons = ak.unflatten(ak.zip(columns | {"mass": 0 * draws[0], "charge": 0 * draws[0]}), counts)
    both = {name: ak.concatenate([events[name], photons[name]], axis=1) for name in events.fields}
    return ak.zip(both, with_name="Momentum4D")


def with_invisible(events: ak.Array, rng: np.random.Generator) -> ak.Array:
    """A quarter of the events lose their hardest particle's jet, so that not all are balanced."""
    hardest = ak.firsts(events[ak.argmax(events.pt, axis=1, keepdims=True)])
    lost = ak.fill_none(events.deltaR(hardest) < 0.6, [], axis=0) & (rng.random(len(events)) < 0.25)
    return events[~lost]


def as_columns(events: ak.Array, tracks: str | None) -> tuple[Columns, np.ndarray]:
    deposits = {"energy": events.pt} | {
        name: events[name] for name in ("eta", "phi", tracks) if name
    }
    return columns_of(ak.zip(deposits), tracks, np.float32), flat(events, "mass")


def lessons(folder: Path, runs: range) -> Iterator[Lesson]:
    collisions, *samples = (for_learning(folder, name) for name in RUNS)
    events = ak.concatenate(samples)
    for run in runs:
        rng = np.random.default_rng(run)
        hard = with_photons(with_invisible(events[rng.integers(len(events), size=RUN)], rng), rng)
        hard["eta"] = hard.eta * np.float32(rng.choice([-1, 1]))
        measured, generated = at_random(hard, collisions, rng)
        columns, mass = as_columns(measured, "origin" if rng.random() > 0.08 else None)
        share = flat(measured, "hard").astype(np.float32)
        yield from lessons_of(columns, share, mass, as_columns(generated, None))


if __name__ == "__main__":
    sample, rng = [*lessons(folder_argument(__doc__), range(DETECTORS))], np.random.default_rng(0)
    layers = fit(random_layers(HIDDEN, rng), sample, STEPS, RATE, rng)
    most = np.hstack([lesson.totals for lesson in sample]).max(axis=1)
    MODEL.write_bytes(encode(Model2(True, most, layers)))
