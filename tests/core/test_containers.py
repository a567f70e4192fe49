"""The same events in each container, and their constituents back out of it."""

import types

import awkward as ak
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import uproot
import vector

import fftjet
import writers as w
from helpers import assert_alike, assert_identical, cartesian, flat

FIELDS = ("pt", "eta", "phi", "mass")


@pytest.fixture(scope="module")
def few(events):
    """Three events of their harder particles. The second has none."""
    hard = ak.values_astype(events[:3], float)
    return hard[(hard.pt > 3) & np.array([True, False, True])]


class Tensor:
    def __init__(self, values):
        self.values = values

    def __array__(self, dtype=None, copy=None):
        return self.values


def objects(items):
    array = np.empty(len(items), object)
    array[:] = items
    return array


def rows(events):
    return [np.column_stack([one[name].to_numpy() for name in FIELDS]) for one in events]


def structured(events):
    return np.rec.fromarrays(np.moveaxis(w.padded(events), -1, 0), names=FIELDS)


def masked(events):
    return {name: ak.to_numpy(ak.pad_none(events[name], 99, clip=True)) for name in FIELDS}


def masked_records(events):
    array = np.ma.array(structured(events).view(np.ndarray))
    array["pt"][array["pt"] == 0] = 77
    array[array["pt"] == 77] = np.ma.masked
    return array


def each(events, make):
    return [[make(**particle) for particle in one] for one in events.to_list()]


def with_methods(**particle):
    p = vector.obj(**particle)
    return types.SimpleNamespace(px=lambda: p.px, py=lambda: p.py, pz=lambda: p.pz, E=lambda: p.E)


def half_cartesian(events):
    return ak.concatenate([events[:, :9], cartesian(events[:, 9:])], axis=1)


CONTAINERS = {
    "frame": ak.to_dataframe,
    "shuffled frame": lambda e: ak.to_dataframe(e).sort_index(level=1),
    "nullable frame": lambda e: ak.to_dataframe(e).convert_dtypes(),
    "frame of lists": lambda e: pd.DataFrame({name: e[name].to_list() for name in FIELDS}),
    "series": lambda e: dict(ak.to_dataframe(e).items()),
    "frames": lambda e: [pd.DataFrame(one, columns=FIELDS) for one in rows(e)],
    "object columns": lambda e: {k: objects([one.to_numpy() for one in e[k]]) for k in FIELDS},
    "unpadded rows": lambda e: fftjet.from_padded(rows(e), FIELDS),
    "unpadded lists": lambda e: fftjet.from_padded([one.tolist() for one in rows(e)], FIELDS),
    "records per event": lambda e: [np.rec.fromarrays(one.T, names=FIELDS) for one in rows(e)],
    "vector objects": lambda e: each(e, vector.obj),
    "cartesian objects": lambda e: each(cartesian(e), vector.obj),
    "vector arrays": lambda e: [vector.array(dict(zip(FIELDS, r.T, strict=True))) for r in rows(e)],
    "other objects": lambda e: each(e, with_methods),
    "callable columns": lambda e: {name: lambda name=name: e[name] for name in FIELDS},
    "unrelated columns": lambda e: w.columns(e, "P_{}") | {"Jet_btag": e.pt[:, :1]},
    "__array__": lambda e: Tensor(structured(e)),
    "__array__ columns": lambda e: {name: Tensor(structured(e)[name]) for name in FIELDS},
    "__array__ rows": lambda e: fftjet.from_padded(Tensor(w.padded(e)), FIELDS),
    "masked columns": masked,
    "masked records": masked_records,
    "masked rows": lambda e: fftjet.from_padded(np.ma.stack([*masked(e).values()], -1), FIELDS),
    "arrow": lambda e: pa.table({name: e[name].to_list() for name in FIELDS}),
    "union": half_cartesian,
    "optional fields": lambda e: half_cartesian(e).to_list(),
    "union of events": lambda e: ak.concatenate([e[:1], cartesian(e[1:])]),
    "union of prefixes": lambda e: ak.concatenate(
        [ak.zip(w.columns(e[:, :9], "A_{}")), ak.zip(w.columns(e[:, 9:], "B_{}"))], axis=1
    ),
}


@pytest.mark.parametrize("make", CONTAINERS.values(), ids=CONTAINERS)
def test_a_container_gives_the_same_jets_and_its_own_constituents(few, make):
    given, want = make(few), fftjet.reconstruct(few)
    result = fftjet.reconstruct(given)
    assert_alike(result.jets, want.jets, fields=FIELDS)
    assert_identical(result.constituents["index"], want.constituents["index"])
    parts = fftjet.constituents(given, result)
    assert not ak.validity_error(parts)
    np.testing.assert_allclose(
        flat(ak.sum(fftjet.deposits(parts).energy, axis=-1)), flat(want.jets.scalar_pt)
    )


def test_frames_that_say_their_events_in_other_ways(few):
    frame = ak.to_dataframe(few).reset_index()
    frame["EventNumber"] = 900 - frame.pop("entry")
    by_list = pd.DataFrame({name: few[name].to_list() for name in FIELDS}).drop(1)
    for given in (
        frame,
        frame.set_index("EventNumber"),
        frame.rename(columns={"EventNumber": "k"}).groupby("k", sort=False),
        by_list.explode(list(FIELDS)),
    ):
        assert_alike(fftjet.cluster(given), fftjet.cluster(few[[0, 2]]))
    with pytest.raises(fftjet.InputError, match="groupby"):
        fftjet.cluster(frame.set_index("subentry")[list(FIELDS)])


@pytest.mark.parametrize("name", ["entry", "event_idx", "EventIndex", "rdfentry_"])
def test_a_frame_with_a_column_that_counts_its_events(few, name):
    frame = ak.to_dataframe(few).reset_index().rename(columns={"entry": name})
    want = few if name == "entry" else few[[0, 2]]
    assert_alike(fftjet.cluster(frame), fftjet.cluster(want))
    assert_alike(fftjet.cluster(frame, weights=frame.pt > 9), fftjet.cluster(want[want.pt > 9]))


def test_frames_that_were_joined_must_say_how(few):
    parts = [ak.to_dataframe(few)] * 2
    for frame in (pd.concat(parts), pd.concat(parts).reset_index()):
        with pytest.raises(fftjet.InputError, match="repeat"):
            fftjet.cluster(frame)
    assert len(fftjet.cluster(pd.concat(parts).groupby("entry"))) == 2
    assert_alike(fftjet.cluster(pd.concat(parts, keys=range(2))), fftjet.cluster(few[[0, 2, 0, 2]]))


def test_a_frames_own_column_as_weights(few):
    frame = ak.to_dataframe(few)
    assert_alike(fftjet.cluster(frame, weights=frame.pt > 9), fftjet.cluster(few[few.pt > 9]))


def test_uproots_tree_and_its_numpy_mode(tmp_path, few):
    w.ttree(tmp_path / "in.root", {"P": few, "event": np.arange(3)})
    with uproot.open(tmp_path / "in.root") as file:
        for given in (file["Events"], file["Events"].arrays(library="np"), file["Events"].arrays()):
            assert_identical(fftjet.cluster(given), fftjet.cluster(few))


def test_a_missing_mass_is_zero_and_a_missing_pt_is_no_particle():
    heavy = {"pt": 50.0, "eta": 0.0, "phi": 0.0, "mass": 30.0}
    light = {"pt": 40.0, "eta": 2.0, "phi": 2.0}
    columns = {name: [heavy[name], light.get(name, 9)] for name in heavy}
    for given in (
        [heavy, light],
        ak.concatenate([ak.Array([heavy]), ak.Array([light])]),
        columns | {"mass": np.ma.array(columns["mass"], mask=[0, 1])},
    ):
        assert fftjet.cluster(given).mass.to_list() == pytest.approx([30, 0], abs=1e-4)
    hidden = columns | {"pt": np.ma.array(columns["pt"], mask=[0, 1]), "energy": [60.0, 150.0]}
    assert fftjet.cluster(hidden).pt.to_list() == pytest.approx([50])


def test_masks_count_in_weights_and_grids():
    pair = {"pt": [50.0, 40.0], "eta": [0.0, 2.0], "phi": [0.0, 2.0]}
    assert fftjet.cluster(pair, weights=np.ma.array([1.0, 1.0], mask=[1, 0])).pt.to_list() == [40]
    grid = fftjet.JetDefinition().grid
    cells = np.ma.zeros((grid.n_eta, grid.n_phi))
    cells[20, 5], cells[40, 30] = 50, 40
    cells[20, 5] = np.ma.masked
    result = fftjet.reconstruct(cells)
    assert fftjet.constituents(cells, result).pt.to_list() == [[40]]


def test_an_event_with_no_weights_is_missing(few):
    some = np.array([False, True, True])
    found = fftjet.cluster(few, weights=ak.mask(ak.ones_like(few.pt), some))
    assert_identical(found, ak.mask(fftjet.cluster(few), some))


def test_constituents_of_plain_rows_are_rows(few):
    result = fftjet.reconstruct(few)
    for given in (w.padded(few), rows(few)):
        assert_identical(
            fftjet.constituents(given, result)[..., 0], fftjet.constituents(few, result).pt
        )


def test_constituents_keep_behaviour_and_named_axes(few):
    result = fftjet.reconstruct(few)
    for given in (CONTAINERS["vector objects"](few), CONTAINERS["vector arrays"](few)):
        px = ak.sum(fftjet.constituents(given, result).px, axis=-1)
        assert ak.almost_equal(px, result.jets.px)
    for names in (("events", "particles"), {"events": -2, "particles": -1}):
        parts = fftjet.constituents(ak.with_named_axis(few, names), result)
        assert parts.named_axis == {"events": 0, "particles": 2}


@pytest.mark.parametrize("shape", [lambda array: array, w.columns], ids=["records", "dict"])
def test_constituents_of_lazy_columns_stay_unread(few, shape):
    form, length, buffers = ak.to_buffers(ak.with_field(few, few.pt, "other"))
    read = []
    lazy = {key: lambda key=key: read.append(key) or buffers[key] for key in buffers}
    given = shape(ak.from_buffers(form, length, lazy)[::-1])
    parts = fftjet.constituents(given, fftjet.reconstruct(given))
    assert f"{form.content.content('other').form_key}-data" not in read
    assert_identical(parts.other, parts.pt)
