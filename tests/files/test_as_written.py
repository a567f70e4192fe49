"""Files as people write them, name them and serve them, and errors that give their cause."""

import errno
import gzip
import os
import shutil
import zipfile
from pathlib import Path

import awkward as ak
import fsspec
import h5py
import numpy as np
import pyhepmc
import pytest
import uproot

import fftjet
import writers as w
from fftjet import files
from helpers import DATA, assert_alike, assert_identical, cartesian

WRITTEN = DATA / "root-written"
FIELDS = ("pt", "eta", "phi", "mass")


@pytest.fixture
def few(command, events):
    return events[:4][events[:4].pt > 3]


def assert_same_jets(particles, want):
    assert_alike(fftjet.cluster(particles), fftjet.cluster(want), 1e-4, FIELDS)


@pytest.mark.parametrize(
    "name",
    ["vector_tlv", "carray_fixed", "snapshot_rntuple_p4", "cycles_dir", "two_split_objects"],
)
def test_layouts_that_root_wrote(name, monkeypatch):
    monkeypatch.setattr("fftjet.files._source.CHUNK_EVENTS", 2)
    want = files.read(WRITTEN / "vector_float.root", start=1)
    assert_same_jets(files.read(WRITTEN / f"{name}.root", start=1), want)


@pytest.mark.parametrize(
    ("file", "names"),
    [
        ("objects", "clones_split clones_whole clones_streamed tparticles cartesian polar_energy"),
        ("classes", "polar_split polar_whole tlv_whole cands cands.p4 cands_math"),
    ],
)
def test_vector_objects_split_or_not(file, names, monkeypatch):
    monkeypatch.setattr("fftjet.files._source.CHUNK_EVENTS", 1)
    plain = files.read(WRITTEN / "vector_float.root", stop=3)
    want = plain[(plain.pt >= 5) & np.array([True, False, True])]
    for name in names.split():
        assert_same_jets(files.read(WRITTEN / f"{file}.root", name), want)


def test_what_uproot_cannot_read_is_not_damage():
    with pytest.raises(fftjet.FileError, match="classes.root: uproot cannot read.*split"):
        files.read(WRITTEN / "classes.root", "cands_whole")


def stale(few, pattern):
    """As C arrays are: beyond the counter, with what an earlier event left."""
    filled = {k: ak.fill_none(ak.pad_none(few[k], 99, clip=True), 9.0) for k in FIELDS}
    return {pattern.format(name): column for name, column in filled.items()}


@pytest.mark.parametrize(
    ("pattern", "counter"),
    [("trk_{}", "nTrk"), ("trk_{}", "nTracks"), ("Part_{}", "Part_n"), ("{}", "n"), ("{}", "mult")],
)
def test_fixed_arrays_end_at_their_counter(few, pattern, counter):
    counts = {counter: ak.num(few).to_numpy(), "nJets": np.arange(4), "nPV": np.arange(4)}
    w.ttree("in.root", stale(few, pattern) | counts)
    assert_alike(files.read("in.root"), few, fields=FIELDS)
    w.ttree("in.root", stale(few, pattern) | counts | {counter: np.full(4, 100)})
    with pytest.raises(fftjet.FileError, match="has room for 99"):
        files.read("in.root")


def test_a_counter_that_is_not_evident_is_not_guessed(few):
    w.ttree("in.root", stale(few, "trk_{}") | {"nA": np.arange(4), "nB": np.arange(4)})
    with pytest.warns(fftjet.FFTJetWarning, match="none of nA, nB"):
        assert ak.all(ak.num(files.read("in.root")) == 99)


def test_particles_in_a_second_tree(command, few):
    w.ttree("in.root", {"Jet": few[:, :1], "event": np.arange(4) + 7, "met": np.ones(4)})
    with uproot.update("in.root") as file:
        file.mktree("ana/pf", {"cand": few.type.content}).extend({"cand": few})
    for name in ("in.root", "in.root:ana/pf", "in.root:/ana/pf;1", {Path("in.root"): "ana/pf"}):
        assert_identical(files.read(name).pt, few.pt)
    for name in ("in.root", "in.root:ana/pf"):
        command("cluster", name, "-o", "out/", "--keep", "met")
        assert files.read_result("out/in.root")[["event", "met"]][0].to_list() == {
            "event": 7,
            "met": 1,
        }
    with pytest.raises(fftjet.FileError, match="two trees"):
        files.read("in.root:ana/pf", tree="Events")


def compound(few):
    array = np.zeros((len(few), 99), [*((name, "f4") for name in FIELDS), ("valid", "?")])
    for name, column in stale(few, "{}").items():
        array[name] = column
    array["valid"] = np.arange(99) < ak.num(few).to_numpy()[:, None]
    return array


def ragged(few):
    kind = np.dtype([(name, "f4") for name in FIELDS])
    array = np.empty(len(few), h5py.vlen_dtype(kind))
    array[:] = [one.to_numpy().astype(kind) for one in few]
    return array


def hdf5(path, arrays, **attributes):
    with h5py.File(path, "w") as file:
        for name, array in arrays.items():
            file.create_dataset(name, data=array).attrs.update(attributes)


HDF5 = {
    "padded": lambda e: ({"X": w.padded(e), "y": np.arange(4), "edges": np.arange(9)}, {}),
    "named": lambda e: ({"a/X": w.padded(e)[..., ::-1]}, {"columns": "m,phi,eta,pt"}),
    "end to end": lambda e: ({"X": w.padded(e).reshape(4, -1)}, {"columns": "pt,eta,phi,m"}),
    "compound": lambda e: ({"tracks": compound(e), "jets": compound(e)[:, 0]}, {}),
    "ragged": lambda e: ({"particles": ragged(e)}, {}),
    "columns": lambda e: ({k: v.to_numpy() for k, v in stale(e, "pf/{}").items()}
                          | {"n_pf": ak.num(e).to_numpy()}, {}),
    "group": lambda e: ({"train/X": w.padded(e), "test/X": w.padded(e[:2])}, {"tree": "train"}),
}  # fmt: skip


@pytest.mark.parametrize("make", HDF5.values(), ids=HDF5)
def test_hdf5(few, make):
    arrays, options = make(few)
    hdf5("in.h5", arrays)
    assert_same_jets(files.read("in.h5", start=1, **options), few[1:])
    assert len(files.read("in.h5", start=9, **options)) == 0
    os.truncate("in.h5", os.path.getsize("in.h5") // 2)
    with pytest.raises(fftjet.FileError, match="in.h5: damaged"):
        files.read("in.h5", **options)


def test_hdf5_that_names_its_own_columns(few):
    hdf5("in.h5", {"X": w.padded(few)[..., ::-1]}, columns=["m", "phi", "eta", "pt"])
    assert_same_jets(files.read("in.h5"), few)


WRITERS = {
    "in.root": lambda path, events: w.ttree(path, {"Particle": events}),
    "in.parquet": lambda path, events: ak.to_parquet(events, path),
    "in.h5": lambda path, events: hdf5(path, {"X": w.padded(events)}),
    "in.npy": lambda path, events: np.save(path, w.padded(events)),
    "in.npz": lambda path, events: np.savez(path, X=w.padded(events)),
    "in.hepmc": w.hepmc,
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_by_any_name_and_at_any_url(few, name):
    WRITERS[name](name, few)
    for odd in ("a::b [1]*?#%20.dat", "é root:tree", "-"):
        shutil.copy(name, odd)
        assert_same_jets(files.read(odd), few)
        assert len(files.read(Path(odd).absolute().as_uri())) == 4
    with zipfile.ZipFile("all.zip", "w") as archive:
        archive.write(name)
    fsspec.filesystem("memory").pipe(f"/{name}", Path(name).read_bytes())
    with w.served(".") as address:
        for url in (f"{address}/{name}", f"memory://{name}", f"zip://{name}::all.zip"):
            assert_same_jets(files.read(url, start=1), few[1:])
    with w.served(".", ranges=False) as address, pytest.warns(fftjet.FFTJetWarning, match="ranges"):
        assert_same_jets(files.read(f"{address}/{name}"), few)


def test_lists_of_files_folders_and_wildcards(few):
    for name, write in WRITERS.items():
        write(name, few)
    names = ["in.hepmc", "in.root:Events", Path("in.parquet")]
    assert_same_jets(files.read(names, start=3, stop=9), few[[3, 0, 1, 2, 3, 0]])
    assert_same_jets(files.read(names, start=9), few[1:])
    assert len(files.read(names, start=99)) == 0
    Path("set/year=1").mkdir(parents=True)
    Path("set/_SUCCESS").touch()
    for place, number in enumerate((2, 9, 10, 11)):
        ak.to_parquet(few[place : place + 1], f"set/year=1/part.{number}.parquet")
    fsspec.filesystem("memory").put("set", "/set", recursive=True)
    for name in ("set", "set/*/part.*.parquet", "memory://set", "memory://set/*/*.parquet"):
        assert_identical(files.read(name).pt, few.pt)


def test_parquet_rows_with_different_fields(few):
    mixed = ak.concatenate([few[:, :5], cartesian(few[:, 5:])], axis=1)
    ak.to_parquet(ak.Array(mixed.to_list()), "in.parquet")
    assert_same_jets(files.read("in.parquet"), few)


def test_nested_lists_never_change_the_number_of_entries(command, few):
    nested = ak.unflatten(ak.unflatten(ak.flatten(few), 1), ak.num(few))
    ak.to_parquet(ak.zip({"Part": nested, "event": np.arange(4)}, depth_limit=1), "in.parquet")
    assert_identical(files.read("in.parquet").pt, nested.pt)
    assert "taken as one" in command("cluster", "in.parquet", "-o", "out.root").stderr
    assert_identical(files.read_result("out.root").jets, fftjet.cluster(few))


def test_a_further_field_may_repeat_a_coordinate(few):
    more = {"E": 1000 * cartesian(few).E, "x": few.pt}
    w.ttree("in.root", {"P": ak.zip(w.columns(w.in_mev(few)) | more)})
    read = files.read("in.root", unit="MeV", fields=["E", "x"])
    assert ak.almost_equal(read.E, cartesian(few).E)
    assert_same_jets(read, few)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: "a generator's banner\n" * 500 + text,
        lambda text: "\ufeff" + text,
        lambda text: text.rstrip(),
        lambda text: text.replace("\n", "\r"),
        lambda text: text + "\ncross section: 3 pb\n",
        lambda text: text.replace("\nE ", "\n\nE "),
    ],
)
@pytest.mark.parametrize("version", ["hepmc2", "hepmc3"])
def test_hepmc_with_other_text_around_it(few, version, change):
    w.hepmc("in.hepmc", few, version)
    Path("in.hepmc").write_text(change(Path("in.hepmc").read_text()), encoding="utf-8")
    assert_same_jets(files.read("in.hepmc"), few)


def test_hepmc2_with_a_vertex_that_nothing_enters(few):
    w.hepmc("in.hepmc", few[:1], "hepmc2", "GEV")
    lines = Path("in.hepmc").read_text().rstrip().split("\n")
    (place,) = (i for i, line in enumerate(lines) if line.startswith("E "))
    words = lines[place].split()
    lines[place] = " ".join([*words[:8], "2", *words[9:]])
    lines[-1:-1] = "V -2 0 0 0 0 0 0 1 0", "P 9999 22 5 0 0 5 0 1 0 0 0 0"
    Path("in.hepmc").write_text("\n".join(lines) + "\n")
    with pyhepmc.open("in.hepmc") as file:
        want = [sum(p.status == 1 and p.pid != -14 for p in one.particles) for one in file]
    assert ak.num(files.read("in.hepmc")).to_list() == want


def test_hepevt(few):
    w.hepmc("in.txt", few, "hepevt", "GEV")
    assert_same_jets(files.read("in.txt")[["px", "py", "pz"]], cartesian(few)[["px", "py", "pz"]])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b'<?xml version="1.0"?>\n<LesHouchesEvents version="3.0">', "LHE"),
        (gzip.compress(b"<LesHouchesEvents>"), "LHE"),
        (gzip.compress(b"root\0\0"), "unpack it"),
        (b"version https://git-lfs.github.com/spec/v1", "git lfs pull"),
        (b"<!DOCTYPE html><html>", "web page"),
    ],
    ids=range(5),
)
def test_a_sound_file_of_another_kind_is_named(tmp_path, content, cause):
    (tmp_path / "in.root").write_bytes(content)
    with pytest.raises(fftjet.FileError, match=f"in.root: it is .*{cause}"):
        files.read(tmp_path / "in.root")


def test_other_causes_are_not_called_damage(few, monkeypatch):
    np.save("rows.npy", np.array([np.zeros((2, 4)), np.zeros((3, 4))], object))
    w.ttree("long.root", w.columns(few[0]))
    WRITERS["in.root"]("in.root", few)

    def failing(*_, **__):
        raise OSError(errno.EIO, os.strerror(errno.EIO))

    with w.served(".") as address:
        causes = {
            "rows.npy": "pickled",
            "long.root": "only single ones",
            f"{address}/absent.root": "no such file: the server answered 404",
            f"{address}/secret.parquet": "403",
            "memory://absent.h5": "no such file",
            "nonsense://a/b.root": "Protocol not known",
            "absent.root:Events": "absent.root: no such file",
            "in.root": "cannot read it.*Input/output",
        }
        for name, cause in causes.items():
            if name == "in.root":
                monkeypatch.setattr("uproot.open", failing)
            with pytest.raises(fftjet.FileError, match=cause) as caught:
                files.read(name)
            assert "damaged" not in str(caught.value)
