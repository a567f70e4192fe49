"""Files as people have them, and files that are damaged."""

import bz2
import contextlib
import gzip
import lzma
import os
from pathlib import Path

import awkward as ak
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import uproot
import zstandard
from hypothesis import given
from hypothesis import strategies as st

import fftjet
import writers as w
from fftjet import files
from helpers import assert_alike, assert_identical, cartesian
from writers import columns

NUMBERS = np.arange(100, 112)


def dotted(outer, inner):
    return f"{outer}.{inner}"


def delphes(path, events):
    tracks, rest = events[:, :100], events[:, 100:]
    massless = ak.zip({"ET": rest.pt, "Eta": rest.eta, "Phi": rest.phi, "T": rest.pt * 1e9})
    track = ak.with_field(w.renamed(tracks, "PT Eta Phi Mass"), 1e9, "X")
    branches = {
        "EFlowTrack": track,
        "EFlowPhoton": massless[:, :50],
        "EFlowNeutralHadron": massless[:, 50:],
    }
    w.ttree(
        path,
        branches | {"Jet": track[:, :2], "Event": ak.zip({"Number": ak.singletons(NUMBERS)})},
        "Delphes",
        field_name=dotted,
    )


def generator_record(path, events):
    record = ak.with_field(
        ak.with_field(w.renamed(cartesian(events), "Px Py Pz E"), 1, "Status"), 22, "PID"
    )
    others = [
        ak.with_field(record[:, :9], value, name) for name, value in (("Status", 2), ("PID", -12))
    ]
    w.ttree(
        path, {"Particle": ak.concatenate([*others, record], axis=1)}, "Delphes", field_name=dotted
    )


FORMATS = {
    "nanoaod.root": (
        lambda p, e: w.ttree(p, {"PFCands": e, "Jet": e[:, :2], "event": NUMBERS}),
        {},
    ),
    "rntuple.root": (lambda p, e: w.rntuple(p, columns(e, "PFCands_{}") | {"event": NUMBERS}), {}),
    "records.root": (lambda p, e: w.rntuple(p, {"hits": e}), {}),
    "flat:1.root": (lambda p, e: w.ttree(p, columns(e), "folder/ntuple"), {}),
    "camel.root": (lambda p, e: w.ttree(p, columns(w.renamed(e, "Pt Eta Phi M"), "pf{}")), {}),
    "mev.root": (lambda p, e: w.ttree(p, {"topo_cluster": w.in_mev(e)}), {"unit": "MeV"}),
    "edm4hep.root": (
        lambda p, e: w.ttree(
            p,
            {
                "ReconstructedParticles": w.renamed(
                    cartesian(e), "momentum.x momentum.y momentum.z energy"
                )
            },
            "events",
            field_name=dotted,
        ),
        {},
    ),
    "delphes.root": (delphes, {}),
    "generator.root": (generator_record, {}),
    "bare.parquet": (lambda p, e: ak.to_parquet(e, p, row_group_size=5), {}),
    "nested.parquet": (
        lambda p, e: ak.to_parquet(
            ak.zip({"name": ["a"] * 12, "Particle": e, "event": NUMBERS}, depth_limit=1), p
        ),
        {},
    ),
    "arrow.parquet": (
        lambda p, e: pq.write_table(
            pa.table({k: v.to_list() for k, v in columns(e, "part_{}").items()}), p
        ),
        {},
    ),
    "polar.npy": (lambda p, e: np.save(p, w.padded(e)), {}),
    "cartesian.npy": (lambda p, e: np.save(p, w.padded(cartesian(e))), {}),
    "named.npy": (lambda p, e: np.save(p, w.padded(e)[..., ::-1]), {"columns": "m,phi,eta,pt"}),
    "energy_first.npz": (
        lambda p, e: np.savez(p, X=w.padded(cartesian(e))[..., [3, 0, 1, 2]], y=NUMBERS),
        {},
    ),
    "columns.npz": (
        lambda p, e: np.savez_compressed(
            p, **dict(zip(e.fields, np.moveaxis(w.padded(e), -1, 0), strict=True))
        ),
        {},
    ),
    "mev.hepmc": (w.hepmc, {}),
    "gev.hepmc2": (lambda p, e: w.hepmc(p, e, "hepmc2", "GEV"), {"unit": "MeV"}),
    "mev.hepmc2": (lambda p, e: w.hepmc(p, e, "hepmc2"), {}),
}


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_jets(command, events, jets, name):
    write, options = FORMATS[name]
    write(Path(name), events)
    fields = ("scalar_pt", "pt", "phi")
    assert_alike(fftjet.cluster(files.read(name, **options)), jets, 1e-5, fields)
    assert_alike(
        fftjet.cluster(files.read(name, start=4, stop=11, **options)), jets[4:11], 1e-5, fields
    )
    assert len(files.read(name, start=50, **options)) == 0
    said = command(
        "cluster", name, "-o", "out.root", *(f"--{k}={v}" for k, v in options.items())
    ).output
    assert f"{name}: clustering" in said
    result = files.read_result("out.root")
    assert_alike(result.jets, jets, 1e-5, fields)
    if name.startswith(("nano", "rnt", "delphes", "nested")) or "hepmc" in name:
        assert result.event.to_list() == NUMBERS.tolist()


@pytest.mark.parametrize("name", [name for name in FORMATS if name != "generator.root"])
@pytest.mark.parametrize("share", [0.01, 0.5, 0.97])
def test_a_truncated_file_is_an_error_that_names_it(tmp_path, events, name, share):
    FORMATS[name][0](tmp_path / name, events)
    os.truncate(tmp_path / name, int((tmp_path / name).stat().st_size * share))
    with pytest.raises(fftjet.FileError, match=name):
        files.read(tmp_path / name, **FORMATS[name][1])


@pytest.mark.parametrize(
    "content",
    [b"", b"junk\n" * 99, b"root" + bytes(999), b"PAR1" * 9, b"\x1f\x8bjunk", b"PK\x03\x04"],
    ids=range(6),
)
def test_junk_is_an_error_that_names_it(tmp_path, content):
    (tmp_path / "junk.hepmc").write_bytes(content)
    with pytest.raises(fftjet.FileError, match="junk.hepmc: "):
        files.read(tmp_path / "junk.hepmc")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["nested.parquet", "polar.npy", "columns.npz"])
@given(seed=st.integers(0))
def test_a_spoilt_file_is_read_or_is_an_error_that_names_it(tmp_path, events, name, seed):
    """Not ROOT or HepMC: on some bytes uproot never returns, and pyhepmc ends the process."""
    if not (tmp_path / name).exists():
        FORMATS[name][0](tmp_path / name, events[:, :2])
    data, rng = bytearray((tmp_path / name).read_bytes()), np.random.default_rng(seed)
    for _ in range(rng.integers(1, 4)):
        data[int(len(data) * rng.random() ** rng.integers(1, 4))] = rng.integers(256)
    (tmp_path / "spoilt").write_bytes(data)
    with contextlib.suppress(fftjet.FileError):
        assert not ak.validity_error(files.read(tmp_path / "spoilt"))


def test_a_spoilt_class_name_is_damage(tmp_path, events):
    w.rntuple(path := tmp_path / "in.root", {"hits": events})
    path.write_bytes(path.read_bytes().replace(b"ROOT::RNTuple", b"ROOT|:RNTuple"))
    with pytest.raises(fftjet.FileError, match="in.root: damaged"):
        files.read(path)


def test_a_mistake_in_a_reader_is_not_blamed_on_the_file(monkeypatch):
    monkeypatch.setattr("fftjet.files._columnar.joined", lambda *_, axis: len(axis))
    with pytest.raises(TypeError, match="'int' has no len"):
        files.read(files.example())


@pytest.mark.parametrize(
    "compress", [gzip.compress, bz2.compress, lzma.compress, zstandard.compress]
)
def test_compressed_and_joined_hepmc_whatever_its_name(
    tmp_path, events, jets, compress, monkeypatch
):
    monkeypatch.setattr("fftjet.files._hepmc._BLOCK", 50_000)
    path = tmp_path / "events.dat"
    w.hepmc(path, events[:3])
    packed = compress(path.read_bytes().replace(b"\n", b"\r\n"))
    path.write_bytes(packed * 2)
    assert_alike(fftjet.cluster(files.read(path)), jets[[0, 1, 2] * 2], 1e-5)
    path.write_bytes(packed[:-9])
    with pytest.raises(fftjet.FileError, match="events.dat: .*truncated"):
        files.read(path)


@pytest.mark.parametrize("version", ["hepmc2", "hepmc3"])
def test_hepmc_without_its_closing_line(command, events, version):
    w.hepmc("a.hepmc", events[:3], version)
    lines = Path("a.hepmc").read_text().rstrip().splitlines(keepends=True)
    Path("a.hepmc").write_text("".join(lines[:-1]))
    with pytest.warns(UserWarning, match="more may be missing"):
        assert len(files.read("a.hepmc")) == 3
    assert "Warning: a.hepmc" in command("cluster", "a.hepmc", "-o", "out.root", "-q").stderr
    w.hepmc("b.hepmc", events[:1], version)
    assert "Warning: a.hepmc" in command("cluster", "a.hepmc", "b.hepmc", "-o", "two.root").stderr
    for spoilt, message in (
        (lines[:-2], "truncated"),
        (lines[:50] + lines[51:], "damaged: event 0"),
    ):
        Path("a.hepmc").write_text("".join(spoilt))
        with pytest.raises(fftjet.FileError, match=message):
            files.read("a.hepmc")


@pytest.mark.parametrize("name", ["nanoaod.root", "bare.parquet", "polar.npy", "mev.hepmc"])
@pytest.mark.parametrize("output", ["out.root", "out.parquet"])
def test_a_file_with_no_events_gives_one_with_the_usual_columns(
    command, events, jets, name, output
):
    if name.endswith("root"):
        w.ttree(name, {"PFCands": events[:0]})
    elif name.endswith("hepmc"):
        Path(name).write_text(
            "HepMC::Asciiv3-START_EVENT_LISTING\nHepMC::Asciiv3-END_EVENT_LISTING\n"
        )
    else:
        FORMATS[name][0](name, events[:0])
    command("cluster", name, "-o", output, "--constituents", "--with-tree")
    result = files.read_result(output)
    assert (len(result), result.jets.fields) == (0, jets.fields)


def test_a_generator_records_particles_keep_their_indices(tmp_path, events):
    generator_record(tmp_path / "in.root", events)
    hidden = ak.is_none(files.read(tmp_path / "in.root"), axis=1)
    assert hidden.to_list() == [[True] * 18 + [False] * n for n in ak.num(events)]


def test_a_cut_root_file_says_how_much_is_missing(tmp_path, events):
    w.ttree(path := tmp_path / "in.root", {"Particle": events})
    os.truncate(path, (size := path.stat().st_size) - 1)
    with pytest.raises(fftjet.FileError, match=f"it has {size - 1} of {size} bytes"):
        files.read(path)


def test_what_is_there_is_listed(tmp_path, events):
    path = tmp_path / "in.root"
    w.ttree(path, {"Track": events, "Cluster": events}, "one")
    for options, message in (
        ({}, "one of: Cluster, Track"),
        ({"collection": "Trak"}, "Did you mean 'Track'"),
        ({"tree": "two"}, "Choose from: one"),
        ({"collection": "track", "fields": ["pT"]}, "Did you mean 'pt'"),
    ):
        with pytest.raises(fftjet.FileError, match=message):
            files.read(path, **options)
    assert_identical(files.read(path, "Track+Cluster").pt, ak.concatenate([events.pt] * 2, axis=1))
    with uproot.update(path) as file:
        file.mktree("two", {"Track": events.type.content})
    with pytest.raises(fftjet.FileError, match="give --tree, one of: one, two"):
        files.read(path, "Track")


def test_positions_are_not_taken_for_momenta(tmp_path, events):
    hits = w.renamed(events, "position.x position.y position.z energy")
    w.ttree(tmp_path / "in.root", {"Hits": hits}, field_name=dotted)
    with pytest.raises(fftjet.FileError, match="no lists of four-momenta"):
        files.read(tmp_path / "in.root")


def test_an_array_whose_last_column_is_a_particle_type_is_not_guessed_at(tmp_path, events):
    np.save(tmp_path / "a.npy", w.padded(ak.with_field(events, 211.0, "mass")))
    with pytest.raises(fftjet.FileError, match="--columns"):
        files.read(tmp_path / "a.npy")


PUBLIC = Path(__file__).parents[3] / "shared" / "public"


@pytest.mark.skipif(not PUBLIC.is_dir(), reason="the public samples are not beside the project")
def test_public_files(command):
    names = [
        "pfnano.root",
        "pfnano_rntuple.root",
        "p8_ee_WW_ecm240_edm4hep.root",
        "sk_example_HS.hepmc.zst",
    ]
    command("cluster", *(PUBLIC / name for name in names), "-o", "out/")
    ttree, rntuple, edm4hep, hepmc = (
        files.read_result(f"out/{name.partition('.')[0]}.root") for name in names
    )
    assert_identical(ttree, rntuple)
    assert (len(edm4hep), len(hepmc)) == (10, 25)
    cms = files.read(PUBLIC / "pfnano.root", "Jet")
    found = fftjet.calibration.match(ttree.jets, cms[cms.pt > 30], 0.2)
    assert ak.count(found.pt) > 0.9 * ak.sum(cms.pt > 30)


def test_the_examples_are_found_by_name():
    sizes = {"ttbar": 300, "ttbar_weighted": 800, "boosted_ww": 300, "minbias": 2000}
    assert {name: len(fftjet.files.read(fftjet.files.example(name))) for name in sizes} == sizes
    assert fftjet.files.example() == fftjet.files.example("ttbar")
    with pytest.raises(fftjet.FileError, match="Did you mean 'minbias'"):
        fftjet.files.example("min_bias")
