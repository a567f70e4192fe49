"""The simple detector, against closed forms and conservation."""

from dataclasses import replace

import awkward as ak
import numpy as np
import pytest

import fftjet
from fftjet_pileup import Detector, overlay
from helpers import assert_identical, flat, with_charges

SHARP = Detector(
    track_resolution=0,
    photon_resolution=(0, 0, 0),
    hadron_resolution=(0, 0, 0),
    noise=0,
    min_energy=(0, 0),
    significance=0,
    jitter=0,
)
PION, MUON = 0.1396, 0.1057


def singles(count=1, **fields):
    """Events of one particle each."""
    fields = {"pt": 5.0, "eta": 0.5, "phi": 1.0, "mass": PION, "charge": 0} | fields
    return ak.unflatten(ak.zip({name: np.full(count, x) for name, x in fields.items()}), 1)


@pytest.fixture(scope="module")
def piled():
    return overlay(with_charges("ttbar")[:4], with_charges("minbias"), 20)


def test_a_charged_particle_lands_where_its_helix_meets_the_barrel_or_the_end_cap():
    towers = replace(SHARP, tracker_eta=0, hadron_cells=(0.001,) * 3)
    for pt, eta, charge in ((2, 0.3, 1), (2, -0.3, -1), (0.4, 0.6, 1), (3, -2.5, 1)):
        radius, length = pt / (0.2998 * 3.8), np.linspace(0, 8, 400_000)
        across = radius * (np.exp(-1j * charge * length / radius) - 1) * 1j * charge * np.exp(1j)
        along = length * np.sinh(eta)
        out = ((abs(across) > 1.3) | (abs(along) > 3)).argmax()
        hit = towers(singles(pt=pt, eta=eta, charge=charge))[0, 0]
        want = np.arcsinh(along[out] / abs(across[out])), np.angle(across[out])
        assert (hit.eta, hit.phi) == pytest.approx(want, abs=1e-3)


def test_towers_keep_the_energy_and_its_hard_share(piled):
    seen = piled[~np.isclose(piled.mass, MUON, atol=1e-3)]
    towers = replace(SHARP, tracker_eta=0, field=0)(seen)
    assert ak.count(towers.pt) < 0.9 * ak.count(seen.pt)
    energy = np.hypot(seen.pt * np.cosh(seen.eta), seen.mass)
    for share, of in ((1, 1), (towers.hard, seen.hard)):
        assert ak.sum(share * towers.pt * np.cosh(towers.eta)) == pytest.approx(
            ak.sum(of * energy), rel=0.01
        )


def test_particle_flow_counts_a_track_once():
    perfect = replace(Detector(), efficiency=1, unassigned=0)
    measured = perfect(singles(500, pt=20, charge=1))
    assert ak.all(ak.sum(measured.origin, axis=1) == 1)
    assert ak.mean(measured.pt[measured.origin == 1]) == pytest.approx(20, rel=0.01)
    # Only a fluctuation of over one sigma is left, and none of it is the hard collision's.
    assert 25 < ak.sum(measured.origin == 0) < 100
    assert ak.all(measured.hard[measured.origin == 0] == 0)
    assert ak.all(ak.num(perfect(singles(500, pt=20, charge=1, mass=MUON))) == 1)


@pytest.mark.parametrize(("mass", "stochastic", "constant"), [(0, 0.05, 0.01), (0.5, 1.2, 0.05)])
def test_a_cell_has_the_stated_resolution(mass, stochastic, constant):
    energy = flat(Detector()(singles(4000, pt=50, eta=0, mass=mass)).energy)
    sigma = np.sqrt(stochastic**2 * 50 + (constant * 50) ** 2 + 0.2**2)
    assert (energy.mean(), energy.std()) == pytest.approx((50, sigma), rel=0.04)


def test_tracks_are_lost_and_mistaken_at_the_stated_rates():
    detector = Detector(efficiency=0.8, unassigned=0.25, mistaken=0.5)
    measured = detector(singles(4000, charge=-1, hard=False))
    counts = np.bincount(flat(measured.origin[measured.charge != 0]) + 1)
    np.testing.assert_allclose(counts, [1200, 800, 1200], rtol=0.1)


def test_thresholds_and_noise(piled):
    cells = Detector(tracker_eta=0, min_pt=0.7, min_energy=(2, 2))(piled)
    assert (ak.min(cells.pt), ak.min(cells.energy)) == pytest.approx((0.7, 2), rel=0.03)
    noise = Detector(noise_hits=100)(piled[:, :0])
    assert (ak.mean(ak.num(noise)), ak.sum(noise.hard)) == pytest.approx((100, 0), rel=0.2)


def test_the_seed_decides_and_empty_events_stay(piled):
    assert_identical(Detector()(piled, seed=3), Detector()(piled, seed=3))
    assert ak.sum(Detector()(piled, seed=3).pt) != ak.sum(Detector()(piled).pt)
    for detector in (Detector(), Detector(tracker_eta=0)):
        assert detector(piled[:, :0]).to_list() == [[]] * 4
        assert len(detector(piled[:0])) == 0


def test_bad_input_is_named(piled):
    with pytest.raises(fftjet.InputError, match="no field 'charge'"):
        Detector()(ak.without_field(piled, "charge"))
    with pytest.raises(fftjet.InputError, match="'pt' is not finite"):
        Detector()(singles(pt=np.nan))
    for key, value in (("eta_edges", (3, 2, 5)), ("hadron_cells", (0.1,)), ("efficiency", 2)):
        with pytest.raises(fftjet.DefinitionError, match=f"{key} = "):
            Detector(**{key: value})


def test_objects_have_their_types_and_any_mark_of_pileup_counts():
    kinds = {"mass": [0.0005, 0.1057, 0.1396, 0.0, 0.5], "charge": [-1, 1, -1, 0, 0]}
    place = {"pt": [50.0] * 5, "eta": [0.0] * 5, "phi": [-2.0, -1, 0, 1, 2]}
    event = ak.zip(kinds | place | {"pileup": [False, False, True, False, True]})[None]
    seen = Detector(efficiency=1, unassigned=0, mistaken=0, significance=5)(event)[0]
    assert seen.pdgId.to_list() == [11, -13, -211, 22, 130]
    assert (seen.origin.to_list(), seen.hard.to_list()) == ([1, 1, -1, 0, 0], [1, 1, 0, 1, 0])
