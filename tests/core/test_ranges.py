"""Every preset, far from the events on which it was made."""

import awkward as ak
import numpy as np
import pytest

import fftjet
from helpers import DATA, PRESETS, event, flat, sample, with_pileup

ENERGIES = np.array([1, 30, 200, 610, 2000, 5000, 10000.0])


def leading(events, definition):
    return flat(ak.fill_none(ak.firsts(fftjet.cluster(events, definition).pt), 0))


def stacked(events):
    return ak.concatenate([each[None] for each in events])


@pytest.mark.parametrize("preset", PRESETS)
def test_a_narrow_jet_keeps_its_pt_from_1_gev_to_10_tev(preset):
    events = stacked(
        event((0.8 * pt, 0.3, 1), (0.15 * pt, 0.31, 1), (0.05 * pt, 0.3, 1.01)) for pt in ENERGIES
    )
    found = {"two_prong": 150, "three_prong": 200}.get(preset, 5) < ENERGIES
    np.testing.assert_allclose(leading(events, preset), ENERGIES * found, rtol=0.005)


@pytest.mark.parametrize("preset", ["pileup", "pileup_area"])
def test_a_hard_particle_keeps_its_pt_under_pileup(preset):
    events = with_pileup(stacked(event((pt, 0.3, 1)) for pt in ENERGIES[3:]), 100)
    np.testing.assert_allclose(leading(events, preset), ENERGIES[3:], atol=30)


def test_a_particle_softer_than_the_table_stays_in_its_jet():
    assert fftjet.cluster(event((50, 0, 0), (0.1, 0.02, 0)), "pileup").scalar_pt[0] == 50.1


@pytest.mark.parametrize("preset", PRESETS)
def test_jets_are_found_up_to_the_grids_last_row_and_the_rest_is_unclustered(preset):
    grid = fftjet.JetDefinition.preset(preset).grid
    edge = [(end, sign * grid.d_eta) for end, sign in ((grid.eta_min, 1), (grid.eta_max, -1))]
    events = stacked(event((500, end + k * step, 1)) for end, step in edge for k in (1.1, 0.9))
    assert leading(events, preset) == pytest.approx([500, 0, 500, 0], abs=0.1)
    assert flat(fftjet.reconstruct(events, preset).unclustered.scalar_pt)[1::2] == pytest.approx(
        500
    )


@pytest.mark.parametrize("preset", ["default", "pileup", "pileup_area", "variable_r", "two_prong"])
def test_the_command_gives_tev_jets_the_pt_that_is_around_them(command, preset):
    command("cluster", DATA / "tev_dijet.root", "-o", "out.root", "--preset", preset)
    jets, particles = fftjet.files.read_result("out.root").jets[:, :2], sample("tev_dijet")
    jet, near = ak.unzip(ak.cartesian([jets, particles], nested=True))
    radius = np.hypot(near.eta - jet.eta, fftjet.wrap_phi(near.phi - jet.phi))
    core, around = (ak.sum(near.pt[radius < r], axis=2) for r in (0.05, 0.9))
    assert ak.all((jets.pt > 0.98 * core) & (jets.pt < around) & (jets.pt > 700))
