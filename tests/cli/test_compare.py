"""fftjet compare, and the function behind it."""

import awkward as ak
import matplotlib.pyplot as plt
import numpy as np
import pytest

import fftjet
import writers as w
from helpers import event


def jets_of(*events):
    return ak.concatenate([event(*jets)[None] for jets in events])


THEIRS = jets_of([(100, 0, 3.1), (50, 1, 0)], [(40, 3, 1)], [(31, 0, 0)], [(20, 0, 0)], [])
OURS = jets_of([(103, 0, -3.1), (50.2, 1, 0), (45, -1, 1)], [(40, 2, 1)], [(27.9, 0, 0)], [], [])


def test_the_figures_of_jets_made_by_hand():
    compared = fftjet.compare(OURS, THEIRS)
    assert compared.ratios == pytest.approx([1.03, 1.004, 0, 0.9])
    assert (compared.found, compared.extra) == (3 / 4, 2 / 4)
    assert (compared.within(0.01), compared.within(0.05), compared.within(2)) == (
        1 / 4,
        2 / 4,
        3 / 4,
    )
    assert (compared.more, compared.fewer, compared.response) == pytest.approx((0.2, 0.2, 1.004))
    assert compared.binned("pt", [30, 45, 200])["found"].tolist() == [0.5, 1]
    assert fftjet.compare(OURS, THEIRS, max_eta=2.5).found == 1
    assert fftjet.compare(OURS, THEIRS, min_eta=2.5).found == 0
    assert fftjet.compare(OURS, THEIRS, max_distance=1.1).found == 1
    weighted = fftjet.compare(OURS, THEIRS, weights=[1, 6, 2, 0, 1])
    assert (weighted.found, weighted.fewer) == pytest.approx((0.4, 0.2))


def test_response_and_resolution_of_a_known_smearing():
    rng = np.random.default_rng(0)
    pt, zeros = rng.uniform(40, 200, (8000, 1)), np.zeros((8000, 1))
    factor = np.where(pt < 100, rng.normal(0.8, 0.08, pt.shape), rng.normal(1, 0.05, pt.shape))
    ours, theirs = ({"pt": x, "eta": zeros, "phi": zeros} for x in (factor * pt, pt))
    binned = fftjet.compare(ak.zip(ours), ak.zip(theirs)).binned("pt", [40, 100, 200, 300])
    assert binned["response"][:2] == pytest.approx([0.8, 1], abs=0.005)
    assert binned["resolution"][:2] == pytest.approx([0.1, 0.05], rel=0.05)
    assert binned["response_error"][1] == pytest.approx(1.253 * 0.05 / 5000**0.5, rel=0.3)
    assert np.isnan(binned["response"][2])


@pytest.mark.parametrize("part", [np.s_[:0], np.s_[3:], np.s_[2:3]])
def test_few_jets_or_none_are_reported_and_drawn(part):
    compared = fftjet.compare(OURS[part], THEIRS[part])
    assert "nan" not in str(compared)
    assert len(fftjet.plot.comparison(compared).axes) == 6


def numbered(jets, numbers, runs=1):
    return ak.zip({"jets": jets, "event": numbers, "run": runs}, depth_limit=1)


def test_events_are_paired_by_their_numbers():
    numbers, runs, order = np.array([7, 7, 2, 9, 4]), np.array([1, 2, 1, 1, 1]), [3, 0, 4, 2, 1]
    compared = fftjet.compare(numbered(OURS, numbers, runs), numbered(THEIRS, numbers, runs)[order])
    assert compared.ratios.tolist() == fftjet.compare(OURS, THEIRS).ratios.tolist()
    assert fftjet.compare(numbered(OURS, numbers), numbered(THEIRS, numbers)).found == 0.75
    for theirs, fault in (
        (numbered(THEIRS, numbers)[order], "numbers repeat"),
        (numbered(THEIRS, numbers + (numbers == 9)), "only one has run 1, event 9"),
        (THEIRS[1:], "5 and 4 of them"),
    ):
        with pytest.raises(fftjet.InputError, match=fault):
            fftjet.compare(numbered(OURS, numbers), theirs)


def test_two_outputs(command, three):
    command("cluster", *three, "-o", "one.root")
    command("cluster", *three[::-1], "-o", "other.parquet")
    command("cluster", *three, "-o", "each/", "--min-pt", 50)
    for _ in range(2):
        said = command("compare", "one.root", "other.parquet", "-o", "both.png").stdout
    assert "pt within 1%   100.0%" in said
    assert plt.imread("both.png").std() > 0.05
    assert "no jets below 50 GeV" in command("compare", "each/*", "one.root").stderr
    said = command("compare", "each/in0.root", "each/in1.root", status=1).stderr
    assert "different events: only one has event 0" in said


def test_jets_that_the_input_stores_are_taken_raw(command, events, jets):
    stored = {"pt": 1.25 * jets.pt, "eta": jets.eta, "phi": jets.phi, "rawFactor": 0.2}
    w.ttree("in.root", {"PFCands": events, "Jet": ak.zip(stored)})
    command("cluster", "in.root", "-o", "out.root", "--keep", "Jet_*")
    assert "Jet before their corrections" in command("compare", "out.root", "in.root").stdout
    assert fftjet.compare("out.root", "out.root", collection="Jet").within(1e-6) == 1
    assert "0.800" in command("compare", "out.root", "in.root", "--corrected").stdout
    said = command("compare", "out.root", "in.root", "--collection", "Jets", status=1).stderr
    assert "Did you mean 'Jet'" in said


def test_other_events_without_numbers_are_refused(command, events):
    for name, some in (("a", events), ("b", events[::-1])):
        w.ttree(f"{name}.root", {"PFCands": some})
    command("cluster", "a.root", "b.root", "-o", "each/")
    said = command("compare", "each/a.root", "each/b.root", status=1).stderr
    assert "seem to be different events" in said


def test_files_out_of_order_are_refused_though_their_numbers_agree(command):
    sample = fftjet.files.read(fftjet.files.example())
    for k in range(3):
        w.ttree(f"{k}.root", {"PFCands": sample[100 * k :][:100], "event": np.arange(100)})
    for name, order in (("a.root", "012"), ("b.root", "021")):
        command("cluster", *(f"{k}.root" for k in order), "-o", name)
    assert "another order" in command("compare", "a.root", "b.root", status=1).stderr
    assert "numbers repeat" in command("compare", "a.root", "a.root").output


def test_a_folder_of_outputs_is_compared_and_drawn_with_no_jet(command, three):
    command("cluster", *three, "-o", "each/")
    assert "0 jets" in command("compare", "each/", "each/", "--min-pt", 1e4, "-o", "a.png").output


def test_corrections_are_undone_in_memory_too(jets):
    corrected = ak.zip({"pt": 2 * jets.pt, "eta": jets.eta, "phi": jets.phi, "rawFactor": 0.5})
    assert fftjet.compare(jets, corrected).response == pytest.approx(1)
    assert fftjet.compare(jets, corrected, raw=False).response == pytest.approx(0.5)
