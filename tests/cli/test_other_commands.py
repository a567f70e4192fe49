"""demo, plugins, show and hist."""

import os
import sys
from pathlib import Path

import pytest

import fftjet
from helpers import DATA

TTBAR = DATA / "ttbar.root"


def test_the_demo_prints_jets_and_a_spectrum_and_saves_a_picture(command):
    said = command("demo").output
    leading = fftjet.cluster(fftjet.files.read(fftjet.files.example(), stop=1)).pt[0, 0]
    assert all(text in said for text in (f"{leading:.1f}", "####", "Try next"))
    assert os.listdir() == ["fftjet_demo.png"]
    assert fftjet.files.example().stat().st_size < 10**6


def test_without_matplotlib_the_demo_runs_and_show_says_what_to_install(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert "pip install matplotlib" in command("demo").output
    assert "pip install matplotlib" in command("show", TTBAR, "-o", "a.png", status=1).stderr
    command("show", TTBAR, "-o", "a.html")
    assert os.listdir() == ["a.html"]


def test_plugins_lists_components_parameters_and_distributions(command):
    said = command("plugins").output
    assert all(f"  {entry.name}  [{entry.distribution}]" in said for entry in fftjet.components())
    assert all(text in said for text in ("eta_radius=0.4", "count (required)", "FFTJet-1"))
    assert "eta_radius" not in command("plugins", "selector").output


def test_help_lists_the_commands_of_plugins_too(command):
    assert all(name in command("--help").output for name in ("demo", "cluster", "learn-table"))


@pytest.mark.parametrize(
    ("output", "start"), [("a.png", b"\x89PNG"), ("a.pdf", b"%PDF"), ("a.html", b"<!doctype")]
)
def test_show(command, output, start):
    command("show", TTBAR, "--event", 11, "-o", output, "--preset", "variable_r")
    assert Path(output).read_bytes().startswith(start)


def test_show_explains_a_wrong_event_or_suffix(command):
    assert (
        "no event 12; it has 12"
        in command("show", TTBAR, "--event", 12, "-o", "a.png", status=1).stderr
    )
    assert ".png" in command("show", TTBAR, "-o", "a.txt", status=1).stderr


@pytest.mark.parametrize("min_pt", [0, 1e6])
def test_hist(command, min_pt):
    command("cluster", TTBAR, "-o", "jets.parquet")
    assert "12 events" in command("hist", "jets.parquet", "-o", "a.png", "--min-pt", min_pt).output
    assert "not written by fftjet" in command("hist", TTBAR, "-o", "a.png", status=1).stderr
