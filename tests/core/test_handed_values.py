"""Whatever a plugin or a user hands over is refused by name, or gives sound jets. Never a crash."""

import dataclasses

import awkward as ak
import numpy as np
import pytest

import fftjet
from fftjet.hooks import RadialForm
from fftjet_cone import EllipticalCone
from fftjet_gaussian import DiscreteGaussian
from fftjet_pileup import Pileup
from helpers import event, flat

CONE = fftjet.JetDefinition.cone(0.4)
PAIR = event((80, 0, 1), (8, 1, -2), (5, 0.2, 1.1))
STEERED = [CONE, fftjet.JetDefinition.preset("variable_r"), CONE.replace(mode="fuzzy")]
FIELDS = ["eta", "phi", "scale", "pt_estimate", "pt_excess", "recombination_scale", "prior"]
FIELDS += ["ratio", "model", "group"]


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("field", FIELDS)
def test_a_seeds_field_that_is_not_finite_is_named(field, value):
    def spoil(tree):
        return ak.with_field(tree, value, field)

    with pytest.raises(fftjet.PluginError, match=f"{field} is"):
        fftjet.cluster(PAIR, STEERED[1].replace(selector=spoil))
    with pytest.raises(fftjet.InputError, match=f"{field} is"):
        fftjet.recombine(PAIR, spoil(fftjet.build_tree(PAIR)), STEERED[1])


@pytest.mark.parametrize("definition", STEERED)
@pytest.mark.parametrize("field", FIELDS)
def test_extreme_seeds_give_sound_jets_or_an_error(definition, field):
    tree = fftjet.build_tree(PAIR)
    for value in (0.0, -1.0, 1e-300, 9e5, -1e300, 1e300):
        try:
            with np.errstate(all="ignore"):
                jets = fftjet.recombine(PAIR, ak.with_field(tree, value, field), definition).jets
        except fftjet.FFTJetError:
            continue
        assert 0 <= ak.sum(jets.scalar_pt) < 93.001


@pytest.mark.parametrize(
    ("pick", "message"),
    [
        (lambda nodes: nodes.pick(nodes.index, prior=np.ones(1)), "prior is"),
        (lambda nodes: nodes.pick(nodes.index, prior=np.ones((len(nodes.index), 2))), "prior is"),
        (lambda nodes: nodes.pick(nodes.index[::-1]), "rising"),
        (lambda nodes: nodes.pick(nodes["eta"] > 0), "rising"),
    ],
)
def test_columns_that_do_not_fit_their_nodes(events, pick, message):
    class Picker:
        def __call__(self, tree):
            return tree

        def from_columns(self, nodes):
            return pick(nodes)

    with pytest.raises(fftjet.FFTJetError, match=message):
        fftjet.cluster(events, {"selector": Picker()})


@pytest.mark.parametrize(
    "change",
    [{"law": "r"}, {"height": np.nan}, {"eta_radius": -1}, {"scale_power": np.nan}],
    ids=str,
)
def test_a_radial_form_is_checked(change):
    class Odd(EllipticalCone):
        def radial_form(self):
            return RadialForm("1 - r", 1, 0.4, 0.4, 0)._replace(**change)

    with pytest.raises(fftjet.PluginError, match="membership Odd"):
        fftjet.cluster(PAIR, {"membership": Odd()})


def test_a_kernels_widths_are_checked():
    class Odd(DiscreteGaussian):
        def diffusion(self, scale):
            return np.nan, 0.1

        def reach(self, scale):
            return 1, 1

    with pytest.raises(fftjet.PluginError, match="NaN width"):
        fftjet.cluster(PAIR, {"kernel": Odd()})


@pytest.mark.parametrize("spoil", [lambda x: x * np.nan, lambda x: x[1:]], ids=["NaN", "short"])
@pytest.mark.parametrize("method", ["density", "membership", "energy_quantile"])
def test_a_pileup_estimate_is_checked(method, spoil):
    @dataclasses.dataclass(frozen=True)
    class Odd(Pileup):
        def estimate(self, deposits):
            made = super().estimate(deposits)
            real = getattr(made, method)
            setattr(made, method, lambda *given: spoil(np.transpose(real(*given))).T)
            return made

    with pytest.raises(fftjet.PluginError, match="background Odd"):
        fftjet.cluster(PAIR, {"background": Odd(), "area": True})


def test_factors_that_overflow_are_refused():
    with pytest.raises(fftjet.InputError, match="weight takes its momentum"):
        fftjet.cluster(PAIR, CONE.replace(weighting=lambda deposits, smooth: 1e200))


@pytest.mark.parametrize("definition", STEERED)
def test_a_centroid_that_cancelling_deposits_throw_far_away(definition):
    particles = event((50, 0, 0), (-50 + 1e-14, 0.1, 0.1))
    steps = {"max_passes": 4}
    jets = fftjet.recombine(particles, particles[:1], definition.replace(iteration=steps)).jets
    assert np.isfinite(flat(jets.pt)).all()
