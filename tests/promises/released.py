"""The definitions whose jets are frozen, and the script that froze them.

Run with a release installed, it writes that release's files into ``tests/data/released``. It uses
only public names, so it runs on any release.
"""

import pickle
import sys
from pathlib import Path

import awkward as ak
import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent))

import fftjet
from fftjet.calibration import Response
from helpers import DATA, PRESETS, SCALES, flat, sample

FOLDER = DATA / "released"
BELL = {"name": "gaussian", "eta_width": 0.15, "phi_width": 0.2}
FOLLOWING = {"name": "elliptical_cone", "eta_radius": 2.5, "phi_radius": 2.5, "scale_power": 1}

DEFINITIONS = {name: {"preset": name} for name in PRESETS[:7]} | {  # those of release 1.0
    "one_axis": {"membership": {"name": "elliptical_cone", "eta_radius": 0.8}, "min_pt": 20},
    "rapidity_et": {"coordinate": "rapidity", "weight": "et", "precision": "double"},
    "fuzzy_bell": {
        "membership": BELL,
        "mode": "fuzzy",
        "background": {"name": "constant", "value": 0.05},
        "recombination": "centroid",
    },
    "cone_areas": {"area": True, "recombination": "precluster"},
    "by_fft": {"kernel": "huber", "scales": 0.12, "grid": {"n_phi": 75, "fill": "nearest"}},
    "prior": {"scaling": {"prior_power": 1}, "iteration": {"max_shift": 0.1}},
    "most_stable": {"scales": SCALES, "tree": {"max_distance": 1.0}},
    "six_refined": {
        "scales": {"min": 0.1, "max": 0.5, "count": 6},
        "tree": {"refine": 0.05},
        "selector": {"name": "n_jets", "count": 6},
    },
    "per_jet": {"scales": SCALES, "selector": "per_jet", "membership": FOLLOWING},
    "blob": {"scales": SCALES, "selector": {"name": "blob", "cuts": {"abs_eta": {"max": 2.5}}}},
    "noise": {"membership": "epanechnikov", "background": "gaussian_noise", "mode": "fuzzy"},
}


#: Those that release 1.1 added.
NEWER = {
    "cone_0.4": {"cone": 0.4},
    "cone_1.0": {"cone": 1.0, "min_pt": 100, "observables": ["soft_drop", "n_subjettiness"]},
    "three_prong": {"preset": "three_prong"},
    "rounds": {
        "preset": "pileup",
        "rounds": 2,
        "iteration": {"max_passes": 2, "merge_within": 0.36},
    },
} | {name: {"cone": 0.4, "weighting": name} for name in ("flow", "puppi", "soft_killer")}


def newer_definitions():
    return NEWER | {"exclusive": fftjet.JetDefinition.exclusive(4)}


def frozen_events():
    """A few events of each kind: top pairs, W pairs, dijets, pile-up and towers."""
    counts = {"ttbar": 3, "boosted_ww": 3, "dijet": 3, "ttbar_pileup60": 1, "towers": 3}
    return ak.concatenate([sample(name)[:count] for name, count in counts.items()])


def objects():
    """Whatever a user may have pickled."""
    import fftjet_pileup
    import fftjet_tables

    definitions = {name: fftjet.JetDefinition.from_dict(keys) for name, keys in DEFINITIONS.items()}
    learner = fftjet_tables.Learner(radius=[0, 0.2, 0.4])
    result = fftjet.reconstruct(fftjet.testing.toy_events(3))
    learner.add(result.jets, fftjet.constituents(fftjet.testing.toy_events(3), result))
    return {
        "definitions": definitions,
        "result": result,
        "response": Response([10, 100], [0.0], [[0.8], [0.9]]),
        "learner": learner,
        "error": fftjet.InputError("kept"),
        "entry": next(entry for entry in fftjet.components() if entry.name == "constant"),
        "lattice": fftjet.Lattice(8, 8, 0.1, 0.1),
        "names": {
            name: getattr(module, name)
            for module in (fftjet, fftjet.files, fftjet.plot, fftjet_pileup)
            for name in module.__all__
            if hasattr(getattr(module, name), "__qualname__")
            and name not in {"Count", "Fraction", "NonNegative", "Positive"}
        },
    }


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    columns = {}
    first = fftjet.__version__ == "1.0.0"
    for name, keys in (DEFINITIONS if first else newer_definitions()).items():
        jets = fftjet.cluster(frozen_events(), keys)
        columns[f"{name}/count"] = ak.to_numpy(ak.num(jets))
        for field in jets.fields:
            values = flat(jets[field])
            columns[f"{name}/{field}"] = values.astype("f4") if values.dtype == float else values
    np.savez_compressed(FOLDER / f"jets-{fftjet.__version__}.npz", **columns)
    if first:
        (FOLDER / f"objects-{fftjet.__version__}.pickle").write_bytes(pickle.dumps(objects()))
