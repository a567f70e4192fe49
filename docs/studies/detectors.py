"""Simple detectors: the random family from which ``flow_2`` is learned."""

from __future__ import annotations

import awkward as ak
import numpy as np
from numpy.random import Generator
from samples import in_heavy_ions, with_flaws

from fftjet_pileup import Detector, overlay


def random_detector(rng: Generator) -> Detector:
    """Each property is drawn by itself, over a range that is wider than real detectors span."""

    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    def sometimes(chance: float, value: float) -> float:
        return value if rng.random() < chance else 0.0

    tracker = sometimes(0.7, rng.choice([2.5, rng.uniform(1.8, 3), rng.uniform(3, 4.3), 4]))
    barrel, end_cap = rng.uniform(1.2, 1.9), rng.uniform(2.4, 3.3)
    hadrons = between(0.05, 0.2)
    hadron_cells = hadrons, hadrons * between(0.6 if rng.random() < 0.8 else 0.15, 1.9)
    hadron_cells += (between(0.09 if rng.random() < 0.85 else 0.02, 0.33),)
    finer = rng.choice([1, between(0.12, 1), 0.2])
    photon_cells = [max(finer * side, 0.012) for side in hadron_cells[:2]]
    photons, stochastic, forward = between(0.03, 0.25), rng.uniform(0.4, 1.6), rng.uniform(0.7, 3)
    threshold = between(0.2, 1.1)
    return Detector(
        field=sometimes(0.93, rng.uniform(1.5, 4.2)),
        radius=rng.uniform(1.1, 1.7),
        half_length=rng.uniform(2.8, 4),
        tracker_eta=tracker,
        track_min_pt=between(0.1, 0.9),
        efficiency=rng.uniform(0.8, 1),
        track_resolution=between(0.005, 0.12),
        unassigned=sometimes(0.4, between(0.01, 0.3)),
        mistaken=sometimes(0.7, between(0.0005, 0.03)),
        eta_edges=(
            barrel,
            end_cap,
            rng.uniform(4.5, 5.3) if rng.random() < 0.93 else end_cap + 0.3,
        ),
        photon_cells=(*photon_cells, hadron_cells[2] * rng.choice([1, 1, between(0.3, 1)])),
        hadron_cells=hadron_cells,
        photon_resolution=(photons, photons * between(1, 2), forward * rng.uniform(0.2, 0.9)),
        hadron_resolution=(stochastic, stochastic * between(0.7, 1.4), forward),
        noise=between(0.03, 0.6),
        noise_hits=sometimes(0.2, between(20, 600)),
        hadron_response=1 - sometimes(0.25, rng.uniform(0, 0.3)),
        min_energy=(threshold, threshold * between(1, 3)),
        min_pt=sometimes(0.25, between(0.1, 2)),
        significance=rng.choice([1, rng.uniform(0, 2.5)]),
        jitter=rng.choice([0, 1, 1]),
    )


def at_random(hard: ak.Array, collisions: ak.Array, rng: Generator) -> tuple[ak.Array, ak.Array]:
    """The events under 0 to 400 collisions or in heavy ions, behind a random detector or none.

    The second result is the hard collision's generator particles within the same acceptance.
    """
    seeds, kind = rng.integers(2**31, size=2), rng.random()
    if kind < 0.025:
        ions = rng.uniform(30, 350), rng.uniform(0.5, 1.2), rng.random() / 8
        events = in_heavy_ions(hard[hard.pt > 0.15], rng, *ions)
        return events, events[events.hard]
    draws = rng.random((2, len(hard)))
    means = np.where(draws[0] < 0.6, 20 + 200 * draws[1] ** 1.3, 420 * draws[1] ** 3 - 20).clip(0)
    tracker = rng.choice([2.5, rng.uniform(2, 4), 0], p=[0.5, 0.2, 0.3])
    events = overlay(hard, collisions, means, seed=seeds[0], tracker_eta=tracker)
    if kind > 0.25:
        detector = random_detector(rng)
        events = detector(events, seed=seeds[1])
        if rng.random() < 0.12:  # soft tracks have no vertex, as in CMS's compact formats
            events["origin"] = events.origin * (events.pt > rng.uniform(0.4, 1))
        return events, hard[abs(hard.eta) < detector.eta_edges[-1]]
    if rng.random() < 0.35:
        events = with_flaws(events, rng.uniform(0, 0.2), rng.uniform(0, 0.02), rng)
    cut = rng.choice([0.2, 0.2, rng.uniform(0, 0.7), rng.uniform(0.5, 2), rng.uniform(1, 3)])
    tracks_cut = rng.choice([cut, min(cut, 0.2)])
    reach = rng.choice([4.7, 5, rng.uniform(2, 5.5)])
    cuts = ak.where(events.origin == 0, cut, tracks_cut)
    events = events[(events.pt > cuts) & (abs(events.eta) < reach)]
    return events, events[events.hard]
