"""Rebuild the tables that come with fftjet, from events that the main comparisons leave out."""

from __future__ import annotations

from pathlib import Path

import awkward as ak
import numpy as np
import toy_calorimeter
from samples import IMAGES, SHIPPED, fastjet_jets, folder_argument

import fftjet
from fftjet_tables import Learner, Table


def crowded(reach: float, bins: int) -> np.ndarray:
    """Symmetric edges that are finest at the axis."""
    return reach * np.sinh(np.linspace(-2, 2, bins + 1)) / np.sinh(2)


def magnetic(folder: Path) -> Table:
    """The towers of single quark jets in the paper's calorimeter, about the true jet."""
    learner = Learner(
        scale=1 / np.geomspace(110, 3, 8),
        eta=crowded(1.0, 15),
        phi=crowded(1.8, 21),
        energy=np.geomspace(0.03, 150, 17),
    )
    events, rng = toy_calorimeter.jet_gun(folder, 0, toy_calorimeter.HALF), np.random.default_rng(1)
    for number in (0, 1):
        jet = events[events.jet == number]
        learner.add(
            toy_calorimeter.true_jet(jet), toy_calorimeter.towers(jet, rng, noise_towers=False)
        )
    return learner.table(symmetric=True)


def particles(folder: Path) -> Table:
    """Particles within 0.4 of anti-kt jets with no pile-up, by the scale 1 / (width pt^0.25)."""
    learner = Learner(
        scale=np.geomspace(1.3, 16, 11),
        radius=0.4 * np.linspace(0, 1, 13) ** 1.3,
        energy=np.geomspace(0.15, 600, 23),
    )
    for name, start in (("ttbar", 560), ("dijet", 500)):
        events = fftjet.files.read(folder / f"{name}.root", start=start)
        jets = fastjet_jets(events, "antikt", 0.4, 8)
        jets = jets[abs(jets.eta) < 4.2]
        axis, near = ak.unzip(ak.cartesian([jets, events], nested=True))
        radius = axis.deltaR(near)
        near, radius = near[radius < 0.4], radius[radius < 0.4]
        width = np.sqrt(ak.sum(near.pt * radius**2, axis=2) / ak.sum(near.pt, axis=2))
        learner.add(jets, near, scale=1 / (np.maximum(width, 1e-3) * jets.pt**0.25))
    return learner.table(scaling=fftjet.Scaling(power=-0.25, width_power=-1))


if __name__ == "__main__":
    samples = folder_argument(__doc__)
    for learn in (magnetic, particles):
        table = learn(samples)
        table.save(SHIPPED / f"{learn.__name__}.table")
        print(learn.__name__, table)
    Table(shipped="magnetic").plot().savefig(IMAGES / "table.png", dpi=70)
