"""SoftKiller, PUPPI and the flows: their plain versions, their physics, and their bad input."""

from dataclasses import replace
from pathlib import Path

import awkward as ak
import numpy as np
import pytest

import fftjet
import fftjet_weightings
import plain_weightings as plain
import writers as w
from fftjet import JetDefinition, particle_weights
from fftjet_pileup import Detector, overlay
from fftjet_weightings import Flow, Flow2, Protected, Puppi, SoftKiller
from helpers import assert_alike, assert_identical, flat, really_threaded, with_charges

PUBLIC = Path(__file__).parents[3] / "shared" / "public"
SHIPPED = Path(fftjet_weightings.__file__).parent / "shipped" / "particles_1.json"
TRACKED = [Flow("origin"), Flow2("origin"), Puppi("origin"), SoftKiller("origin", zeroing=0.2)]
BLIND = [Flow(), Flow2(), Puppi(), SoftKiller()]
TOWERS = Detector(tracker_eta=0, hadron_cells=(0.12, 0.15, 0.26))
CMS = Puppi(
    "origin",
    radius=0.4,
    min_distance=0.01,
    power=2,
    min_weight=0.01,
    min_pt=(0.2, 0.015),
    protect=(0, 200),
    cut_ramp=True,
    reference_eta=2,
    correct_median=True,
    forward_reference="tracks",
    forward_min_pt=(2, 0.08),
    forward_factors=(0.75, 0.95),
    transition_eta=3,
    transition_min_pt=(1.7, 0.08),
    transition_factors=(0.9, 1.2),
)
each_tracked = pytest.mark.parametrize("weighting", TRACKED, ids=lambda x: type(x).__name__)
each = pytest.mark.parametrize(
    "weighting", TRACKED + BLIND, ids=lambda x: f"{type(x).__name__}{len(x.fields)}"
)


def piled(mean, events=slice(None)):
    return overlay(with_charges("ttbar")[events], with_charges("minbias"), mean, seed=1)


@pytest.fixture(scope="module")
def busy():
    return piled(60)


def columns(event, weighting):
    pt, eta, phi, origin = (flat(event[k]).astype(float) for k in ("pt", "eta", "phi", "origin"))
    return pt, eta, phi, origin * len(weighting.fields)


@pytest.mark.parametrize("weighting", [SoftKiller(), SoftKiller("origin", 0.55, zeroing=0.2)])
def test_soft_killer_is_its_plain_version(weighting):
    events = piled(20, slice(2))
    for event, got in zip(events, particle_weights(events, weighting), strict=True):
        options = {"patch": weighting.patch, "zeroing": weighting.zeroing}
        assert got.to_list() == plain.soft_killer(*columns(event, weighting), **options).tolist()


@pytest.mark.parametrize(
    "weighting",
    [
        Puppi(),
        Puppi("origin"),
        Puppi("origin", radius=2.5, collisions=3, protect=(2, 5)),
        Puppi(
            "origin", radius=0.4, power=2, forward_reference="tracks", forward_factors=(0.75, 0.95)
        ),
        CMS,
    ],
)
def test_puppi_is_its_plain_version(weighting):
    events = piled(12, slice(2))
    for event, got in zip(events, particle_weights(events, weighting), strict=True):
        want = plain.puppi(*columns(event, weighting), weighting)
        assert ((want > 0) & (want < 1)).sum() > 20
        np.testing.assert_allclose(got, want, atol=1e-9)


@pytest.mark.parametrize(
    ("weighting", "mean"),
    [(Flow("origin"), 12), (Flow(), 18), (Flow2("origin"), 12), (Flow2(), 18)],
)
def test_flow_is_its_plain_version(weighting, mean):
    version = plain.flow_2 if isinstance(weighting, Flow2) else plain.flow
    model = SHIPPED.with_stem(weighting.to_dict()["shipped"]).read_text()
    odd = {
        "pt": [5e3, -1, 2, 2, 9, 70],
        "eta": [1, 1, 30, -7, -2, 4],
        "phi": [3.14159, -3.14, 0, 0, 1, 2],
        "origin": [0] * 6,
    }
    events = ak.concatenate([piled(mean, slice(2))[list(odd)], ak.Array([ak.zip(odd)] * 2)], axis=1)
    for event, got in zip(events, particle_weights(events, weighting), strict=True):
        want = version(*columns(event, weighting), model)
        assert ((want > 0) & (want < 0.9)).sum() > 200
        assert np.mean(abs(got - want) > 5e-4) < 0.002  # by rounding, beside the 5 TeV particle
        np.testing.assert_allclose(got, want, atol=5e-3)


@each_tracked
@pytest.mark.filterwarnings("ignore:flow_2 is beyond")  # a third of all are hard tracks
def test_with_tracks_it_passes_the_contract(weighting):
    fftjet.testing.check_weighting(weighting)


def pt_errors(events, weighting):
    truth = fftjet.cluster(events, JetDefinition.cone(0.4, min_pt=30), weights="hard")
    found = fftjet.cluster(events, JetDefinition.cone(0.4, min_pt=10, weighting=weighting))
    return flat(fftjet.calibration.match(found, truth, 0.25).pt - truth.pt)


@pytest.mark.filterwarnings("ignore:flow_2 is beyond")
@pytest.mark.parametrize("kind", [Flow, Flow2])
@pytest.mark.parametrize(
    ("mean", "with_tracks", "without"), [(60, 2.5, 5), (300, 4.5, 9), (800, 8, 16)]
)
def test_flow_stays_near_the_truth_even_beyond_its_training(kind, mean, with_tracks, without):
    events = piled(mean)
    assert np.median(abs(pt_errors(events, kind("origin")))) < with_tracks
    assert np.median(abs(pt_errors(events, kind()))) < without
    methods = kind("origin"), *TRACKED[2:]
    misses = [(particle_weights(events, one) - events.hard) * events.pt for one in methods]
    assert np.argmin([ak.sum(miss[abs(events.eta) < 2.4] ** 2) for miss in misses]) == 0


@pytest.mark.parametrize(("detector", "tracks"), [(Detector(), "origin"), (TOWERS, None)])
def test_behind_a_detector_flow_2_keeps_least_pileup_and_flow_says_to_use_it(
    busy, detector, tracks
):
    events = detector(busy)

    def error(weighting):
        return ak.sum(((particle_weights(events, weighting) - events.hard) * events.pt) ** 2)

    with pytest.warns(fftjet.FFTJetWarning, match="Use the weighting flow_2"):
        others = [error(kind(tracks)) for kind in (Flow, Puppi, SoftKiller)]
    assert error(Flow2(tracks)) < 0.8 * min(others)
    assert abs(np.median(pt_errors(events, Flow2(tracks)))) < 6


@pytest.mark.parametrize(("cut", "share"), [(0.7, 0.25), (2, 0.45)])
def test_flow_warns_of_a_threshold_and_flow_2_copes(busy, cut, share):
    events = busy[busy.pt > cut]
    with pytest.warns(fftjet.FFTJetWarning, match="Use the weighting flow_2"):
        particle_weights(events, "flow")
    kept = particle_weights(events, "flow_2") * events.pt
    assert ak.sum(kept[~events.hard]) < share * ak.sum(events.pt[~events.hard])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda events: ak.with_field(events, events.pt * 40, "pt"), "more pt in each unit"),
        (lambda events: ak.with_field(events, events.eta * 1.6, "eta"), "further out in eta"),
        (lambda events: piled(1000, slice(1)), "each unit of area"),
    ],
)
def test_flow_2_warns_beyond_its_range(busy, change, words):
    with pytest.warns(fftjet.FFTJetWarning, match=f"{words}.*learn-flow"):
        particle_weights(change(busy[:2]), Flow2("origin"))


def test_flow_2_keeps_an_isolated_photon(busy):
    events, rng = busy[["pt", "eta", "phi", "origin"]], np.random.default_rng(0)
    pt, eta, phi = rng.uniform((10, -2.4, -3), (20, 2.4, 3), (len(events), 5, 3)).T.swapaxes(1, 2)
    photons = ak.zip({"pt": ak.from_regular(pt), "eta": eta, "phi": phi, "origin": 0})
    factors = particle_weights(ak.concatenate([photons, events], axis=1), Flow2("origin"))[:, :5]
    assert (np.median(flat(factors)), ak.mean(factors) > 0.95) == (1, True)


@pytest.mark.parametrize("weighting", ["flow_2", Puppi("origin"), lambda deposits, smooth: 0.25])
def test_any_weighting_can_protect_particles(busy, weighting):
    events = ak.with_field(busy[:2], busy[:2].charge * 11, "pdgId")
    usual = particle_weights(events, weighting)
    given = {"name": "protected", "weighting": weighting, "field": "pdgId", "values": [11, 22]}
    chosen = (abs(events.pdgId) == 11) & (events.pt >= 1)
    assert ak.any(chosen & (usual < 1))
    assert_identical(particle_weights(events, given | {"min_pt": 1}), ak.where(chosen, 1.0, usual))
    by_mask = particle_weights(events, given | {"field": chosen, "values": []})
    assert_identical(by_mask, ak.where(chosen, 1.0, usual))


@pytest.mark.filterwarnings("ignore:flow_2 is beyond")
def test_a_protected_weighting_is_stored_and_passes_the_contract():
    definition = JetDefinition(weighting=Protected(Flow2("origin"), "charge", min_pt=2))
    assert JetDefinition.from_dict(definition.to_dict()) == definition
    fftjet.testing.check_weighting(definition.weighting)
    with pytest.raises(fftjet.DefinitionError, match="would protect every particle"):
        Protected("flow_2", "pdgId")


def test_puppi_takes_the_collisions_from_a_field_or_an_array(busy):
    events, counts = busy[:2], np.array([5, 300])
    each = [
        particle_weights(events, Puppi("origin", collisions=n))[k] for k, n in enumerate(counts)
    ]
    given = {"name": "puppi", "tracks": events.origin, "min_pt": np.array([0.1, 0.007])}
    named = ak.with_field(events, counts, "n")
    wrapper = {"name": "protected", "field": np.zeros(2), "values": np.array([11])}
    for got in (
        particle_weights(named, Puppi("origin", collisions="n")),
        particle_weights(events, given | {"collisions": ak.Array(counts)}),
        particle_weights(events, given | {"collisions": counts}),
        particle_weights(events, wrapper | {"weighting": given | {"collisions": counts}}),
    ):
        assert got.to_list() == [one.to_list() for one in each]
    for wrong, words in (
        (abs(events.origin), "varies within"),
        (-counts, "-5"),
        (counts[[0] * 3], "each event"),
    ):
        with pytest.raises(fftjet.InputError, match=words):
            particle_weights(events, given | {"collisions": wrong})


def test_arrays_may_be_data_and_settings_at_once_and_the_particles_padded(busy, tmp_path):
    events, counts = ak.to_regular(busy[:2, :900]), np.array([5, 300])
    settings = {"name": "puppi", "transition_eta": 3, "correct_median": True}
    settings |= {"transition_min_pt": np.array([1.7, 0.08]), "transition_factors": np.ones(2)}
    arrays = {"collisions": counts, "tracks": ak.to_numpy(events.origin)}
    named = JetDefinition(weighting=settings | {"collisions": "n", "tracks": "origin"})
    (path := tmp_path / "puppi.toml").write_text(named.to_toml())
    want = particle_weights(ak.with_field(events, counts[:, None], "n"), path)
    assert_identical(particle_weights(events, settings | arrays), want)
    with pytest.raises(fftjet.DefinitionError, match="power = 3"):
        particle_weights(events, settings | arrays | {"power": 3})


def test_the_recipe_for_cms_gives_the_weights_in_its_file():
    if not (path := PUBLIC / "pfnano.root").exists():
        pytest.skip("the public samples are absent")
    events = fftjet.files.read(path, fields=["origin", "puppiWeight", "charge", "PV_npvsGood"])
    weights = particle_weights(events, replace(CMS, collisions="PV_npvsGood"))
    error = abs(np.floor(255 * weights) / 255 - events.puppiWeight)  # CMS stores one byte
    for region in (abs(events.eta) < 2.5, abs(events.eta) > 2.5):
        pt = events.pt * (region & (events.charge == 0))
        assert ak.sum(error * pt) < 0.04 * ak.sum(events.puppiWeight * pt)


@pytest.mark.parametrize("weighting", [*TRACKED, Flow()], ids=repr)
def test_an_event_with_no_pileup_is_left_as_it_is(weighting):
    assert ak.all(particle_weights(piled(0), weighting) == 1)


@each_tracked
def test_an_event_with_no_tracks_is_weighted_as_if_none_were_asked_for(busy, weighting):
    trackless = ak.with_field(busy, 0, "origin")
    assert_identical(
        particle_weights(trackless, weighting), particle_weights(busy, type(weighting)())
    )


@each
@pytest.mark.filterwarnings("ignore:flow_2 is beyond")
def test_hard_particles_stay_at_any_energy_unless_they_are_pileup_tracks(busy, weighting):
    pt = np.array(
        [*((100, 200) if type(weighting) is Flow2 else (20.001, 50)), 1e3, 1e4, 1e7, 1e50]
    ).repeat(9)
    eta, origin = np.tile([0.3, -4.6, 9], 18), np.tile(np.repeat([-1, 0, 1], 3), 6)
    added = ak.zip({"pt": pt, "eta": eta, "phi": np.linspace(-3, 3, 54), "origin": origin})
    factors = particle_weights(ak.concatenate([added, busy[0][added.fields]]), weighting)
    assert factors[:54].to_list() == ((origin >= 0) | (not weighting.fields)).tolist()
    assert ak.all((factors >= 0) & (factors <= 1))


@each
@pytest.mark.parametrize("pt", [0, 1e-9])
def test_padding_and_infinitely_soft_particles_change_nothing(busy, weighting, pt):
    events = ak.concatenate([busy[:2], piled(0, slice(2))])
    soft = ak.with_field(ak.with_field(busy[4:8], pt, "pt"), busy[4:8].eta * 1.5, "eta")
    both = ak.concatenate([soft[events.fields], events], axis=1)
    got = particle_weights(both, weighting)[ak.local_index(both) >= ak.num(soft)]
    np.testing.assert_allclose(flat(got), flat(particle_weights(events, weighting)), atol=1e5 * pt)


@each
def test_negative_pt_is_judged_by_its_size_and_supports_nothing(busy, weighting):
    events = busy[:1][["pt", "eta", "phi", "origin"]]
    negative = ak.Array([[{"pt": pt, "eta": 0.0, "phi": 0.0, "origin": 0} for pt in (-30.0, -0.3)]])
    factors = particle_weights(ak.concatenate([negative, events], axis=1), weighting)
    assert (factors[0, 0], factors[0, 1] < 0.5) == (1, True)
    assert_identical(factors[:, 2:], particle_weights(events, weighting))


@each_tracked
def test_batches_and_threads_change_no_factor(busy, weighting):
    with really_threaded():
        shared = particle_weights(busy, weighting, threads=2)
    assert np.array_equal(flat(shared), flat(particle_weights(busy, weighting)))


@each_tracked
def test_wrong_tracks_name_their_field(busy, weighting):
    with pytest.raises(fftjet.InputError, match="no field 'origin'"):
        particle_weights(ak.without_field(busy, "origin"), weighting)
    for value in (2, 0.5, -256, np.nan):
        with pytest.raises(fftjet.InputError, match=f"origin.* {value}"):
            particle_weights(ak.with_field(busy, value, "origin"), weighting)
    padding = {"pt": [0.0, 30], "eta": [0, 0], "phi": [0, 0], "origin": [-999, 1]}
    assert particle_weights(padding, weighting).to_list() == [0, 1]


@each_tracked
@pytest.mark.parametrize("mean", [20, 60])
def test_input_without_its_pileup_tracks_draws_a_warning(weighting, mean):
    events = piled(mean, slice(4))
    with pytest.warns(fftjet.FFTJetWarning, match="too many other.*Keep the pile-up tracks"):
        particle_weights(events[events.origin >= 0], weighting)


@each_tracked
@pytest.mark.parametrize(("mean", "spared"), [(2, np.inf), (60, np.inf), (60, 0.8)])
def test_pileup_tracks_of_zero_weight_draw_a_warning(weighting, mean, spared):
    events = piled(mean, slice(4))
    with pytest.warns(fftjet.FFTJetWarning, match="weight or pt of zero"):
        particle_weights(events, weighting, weights=(events.origin >= 0) | (events.pt > spared))


@each_tracked
@pytest.mark.filterwarnings("ignore:flow was learned on generator")
def test_a_cut_on_all_particles_and_padding_draw_none(busy, weighting):
    assert ak.any(particle_weights(busy, weighting, weights=busy.pt > 0.8) > 0)
    clean = piled(0)[["pt", "eta", "phi", "origin"]]
    padded = ak.fill_none(
        ak.pad_none(clean, 2000), {"pt": 0.0, "eta": 0.0, "phi": 0.0, "origin": -1}
    )
    assert ak.sum(particle_weights(padded, weighting)) == ak.count(clean.pt)


def test_flow_still_works_without_the_pileup_tracks(busy):
    with pytest.warns(fftjet.FFTJetWarning, match="Keep the pile-up tracks"):
        assert np.median(abs(pt_errors(busy[busy.origin >= 0], Flow("origin")))) < 3


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("flow", "tracks", "eta"),
        ("flow", "shipped", "other"),
        ("puppi", "min_distance", 0.5),
        ("puppi", "protect", [20, 10]),
        ("puppi", "power", 3),
        ("puppi", "collisions", "eta"),
        ("puppi", "transition_eta", 3),
        ("puppi", "correct_median", True),
        ("puppi", "forward_reference", "tracks"),
        ("soft_killer", "zeroing", 0.2),
        ("soft_killer", "patch", 1e-4),
        ("soft_killer", "eta_edges", [3, 2]),
        ("soft_killer", "eta_edges", []),
    ],
)
def test_a_wrong_parameter_is_named(name, key, value):
    with pytest.raises(fftjet.DefinitionError, match=f"weighting.{key} = "):
        JetDefinition(weighting={"name": name, key: value})


def test_the_command_line_reads_the_tracks(command, busy):
    w.ttree("in.root", {"Particle": busy[:3]})
    definition = JetDefinition.cone(0.4, min_pt=20, weighting={"name": "flow", "tracks": "origin"})
    assert 'shipped = "particles_1"' in definition.to_toml("flow.toml")
    command("cluster", "in.root", "-o", "out.root", "--definition", "flow.toml")
    assert_alike(fftjet.files.read_result("out.root").jets, fftjet.cluster(busy[:3], definition))


def test_the_command_line_warns_of_ignored_tracks(command, busy):
    w.ttree("in.root", {"Particle": busy[:1]})
    w.ttree("none.root", {"Particle": ak.without_field(busy[:1], "origin")})
    common = "-R", "0.4", "--weighting", "flow_2"
    assert "Give --tracks origin" in command("cluster", "in.root", *common, "-o", "a.root").output
    for more in (("none.root", "-o", "b.root"), ("in.root", "--tracks", "origin", "-o", "c.root")):
        assert "--tracks" not in command("cluster", *more, *common).output


def test_a_number_of_the_event_can_be_a_field_but_no_weight(command, busy):
    events = ak.zip({"Particle": busy[:2], "vertices": [5, 300]}, depth_limit=1)
    ak.to_parquet(events, "in.parquet")
    read = fftjet.files.read("in.parquet", fields=["vertices"])
    assert ak.all(read.vertices == events.vertices)
    refused = command("cluster", "in.parquet", "--weights", "vertices", "-o", "a.root", status=1)
    assert "no field 'vertices'" in refused.output


@each_tracked
def test_a_none_among_the_tracks_is_refused_unless_the_particle_is_none(busy, weighting):
    events = busy[:2]
    gaps = ak.with_field(events, ak.mask(events.origin, events.origin != 0), "origin")
    with pytest.raises(fftjet.InputError, match="'origin' is None for some particles"):
        particle_weights(gaps, weighting)
    kept = events.pt > 0.3
    got = ak.drop_none(particle_weights(ak.mask(events, kept), weighting))
    assert got.to_list() == particle_weights(events[kept], weighting).to_list()


@each_tracked
def test_a_mask_of_charged_particles_as_tracks_draws_a_warning(weighting):
    events = piled(100, slice(1))
    with pytest.warns(fftjet.FFTJetWarning) as caught:
        particle_weights(ak.with_field(events, events.origin != 0, "origin"), weighting)
    assert any("none as pile-up" in str(each.message) for each in caught)


@pytest.mark.parametrize("kind", [Flow, Flow2, Puppi, SoftKiller])
def test_the_charge_is_refused_as_tracks(kind):
    with pytest.raises(fftjet.DefinitionError, match="a charge tells no vertex"):
        kind("charge")


def test_a_truth_that_contradicts_the_tracks_is_refused(busy):
    with pytest.raises(fftjet.InputError, match="hard and pileup are swapped"):
        fftjet_weightings.learn_flow(busy, pileup="hard", tracks="origin")
