"""Options that are each right alone, together."""

import awkward as ak
import numpy as np
import pytest

import fftjet
from helpers import SCALES, assert_alike, assert_identical, blob, event, flat

FOLLOWING = {"name": "elliptical_cone", "radius": 1, "scale_power": 1}


def total(deposits):
    return ak.sum(deposits["energy"], axis=1)


@pytest.mark.parametrize(
    "background",
    [
        lambda d: 0.02 * total(d),
        lambda d: 0.02 * total(d) + 0 * d["eta"],
        lambda d: 0.02 * ak.mean(d["energy"], axis=1),
        lambda d: 0.02 * ak.max(d["energy"], axis=1) * (abs(d["eta"]) < 1),
        lambda d: 0.02 * total(d) * np.exp((1 - d["energy"]) / 100),
        lambda d: 0.02 * total(d) * (d["eta"] < 1) + 0.5 * (d["eta"] > 0.38),
    ],
    ids=["by event", "by deposit", "mean", "undisturbed", "and by energy", "no one factor"],
)
def test_an_area_is_against_the_events_own_background(background):
    pt = np.resize([50.0, 200.0, 100.0], 300)  # more jets than are worked on at once
    events = ak.zip({"pt": pt[:, None], "eta": 0 * pt[:, None], "phi": 0 * pt[:, None]})
    radius = 0.4 * (1 - 0.02 * pt * np.pi * 0.16 / 3)
    got = flat(fftjet.cluster(events, {"background": background, "area": True}).area)
    np.testing.assert_allclose(got, np.pi * radius**2, atol=0.005)


def test_an_area_is_for_deposits_of_1_gev_where_the_background_asks():
    keys = {"background": lambda d: ak.where(d["energy"] == 1, 3 / (np.pi * 0.32), 0), "area": True}
    assert fftjet.cluster(event((50, 0, 0)), keys).area[0] == pytest.approx(0.04 * np.pi, rel=0.05)


@pytest.mark.parametrize("mode", ["crisp", "fuzzy"])
@pytest.mark.parametrize(
    "shape",
    [
        {"name": "sub_gaussian", "alpha": 0.6, "width": 0.03},
        {"name": "huber", "tail": 0.9, "width": 0.08},
        {"name": "inverse_power", "power": 1.05, "cutoff": 200, "width": 0.1},
        {"name": "inverse_power", "width": 0.2},
    ],
    ids=str,
)
def test_the_area_of_a_long_tailed_shape(shape, mode):
    keys = {"membership": shape, "mode": mode, "background": {"name": "constant", "value": 0.2}}
    d_eta, d_phi = (axis.ravel() for axis in np.meshgrid(*[(np.arange(900) + 0.5) / 900] * 2))
    value = fftjet.component("membership", shape)(4 * d_eta**2, np.pi * d_phi**2, 1, 1)
    weight = value / (value + 0.2) if mode == "fuzzy" else value > 0.2
    want = 4 * np.mean(weight * 8 * d_eta * 2 * np.pi * d_phi)
    if shape.get("cutoff"):  # it reaches beyond eta = 4, where its weight falls as a power
        eta = np.geomspace(4, 20, 400)[:, None]
        tail = fftjet.component("membership", shape)(
            *np.broadcast_arrays(eta, np.linspace(0, np.pi, 99)), 1, 1
        )
        want += (
            (mode == "fuzzy") * 4 * np.pi * np.trapezoid((tail / (tail + 0.2)).mean(1), eta[:, 0])
        )
    assert fftjet.cluster(event((50, 0, 0)), keys | {"area": True}).area[0] == pytest.approx(
        want, rel=0.03
    )


def test_refinement_leaves_the_prongs_in_the_middle_of_their_run():
    keys = {"scales": {"min": 0.05, "max": 0.5, "count": 6}, "grid": {"n_eta": 400, "n_phi": 256}}
    keys |= {"selector": {"name": "n_prong", "merge": False}, "tree": {"refine": 0.001}}
    jets = fftjet.cluster(event((100, -0.25, 0), (100, 0.25, 0)), keys)
    assert jets.peak_scale.to_list() == pytest.approx([np.sqrt(0.05 * 0.25)] * 2, rel=0.15)


@pytest.mark.parametrize("mode", ["crisp", "fuzzy"])
def test_only_other_jets_and_the_background_make_a_group_fuzzy(mode):
    particles = event((10, 0, 0))
    seeds = ak.zip({"eta": [0.1, -0.2, 0.0], "phi": [0.0, 0.0, 0.3], "group": [0, 0, 1]})
    keys = {"mode": mode, "background": {"name": "constant", "value": 3 / (np.pi * 0.16) / 2}}
    share = (0.75 + 0.5) / (0.75 + 0.5 + 0.25 + 0.5)
    want = np.sqrt(1 - share) / (np.sqrt(share) if mode == "fuzzy" else 1)
    assert fftjet.recombine(particles, seeds, keys).jets.fuzziness[0] == pytest.approx(want)


@pytest.mark.parametrize("first", ["default", "variable_r", {"scaling": {}}], ids=str)
def test_jets_as_seeds_take_the_new_scale_unless_the_user_set_one(events, first):
    seeds, keys = fftjet.cluster(events, first), {"scales": 0.7, "membership": FOLLOWING}
    plain = fftjet.recombine(events, seeds[["pt", "eta", "phi"]], keys).jets
    assert_identical(fftjet.recombine(events, seeds, keys).jets[plain.fields], plain)
    seeds["recombination_scale"] = 2 * seeds.recombination_scale
    jets = fftjet.recombine(events, seeds, keys).jets
    assert_identical(jets.recombination_scale, seeds.recombination_scale[jets.node])
    seeds["recombination_scale"] = seeds.recombination_scale / np.where(np.arange(12) < 6, 2, 1)
    assert_identical(fftjet.recombine(events, seeds, keys).jets.pt[:6], plain.pt[:6])


def test_padding_is_no_seed(events):
    particles = event((50, 0.1, 0.1), (40, 2, 2))
    seeds = ak.with_field(event((0, 0, 0), (40, 2, 2)), [0, 0.3], "recombination_scale")
    jets = fftjet.recombine(particles, seeds).jets
    assert (jets.pt.to_list(), jets.node.to_list()) == (pytest.approx([40]), [1])
    nodes = fftjet.select(fftjet.build_tree(events))
    padded = ak.concatenate([nodes, ak.zeros_like(nodes)], axis=1)
    assert_identical(fftjet.recombine(events, padded).jets, fftjet.recombine(events, nodes).jets)


@pytest.mark.parametrize("iteration", [None, {"max_passes": 4}])
def test_the_prior_has_a_setting_that_leaves_the_scale_alone(events, iteration):
    keys = {"membership": FOLLOWING | {"radius": 4}, "scales": 0.15, "iteration": iteration}
    jets = fftjet.cluster(events, keys | {"prior_power": 1})
    held = {"scaling": {"prior_power": 1, "factor": 0.15, "power": 0}}
    assert_alike(jets, fftjet.cluster(events, keys | held), 1e-12)
    assert flat(jets.pt).tolist() != flat(fftjet.cluster(events, keys).pt).tolist()
    with pytest.raises(fftjet.DefinitionError, match="keep only one"):
        fftjet.JetDefinition(prior_power=1, **held)


def test_the_extrapolated_pt_can_set_the_scale():
    particles = event(*blob(100, 0, 0, 0.2))
    keys = {"scales": SCALES, "selector": {"name": "fixed_scale", "scale": 0.15}}
    low, right = (
        1 / fftjet.cluster(particles, keys | {"scaling": scaling}).recombination_scale[0]
        for scaling in ({}, {"estimate": "pt_extrapolated"})
    )
    assert (low, right) == pytest.approx((100 * 0.15**2 / (0.15**2 + 0.2**2), 100), abs=4)
    with pytest.raises(fftjet.DefinitionError, match="give several"):
        fftjet.JetDefinition(scaling={"estimate": "pt_extrapolated"})


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("elliptical_cone", "radius"),
        ("epanechnikov", "radius"),
        ("gaussian", "width"),
        ("huber", "width"),
    ],
)
def test_one_number_gives_a_circle(name, size):
    circle = fftjet.component("membership", {"name": name, size: 0.8})
    assert circle == type(circle)(**{f"eta_{size}": 0.8, f"phi_{size}": 0.8})
    with pytest.raises(fftjet.DefinitionError, match="one or the other"):
        fftjet.component("membership", {"name": name, size: 0.8, f"eta_{size}": 0.4})


@pytest.mark.parametrize("for_coffea", [False, True])
@pytest.mark.parametrize("preset", ["pileup", "pileup_area", "two_prong", "variable_r"])
def test_every_field_is_reached_as_an_attribute(events, preset, for_coffea):
    if for_coffea:
        candidate = pytest.importorskip("coffea.nanoevents.methods.candidate")
        named = {"with_name": "PtEtaPhiMCandidate", "behavior": candidate.behavior}
        events = ak.Array(ak.with_field(events, 0, "charge"), **named)
    result = fftjet.reconstruct(events, preset)
    for part in (result, *ak.unzip(result)):
        for name in part.fields:
            by_attribute = getattr(
                part, "peak_scale" if (name == "scale" and "pt" in part.fields) else name
            )
            assert ak.array_equal(by_attribute, part[name], equal_nan=True), name


def test_a_selectors_field_that_vector_hides_draws_a_warning(events):
    with pytest.warns(fftjet.FFTJetWarning, match=r'jets\["tau2"\]'):
        fftjet.cluster(events, {"selector": lambda tree: ak.with_field(tree, 1.0, "tau2")})


def test_a_seeds_own_prior_multiplies_the_power_of_its_pt():
    seeds = ak.with_field(event((10, -0.2, 0), (20, 0.2, 0)), [6.0, 1.0], "prior")
    jets = fftjet.recombine(event((8, 0, 0)), seeds, {"prior_power": 1, "mode": "fuzzy"}).jets
    assert jets.scalar_pt.to_list() == pytest.approx([8 * 60 / 80, 8 * 20 / 80])


@pytest.mark.parametrize("keys", [{"prior_power": 1}, {"scaling": {}}], ids=str)
def test_bare_directions_cannot_seed_a_definition_that_needs_their_pt(keys):
    with pytest.raises(fftjet.InputError, match="needs their pt"):
        fftjet.recombine(event((50, 0, 0)), ak.zip({"eta": [0.0], "phi": [0.0]}), keys)


def test_the_extrapolated_pt_leaves_out_the_pileup():
    keys = {"scales": [0.2, 0.15], "scaling": {"estimate": "pt_extrapolated"}}
    particles = event((50, 0, 0))
    seeds = fftjet.select(fftjet.build_tree(particles, keys))
    seeds["pt_estimate"], seeds["pt_excess"], seeds["pt_extrapolated"] = 40.0, 30.0, 60.0
    jets = fftjet.recombine(particles, seeds, keys).jets
    assert 1 / jets.recombination_scale[0] == pytest.approx(30 * 1.5)


@pytest.mark.parametrize("background", ["gaussian_noise", lambda d: 0.001 * total(d)])
@pytest.mark.parametrize(
    "reader",
    [{"weighting": {"name": "puppi", "tracks": "charge_sign"}}, {"observables": "jet_charge"}],
)
def test_areas_with_a_varying_background_and_a_component_that_reads_a_field(background, reader):
    particles = event((60, 0.1, 1), (40, -1, -2))
    particles["charge"] = particles["charge_sign"] = 1
    plain = fftjet.JetDefinition.cone(0.4, area=True, background=background)
    with_reader = fftjet.cluster(particles, plain.replace(**reader))
    assert_alike(with_reader, fftjet.cluster(particles, plain), fields=["area"])


@pytest.mark.parametrize("definition", [fftjet.JetDefinition.cone(0.4), {"weighting": "flow"}])
@pytest.mark.parametrize(
    "odd",
    [{"pt": 0, "eta": -999, "phi": -999}, {"pt": np.nan}, {"phi": 30}, {"mass": None}],
    ids=str,
)
def test_an_odd_particle_changes_no_other_event(events, definition, odd):
    last = ak.Array(
        [
            [
                {"pt": 1.0, "eta": 0.0, "phi": 0.0, "mass": 0.0},
                {"pt": 1.0, "eta": 0.0, "phi": 0.0, "mass": 0.0} | odd,
            ]
        ]
    )
    both = ak.values_astype(ak.concatenate([events, last]), np.float32)
    jets = fftjet.cluster(both, definition, invalid="drop")
    assert_identical(jets[:-1], fftjet.cluster(events, definition))


@pytest.mark.parametrize(
    "keys", [{}, {"weight": "et", "mode": "fuzzy", "weighting": "soft_killer"}]
)
def test_constituents_of_other_particles_draw_a_warning(events, keys):
    cut = events[events.pt > 1]
    result = fftjet.reconstruct(cut, keys)
    fftjet.constituents(cut, result)
    fftjet.constituents(cut[::2], result[::2])
    for other in (events, cut[:, ::-1]):
        with pytest.warns(fftjet.FFTJetWarning, match="not the clustered ones"):
            fftjet.constituents(other, result)
