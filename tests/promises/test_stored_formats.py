"""Files that were stored with a release open whole, and spoilt copies of them fail clearly."""

import contextlib
import json
import tomllib
import zlib

import awkward as ak
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fftjet
from fftjet import files
from fftjet._cli.runs.recognition import finished_in, is_cluster_output
from fftjet.calibration import Response
from fftjet_tables import Table
from helpers import DATA, PRESETS, assert_alike, assert_conserved, event, sample

FORMATS = DATA / "formats"
EVENT = event((80, -0.3, 1), (50, 0.3, 1), (1, 2, -2))


def test_a_definition():
    stored = tomllib.loads((FORMATS / "definition-1.toml").read_text())
    definition = fftjet.JetDefinition.from_toml(FORMATS / "definition-1.toml")
    assert_within(stored | {"membership": stored["membership"][:1]}, definition.to_dict())
    assert definition.membership[1] == Table(path=FORMATS / "table-1.table")


def test_a_definition_of_format_2():
    stored = tomllib.loads((FORMATS / "definition-2.toml").read_text())
    definition = fftjet.JetDefinition.from_toml(FORMATS / "definition-2.toml")
    assert_within(stored, definition.to_dict())
    keys = {"weighting": {"name": "flow", "tracks": "origin"}, "observables": ["soft_drop"]}
    assert definition == fftjet.JetDefinition.cone(0.8, **keys)


def test_a_definition_of_format_3():
    stored = tomllib.loads((FORMATS / "definition-3.toml").read_text())
    definition = fftjet.JetDefinition.from_toml(FORMATS / "definition-3.toml")
    assert_within(stored, definition.to_dict())
    keys = {"min_pt": 20, "background": "pileup", "recombination": "area_subtracted"}
    assert definition == fftjet.JetDefinition.anti_kt(0.4, **keys)
    groomed = fftjet.JetDefinition.from_toml(FORMATS / "definition-3-groomed.toml")
    n2 = {"name": "energy_correlators", "groom": "soft_drop"}
    assert groomed == fftjet.JetDefinition.anti_kt(0.8, observables=[n2])


def assert_within(stored, now):
    """Later releases may add keys."""
    if isinstance(stored, dict | list):
        for key in stored if isinstance(stored, dict) else range(len(stored)):
            assert_within(stored[key], now[key])
    else:
        assert stored == now


def test_a_table():
    histogram = Table(path=FORMATS / "table-1.table").to_hist()
    assert histogram.axes.name == ("scale", "eta", "phi", "energy")
    assert histogram.axes["energy"].edges.tolist() == [0, 1, 100]
    np.testing.assert_array_equal(histogram.values().ravel(), np.arange(24))


def test_a_response():
    assert Response.load(FORMATS / "response-1.json")(20, 1) == pytest.approx(0.85)
    assert Response.load(FORMATS / "response-2.json").resolution(100, 0) == pytest.approx(0.1)


@pytest.mark.parametrize("suffix", ["root", "parquet"])
def test_a_result(suffix):
    result = files.read_result(FORMATS / f"result-1.{suffix}")
    assert (result.event.to_list(), ak.num(result.jets).to_list()) == ([41, 42], [2, 0])
    assert_alike(result.jets[0], EVENT[:2], fields=("pt", "eta", "phi"))
    assert result.constituents["index"].to_list() == [[[0], [1]], []]
    assert result.pileup.density.to_list() == pytest.approx([3.378255e-07, 0])
    assert result.jets.peak_scale.to_list() == result.jets["scale"].to_list()
    assert_conserved(result[0], EVENT)
    assert files.read_definition(FORMATS / f"result-1.{suffix}").scales == (0.6, 0.2, 0.1)
    assert result.tree.parent.to_list() == [[-1, 0, 0, 1, 2], []]


@pytest.mark.parametrize("suffix", ["root", "parquet"])
def test_a_result_with_weights_and_kept_columns(suffix):
    result = files.read_result(FORMATS / f"result-2.{suffix}")
    assert result.jets.pt.to_list() == [pytest.approx([80, 50]), []]
    assert (result.genWeight.to_list(), result.MET_pt.to_list()) == ([0.5, -2], [31, 12])
    assert result.Muon.charge.to_list() == [[-1], [1, -1]]
    assert result.PSWeight.to_list() == [[1, 2, 3], [4]]
    assert is_cluster_output(FORMATS / f"result-2.{suffix}")


@pytest.mark.parametrize("suffix", ["root", "parquet"])
def test_a_result_with_runs(suffix):
    path = FORMATS / f"result-3.{suffix}"
    assert files.read_result(path).jets.pt.to_list() == [pytest.approx([80, 50]), []]
    assert files.read_runs(path).to_list() == [
        {"run": 1, "genEventSumw": value, "LHEScaleSumw": [0.5, 2]} for value in (1.5, -4)
    ]
    assert is_cluster_output(path)


@pytest.mark.parametrize("suffix", ["root", "parquet"])
def test_a_tree(suffix):
    tree = files.read_tree(FORMATS / f"tree-1.{suffix}")
    assert tree.parent.to_list() == [[-1, 0, 0, 1, 2], None]
    assert fftjet.trees.scales(tree).tolist() == [0.6, 0.2, 0.1]
    assert fftjet.select(tree).pt_estimate[0].to_list() == pytest.approx([80, 50], rel=0.03)


@pytest.mark.parametrize("suffix", ["root", "parquet"])
def test_the_files_that_release_1_1_wrote(suffix):
    folder, particles = DATA / "released" / "1.1.0", sample("boosted_ww")
    definition = fftjet.JetDefinition.from_toml(folder / "definition.toml")
    assert files.read_definition(folder / f"output.{suffix}") == definition
    stored = files.read_result(folder / f"output.{suffix}")
    fresh = fftjet.reconstruct(particles, definition)
    assert_alike(stored.jets, fresh.jets, 1e-4, ("pt", "eta", "mass", "area", "tau_2"))
    assert_alike(
        fftjet.constituents(particles, stored), fftjet.constituents(particles, fresh), fields=["pt"]
    )
    assert_alike(stored.tree, fresh.tree, 1e-3, ("eta", "parent"))
    tree = fftjet.build_tree(fftjet.testing.toy_events(3), scales=[0.4, 0.2])
    assert_alike(files.read_tree(folder / f"tree.{suffix}"), tree, 1e-3, ("eta", "pt_estimate"))
    assert Table(path=folder / "shape.table").integrals()[0] == pytest.approx([1])
    assert Response.load(folder / "response.json")(10**1.5, 0.5) == pytest.approx(0.7)


@st.composite
def spoilt(draw, name):
    """The file with a few runs of bytes overwritten, removed or repeated."""
    data = bytearray((FORMATS / name).read_bytes())
    rng = np.random.default_rng(draw(st.integers(0)))
    for _ in range(draw(st.integers(1, 4))):
        at = int(rng.integers(len(data) + 1))
        patch = draw(
            st.binary(min_size=1, max_size=4)
            | st.sampled_from([b"9", b"-", b"e99", b"[", b"\xff\xff\xff\x7f"])
        )
        data[at : at + draw(st.sampled_from([len(patch)] * 4 + [0, 40]))] = patch
    return bytes(data)


def clear_error():
    return contextlib.suppress(fftjet.FFTJetError)


@given(spoilt("definition-1.toml"))
def test_fuzzed_definition_files(tmp_path, data):
    (tmp_path / "d.toml").write_bytes(data)
    with clear_error():
        assert not ak.validity_error(fftjet.cluster(EVENT, tmp_path / "d.toml"))


ODD = st.sampled_from(
    [
        0,
        -1,
        1,
        3,
        1e-300,
        1e-7,
        1e7,
        1e29,
        1e300,
        10**400,
        float("nan"),
        "",
        "gaussian",
        True,
        None,
        [],
        [1],
        [[1]],
        {},
        {"name": 1},
        {1: 1},
    ]
)


@given(st.sampled_from(PRESETS), st.data())
def test_fuzzed_definition_values(preset, data):
    keys = table = fftjet.JetDefinition.preset(preset).to_dict()
    key = data.draw(st.sampled_from(sorted(table)))
    while isinstance(table[key], dict) and table[key] and data.draw(st.integers(0, 5)):
        table = table[key]
        key = data.draw(st.sampled_from(sorted(table)))
    table[key] = data.draw(ODD)
    with clear_error():
        assert ak.all(np.isfinite(fftjet.cluster(EVENT, keys).pt))


@given(spoilt("table-1.table"), st.booleans())
def test_fuzzed_tables(tmp_path, data, reseal):
    sealed = data[:-4] + zlib.crc32(data[:-4]).to_bytes(4, "little")
    (tmp_path / "t").write_bytes(sealed if reseal else data)
    with clear_error():
        assert ak.all(
            np.isfinite(fftjet.cluster(EVENT, {"membership": Table(path=tmp_path / "t")}).pt)
        )


@given(spoilt("tree-1.root") | spoilt("tree-1.parquet"))
def test_fuzzed_trees(tmp_path, data):
    (tmp_path / "tree").write_bytes(data)
    with clear_error():
        tree = files.read_tree(tmp_path / "tree")
        assert len(tree) == 2
        for selector in ("most_stable", "per_jet", "blob", "n_prong"):
            assert not ak.validity_error(fftjet.select(tree, selector))
        assert not ak.validity_error(fftjet.trees.branches(tree))


def read_in_every_way(path):
    """Each gives a sound answer or a clear error, and a rerun's two questions give no error."""
    for read in (files.read_result, files.read_tree):
        with clear_error():
            assert not ak.validity_error(read(path))
    with clear_error():
        assert files.read_definition(path).scales
    assert is_cluster_output(path) in {True, False}
    assert isinstance(finished_in(path), list)


@given(spoilt("result-1.root") | spoilt("result-1.parquet"))
def test_fuzzed_results(tmp_path, data):
    (tmp_path / "result").write_bytes(data)
    read_in_every_way(tmp_path / "result")


@given(st.sampled_from(["format", "scales", "inputs", "columns", None]), ODD, st.booleans())
def test_fuzzed_descriptions(tmp_path, key, value, left_out):
    """Spoilt bytes seldom leave valid JSON, so they do not get this far."""
    table = pq.read_table(FORMATS / "result-1.parquet")
    texts = pq.read_metadata(FORMATS / "result-1.parquet").metadata
    about = json.loads(texts[b"fftjet"]) | {key: value}
    about = {k: v for k, v in about.items() if not (left_out and k == key)} if key else value
    table = table.replace_schema_metadata(texts | {b"fftjet": json.dumps(about)})
    pq.write_table(table, tmp_path / "result")
    read_in_every_way(tmp_path / "result")


@given(st.data())
def test_fuzzed_columns(tmp_path, data):
    """One column of a result is dropped, or has another type, as after another tool's rewrite."""
    events = pq.read_table(FORMATS / "result-1.parquet").to_pylist()
    name = data.draw(st.sampled_from(["FFTJet", "FFTJetConstituent", "FFTJetNode", "event"]))
    holders = events
    if name != "event" and data.draw(st.integers(0, 4)):
        holders = events[0][name]
        name = data.draw(st.sampled_from(list(holders[0])))
    value = data.draw(st.sampled_from(["dropped", None, -1, 0.5, 10**9, True, "a", [1], [[1]]]))
    for holder in holders:
        holder[name] = value
        if value == "dropped":
            del holder[name]
    texts = pq.read_metadata(FORMATS / "result-1.parquet").metadata
    pq.write_table(pa.Table.from_pylist(events, metadata=texts), tmp_path / "result")
    read_in_every_way(tmp_path / "result")


@pytest.mark.parametrize(
    ("name", "field", "message"),
    [("FFTJetNode", "parent", "parent is out of range"), ("FFTJetConstituent", "jet", "not match")],
)
def test_a_link_to_something_that_is_not_there(tmp_path, name, field, message):
    events = pq.read_table(FORMATS / "result-1.parquet").to_pylist()
    events[0][name][-1][field] = 5
    texts = pq.read_metadata(FORMATS / "result-1.parquet").metadata
    pq.write_table(pa.Table.from_pylist(events, metadata=texts), tmp_path / "result")
    with pytest.raises(fftjet.FileError, match=message):
        files.read_result(tmp_path / "result")


@pytest.mark.parametrize("name", ["tree-1.root", "tree-1.parquet"])
@pytest.mark.parametrize(
    ("mistake", "error"),
    [(dict.fromkeys, TypeError), ({}.__getitem__, KeyError), (np.frombuffer, TypeError),
     (lambda _: ak.zip([[1], [1, 2]]), ValueError)],
)  # fmt: skip
def test_a_mistake_of_ours_is_not_blamed_on_the_file(monkeypatch, name, mistake, error):
    """Or the tests above could not fail."""
    monkeypatch.setattr("fftjet.files._store.rows_of", lambda _: mistake(0))
    with pytest.raises(error) as caught, clear_error():
        files.read_tree(FORMATS / name)
    assert name in caught.value.__notes__[-1]
