"""The weighting stage, the smoothing that it hands out, and the factors alone."""

from dataclasses import dataclass

import awkward as ak
import numpy as np
import pytest

import fftjet
from fftjet import JetDefinition, particle_weights, testing
from helpers import assert_alike, assert_conserved, assert_identical, event, flat, really_threaded


@dataclass(frozen=True)
class Fading:
    """Zero below 0.5 GeV, and one from 1.5."""

    def __call__(self, deposits, smooth):
        return np.minimum(np.maximum(abs(deposits.energy) - 0.5, 0), 1)


def fading(pt):
    return np.minimum(np.maximum(abs(pt) - 0.5, 0), 1)


@pytest.mark.parametrize(
    "definition",
    [JetDefinition.cone(0.4), JetDefinition(weight="et", mode="fuzzy", area=True)],
    ids=["cone", "et"],
)
def test_it_is_the_same_as_passing_its_factors(events, definition):
    got = fftjet.reconstruct(events, definition.replace(weighting=Fading()))
    want = fftjet.reconstruct(events, definition, weights=fading(events.pt))
    assert_alike(got.jets, want.jets, 1e-9, ("pt", "eta", "phi", "mass"))
    assert_identical(got.constituents["index"], want.constituents["index"])
    np.testing.assert_allclose(flat(got.constituents.weight), flat(want.constituents.weight))
    removed = ak.sum(fftjet.deposits(events, definition).energy * (1 - fading(events.pt)), axis=1)
    np.testing.assert_allclose(got.subtracted.scalar_pt, removed, rtol=1e-5)
    assert_conserved(got, events)


def test_it_sees_the_weighted_particles_and_multiplies_with_them():
    particles = event((40, 0, 0), (2, 0.1, 0), (0.8, 0, 0.1), (0, 0, 0))
    halves = np.full(4, 0.5)
    assert particle_weights(particles, Fading(), weights=halves).to_list() == [0.5, 0.25, 0, 0]
    result = fftjet.reconstruct(particles, {"weighting": Fading()}, weights=halves)
    assert result.jets.scalar_pt.to_list() == [20.5]
    assert result.subtracted.scalar_pt == pytest.approx(22.3)
    assert fftjet.deposits(particles, {"weighting": Fading()}).energy.to_list() == [
        40,
        2,
        pytest.approx(0.24),
        0,
    ]


def test_it_sees_pt_and_pseudorapidity_with_every_definition():
    seen = []

    def spy(deposits, smooth):
        seen.append(deposits.to_list())
        return 1

    heavy = event((1, 2, 6, 5))
    fftjet.cluster(heavy, {"weighting": spy, "coordinate": "rapidity", "weight": "et"})
    assert seen == [[[{"eta": 2, "phi": pytest.approx(6 - 2 * np.pi), "energy": 1}]]]


def test_none_keeps_its_place_and_constituents_their_indices():
    soft, hard = ({"pt": pt, "eta": 0.0, "phi": 0.0} for pt in (0.2, 30.0))
    events = ak.Array([[[None, soft, hard, None], None], [], [[], [hard]]])
    factors = particle_weights(events, Fading())
    assert factors.to_list() == [[[None, 0, 1, None], None], [], [[], [1]]]
    assert factors[2:].type.content == particle_weights(events[2:], Fading()).type.content
    result = fftjet.reconstruct(events, {"weighting": Fading()})
    assert result.constituents["index"].to_list() == [[[[2]], None], [], [[], [[0]]]]
    assert_identical(fftjet.cluster(events, weights=factors), result.jets)


def test_every_container_gives_its_own_shape():
    padded = np.array([[[9.0, 0, 0], [1, 1, 1], [0, 0, 0]], [[0.2, 0, 0], [0, 0, 0], [0, 0, 0]]])
    factors = particle_weights(fftjet.from_padded(padded, "pt,eta,phi"), Fading())
    assert (str(factors.type), factors.to_list()) == ("2 * 3 * float64", [[1, 0.5, 0], [0, 0, 0]])
    columns = {"px": [3.0, 0.6], "py": [4.0, 0.8], "pz": [0.0, 9.0]}
    assert particle_weights(columns, Fading()).to_list() == [1, 0.5]
    assert particle_weights(columns, Fading(), weights=ak.Array([None, 1])).to_list() == [0, 0.5]
    assert particle_weights([[], []], Fading()).to_list() == [[], []]
    assert particle_weights(columns | {"run": [1, 2, 3]}, Fading()).to_list() == [1, 0.5]
    mixed = [[{"pt": 1.0, "eta": 0.0, "phi": 0.0}, None, {"px": 3.0, "py": 0.0, "pz": 1.0}]]
    union = ak.concatenate([ak.Array([mixed[0][:2]]), ak.Array([mixed[0][2:]])], axis=1)
    for given in (mixed, union):
        assert particle_weights(given, Fading()).to_list() == [[0.5, None, 1]]
    grids = np.zeros((2, 104, 64))
    grids[1, 50, 3:5] = 1, 7
    assert particle_weights(grids, JetDefinition(weighting=Fading())).to_list() == [[], [0.5, 1]]
    spoilt = {"pt": [np.nan, 5], "eta": [0, 0], "phi": [0, 0]}
    assert particle_weights(spoilt, lambda *_: 1, invalid="drop").to_list() == [0, 1]
    with pytest.raises(fftjet.DefinitionError, match="weighting = None"):
        particle_weights(columns, JetDefinition())


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda d: d.energy * np.nan, "NaN factor"),
        (lambda d: -d.energy, "negative factor"),
        (lambda d: d.energy[::-1], "the shape"),
        (lambda d: ak.sum(d.energy, axis=1), "the shape"),
        (lambda d: ak.mask(d.energy, d.energy > 1), "the shape"),
        (lambda d: None, "None"),
    ],
)
def test_a_wrong_answer_names_the_weighting(events, answer, words):
    def faulty(deposits, smooth):
        return answer(deposits)

    with pytest.raises(fftjet.PluginError, match=f"weighting faulty returned .*{words}"):
        fftjet.cluster(events, {"weighting": faulty})


@pytest.mark.parametrize("scale", [0.01, 0.07, 0.4, 1.3, 2])
def test_smoothing_is_the_plain_sum(events, scale):
    edges = event((5, 11.9, 3.14), (4, 11.9, -3.14), (3, -12, 0), (2, -500, 0.01), (0, -12, 0))
    events = ak.concatenate([edges[np.newaxis], events[:0], events[:2]])
    got = particle_weights(
        events, lambda deposits, smooth: 50 + smooth(deposits.phi, scale) * scale**2
    )
    for factors, one in zip(got, events, strict=True):
        real = flat(one.pt) > 0
        eta, phi = flat(one.eta)[real].clip(-12, 12), flat(one.phi)[real]
        turns = np.subtract.outer(phi, phi)[..., None] + 2 * np.pi * np.arange(-3, 4)
        squared = np.subtract.outer(eta, eta)[..., None] ** 2 + turns**2
        bells = np.exp(-squared / (2 * scale**2)).sum(axis=2) / (2 * np.pi)
        allowed = 2e-4 * (bells + 0.01) @ abs(phi)
        assert (abs(flat(factors)[real] - 50 - bells @ phi) < allowed).all()


@pytest.mark.parametrize(
    ("values", "scale", "words"),
    [(1, 0, "scale = 0"), (1, 3, "scale = 3"), ([1, 2], 0.2, "values to"), (np.inf, 0.2, "finite")],
)
def test_smoothing_refuses_what_it_cannot_do(events, values, scale, words):
    with pytest.raises(fftjet.FFTJetError, match=words):
        particle_weights(events, lambda deposits, smooth: smooth(values, scale))


def test_batches_and_threads_change_no_smoothed_value(events):
    def density(deposits, smooth):
        return smooth(deposits.energy, 0.3)

    with really_threaded():
        shared = particle_weights(events, density, threads=2)
    assert_identical(shared, particle_weights(events, density))


def scribbling(deposits, smooth):
    np.asarray(deposits.layout.content["eta"].data)[:] = 0
    return 1


def by_batch(deposits, smooth):
    return ak.ones_like(deposits.energy) * np.arange(len(deposits))


def by_count(deposits, smooth):
    return ak.ones_like(deposits.energy) * ak.num(deposits)


@pytest.mark.parametrize(
    ("weighting", "rule"), [(scribbling, "arguments"), (by_batch, "other"), (by_count, "padding")]
)
def test_the_contract_test_finds_each_breach(weighting, rule):
    with pytest.raises(AssertionError, match=rule):
        testing.check_weighting(weighting)
