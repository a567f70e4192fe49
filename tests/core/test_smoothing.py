"""Steps 1 to 4: each fast path against the FFT, the FFT against a direct sum, and the peaks."""

from dataclasses import dataclass

import awkward as ak
import numpy as np
import pytest

import fftjet
from fftjet._base.memory import Memory
from fftjet._smoothing import fft, smoother
from fftjet_gaussian import DiscreteGaussian
from helpers import SCALES, assert_alike, event, flat


@dataclass(frozen=True)
class ByFFT:
    """The discrete Gaussian, without the method that leads to the fast path."""

    kernel: DiscreteGaussian

    def reach(self, scale):
        return self.kernel.reach(scale)

    def spectrum(self, lattice, scale):
        return self.kernel.spectrum(lattice, scale)


BOTH_PATHS = pytest.mark.parametrize(
    "kernel", [DiscreteGaussian(), ByFFT(DiscreteGaussian())], ids=["filter", "fft"]
)
BOTH_PRECISIONS = pytest.mark.parametrize("precision", ["single", "double"])
GRIDS = [
    {},
    {"n_eta": 53, "n_phi": 37, "phi_offset": 1.0},
    {"n_eta": 200, "n_phi": 150, "fill": "nearest"},
    {"n_eta": 90, "n_phi": 80},
    {"n_eta": 7, "n_phi": 3},
    {"n_eta": 40, "eta_min": -1, "eta_max": 1, "n_phi": 128, "power": 0.5},
]


@pytest.mark.parametrize(("precision", "tolerance"), [("single", 3e-6), ("double", 3e-12)])
@pytest.mark.parametrize(
    "scales", [0.15, 0.001, 3.0, [0.05, 0.9], {"min": 0.05, "max": 1.2, "count": 50}], ids=str
)
@pytest.mark.parametrize("grid", GRIDS, ids=str)
def test_the_filter_smooths_as_the_fft_does(events, grid, scales, precision, tolerance):
    kernel = DiscreteGaussian(eta_width=0.8, phi_width=1.3)
    definition = fftjet.JetDefinition(grid=grid, scales=scales, kernel=kernel, precision=precision)
    want = fftjet.smooth(events[:3], definition.replace(kernel=ByFFT(kernel), precision="double"))
    error = abs(fftjet.smooth(events[:3], definition) - want).max(axis=(2, 3))
    assert (error <= tolerance * want.max(axis=(2, 3))).all()


@pytest.mark.parametrize("n_phi", [64, 72, 96, 128])
def test_rows_in_arcs_and_in_order_are_smoothed_alike(events, monkeypatch, n_phi):
    images = []
    for least in (64, 1000):
        monkeypatch.setattr("fftjet._smoothing.diffusion.LANES", least)
        monkeypatch.setattr(smoother, "_smoothers", Memory(0))
        images.append(fftjet.smooth(events, {"scales": SCALES, "grid": {"n_phi": n_phi}}))
    np.testing.assert_allclose(*images, rtol=1e-6)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("scales", [0.15, SCALES], ids=["one", "many"])
@pytest.mark.parametrize("grid", GRIDS[:4], ids=str)
def test_the_filter_finds_the_peaks_that_the_fft_does(events, grid, scales, sign):
    signed = ak.with_field(events, ak.where(events.pt < 2, sign * events.pt, events.pt), "pt")
    definition = fftjet.JetDefinition(
        grid=grid, scales=scales, precision="double", peaks={"min_pt": 1}
    )
    fast = fftjet.build_tree(signed, definition)
    general = fftjet.build_tree(signed, definition.replace(kernel=ByFFT(definition.kernel)))
    assert ak.count(fast.eta) > 100
    assert_alike(fast, general, 1e-7, ("level", "eta", "phi", "magnitude", "pt_estimate", "parent"))


def discrete_gaussian(variance, size):
    """exp(-t) I_k(t), as the difference of two Poisson variables."""
    poisson = np.exp(-variance / 2) * np.cumprod([1, *(variance / 2 / np.arange(1, size + 1))])
    return np.convolve(poisson, poisson[::-1])


@pytest.mark.parametrize("engine", [fft.FftwTransforms, fft.NumpyTransforms])
@pytest.mark.parametrize(("n_eta", "n_phi"), [(16, 16), (23, 17), (31, 29)])
def test_the_fft_is_a_direct_convolution_that_wraps_in_phi_alone(monkeypatch, engine, n_eta, n_phi):
    monkeypatch.setattr(fft, "_engine", lambda: engine)
    grid = fftjet.Grid(n_eta=n_eta, eta_min=-1, eta_max=1, n_phi=n_phi)
    cells = np.random.default_rng(0).normal(1, 1, (n_eta, n_phi))
    along_eta, along_phi = (
        discrete_gaussian((0.5 / d) ** 2, 150) for d in (grid.d_eta, grid.d_phi)
    )
    want = sum(
        weight * np.roll(cells, shift - 150, axis=1) for shift, weight in enumerate(along_phi)
    )
    want = along_eta[150 + np.subtract.outer(range(n_eta), range(n_eta))] @ want
    definition = {
        "grid": grid,
        "scales": 0.5,
        "kernel": ByFFT(DiscreteGaussian()),
        "precision": "double",
    }
    np.testing.assert_allclose(fftjet.smooth(cells, definition)[0], want, atol=1e-12)


def test_a_real_space_kernel_is_averaged_over_cells_and_keeps_its_direction():
    class Ramp:
        def reach(self, scale):
            return 0.15, 0.0

        def __call__(self, d_eta, d_phi, energy, scale):
            return 0.15 + d_eta

    image = fftjet.smooth(event((9, 0.05, 0.05)), {"kernel": Ramp(), "grid": {"fill": "nearest"}})[
        0
    ]
    np.testing.assert_allclose(image[50:55, 0], [0, 1, 3, 5, 0], atol=1e-5)


def unsmoothed(particles, **grid):
    return fftjet.smooth(particles, {"kernel": "delta", "grid": grid, "precision": "double"})[0]


def test_the_linear_fill_keeps_sum_and_centroid():
    image, grid = unsmoothed(event((10, 0.123, 1.234))), fftjet.Grid()
    assert np.count_nonzero(image.round(9)) == 4
    assert image.sum(axis=1) @ (grid.eta_edges[:-1] + grid.d_eta / 2) == pytest.approx(1.23)
    assert image.sum(axis=0) @ (grid.phi_edges[:-1] + grid.d_phi / 2) == pytest.approx(12.34)


def test_the_grids_edges():
    image = unsmoothed(event((1, -5.2, 0), (2, 5.19, np.pi), (4, 5.2, 0), (8, -9, 0)))
    np.testing.assert_allclose(image[[0, 0, -1, -1], [0, -1, 31, 32]], [0.5, 0.5, 1, 1])
    assert image.sum() == pytest.approx(3)
    assert unsmoothed(event((1, 0.01, 0.99)), fill="nearest", phi_offset=1.0)[
        52, -1
    ] == pytest.approx(1)


def test_a_deposit_off_the_grid_still_joins_a_jet():
    jets = fftjet.cluster(
        event((50, 0.8, 0), (3, 1.1, 0)), {"grid": {"n_eta": 20, "eta_min": -1, "eta_max": 1}}
    )
    assert jets.scalar_pt.to_list() == [53]


@BOTH_PATHS
@BOTH_PRECISIONS
@pytest.mark.parametrize("scale", [0.05, 0.15, 0.6])
def test_a_deposit_on_any_edge_or_corner_gives_one_peak_and_round_off_none(
    kernel, precision, scale
):
    step = np.pi / 64
    places = [
        (eta, phi)
        for eta in (0, 0.05, 1.2, -3.3)
        for phi in (0, step, 2 * step, -step, np.pi, -np.pi)
    ]
    particles = ak.concatenate([event((77, *place))[None] for place in places])
    definition = {"kernel": kernel, "precision": precision, "scales": scale, "peaks": {"min_pt": 0}}
    tree = fftjet.build_tree(particles, definition)
    assert_alike(tree, particles, 0.025, ("eta", "phi"))


@BOTH_PATHS
@BOTH_PRECISIONS
def test_a_ring_and_a_plateau_give_no_peak(kernel, precision):
    ring, plateau = np.zeros((104, 64)), np.ones((104, 64))
    ring[40] = 3
    definition = {"kernel": kernel, "precision": precision, "peaks": {"min_pt": 0}}
    assert ak.count(fftjet.cluster(np.array([ring, plateau]), definition).pt) == 0


@pytest.mark.parametrize("kernel", ["discrete_gaussian", "gaussian"])
@pytest.mark.parametrize(
    "grid",
    [{}, {"n_eta": 300, "n_phi": 180}, {"fill": "nearest"}, {"fill": "nearest", "power": 2}],
    ids=str,
)
def test_the_pt_estimate_of_a_point_is_its_pt_on_any_grid(kernel, grid):
    places = np.random.default_rng(1).uniform(-3, 3, (30, 2))
    particles = ak.concatenate([event((40, *place))[None] for place in places])
    tree = fftjet.build_tree(particles, {"kernel": kernel, "grid": grid})
    np.testing.assert_allclose(tree.pt_estimate.to_numpy(), np.full((30, 1), 40), rtol=0.015)


def test_cuts_on_peaks_remove_just_those_below_them(events):
    everything = fftjet.build_tree(events, {"scales": SCALES, "peaks": {"min_pt": 0}})
    cuts = {"min_pt": 12, "min_magnitude": 0.02, "magnitude_power": -2}
    passing = (everything.pt_estimate > 12) & (everything.magnitude > 0.02 / everything.scale**2)
    assert_alike(
        fftjet.build_tree(events, {"scales": SCALES, "peaks": cuts}),
        everything[passing],
        0,
        ("eta", "magnitude"),
    )


def test_too_many_images_are_refused(events):
    with pytest.raises(fftjet.InputError, match="limit"):
        fftjet.smooth(events[:, :0][np.zeros(10**6, int)])


def test_a_magnitude_cut_may_fall_with_the_scale():
    """At scale 0.15 a GeV gives about 0.07 GeV per cell, so 10 x 0.15 cuts near 20 GeV."""
    peaks = {"min_magnitude": 10, "magnitude_power": 1}
    assert fftjet.cluster(event((50, 0, 0), (10, 2, 0)), {"peaks": peaks}).scalar_pt.to_list() == [
        50
    ]


@pytest.mark.parametrize(
    "definition",
    [
        *map(fftjet.JetDefinition.cone, (0.1, 0.3, 0.4, 0.6)),
        fftjet.JetDefinition(scales=0.07, peaks={"keep_unfitted": True}),
        fftjet.JetDefinition(scales=0.1, kernel="gaussian", peaks={"keep_unfitted": True}),
    ],
)
def test_a_particle_anywhere_in_a_coarse_cell_has_its_own_pt(definition):
    x, y = np.random.default_rng(0).uniform(0, 1, (2, 20000, 1))
    columns = {
        "pt": 5.7 + 0 * x,
        "eta": x * definition.grid.d_eta,
        "phi": y * definition.grid.d_phi,
    }
    tree = fftjet.build_tree(ak.zip(columns), definition)
    assert ak.all(ak.num(tree) == 1)
    np.testing.assert_allclose(flat(tree.pt_estimate), 5.7, rtol=0.11)


@pytest.mark.parametrize(("precision", "tolerance"), [("single", 2e-6), ("double", 1e-10)])
@pytest.mark.parametrize(
    "scales", [[0.1, 0.3, 0.399, 0.4], [0.2, 0.99, 1.0], {"min": 0.1, "max": 0.5, "count": 200}]
)
def test_close_scales_need_no_far_particles_to_be_right(scales, precision, tolerance):
    """Only the rows near particles are smoothed, and a small step's filter reaches far."""
    grid = {"n_eta": 384, "eta_min": -4.8, "eta_max": 4.8, "n_phi": 256}
    definition = {"scales": scales, "grid": grid, "precision": precision}
    alone, framed = (
        fftjet.build_tree(event((100, 0.01, 0.3), *far), definition)
        for far in ([], [(1e-12, -4.7, 3), (1e-12, 4.7, 3)])
    )
    np.testing.assert_allclose(alone.pt_estimate, framed.pt_estimate, rtol=tolerance)
