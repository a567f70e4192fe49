"""The optional members of components, and the stages that are public beside the chain."""

import warnings

import awkward as ak
import numpy as np
import pytest

import fftjet
from fftjet import hooks
from fftjet_pileup import Pileup
from helpers import SCALES, assert_alike, assert_identical, event, flat

BASES = {
    "kernel": {"reach": lambda *_: (1, 1), "__call__": lambda *_: 1.0},
    "membership": {"reach": lambda *_: (1, 1), "__call__": lambda *_: 1.0},
}


def made(kind, **members):
    return type("Mine", (), BASES.get(kind, {"__call__": lambda *_: 1.0}) | members)()


@pytest.mark.parametrize(
    ("kind", "wrong", "right"),
    [
        ("kernel", "spectra", "spectrum"),
        ("kernel", "rowWeights", "row_weights"),
        ("distance", "reaches", "reach"),
        ("selector", "use", "uses"),
        ("membership", "eliptical", "elliptical"),
        ("membership", "field", "fields"),
        ("background", "estimates", "estimate"),
        ("recombination", "need", "needs"),
    ],
)
def test_a_near_miss_draws_a_warning(kind, wrong, right):
    with pytest.warns(fftjet.FFTJetWarning, match=f"has '{wrong}'.*Did you mean '{right}'"):
        fftjet.JetDefinition(**{kind: made(kind, **{wrong: "x"})})


def test_other_names_draw_none():
    with warnings.catch_warnings(action="error"):
        fftjet.JetDefinition(membership=made("membership", field=3.8, ellipticity=2, _fields=()))


def test_needs_may_be_one_name_and_a_wrong_one_warns(events):
    seen = []

    def call(self, sums):
        seen.append(sums.area)
        return {
            "pt": sums.scalar_pt,
            "eta": sums.axis_eta,
            "phi": sums.axis_phi,
            "mass": 0 * sums.px,
        }

    fftjet.cluster(events, {"recombination": made("", __call__=call, needs="area")})
    assert seen[0].max() == pytest.approx(0.16 * np.pi, rel=0.01)
    with pytest.warns(fftjet.FFTJetWarning, match="Did you mean 'area'"):
        fftjet.JetDefinition(recombination=made("", needs=["areas"]))


def test_capabilities_are_looked_for_once(events):
    asked = []
    shape = made("membership", elliptical=property(lambda _: asked.append(1) or False))
    definition = fftjet.JetDefinition(membership=shape, iteration={})
    asked.clear()
    fftjet.cluster(events, definition)
    assert not asked


class Charged:
    fields = ("charge",)

    def reach(self, scale):
        return 0.4, 0.4

    def __call__(self, d_eta, d_phi, energy, scale, charge):
        return np.maximum(0.4 - np.hypot(d_eta, d_phi), 0) * (charge != 0)


def test_a_jet_shape_gets_the_fields_that_it_asks_for(events):
    particles = ak.with_field(events, ak.local_index(events) % 3 - 1, "charge")
    seeds = fftjet.select(fftjet.build_tree(particles))
    want = fftjet.recombine(particles, seeds, weights=particles.charge != 0).jets
    assert_alike(fftjet.cluster(particles, {"membership": Charged()}), want, 1e-12, ["pt"])
    listed = {"membership": ["elliptical_cone", Charged()]}
    jets = fftjet.recombine(particles, ak.with_field(seeds, 1, "model"), listed).jets
    assert_alike(jets, want, 1e-12, ["pt"])
    fftjet.testing.check_membership(Charged())
    with pytest.raises(fftjet.InputError, match="no field 'charge'"):
        fftjet.cluster(events, {"membership": Charged()})
    with pytest.raises(fftjet.DefinitionError, match="reads the particles' charge"):
        fftjet.JetDefinition(membership=Charged(), area=True)


def test_the_pileup_background_can_be_called_like_any_other(events):
    plain = fftjet.JetDefinition.preset("pileup", background=Pileup(underlying=0), peaks={})
    called = plain.replace(background=lambda deposits: Pileup(underlying=0)(deposits))
    seeds = fftjet.cluster(events)
    assert_identical(*(fftjet.recombine(events, seeds, each).jets for each in (plain, called)))


def test_a_selector_on_columns_chooses_as_on_the_awkward_tree(events):
    tree, selector = (
        fftjet.build_tree(events, scales=SCALES),
        fftjet.component("selector", "per_jet"),
    )
    assert hooks.capability(selector, hooks.SelectsFromColumns) is selector
    assert_identical(
        fftjet.select(tree, selector), fftjet.select(tree, lambda tree: selector(tree))
    )


def test_deposits_are_the_particles_as_the_definition_sees_them():
    particles = ak.mask(event((1, 0, 0), (3, 1, 4, 4)), [False, True])
    (seen,) = fftjet.deposits(particles, {"coordinate": "rapidity"}, weights=2.0).to_list()
    want = {"eta": np.arcsinh(0.6 * np.sinh(1)), "phi": 4 - 2 * np.pi, "energy": 6, "index": 1}
    assert seen == pytest.approx(want)


def test_the_pileup_alone(events):
    assert_identical(fftjet.estimate_pileup(events), fftjet.reconstruct(events, "pileup").pileup)
    with pytest.raises(fftjet.DefinitionError, match="measures no pile-up"):
        fftjet.estimate_pileup(events, "default")


@pytest.mark.parametrize("keys", [{"min_pt": 30}, {"mode": "fuzzy", "iteration": {}}], ids=str)
def test_weights_at_the_particles_are_the_constituents_weights(events, keys):
    result, found = fftjet.reconstruct(events, keys), fftjet.weights_at(events, events, keys)
    for listed, points in zip(result.constituents, found, strict=True):
        matrix = np.zeros((len(listed), len(points)))
        for jet, each in enumerate(listed):
            matrix[jet, flat(each["index"])] = flat(each.weight)
        np.testing.assert_allclose(flat(points.weight), matrix.max(axis=0), atol=1e-6)
        assert flat(points.jet).tolist() == np.where(matrix.any(0), matrix.argmax(0), -1).tolist()


def test_area_subtraction_refuses_a_shape_that_reads_fields():
    with pytest.raises(fftjet.DefinitionError, match="reads the particles' charge"):
        fftjet.JetDefinition(
            membership=Charged(), background="pileup", recombination="area_subtracted"
        )


def test_a_shape_that_cannot_take_its_fields_warns_and_still_works():
    shape = made("membership", fields=("solenoid",), __call__=lambda _, x, y, pt, scale: 1.0)
    with pytest.warns(fftjet.FFTJetWarning, match="are not read"):
        definition = fftjet.JetDefinition(membership=shape)
    assert fftjet.cluster(event((50, 0, 0), (2, 0.9, 0.9)), definition).scalar_pt.to_list() == [52]


def test_weights_at_a_point_take_the_events_mean_of_a_further_field():
    def call(self, d_eta, d_phi, energy, scale, time):
        return time

    particles = ak.with_field(event((50, 0, 0), (1, 0.1, 0), (0, 0, 0)), [2.0, 4.0, 99.0], "time")
    keys = {"membership": made("membership", fields=("time",), __call__=call), "mode": "fuzzy"}
    keys |= {"background": {"name": "constant", "value": 1}}
    found = fftjet.weights_at(particles[None], event((1, 0.2, 0))[None], keys)
    assert flat(found.weight).tolist() == pytest.approx([3 / (3 + 1)])
