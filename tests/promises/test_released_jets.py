"""A release's definitions keep their jets, and what it pickled still loads."""

import pickle

import awkward as ak
import numpy as np
import pytest

import fftjet
from helpers import assert_alike, flat
from promises.released import DEFINITIONS, FOLDER, frozen_events


@pytest.fixture(scope="module")
def frozen():
    with np.load(FOLDER / "jets-1.0.0.npz") as file:
        return dict(file)


@pytest.fixture(scope="module")
def pickled():
    return pickle.loads((FOLDER / "objects-1.0.0.pickle").read_bytes())


@pytest.mark.parametrize("name", DEFINITIONS)
def test_a_definition_keeps_its_jets(frozen, name):
    jets = fftjet.cluster(frozen_events(), DEFINITIONS[name])
    want = {key.partition("/")[2]: frozen[key] for key in frozen if key.startswith(f"{name}/")}
    assert ak.num(jets).to_list() == want.pop("count").tolist()
    for field, values in want.items():
        # Single-precision smoothing rounds differently from one processor to the next.
        np.testing.assert_allclose(flat(jets[field]), values, rtol=2e-4, atol=2e-4, err_msg=field)


@pytest.mark.parametrize("name", DEFINITIONS)
def test_a_pickled_definition_gives_the_same_jets(pickled, events, name):
    definition = pickled["definitions"][name]
    assert_alike(fftjet.cluster(events, definition), fftjet.cluster(events, DEFINITIONS[name]))
    assert fftjet.JetDefinition.from_dict(definition.replace().to_dict()) == definition


def test_other_pickled_objects_work(pickled):
    want = fftjet.cluster(fftjet.testing.toy_events(3))
    np.testing.assert_allclose(flat(pickled["result"].jets.px), flat(want.px))
    assert pickled["response"](100, 0) == pytest.approx(0.9)
    assert pickled["learner"].table(min_jets=1).integrals()[0] == pytest.approx([1])
    assert isinstance(pickled["error"], fftjet.InputError)
    assert pickled["entry"] in fftjet.components()
    assert pickled["lattice"] == fftjet.Lattice(8, 8, 0.1, 0.1)
    for name in set(pickled["names"]) & set(fftjet.__all__):
        assert pickled["names"][name] is getattr(fftjet, name)
