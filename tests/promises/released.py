"""The definitions whose jets are frozen, and the script that froze them.

Run with a release installed, it writes that release's files into ``tests/data/released``. It uses
only public names.
"""

import os
import pickle
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import awkward as ak
import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent))

import fftjet
from fftjet.calibration import Response
from helpers import DATA, PRESETS, SCALES, flat, sample, with_charges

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


#: Options of release 1.1 that those leave out. They are frozen with all that goes with the jets.
OBSERVABLES = ["soft_drop", "n_subjettiness", "energy_correlators", "angularities", "wta_axis"]
CROSSED = {
    "cone_area": {"cone": 0.6, "area": True, "min_pt": 15, "weight": "et"},
    "cone_subtracted": {
        "cone": 0.4,
        "background": {"name": "pileup", "factor": 0.0},
        "recombination": "area_subtracted",
        "min_pt": 15,
    },
    "cone_fuzzy": {"cone": 0.4, "mode": "fuzzy", "min_pt": 15},
    "observed": {"cone": 0.8, "min_pt": 50, "observables": [*OBSERVABLES, "jet_charge"]},
    "by_width": {
        "membership": FOLLOWING,
        "scaling": {"factor": 4.0, "width_power": -0.3, "power": -0.8, "min": 0.1, "max": 0.3},
        "iteration": {"max_passes": 5, "merge_within": 0.2, "max_shift": 0.3},
        "rounds": 3,
        "unexplained_below": 1.0,
    },
} | {
    f"{name}_tracks": {"cone": 0.4, "min_pt": 15, "weighting": {"name": name, "tracks": "origin"}}
    for name in ("flow", "puppi", "soft_killer")
}
PLUGINS = ["backgrounds", "cone", "distances", "epanechnikov", "gaussian", "kernels", "pileup"]
PLUGINS += ["recombination", "substructure", "tables", "topology", "weightings"]
COUNTS = {"ttbar": 3, "boosted_ww": 3, "dijet": 3, "ttbar_pileup60": 1, "towers": 3}


def newer_definitions():
    return NEWER | {"exclusive": fftjet.JetDefinition.exclusive(4).to_dict()}


def all_definitions():
    return DEFINITIONS | newer_definitions() | CROSSED


def frozen_events():
    """A few events of each kind: top pairs, W pairs, dijets, pile-up and towers."""
    return ak.concatenate([sample(name)[:count] for name, count in COUNTS.items()])


def whole_result(keys):
    """Flat columns of a result. A jet's constituents are two sums, to keep the file small."""
    events = ak.concatenate([with_charges(name)[:count] for name, count in COUNTS.items()])
    events["origin"] = events.charge * ak.where(ak.local_index(events) < 700, 1, -1)
    result = fftjet.reconstruct(events, keys, ghosts=events[:, :300:20])
    listed = result.constituents
    columns = {field: result.jets[field] for field in result.jets.fields} | {
        "count": ak.num(result.jets),
        "nodes": ak.num(result.tree),
        "ghost_jet": result.ghost_jet,
        "weights": ak.sum(listed.weight, axis=-1),
        "indices": ak.sum(listed.weight * listed["index"], axis=-1),
        "unclustered": result.unclustered.scalar_pt,
        "subtracted": result.subtracted.scalar_pt,
    }
    return {name: flat(column) for name, column in columns.items()}


def objects():
    """Whatever a user may have pickled."""
    import fftjet_tables

    events = fftjet.testing.toy_events(3)
    result = fftjet.reconstruct(events)
    learner = fftjet_tables.Learner(radius=[0, 0.2, 0.4])
    learner.add(result.jets, fftjet.constituents(events, result))
    modules = ["fftjet", *(f"fftjet_{name}" for name in PLUGINS)]
    modules += [f"fftjet.{name}" for name in ("calibration", "calorimeter", "files", "hooks")]
    modules += [f"fftjet.{name}" for name in ("plot", "testing", "trees")]
    return {
        "definitions": {k: fftjet.JetDefinition.from_dict(v) for k, v in all_definitions().items()},
        "result": result,
        "response": Response([10, 100], [0.0], [[0.8], [0.9]]),
        "learner": learner,
        "error": fftjet.InputError("kept"),
        "entry": next(entry for entry in fftjet.components() if entry.name == "constant"),
        "lattice": fftjet.Lattice(8, 8, 0.1, 0.1),
        "names": {
            (module.__name__, name): getattr(module, name)
            for module in map(import_module, modules)
            for name in module.__all__
            if hasattr(getattr(module, name), "__qualname__")
            and name not in {"Count", "Fraction", "NonNegative", "Positive"}
        },
    }


def write_files(folder):
    """One file of each kind that a user stores."""
    import fftjet_tables

    definition = fftjet.JetDefinition.from_dict(CROSSED["cone_subtracted"])
    definition.replace(observables=OBSERVABLES, weighting="puppi").to_toml(
        folder / "definition.toml"
    )
    events = fftjet.testing.toy_events(3)
    learner = fftjet_tables.Learner(radius=[0, 0.2, 0.4])
    result = fftjet.reconstruct(events)
    learner.add(result.jets, fftjet.constituents(events, result))
    learner.table(min_jets=1).save(folder / "shape.table")
    Response([10, 100], [-1, 1], [[0.8, 0.6], [0.9, 0.7]]).save(folder / "response.json")
    with tempfile.TemporaryDirectory() as scratch:
        os.symlink(DATA / "boosted_ww.root", f"{scratch}/in.root")
        for suffix in ("root", "parquet"):
            tree = fftjet.build_tree(events, scales=[0.4, 0.2])
            fftjet.files.write_tree(folder / f"tree.{suffix}", tree)
            words = ["cluster", "in.root", "--definition", folder / "definition.toml"]
            words += ["--constituents", "--with-tree", "-o", folder / f"output.{suffix}"]
            subprocess.run([sys.executable, "-m", "fftjet", *words], cwd=scratch, check=True)


if __name__ == "__main__":
    release = FOLDER.absolute() / fftjet.__version__
    release.mkdir()
    np.savez_compressed(
        release / "results.npz",
        **{
            f"{name}/{field}": values.astype("f4") if values.dtype == float else values
            for name, keys in all_definitions().items()
            for field, values in whole_result(keys).items()
        },
    )
    (release / "objects.pickle").write_bytes(pickle.dumps(objects()))
    write_files(release)
