"""The cases on which the sequential algorithms are held to FastJet, and the script that ran it."""

import sys
from pathlib import Path

import awkward as ak
import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent))

from helpers import DATA, cartesian, sample

FILE = DATA / "fastjet.npz"
CASES = {
    "anti_kt": {"name": "anti_kt", "radius": 0.4},
    "anti_kt_wide": {"name": "anti_kt", "radius": 3.5},
    "anti_kt_wta": {"name": "anti_kt", "radius": 0.8, "scheme": "wta"},
    "kt": {"name": "kt", "radius": 0.6},
    "kt_pt": {"name": "kt", "radius": 0.6, "scheme": "pt"},
    "kt_six": {"name": "kt", "radius": 1.0, "n_jets": 6},
    "kt_d_cut": {"name": "kt", "radius": 1.0, "d_cut": 400.0},
    "cambridge": {"name": "cambridge", "radius": 0.8},
    "generalised": {"name": "generalised_kt", "radius": 0.7, "power": -0.5},
    "durham_four": {"name": "durham", "n_jets": 4},
    "durham_y_cut": {"name": "durham", "y_cut": 1e-4},
    "ee_anti_kt": {"name": "ee_generalised_kt", "radius": 0.7, "power": -1.0},
    "ee_wide": {"name": "ee_generalised_kt", "radius": 4.0, "power": 1.0, "n_jets": 3},
}


def events_for(name):
    counts = {"ttbar": 3, "tev_dijet": 2, "ttbar_pileup60": not name.startswith(("durham", "ee"))}
    return ak.concatenate([sample(key)[: int(count)] for key, count in counts.items()])


def from_fastjet(particles, name, radius=None, power=None, scheme="four_vector", **stop):
    """One event: each particle's jet by its first particle, the jets in that order, and dmerge."""
    import fastjet as fj

    known = {"anti_kt": "antikt", "generalised_kt": "genkt", "ee_generalised_kt": "ee_genkt"}
    if name == "durham":
        definition = fj.JetDefinition0Param(fj.ee_kt_algorithm)
    else:
        algorithm = getattr(fj, f"{known.get(name, name)}_algorithm")
        definition = fj.JetDefinition(algorithm, radius, *[power] * (power is not None))
    schemes = {"four_vector": fj.E_scheme, "wta": fj.WTA_pt_scheme, "pt": fj.pt_scheme}
    definition.set_recombination_scheme(schemes[scheme])
    given = [fj.PseudoJet(*particle.values()) for particle in cartesian(particles).to_list()]
    for index, particle in enumerate(given):
        particle.set_user_index(index)
    sequence = fj.ClusterSequence(given, definition)
    if "y_cut" in stop:
        jets = sequence.exclusive_jets_ycut(stop["y_cut"])
    else:
        jets = sequence.exclusive_jets(*stop.values()) if stop else sequence.inclusive_jets()
    labels, momenta = np.full(len(given), -1, np.int16), {}
    for jet in jets:
        members = [particle.user_index() for particle in jet.constituents()]
        labels[members], momenta[min(members)] = (
            min(members),
            (jet.px(), jet.py(), jet.pz(), jet.E()),
        )
    hardest = sorted(momenta.values(), key=lambda p: -np.hypot(p[0], p[1]))[:3]
    return labels, np.ravel(hardest), [sequence.exclusive_dmerge(n) for n in range(5)]


if __name__ == "__main__":
    stored = {}
    for case, keys in CASES.items():
        parts = zip(*(from_fastjet(event, **keys) for event in events_for(case)), strict=True)
        for part, values in zip(("labels", "hardest", "dmerge"), parts, strict=True):
            stored[f"{case}/{part}"] = np.concatenate(values)
    np.savez_compressed(FILE, **stored)
