"""``JetDefinition.cone``, the general parts that it is made of, and exclusive jets."""

import dataclasses

import awkward as ak
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fftjet
from fftjet import JetDefinition
from fftjet_cone import EllipticalCone, InverseSquare
from fftjet_epanechnikov import Epanechnikov
from helpers import (
    assert_alike,
    assert_conserved,
    assert_identical,
    cartesian,
    event,
    flat,
    really_threaded,
    sample,
    with_pileup,
)

CONE = JetDefinition.cone(0.4)
RADII = st.sampled_from([0.1, 0.25, 0.4, 0.8, 1.5])
TOYS = st.integers(0, 2**32).map(lambda seed: fftjet.testing.toy_events(5, seed))


def anti_kt(particles, radius):
    """The pt, rapidity and phi of one event's anti-kt jets, by the definition and nothing else."""
    given = cartesian(particles)
    p, jets = np.array([flat(given[name]) for name in ("px", "py", "pz", "E")]), []
    while p.shape[1]:
        pt, phi = np.hypot(p[0], p[1]), np.arctan2(p[1], p[0])
        y = np.arctanh(p[2] / p[3])
        apart = (y[:, None] - y) ** 2 + fftjet.wrap_phi(phi[:, None] - phi) ** 2
        np.fill_diagonal(apart, radius**2)  # the beam
        i, j = divmod(np.argmin(apart / np.maximum.outer(pt, pt) ** 2), len(pt))
        if i == j:
            jets.append((pt[i], y[i], phi[i]))
        else:
            p[:, i] += p[:, j]
        p = np.delete(p, j, axis=1)
    return np.array(jets)


@pytest.mark.parametrize(("radius", "share"), [(0.15, 0.85), (0.4, 0.8), (1.0, 0.7)])
def test_the_jets_are_anti_kts(radius, share):
    events = ak.concatenate([sample("ttbar"), sample("tev_dijet")])
    events, ratios = events[events.pt > 1], []
    for particles, jets in zip(
        events, fftjet.cluster(events, JetDefinition.cone(radius)), strict=True
    ):
        ours = [flat(getattr(jets, name)) for name in ("pt", "rapidity", "phi")]
        for pt, y, phi in (jet for jet in anti_kt(particles, radius) if jet[0] > 30):
            apart = np.hypot(ours[1] - y, fftjet.wrap_phi(ours[2] - phi))
            assert apart.min() < radius / 2
            ratios.append(ours[0][apart.argmin()] / pt)
    assert len(ratios) > 20
    assert np.mean(np.abs(np.array(ratios) - 1) < 0.01) > share


@pytest.mark.parametrize("radius", [0.09, 1.6, 0, -1, float("nan"), "0.4", None, True])
def test_a_radius_out_of_range_is_refused(radius):
    with pytest.raises(fftjet.DefinitionError, match="R = "):
        JetDefinition.cone(radius)


def test_it_is_an_ordinary_definition(events, tmp_path):
    definition = JetDefinition.cone(0.6, min_pt=25, area=True)
    definition.to_toml(tmp_path / "cone.toml")
    jets = fftjet.cluster(events, tmp_path / "cone.toml")
    assert_identical(jets, fftjet.cluster(events, definition))
    assert ak.min(jets.pt) >= 25
    assert ak.max(jets.area) == pytest.approx(np.pi * 0.36, rel=0.02)


def test_a_further_round_finds_a_soft_jet_on_a_hard_ones_flank():
    particles = event((3000, 0, 1), (300, 0.3, 1), (20, 0.52, 1))
    assert len(fftjet.cluster(particles, CONE.replace(rounds=None))) == 1
    jets = fftjet.cluster(particles, CONE)
    assert jets.scalar_pt.to_list() == pytest.approx([3300, 20])
    assert jets.search_round.to_list() == [0, 1]
    assert jets.node[1] == -1


@pytest.mark.parametrize("mode", ["crisp", "fuzzy"])
def test_any_definition_can_have_rounds(mode):
    particles = event((3000, 0, 1), (20, 0.48, 1))
    assert len(fftjet.cluster(particles, {"mode": mode})) == 1
    jets = fftjet.cluster(particles, {"mode": mode, "rounds": 2})
    assert jets.pt.to_list() == pytest.approx([3000, 20], rel=1e-5)


def test_a_crowd_keeps_only_soft_later_jets_out():
    crowd = [(100, eta, phi) for eta in (-3, -1.5, 3) for phi in (-2, 0, 2)]
    keys = {"rounds": {"count": 2, "crowd": 10}}
    for pt, count in ((20, 10), (120, 11)):
        particles = event((9000, 0, 1), (pt, 0.45, 1), *crowd)
        assert len(fftjet.cluster(particles, keys)) == count
        assert len(fftjet.cluster(particles, {"rounds": 2})) == 11


@pytest.mark.parametrize(("apart", "count"), [(0.38, 1), (0.42, 2)])
def test_axes_merge_within_the_distance_and_across_the_seam(apart, count):
    particles = event((100, 0, np.pi - 0.1), (90, 0, apart - np.pi - 0.1))
    jets = fftjet.cluster(particles, CONE)
    assert len(jets) == count
    assert ak.sum(jets.scalar_pt) == pytest.approx(190)


def test_the_axis_is_the_four_vectors_in_rapidity():
    """The soft particle is within 0.4 of the jet's rapidity, and not of its pseudorapidity."""
    heavy = event((100, 2, 0, 90))
    y = flat(np.arctanh(cartesian(heavy).pz / cartesian(heavy).E))[0]
    particles = ak.concatenate([heavy, event((1, y - 0.39, 0), (1, y + 0.41, 0))])
    assert fftjet.reconstruct(particles, CONE).constituents["index"].to_list() == [[0, 1]]


def test_the_harder_jet_keeps_its_circle():
    particles = event((500, 0, 0), (30, 0.55, 0), (1, 0.38, 0))
    assert fftjet.reconstruct(particles, CONE).constituents["index"].to_list() == [[0, 2], [1]]


def test_no_hard_pair_is_lost_wherever_it_lies_on_the_coarse_grid():
    rng = np.random.default_rng(0)
    eta, phi, turn, apart = rng.uniform([-3, -3, 0, 0.15], [3, 3, 7, 0.39], (4000, 4)).T
    columns = {
        "pt": np.tile([200.0, 190.0], (len(eta), 1)),
        "eta": np.stack([eta, eta + apart * np.cos(turn)], 1),
        "phi": np.stack([phi, phi + apart * np.sin(turn)], 1),
    }
    jets = fftjet.cluster(ak.from_regular(ak.zip(columns)), CONE)
    np.testing.assert_allclose(flat(ak.sum(jets.scalar_pt, axis=1)), 390)


def in_numpy(shape):
    """The same shape without its radial form, so that it takes the general path."""

    class Plain:
        def __call__(self, *arguments):
            return shape(*arguments)

        def reach(self, scale):
            return shape.reach(scale)

    return Plain()


@pytest.mark.parametrize(
    "definition",
    [
        CONE,
        JetDefinition.cone(1.2, weight="et", area=True),
        CONE.replace(membership=InverseSquare(eta_radius=0.3, phi_radius=0.7), rounds=3),
        JetDefinition(background={"name": "constant", "value": 0.3}),
        JetDefinition(membership=Epanechnikov(radius=0.5), iteration={"max_shift": 0.1}),
        JetDefinition(membership=EllipticalCone(radius=4), prior_power=1),
        JetDefinition.preset("variable_r", area=True),
        JetDefinition.preset("pileup_area", coordinate="rapidity"),
    ],
)
def test_the_compiled_cones_equal_the_general_path(definition, events):
    mixed = ak.concatenate([events[:4], events[:1, :0], with_pileup(events[:2], 40)])
    fast = fftjet.reconstruct(mixed, definition)
    plain = fftjet.reconstruct(
        mixed, definition.replace(membership=in_numpy(definition.membership))
    )
    assert_alike(fast.jets, plain.jets, 1e-7, fast.jets.fields)
    assert_identical(fast.constituents, plain.constituents)


@given(RADII, TOYS, st.floats(0.01, 0.99), st.floats(-6, 6), st.floats(-4, 4))
def test_it_is_infrared_and_collinear_safe(radius, events, share, eta, phi):
    definition = JetDefinition.cone(radius)
    parts = [
        ak.zip({"pt": events.pt * z, "eta": events.eta, "phi": events.phi, "mass": events.mass * z})
        for z in (share, 1 - share)
    ]
    soft = ak.unflatten(event(*[(1e-12, eta, phi)] * len(events)), 1)
    jets = fftjet.cluster(events, definition)
    assert_alike(fftjet.cluster(ak.concatenate([*parts, soft], axis=1), definition), jets)


@given(RADII, TOYS)
def test_momentum_is_conserved_and_threads_change_nothing(radius, events):
    result = fftjet.reconstruct(events, JetDefinition.cone(radius))
    assert_conserved(result, events)
    with really_threaded():
        assert_identical(fftjet.cluster(events, JetDefinition.cone(radius), threads=2), result.jets)


def test_growth_must_leave_a_pass_at_full_size():
    with pytest.raises(fftjet.DefinitionError, match="full size"):
        CONE.replace(iteration=dataclasses.asdict(CONE.iteration) | {"max_passes": 2})


@pytest.mark.parametrize("count", [1, 2, 6, 12])
def test_exclusive_jets_are_that_many_and_hold_everything(count, events):
    result = fftjet.reconstruct(events, JetDefinition.exclusive(count))
    assert ak.all(ak.num(result.jets) == count)
    assert ak.all(abs(result.unclustered.scalar_pt) < 1e-9)


@pytest.mark.parametrize(
    "definition",
    [
        JetDefinition.exclusive(3),
        {"scales": [0.1, 0.2], "selector": {"name": "n_jets", "count": 3}},
    ],
)
def test_too_few_jets_are_reported(definition):
    with pytest.warns(fftjet.FFTJetWarning, match="fewer"):
        assert len(fftjet.cluster(event((50, 0, 0), (40, 1, 2)), definition)) == 2


def test_a_file_can_start_from_a_cone():
    assert JetDefinition.from_dict({"cone": 0.7, "min_pt": 9}) == JetDefinition.cone(0.7, min_pt=9)
    with pytest.raises(fftjet.DefinitionError, match="one of them"):
        JetDefinition.from_dict({"cone": 0.7, "preset": "default"})


def test_further_rounds_only_fill_up_to_a_wanted_number():
    particles = ak.Array([event((100, 0, 0), (80, 2, 2), (60, -2, -2), (40, 0, 3))])
    two = JetDefinition.cone(0.4, selector={"name": "n_jets", "count": 2})
    assert flat(fftjet.cluster(particles, two).pt) == pytest.approx([100, 80])
    # Both soft particles hide on the hard one's flanks, and there is room for one of them.
    particles = ak.Array([event((500, 0, 0), (10, -0.45, 0), (12, 0.45, 0))])
    jets = fftjet.cluster(particles, two.replace(scales=0.2))
    assert flat(jets.pt) == pytest.approx([500, 12])
    assert jets.search_round.to_list() == [[0, 1]]


def test_areas_of_exclusive_jets_draw_a_warning():
    with pytest.warns(fftjet.FFTJetWarning, match="areas mean nothing"):
        fftjet.cluster([event((100, 0, 0))], JetDefinition.exclusive(1, area=True))


def test_rough_rapidities_are_right_to_the_inputs_precision():
    rng = np.random.default_rng(0)
    pt, mass = 10 ** rng.uniform([[-4], [-6]], [[4], [3]], (2, 3000))
    columns = {"pt": pt * rng.choice([1, -1, 0], 3000), "eta": rng.uniform(-60, 60, 3000)}
    columns |= {"phi": 0 * pt, "mass": mass * rng.choice([1, 1, 0, -1], 3000)}
    columns["eta"][::2] /= 20
    single = {name: column.astype("f4") for name, column in columns.items()}
    rough, exact = (
        flat(fftjet.deposits(single, CONE.replace(precision=each)).eta)
        for each in ("rough", "single")
    )
    assert np.isfinite(rough).all()
    np.testing.assert_allclose(rough[columns["pt"] != 0], exact[columns["pt"] != 0], 1e-6, 2e-6)


def test_seeds_with_no_particles_and_a_background_for_each(events):
    """U is then an empty column, which the bounds-checked run must not see read."""
    seeds = fftjet.cluster(events[:2])
    result = fftjet.recombine(events[:2, :0], seeds, {"background": "gaussian_noise"})
    assert result.jets.to_list() == [[], []]
