"""The density, thresholds, subtraction and presets under pile-up."""

import awkward as ak
import numpy as np
import pytest

import fftjet
from fftjet.calibration import match
from fftjet_pileup import density
from helpers import (
    assert_alike,
    assert_conserved,
    assert_identical,
    cartesian,
    event,
    flat,
    really_threaded,
    with_pileup,
)


def rain(rho, events=12, reach=4.0, seed=0):
    """Even pile-up of 0.5 GeV particles."""
    count = int(rho * 4 * np.pi * reach / 0.5)
    eta, phi = np.random.default_rng(seed).uniform(-1, 1, (2, events, count))
    return ak.from_regular(
        ak.zip({"pt": 0.5 + 0 * eta, "eta": reach * eta, "phi": np.pi * phi, "mass": 0 * eta})
    )


def joined(soft, *particles):
    return ak.concatenate([soft, event(*particles)[None][[0] * len(soft)]], axis=1)


@pytest.fixture(scope="module")
def busy(events):
    return with_pileup(events, 100)


def test_the_density_its_fluctuation_and_its_uncertainty():
    measured = density(rain(50, events=60))
    assert ak.mean(measured.density) == pytest.approx(50, rel=0.01)
    assert ak.mean(measured.fluctuation) == pytest.approx(np.sqrt(50 * 0.5), rel=0.15)
    assert 0.1 < ak.std(measured.density) < ak.mean(measured.uncertainty) < 1


def test_hard_jets_do_not_bias_it():
    jets = [(300, eta, phi) for eta in (-2, 0, 2) for phi in (-2, 0, 2)]
    assert ak.mean(density(joined(rain(50), *jets)).density) == pytest.approx(
        ak.mean(density(rain(50)).density), rel=0.01
    )
    assert density(event(*jets)).density == 0


@pytest.mark.parametrize(
    "seen",
    [
        lambda p: abs(p.eta) < 1.33,
        lambda p: p.eta > 2,
        lambda p: abs(p.eta) > 1.5,
        lambda p: p.phi > -0.5,
        lambda p: (abs(p.eta) > 1) | (abs(p.phi) > 1),
    ],
    ids=["barrel", "forward", "endcaps", "half", "hole"],
)
def test_empty_acceptance_does_not_bias_it(seen):
    soft = rain(100)
    assert ak.mean(density(soft[seen(soft)]).density) == pytest.approx(100, rel=0.03)


def test_its_dependence_on_eta():
    soft = rain(100)
    measured = density(ak.with_field(soft, soft.pt * (1 + 0.1 * soft.eta), "pt"), eta_width=0.3)
    eta, profile = flat(measured.profile_eta[0]), flat(ak.mean(measured.profile, axis=0))
    np.testing.assert_allclose(profile[abs(eta) < 3.5], 100 + 10 * eta[abs(eta) < 3.5], rtol=0.04)
    assert not profile[abs(eta) > 4].any()


@pytest.mark.parametrize("rho", [0, 50, 200])
def test_one_definition_finds_a_jet_above_any_density_and_subtracts_it(rho):
    definition = fftjet.JetDefinition.preset("pileup_area", peaks={"min_significance": 5})
    jets = fftjet.cluster(joined(rain(rho), (60, 1, 1)), definition)
    assert ak.all(ak.num(jets) == 1)
    assert ak.mean(jets.pt) == pytest.approx(60, abs=5)
    assert ak.mean(jets.pileup_pt) == pytest.approx(rho * 0.16 * np.pi, rel=0.05)


def test_subtraction_gives_no_negative_pt_or_mass(busy):
    seeds = rain(0.5)
    jets = fftjet.recombine(busy, seeds, "pileup_area").jets
    assert 0.2 < ak.count(jets.pt) / ak.count(seeds.pt) < 0.8
    assert ak.min(jets.pt) > 0
    assert ak.min(jets.mass) == 0


@pytest.mark.parametrize("preset", ["pileup", "pileup_area"])
def test_what_weights_remove_is_subtracted(busy, preset):
    weights = np.tanh(busy.pt)
    result = fftjet.reconstruct(busy, preset, weights=weights)
    np.testing.assert_allclose(
        result.subtracted.scalar_pt, ak.sum(busy.pt * (1 - weights), axis=1), rtol=1e-4
    )
    assert_conserved(result, busy)


@pytest.mark.parametrize("coordinate", ["eta", "rapidity"])
@pytest.mark.parametrize("weight", ["pt", "et"])
def test_area_subtraction_removes_the_pileups_own_four_momentum(coordinate, weight):
    """Heavy, forward pile-up, for which pt, transverse energy and transverse mass all differ."""
    soft = ak.with_field(rain(400, events=50, reach=2.5, seed=1), 0.5, "mass")
    particles, keys = joined(soft, (300, 1, 1)), {"coordinate": coordinate, "weight": weight}
    narrow = {"name": "pileup", "factor": 0, "eta_width": 0.2}  # the density varies with rapidity
    definition = fftjet.JetDefinition.preset("pileup_area", background=narrow, **keys)
    result = fftjet.recombine(particles, particles[:, -1:], definition)
    inside = ak.flatten(fftjet.constituents(cartesian(particles), result), axis=2)[:, :-1]
    exact = ["px", "py", "pz"] + (["E"] if keys != {"coordinate": "eta", "weight": "pt"} else [])
    for name in exact:
        removed = ak.mean(getattr(result.subtracted, name))
        assert removed == pytest.approx(ak.mean(ak.sum(inside[name], axis=1)), rel=0.04), name
    assert ak.mean(result.jets.pt) == pytest.approx(300, abs=8)
    assert ak.mean(result.jets.eta) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("preset", ["pileup", "pileup_area"])
def test_an_events_jets_depend_on_that_event_alone(events, busy, preset):
    mixed = ak.concatenate([busy[:3], events[:2], events[:1, :0], busy[3:9]])
    together = fftjet.reconstruct(mixed, preset)[["jets", "pileup"]]
    with really_threaded():
        assert_identical(fftjet.cluster(mixed, preset, threads=2), together.jets)
    for index in range(len(mixed)):
        assert (
            fftjet.reconstruct(mixed[index], preset)[["jets", "pileup"]].to_list()
            == together[index].to_list()
        )


@pytest.mark.parametrize("preset", ["pileup", "pileup_area"])
def test_infinitely_soft_particles_change_no_jet(events, preset):
    soft = rain(20, reach=5.1)
    added = ak.concatenate([events, ak.with_field(soft, 1e-9 * soft.pt, "pt")], axis=1)
    assert_alike(fftjet.cluster(added, preset), fftjet.cluster(events, preset))


def test_soft_particles_far_from_the_axis_get_small_weights(busy):
    result = fftjet.reconstruct(busy, "pileup")
    parts, axis = fftjet.constituents(busy, result), result.jets[["eta", "phi"]]
    radius = np.hypot(parts.eta - axis.eta, fftjet.wrap_phi(parts.phi - axis.phi))
    weight = result.constituents.weight
    assert ak.mean(weight[(parts.pt < 0.5) & (radius > 0.3)]) < 0.1
    assert ak.mean(weight[(parts.pt > 10) & (radius < 0.1)]) > 0.95


def test_a_fuzzy_area_shrinks_as_pileup_rises(events, busy):
    definition = fftjet.JetDefinition.preset("pileup", area=True)
    quiet, loud = (ak.mean(fftjet.cluster(e, definition).area[:, 0]) for e in (events, busy))
    assert 0.02 < loud < 0.25 < quiet < 0.51


def residuals(found, truth):
    hard = truth[truth.pt > 30]
    return flat(match(found, hard).pt - hard.pt)


def test_the_preset_beats_area_subtraction_and_matches_the_default_without_pileup(
    events, jets, busy
):
    learned, area = (
        residuals(fftjet.cluster(busy, preset), jets) for preset in ("pileup", "pileup_area")
    )
    assert abs(np.median(learned)) < 3
    assert np.median(abs(learned)) < 0.8 * np.median(abs(area))
    assert np.median(abs(residuals(fftjet.cluster(events, "pileup"), jets))) < 0.6


def test_the_density_keeps_the_events_shape(busy):
    assert_identical(
        density(ak.mask(busy, np.arange(12) % 2 == 0)[:4]),
        ak.mask(density(busy[:4]), [True, False] * 2),
    )
