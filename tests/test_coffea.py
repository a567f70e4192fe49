"""NanoEvents in eager and virtual mode, and the example processor on each executor."""

import itertools
import pickle
import subprocess
import sys
import warnings

import awkward as ak
import numpy as np
import pytest
from coffea.nanoevents import NanoAODSchema, NanoEventsFactory, PFNanoAODSchema

import fftjet
import fftjet_layouts
import writers as w
from helpers import ROOT, assert_alike, flat


@pytest.fixture(scope="module")
def nano(tmp_path_factory, events, jets):
    """A small NanoAOD, with a muon along each event's hardest jet."""
    path = tmp_path_factory.mktemp("nano") / "nano.root"
    w.nanoaod(path, events, jets[:, :1])
    return path


def opened(path, mode="virtual", schema=PFNanoAODSchema, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about cross-references that this file lacks
        return NanoEventsFactory.from_root(
            {path: "Events"}, schemaclass=schema, mode=mode, **options
        ).events()


@pytest.mark.parametrize("schema", [PFNanoAODSchema, NanoAODSchema])
@pytest.mark.parametrize("mode", ["eager", "virtual"])
def test_jets_do_what_coffeas_own_can(nano, jets, mode, schema):
    events = opened(nano, mode, schema)
    found = fftjet.cluster(events.PFCands)
    assert_alike(found, jets, 0)
    assert ak.all(found[:, 0].delta_r(events.Muon[:, 0]) < 1e-5)
    np.testing.assert_array_equal(flat(events.Muon.nearest(found).pt), flat(jets.pt[:, 0]))
    assert_alike(found[found.delta_r(found.nearest(events.Muon)) > 0.01], jets[:, 1:], 0)
    assert_alike(found[ak.all(found.metric_table(events.Muon) > 0.01, axis=2)], jets[:, 1:], 0)
    np.testing.assert_allclose(
        flat((found[:, 0] + found[:, 1]).mass), flat((jets[:, 0] + jets[:, 1]).mass)
    )
    np.testing.assert_allclose(
        flat((events.Muon[:, 0] + found[:, 0]).pt), 2 * flat(jets.pt[:, 0]), rtol=1e-5
    )
    assert ak.all(pickle.loads(pickle.dumps(found[:, :2])).delta_r(found[:, :2]) == 0)


def test_jets_take_systematic_variations(nano):
    events = opened(nano)
    jets = fftjet.cluster(events.PFCands)
    jets["weight"] = events.genWeight  # which mixes in coffea's behaviours
    jets = jets[jets.delta_r(events.Muon[:, 0]) > 0.4]
    for field in ("pt", "mass"):
        jets.add_systematic(field, "UpDownSystematic", field, lambda x: x[:, None] * [[2, 0.5]])
    up = jets.systematics["pt"].up
    np.testing.assert_allclose(flat((up + jets).px), flat(3 * jets.px), atol=1e-9)
    np.testing.assert_allclose(flat(jets.systematics["mass"].down.mass), flat(jets.mass / 2))


def test_coffea_alone_reads_stored_jets(nano, tmp_path, python):
    ak.to_parquet(fftjet.cluster(opened(nano).PFCands), tmp_path / "jets.parquet")
    python(
        "import awkward as ak; from coffea.nanoevents.methods import candidate;"
        "ak.from_parquet('jets.parquet', behavior=candidate.behavior).px"
    )


def test_jets_have_every_operator_of_coffeas_candidates(nano):
    events = opened(nano)
    jets = fftjet.cluster(events.PFCands)[:, 0]
    plain = ak.with_name(jets, "PtEtaPhiMCandidate")
    for work in (
        lambda x: 2 * x,
        lambda x: -x / 2,
        lambda x: events.PFCands[:, 0] + x,
        lambda x: x + plain,
        lambda x: x.boost(-x.boostvec / 2),
        lambda x: x.to_Vector3D(),
        lambda x: x[:, None].sum(),
        lambda x: ak.sum(x[:, None], axis=1),
    ):
        assert work(jets).px.to_list() == work(plain).px.to_list()
    for one, other in itertools.permutations([jets, events.PFCands[:, 0], jets + jets], 2):
        if jets is one or jets is other:
            np.testing.assert_allclose(flat((one - other).px), flat(one.px - other.px), atol=1e-3)
    assert abs(jets).to_list() == abs(plain).to_list()


def test_only_the_kinematic_branches_are_read(nano):
    events = opened(nano, access_log=(log := []))
    fftjet.reconstruct(events[1::2].PFCands)
    assert {entry.branch for entry in log} == {
        "nPFCands",
        *(f"PFCands_{name}" for name in ("pt", "eta", "phi", "mass")),
    }


def test_constituents_are_the_users_own_records(nano):
    events = opened(nano, access_log=(log := []))
    result = fftjet.reconstruct(events.PFCands, weights="puppiWeight")
    parts = fftjet.constituents(events.PFCands, result)
    assert ak.all(parts.delta_r(result.jets) < 0.6)
    assert ak.all(parts.puppiWeight == result.constituents.weight)
    weighted = fftjet.constituents(events.PFCands, result, weighted=True)
    np.testing.assert_allclose(flat(weighted.sum().pt), flat(result.jets.pt), rtol=1e-5)
    assert type(weighted) is type(parts)
    assert "PFCands_pdgId" not in {entry.branch for entry in log}
    assert ak.all(parts.pdgId == 211)


def test_the_example_processor_gives_equal_histograms_on_each_executor(nano, events, tmp_path):
    script, printed = ROOT / "docs" / "examples" / "coffea_processor.py", set()
    for executor in ("iterative", "futures", "dask"):
        done = subprocess.run(
            [sys.executable, script, executor, nano, "--chunk", "5"],
            capture_output=True,
            text=True,
            cwd=tmp_path,
            timeout=300,
        )
        assert done.returncode == 0, done.stderr
        printed.add(done.stdout[done.stdout.index("jets:") :])
    (text,) = printed
    jets = fftjet.cluster(events, fftjet.JetDefinition.cone(0.4))
    kept = jets[(jets.pt > 30) & (abs(jets.eta) < 2.5) & (jets.deltaR(jets[:, 0]) > 0.4)]
    assert text.startswith(f"jets: {ak.count(kept.pt)} in 12 events")


def test_every_four_momentum_of_a_result_adds_to_every_other(nano):
    events = opened(nano)
    result = fftjet.reconstruct(events.PFCands, weights="puppiWeight")
    particle = fftjet.constituents(events.PFCands, result)[:, 0, 0]
    momenta = result.jets[:, 0], result.unclustered, result.subtracted, particle, events.Muon[:, 0]
    for one, other in itertools.product(momenta, repeat=2):
        np.testing.assert_allclose(flat((one + other).px), flat(one.px + other.px), atol=1e-3)
    total = result.jets.sum() + result.unclustered + result.subtracted
    np.testing.assert_allclose(flat(total.pz), flat(events.PFCands.sum().pz), rtol=1e-4)


def test_the_origin_of_candidates_is_the_same_as_from_their_file(nano):
    origin = fftjet_layouts.origin(opened(nano).PFCands)
    assert origin.to_list() == fftjet.files.read(nano, fields=["origin"]).origin.to_list()
    assert set(flat(origin)) == {1, -1}
