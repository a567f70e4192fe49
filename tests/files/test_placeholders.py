"""Entries that only fill a place are no particles, and no other entry is taken for one."""

import awkward as ak
import numpy as np
import pytest
import uproot

import fftjet
from fftjet import files

FIXED = {"pt": np.array([[80.0, 50.0]]), "eta": np.zeros((1, 2)), "phi": np.array([[1.0, -2.0]])}


def with_an_integer(path, name):
    columns = FIXED | {name: np.array([1], np.int32)}
    with uproot.recreate(path) as file:
        types = {key: np.dtype((one.dtype, one.shape[1:])) for key, one in columns.items()}
        file.mktree("t", types).extend(columns)
    return path


@pytest.mark.parametrize("name", ["version", "isGluon", "bin", "ORIGIN", "RunNum", "lumiNum"])
def test_a_number_that_counts_nothing_cuts_no_array(tmp_path, name):
    with pytest.warns(fftjet.FFTJetWarning, match="all their entries are taken"):
        assert files.read(with_an_integer(tmp_path / "in.root", name)).pt.to_list() == [[80, 50]]


@pytest.mark.parametrize("name", ["n", "N", "npart", "nHadron", "trk_n", "trkN", "TRK_N", "fN"])
def test_a_counter_does(tmp_path, name):
    assert files.read(with_an_integer(tmp_path / "in.root", name)).pt.to_list() == [[80]]


@pytest.mark.parametrize("name", ["valid", "Valid", "is_valid"])
def test_a_mark_of_filled_entries_in_any_spelling(tmp_path, name):
    np.savez(tmp_path / "in.npz", **FIXED, **{name: np.array([[True, False]])})
    assert files.read(tmp_path / "in.npz").pt.to_list() == [[80, None]]


def test_a_sentinel_in_both_px_and_py(tmp_path):
    columns = {"px": [[-999.0, -999.0]], "py": [[3.0, -999.0]], "pz": [[0.0, -999.0]]}
    with uproot.recreate(tmp_path / "in.root") as file:
        file["t"] = {"particles": ak.zip(columns)}
    assert files.read(tmp_path / "in.root").py.to_list() == [[3, None]]
