"""Each strategy for choosing a topology, on events whose answer is known."""

import awkward as ak
import numpy as np
import pytest

import fftjet
from helpers import FINE, SCALES, assert_conserved, blob, event, flat, sample

CLOSE_PAIR_AND_LONER = event((90, -0.15, 1), (70, 0.15, 1), (50, 1.5, -2))


def picked(particles, selector, scales=SCALES, **keys):
    return fftjet.select(
        fftjet.build_tree(particles, {"grid": FINE, "scales": scales} | keys), selector
    )


def test_fixed_scale_takes_the_nearest_level_and_gives_the_range_for_one_outside():
    tree = fftjet.build_tree(CLOSE_PAIR_AND_LONER, {"scales": [0.08, 0.2, 0.4]})
    assert fftjet.select(tree, {"name": "fixed_scale", "scale": 0.1}).scale.to_list() == [0.08] * 3
    for scale in (0.5, 0.01, None):
        with pytest.raises(fftjet.DefinitionError, match="0.08 to 0.4"):
            fftjet.select(tree, {"name": "fixed_scale", "scale": scale})


def test_fixed_scale_steps_away_from_a_bifurcation():
    near, away = (
        picked(CLOSE_PAIR_AND_LONER, {"name": "fixed_scale", "scale": 0.135, "margin": m})
        for m in (0, 0.15)
    )
    assert ak.min(near.bifurcation_distance) < 0.15 <= ak.min(away.bifurcation_distance)
    assert abs(np.log(away.scale[0] / 0.135)) <= 0.25


def test_an_empty_level_gives_no_jets():
    nodes = picked(
        event((50, 0, 0)), {"name": "fixed_scale", "scale": 0.6}, peaks={"min_magnitude": 0.1}
    )
    assert len(nodes) == 0


def test_most_stable_weighs_count_against_lifetime():
    assert [
        len(picked(CLOSE_PAIR_AND_LONER, {"name": "most_stable", "alpha": a})) for a in (0, 5)
    ] == [2, 3]


def test_most_stable_gives_a_tie_to_the_larger_scale():
    nodes = picked(CLOSE_PAIR_AND_LONER, {"name": "most_stable", "alpha": 0}, [0.05, 0.1, 0.2, 0.4])
    assert nodes.scale.to_list() == [0.4, 0.4]


def test_n_jets_is_exact_where_the_tree_allows_and_never_more(events):
    tree = fftjet.build_tree(events, {"scales": SCALES})
    counts = fftjet.trees.level_counts(tree).to_numpy()
    for count in (1, 4, 8, 11, 40):
        nodes = fftjet.select(tree, {"name": "n_jets", "count": count})
        assert ak.num(nodes).to_list() == np.minimum(counts.max(axis=1), count).tolist()
        assert ak.all(nodes.level == nodes.level[:, 0])
    two = picked(CLOSE_PAIR_AND_LONER, {"name": "n_jets", "count": 2})
    assert two.configuration_lifetime.to_list() == pytest.approx(
        [np.log(0.6 / 0.137)] * 2, abs=0.11
    )
    assert picked(
        CLOSE_PAIR_AND_LONER, {"name": "n_jets", "count": 1}
    ).configuration_lifetime.to_list() == [0]


@pytest.mark.parametrize("name", ["most_stable", "blob", "per_jet", "fixed_scale", "n_jets"])
def test_cuts_apply_before_the_choice(name):
    selector = {"name": name} | {"fixed_scale": {"scale": 0.3}, "n_jets": {"count": 1}}.get(
        name, {}
    )
    cuts = {"abs_eta": {"min": 1}, "lifetime": {"min": 0.5}}
    jets = fftjet.cluster(
        CLOSE_PAIR_AND_LONER, {"scales": SCALES, "selector": selector | {"cuts": cuts}}
    )
    assert jets.pt.to_list() == pytest.approx([50])


@pytest.mark.parametrize("detector", ["laplacian", "determinant"])
def test_blobs_are_picked_at_their_own_widths(detector):
    nodes = picked(
        event(*blob(100, -1, 0, 0.35), *blob(100, 1, 3, 0.15)),
        {"name": "blob", "detector": detector, "include_ends": False},
    )
    assert nodes.scale.to_list() == pytest.approx([0.35, 0.15], rel=0.06)


def test_per_jet_merges_a_close_pair_and_resolves_a_wide_one():
    nodes = picked(event((90, -0.12, 1), (70, 0.12, 1), (50, 1, -2), (45, 1, -1.1)), "per_jet")
    nodes = nodes[ak.argsort(-nodes.pt_estimate)]
    assert nodes.pt_extrapolated.to_list() == pytest.approx([160, 50, 45], rel=0.03)
    assert nodes.scale[0] > 0.12
    assert ak.max(nodes.scale[1:]) < 0.4


def test_n_prong_finds_three_prongs_and_sums_them():
    top = event((200, 0, 3.1), (120, 0.4, -3), (80, 0.1, 2.7), (4, -0.4, 3), (300, 0, 0))
    definition = fftjet.JetDefinition(
        scales=SCALES, grid=FINE, selector={"name": "n_prong", "count": 3}
    )
    (jet,) = fftjet.cluster(
        top, definition.replace(membership={"name": "elliptical_cone", "scale_power": 1})
    )
    assert (jet.scalar_pt, jet.n_prongs) == (400, 3)
    apart = fftjet.cluster(
        top, definition.replace(selector={"name": "n_prong", "count": 3, "merge": False})
    )
    assert (len(apart), len(set(apart.wide_node))) == (3, 1)


def test_two_prong_gives_the_mass_of_any_boson_and_grooms_the_rest():
    for apart in (0.25, 0.4, 0.6):
        particles = event((300, 0, 0), (150, 0, apart), (3, 0.7, 0), (450, 1, 3))
        result = fftjet.reconstruct(particles, "two_prong")
        quark, boson = result.jets
        assert boson.mass == pytest.approx(2 * np.sqrt(300 * 150) * np.sin(apart / 2))
        assert (boson.prong_separation, boson.prong_share) == pytest.approx((apart, 1 / 3))
        assert (quark.n_prongs, quark.prong_share, boson.n_prongs) == (1, 0, 2)
        assert_conserved(result, particles)


def test_two_prong_tells_generated_w_bosons_from_qcd():
    w, qcd = (fftjet.cluster(sample(name), "two_prong") for name in ("boosted_ww", "dijet"))
    tags = [
        np.count_nonzero(flat((jets.pt > 300) & (abs(jets.mass - 80) < 10))) for jets in (w, qcd)
    ]
    assert tags[0] >= 35  # of 80
    assert tags[1] <= 8


def test_per_jet_scores_a_branch_by_the_listed_scales_alone():
    """Two subjets score 2 x 30 x ln 2. Their parent scores 50 ln 2, whatever refinement adds."""
    scales = [0.8, 0.4, 0.39, 0.38, 0.2, 0.2, 0.1, 0.1]
    columns = {"scale": scales, "level": [0, 1, 2, 3, 4, 4, 5, 5], "node": range(8)}
    columns |= {"parent": [-1, 0, 1, 2, 3, 3, 4, 5], "drift_speed": [0.0] * 8}
    columns |= {"pt_estimate": [50.0, 50, 90, 90, 30, 30, 30, 30]}
    tree = ak.with_parameter(
        ak.zip({name: [list(column)] for name, column in columns.items()}),
        "scales",
        [0.8, 0.4, 0.2, 0.1],
    )
    assert flat(fftjet.component("selector", "per_jet")(tree).pt_estimate).tolist() == [30, 30]


@pytest.mark.parametrize("soft", [0, -3])
def test_events_are_passed_over_only_if_they_have_no_candidate(soft):
    """Pairs about the cut of 150 GeV, some at the grid's edge, with or without negative energy."""
    rng = np.random.default_rng(0)
    pt, eta, phi, apart = rng.uniform([72, -4.8, -3, 0], [95, 4.8, 3, 0.5], (40, 4)).T
    events = ak.Array(
        [
            event((a, b, c), (a, b - d * np.sign(b), c + d / 2), (soft, b, c + 0.1))
            for a, b, c, d in zip(pt, eta, phi, apart, strict=True)
        ]
    )
    jets = fftjet.cluster(events, "two_prong")
    assert jets.to_list() == fftjet.reconstruct(events, "two_prong").jets.to_list()
    assert 5 < ak.count(jets.pt) < 35


def test_the_quick_look_counts_a_single_precision_particle_on_the_rim_of_the_grid():
    grid = {"n_eta": 416, "eta_min": -5.2, "eta_max": 5.2, "n_phi": 256}
    definition = fftjet.JetDefinition.preset("two_prong", grid=grid)
    pair = ak.zip({"pt": [[100, 100]], "eta": [[5.2, 4.9]], "phi": [[0, 0]]})
    pair = ak.values_astype(pair, np.float32)
    unscreened = fftjet.reconstruct(pair, definition).jets.scalar_pt.to_list()
    assert fftjet.cluster(pair, definition).scalar_pt.to_list() == unscreened != [[]]


def test_prongs_nearer_than_their_scale_still_catch_their_particles():
    """Just below a split, the peaks lie much closer together than the prongs that make them."""
    jets = fftjet.cluster(event((200, 0, 0), (200, 0.11, 0), (200, 0.055, 0.09526)), "three_prong")
    assert jets.scalar_pt.tolist() == [pytest.approx(600)]


def test_prongs_get_their_distance_whatever_the_kernels_width():
    selector = {"name": "n_prong", "merge": False}
    for width in (1, 0.1):
        kernel = {"name": "discrete_gaussian", "width": width}
        scales = {"min": 0.03 / width, "max": 0.4 / width, "count": 16}
        prongs = picked(event((200, 0, 1), (150, 0.3, 1)), selector, scales, kernel=kernel)
        assert prongs.recombination_scale.tolist() == pytest.approx([0.3, 0.3], abs=0.01)


def test_screening_keeps_a_candidate_that_the_nearest_fill_lifts_over_the_cut():
    pair = event((68.45715, -4.50314, 2.00211), (57.95353, -4.08823, 1.57224))
    definition = {
        "scales": [0.4, 0.32],
        "grid": {"n_eta": 200, "n_phi": 128, "eta_min": -4.8, "eta_max": 4.8, "fill": "nearest"},
        "selector": {
            "name": "n_prong",
            "keep_unresolved": True,
            "cuts": {"pt_estimate": {"min": 100}},
        },
    }
    assert len(fftjet.cluster(pair, definition)) == 1
