"""Generate the samples from which ``flow_2`` is learned. It needs pythia8mc 8.317."""

from __future__ import annotations

import argparse
from pathlib import Path

import awkward as ak
import numpy as np

import fftjet

TOP_PAIRS = {"Top:gg2ttbar": "on", "Top:qqbar2ttbar": "on"}
BOOSTED = {"PhaseSpace:pTHatMin": 300, "PhaseSpace:pTHatMax": 700}
LEPTONIC_Z = {"23:onMode": "off", "23:onIfAny": "11 12 13 15", "23:mMin": 60}
Z_AND_JET = {"WeakBosonAndParton:qqbar2gmZg": "on", "WeakBosonAndParton:qg2gmZq": "on"}
PHOTON_AND_JET = {"PromptPhoton:qg2qgamma": "on", "PromptPhoton:qqbar2ggamma": "on"}
FUSION = {"HiggsSM:ff2Hff(t:ZZ)": "on", "HiggsSM:ff2Hff(t:WW)": "on", "25:onMode": "off"}
# Drawn with a weight of pt^power, which flattens the spectrum.
FLATTENED = {"PhaseSpace:bias2Selection": "on", "PhaseSpace:bias2SelectionPow": 4}

#: For each file, the settings and the number of events. Its seed is 300 plus its place here.
RUNS = {
    "minbias": ({"SoftQCD:inelastic": "on"}, 30000),
    "top": (TOP_PAIRS, 7000),
    "dijet": ({"HardQCD:all": "on", "PhaseSpace:pTHatMin": 40} | FLATTENED, 3000),
    "hard_dijet": ({"HardQCD:all": "on"} | BOOSTED, 2500),
    "fusion": (FUSION | {"25:onIfAny": "15 22 23"}, 2500),
    "z_and_jet": (Z_AND_JET | LEPTONIC_Z | {"PhaseSpace:pTHatMin": 50}, 1200),
    "photon_and_jet": (PHOTON_AND_JET | {"PhaseSpace:pTHatMin": 20} | FLATTENED, 1200),
    "z": ({"WeakSingleBoson:ffbar2gmZ": "on"} | LEPTONIC_Z, 1000),
    "boosted_w": ({"WeakDoubleBoson:ffbar2WW": "on"} | BOOSTED, 1000),
    "boosted_top": (TOP_PAIRS | BOOSTED, 600),
    "tev_dijet": ({"HardQCD:all": "on", "PhaseSpace:pTHatMin": 1500}, 300),
}
BATCH = 100


def generated(settings: dict[str, object], count: int, seed: int) -> ak.Array:
    """Events x the visible final particles within abs(eta) < 5.5, however soft."""
    from pythia8mc import Pythia

    generator = Pythia("", False)
    common = {"Beams:eCM": 13600, "Print:quiet": "on", "Random:setSeed": "on", "Random:seed": seed}
    for key, value in (common | settings).items():
        if not generator.readString(f"{key} = {value}"):
            raise ValueError(f"PYTHIA does not know {key} = {value}")
    generator.init()
    batches = []
    for _ in range(count // BATCH):
        record = generator.nextBatch(BATCH).prt
        final = record[record.status > 0]
        codes, kinds = np.unique(ak.to_numpy(ak.flatten(final.id)), return_inverse=True)
        charge, visible = (
            ak.unflatten(np.array([ask(int(code)) for code in codes])[kinds], ak.num(final))
            for ask in (generator.particleData.charge, generator.particleData.isVisible)
        )
        px, py, pz = (final.p[name] for name in ("px", "py", "pz"))
        pt = np.hypot(px, py)
        columns = {"pt": pt, "eta": np.arcsinh(pz / pt), "phi": np.arctan2(py, px)}
        particles = ak.zip(columns | {"mass": final.m, "charge": charge})
        seen = particles[visible & (abs(particles.eta) < 5.5)]
        batches.append(ak.values_astype(ak.to_packed(seen), np.float32))
    return ak.concatenate(batches)


def for_learning(folder: Path, name: str) -> ak.Array:
    """The first seven eighths of a sample."""
    return ak.to_packed(_read(folder, name)[: RUNS[name][1] * 7 // 8])


def held_back(folder: Path, name: str) -> ak.Array:
    """The rest."""
    return ak.to_packed(_read(folder, name)[RUNS[name][1] * 7 // 8 :])


def _read(folder: Path, name: str) -> ak.Array:
    return fftjet.files.read(folder / f"{name}.parquet", fields=["charge"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("samples", type=Path, help="the folder to which missing files are added")
    folder = parser.parse_args().samples
    for seed, (name, run) in enumerate(RUNS.items(), 300):
        if not (path := folder / f"{name}.parquet").exists():
            ak.to_parquet(ak.zip({"Particle": generated(*run, seed)}, depth_limit=1), path)


if __name__ == "__main__":
    main()
