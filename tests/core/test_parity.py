"""The same jets and trees as the C++ package gave."""

import awkward as ak
import numpy as np
import pytest

import fftjet
from helpers import DATA, flat, sample

CASES = ["paper", "cone", "cone_pileup", "fuzzy_centroid", "epanechnikov_precluster", "tree"]


def case(name, **changes):
    reference = dict(np.load(DATA / f"{name}.npz"))
    particles = sample(str(reference["source"]).removesuffix(".root"))[
        : len(reference["jet_count"])
    ]
    definition = fftjet.JetDefinition.from_toml(DATA / f"{name}.toml").replace(**changes)
    return reference, fftjet.reconstruct(particles, definition)


def agree(records, reference, prefix, tolerance, skip=()):
    assert ak.num(records).to_list() == reference[f"{prefix}_count"].tolist()
    for key, want in reference.items():
        kind, _, name = key.partition("_")
        if kind == prefix and name not in {"count", *skip}:
            got = flat(getattr(records, name))
            if name in {"phi", "precluster_phi"}:
                got = want + fftjet.wrap_phi(got - want)
            loose = 100 if name in {"energy", "drift_speed", "magnitude_speed"} else 1
            np.testing.assert_allclose(
                got, want, rtol=tolerance * loose, atol=tolerance * loose, err_msg=key
            )


@pytest.mark.parametrize("name", CASES)
def test_jets_in_double_precision(name):
    reference, result = case(name)
    agree(result.jets, reference, "jet", 1e-5)
    np.testing.assert_allclose(
        flat(result.unclustered.scalar_pt), reference["unclustered_scalar_pt"], 1e-5, 1e-5
    )
    if "particle_jet" in reference:
        owner = np.concatenate(
            [owners(listed) for listed in result.constituents["index"].to_list()]
        )
        np.testing.assert_array_equal(
            owner, reference["particle_jet"][reference["particle_jet"] >= 0]
        )


def owners(jets):
    pairs = sorted((index, number) for number, indices in enumerate(jets) for index in indices)
    return [number for _, number in pairs]


@pytest.mark.parametrize("name", CASES)
def test_jets_in_single_precision(name):
    reference, result = case(name, precision="single")
    agree(result.jets, reference, "jet", 1e-2)


def test_tree():
    reference, result = case("tree")
    agree(result.tree, reference, "node", 1e-4)
