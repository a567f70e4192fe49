"""Overlaying minimum-bias collisions."""

import awkward as ak
import numpy as np
import pytest

import fftjet
from fftjet_pileup import overlay
from helpers import assert_identical, flat, with_charges

PAIR = ak.Array(
    [[{"pt": 1.0, "eta": eta, "phi": phi, "charge": 1} for eta, phi in ((0.0, 0), (3.0, 1))]]
)


def test_whole_collisions_follow_the_event_each_turned_by_its_own_angle():
    events = with_charges("ttbar")[PAIR.fields]
    means = np.array([0, 400] * 6)
    result = overlay(events, PAIR, means)
    assert_identical(
        result[result.hard][events.fields],
        ak.enforce_type(events, result[events.fields].type.content),
    )
    assert ak.all(result.hard == (ak.local_index(result) < ak.num(events)))
    added = result[~result.hard]
    assert (abs(flat([ak.num(added)]) / 2 - means) <= 4 * means**0.5).all()
    first, second = flat(added.phi).reshape(-1, 2).T
    np.testing.assert_allclose(fftjet.wrap_phi(second - first), 1, atol=1e-5)
    assert abs(np.exp(1j * first).mean()) < 0.1
    assert flat(added.origin).tolist() == [-1, 0] * len(first)
    assert ak.all(result.origin[result.hard] == ((events.charge != 0) & (abs(events.eta) < 2.5)))


def test_it_repeats_with_its_seed_and_keeps_the_behaviour():
    events = fftjet.files.read(fftjet.files.example(), stop=3)
    result = overlay(events, events, 2, seed=4)
    assert_identical(result, overlay(events, events, 2, seed=4))
    assert result.to_list() != overlay(events, events, 2, seed=5).to_list()
    assert ak.count(result.px) > ak.count(events.px)
    assert len(overlay(events[:0], events, 2)) == 0


def test_pileup_that_is_already_there_stays_pileup():
    once = overlay(PAIR, PAIR, 20)
    twice = overlay(once, PAIR, 20, seed=1)
    added = len(twice[0]) // 2 - 1
    assert added > len(once[0]) // 2 > 1
    assert twice.hard[0].to_list() == [True, True] + [False, False] * added
    assert twice.origin[0].to_list() == [1, 0] + [-1, 0] * added


@pytest.mark.parametrize(
    ("events", "collisions", "mean", "words"),
    [
        (PAIR, PAIR[["pt", "eta", "phi"]], 1, "collisions have no field 'charge'"),
        (PAIR[["pt", "eta"]], PAIR, 1, "events have no field 'phi'"),
        (PAIR[0], PAIR, 1, "events x particles"),
        (PAIR, PAIR[:0], 50, "nothing to overlay"),
        (PAIR, ak.pad_none(PAIR, 3), 1, "None"),
        (ak.mask(PAIR, [False]), PAIR, 1, "None"),
        (ak.with_field(PAIR[["pt", "eta", "phi"]], 1, "origin"), PAIR, 1, "field 'charge'"),
        (PAIR, PAIR, -1, "mean"),
        (PAIR, PAIR, [1, 2], "mean"),
    ],
)
def test_wrong_input_is_refused(events, collisions, mean, words):
    with pytest.raises(fftjet.InputError, match=words):
        overlay(events, collisions, mean)
