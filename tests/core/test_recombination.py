"""Steps 7 and 8, against the formulas."""

import awkward as ak
import numpy as np
import pytest

import fftjet
from helpers import assert_alike, assert_conserved, assert_identical, blob, event, flat

CONE = {"name": "elliptical_cone", "eta_radius": 1, "phi_radius": 1, "scale_power": 1}


def seeds(*places, **fields):
    eta, phi = np.array(places, float).T.copy()
    return ak.zip({"eta": eta, "phi": phi, **fields})


def weight_matrix(result, size):
    """Seeds x particles, for one event."""
    matrix = np.zeros((ak.max(result.jets.node) + 1, size))
    for node, listed in zip(result.jets.node, result.constituents, strict=True):
        matrix[node, listed["index"].to_numpy()] = listed.weight.to_numpy()
    return matrix


@pytest.mark.parametrize("mode", ["crisp", "fuzzy"])
@pytest.mark.parametrize(("n_particles", "n_seeds"), [(40, 3), (3000, 60), (30000, 25)])
def test_tile_lookup_gives_the_weights_of_testing_all_pairs(mode, n_particles, n_seeds):
    rng = np.random.default_rng(n_seeds)
    particles = event(*rng.uniform([0.1, -3, -np.pi], [3, 3, np.pi], (n_particles, 3)))
    size, ratio, prior = np.exp(rng.uniform([[-1], [-1], [-1]], [[1.5], [1], [1]], (3, n_seeds)))
    axes = seeds(
        *rng.uniform(-np.pi, np.pi, (n_seeds, 2)),
        recombination_scale=size,
        ratio=ratio,
        prior=prior,
    )
    definition = {
        "membership": CONE,
        "mode": mode,
        "background": {"name": "constant", "value": 0.02},
    }
    result = fftjet.recombine(particles, axes, definition)
    d_eta, d_phi = (np.subtract.outer(flat(axes[k]), flat(particles[k])) for k in ("eta", "phi"))
    r = (
        np.sqrt(d_eta**2 / ratio[:, None] + fftjet.wrap_phi(d_phi) ** 2 * ratio[:, None])
        / size[:, None]
    )
    values = 3 * (1 - r).clip(0) / np.pi * (prior / size**2)[:, None]
    fuzzy = values / (0.02 + values.sum(axis=0))
    want = fuzzy if mode == "fuzzy" else (values == values.max(axis=0)) & (values > 0.02)
    got = weight_matrix(result, n_particles)
    np.testing.assert_allclose(got, want[: len(got)], atol=1e-12)
    pt, node = flat(particles.pt), flat(result.jets.node)
    fuzziness = np.sqrt((want * (1 - fuzzy)) @ pt**2)[node] / (want @ pt)[node]
    np.testing.assert_allclose(flat(result.jets.fuzziness), fuzziness)
    assert_conserved(result, particles)


def test_a_tie_goes_to_the_earlier_precluster():
    for places in ([(-0.25, 0), (0.25, 0)], [(0.25, 0), (-0.25, 0)]):
        assert fftjet.recombine(event((5, 0, 0)), seeds(*places)).jets.node.to_list() == [0]


def test_schemes_and_moments_across_phi_of_pi():
    particles, axis = event((30, 0.0, np.pi - 0.1), (10, 0.2, 0.1 - np.pi)), seeds((0.1, np.pi))
    (centroid,) = fftjet.recombine(particles, axis, {"recombination": "centroid"}).jets
    assert (centroid.pt, centroid.eta, centroid.phi, centroid.mass) == pytest.approx(
        (40, 0.05, np.pi - 0.05, 0)
    )
    width = 0.2 * np.sqrt(3) / 4
    assert (centroid.eta_width, centroid.phi_width, centroid.eta_phi_correlation) == pytest.approx(
        (width, width, 1)
    )
    (fixed,) = fftjet.recombine(particles, axis, {"recombination": "precluster"}).jets
    assert (fixed.pt, fixed.eta, abs(fixed.phi), fixed.multiplicity) == pytest.approx(
        (40, 0.1, np.pi, 2)
    )


def test_each_precluster_can_have_its_own_model():
    particles = event((50, 0, 0), (1, 0.6, 0), (50, 0, 2), (2, 0.6, 2))
    definition = {"membership": ["elliptical_cone", {"name": "epanechnikov", "eta_radius": 0.8}]}
    jets = fftjet.recombine(particles, seeds((0, 0), (0, 2), model=[0, 1]), definition).jets
    assert (jets.scalar_pt.to_list(), jets.model.to_list()) == ([52, 50], [1, 0])
    with pytest.raises(fftjet.InputError, match="model 2, but the definition has 2"):
        fftjet.recombine(particles, seeds((0, 0), model=[2]), definition)


def test_generator_jets_serve_as_seeds(events, jets):
    again = fftjet.recombine(events, jets[:, :3]).jets
    assert_alike(again[ak.argsort(again.node)], jets[:, :3], 0.05, ("eta", "phi"))
    for wrong, message in (
        (jets[1:], "for each event"),
        (jets[["pt"]], "lack"),
        (ak.with_field(jets, np.nan, "eta"), "nan"),
    ):
        with pytest.raises(fftjet.InputError, match=message):
            fftjet.recombine(events, wrong)


def test_seeds_with_no_particles_give_no_jets(events, jets):
    assert ak.count(fftjet.recombine(events[:, :0], jets).jets.pt) == 0


def test_a_group_is_summed_into_one_jet():
    particles = event((60, 0, 3.0), (20, 0.3, -2.9), (4, 0.15, 3.14), (9, 2, 0))
    prongs = seeds((0, 3.0), (2, 0), (0.3, -2.9), group=[7, 1, 7])
    result = fftjet.recombine(particles, prongs, {"mode": "fuzzy"})
    whole = fftjet.recombine(
        particles, seeds((0, 3.0), (2, 0)), {"membership": CONE, "scales": 1.0}
    )
    assert_alike(
        result.jets,
        whole.jets,
        fields=("pt", "mass", "eta_width", "phi_width", "eta_phi_correlation"),
    )
    assert result.constituents["index"].to_list() == [[0, 1, 2], [3]]
    assert result.jets.n_prongs.to_list() == [2, 1]
    assert result.jets.prong_share.to_list() == pytest.approx([0.255, 0], abs=0.01)
    assert result.jets.prong_separation.to_list() == pytest.approx([0.46, 0], abs=0.01)


class SoftOnly:
    def reach(self, scale):
        return 0.4, 0.4

    def __call__(self, d_eta, d_phi, energy, scale):
        return 1.0 * (energy < 10)


@pytest.mark.parametrize("mode", ["crisp", "fuzzy"])
def test_a_deposit_that_no_model_explains_goes_to_the_nearest_jet_in_reach(mode):
    particles = event((1, 0, 0), (2, 0.6, 0), (500, 0.35, 0), (300, 0, 1))
    definition = fftjet.JetDefinition(membership=SoftOnly(), mode=mode, background="gaussian_noise")
    axes = seeds((0, 0), (0.6, 0))
    assert fftjet.recombine(particles, axes, definition).unclustered.scalar_pt == pytest.approx(
        800, abs=0.01
    )
    result = fftjet.recombine(particles, axes, definition.replace(unexplained_below=1e-5))
    assert result.jets.scalar_pt.to_list() == pytest.approx([502, 1], abs=0.01)
    assert_conserved(result, particles)


def test_iteration_moves_the_axis_to_the_jet_and_says_whether_it_settled():
    particles, start = event(*blob(100, 0.5, 3.1, 0.15)), seeds((0.1, -3.0))
    (early,) = fftjet.recombine(particles, start, {"iteration": {"max_passes": 2}}).jets
    (late,) = fftjet.recombine(
        particles,
        start,
        {"iteration": {"tolerance": 1e-4, "max_passes": 50}, "recombination": "centroid"},
    ).jets
    assert (early.converged, early.passes, late.converged) == (False, 2, True)
    assert (late.eta, late.phi, late.precluster_eta) == pytest.approx((0.5, 3.1, 0.1), abs=5e-3)
    assert late.scalar_pt == pytest.approx(100 * (1 - np.exp(-0.5 * (0.4 / 0.15) ** 2)), abs=0.3)


def test_an_axis_stays_within_the_largest_shift():
    definition = {"iteration": {"max_shift": 0.1}, "recombination": "precluster"}
    (jet,) = fftjet.recombine(event((50, 0.3, 0)), seeds((0, 0)), definition).jets
    assert (jet.eta, jet.converged) == (pytest.approx(0.1), True)


def test_one_pass_of_iteration_is_no_iteration(events, jets):
    assert_identical(
        fftjet.cluster(events, {"iteration": {"max_passes": 1}})[jets.fields], jets[jets.fields]
    )


def test_the_variable_radius_follows_pt_between_its_limits(events):
    jets = fftjet.cluster(events, "variable_r")
    settled = jets[jets.converged]
    assert ak.count(settled.pt) > 0.9 * ak.count(jets.pt)
    np.testing.assert_allclose(
        flat(settled.recombination_scale), np.clip(40 / flat(settled.pt), 0.2, 0.6), rtol=0.01
    )


def test_a_prior_that_grows_with_pt_gives_the_overlap_to_the_hard_jet():
    particles = event((200, 0, 0), (20, 0.65, 0), (1, 0.35, 0))
    assert fftjet.cluster(particles).scalar_pt.to_list() == [200, 21]
    assert fftjet.cluster(particles, {"scaling": {"prior_power": 1}}).scalar_pt.to_list() == [
        201,
        20,
    ]


def test_crisp_areas():
    particles = event((50, 0, 3), (40, 0, 3.5), (30, 2, 0))
    jets = fftjet.recombine(particles, particles, {"area": True}).jets
    cap = 0.16 * np.arccos(0.25 / 0.4) - 0.25 * np.sqrt(0.16 - 0.0625)
    np.testing.assert_allclose(flat(jets.area), 0.16 * np.pi - np.array([cap, cap, 0]), rtol=0.01)


def test_a_fuzzy_area():
    shape = {"name": "gaussian", "eta_width": 0.15, "phi_width": 0.2}
    definition = {
        "membership": shape,
        "mode": "fuzzy",
        "background": {"name": "constant", "value": 0.05},
        "area": True,
    }
    plane = 2 * np.pi * 0.15 * 0.2
    assert fftjet.cluster(event((50, 0, 0)), definition).area[0] == pytest.approx(
        plane * np.log1p(1 / plane / 0.05), rel=0.02
    )


def test_a_selectors_field_may_not_shadow_a_coordinate(events):
    with pytest.raises(fftjet.InputError, match="called energy"):
        fftjet.cluster(events, {"selector": lambda tree: ak.with_field(tree, 1.0, "energy")})


def test_a_box_keeps_its_corners_beside_an_elliptical_shape():
    keys = {"membership": ["elliptical_cone", SoftOnly()]}
    jets = fftjet.recombine(event((2, 0.35, 0.35)), seeds((0, 0), model=[1]), keys).jets
    assert jets.scalar_pt.to_list() == [2]


def test_a_group_has_converged_only_if_all_its_prongs_have():
    particles, prongs = event((50, 0, 0), (50, 2, 0)), seeds((0, 0), (2.2, 0), group=[0, 0])
    found = [
        fftjet.recombine(particles, prongs, {"iteration": {"max_passes": passes}}).jets.converged[0]
        for passes in (1, 3)
    ]
    assert found == [False, True]


def test_a_spacelike_jet_has_the_energy_that_vector_gives_it():
    class Spacelike:
        needs = ("pileup",)

        def __call__(self, sums):
            return {"px": sums.px, "py": sums.py, "pz": sums.pz, "energy": 0.9 * sums.energy}

    particles = event((50, 1, 0))
    keys = {"background": "pileup", "recombination": Spacelike()}
    result = fftjet.recombine(particles, particles, keys)
    assert result.subtracted.energy == pytest.approx(0.1 * 50 * np.cosh(1))


@pytest.mark.parametrize("mode", ["crisp", "fuzzy"])
def test_a_negative_variance_takes_nothing_from_the_width_that_scales_a_jet(mode):
    particles = event((50, 0, -0.1), (50, 0, 0.1), (-10, 0.2, 0))
    scaling = {"factor": 4, "power": 0, "width_power": 1, "min": 0.01, "max": 1}
    iteration = {"max_passes": 2, "move": False}
    keys = {"membership": CONE, "scaling": scaling, "iteration": iteration, "mode": mode}
    (jet,) = fftjet.recombine(particles, seeds((0, 0), pt=[90.0]), keys).jets
    assert jet.recombination_scale == pytest.approx(4 * np.sqrt(1 / 90))


def test_a_seed_of_negative_pt_is_iterated_like_any_other():
    given = seeds((0.3, 0), pt=[-1.0])
    particles, keys = event((50, 0, 0), (10, -0.2, 0)), {"iteration": {"max_passes": 5}}
    (jet,) = fftjet.recombine(particles, given, keys).jets
    assert (jet.scalar_pt, jet.passes) == (60, 3)


@pytest.mark.parametrize(("scale", "power"), [(1e-100, 4), (1e100, -4), (5e-324, 1)])
def test_a_cone_whose_radius_underflows_takes_only_what_is_on_its_axis(scale, power):
    definition = {"membership": CONE | {"scale_power": power}}
    axes = seeds((0, 0), recombination_scale=np.array([scale]))
    result = fftjet.recombine(event((10, 0, 0), (20, 0.1, 0)), axes, definition)
    assert result.jets.scalar_pt.tolist() == [10]


def test_a_cone_whose_radius_overflows_takes_everything():
    definition = {
        "membership": CONE | {"scale_power": 4},
        "background": {"name": "constant", "value": 0},
    }
    axes = seeds((0, 0), recombination_scale=np.array([1e100]))
    result = fftjet.recombine(event((10, 0, 0), (20, 4, 3)), axes, definition)
    assert result.jets.scalar_pt.tolist() == [30]
