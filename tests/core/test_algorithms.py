"""The key ``algorithm``: any function from particles to labels gets all the rest."""

import dataclasses
import pickle

import awkward as ak
import numpy as np
import pytest

import fftjet
from fftjet import JetDefinition
from fftjet.hooks import Clustering
from helpers import assert_alike, assert_conserved, assert_identical, event, flat, really_threaded

ANTI_KT = JetDefinition.anti_kt(0.4)
DURHAM = {"name": "durham", "n_jets": 2}


def hemispheres(particles):
    return ak.where(particles.pt < 0.5, -1, ak.where(particles.pz > 0, 2**40, 7))


def test_a_function_gets_sums_widths_weightings_and_observables(events):
    definition = JetDefinition(algorithm=hemispheres, observables="angularities", weighting="flow")
    result = fftjet.reconstruct(events, definition)
    assert result.fields == ["jets", "constituents", "unclustered", "subtracted"]
    assert ak.all(result.jets.angularity_1 > 0)
    assert_conserved(result, events)
    jet = fftjet.cluster(event((30, 1, 3), (10, 2, -3), (0.1, 1, 0)), definition)[0]
    assert (jet.scalar_pt, jet.multiplicity) == (40, 2)
    spread = np.sqrt(3 / 16) * np.array([1, 2 * np.pi - 6])
    assert [jet.eta_width, jet.phi_width] == pytest.approx(spread)


def test_a_function_reads_fields_and_may_write_to_its_input():
    class ByCharge:
        fields = ("charge",)

        def __call__(self, particles):
            particles.layout.content["pt"].data[:] = 0
            return particles.charge > 0

    particles = ak.with_field(event((30, 0, 0), (10, 0, 0), (5, 0, 0)), [1, -1, 1], "charge")
    assert fftjet.cluster(particles, {"algorithm": ByCharge()}).scalar_pt.to_list() == [35, 10]


@pytest.mark.parametrize(
    "keys", [{"area": True, "min_pt": 10}, {"weighting": "puppi", "observables": "soft_drop"}]
)
def test_order_and_threads_change_nothing(events, keys):
    definition = JetDefinition.anti_kt(0.4, **keys)
    result = fftjet.reconstruct(events, definition, ghosts=events[:, :3])
    with really_threaded():
        again = fftjet.reconstruct(events[::-1], definition, ghosts=events[::-1, :3], threads=2)
    assert_identical(again[::-1], result)


@pytest.mark.parametrize(
    "labels",
    [lambda p: -2 + 0 * p.pt, lambda p: p.pt, lambda p: np.nan * p.pt, lambda p: 0,
     lambda p: p.pt[:, 1:] > 0, lambda p: ak.mask(p.pt > 0, p.pt > 1), lambda p: None],
)  # fmt: skip
def test_wrong_labels_are_refused(events, labels):
    with pytest.raises(fftjet.PluginError, match="the algorithm <lambda> returned"):
        fftjet.cluster(events, {"algorithm": labels})


@pytest.mark.parametrize(
    "made",
    [
        np.zeros(2, int),
        Clustering(np.array([0, 2])),
        Clustering(np.zeros(1, int)),
        Clustering(
            np.zeros(2, int), dict.fromkeys(("pt", "eta", "phi", "mass"), np.full(2, np.nan))
        ),
        Clustering(
            np.zeros(2, int), None, dict.fromkeys(("distance", "first", "second"), np.array([0, 4]))
        ),
    ],
)
def test_wrong_columns_are_refused(made):
    class Odd:
        __call__ = staticmethod(hemispheres)

        def clustering(self, offsets, columns, history):
            return made

    with pytest.raises(fftjet.PluginError, match="the algorithm Odd returned"):
        fftjet.reconstruct(event((1, 0, 0), (2, 0, 1)), {"algorithm": Odd()})


def test_every_key_is_used_or_refused_even_at_its_default():
    used = {"algorithm", "min_pt", "area", "weighting", "observables", "recombination"}
    other = JetDefinition.cone(0.4, scaling={"power": 0})
    for key in {field.name for field in dataclasses.fields(other)} - used:
        value = getattr(JetDefinition(), key)
        with pytest.raises(fftjet.DefinitionError, match=f"^{key} = "):
            JetDefinition.anti_kt(0.4, **{key: getattr(other, key) if value is None else value})
    with pytest.raises(fftjet.DefinitionError, match="does not use"):
        other.replace(algorithm=hemispheres)
    assert JetDefinition(min_pt=5).replace(algorithm=ANTI_KT.algorithm) == ANTI_KT.replace(min_pt=5)
    assert ANTI_KT.replace(algorithm=None) == JetDefinition()


@pytest.mark.parametrize(
    "keys",
    [
        {"algorithm": DURHAM, "area": True},
        {"algorithm": DURHAM, "background": "pileup"},
        {"algorithm": {"name": "kt", "radius": 1, "scheme": "wta"}, "recombination": "centroid"},
    ],
)
def test_what_cannot_go_together_is_refused(keys):
    with pytest.raises(fftjet.DefinitionError, match=f"^{list(keys)[1]} = "):
        JetDefinition(**keys)


def test_the_stages_of_fftjets_method_are_refused(events):
    for stage in (fftjet.smooth, fftjet.build_tree, lambda e, d: fftjet.recombine(e, e, d)):
        with pytest.raises(fftjet.DefinitionError, match="^algorithm = AntiKt"):
            stage(events, ANTI_KT)


def test_it_is_stored_printed_and_pickled(events):
    definition = JetDefinition.anti_kt(0.8, min_pt=20, background="pileup")
    assert repr(definition) == 'JetDefinition.anti_kt(0.8, min_pt=20.0, background="pileup")'
    assert definition.to_dict()["format"] == 3
    for copy in (
        JetDefinition.from_dict(definition.to_dict()),
        pickle.loads(pickle.dumps(definition)),
    ):
        assert copy == definition
        assert_alike(fftjet.cluster(events, copy), fftjet.cluster(events, definition))


def test_an_algorithm_that_ghosts_disturb_says_so(events):
    def by_count(particles):
        return ak.local_index(particles) < ak.num(particles) / 2

    with pytest.warns(fftjet.FFTJetWarning, match="not infrared safe"):
        fftjet.reconstruct(events, {"algorithm": by_count}, ghosts=events[:, :9])


def test_flavour_comes_from_ghosts():
    particles, hadrons = event((80, 0, 1), (50, 1, -2)), event((9, 1.1, -2), (9, 3, 0))
    result = fftjet.reconstruct(particles, ANTI_KT, ghosts=hadrons)
    assert flat(fftjet.flavour(result, [511, 411])).tolist() == [0, 5]
