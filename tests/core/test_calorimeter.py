"""Events that are grids, irregular towers, and calibration."""

import awkward as ak
import hist
import numpy as np
import pytest

import fftjet
from fftjet.calibration import Response, match
from fftjet.calorimeter import regrid, towers
from helpers import assert_alike, assert_conserved, event, flat, sample

PAPER = fftjet.JetDefinition.preset("paper")
GRID = PAPER.grid


@pytest.fixture(scope="module")
def filled():
    deposits = sample("towers")[:8]
    histogram = (
        hist.Hist.new.Reg(64, -np.pi, np.pi, name="phi")
        .Int(0, 8, name="event")
        .Reg(64, -np.pi, np.pi, name="eta")
        .Double()
    )
    histogram.fill_flattened(
        phi=deposits.phi, event=np.arange(8), eta=deposits.eta, weight=deposits.pt
    )
    return deposits, histogram, np.roll(histogram.values().transpose(1, 2, 0), 32, axis=2)


def test_a_stack_and_a_histogram_give_the_jets_of_their_towers(filled):
    deposits, histogram, stack = filled
    want = fftjet.cluster(deposits, PAPER)
    assert_alike(fftjet.cluster(stack, PAPER), want, 1e-5)
    assert_alike(fftjet.cluster(histogram, PAPER), want, 1e-5)
    assert_alike(fftjet.cluster(histogram[{"event": 3}], PAPER), want[3], 1e-5)
    assert_alike(fftjet.cluster(stack.reshape(2, 4, 64, 64), PAPER), ak.unflatten(want, 4), 1e-5)


def test_thresholds_factors_and_energy():
    cells = np.zeros((64, 64))
    cells[[10, 10, 40, 40], [0, 1, 2, 3]] = 0.3, -2, 5, 0.5
    assert towers(cells, GRID, threshold=0.4).column.to_list() == [2, 3]
    assert towers(cells, GRID, threshold=0.4, two_sided=True).pt.to_list() == [-2, 5, 0.5]
    assert towers(cells, GRID, threshold=np.arange(64) / 50).pt.to_list() == [0.3, 5]
    calibrated = towers(cells, GRID, threshold=1, row_factors=np.arange(64), holds="energy")
    assert calibrated.E.to_list() == pytest.approx([200])
    with pytest.raises(fftjet.InputError, match="64 for the rows"):
        towers(cells, GRID, row_factors=[1, 2])
    with pytest.raises(fftjet.InputError, match=r"expected numbers of shape \(events, 64, 64\)"):
        towers(cells[1:], GRID)
    with pytest.raises(fftjet.InputError, match="pt is nan"):
        fftjet.cluster(towers(cells * np.nan, GRID, threshold=1))


@pytest.mark.parametrize("preset", ["paper", "magnetic"])
def test_negative_energies_after_pedestal_subtraction(preset):
    cells = np.random.default_rng(0).normal(0, 0.05, (40, 64, 64))
    cells[:, 32, 5] += 50
    definition = fftjet.JetDefinition.preset(
        preset, recombination="four_vector", peaks={"min_pt": 10}
    )
    result = fftjet.reconstruct(cells, definition)
    assert ak.all(ak.num(result.jets) == 1)
    assert ak.mean(result.jets.scalar_pt) == pytest.approx(50, abs=0.3)
    assert_conserved(result, towers(cells, GRID))


def test_smoothing_a_power_of_the_energy_moves_peaks_but_not_sums():
    pair = {"pt": [40.0, 10.0], "eta": [0.05, 0.25], "phi": [0.05, 0.05]}
    plain, root = (
        fftjet.cluster(pair, {"grid": {"power": p, "fill": "nearest"}})[0] for p in (1, 0.25)
    )
    assert root.precluster_eta > plain.precluster_eta + 0.03
    assert root.scalar_pt == plain.scalar_pt == 50


def test_regridding_shares_by_area_and_wraps():
    grid = fftjet.Grid(n_eta=4, eta_min=0, eta_max=4, n_phi=4)
    quarter = np.pi / 2
    cells = regrid([[12.0]], [[0.5, 2, 3.5 * quarter, 0.5 * quarter]], grid)[0]
    np.testing.assert_allclose(cells, [[2, 0, 0, 2], [4, 0, 0, 4], [0] * 4, [0] * 4], atol=1e-12)
    triangle = [[(0, 0), (2, 0), (0, 2 * quarter)]]
    np.testing.assert_allclose(regrid([8.0], triangle, grid)[:2, :2], [[4, 2], [2, 0]], atol=1e-12)


def test_regridding_conserves_energy():
    rng = np.random.default_rng(0)
    angles = np.arange(6) * np.pi / 3
    hexagons = rng.uniform(-2.5, 2.5, (200, 1, 2)) + rng.uniform(0.01, 0.4, (200, 1, 1)) * np.stack(
        [np.cos(angles), np.sin(angles)], 1
    )
    energies = rng.normal(1, 2, (3, 200))
    np.testing.assert_allclose(
        regrid(energies, hexagons, GRID).sum(axis=(1, 2)), energies.sum(axis=1)
    )
    for geometry, message in (
        ([[3, 4, 0, 1]], "past the grid"),
        ([[1, 1, 0, 1]], "no area"),
        ([[0, 1, 0, 360]], "radians"),
    ):
        with pytest.raises(fftjet.InputError, match=message):
            regrid([1.0], geometry, GRID)


def test_matching_is_mutual():
    truth = ak.Array(
        [[{"eta": 0.0, "phi": 3.1}, {"eta": 0.15, "phi": 3.1}], [{"eta": 0.0, "phi": 0.0}], []]
    )
    found = ak.Array(
        [[{"eta": 2.0, "phi": 0.0}, {"eta": 0.05, "phi": -3.1}], [], [{"eta": 0.0, "phi": 0.0}]]
    )
    assert match(found, truth).eta.to_list() == [[0.05, None], [None], []]


def test_a_derived_response_restores_the_true_pt(tmp_path):
    rng = np.random.default_rng(0)
    pt, eta = np.exp(rng.uniform(3, 6, 20000)), rng.uniform(-2, 2, 20000)
    factor = (0.3 + 0.1 * np.log(pt)) * (1 + 0.05 * eta)
    truth, jets = (
        ak.unflatten(
            ak.zip({"pt": pt * f, "eta": eta, "phi": 0 * eta, "mass": f}, with_name="Momentum4D"), 1
        )
        for f in (np.ones(20000), factor)
    )
    Response.derive(jets, truth, np.geomspace(20, 400, 9), np.linspace(-2, 2, 9)).save(
        tmp_path / "r.json"
    )
    response = Response.load(tmp_path / "r.json")
    corrected, inside = response.apply(jets), (abs(eta) < 1.7) & (pt > 26) & (pt < 310)
    np.testing.assert_allclose(flat(corrected.pt)[inside], pt[inside], rtol=0.004)
    np.testing.assert_allclose(flat(corrected.mass)[inside], 1, rtol=0.004)
    np.testing.assert_allclose(response.invert(pt * response(pt, eta), eta), pt, rtol=1e-12)
    with pytest.raises(fftjet.InputError, match="already"):
        response.apply(corrected)
    with pytest.raises(fftjet.InputError, match="no bin has 10"):
        Response.derive(jets[:5], truth[:5], [20, 400], [-2, 2])


@pytest.mark.parametrize("resolution", [0, 0.1])
def test_a_derived_response_closes_in_each_of_its_bins(resolution):
    rng = np.random.default_rng(0)
    pt, eta = 20 * np.exp(3 * rng.random(9000)), rng.normal(0, 1.7, 9000).clip(-4.9, 4.9)
    factor = np.where(abs(eta) < 2, 1, 0.7) * (1 - 0.1 * np.cos(2 * np.log(pt))) * (1 + 0.02 * eta)
    truth, jets = (
        ak.unflatten(ak.zip({"pt": pt * f, "eta": eta, "phi": 0 * eta, "mass": 0 * eta}), 1)
        for f in (1, factor * rng.normal(1, resolution, 9000))
    )
    pt_edges, eta_edges = [20, 40, 80, 420], [-np.inf, -2, 0, 2, 5]
    response = Response.derive(jets, truth, pt_edges, eta_edges)
    closure = flat(response.apply(jets).pt) / pt
    cell = 10 * np.digitize(pt, pt_edges) + np.digitize(eta, eta_edges)
    medians = [np.median(closure[cell == each]) for each in np.unique(cell)]
    np.testing.assert_allclose(medians, np.ones(12), atol=5e-4)
    assert response(100, 2.05) / response(100, 1.95) == pytest.approx(0.7, abs=0.04)
    assert len(str(response.to_correctionlib())) < 2e6


def test_jets_with_lists_inside_are_matched(jets):
    """NanoAOD's have such fields in coffea."""
    truth = ak.with_field(jets, ak.singletons(jets.pt, axis=1), "links")
    assert match(jets, truth).pt.to_list() == jets.pt.to_list()


def test_event_weights_and_the_resolution(tmp_path):
    """The events of weight -1 cancel those of weight 1 that have a response of 0.5."""
    rng, weights = np.random.default_rng(0), np.tile([2, 2, 1, -1, 0], 4000)
    pt, eta = 20 * np.exp(3 * rng.random(20000)), rng.uniform(-2, 2, 20000)
    width = np.where(eta < 0, 0.05, 0.15)
    factor = np.where(weights == 2, 0.8, 0.5) * rng.normal(1, width)
    truth, jets = (
        ak.unflatten(ak.zip({"pt": pt * f, "eta": eta, "phi": 0 * eta, "mass": 0 * eta}), 1)
        for f in (1, factor)
    )
    edges = [20, 80, 420], [-2, 0, 2]
    Response.derive(jets, truth, *edges, weights=ak.Array(weights)).save(tmp_path / "r.json")
    response = Response.load(tmp_path / "r.json")
    assert response([40, 200], [-1, 1]) == pytest.approx([0.8, 0.8], abs=0.01)
    assert response.resolution([40, 200], [-0.1, 0.1]) == pytest.approx([0.05, 0.15], rel=0.1)
    assert Response.derive(jets, truth, *edges)(40, -1) < 0.6
    for wrong, fault in ((weights[1:], "each of the 20000"), (1e6 ** (pt == pt[0]), "no bin")):
        with pytest.raises(fftjet.InputError, match=fault):
            Response.derive(jets, truth, [20, 420], [-2, 2], weights=wrong)
    with pytest.raises(fftjet.InputError, match="no resolution"):
        Response([50], [0], [[0.9]]).resolution(50, 0)


@pytest.mark.parametrize(
    "shape", [lambda x: x[0], lambda x: ak.mask(x, [True, False]), lambda x: x[None]]
)
def test_a_calibrated_result_keeps_its_links(shape):
    particles = ak.Array([event((60, 0, 1), (50, 2, -2), (1, 2.1, -2))] * 2)
    ghosts = ak.Array([event((1, 2, -2), (1, -3, 0), (1, 0, 1))] * 2)
    result = shape(fftjet.reconstruct(particles, ghosts=ghosts))
    result = Response([20, 200], [0, 2], [[1, 0.5], [1, 0.5]]).apply(result)
    assert flat(result.jets.pt)[:2] == pytest.approx([102, 60])
    assert flat(fftjet.constituents(shape(particles), result).pt)[:3].tolist() == [50, 1, 60]
    assert flat(result.ghost_jet)[:3].tolist() == [0, -1, 1]


def test_calibrated_jets_are_sorted_again_and_keep_their_behaviour(jets):
    corrected = Response([50], [-1, 1], [[0.3, 1.0]]).apply(ak.mask(jets, np.arange(12) > 0))
    assert corrected[0] is None
    assert ak.all(corrected.pt[1:, 1:] <= corrected.pt[1:, :-1])
    assert ak.all(np.isfinite(corrected.px))


def test_a_response_that_cannot_be_inverted_or_read_is_refused(tmp_path):
    with pytest.raises(fftjet.InputError, match="cannot be inverted"):
        Response([10, 20], [0], [[1.0], [0.4]])
    (tmp_path / "r.json").write_text('{"format": 9}')
    with pytest.raises(fftjet.FileError, match="r.json: .*format 9"):
        Response.load(tmp_path / "r.json")
