"""A labelled HDF5 file of wide jets, from files of whole events."""

import argparse

import awkward as ak
import h5py
import numpy as np

import fftjet

WIDE = fftjet.JetDefinition.anti_kt(0.8, min_pt=300, observables=["soft_drop"])
JETS, PARTICLES = ["pt", "eta", "phi", "mass", "sd_mass"], "pt,eta,phi,mass"


def labels_by_ghosts(result, truth):
    """6 for a jet that holds a top, else 24 for one that holds a W, else 0."""
    jet = ak.local_index(result.jets)
    labels = 0 * jet
    for code in (24, 6):
        found = result.ghost_jet[abs(truth.pdgId) == code]
        labels = ak.where(ak.any(jet[:, :, None] == found[:, None], axis=2), code, labels)
    return labels


def examples(path, collection, label):
    """The data sets' rows, for one chunk of events after another."""
    first = 0
    for particles in fftjet.files.iterate(path):
        span = {"start": first, "stop": (first := first + len(particles)), "any_status": True}
        truth = collection and fftjet.files.read(path, collection, fields=["pdgId"], **span)
        result = fftjet.reconstruct(particles, WIDE, ghosts=truth)
        labels = labels_by_ghosts(result, truth) if collection else 0 * result.jets.pt + label
        parts = ak.flatten(fftjet.constituents(particles, result, weighted=True))
        yield {
            "particles": fftjet.to_padded(parts, PARTICLES, length=128, dtype="f4"),
            "jets": np.column_stack([ak.flatten(result.jets[name]).to_numpy() for name in JETS]),
            "label": ak.flatten(labels).to_numpy().astype("i4"),
        }


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output")
    parser.add_argument("files", nargs="+")
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("--truth", help="the collection with the tops and Ws, such as Parton")
    source.add_argument("--label", type=int, help="for files with none: the label of every jet")
    given = parser.parse_args(arguments)
    if not given.output.endswith((".h5", ".hdf5")):  # or a slip would overwrite an input
        parser.error("name the output first, as in jets.h5")
    with fftjet.files.whole_or_nothing(given.output) as new, h5py.File(new, "w") as file:
        for path in given.files:
            for chunk in examples(path, given.truth, given.label):
                for name, rows in chunk.items():
                    if name not in file:
                        shape = rows.shape[1:]
                        file.create_dataset(name, (0, *shape), rows.dtype, maxshape=(None, *shape))
                    file[name].resize(end := len(file[name]) + len(rows), axis=0)
                    file[name][end - len(rows) :] = rows
        file["particles"].attrs["columns"], file["jets"].attrs["columns"] = PARTICLES, JETS


if __name__ == "__main__":
    main()
