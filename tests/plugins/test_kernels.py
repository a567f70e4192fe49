"""What each further kernel, distance and background does, beyond its contract."""

from types import SimpleNamespace

import awkward as ak
import numpy as np
import pytest

import fftjet
from helpers import event

GRID = fftjet.Grid(n_eta=201, eta_min=-5.025, eta_max=5.025, n_phi=125, fill="nearest")
ETA, PHI = np.arange(-100, 101) * GRID.d_eta, np.arange(-62, 63) * GRID.d_phi


def image(kernel, scale=0.3, eta=0.0):
    return fftjet.smooth(
        event((1, eta, np.pi)),
        {"kernel": kernel, "scales": scale, "grid": GRID, "precision": "double"},
    )[0]


def gaussian(width):
    return {"name": "discrete_gaussian", "eta_width": width, "phi_width": width}


@pytest.mark.parametrize(
    ("kernel", "same"),
    [
        (
            {"name": "symmetric_beta", "power": 1},
            {"name": "epanechnikov", "eta_radius": 1, "phi_radius": 1},
        ),
        (
            {"name": "profile", "values": [7]},
            {"name": "elliptical_cone", "eta_radius": 1, "phi_radius": 1},
        ),
        ({"name": "sub_gaussian", "alpha": 2}, "gaussian"),
        ({"name": "huber", "tail": 1e-6}, "gaussian"),
        ({"name": "frequency_shape", "shape": "gaussian"}, "gaussian"),
        ({"name": "product", "kernels": [gaussian(0.6), gaussian(0.8)]}, gaussian(1)),
        ({"name": "deconvolution", "blur": gaussian(0.6), "regularisation": 1e-9}, gaussian(0.8)),
        ({"name": "wiener", "noise": 1e6}, gaussian(2**0.5)),
        ({"name": "magnetic_smearing", "field": 0}, "delta"),
        ({"name": "phi_gaussian"}, {"name": "gaussian", "eta_width": 1e-6}),
    ],
    ids=lambda kernel: kernel if isinstance(kernel, str) else kernel["name"],
)
def test_limits_in_which_two_kernels_agree(kernel, same):
    want = image(same)
    np.testing.assert_allclose(image(kernel), want, atol=3e-3 * want.max())


def test_a_hubers_tail_holds_its_share():
    shape = fftjet.component("membership", {"name": "huber", "tail": 0.3})
    r = np.arange(0.0005, 20, 0.001)
    values = shape(r, 0 * r, r, r)
    in_tail = ~np.isclose(values, values[0] * np.exp(-r * r / 2), rtol=1e-6, atol=0)
    assert (2 * np.pi * r * values)[in_tail].sum() * 0.001 == pytest.approx(0.3, abs=0.003)


def test_a_zero_sum_kernel_ignores_a_flat_background():
    hat = {"kernel": {"name": "sum", "kernels": [gaussian(1), gaussian(2)], "weights": [1, -1]}}
    cells = np.full((104, 64), 2.0)
    cells[50, 10] += 30
    nodes = fftjet.build_tree(cells, hat)
    assert nodes.pt_estimate[abs(nodes.eta) < 3].to_list() == pytest.approx([30], rel=1e-3)


def test_widths_that_depend_on_eta():
    kernel = {"name": "eta_dependent", "kernels": [gaussian(0.5), gaussian(1)], "eta": [0, 2]}
    for eta, variance in ((-1, 0.25), (1, 0.625), (3, 1)):
        smoothed = image(kernel, eta=eta)
        assert (smoothed.sum(), smoothed.sum(axis=0) @ PHI**2) == pytest.approx(
            (1, 0.09 * variance), rel=1e-6
        )
        (node,) = fftjet.build_tree(event((40, eta, np.pi)), {"kernel": kernel, "grid": GRID})
        assert node.pt_estimate == pytest.approx(40, rel=1e-3)
    with pytest.raises(fftjet.DefinitionError, match="outermost"):
        fftjet.JetDefinition(kernel={"name": "sum", "kernels": [kernel]})


def test_magnetic_smearing_against_bent_particles():
    bend = 0.15 * 3.8 * 2 / (20 * np.random.default_rng(0).triangular(0, 0, 1, 10**6))
    landed = np.arcsin(bend[bend < 1])
    smoothed = image({"name": "magnetic_smearing", "charged": 0.6, "fragmentation": [1, 0]}, 1 / 20)
    assert smoothed[100].sum() == pytest.approx(0.4 + 0.6 * len(landed) / 1e6, abs=2e-3)
    assert smoothed[100] @ PHI**2 == pytest.approx(0.6 * (landed**2).sum() / 1e6, rel=0.02)


def test_the_eta_dependent_distance_has_the_local_ratio():
    distance = fftjet.component(
        "distance", {"name": "eta_dependent", "eta": [0, 2], "ratios": [0.25, 4]}
    )
    first = SimpleNamespace(eta=np.array([-1, -1, 3, 3.0]))
    d_eta, d_phi = np.array([0.01, 0, 0.01, 0]), np.array([0, 0.01, 0, 0.01])
    got = distance(d_eta, d_phi, first, SimpleNamespace(eta=first.eta - d_eta))
    np.testing.assert_allclose(got, [0.02, 0.005, 0.005, 0.02], rtol=1e-4)


def test_gaussian_noise_by_row_and_by_deposit():
    deposits = ak.Array(
        [{"eta": -1.0, "energy": 0.2, "noise": 0.1}, {"eta": 2.0, "energy": -0.3, "noise": 0.3}]
    )[None]
    want = 1e-10 + 5 * np.exp([-2, -0.5]) / np.sqrt(2 * np.pi) / [0.1, 0.3]
    common = {"name": "gaussian_noise", "prior": 5, "in_energy": False}
    for sigma in ({"sigma": "noise"}, {"sigma": [0.1, 0.3], "eta_edges": [-0.5, 0, 1]}):
        np.testing.assert_allclose(
            fftjet.component("background", common | sigma)(deposits)[0].to_numpy(), want
        )
    particles = ak.with_field(event((50, 0, 0), (1, 0.2, 0), (1, -0.2, 0)), [0.1, 0.1, 1], "weight")
    result = fftjet.reconstruct(
        particles, {"background": common | {"sigma": "weight", "prior": 50}}
    )
    assert result.constituents["index"].to_list() == [[0, 1]]
    assert result.jets.scalar_pt.to_list() == [51]  # a field of that name is not a weight
