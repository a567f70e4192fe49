"""--keep over inputs that differ, and over wide ones."""

import numpy as np
import pytest

import writers as w
from fftjet import files
from fftjet.files._root import TTreeTable


@pytest.fixture
def differing(command, events):
    more = {"HLT_New": np.ones(1, bool), "Muon": events[:1, :2]}
    w.ttree("new.root", {"PFCands": events[:1], **more})
    w.ttree("old.root", {"PFCands": events[1:2]})
    w.hepmc("text.hepmc", events[2:3])
    return "old.root", "new.root", "text.hepmc", "--keep", "HLT_New", "--keep", "Muon_*"


def test_a_column_that_some_inputs_lack(command, differing, events):
    assert "some inputs lack" in command("cluster", *differing, "-o", "out.root").stderr
    result = files.read_result("out.root")
    assert result.HLT_New.to_list() == [False, True, False]
    assert result.Muon.pt.to_list() == [[], events[0, :2].pt.to_list(), []]
    said = command("cluster", *differing, "-o", "each/").stderr
    assert "Warning: old.root and 1 more: --keep HLT_New matches no column" in said
    assert files.read_result("each/new.root").HLT_New.to_list() == [True]


def test_a_column_that_all_inputs_lack(command, differing):
    said = command("cluster", *differing, "--keep", "HLT_Neu", "-o", "each/", status=1).stderr
    assert said.startswith("Error: old.root and 2 more: --keep HLT_Neu matches no column")
    assert said.count("\n") == 1


def test_the_number_of_reads_does_not_grow_with_the_columns(command, events, monkeypatch):
    reads, real, counts = [], TTreeTable.read, []
    monkeypatch.setattr(TTreeTable, "read", lambda *a: reads.append(1) or real(*a))
    for width in (2, 12):
        w.ttree("in.root", {"PFCands": events[:1]} | {f"L{i}": events[:1] for i in range(width)})
        command("cluster", "in.root", "-o", f"{width}.root", "--keep", "*")
        counts.append(len(reads))
        reads.clear()
    assert counts[0] == counts[1]
    assert files.read_result("12.root").L11.pt.to_list() == events[:1].pt.to_list()
