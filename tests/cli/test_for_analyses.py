"""What an analysis needs of the commands: weights, kept columns, warnings, and inspect."""

import importlib
import shlex
from pathlib import Path

import awkward as ak
import click
import numpy as np
import pytest
import uproot

import fftjet
import writers as w
from fftjet import files
from fftjet._cli import main
from helpers import DATA, assert_identical

SHOW = importlib.import_module("fftjet._cli.show")  # the package has the command by that name
WEIGHTS = np.array([0.5, -1, 2, 3], np.float32)


@pytest.fixture
def few(command, events):
    return events[:4][events[:4].pt > 2]


@pytest.fixture
def branches(few):
    made = {
        "PFCands": few,
        "Muon": ak.zip({"pt": few.pt[:, :2], "tight": few.pt[:, :2] > 5}),
        "Muon_hits": few.eta[:, :3],
        "MET_pt": WEIGHTS + 9,
        "HLT_Mu": WEIGHTS > 0,
        "eventweight": WEIGHTS,
    }
    w.ttree("in.root", made)
    return made


@pytest.mark.parametrize("output", ["out.root", "out.parquet"])
@pytest.mark.parametrize("copies", [1, 2])
def test_weights_and_kept_columns_come_along(command, branches, output, copies, monkeypatch):
    monkeypatch.setattr("fftjet.files._source.CHUNK_EVENTS", 3)
    w.ttree("again.root", branches)
    arguments = [*["in.root", "again.root"][:copies], "-o", output, "--keep", "M*", "--keep=HLT_Mu"]
    assert not command("cluster", *arguments, "-q").output
    result = files.read_result(output)
    for name, want in (branches | {"genWeight": WEIGHTS}).items():
        if name != "PFCands":
            assert result[name].to_list() == ak.to_list(want) * copies
    if output == "out.root":
        with uproot.open(output) as file:
            assert file["Events/Muon_tight"].count_branch.name == "nMuon"
    assert "up to date" in command("cluster", *arguments).output
    assert "up to date" not in command("cluster", *arguments[:-1]).output


def test_inputs_with_different_columns(command, branches, few):
    w.ttree("data.root", {"PFCands": few, "MET_pt": np.arange(4), "Muon": few[["eta"]][:, :1]})
    said = command("cluster", "data.root", "in.root", "-o", "out.root", "--keep", "M*").stderr
    assert "Warning: some inputs lack" in said
    result = files.read_result("out.root")
    assert result.genWeight.to_list() == [1] * 4 + WEIGHTS.tolist()
    assert result.MET_pt.to_list() == [0, 1, 2, 3, *(WEIGHTS + 9)]
    assert result.Muon.pt[3:5].to_list() == [[0], few.pt[0, :2].to_list()]


def test_what_cannot_be_kept(command, few):
    columns = {"P": few, "name": ["a"] * 4, "number": np.arange(4), "FFTJet_x": WEIGHTS}
    ak.to_parquet(ak.zip(columns, depth_limit=1), "in.parquet")
    for pattern, status, message in (
        ("numbr", 1, "matches no column. Did you mean 'number'"),
        ("name", 1, "only numbers"),
        ("FFT*", 1, "has another column FFTJet_x"),
        (
            "n*",
            0,
            "Warning: --keep n*: only numbers and lists of numbers can be kept, and not name",
        ),
    ):
        said = command("cluster", "in.parquet", "-o", "out.root", "--keep", pattern, status=status)
        assert message in said.stderr


def test_hist_uses_the_weights(command, branches, few, monkeypatch):
    figures = []
    monkeypatch.setattr(SHOW, "save", lambda f, file, _: figures.append(f) or file.touch())
    command("cluster", "in.root", "-o", "out.root")
    assert "weighted by genWeight" in command("hist", "out.root", "-o", "a.png").output
    per_event, pt, leading = (ax.patches[0].get_data().values.sum() for ax in figures[0].axes[:3])
    counts = ak.num(fftjet.cluster(few))
    assert (per_event, pt, leading) == (4.5, ak.sum(WEIGHTS * counts), 4.5)


@pytest.mark.parametrize("more", [[], ["--workers", 1]], ids=["here", "on dask"])
def test_a_warning_is_one_line_and_comes_once(command, few, more):
    for name in ("a.root", "b.root"):
        w.ttree(name, {"JetConstituent": w.in_mev(few)})
    said = command("cluster", "a.root", "b.root", "-o", "out.root", "-q", *more).stderr
    partial, mev = said.splitlines()
    assert partial.startswith("Warning: JetConstituent holds only the constituents")
    assert mev.startswith("Warning: the momenta look like MeV")


def test_a_folder_and_a_url_are_up_to_date_until_they_change(command, few):
    def is_fresh(name):
        return "up to date" in command("cluster", name, "-o", "out.root").output

    Path("set").mkdir()
    ak.to_parquet(few, "set/0.parquet")
    with w.served("set") as address:
        for name, changed in (("set", "1"), ("set", "0"), (f"{address}/0.parquet", "0")):
            assert [is_fresh(name), is_fresh(name)][1]
            ak.to_parquet(few[::-1], f"set/{changed}.parquet")
            assert not is_fresh(name)
    said = command("cluster", "set", "-o", "set/0.parquet", "--force", status=1).stderr
    assert "it is an input" in said


LAYOUT = """
import fftjet

def ours(contents):
    return fftjet.hooks.Layout(whole=["PFCands"])

@fftjet.hookimpl
def fftjet_layouts():
    return {"ours": ours}
"""


def test_a_new_layout_or_another_version_of_it_is_a_change(command, branches, install):
    command("cluster", "in.root", "-o", "out.root")
    for version in ("1.0", "1.1"):
        install("ours", LAYOUT, "[fftjet]\nours = ours", version)
        first, second = (command("cluster", "in.root", "-o", "out.root").output for _ in range(2))
        assert "layout ours" in first
        assert ("up to date" in first, "up to date" in second) == (False, True)


def test_show_takes_the_input_options_of_cluster_and_opens_its_file_once(command, few, monkeypatch):
    drawn, opened, real = [], [], uproot.open
    spoilt = ak.where(ak.local_index(few) == 0, np.nan, few.eta)
    w.ttree("in.root", {"P": ak.zip(w.columns(few) | {"eta": spoilt, "w": 0.5})})
    monkeypatch.setattr(SHOW, "draw", lambda p, _, file, *a, **k: drawn.append(p) or file.touch())
    monkeypatch.setattr("uproot.open", lambda *a, **k: opened.append(a) or real(*a, **k))
    arguments = "show", "in.root:Events", "-o", "a.png", "--event", 2, "--weights", "w"
    command(*arguments, "--drop-invalid", "--layout", "flat")
    assert (drawn[0].pt.to_list(), len(opened)) == ((few.pt[2, 1:] / 2).to_list(), 1)
    assert "event 2, particle 0: eta is nan" in command(*arguments, status=1).stderr


def test_inspect_gives_a_command_that_works(command, few):
    w.ttree("my file.root", {"clus": w.in_mev(few), "Jet": few[:, :2], "evt": np.arange(4)}, "a/b")
    said = command("inspect", "my file.root").stdout
    for text in ("TTree a/b: 4 entries", "Layout: flat", "event from evt", "Jet: 2.0 per event"):
        assert text in said
    assert "evt: int64" in command("inspect", "my file.root", "--all").stdout
    assert said.splitlines()[1].endswith("--unit MeV")
    assert "Warning" not in command(*shlex.split(said.splitlines()[1])[1:]).stderr
    own = command("inspect", "jets.root").stdout
    assert "jets of 4 events" in own
    assert own.splitlines()[1] == "JetDefinition.cone(0.4)"
    own = command("inspect", "jets.root", "--all").stdout
    assert all(line in own for line in fftjet.JetDefinition.cone(0.4).to_toml().splitlines())


def test_inspect_of_other_files(command, few):
    w.hepmc("in.hepmc", few)
    np.save("in.npy", w.padded(few))
    for name, text in (
        ("in.hepmc", "visible final"),
        ("in.npy", "with the columns pt,eta,phi,mass"),
        (DATA / "root-written" / "objects.root", "--collection NAME"),
        (DATA / "root-written" / "classes.root", "Layout: hepmc_tree"),
        (DATA / "root-written" / "skim.root", "without their description"),
        (DATA / "formats" / "tree-1.parquet", "clustering trees of 2 events"),
    ):
        assert text in command("inspect", name).stdout


def test_a_skim_by_rdataframe_reads_with_what_was_added():
    path = DATA / "root-written" / "skim.root"
    skim, whole = files.read_result(path), files.read_result(DATA / "formats" / "result-2.root")
    assert_identical(skim.jets[whole.jets.fields], whole.jets[:1])
    for name in ("constituents", "Muon", "PSWeight", "genWeight"):
        assert_identical(skim[name], whole[name][:1])
    assert (skim.jets.central.to_list(), ak.num(skim.FFTJet_hard).to_list()) == ([[1, 1]], [1])
    with pytest.raises(fftjet.FileError, match="a skim copies only the columns"):
        files.read_definition(path)


def test_every_option_with_a_value_shows_an_example():
    for command in main.commands.values():
        for option in command.params:
            if isinstance(option, click.Option) and not option.is_flag:
                assert "such as" in option.help or "OUT." in option.help, (command, option)
