"""Lists of files, short answers, and first guesses."""

import os
import subprocess
import sys
from pathlib import Path

import awkward as ak
import numpy as np
import pytest
import uproot

import fftjet
import writers as w
from fftjet import JetDefinition, files

LIST = '# inputs\n in2.root  # the last\n\n"in0.root"\nin1.root:Events\t'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_list_of_files_however_it_was_saved(three, events, encoding, end):
    Path("files.txt").write_text(LIST, encoding=encoding, newline=end)
    assert files.read("@files.txt").pt.to_list() == events[np.r_[8:12, :8]].pt.to_list()


def test_a_list_may_name_letters_that_the_locale_lacks(three):
    Path("in0.root").rename(os.fsdecode("jé.root".encode()))
    Path("files.txt").write_text("jé.root", encoding="utf-8")
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    job = "import fftjet; print(len(fftjet.files.read('@files.txt')))"
    assert subprocess.check_output([sys.executable, "-c", job], env=ascii_only).strip() == b"4"


def test_a_list_on_the_command_line(command, three):
    Path("sub").mkdir()
    Path("in0.root").rename("sub/#0 b.root")
    Path("sub/files.txt").write_text("./#0*.root\nin1.root\n")
    command("cluster", "@sub/files.txt", "in2.root", "-o", "out.root")
    assert files.read_result("out.root").event.to_list() == list(range(12))
    assert "fftjet cluster @sub/files.txt" in command("inspect", "@sub/files.txt").stdout
    Path("empty.txt").write_text("# none\n")
    for given, text in (
        ("sub/files.txt", "put @ before"),
        ("@empty.txt", "lists no file"),
        ("@in1.root", "not a list of files"),
        ("@absent.txt", "no such file"),
    ):
        assert text in command("cluster", given, "-o", "out.root", status=1).stderr


@pytest.mark.parametrize("output", ["out.root", "each/"])
def test_each_input_is_opened_once(command, three, monkeypatch, output):
    opened, real = [], uproot.open
    monkeypatch.setattr("uproot.open", lambda *a, **k: opened.append(repr(a[0])) or real(*a, **k))
    command("cluster", *three, "-o", output, "--keep", "Particle_pt")
    assert [name for name in opened if name in three] == three


def test_inspect_answers_first_and_is_short(command, events):
    many = {f"{name}{i}": events[:2, :2] for name in ("Jet", "Muon") for i in range(40)}
    w.ttree("in.root", {"PFCands": events[:2]} | many)
    lines = command("inspect", "in.root").stdout.splitlines()
    assert (lines[1], len(lines) < 20) == ("  fftjet cluster in.root -o jets.root -R 0.4", True)
    assert "Muon39: 2.0 per event" in command("inspect", "in.root", "--all").stdout


def test_plain_nanoaod_is_told_which_files_have_the_particles(command, events):
    numbers = dict.fromkeys(("run", "luminosityBlock", "event"), np.arange(2))
    w.ttree("in.root", {"Jet": events[:2, :2], "Muon": events[:2, :1], **numbers})
    assert "PFNano" in command("cluster", "in.root", "-o", "out.root", status=1).stderr
    assert "PFNano" in command("inspect", "in.root").stdout


def test_plugins_opens_with_the_usual_jets_and_the_presets(command):
    said = command("plugins").stdout
    assert said.index("anti_kt(0.4)") < said.index("  pileup  [") < said.index("kernels")
    assert ":class:" not in said


@pytest.mark.parametrize(
    ("arguments", "keys", "fix"),
    [
        (["antikt"], {}, "JetDefinition.anti_kt(0.4)"),
        (["AK8"], {}, "JetDefinition.anti_kt(0.8)"),
        (["anti-kT", 1], {}, "JetDefinition.anti_kt(1)"),
        ([0.6], {}, "JetDefinition.cone(0.6)"),
        (["R=0.6"], {}, "JetDefinition.cone(0.6)"),
        ([], {"R": 0.6}, "JetDefinition.cone(0.6)"),
        (["C/A"], {"radius": 1.5}, '{"name": "cambridge", "radius": 1.5}'),
        ([], {"algorithm": "kt", "R": 0.6}, '{"name": "kt", "radius": 0.6}'),
    ],
)
def test_a_first_guess_is_told_what_to_write(events, arguments, keys, fix):
    calls = [
        lambda: fftjet.cluster(events, *arguments, **keys),
        lambda: JetDefinition(*arguments, **keys),
    ]
    for call in calls + [lambda: fftjet.reconstruct(events, keys)] * (not arguments):
        with pytest.raises(fftjet.DefinitionError) as caught:
            call()
        assert fix in str(caught.value)


@pytest.mark.parametrize(
    ("guess", "fix"),
    [
        (["R=0.8"], "-R 0.8 for"),
        (["0.4"], "-R 0.4 for"),
        (["--preset", "ak8"], "--algorithm anti_kt -R 0.8"),
        (["--definition", "antikt"], "--algorithm anti_kt -R 0.4"),
        (["--algorithm", "cone"], "write -R 0.4"),
    ],
)
def test_so_is_one_on_the_command_line(command, guess, fix):
    assert fix in command("cluster", "in.root", *guess, "-o", "out.root", status=2).stderr


def test_histograms_have_units_and_ratios_of_taus(events):
    observables = ["soft_drop", "wta_axis", {"name": "n_subjettiness", "count": 3, "suffix": "_b"}]
    jets = fftjet.cluster(events, JetDefinition(observables=observables))
    panels = {ax.get_xlabel(): ax for ax in fftjet.plot.spectra(jets).axes}
    assert panels.keys() >= {"sd_mass [GeV]", "sd_pt [GeV]", "sd_z", "wta_phi [rad]"}
    ratio = jets.tau_3_b / ak.mask(jets.tau_2_b, jets.tau_2_b > 0)
    assert panels["tau_3_b / tau_2_b"].get_xlim()[1] == pytest.approx(ak.max(ratio), rel=2e-3)
    assert "tau_2_b / tau_1_b" in panels
