"""Each weighting on simulated CMS events, beside CMS's own weights and its generated jets."""

from __future__ import annotations

import argparse
import tomllib
import warnings
from pathlib import Path

import awkward as ak
import numpy as np
from samples import half_width, numbers

import fftjet

MANUAL = (Path(__file__).parent.parent / "pileup.md").read_text(encoding="utf-8")
BLOCK = next(part for part in MANUAL.split("```") if 'name = "puppi"' in part)
RECIPE = tomllib.loads(BLOCK.removeprefix("toml"))["weighting"]
WEIGHTINGS = {
    "`puppi`, the recipe": RECIPE,
    "`puppi`, counting tracks": RECIPE | {"collisions": None},
    "`puppi`, the defaults": {"name": "puppi", "tracks": "origin"},
    "`flow_2`": {"name": "flow_2", "tracks": "origin"},
    "`flow`": {"name": "flow", "tracks": "origin"},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", help="a PFNano file with GenJet")
    path, rng = parser.parse_args().file, np.random.default_rng(0)
    events = fftjet.files.read(path, fields=["origin", "puppiWeight", "charge", "PV_npvsGood"])
    truth = fftjet.files.read(path, "GenJet")
    truth = truth[(truth.pt > 20) & (abs(truth.eta) < 2.4)]
    methods = {"None": 1, "CMS's `puppiWeight`": events.puppiWeight}
    with warnings.catch_warnings(action="ignore", category=fftjet.FFTJetWarning):  # flow's
        methods |= {name: fftjet.particle_weights(events, w) for name, w in WEIGHTINGS.items()}
    neutral, forward = events.charge == 0, abs(events.eta) > 2.5
    regions = neutral & ~forward, neutral & forward, ~neutral
    print(f"Of {ak.count(truth.pt)} jets: found, median, width. Then in GeV for each event, of the")
    print("central and forward neutral particles and the charged: pt kept (differing from CMS's)")
    for name, weights in methods.items():
        jets = fftjet.cluster(events, fftjet.JetDefinition.cone(0.4, min_pt=10), weights=weights)
        both = fftjet.compare(jets, truth, min_pt=0, max_distance=0.25)
        ratios = numbers(both.matched.pt / both.reference.pt)
        resampled = rng.choice(ratios, (500, len(ratios)))
        cells = [
            f"{measure(ratios):.2f} ± {np.std([*map(measure, resampled)]):.2f}"
            for measure in (np.median, half_width)
        ]
        for pt in (events.pt * region / len(events) for region in regions):
            kept, apart = ak.sum(weights * pt), ak.sum(abs(weights - events.puppiWeight) * pt)
            cells.append(f"{kept:.0f} ({apart:.1f})")
        print(f"| {name} | {len(ratios)} |", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
