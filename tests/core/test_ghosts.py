"""Ghosts are told their jet and change none, and they give the flavour labels."""

import awkward as ak
import numpy as np
import pytest

import fftjet
from helpers import PRESETS, assert_identical, event, flat, really_threaded

CONE = fftjet.JetDefinition.cone(0.4)
TWO_JETS = ak.Array([event((100, 0, 3), (60, 1, 0))])


def directions(*places):
    return ak.Array([[place and {"eta": place[0], "phi": place[1]} for place in places]])


@pytest.mark.parametrize("definition", [*PRESETS, CONE])
def test_a_ghost_changes_no_jet_and_one_on_an_axis_is_in_that_jet(definition, events):
    jets = fftjet.cluster(events, definition)
    hard = jets[:, :1]
    result = fftjet.reconstruct(events, definition, ghosts=hard)
    assert_identical(result.jets, jets)
    assert np.mean(flat(result.ghost_jet) == 0) > 0.9


@pytest.mark.parametrize("definition", ["default", "variable_r", CONE])
def test_a_ghost_goes_where_a_particle_does(definition, events):
    with really_threaded():
        result = fftjet.reconstruct(events, definition, ghosts=events, threads=2)
    for owner, members in zip(result.ghost_jet, result.constituents["index"], strict=True):
        want = np.full(len(owner), -1)
        want[flat(members)] = np.repeat(np.arange(len(members)), ak.num(members))
        assert owner.to_list() == want.tolist()


def test_none_and_far_ghosts_keep_their_places():
    ghosts = directions((1.2, 0.1), None, (3, 3), (0, -3.1))
    assert fftjet.reconstruct(TWO_JETS, CONE, ghosts=ghosts).ghost_jet.to_list() == [[1, -1, -1, 0]]


def test_a_dropped_jet_has_no_ghosts():
    result = fftjet.reconstruct(
        TWO_JETS, CONE.replace(min_pt=80), ghosts=directions((1, 0), (0, 3))
    )
    assert result.ghost_jet.to_list() == [[-1, 0]]


@pytest.mark.parametrize("pt", [1e-20, 1, 5000])
def test_a_shape_that_judges_energy_ignores_a_ghosts(pt):
    ghosts = ak.Array([event((pt, 1.2, 0), (pt, 0.1, 3), (pt, -2, 1))])
    assert fftjet.reconstruct(TWO_JETS, "pileup", ghosts=ghosts).ghost_jet.to_list() == [[1, 0, -1]]


def test_with_fuzzy_weights_the_largest_claim_wins():
    particles = ak.Array([event((100, 0, 0), (90, 0.6, 0))])
    ghosts = directions((0.28, 0), (0.32, 0))
    result = fftjet.reconstruct(particles, {"mode": "fuzzy"}, ghosts=ghosts)
    assert result.ghost_jet.to_list() == [[0, 1]]


@pytest.mark.parametrize(
    "ghosts", [ak.Array([[], []]), ak.Array([[{"pt": 1.0}]]), directions((float("nan"), 0))]
)
def test_unusable_ghosts_are_refused(ghosts):
    with pytest.raises(fftjet.InputError, match="ghosts"):
        fftjet.reconstruct(TWO_JETS, ghosts=ghosts)


@pytest.mark.parametrize(
    ("codes", "label"),
    [
        ((5,), 5), ((-511,), 5), ((5122,), 5), ((100553,), 5), ((541,), 5), ((4, -5), 5),
        ((-4,), 4), ((421,), 4), ((4122,), 4), ((443,), 4), ((15, 411), 4), ((-15,), 15),
        ((21,), 0), ((6,), 0), ((25,), 0), ((211,), 0), ((225,), 0), ((2214,), 0), ((14,), 0),
        ((1000005,), 0), ((1000020040,), 0), ((None,), 0),
    ],
)  # fmt: skip
def test_flavour(codes, label):
    result = fftjet.reconstruct(TWO_JETS, CONE, ghosts=directions(*[(1, 0)] * len(codes), (3, 0)))
    assert fftjet.flavour(result, ak.Array([[*codes, 5]])).to_list() == [[0, label]]


def test_flavour_needs_ghosts_and_a_type_for_each():
    with pytest.raises(fftjet.InputError, match="ghosts="):
        fftjet.flavour(fftjet.reconstruct(TWO_JETS), ak.Array([[5]]))
    with pytest.raises(fftjet.InputError, match="one entry"):
        fftjet.flavour(fftjet.reconstruct(TWO_JETS, ghosts=directions((0, 0))), ak.Array([[5, 4]]))


ETA, PHI = [[1.1, 0.0, 3.0]], [[0.0, 3.0, 0.0]]


@pytest.mark.parametrize(
    "columns",
    [
        {"eta": ETA, "phi": PHI},
        {"Eta": ETA, "PHI": PHI, "charge": [[1, 1, 1]]},
        {"trk_eta": ETA, "trk_phi": PHI},
        {"eta": ETA, "phi": PHI, "jet_pt": [[1.0] * 3], "jet_eta": PHI, "jet_phi": ETA},
        {"rapidity": ETA, "phi": PHI},
        {"theta": 2 * np.arctan(np.exp(-np.array(ETA))), "phi": PHI},
        {"eta": ETA, "phi": PHI, "x": [[1.0] * 3], "y": [[1.0] * 3], "z": [[9.0] * 3]},
        {"pT": [[1.0, 1.0, 0.0]], "eta": [[1.1, 0.0, 1.0]], "phi": PHI},
    ],
)
def test_ghosts_in_any_spelling_and_container(columns):
    records = ak.zip(columns)
    for ghosts in (columns, records, ak.to_numpy(records)):
        assert fftjet.reconstruct(TWO_JETS, CONE, ghosts=ghosts).ghost_jet.to_list() == [[1, 0, -1]]


def test_missing_ghosts_of_any_type_keep_their_places():
    def jets_of(ghosts, particles=TWO_JETS):
        return fftjet.reconstruct(particles, CONE, ghosts=ghosts).ghost_jet.to_list()

    polar, cartesian = ak.Array([event((1, 1, 0))]), [[{"px": -1.0, "py": 0.1, "pz": 0.0}]]
    assert jets_of(ak.pad_none(ak.concatenate([polar, cartesian], axis=1), 3)) == [[1, 0, -1]]
    assert jets_of([[None]]) == [[-1]]
    columns = {"pt": [None, [1.0]], "eta": [None, [1.0]], "phi": [None, [0.0]]}
    assert jets_of(columns, TWO_JETS[[0, 0]]) == [[], [1]]


def test_ghosts_in_degrees_draw_a_warning():
    with pytest.warns(fftjet.FFTJetWarning, match="ghosts' phi looks like degrees"):
        fftjet.reconstruct(TWO_JETS, CONE, ghosts=directions((0, 170), (1, -90)))


@pytest.mark.parametrize("kept", [0, 1])
def test_flavour_refuses_a_result_that_has_lost_jets(kept):
    result = fftjet.reconstruct(TWO_JETS, CONE, ghosts=directions((kept, 3 - 3 * kept)))
    result["jets"] = result.jets[:, 1:]
    with pytest.raises(fftjet.InputError, match="lost jets"):
        fftjet.flavour(result, [[5]])


def test_seeds_have_their_pt_in_any_spelling():
    seeds = ak.zip({"pT": [[50.0, 0.0]], "eta": [[1.0, 0.0]], "phi": [[0.0, 3.0]]})
    assert flat(fftjet.recombine(TWO_JETS, seeds, CONE).jets.pt) == pytest.approx([60])


def test_ghosts_must_be_grouped_as_the_particles_are(events):
    particles = ak.unflatten(events[:3], [1, 2])
    assert fftjet.reconstruct(particles, ghosts=particles).ghost_jet.ndim == 3
    with pytest.raises(fftjet.InputError, match="same events"):
        fftjet.reconstruct(particles, ghosts=ak.unflatten(events[:3], [2, 1]))
