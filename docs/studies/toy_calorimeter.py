"""The calorimeter of the paper's section "Performance", and its two-jet events."""

from __future__ import annotations

from pathlib import Path

import awkward as ak
import numpy as np
from samples import numbers

import fftjet

GRID = fftjet.Grid(n_eta=64, eta_min=-np.pi, eta_max=np.pi, n_phi=64, fill="nearest")
FIELD, RADIUS, NOISE = 3.8, 2.0, 0.15  # T, m, GeV
HALF = 20_000  # events before this one are for learning and tuning; the rest are for reporting


def jet_gun(folder: Path, start: int, stop: int | None) -> ak.Array:
    return fftjet.files.read(
        folder / "jet_gun.root", fields=["charge", "jet"], start=start, stop=stop
    )


def true_jet(particles: ak.Array) -> ak.Array:
    """The sum of each event's particles."""
    double = ak.values_astype(particles, np.float64)
    sums = {name: ak.sum(getattr(double, name), axis=1) for name in ("px", "py", "pz", "E")}
    return ak.zip(sums, with_name="Momentum4D")


def towers(particles: ak.Array, rng: np.random.Generator, *, noise_towers: bool = True) -> ak.Array:
    """Bend charged particles out to the calorimeter, add noise, and keep towers above 2.5 sigma.

    Without ``noise_towers``, only towers that a particle hit are kept.
    """
    parts = []
    for start in range(0, len(particles), 2000):
        some = particles[start : start + 2000]
        event = np.arange(len(some)).repeat(ak.num(some))
        sine = numbers(some.charge / some.pt) * (0.299792458 * FIELD * RADIUS / 2)
        arrives = np.abs(sine) <= 1
        phi = (numbers(some.phi) + np.arcsin(sine.clip(-1, 1))) % (2 * np.pi)
        edges = np.arange(len(some) + 1), GRID.eta_edges, GRID.phi_edges
        points = event, numbers(some.eta), phi
        energy = np.histogramdd(points, edges, weights=numbers(some.energy) * arrives)[0]
        energy += rng.normal(0, NOISE, energy.shape) * (noise_towers | (energy > 0))
        parts.append(fftjet.calorimeter.towers(energy, GRID, threshold=2.5 * NOISE, holds="energy"))
    return ak.concatenate(parts)
