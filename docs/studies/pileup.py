"""Pile-up removal on Delphes's detectors, a simple one and none, over the whole acceptance."""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import awkward as ak
import numpy as np
import uproot
from flow_samples import held_back
from matplotlib.figure import Figure
from samples import IMAGES, half_width, numbers

import fftjet
from fftjet_pileup import Detector, overlay

JETS = fftjet.JetDefinition.anti_kt(0.4, min_pt=10)
BINS = ((30, 45), (45, 65), (65, 100), (100, 200))


class Sample(NamedTuple):
    particles: ak.Array
    jets: ak.Array  # the generator's
    missing: np.ndarray  # the generator's px and py, (2, events)


class Scores(NamedTuple):
    offset: float
    resolution: float
    central: float
    forward: float
    fakes: float
    missing: float
    response: float

    def __str__(self) -> str:
        return "{:+.1f} | {:.1%} | {:.1%} | {:.1%} | {:.2f} | {:.0f} | {:.2f}".format(*self)


def summed(particles: ak.Array, factors: Any = 1) -> np.ndarray:
    return np.array([ak.sum(factors * part, axis=1) for part in (particles.px, particles.py)])


def weighted(sample: Sample, weighting: Any) -> Scores:
    factors = fftjet.particle_weights(sample.particles, weighting)
    jets = fftjet.cluster(sample.particles, JETS, weights=factors)
    return scores(sample, jets, summed(sample.particles, factors))


def scores(sample: Sample, jets: ak.Array, total: Any = np.nan) -> Scores:
    """After one straight-line calibration, for true jets above 30 GeV within abs(eta) < 4.4."""
    both = fftjet.compare(jets, sample.jets, max_eta=4.4, max_distance=0.25)
    wanted, pt = both.reference, numbers(ak.fill_none(both.matched.pt, np.nan))
    true, central = numbers(wanted.pt), np.abs(numbers(wanted.eta)) < 2.4
    bins = [central & (pt > 0) & (true > low) & (true < high) for low, high in BINS]
    medians = ([np.median(each[some]) for some in bins] for each in (true, pt))
    slope, offset = np.polyfit(*medians, 1)
    pt = np.nan_to_num((pt - offset) / slope)
    cuts = {"min_pt": 30 * slope + offset, "max_eta": 4.4, "max_distance": 0.25}
    size = np.hypot(*sample.missing)
    along = (-total / slope * sample.missing).sum(axis=0) / size
    return Scores(
        offset,
        half_width((pt / true)[central & (true < 100)]),
        np.mean(pt[central] > 20),
        np.mean(pt[~central] > 20),
        ak.sum(fftjet.compare(jets, sample.jets, **cuts).is_extra) / len(jets),
        half_width(total / slope + sample.missing),
        along[size > 50].sum() / size[size > 50].sum(),
    )


def tunes(tracks: str | None, tracker_eta: float) -> Iterator[dict[str, Any]]:
    """Those of SoftKiller, and then of PUPPI."""
    edges = (tracker_eta, 4.8)
    for patch in (0.3, 0.4, 0.5, 0.6):
        zeroing = 0.2 if tracks else 0
        yield {"name": "soft_killer", "patch": patch, "zeroing": zeroing, "eta_edges": edges}
    for central, forward, power in product((1, 2) if tracks else (1,), (2, 5, 9), (1, 2)):
        cuts = {"min_pt": (central, 0), "forward_min_pt": (forward, 0)}
        yield {"name": "puppi", "tracker_eta": tracker_eta, "power": power, **cuts}


def compare(label: str, sample: Sample) -> dict[str, Scores]:
    """Print a row for each method. That of the tunes has the best of each figure by itself."""
    particles = sample.particles
    tracks = "origin" if "origin" in particles.fields and ak.any(particles.origin != 0) else None
    reach = ak.max(abs(particles.eta[particles.origin != 0])) if tracks else 2.5
    tried = [weighted(sample, tune | {"tracks": tracks}) for tune in tunes(tracks, round(reach, 1))]
    best = Scores(*np.max(tried, axis=0))
    fair = [t for t in tried if t.central > best.central - 0.03 and t.forward > best.forward - 0.06]
    sharpest = min(tried, key=lambda each: each.resolution)
    fewest = min(fair, key=lambda each: each.fakes)
    rows = {"`flow_2`": weighted(sample, {"name": "flow_2", "tracks": tracks})}
    rows["Best tunes"] = Scores(*sharpest[:2], *fewest[2:5], *min(each[5:] for each in fair))
    with warnings.catch_warnings(action="ignore", category=fftjet.FFTJetWarning):
        rows["`flow`"] = weighted(sample, {"name": "flow", "tracks": tracks})
    presets = () if tracks else ("pileup", "pileup_area")
    more = {f"`{name}`": scores(sample, fftjet.cluster(particles, name)) for name in presets}
    for method, row in (rows | more).items():
        print(f"| {label} | {method} | {row} |".replace("nan", ""), flush=True)
    return rows


def simulated(hard: ak.Array, collisions: ak.Array, detector: Any, mean: float) -> Sample:
    runs = range(0, len(hard), 100)
    parts = [detector(overlay(hard[k : k + 100], collisions, mean, seed=k), seed=k) for k in runs]
    return Sample(ak.concatenate(parts), fftjet.cluster(hard, JETS), -summed(hard))


def no_detector(events: ak.Array, seed: int) -> ak.Array:
    return events[events.pt > 0.2]


def nor_tracks(events: ak.Array, seed: int) -> ak.Array:
    return ak.without_field(no_detector(events, seed), "origin")


SIMULATED = {
    "Simple detector, 60": (Detector(), 60),
    "No detector, 100": (no_detector, 100),
    "No detector or tracks, 100": (nor_tracks, 100),
}


def from_delphes(path: Path) -> Sample:
    """A flat tree with ``Particle_*``, ``GenJet_*`` and ``GenMET_px`` and ``_py``."""
    with uproot.open(path) as file:
        missing = np.array([file["Events"][f"GenMET_{part}"].array() for part in ("px", "py")])
        fields = ["origin"] * ("Particle_origin" in file["Events"])
    particles = fftjet.files.read(path, "Particle", fields=fields)
    return Sample(particles, fftjet.files.read(path, "GenJet"), missing)


def draw(results: dict[str, dict[str, Scores]]) -> None:
    figure = Figure((11, 1.2 + 0.55 * len(results)), layout="constrained")
    titles = "jet pt resolution", "fake jets per event", "missing pt resolution [GeV]"
    panels, places = figure.subplots(1, 3, sharey=True), np.arange(len(results))
    for ax, title, field in zip(panels, titles, ("resolution", "fakes", "missing"), strict=True):
        for k, method in enumerate(next(iter(results.values()))):
            values = [getattr(rows[method], field) for rows in results.values()]
            bars = ax.barh(places + 0.28 * (k - 1), values, 0.28, label=method.strip("`"))
            ax.bar_label(bars, fmt="%.0f" if field == "missing" else "%.2f", padding=2, size=8)
        ax.set(xlabel=title, xmargin=0.12)
    panels[0].set(yticks=places, yticklabels=list(results), ylim=(len(results) - 0.5, -0.5))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.savefig(IMAGES / "pileup.png", dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("samples", type=Path, help="the folder that flow_samples.py filled")
    parser.add_argument("delphes", type=Path, nargs="*", help="files made with Delphes")
    given = parser.parse_args()
    top, collisions = (held_back(given.samples, name) for name in ("top", "minbias"))
    results = {}
    for path in given.delphes:
        label = f"Delphes: {path.stem}"
        results[label] = compare(label, from_delphes(path))
    for label, (detector, mean) in SIMULATED.items():
        results[label] = compare(label, simulated(top[:400], collisions, detector, mean))
    draw(results)


if __name__ == "__main__":
    main()
