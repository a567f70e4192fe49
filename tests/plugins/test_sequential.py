"""The sequential algorithms against their definition in NumPy, and against FastJet's results."""

import awkward as ak
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fftjet
from fftjet import JetDefinition
from helpers import assert_conserved, assert_identical, cartesian, event, flat, with_pileup
from plugins.frozen_fastjet import CASES, FILE, events_for

ANTI_KT = JetDefinition.anti_kt(0.4)


def by(name, **parameters):
    return JetDefinition(algorithm={"name": name, **parameters})


def members(particles, definition):
    return fftjet.reconstruct(particles, definition).constituents["index"].to_list()


def plain(p, power, radius):
    """The (first, second) of each step, from (4, particles), by the definition and nothing else."""
    nodes, steps, count = list(range(p.shape[1])), [], p.shape[1]
    while nodes:
        weight, phi = (p[0] ** 2 + p[1] ** 2) ** power, np.arctan2(p[1], p[0])
        y = np.arctanh(p[2] / p[3])
        apart = (y[:, None] - y) ** 2 + fftjet.wrap_phi(phi[:, None] - phi) ** 2
        np.fill_diagonal(apart, radius**2)  # the beam
        i, j = divmod(np.argmin(apart * np.minimum.outer(weight, weight)), len(nodes))
        steps.append((nodes[i], nodes[j] if i != j else -1))
        p[:, i], nodes[i] = p[:, i] + p[:, j], count + len(steps) - 1
        p, _ = np.delete(p, j, axis=1), nodes.pop(j)
    return steps


@st.composite
def clumpy_events(draw):
    """From a few particles to enough for tiles, with clumps, wide gaps and far outliers."""
    rng, count = (
        np.random.default_rng(draw(st.integers(0))),
        draw(st.sampled_from([3, 40, 150, 330])),
    )
    centres = rng.uniform(-1, 1, (2, 6)) * [[draw(st.sampled_from([0.3, 4, 10]))], [np.pi]]
    spread = 10 ** rng.uniform(-2, 0.3, 6)
    which = rng.integers(6, size=count)
    eta, phi = centres[:, which] + rng.normal(0, 1, (2, count)) * spread[which]
    pt = 10 ** rng.uniform(-1, draw(st.sampled_from([0, 3])), count)
    return event(*zip(pt, eta.clip(-9, 9), phi, rng.uniform(0.1, 1, count), strict=True))


@given(clumpy_events(), st.sampled_from([-1, 0, 1, 0.5]), st.sampled_from([0.05, 0.4, 1.5, 4, 50]))
def test_every_step_is_that_of_the_definition(particles, power, radius):
    history = fftjet.reconstruct(
        particles, by("generalised_kt", radius=radius, power=power)
    ).history
    p = np.array([flat(column) for column in ak.unzip(cartesian(particles))])
    assert list(zip(history.first, history.second, strict=True)) == plain(p, power, radius)


@pytest.mark.parametrize("count", [130, 250], ids=["short", "tiled"])
@given(st.integers(0), st.sampled_from([-1, 0, 1]), st.sampled_from([0.25, 0.5, 2]))
def test_ties_go_by_the_order_of_the_particles(count, seed, power, radius):
    """Towers on binary fractions, whose winners stay in place, tie exactly again and again."""
    rng = np.random.default_rng(seed)
    pt, y, phi = rng.integers([1, -12, -12], [4, 12, 12], (count, 3)).T / [[1], [8], [8]]
    definition = by("generalised_kt", radius=radius, power=power, scheme="wta")
    history = fftjet.reconstruct(event(*zip(pt, y, phi, strict=True)), definition).history
    nodes = np.arange(count)
    for step, (first, second) in enumerate(zip(history.first, history.second, strict=True)):
        apart = (y[:, None] - y) ** 2 + (phi[:, None] - phi) ** 2 + np.diag(pt * np.inf)
        bids = (pt * pt) ** power * apart.min(axis=1).clip(max=radius**2)
        i = (bids.view(np.int64) >> 8).argmin()
        i, j = sorted((i, apart[i].argmin() if apart[i].min() < radius**2 else i))
        assert (first, second) == (nodes[i], nodes[j] if i != j else -1)
        winner = j if pt[j] > pt[i] else i
        pt[i], y[i], phi[i], nodes[i] = pt[i] + pt[j], y[winner], phi[winner], count + step
        pt, y, phi, nodes = (np.delete(column, j) for column in (pt, y, phi, nodes))


@pytest.mark.parametrize("form", [lambda events: events, cartesian], ids=["polar", "cartesian"])
@pytest.mark.parametrize("case", CASES)
def test_the_jets_are_fastjets(case, form):
    events = events_for(case)
    result = fftjet.reconstruct(form(events), JetDefinition(algorithm=CASES[case]))
    labels = [np.full(count, -1) for count in ak.num(events)]
    for own, jets in zip(labels, result.constituents["index"].to_list(), strict=True):
        for jet in jets:
            own[jet] = min(jet)
    hardest = result.jets[ak.argsort(result.jets.pt, ascending=False)][:, :3]
    momenta = np.transpose([flat(getattr(hardest, name)) for name in ("px", "py", "pz", "E")])
    with np.load(FILE) as frozen:
        np.testing.assert_array_equal(np.concatenate(labels), frozen[f"{case}/labels"])
        np.testing.assert_allclose(momenta.ravel(), frozen[f"{case}/hardest"], 1e-9, 1e-8)
        last = flat(result.history.distance[:, ::-1][:, :5])
        np.testing.assert_allclose(last, frozen[f"{case}/dmerge"], 1e-8)


@pytest.mark.parametrize(("apart", "count"), [(0.39, 1), (0.41, 2)])
def test_the_seam_in_phi(events, apart, count):
    pair = event((100, 8, np.pi - 0.1), (90, 8, apart - np.pi - 0.1))
    for particles in (pair, ak.concatenate([pair, events[0]])):  # without tiles and with them
        assert sum(jet[0] < 2 for jet in members(particles, ANTI_KT)) == count


@pytest.mark.parametrize("name", ["anti_kt", "kt", "cambridge"])
def test_duplicates_are_joined_in_their_order(name):
    result = fftjet.reconstruct(event(*[(1, 0.5, 3)] * 300), by(name, radius=0.4, scheme="wta"))
    assert result.jets.pt.to_list() == [300]
    assert result.history.second.to_list() == [*range(1, 300), -1]


BEAMWARD = ak.zip({"px": [0, 0, 0.0], "py": [0, 0, 9.0], "pz": [40, -20, 0.0], "E": [40, 20, 9.0]})


def test_particles_along_the_beam_are_in_no_hadronic_jet():
    result = fftjet.reconstruct(BEAMWARD, ANTI_KT)
    assert (result.constituents["index"].to_list(), result.unclustered.E) == ([[2]], 60)


def test_e_plus_e_minus_jets_come_by_energy_and_may_lie_along_the_beam():
    jets = fftjet.cluster(BEAMWARD, by("durham", n_jets=3))
    assert jets.E.to_list() == pytest.approx([40, 20, 9])
    assert jets.pz.to_list() == pytest.approx([40, -20, 0])


@pytest.mark.parametrize("form", [lambda events: events, cartesian], ids=["polar", "cartesian"])
def test_a_negative_energy_is_subtracted_where_a_ghost_would_go(form):
    particles = event((50, 0, 1), (-5, 0.3, 1), (-7, 2, -2), (10, 0.1, 1))
    result = fftjet.reconstruct(form(particles), ANTI_KT)
    assert result.constituents["index"].to_list() == [[0, 1, 3]]
    assert result.jets.pt.to_list() == pytest.approx([55])
    assert_conserved(result, particles)


def test_fewer_particles_than_jets():
    with pytest.warns(fftjet.FFTJetWarning, match="fewer than 3 jets, as they have too few"):
        assert members(event((5, 0, 0), (9, 0.1, 0)), by("kt", radius=8, n_jets=3)) == [[1], [0]]


def test_subjets_of_lists_within_lists(events):
    result = fftjet.reconstruct(events, JetDefinition.anti_kt(0.8, min_pt=50))
    subjets = fftjet.cluster(fftjet.constituents(events, result), by("kt", radius=8, n_jets=2))
    assert ak.all(ak.num(subjets, axis=2) == 2)
    np.testing.assert_allclose(flat(ak.sum(subjets.pz, axis=2)), flat(result.jets.pz), atol=1e-9)


def test_the_history_counts_in_the_users_own_indices():
    particles = ak.Array([[None, *event((5, 0, 0), (0, 0, 0), (9, 0.1, 0), (1, 2, 2)).to_list()]])
    history = fftjet.reconstruct(particles, ANTI_KT, weights=[[1, 1, 1, 1, 0]]).history
    assert history[["first", "second"]].to_list() == [
        [{"first": 1, "second": 3}, {"first": 5, "second": -1}]
    ]
    assert flat(history.distance) == pytest.approx([0.1**2 / 0.4**2 / 81, 1 / 14**2])


@pytest.mark.parametrize("name", ["anti_kt", "kt", "cambridge"])
def test_a_ghost_goes_where_a_very_soft_particle_would(events, name):
    definition, ghosts = by(name, radius=0.6).replace(min_pt=5), events[::-1, :40]
    result = fftjet.reconstruct(events, definition, ghosts=ghosts)
    assert_identical(result.jets, fftjet.cluster(events, definition))
    soft = ak.zip({k: ghosts[k] * (1e-12 if k in {"pt", "mass"} else 1) for k in ghosts.fields})
    both = members(ak.concatenate([soft, events], axis=1), definition)
    want = [[next((n for n, jet in enumerate(e) if k in jet), -1) for k in range(40)] for e in both]
    assert result.ghost_jet.to_list() == want


@pytest.mark.parametrize("radius", [0.1, 0.4, 1.0])
def test_a_hard_jet_is_round_and_a_soft_one_beside_it_a_crescent(radius):
    particles = event((1000, 4, 3), (1, 4 + 1.2 * radius, 3))
    areas = fftjet.cluster(particles, JetDefinition.anti_kt(radius, area=True)).area
    lens = 2 * np.arccos(0.6) - 0.6 * np.sqrt(4 - 1.2**2)
    assert flat(areas) / radius**2 == pytest.approx([np.pi, np.pi - lens], abs=0.13)


def test_subtraction_takes_the_pileup_from_the_jets(events):
    keys = {"background": "pileup", "recombination": "area_subtracted", "min_pt": 30}
    mixed, true = with_pileup(events[:4], 60), fftjet.cluster(events[:4], ANTI_KT)[:, :3]
    result = fftjet.reconstruct(mixed, JetDefinition.anti_kt(0.4, **keys))
    assert_conserved(result, mixed)
    offsets = [
        np.median(flat(fftjet.calibration.match(jets, true).pt - true.pt))
        for jets in (fftjet.cluster(mixed, ANTI_KT), result.jets)
    ]
    assert offsets[0] > 15
    assert abs(offsets[1]) < 5


@pytest.mark.parametrize("case", CASES)
def test_the_contract(case):
    fftjet.testing.check_algorithm(CASES[case])


@pytest.mark.parametrize(
    ("algorithm", "message"),
    [
        ("anti_kt", "radius"),
        ("durham", "n_jets"),
        ({"name": "kt", "radius": 1, "n_jets": 2, "d_cut": 5}, "give one"),
        ({"name": "durham", "n_jets": 2, "radius": 1}, "radius"),
        ({"name": "kt", "radius": 0}, "radius"),
    ],
)
def test_parameters_are_checked(algorithm, message):
    with pytest.raises(fftjet.DefinitionError, match=message):
        JetDefinition(algorithm=algorithm)


@pytest.mark.parametrize("scheme", ["wta", "pt"])
def test_a_negative_pt_is_subtracted_in_every_scheme(scheme):
    particles = ak.concatenate([event((70, 0, 1))[None], event((50, 0, 1), (-5, 0.1, 1))[None]])
    jets = fftjet.cluster(particles, JetDefinition.anti_kt(0.4, scheme=scheme))
    assert jets.pt.to_list() == [[70], [45]]


@pytest.mark.parametrize("name", ["anti_kt", "cambridge"])
def test_exclusive_jets_warn_if_the_beam_takes_hard_ones(name):
    particles = event((90, 0, 1), (50, 2, 1), (1, -2, 1))
    with pytest.warns(fftjet.FFTJetWarning, match="Use kt"):
        fftjet.cluster(particles, by(name, radius=0.4, n_jets=2))
    assert len(fftjet.cluster(particles, by(name, radius=8, n_jets=2))) == 2


def test_a_particle_at_a_theta_of_zero_counts():
    particles = {"energy": [45.0, 40.0], "theta": [0, np.pi], "phi": [0.0, 0.0]}
    assert fftjet.cluster(particles, by("durham", n_jets=2)).pz.to_list() == pytest.approx(
        [45, -40]
    )
