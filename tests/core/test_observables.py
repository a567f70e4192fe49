"""The observables stage: what an observable is handed, and what becomes of its fields."""

import awkward as ak
import numpy as np
import pytest

import fftjet
from fftjet import plot, testing
from fftjet_substructure import lund_plane
from helpers import DATA, assert_identical, event, flat, really_threaded

FUZZY = {"membership": "gaussian", "background": {"name": "constant", "value": 0.05}}
FUZZY |= {"mode": "fuzzy", "min_pt": 30}


def sums(jets, constituents):
    total = {f"sum_{k}": ak.sum(getattr(constituents, k), axis=1) for k in ("px", "pz", "energy")}
    return total | {"n_seen": ak.num(constituents)}


class Spy:
    def __init__(self, **members):
        vars(self).update(members)

    def __call__(self, jets, constituents):
        self.seen = jets, constituents
        return {}


def test_weights_and_factors_scale_the_momenta(events):
    jets = fftjet.cluster(
        events, FUZZY | {"observables": sums}, weights=events.pt / (1 + events.pt)
    )
    for name in ("px", "pz", "energy"):
        np.testing.assert_allclose(flat(jets[f"sum_{name}"]), flat(getattr(jets, name)), atol=1e-8)


def test_only_jets_above_min_pt_and_positive_particles_are_seen():
    particles = event((50, 0, 0), (-2, 0.1, 0), (0, 0, 0.1), (3, 0, 0.1), (4, 0.1, 0.1), (10, 2, 2))
    particles["time"], spy = np.arange(6.0), Spy(fields=("time",))
    fftjet.cluster(particles, {"observables": spy, "min_pt": 20}, weights=[1, 1, 1, 2, -1, 1])
    jets, constituents = spy.seen
    assert len(jets) == 1
    assert (constituents.pt.to_list(), constituents.time.to_list()) == ([[50, 6]], [[0, 3]])


def test_a_catchment_holds_every_particle_near_a_jet(events):
    for radius in (0.7, 20):  # the second outgrows the first guess at the room needed
        spy = Spy(catchment=radius)
        jets = fftjet.cluster(events, {"observables": spy, "min_pt": 30})
        jet, particle = ak.unzip(ak.cartesian([jets, events], nested=True))
        near = np.hypot(jet.eta - particle.eta, fftjet.wrap_phi(jet.phi - particle.phi)) < radius
        assert spy.seen[1].pt.to_list() == ak.flatten(particle.pt[near]).to_list()


def test_prongs_come_hardest_first_and_stay_off_the_jets():
    particles, spy = event((20, 0, 0), (30, 0, 1), (5, 0, 2), (90, 0, 3)), Spy(needs=("prongs",))
    seeds = ak.zip({"eta": [0.0] * 5, "phi": [0.0, 1, 2, 3, -2], "group": [0, 0, 1, 2, 0]})
    result = fftjet.recombine(particles, seeds, {"observables": spy, "min_pt": 10})
    assert ak.round(spy.seen[0].prongs.pt, 9).to_list() == [[90], [30, 20]]
    assert "prongs" not in result.jets.fields


def test_an_observable_sees_earlier_fields_and_changes_no_jet(events, jets):
    def doubled(jets, constituents):
        for column in (jets.pt, ak.flatten(constituents.pt)):
            with pytest.raises(ValueError, match="read-only"):
                np.asarray(column)[...] = 0
        return {"twice": 2 * jets.n_seen, "is_rich": jets.n_seen > 9}

    found = fftjet.cluster(events, {"observables": [sums, doubled]})
    assert_identical(found[jets.fields], jets)
    assert flat(found.twice).tolist() == (2 * flat(jets.multiplicity)).tolist()
    assert (flat(found.twice).dtype, flat(found.is_rich).dtype) == (np.int64, bool)


def test_observe_gives_what_clustering_gives(events):
    names = ["soft_drop", "n_subjettiness", "energy_correlators", sums]
    result = fftjet.reconstruct(events, FUZZY | {"observables": names})
    parts = fftjet.constituents(events, result)
    found = fftjet.observe(parts, names, weights=result.constituents.weight)
    assert ak.num(found).to_list() == ak.num(result.jets).to_list()
    for name in found.fields:
        np.testing.assert_allclose(flat(found[name]), flat(result.jets[name]), 1e-6, 1e-7)


def test_batches_and_threads_change_nothing(events):
    keys = {"observables": ["soft_drop", "n_subjettiness", "energy_correlators"]}

    def everything(**options):
        found = fftjet.observe(events[:, :50], keys["observables"], **options)
        return fftjet.cluster(events, keys, **options), found, lund_plane(events, **options)

    whole = everything()
    with really_threaded():
        for got, want in zip(everything(threads=2), whole, strict=True):
            assert_identical(got, want)


def test_observe_keeps_the_shape_and_names_a_bad_particle():
    one = {"px": 3.0, "py": 4.0, "pz": 0.0, "E": 5.0}
    found = fftjet.observe(ak.Array([[[one, None], None, []], [], None]), sums)
    assert found.n_seen.to_list() == [[1, None, 0], [], None]
    assert fftjet.observe([one, one], sums).sum_px == pytest.approx(6)
    bad = ak.Array([[[one], [one, one | {"px": np.nan}]]])
    with pytest.raises(fftjet.InputError, match=r"\(0, 1\), particle 1: px is nan"):
        fftjet.observe(bad, sums)
    assert fftjet.observe(bad, sums, invalid="drop").n_seen.to_list() == [[1, 1]]
    with pytest.raises(fftjet.DefinitionError, match="at least one"):
        fftjet.observe(bad, [])


def test_one_observable_twice_needs_a_suffix(events):
    second = {"name": "soft_drop", "beta": 1}
    with pytest.raises(
        fftjet.DefinitionError, match=r"\[0\] and .*\[1\] both give sd_mass.*suffix"
    ):
        fftjet.cluster(events[:0], {"observables": ["soft_drop", second]})
    jets = fftjet.cluster(events, {"observables": ["soft_drop", second | {"suffix": "_b1"}]})
    assert ak.all(jets.sd_pt_b1 >= jets.sd_pt)
    assert ak.any(jets.sd_pt_b1 > jets.sd_pt)


@pytest.mark.parametrize(
    ("give", "message"),
    [
        (lambda jets, parts: jets.pt, "not a mapping"),
        (lambda jets, parts: {"tau2": jets.pt}, "'tau2'.*would hide"),
        (lambda jets, parts: {"delta_r": jets.pt}, "would hide"),
        (lambda jets, parts: {"multiplicity": jets.pt}, "already have"),
        (lambda jets, parts: {"a/b": jets.pt}, "cannot store"),
        (lambda jets, parts: {"a": parts.pt}, "lists"),
        (lambda jets, parts: {"a": jets.pt[1:]}, "one number for each"),
        (lambda jets, parts: {"a": jets}, "one number for each"),
        (lambda jets, parts: {"a": ["x"] * len(jets)}, "one number for each"),
        (lambda jets, parts: {"a": jets.pt * np.nan}, "NaN"),
        (lambda jets, parts: {"a": ak.max(parts.pt[:, 999:], axis=1)}, "None.*fill_none"),
    ],
)
def test_a_broken_contract_is_named(events, give, message):
    with pytest.raises(fftjet.PluginError, match=message):
        fftjet.cluster(events, {"observables": give})


def test_a_field_that_vector_would_misread_is_refused(events):
    with pytest.raises(fftjet.DefinitionError, match="field theta.*another name"):
        fftjet.cluster(ak.with_field(events, 1.0, "theta"), {"observables": Spy(fields=["theta"])})


def centred(jets, constituents):
    return {"centred": jets.pt - ak.sum(jets.pt) / max(len(jets), 1)}


def leading(jets, constituents):
    return {"leading": ak.max(constituents.pt, axis=1)}


def test_the_contract_test_finds_faults():
    testing.check_observable(sums)
    with pytest.raises(AssertionError, match="other events"):
        testing.check_observable(centred)
    with pytest.raises(fftjet.PluginError, match="None"):
        testing.check_observable(leading)


@pytest.mark.parametrize("suffix", ["root", "parquet"])
def test_fields_reach_files_and_histograms(command, tmp_path, events, suffix):
    definition = fftjet.JetDefinition(observables=["soft_drop"], min_pt=30)
    definition.to_toml(tmp_path / "jets.toml")
    command("cluster", DATA / "ttbar.root", "-o", f"jets.{suffix}", "--definition", "jets.toml")
    jets = fftjet.files.read_result(f"jets.{suffix}").jets
    assert_identical(jets.sd_mass, fftjet.cluster(events, definition).sd_mass)
    assert fftjet.files.read_definition(f"jets.{suffix}") == definition
    panels = {ax.get_xlabel(): ax.patches[0].get_data() for ax in plot.spectra(jets).axes[6:]}
    assert list(panels) == ["sd_mass [GeV]", "sd_pt [GeV]", "sd_z", "sd_radius"]
    for name, (counts, edges, _) in panels.items():
        assert counts.tolist() == np.histogram(flat(jets[name.split()[0]]), edges)[0].tolist()
        assert counts.sum() == ak.count(jets.pt)


@pytest.mark.parametrize("values", [[], [3, 3], [True, False], [1e20, 1e20], [0.5, np.inf]])
def test_a_field_of_any_range_gets_a_panel(values):
    jets = ak.zip({"pt": 50.0, "eta": 0.0, "phi": 0.0, "mass": 1.0, "odd": np.array(values)})
    counts = plot.spectra(ak.unflatten(jets, [len(values)])).axes[6].patches[0].get_data()[0]
    assert counts.sum() == np.isfinite(values).sum()


def test_one_weight_per_jet_is_refused_in_those_words(events):
    with pytest.raises(fftjet.InputError, match="not one per jet"):
        fftjet.observe(events, "soft_drop", weights=np.ones(len(events)))
