"""What the studies share: reading the samples, flawed tracks, heavy ions, and fastjet's jets."""

from __future__ import annotations

import argparse
from pathlib import Path

import awkward as ak
import fastjet
import numpy as np
from numpy.random import Generator

IMAGES = Path(__file__).parent.parent / "images"
SHIPPED = Path(__file__).parents[2] / "plugins" / "fftjet_tables" / "shipped"


def folder_argument(description: str | None) -> Path:
    """The folder of samples, from the command line."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("samples", type=Path, help="the folder with ttbar.root and the others")
    return parser.parse_args().samples


def numbers(array: ak.Array) -> np.ndarray:
    return ak.to_numpy(ak.flatten(array, axis=None))


def half_width(values: np.ndarray) -> float:
    """Half of the central 68.3% interval."""
    low, high = np.quantile(values, [0.1587, 0.8413])
    return (high - low) / 2


def with_flaws(events: ak.Array, lost: float, mistaken: float, rng: Generator) -> ak.Array:
    """A share ``lost`` of tracks has no vertex, and ``mistaken`` of pile-up's has the hard one."""
    origin = numbers(events.origin).copy()
    origin[(origin < 0) & (rng.random(len(origin)) < mistaken)] = 1
    origin[rng.random(len(origin)) < lost] = 0
    return ak.with_field(events, ak.unflatten(origin, ak.num(events)), "origin")


def in_heavy_ions(
    events: ak.Array, rng: Generator, density: float = 195, mean_pt: float = 0.7, v2: float = 0.05
) -> ak.Array:
    """The events within abs(eta) < 3, over thermal pions with ``density`` GeV per unit area.

    The pions' spectrum is pt exp(-2 pt / mean_pt), and their number goes as 1 + 2 v2 cos(2 phi)
    about a random plane. All share one vertex, so ``origin`` is zero.
    """
    counts = rng.poisson(density / mean_pt * 12 * np.pi * (1 + 2 * v2), len(events))
    size = counts.sum()
    phi, planes = rng.uniform(-np.pi, np.pi, size), rng.uniform(0, np.pi, len(events))
    kept = rng.uniform(0, 1 + 2 * v2, size) < 1 + 2 * v2 * np.cos(2 * (phi - planes.repeat(counts)))
    columns = {"pt": rng.gamma(2, mean_pt / 2, size), "eta": rng.uniform(-3, 3, size), "phi": phi}
    pions = ak.values_astype(ak.zip(columns | {"mass": 0.1396}), np.float32)
    pions = ak.unflatten(ak.with_field(pions, False, "hard"), counts)[ak.unflatten(kept, counts)]
    own = ak.with_field(events[abs(events.eta) < 3], True, "hard")
    both = {name: ak.concatenate([own[name], pions[name]], axis=1) for name in pions.fields}
    return ak.zip(both | {"origin": np.int8(0)}, with_name="Momentum4D")


def for_fastjet(particles: ak.Array) -> ak.Array:
    """px, py, pz and E in double precision, which fastjet reads fastest."""
    double = ak.values_astype(particles, np.float64)
    return ak.zip({name: getattr(double, name) for name in ("px", "py", "pz", "E")})


def sequence(momenta: ak.Array, algorithm: str, radius: float) -> fastjet.ClusterSequence:
    kind = getattr(fastjet, f"{algorithm}_algorithm")
    return fastjet.ClusterSequence(momenta, fastjet.JetDefinition(kind, radius))


def fastjet_jets(particles: ak.Array, algorithm: str, radius: float, min_pt: float) -> ak.Array:
    """fastjet's inclusive jets, as pt, eta, phi and mass."""
    jets = sequence(for_fastjet(particles), algorithm, radius).inclusive_jets(min_pt)
    jets = ak.zip({name: jets[name] for name in jets.fields}, with_name="Momentum4D")
    columns = {name: getattr(jets, name) for name in ("pt", "eta", "phi", "mass")}
    return ak.zip(columns, with_name="Momentum4D")
