"""Lazy arrays. dask-awkward pins an older dask, so these run in a nox session of their own."""

import awkward as ak
import pytest

import fftjet
import fftjet_layouts
from fftjet_substructure import groom, lund_plane
from helpers import assert_alike, assert_identical, cartesian

dak = pytest.importorskip("dask_awkward")

KINEMATIC = {"pt", "eta", "phi", "mass"}


@pytest.fixture
def lazy(tmp_path, events):
    particles = ak.with_field(ak.with_field(events, events.pt / 500, "puppiWeight"), 211, "pdgId")
    for start in (0, 4, 8):
        part = ak.zip({"PFCands": particles[start : start + 4]}, depth_limit=1)
        ak.to_parquet(part, tmp_path / f"{start}.parquet", extensionarray=False)
    return dak.from_parquet(str(tmp_path)).PFCands


def columns_read(array):
    (columns,) = dak.report_necessary_columns(array).values()
    return {column.removeprefix("PFCands.") for column in columns}


def test_jets_are_lazy_and_read_only_the_kinematic_columns(lazy, jets):
    found = fftjet.cluster(lazy)
    assert (isinstance(found, dak.Array), found.npartitions) == (True, 3)
    assert columns_read(found) == KINEMATIC
    assert_identical(found.compute(), jets)
    assert_identical(found[found.pt > 30].px.compute(), jets[jets.pt > 30].px)


def test_weights_by_name_and_as_a_lazy_array(lazy):
    want = fftjet.cluster(lazy.compute(), "pileup", weights="puppiWeight")
    for weights in ("puppiWeight", lazy.puppiWeight):
        found = fftjet.cluster(lazy, "pileup", weights=weights)
        assert columns_read(found) == KINEMATIC | {"puppiWeight"}
        assert_identical(found.compute(), want)


def test_tracks_that_a_weighting_ignores_are_not_read(events, tmp_path):
    part = ak.zip({"PFCands": ak.with_field(events, -1, "origin")}, depth_limit=1)
    ak.to_parquet(part, tmp_path / "a.parquet", extensionarray=False)
    keys = {"weighting": "soft_killer"}
    found = fftjet.cluster(dak.from_parquet(str(tmp_path)).PFCands, keys)
    assert columns_read(found) == KINEMATIC
    assert_identical(found.compute(), fftjet.cluster(events, keys))


def test_the_other_stages(lazy, events):
    definition = fftjet.JetDefinition(scales=[0.1, 0.2])
    result, want = fftjet.reconstruct(lazy, definition), fftjet.reconstruct(events, definition)
    assert_identical(result.constituents.compute(), want.constituents)
    assert_alike(fftjet.build_tree(lazy, definition).compute(), want.tree, 0, ["eta", "parent"])
    assert_identical(
        fftjet.constituents(lazy, result).pt.compute(), fftjet.constituents(events, want).pt
    )
    with pytest.raises(fftjet.InputError, match="compute"):
        fftjet.smooth(lazy)


def test_weighted_and_groomed_constituents(lazy):
    def groomed(particles):
        result = fftjet.reconstruct(particles, weights="puppiWeight")
        parts = fftjet.constituents(particles, result, weighted=True)
        return parts[groom(parts, "trimming")].pt

    assert groomed(lazy).compute().tolist() == groomed(lazy.compute()).tolist()


def test_a_missing_field_is_found_before_anything_is_computed(lazy):
    with pytest.raises(fftjet.InputError, match="lack phi"):
        fftjet.cluster(lazy[["pt", "eta"]])


def test_a_partition_with_no_events(lazy, jets):
    keep = dak.num(lazy.pt) == ak.max(ak.num(lazy.pt.compute()))
    assert_identical(fftjet.cluster(lazy[keep]).compute(), jets[keep.compute()])


def test_a_dict_of_lazy_columns(lazy, events, jets):
    columns = {f"PF_{name}": lazy[name] for name in lazy.fields}
    found = fftjet.cluster(columns)
    assert columns_read(found) == KINEMATIC
    assert_identical(found.compute(), jets)
    parts = fftjet.constituents(columns, fftjet.reconstruct(columns))
    assert_identical(
        parts.PF_pt.compute(), fftjet.constituents(events.pt, fftjet.reconstruct(events))
    )


def test_a_union_and_a_generator_record(events, jets):
    union = ak.concatenate([events[:, :9], cartesian(events[:, 9:])], axis=1)
    record = ak.with_field(ak.with_field(events, 1, "status"), 22, "pdgId")
    for given in (union, record):
        assert_alike(fftjet.cluster(dak.from_awkward(given, 2)).compute(), jets)


def test_the_origin_stays_lazy(events):
    fields = {"pt": events.pt, "charge": 1, "dz": events.eta, "pvAssocQuality": 7}
    origin = fftjet_layouts.origin(dak.from_awkward(ak.zip(fields), 2))
    assert_identical(origin.compute(), fftjet_layouts.origin(ak.zip(fields)))


def test_ghosts_and_flavour_stay_lazy(lazy, events):
    ghosts = lazy[lazy.pt > 20]
    result = fftjet.reconstruct(lazy, ghosts=ghosts)
    want = fftjet.reconstruct(events, ghosts=events[events.pt > 20])
    assert columns_read(result.ghost_jet) == KINEMATIC
    assert_identical(result.ghost_jet.compute(), want.ghost_jet)
    labels = fftjet.flavour(result, ghosts.pdgId + 300)
    assert_identical(labels.compute(), fftjet.flavour(want, want.ghost_jet * 0 + 511))
    with pytest.raises(fftjet.InputError, match="lazy too"):
        fftjet.reconstruct(lazy, ghosts=events)


def test_lazy_ghosts_that_are_bare_directions(lazy, events):
    want = fftjet.reconstruct(events, ghosts=events[["eta", "phi"]]).ghost_jet
    for ghosts in (lazy[["eta", "phi", "puppiWeight"]], {"Eta": lazy.eta, "Phi": lazy.phi}):
        result = fftjet.reconstruct(lazy, ghosts=ghosts)
        assert columns_read(result.ghost_jet) == KINEMATIC
        assert_identical(result.ghost_jet.compute(), want)


def test_observables_of_lazy_constituents(lazy):
    jets = fftjet.constituents(lazy, fftjet.reconstruct(lazy, {"min_pt": 50}))
    found = fftjet.observe(jets, "soft_drop", weights="puppiWeight")
    assert_identical(
        found.compute(), fftjet.observe(jets.compute(), "soft_drop", weights="puppiWeight")
    )
    assert_identical(lund_plane(jets).compute(), lund_plane(jets.compute()))
    assert columns_read(fftjet.observe(lazy, "soft_drop")) == KINEMATIC


def test_a_weighting_reads_its_tracks_and_gives_lazy_factors(lazy):
    marked = dak.with_field(lazy, lazy.pdgId % 2 * (lazy.pt > 1) - (lazy.pt < 0.4) * 1, "origin")
    weighting = {"name": "flow", "tracks": "origin"}
    factors = fftjet.particle_weights(marked, weighting)
    assert columns_read(factors) == KINEMATIC | {"pdgId"}
    assert_identical(factors.compute(), fftjet.particle_weights(marked.compute(), weighting))
    found = fftjet.cluster(marked, {"weighting": weighting})
    assert_alike(found.compute(), fftjet.cluster(marked, weights=factors).compute())
    puppi, counts = {"name": "puppi", "tracks": "origin"}, dak.num(marked.pt)
    got = fftjet.particle_weights(marked, puppi | {"collisions": counts})
    want = fftjet.particle_weights(marked.compute(), puppi | {"collisions": counts.compute()})
    assert_identical(got.compute(), want)
