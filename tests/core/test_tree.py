"""The clustering tree, against brute force and the paper's statements."""

from dataclasses import dataclass

import awkward as ak
import numpy as np
import pytest

import fftjet
from fftjet import trees
from fftjet._base.columns import Rows
from fftjet._tree.search import Search
from helpers import FINE, SCALES, assert_alike, assert_identical, blob, event, flat


@pytest.fixture(scope="module")
def tree(events):
    return fftjet.build_tree(events[:3], {"scales": SCALES, "tree": {"max_distance": 1.0}})


def peaks(particles, **keys):
    return fftjet.build_tree(particles, {"grid": FINE, "precision": "double"} | keys)


@pytest.mark.parametrize("apart", [0.6, 0.75, 0.85])
def test_two_deposits_between_r_and_2r_give_three_cones_but_one_or_two_gaussian_peaks(apart):
    pair = event((50, -apart / 2, 1), (50, apart / 2, 1))
    cone = {"name": "epanechnikov", "eta_radius": 0.5, "phi_radius": 0.5}
    np.testing.assert_allclose(
        np.sort(flat(peaks(pair, kernel=cone, scales=1).eta)), [-apart / 2, 0, apart / 2], atol=0.02
    )
    counts = trees.level_counts(peaks(pair, scales=SCALES)).to_list()
    assert counts == sorted(counts)
    assert set(counts) == {1, 2}


def test_three_equal_deposits_give_a_fourth_peak_over_a_narrow_range_of_scales():
    corners = [(50, np.cos(angle), np.sin(angle)) for angle in 2 * np.pi * np.arange(3) / 3]
    scales = np.linspace(0.78, 0.66, 61)
    counts = trees.level_counts(peaks(event(*corners), scales=scales)).to_numpy()
    assert (counts[0], counts[-1]) == (1, 3)
    # The centre is a maximum from 1 / sqrt(2) up, and the corners' peaks last until about 0.736.
    assert 0.70 < scales[counts == 4].min() < scales[counts == 4].max() < 0.745


@pytest.mark.parametrize("width", [0.0, 0.1, 0.25])
def test_the_extrapolated_pt_of_an_isolated_jet_is_its_pt(width):
    nodes = peaks(event(*blob(120, 0.31, 3.1, width)), scales=SCALES)
    np.testing.assert_allclose(flat(nodes.pt_extrapolated), 120, rtol=0.005)
    assert nodes.pt_estimate[0] == pytest.approx(120 / (1 + (width / 0.6) ** 2), rel=0.005)


def test_blob_detectors_peak_at_the_blobs_own_width():
    nodes = peaks(event(*blob(120, 0, 0, 0.25)), scales=SCALES)
    for name in ("laplacian", "determinant"):
        assert nodes.scale[ak.argmax(nodes[name])] == pytest.approx(0.25, rel=0.06)


def test_links_radius_and_separation_are_those_of_brute_force(tree):
    for nodes, above in zip(tree, trees.ancestors(tree).to_list(), strict=True):
        eta, phi, level = flat(nodes.eta), flat(nodes.phi), flat(nodes.level)
        d = np.hypot(np.subtract.outer(eta, eta), fftjet.wrap_phi(np.subtract.outer(phi, phi)))
        family = np.eye(len(eta), dtype=bool)
        for node, listed in enumerate(above):
            family[listed, node] = True
        upper = np.where(np.subtract.outer(level, level) == 1, d, np.inf)
        np.testing.assert_array_equal(
            flat(nodes.parent), np.where(upper.min(1) <= 1, upper.argmin(1), -1)
        )
        peers = np.equal.outer(level, level) & ~np.eye(len(eta), dtype=bool)
        np.testing.assert_allclose(flat(nodes.radius), (d * family).max(axis=1))
        np.testing.assert_allclose(
            flat(nodes.separation), np.where(peers @ family, d, np.inf).min(axis=1)
        )


@dataclass(frozen=True)
class AllPairs:
    distance: object

    def __call__(self, *pairs):
        return self.distance(*pairs)


@pytest.mark.parametrize(
    "distance",
    [
        {"name": "eta_phi", "ratio": 0.3},
        {"name": "eta_dependent", "eta": [0, 3], "ratios": [0.4, 2]},
    ],
)
def test_searching_within_reach_finds_what_all_pairs_do(events, distance):
    definition = fftjet.JetDefinition(scales=SCALES, distance=distance, peaks={"min_pt": 0.5})
    near, everywhere = (
        fftjet.build_tree(events[:3], d)
        for d in (definition, definition.replace(distance=AllPairs(definition.distance)))
    )
    assert_alike(
        near, everywhere, 0, ("parent", "daughter", "nearest_distance", "radius", "separation")
    )


def test_linking_compares_a_few_pairs_per_node():
    class Counting(AllPairs):
        pairs = 0

        def reach(self, distance):
            return distance, distance

        def __call__(self, d_eta, d_phi, first, second):
            Counting.pairs += len(d_eta)
            return np.hypot(d_eta, d_phi)

    particles = event(*np.random.default_rng(0).uniform([5, -2.4, -3], [9, 2.4, 3], (4000, 3)))
    nodes = peaks(particles, scales=[0.02, 0.022], distance=Counting(None))
    assert len(nodes) > 4000
    assert Counting.pairs < 8 * len(nodes)


def test_a_cap_keeps_a_far_jet_from_adopting_an_orphan():
    particles = event((100, -1, 0), (6, 1.5, 2))
    keys = {"scales": [0.4, 0.1], "peaks": {"min_pt": 0, "min_magnitude": 0.01}}
    assert peaks(particles, **keys).parent.to_list() == [-1, 0, 0]
    assert peaks(particles, **keys, tree={"max_distance": 1}).parent.to_list() == [-1, 0, -1]


def test_refinement_locates_a_bifurcation():
    pairs = ak.concatenate(
        [event((50, -half, 1), (50, half, 1))[None] for half in (0.2, 0.35, 0.0)]
    )
    keys = {"scales": [0.6, 0.3, 0.1], "tree": {"refine": 0.01}}
    refined = peaks(pairs, **keys)
    for nodes, half in zip(refined[:2], (0.2, 0.35), strict=True):
        (split,) = nodes[nodes.n_daughters == 2]
        assert np.log(split.scale / nodes.scale[split.daughter]) <= 0.01
        assert split.scale == pytest.approx(half, rel=0.03)  # two equal Gaussians merge at 2 sigma
        assert nodes.bifurcation_distance[0] == pytest.approx(np.log(0.6 / half), abs=0.03)
    assert refined[2].scale.to_list() == [0.6, 0.3, 0.1]
    assert_alike(peaks(pairs[1:2], **keys), refined[1:2], 0, ("level", "scale", "magnitude"))


def test_daughters_and_counts(tree):
    listed = trees.daughters(tree)
    assert_identical(ak.num(listed, axis=2), tree.n_daughters)
    assert_identical(
        fftjet.constituents(tree, ak.zip({"index": listed})).parent,
        ak.broadcast_arrays(tree.node, listed)[0],
    )
    assert (
        trees.level_counts(tree)[0].to_list()
        == np.bincount(flat(tree[0].level), minlength=20).tolist()
    )
    assert trees.level_counts(tree[tree.pt_estimate > 1e9]).to_list() == [[0] * 20] * 3
    with pytest.raises(fftjet.InputError, match="cut"):
        trees.daughters(tree[tree.level > 2])


def test_the_sparse_tree_of_one_split():
    branches = trees.branches(peaks(event((80, -0.3, 1), (50, 0.3, 1)), scales=SCALES))
    assert (branches.parent.to_list(), branches.n_daughters.to_list()) == ([-1, 0, 0], [2, 0, 0])
    assert (branches.scale_max[0], branches.scale_min[1]) == pytest.approx((0.6, 0.08))
    assert branches.pt_estimate[1:].to_list() == pytest.approx([80, 50], rel=0.02)


def test_helpers_take_empty_and_missing_events():
    empty = fftjet.build_tree(ak.Array([[], None]), {"scales": [0.1, 0.2]})
    for helper in (trees.daughters, trees.ancestors, trees.branches):
        assert helper(empty).to_list() == [[], None]
    assert trees.level_counts(empty).to_list() == [[0, 0], None]


@pytest.mark.parametrize("suffix", [".root", ".parquet"])
def test_a_stored_tree_serves_several_selections(events, tmp_path, suffix):
    definition, some = fftjet.JetDefinition(scales=SCALES), ak.mask(events, np.arange(12) != 2)
    built = fftjet.build_tree(some, definition)
    fftjet.files.write_tree(tmp_path / f"tree{suffix}", built)
    stored = fftjet.files.read_tree(tmp_path / f"tree{suffix}")
    assert_alike(stored, built, 0, built.fields)
    assert tuple(trees.scales(stored)) == definition.scales
    for selector in ("most_stable", {"name": "n_jets", "count": 6}, "per_jet"):
        jets = fftjet.recombine(some, fftjet.select(stored, selector), definition).jets
        assert_identical(jets, fftjet.cluster(some, definition.replace(selector=selector)))


def test_only_a_tree_of_several_scales_tells_jets_their_distance_from_a_bifurcation(events, jets):
    assert "bifurcation_distance" not in jets.fields
    result = fftjet.reconstruct(events, {"scales": SCALES})
    assert_identical(
        result.jets.bifurcation_distance, result.tree[result.jets.node].bifurcation_distance
    )


@pytest.mark.parametrize("count", [1, 2, 8, 9, 64, 65, 128, 129, 300])
def test_the_nearest_node_is_found_among_few_and_among_many(count):
    """Small levels are searched in vector blocks, and large ones by a sweep in eta."""
    rng = np.random.default_rng(count)
    eta, phi = rng.uniform(-np.pi, np.pi, (2, 2 * count))
    nodes = Rows(np.array([0, 2 * count]), {"level": np.arange(2).repeat(count), "eta": eta})
    search = Search(nodes.plus(phi=phi), Stretched())
    apart = Stretched()(eta[:, None] - eta, fftjet.wrap_phi(phi[:, None] - phi), None, None)
    np.fill_diagonal(apart, np.inf)
    assert (search.nearest(-1)[0] == [*[-1] * count, *apart[count:, :count].argmin(axis=1)]).all()
    np.testing.assert_allclose(search.nearest(0)[1][count:], apart[count:, count:].min(axis=1))


class Stretched:
    def reach(self, distance):
        return distance / 3, distance

    def __call__(self, d_eta, d_phi, _first, _second):
        return np.hypot(3 * d_eta, d_phi)
