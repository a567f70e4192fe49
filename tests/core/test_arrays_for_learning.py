"""Weighted constituents, and padded arrays both ways."""

import awkward as ak
import numpy as np
import pytest

import fftjet
from helpers import cartesian, flat


def spelt_as(events, spelling):
    momenta = cartesian(events)
    xyz = {"x": momenta.px, "y": momenta.py, "z": momenta.pz}
    return {
        "polar": events,
        "cartesian": momenta,
        "nested": ak.zip({"momentum": ak.zip(xyz), "energy": momenta.E}),
        "columns": {f"PF_{name}": events[name] for name in events.fields},
        "masked": ak.mask(events, events.pt > 0.5),
        "mixed": ak.concatenate([events[:, :50], momenta[:, 50:]], axis=1),
    }[spelling]


@pytest.mark.parametrize("spelling", ["polar", "cartesian", "nested", "columns", "masked", "mixed"])
def test_weighted_constituents_add_up_to_their_jet(events, spelling):
    particles, weights = spelt_as(events, spelling), 0.2 + ak.local_index(events) % 4 / 3
    result = fftjet.reconstruct(particles, fftjet.JetDefinition(min_pt=20), weights=weights)
    parts = fftjet.constituents(particles, result, weighted=True)
    whole = fftjet.observe(parts, lambda jets, _: {"p_": jets.pt, "m_": jets.mass})
    np.testing.assert_allclose(flat(whole["p_"]), flat(result.jets.pt), rtol=1e-5)
    np.testing.assert_allclose(flat(whole["m_"]), flat(result.jets.mass), atol=1e-2)


def test_weights_scale_every_spelling_of_the_momentum_and_no_position():
    given = {"pt": 60.0, "eta": 0, "phi": 1, "mass": 2, "E": 70, "X": 3, "Y": 4, "Z": 5, "T": 6}
    particles = ak.Array([[given, given]])
    result = fftjet.reconstruct(particles, weights=[[2, -0.5]])
    first, second = fftjet.constituents(particles, result, weighted=True)[0, 0].tolist()
    assert first == given | {"pt": 120, "mass": 4, "E": 140}
    assert second == given | {"pt": -30, "mass": 1, "E": -35}
    with pytest.raises(fftjet.InputError, match="whole particles"):
        fftjet.constituents(particles.eta, result, weighted=True)
