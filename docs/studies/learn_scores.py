"""Rebuild the models of ``prong_score``, from the files that boosted_samples.py generates.

The numbers also follow the model of ``flow``. A released edition must keep its own, so give numbers
that differ from it a new ``EDITION``.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import awkward as ak
import msgspec
import numpy as np
from samples import folder_argument

import fftjet
import fftjet_pileup
from fftjet_topology._network import REACH, VERSION, Network
from fftjet_topology._pattern import pattern
from fftjet_topology._score import SHIPPED

EDITION = 1
SIGNALS = {
    "two_prong": ("learn_w", "learn_other_w"),
    "three_prong": ("learn_top", "learn_other_top"),
}
BACKGROUNDS = ("learn_dijet", "learn_more_dijet")
CATCHMENT, MIN_PT = 1.2, 300
HIDDEN, DECAY, EPOCHS, BATCH = 16, 1e-3, 60, 256
RUN = 100  # events; every fifth run gets pile-up and a weighting


class Recorder:
    """An observable that notes the network's inputs, with the jet's mass as a last column."""

    needs, catchment = ("prongs",), CATCHMENT

    def __init__(self, count: int) -> None:
        self.count, self.rows = count, []

    def __call__(self, jets: ak.Array, particles: ak.Array) -> dict[str, np.ndarray]:
        resolved, inputs = pattern(jets, particles, self.count)
        self.rows.append(np.column_stack([inputs, ak.to_numpy(jets.mass)[resolved]]))
        return {}


def runs(folder: Path, names: tuple[str, ...]) -> Iterator[tuple[ak.Array, dict | None]]:
    """Events, each time with the weighting that they need."""
    rng = np.random.default_rng(0)
    collisions = fftjet.files.read(folder / "learn_minbias.root", fields=["charge"])
    for name in names:
        events = fftjet.files.read(folder / f"{name}.root", fields=["charge"])
        yield events[np.arange(len(events)) // RUN % 5 > 0], None
        for start in range(0, len(events), 5 * RUN):
            run, seed = events[start : start + RUN], rng.integers(2**31)
            crowded = fftjet_pileup.overlay(run, collisions, rng.uniform(20, 200), seed=seed)
            yield crowded, {"name": "flow", "tracks": "origin"}


def examples(folder: Path, names: tuple[str, ...], preset: str) -> np.ndarray:
    definition = fftjet.JetDefinition.preset(preset, min_pt=MIN_PT)
    recorder = Recorder(definition.selector.count)
    for events, weighting in runs(folder, names):
        fftjet.cluster(events, definition.replace(observables=recorder, weighting=weighting))
    return np.concatenate(recorder.rows)


def equalising(mass: np.ndarray, signal: np.ndarray) -> np.ndarray:
    """Weights that give both classes one spectrum of mass, so that guessing it gains nothing."""
    x, grid = np.log(mass.clip(5)), np.linspace(1.5, 7, 200)
    densities = [
        np.interp(x, grid, np.exp(-0.5 * ((grid[:, None] - x[rows]) / 0.07) ** 2).sum(axis=1))
        for rows in (signal, ~signal)
    ]
    weights = np.where(signal, densities[1], densities[0]) / sum(densities)
    return weights / weights.mean()


def fitted(x: np.ndarray, signal: np.ndarray, weights: np.ndarray) -> list[np.ndarray]:
    """The layers with the least cross-entropy, by Adam's method with a falling step."""
    rng, size = np.random.default_rng(0), x.shape[1]
    layers = [rng.normal(0, size**-0.5, (size, HIDDEN)), np.zeros(HIDDEN)]
    layers += [rng.normal(0, HIDDEN**-0.5, HIDDEN), np.zeros(1)]
    means, squares = ([np.zeros_like(layer) for layer in layers] for _ in range(2))
    order = np.concatenate([rng.permutation(len(x)) for _ in range(EPOCHS)])
    for start in range(0, len(order), BATCH):
        rows, (first, offsets, output, bias) = order[start : start + BATCH], layers
        hidden = (x[rows] @ first + offsets).clip(0)
        error = (1 / (1 + np.exp(-hidden @ output - bias)) - signal[rows]) * weights[rows] / BATCH
        back = np.outer(error, output) * (hidden > 0)
        slopes = [x[rows].T @ back + DECAY * first, back.sum(axis=0)]
        slopes += [error @ hidden + DECAY * output, error.sum(keepdims=True)]
        for layer, mean, square, slope in zip(layers, means, squares, slopes, strict=True):
            mean += 0.1 * (slope - mean)
            square += 0.01 * (slope**2 - square)
            layer -= 0.01 * (1 - start / len(order)) * mean / (np.sqrt(square) + 1e-8)
    return layers


def learned(folder: Path, preset: str) -> Network:
    decays, qcd = (examples(folder, names, preset) for names in (SIGNALS[preset], BACKGROUNDS))
    print(f"{preset}: {len(decays)} decays and {len(qcd)} QCD jets")
    rows = np.concatenate([decays, qcd])
    inputs, mass, signal = rows[:, :-1], rows[:, -1], np.arange(len(rows)) < len(decays)
    mean, spread = inputs.mean(axis=0), inputs.std(axis=0)
    x = ((inputs - mean) / spread).clip(-REACH, REACH)
    layers = fitted(x, signal, equalising(mass, signal))
    *lists, (bias,) = (array.round(4).tolist() for array in (mean, spread, *layers))
    count = fftjet.JetDefinition.preset(preset).selector.count
    return Network(VERSION, count, CATCHMENT, *lists, bias)


if __name__ == "__main__":
    samples = folder_argument(__doc__)
    for name in SIGNALS:
        model = msgspec.json.encode(learned(samples, name))
        (SHIPPED / f"{name}_{EDITION}.json").write_bytes(model.replace(b',"', b',\n"') + b"\n")
