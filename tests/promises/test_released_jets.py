"""A release's definitions keep their jets, and what it pickled still loads."""

import pickle
from importlib import import_module

import awkward as ak
import numpy as np
import pytest

import fftjet
from helpers import assert_alike, flat, with_charges
from promises.released import (
    DEFINITIONS,
    FOLDER,
    all_definitions,
    frozen_events,
    newer_definitions,
    whole_result,
)


def corrected(want, got):
    """Without what 1.1 got wrong: ``passes`` in rounds, and ``pt_estimate`` at a cell's corner."""
    if "search_round" in want:
        del want["passes"]
        at_corner = abs(flat(got["pt_estimate"]) / want["pt_estimate"] - 1) > 2e-4
        assert at_corner.mean() < 0.03
        want["pt_estimate"] = np.where(at_corner, flat(got["pt_estimate"]), want["pt_estimate"])
    return want


@pytest.fixture(scope="module")
def frozen():
    with np.load(FOLDER / "jets-1.0.0.npz") as old, np.load(FOLDER / "jets-1.1.0.npz") as new:
        return dict(old) | dict(new)


@pytest.fixture(scope="module", params=["objects-1.0.0.pickle", "1.1.0/objects.pickle"])
def pickled(request):
    return pickle.loads((FOLDER / request.param).read_bytes())


@pytest.mark.parametrize("name", DEFINITIONS | newer_definitions())
def test_a_definition_keeps_its_jets(frozen, name):
    jets = fftjet.cluster(frozen_events(), (DEFINITIONS | newer_definitions())[name])
    want = {key.partition("/")[2]: frozen[key] for key in frozen if key.startswith(f"{name}/")}
    count = want.pop("count")
    if name == "magnetic":  # corrected: it dropped deposits above its table's 150 GeV
        same = flat(ak.max(frozen_events().pt, axis=1) < 150)
        want = {field: values[same.repeat(count)] for field, values in want.items()}
        jets, count = jets[same], count[same]
    assert ak.num(jets).to_list() == count.tolist()
    if name == "two_prong":  # corrected: its prongs counted as rivals
        del want["fuzziness"]
    for field, values in corrected(want, jets).items():
        # Single-precision smoothing rounds differently from one processor to the next.
        np.testing.assert_allclose(flat(jets[field]), values, rtol=2e-4, atol=2e-4, err_msg=field)


@pytest.mark.parametrize("name", all_definitions())
def test_a_definition_keeps_all_that_goes_with_its_jets(name):
    got = whole_result(all_definitions()[name])
    with np.load(FOLDER / "1.1.0" / "results.npz") as stored:
        want = {key.partition("/")[2]: stored[key] for key in stored if key.startswith(f"{name}/")}
    assert got["count"].tolist() == want["count"].tolist()
    for field, values in corrected(want, got).items():
        np.testing.assert_allclose(got[field], values, rtol=2e-4, atol=2e-4, err_msg=field)


def test_a_pickled_definition_gives_the_same_jets(pickled):
    events = with_charges("ttbar")[:4]
    events["origin"] = -events.charge
    for name, definition in pickled["definitions"].items():
        want = fftjet.cluster(events, all_definitions()[name])
        assert_alike(fftjet.cluster(events, definition), want)
        assert fftjet.JetDefinition.from_dict(definition.replace().to_dict()) == definition


def test_other_pickled_objects_work(pickled):
    want = fftjet.cluster(fftjet.testing.toy_events(3))
    np.testing.assert_allclose(flat(pickled["result"].jets.px), flat(want.px))
    assert pickled["response"](100, 0) == pytest.approx(0.9)
    assert pickled["learner"].table(min_jets=1).integrals()[0] == pytest.approx([1])
    assert isinstance(pickled["error"], fftjet.InputError)
    assert pickled["entry"] in fftjet.components()
    assert pickled["lattice"] == fftjet.Lattice(8, 8, 0.1, 0.1)
    for key, value in pickled["names"].items():
        module, name = key if isinstance(key, tuple) else ("fftjet", key)
        assert getattr(import_module(module), name, value) is value


def test_a_definition_is_stored_in_the_oldest_format_that_has_its_keys():
    formats = {
        k: fftjet.JetDefinition.from_dict(v).to_dict()["format"] for k, v in DEFINITIONS.items()
    }
    assert {name for name in formats if formats[name] != 1} == {"two_prong"}  # it gained a score
    for keys in (
        {"prior_power": 1},
        {"scales": [0.1, 0.2], "scaling": {"estimate": "pt_extrapolated"}},
    ):
        assert fftjet.JetDefinition(**keys).to_dict()["format"] == 2
