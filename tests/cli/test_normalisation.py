"""The sums of weights in Runs, and HepMC's named weights."""

import shutil
from pathlib import Path

import awkward as ak
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import uproot

import fftjet
import writers as w
from fftjet import files


def with_runs(path, events, sums, end=""):
    w.ttree(path, {"PFCands": events})
    runs = {"run": np.ones(len(sums), "u4"), f"genEventSumw{end}": np.array(sums, float)}
    runs[f"LHEScaleSumw{end}"] = ak.Array([[0.5, 2.0]] * len(sums))
    w.add_runs(path, runs)


@pytest.fixture
def inputs(command, events):
    """One that was merged, one of NanoAOD 6, and one whose skim left no event."""
    with_runs("a.root", events[:2], [1, 2])
    with_runs("b.root", events[2:3], [40], end="_")
    with_runs("c.root", events[:0], [-500])
    return "a.root", "b.root", "c.root"


@pytest.mark.parametrize("output", ["out.root", "out.parquet"])
def test_the_sums_follow_the_inputs_through_reruns(command, inputs, clustered, events, output):
    def sums(*names):
        command("cluster", *names, "-o", output)
        return files.read_runs(output).genEventSumw.to_list()

    assert sums(*inputs) == sums(*inputs) == [1, 2, 40, -500]
    assert files.read_runs(output).to_list() == files.read_runs(inputs).to_list()
    assert files.read_runs(output).LHEScaleSumw.to_list() == [[0.5, 2]] * 4
    assert sums("c.root", "a.root") == [-500, 1, 2]
    assert clustered == list(inputs)
    with_runs("c.root", events[:1], [7])
    assert sums("c.root", "a.root") == [7, 1, 2]
    assert sums("a.root") == [1, 2]


def test_each_output_of_a_folder_has_its_own_sums(command, inputs):
    command("cluster", *inputs, "-o", "each/")
    assert uproot.open("each/b.root:Runs")["genEventSumw"].array().to_list() == [40]
    assert ak.sum(files.read_runs("each/*.root").genEventSumw) == -457


def test_the_sums_of_only_some_inputs_are_not_kept(command, inputs, events):
    w.ttree("plain.root", {"PFCands": events[:1]})
    said = command("cluster", "a.root", "plain.root", "-o", "out.root").stderr
    assert "Warning: plain.root: no tree Runs" in said
    with pytest.raises(fftjet.FileError, match="no Runs"):
        files.read_runs("out.root")


def test_merging_that_lost_some_sums_is_noticed(command, inputs, events):
    for output in ("a.parquet", "a_jets.root"):
        command("cluster", "a.root", "-o", output)
    table = pq.read_table("a.parquet").replace_schema_metadata(
        pq.read_metadata("a.parquet").metadata
    )
    pq.write_table(pa.concat_tables([table, table]), "both.parquet")
    with pytest.raises(fftjet.FileError, match="those of 2 events, and it has 4"):
        files.read_runs("both.parquet")
    with uproot.update(shutil.copy("a_jets.root", "both.root")) as file:
        file["fftjet"] = '{"format": 2}'  # hadd keeps each file's description
    with pytest.raises(fftjet.FileError, match="only some"):
        files.read_runs("both.root")


def hepmc(path, names, *weights):
    """An event of one pion for each list of weights."""
    lines = ["HepMC::Asciiv3-START_EVENT_LISTING", "W " + "\\|".join(names)]
    for number, values in enumerate(weights):
        lines += [f"E {number} 1 2", "U GEV MM", f"W {' '.join(map(str, values))}"]
        lines += ["P 1 0 2212 0 0 50 50 0 4", "P 2 1 211 50 0 0 50 0 1"]
    Path(path).write_text("\n".join([*lines, "HepMC::Asciiv3-END_EVENT_LISTING\n"]))


def test_named_weights_are_kept_by_their_names(command):
    hepmc("a.hepmc", ["MUR=2 MUF=1", "Weight", "a=+1", "a=-1"], [3, 2, 5, 6], [30, 20, 50, 60])
    hepmc("b.hepmc", ["Weight", "MUR=2 MUF=1"], [7, 8])
    said = command("cluster", "*.hepmc", "-o", "out.root", "--keep", "MUR*", "--keep", "a=*").stderr
    assert "their events get their nominal weight" in said
    found = files.read_result("out.root")[["genWeight", "MUR_2_MUF_1", "a_1_2", "a_1_3"]]
    assert [[*x.values()] for x in found.to_list()] == [
        [2, 3, 5, 6],
        [20, 30, 50, 60],
        [7, 8, 7, 7],
    ]
    said = command("cluster", "b.hepmc", "-o", "out.root", "--keep", "PDF*", status=1).stderr
    assert "Its weights are 'Weight, MUR=2 MUF=1'" in said
    assert "Weight, MUR=2 MUF=1" in command("inspect", "b.hepmc").stdout


def test_named_weights_of_hepmcs_root_tree(command, events):
    record = ak.zip({"pt": events.pt, "eta": events.eta, "phi": events.phi})[:2]
    layout = fftjet.hooks.Layout(whole=["P"], weights=["w"], weight_names=["up", "Weight", "down"])
    w.ttree("in.root", {"P": record, "w": ak.Array([[1.0, 2, 3], [4, 5, 6]])})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("fftjet.files._layouts.Explained._recognised", lambda *_: ("flat", layout))
        command("cluster", "in.root", "-o", "out.root", "--keep", "d*")
    result = files.read_result("out.root")
    assert (result.genWeight.to_list(), result.down.to_list()) == ([2, 5], [3, 6])


def test_a_sum_that_only_some_files_have_is_kept(inputs, events):
    w.ttree("d.root", {"PFCands": events[:1]})
    w.add_runs("d.root", {"run": np.ones(1, "u4"), "genEventSumw": np.array([5.0])})
    assert files.read_runs(["d.root", "b.root"]).LHEScaleSumw.to_list() == [None, [0.5, 2]]
