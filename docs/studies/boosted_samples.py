"""Generate the samples from which the prong scores are learned. It needs pythia8mc 8.317."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from pathlib import Path

import awkward as ak
import numpy as np
import uproot

W_PAIRS = {"WeakDoubleBoson:ffbar2WW": "on", "24:onMode": "off", "24:onIfAny": "1 2 3 4 5"}
TOP_PAIRS = W_PAIRS | {"WeakDoubleBoson:ffbar2WW": "off", "Top:gg2ttbar": "on"}
TOP_PAIRS |= {"Top:qqbar2ttbar": "on"}
DIJETS = {"HardQCD:all": "on"}
INELASTIC = {"SoftQCD:inelastic": "on", "PhaseSpace:pTHatMin": 0, "PhaseSpace:pTHatMax": -1}

#: For each file, its runs as (settings, events, seed). Resonances of many masses keep a score
#: from learning any one. A top quark's W boson keeps its share of the mass.
RUNS = {
    "learn_dijet": [(DIJETS, 3000, 102), (DIJETS, 8000, 107)],
    "learn_more_dijet": [(DIJETS, 13000, 109)],
    "learn_minbias": [(INELASTIC, 12000, 103)],
    "learn_w": [(W_PAIRS, 4000, 104)],
    "learn_top": [(TOP_PAIRS, 4000, 105)],
    "learn_other_w": [
        (W_PAIRS | {"24:m0": mass}, 400, 200 + mass) for mass in (35, 45, 55, 67, 95, 110, 130, 160)
    ],
    "learn_other_top": [
        (TOP_PAIRS | {"6:m0": mass, "6:mMin": 0.6 * mass, "24:m0": 0.465 * mass}, 450, 500 + mass)
        for mass in (75, 95, 120, 145, 205, 245)
    ],
}


def collisions(settings: dict[str, object], count: int, seed: int) -> Iterator[np.ndarray]:
    """Each event's visible particles, as rows of pt, eta, phi, mass and charge."""
    from pythia8mc import Pythia

    generator = Pythia("", False)
    common = {"Beams:eCM": 13600, "PhaseSpace:pTHatMin": 400, "PhaseSpace:pTHatMax": 600}
    common |= {"Print:quiet": "on", "Random:setSeed": "on", "Random:seed": seed}
    for key, value in (common | settings).items():
        generator.readString(f"{key} = {value}")
    generator.init()
    for _ in range(count):
        while not generator.next():
            pass
        seen = [p for p in generator.event if p.isFinal() and p.isVisible() and p.pT() > 0.2]
        rows = [(p.pT(), p.eta(), p.phi(), p.m(), p.charge()) for p in seen if abs(p.eta()) < 4.7]
        yield np.array(rows, np.float32).reshape(-1, 5)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("samples", type=Path, help="the folder to which missing files are added")
    folder = parser.parse_args().samples
    for name, runs in RUNS.items():
        if (path := folder / f"{name}.root").exists():
            continue
        events = [event for run in runs for event in collisions(*run)]
        columns = zip(("pt", "eta", "phi", "mass", "charge"), np.concatenate(events).T, strict=True)
        flat = ak.zip({field: column.copy() for field, column in columns})
        particles = ak.unflatten(flat, list(map(len, events)))
        with uproot.recreate(path) as file:
            file.mktree("Events", {"Particle": particles.type.content})
            file["Events"].extend({"Particle": particles})


if __name__ == "__main__":
    main()
