"""The taggers: what the tree says of the prongs, their pattern of radiation, and the score."""

import dataclasses
import itertools

import awkward as ak
import numpy as np
import pytest

import fftjet
from fftjet.hooks import Nodes
from fftjet.plot._scene import Scene
from fftjet_topology._network import decode
from fftjet_topology._pattern import TREE_FIELDS, pattern
from helpers import DATA, assert_identical, event, flat, really_threaded, sample, with_pileup

COUNTS = {"two_prong": 2, "three_prong": 3}
# The scores above zero in the first three events of four samples. Edition 1 must keep them.
FROZEN = {
    "two_prong": [
        0.6394,
        0.5642,
        0.3358,
        0.385,
        0.0804,
        0.8554,
        0.0739,
        0.4842,
        0.1576,
        0.2086,
        0.431,
        0.5555,
        0.4825,
        0.8436,
        0.0231,
        0.108,
    ],
    "three_prong": [0.4651, 0.6799, 0.3499, 0.8332, 0.4124, 0.6688, 0.4132],
}
DECAY = [(250, 0, 3.1), (150, 0.4, -3.1), (100, 0.1, 2.7)]


@pytest.fixture(scope="module")
def mixed():
    return ak.concatenate(
        [sample(name)[:3] for name in ("boosted_ww", "dijet", "ttbar", "tev_dijet")]
    )


@pytest.mark.parametrize("preset", COUNTS)
def test_an_edition_keeps_its_scores_in_any_batch(mixed, preset):
    jets = fftjet.cluster(mixed, preset)
    score = flat(jets.prong_score)
    np.testing.assert_allclose(score[score > 0], FROZEN[preset], atol=1e-3)
    assert ((score > 0) == (flat(jets.n_prongs) == COUNTS[preset])).all()
    with really_threaded():
        assert_identical(fftjet.cluster(mixed, preset, threads=2), jets)


def test_the_score_ranks_w_bosons_above_qcd():
    w, qcd = (fftjet.cluster(sample(name), "two_prong") for name in ("boosted_ww", "dijet"))
    w, qcd = (flat(jets.prong_score[jets.n_prongs == 2]) for jets in (w, qcd))
    assert (w[:, None] > qcd).mean() > 0.75


@pytest.mark.parametrize("preset", COUNTS)
@pytest.mark.parametrize("factor", [1, 20])
def test_a_clean_decay_beats_one_in_a_haze_at_any_pt(preset, factor):
    rng, prongs = np.random.default_rng(0), DECAY[: COUNTS[preset]]
    clean = [
        (pt * share, *rng.normal(axis, 0.02))
        for pt, *axis in prongs
        for share in rng.dirichlet(np.ones(12))
    ]
    haze = [(0.8, *rng.normal(axis, 0.15)) for _, *axis in prongs for _ in range(60)]
    events = ak.concatenate([event(*clean)[None], event(*clean, *haze)[None]])
    good, bad = flat(fftjet.cluster(events, preset, weights=factor).prong_score)
    assert 0 < bad < 0.5 < good < 1


@pytest.mark.parametrize("preset", COUNTS)
def test_odd_jets_get_a_score(preset):
    bare = event(*DECAY[: COUNTS[preset]])[None]
    crowded = with_pileup(bare, 200)
    events = ak.concatenate([event((10_000, 0, 0))[None], bare, crowded, event()[None]])
    jets = fftjet.cluster(events, preset)
    assert [jets[name][0, 0] for name in ("prong_score", *TREE_FIELDS)] == [0] * 5
    assert 0 < jets.prong_score[1, 0] < 1
    assert ak.all((jets.prong_score >= 0) & (jets.prong_score < 1))


def described(prongs, particles, pt=1.0, angle=1.0):
    """The network's inputs for one jet, with all momenta and angles scaled."""
    prongs, particles = (
        event(*(np.array(rows) * (pt, angle, angle)))[None] for rows in (prongs, particles)
    )
    jets = ak.Array({"prongs": prongs} | {name: [0.5] for name in TREE_FIELDS})
    return pattern(jets, particles, len(prongs[0]))[1][0]


@pytest.mark.parametrize("count", [2, 3])
def test_the_pattern_is_the_plain_one_and_blind_to_the_mass(count):
    rng = np.random.default_rng(count)
    prongs = np.array([(250, 0, 0), (150, 0.4, 0.1), (100, 0.1, -0.3)])[:count]
    particles = np.column_stack([20 * rng.random(99) ** 4, rng.normal(0, 0.4, (99, 2))])
    particles = np.vstack([particles, prongs])
    z, places, axes = particles[:, 0] / prongs[:, 0].sum(), particles[:, 1:], prongs[:, 1:]
    pairs, length = list(itertools.combinations(range(count), 2)), np.linalg.norm
    squares = [length(axes[a] - axes[b]) ** 2 for a, b in pairs]
    separation = np.average(squares, weights=[prongs[a, 0] * prongs[b, 0] for a, b in pairs]) ** 0.5
    distance = length(places[:, None] - axes, axis=2)
    height, rings = (
        np.log(distance.min(axis=1) / separation + 1e-9),
        np.log(0.05 * 2.7 ** np.arange(5)),
    )
    regions = [
        np.interp(height, rings, tent) * (distance.argmin(axis=1) == a)
        for a in range(count)
        for tent in np.eye(5)
    ]
    for (a, b), square in zip(pairs, squares, strict=True):
        regions.append(
            (1 - 4 * length(places - (axes[a] + axes[b]) / 2, axis=1) ** 2 / square).clip(0)
        )
    want = np.log(regions @ (z[:, None] / (z[:, None] + [0.001, 0.01, 1])) + [0.3, 0.04, 0.0005])
    found = described(prongs, particles)
    np.testing.assert_allclose(found[3 + count :][: want.size], want.ravel(), atol=1e-9)
    np.testing.assert_allclose(described(prongs, particles, pt=7, angle=0.3), found, atol=1e-9)


def test_what_the_tree_says_of_the_prongs():
    """Two prongs over two levels, of which the softer moves by 0.02; then a third subjet."""
    columns = {"scale": [0.4, 0.2, 0.2, 0.1, 0.1, 0.05, 0.05, 0.05], "node": range(8)}
    columns |= {"level": [0, 1, 1, 2, 2, 3, 3, 3], "parent": [-1, 0, 0, 1, 2, 3, 4, 4]}
    columns |= {"pt_estimate": [100.0, 60, 30, 60, 20, 50, 11, 11], "phi": [0.0] * 8}
    columns |= {"eta": [0.2, 0, 0.5, 0, 0.52, 0, 0.45, 0.6]}
    tree = ak.zip({name: [list(column)] for name, column in columns.items()})
    prongs = fftjet.component("selector", {"name": "n_prong", "score": 1}).from_columns(
        Nodes.of(tree)
    )
    want = np.log(2), 0.9, 20 / 80 * 0.02 / 0.1 / np.log(2), 7 / 3
    assert [prongs[name][0] for name in TREE_FIELDS] == pytest.approx(want)


def test_the_score_belongs_to_the_selector(mixed):
    preset = fftjet.JetDefinition.preset("two_prong")
    jets, tree = fftjet.cluster(mixed, preset), fftjet.build_tree(mixed, preset)
    assert_identical(fftjet.recombine(mixed, fftjet.select(tree, preset), preset).jets, jets)
    assert_identical(
        fftjet.cluster(mixed, preset.replace(observables="wta_axis"))[jets.fields], jets
    )
    plain = preset.replace(selector=dataclasses.replace(preset.selector, score=None))
    without = fftjet.cluster(mixed, plain)
    assert_identical(jets[without.fields], without)
    assert ("prong_score" in without.fields, plain.to_dict()["format"]) == (False, 1)
    own_seeds = fftjet.recombine(mixed, jets[["pt", "eta", "phi"]], preset).jets
    assert "prong_score" not in own_seeds.fields
    for change in ({"count": 4}, {"merge": False}):
        with pytest.warns(fftjet.FFTJetWarning, match="no prong_score"):
            dataclasses.replace(preset.selector, **change)


def test_the_stored_format():
    data = (DATA / "formats" / "prong-score-1.json").read_bytes()
    score = decode(data)(np.array([[2.0, 1.0], [1e9, -1e9]]))
    np.testing.assert_allclose(np.log(score / (1 - score)), [2.5, 3])
    with pytest.raises(fftjet.FileError, match="format 2.*newer"):
        decode(data.replace(b":1,", b":2,", 1))
    with pytest.raises(fftjet.FileError, match="damaged"):
        decode(data[:50])


@pytest.mark.parametrize("preset", COUNTS)
def test_pictures_show_every_prong_as_the_jets(preset):
    nodes = Scene.of(event(*DECAY[: COUNTS[preset]], (900, 1, 0), (30, -2, 1)), preset).nodes
    finest = nodes["level"] == nodes["level"].max()
    assert nodes["jet"][finest].tolist() == [0, *[1] * COUNTS[preset], -1]


@pytest.mark.parametrize("score", [2, True, 1.5])
def test_an_unknown_score_is_refused_with_the_choices(score):
    with pytest.raises(fftjet.DefinitionError, match=r"score = .*Choose from: 1\."):
        fftjet.component("selector", {"name": "n_prong", "score": score})
