"""What the studies share: reading the samples, overlaying pile-up, and fastjet's jets."""

from __future__ import annotations

import argparse
from pathlib import Path

import awkward as ak
import fastjet
import numpy as np

import fftjet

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


def overlaid(events: ak.Array, collisions: ak.Array, mean: float, seed: int) -> ak.Array:
    """Each event with a Poisson number of ``collisions`` added, each turned by a random angle."""
    rng = np.random.default_rng(seed)
    counts = rng.poisson(mean, len(events))
    if not counts.any():
        return events
    drawn = collisions[rng.integers(len(collisions), size=counts.sum())]
    turned = fftjet.wrap_phi(drawn.phi + rng.uniform(-np.pi, np.pi, len(drawn)))
    drawn["phi"] = ak.values_astype(turned, np.float32)
    added = ak.flatten(ak.unflatten(drawn, counts), axis=2)
    return ak.to_packed(ak.concatenate([events, added], axis=1))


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
