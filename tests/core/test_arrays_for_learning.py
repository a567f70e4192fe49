"""Weighted constituents, and padded arrays both ways."""

import awkward as ak
import numpy as np
import pandas as pd
import pytest

import fftjet
from helpers import assert_alike, cartesian, flat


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


def test_padding_sorts_cuts_and_fills():
    soft, hard = (
        {"pt": pt, "eta": 0.0, "phi": 0.0, "m": 3.0, "q": q} for pt, q in ((4, None), (9, -1))
    )
    particles = ak.Array([[soft, None, hard], None, [], [soft]])
    padded = fftjet.to_padded(particles, "PT,q")
    assert padded.tolist() == [[[9, -1], [4, 0]], *[[[0, 0]] * 2] * 2, [[4, 0], [0, 0]]]
    assert fftjet.to_padded(particles, ["E", "px"], length=1)[3].tolist() == [[5, 4]]
    assert fftjet.to_padded(particles[0], "pt", dtype="f2").dtype == np.float16
    assert fftjet.to_padded(particles[:0], "pt,eta", length=5).shape == (0, 5, 2)
    with pytest.raises(fftjet.InputError, match="ak.flatten"):
        fftjet.to_padded(ak.unflatten(particles, 2), "pt")
    with pytest.raises(fftjet.InputError, match="no field 'charge'"):
        fftjet.to_padded(particles, "pt,charge")


@pytest.mark.parametrize("columns", ["pt,eta,phi,mass", "E,px,py,pz", "pt,rapidity,phi,m"])
def test_padded_rows_give_the_same_jets_in_either_shape(events, jets, columns):
    padded = fftjet.to_padded(events, columns, dtype=float)
    for rows in (padded, padded.reshape(12, -1), pd.DataFrame(padded.reshape(12, -1))):
        assert_alike(fftjet.cluster(fftjet.from_padded(rows, columns)), jets, 1e-3)


def test_particles_end_to_end_keep_their_places():
    rows = [[60, 1, 1, 0, 0, 0, 40, 0, 0, 0, 0, 0], [0] * 12]
    assert fftjet.from_padded(rows, "pt,eta,phi").pt.tolist() == [[60, 0, 40], []]


def test_a_label_after_the_particles_is_refused():
    with pytest.raises(fftjet.InputError, match=r"rows\[:, :2100\]"):
        fftjet.from_padded(np.zeros((2, 2101)), "pt,eta,phi")
