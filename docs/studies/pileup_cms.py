"""Each weighting on simulated CMS events, beside CMS's own weights, against its generated jets."""

from __future__ import annotations

import argparse

import awkward as ak
import numpy as np
from samples import half_width, numbers

import fftjet

WEIGHTINGS = {
    "`flow` with tracks": {"name": "flow", "tracks": "origin"},
    "`flow`": "flow",
    "`puppi`": {"name": "puppi", "tracks": "origin"},
    "`soft_killer` with zeroing": {"name": "soft_killer", "tracks": "origin", "zeroing": 0.2},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", help="a PFNano file with GenJet")
    path, rng = parser.parse_args().file, np.random.default_rng(0)
    candidates = fftjet.files.read(path, fields=["origin", "puppiWeight"])
    truth = fftjet.files.read(path, "GenJet")
    truth = truth[(truth.pt > 20) & (abs(truth.eta) < 2.4)]
    methods = {"None": None, "CMS's `puppiWeight`": candidates.puppiWeight}
    methods |= {name: fftjet.particle_weights(candidates, w) for name, w in WEIGHTINGS.items()}
    print(f"| Weights | Found, of {ak.count(truth.pt)} | Median | Width |\n|---|---|---|---|")
    for name, weights in methods.items():
        jets = fftjet.cluster(
            candidates, fftjet.JetDefinition.cone(0.4, min_pt=10), weights=weights
        )
        ratios = numbers(fftjet.calibration.match(jets, truth, 0.25).pt / truth.pt)
        resampled = rng.choice(ratios, (500, len(ratios)))
        cells = (
            f"{measure(ratios):.2f} ± {np.std([*map(measure, resampled)]):.2f}"
            for measure in (np.median, half_width)
        )
        print(f"| {name} | {len(ratios)} |", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
