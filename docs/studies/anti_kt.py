"""How well ``JetDefinition.cone(R)`` agrees with anti-kt of the same R, on the same particles."""

from __future__ import annotations

import awkward as ak
import matplotlib.pyplot as plt
import numpy as np
from samples import IMAGES, fastjet_jets, folder_argument, half_width, numbers

import fftjet
from fftjet_pileup import overlay

SAMPLES = {
    "ttbar": "Top pairs",
    "dijet": "Dijets",
    "boosted_ww": "Boosted W pairs",
    "tev_dijet": "TeV dijets",
}
#: Sample, radius and mean number of pile-up collisions.
CASES = [
    *[(name, 0.4, 0) for name in SAMPLES],
    *[("ttbar", radius, 0) for radius in (0.2, 0.8, 1.2)],
    *[("ttbar", 0.4, collisions) for collisions in (60, 200)],
]


def compared(events: ak.Array, radius: float, cut: float) -> fftjet.Comparison:
    theirs = fastjet_jets(events, "antikt", radius, 5)
    ours = fftjet.cluster(events, fftjet.JetDefinition.cone(radius))
    return fftjet.compare(ours, theirs, min_pt=cut, max_eta=4, max_distance=radius / 2)


def further_rounds(events: ak.Array, pool: ak.Array) -> None:
    """The ``pileup`` preset with and without a second search, against the hard collision's jets."""
    truth = fastjet_jets(events, "antikt", 0.4, 30)
    again = {"rounds": 2, "iteration": {"max_passes": 2, "merge_within": 0.36}}
    print("\n| Pile-up | Rounds | Found | pt width, GeV |\n|---|---|---|---|")
    for collisions in (0, 60):
        for keys in ({}, again):
            definition = fftjet.JetDefinition.preset("pileup", min_pt=10, **keys)
            jets = fftjet.cluster(overlay(events, pool, collisions), definition)
            both = fftjet.compare(jets, truth, max_eta=2.5, max_distance=0.25)
            share, width = both.found, half_width(numbers(both.matched.pt - both.reference.pt))
            print(f"| {collisions} | {keys.get('rounds', 1)} | {100 * share:.1f}% | {width:.1f} |")


def main() -> None:
    folder = folder_argument(__doc__)
    pool = fftjet.files.read(folder / "minbias.root")
    figure, axes = plt.subplots(figsize=(6.4, 3.8), layout="constrained")
    print("| Sample | R | Pile-up | Cut (GeV) | Found | Within 1% | Within 5% | Extra |")
    print("|---" * 8 + "|")
    for name, radius, collisions in CASES:
        events = fftjet.files.read(folder / f"{name}.root", stop=300 if collisions else None)
        cut = 30 + collisions // 2  # about 30 GeV beyond what pile-up puts in a cone
        both = compared(overlay(events, pool, collisions), radius, cut)
        ratio, shares = both.ratios, (both.found, both.within(0.01), both.within(0.05), both.extra)
        cells = SAMPLES[name], radius, collisions, cut, *[f"{100 * x:.1f}%" for x in shares]
        print("|", " | ".join(map(str, cells)), "|")
        if (name, radius) == ("ttbar", 0.4):
            edges = np.linspace(-21, 21, 22)
            counts, _ = np.histogram(np.clip(100 * (ratio[ratio > 0] - 1), -20, 20), edges)
            label = f"{collisions} pile-up collisions" if collisions else "No pile-up"
            axes.stairs(counts / len(ratio), edges, label=label, linewidth=1.5)
    axes.set(
        xlabel="pt of cone(0.4) minus pt of anti-kt, in %; the end bins hold the overflow",
        ylabel="Share of anti-kt's jets",
        yscale="log",
        title="Top pairs, R = 0.4, no pile-up subtraction",
    )
    axes.legend(frameon=False)
    figure.savefig(IMAGES / "anti_kt.png", dpi=110)
    further_rounds(fftjet.files.read(folder / "dijet.root"), pool)


if __name__ == "__main__":
    main()
