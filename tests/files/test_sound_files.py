"""Sound files that need more than the plainest reader."""

import bz2
import gzip
import json
import lzma
import struct
from pathlib import Path

import awkward as ak
import h5py
import pytest
import uproot
import xxhash
import zstandard

import fftjet
import fftjet_topology
import writers as w
from fftjet import files
from fftjet.calibration import Response
from fftjet_tables import Table
from fftjet_topology._network import decode
from fftjet_weightings import Flow


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def part(name, pt, **options):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    with h5py.File(name, "w") as file:
        file.create_dataset("particles", data=[[[pt, 0.1, 1.0]] + [[0, 0, 0]] * 99], **options)


def virtual(name, sources):
    layout = h5py.VirtualLayout((len(sources), 100, 3), float)
    for i, source in enumerate(sources):
        layout[i : i + 1] = h5py.VirtualSource(source, "particles", shape=(1, 100, 3))
    with h5py.File(name, "w") as file:
        file.create_virtual_dataset("particles", layout)


def pts(name):
    return files.read(name).pt[:, 0].to_list()


@pytest.fixture
def joined():
    """Virtual data, partly of virtual data, and a file that only links to it."""
    part("d/parts/0.h5", 60)
    part("d/1.h5", 40)
    virtual("d/inner.h5", ["/moved/1.h5"])
    virtual("d/joined.h5", ["parts/0.h5", "inner.h5"])
    with h5py.File("d/linked.h5", "w") as file:
        file["sample"] = h5py.ExternalLink("joined.h5", "/")
        file["alias"] = h5py.SoftLink("/sample")


@pytest.mark.parametrize("name", ["d/joined.h5", "d/linked.h5", "d/linked.h5:alias"])
def test_hdf5_that_joins_or_links_other_files(command, joined, name):
    assert pts(name) == [60, 40]
    with w.served(".") as address, pytest.warns(fftjet.FFTJetWarning, match="downloaded"):
        assert pts(f"{address}/{name}") == [60, 40]
    for pt in (40, 30):  # a rerun notices that a part has changed
        part("d/1.h5", pt)
        command("cluster", name, "-o", "out.root")
        assert ak.flatten(files.read_result("out.root").jets.pt).to_list() == pytest.approx(
            [60, pt]
        )


@pytest.mark.parametrize("lost", ["parts/0.h5", "1.h5", "joined.h5"])
def test_a_missing_part_of_hdf5_is_named_and_not_read_as_zeros(joined, lost):
    Path("d", lost).unlink()
    with pytest.raises(fftjet.FileError, match=f"linked.h5: .*{lost}, which is not found"):
        files.read("d/linked.h5")


def test_hdf5_with_a_plugins_compression(python):
    part("in.h5", 60, **pytest.importorskip("hdf5plugin").Zstd())
    virtual("joined.h5", ["in.h5"])
    printed = python("""
import sys, fftjet
sys.modules["hdf5plugin"] = None
try:
    fftjet.files.read("in.h5")
except fftjet.FFTJetError as error:
    print(error)
del sys.modules["hdf5plugin"]
print(fftjet.files.read("joined.h5").pt[0, 0], fftjet.files.read("in.h5").pt[0, 0])
""")
    assert "pip install hdf5plugin" in printed
    assert printed.endswith("60.0 60.0\n")


def test_an_rntuple_of_a_later_format(events):
    w.rntuple("in.root", {"hits": events[:1]})
    with uproot.open("in.root") as file:
        key = file.key("Events")
    data, end = bytearray(Path("in.root").read_bytes()), key.fSeekKey + key.fNbytes

    def claim(*version):
        data[end - 72 : end - 66] = struct.pack(">3H", *version)
        data[end - 8 : end] = xxhash.xxh3_64_digest(bytes(data[end - 72 : end - 8]))
        Path("in.root").write_bytes(data)

    for version in ((1, 9, 0), (2, 0, 0)):
        claim(*version)
        with pytest.raises(fftjet.FileError, match=rf"RNTuple of format {version[0]}\..*upgrade"):
            files.read("in.root")


def test_an_rntuple_from_before_the_format_was_fixed(events, monkeypatch):
    w.ttree("in.root", {"Particle": events[:1]}, "tree")
    classes = {"Events": "ROOT::Experimental::RNTuple", "tree": "TTree"}
    monkeypatch.setattr(uproot.ReadOnlyDirectory, "classnames", lambda *_, **__: classes)
    assert len(files.read("in.root")) == 1
    del classes["tree"]
    with pytest.raises(fftjet.FileError, match="in.root: Events is an RNTuple from before"):
        files.read("in.root")


def respelt(value, number):
    if isinstance(value, dict):
        return {key: respelt(value[key], number) for key in reversed(value)}
    if isinstance(value, list):
        return [respelt(item, number) for item in value]
    return number(value) if value is not None and value == int(value) else value


EDITS = {
    "mark and CRLF": lambda v: json.dumps(v, indent=2).replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": lambda v: json.dumps(v, indent=4).encode("utf-16"),
    "UTF-16 with no mark": lambda v: json.dumps(v).encode("utf-16-be"),
    "reordered, 1 for 1.0": lambda v: json.dumps(respelt(v, int)).encode(),
    "1.0 for 1": lambda v: json.dumps(respelt(v, float)).encode(),
    "gzip": lambda v: gzip.compress(json.dumps(v).encode()),
}


@pytest.mark.parametrize("edit", EDITS)
def test_our_json_after_an_editor(edit):
    def edited(path):
        Path("edited.json").write_bytes(EDITS[edit](json.loads(Path(path).read_bytes())))
        return "edited.json"

    Flow().save("flow.json")
    Flow(path=edited("flow.json")).save("again.json")
    assert json.loads(Path("again.json").read_bytes()) == json.loads(Path("flow.json").read_bytes())
    assert Path("again.json").read_bytes().startswith(b'{"fftjet-flow":1,')
    score = Path(fftjet_topology.__file__).parent / "shipped" / "two_prong_1.json"
    assert decode(files.read_bytes(edited(score))) == decode(score.read_bytes())
    Response([20, 200], [0], [[0.8], [1.0]]).save("response.json")
    assert Response.load(edited("response.json"))(20, 0) == pytest.approx(0.8)


def test_json_that_is_ambiguous_or_too_large():
    with pytest.raises(fftjet.InputError, match="'pt' is there 2 times"):
        files.parse_json(b'{"pt": 1, "pt": 2}')
    Path("a.gz").write_bytes(gzip.compress(bytes(1000)))
    with pytest.raises(fftjet.FileError, match="a.gz: too large"):
        files.read_bytes("a.gz", 999)


@pytest.mark.parametrize(
    ("suffix", "library"), [("gz", gzip), ("bz2", bz2), ("xz", lzma), ("zst", zstandard)]
)
def test_a_file_is_compressed_as_its_name_says(suffix, library):
    response = Response([20, 200], [0], [[0.8], [0.8]])
    writers = Flow().save, Table(shipped="particles").save, fftjet.JetDefinition().to_toml
    for write in (*writers, response.save, response.to_correctionlib):
        write("plain")
        with files.whole_or_nothing(f"a.{suffix}") as temporary:  # as a command does: only once
            write(temporary)
        with library.open(f"a.{suffix}", "rb") as file:
            assert file.read() == Path("plain").read_bytes() == files.read_bytes(f"a.{suffix}")
