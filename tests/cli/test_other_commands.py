"""demo, plugins, show and hist."""

import json
import os
import sys
from pathlib import Path

import awkward as ak
import click
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.image import imread

import fftjet
from fftjet._cli import main
from fftjet.plot._scene import COLOURS
from helpers import DATA, flat

TTBAR = DATA / "ttbar.root"


def test_the_demo_prints_jets_and_a_spectrum_and_saves_a_picture(command, figures):
    said = command("demo").output
    leading = fftjet.cluster(
        fftjet.files.read(fftjet.files.example(), stop=1), fftjet.JetDefinition.cone(0.4)
    ).pt[0, 0]
    assert all(text in said for text in (f"{leading:.1f}", "####", "Try next"))
    assert os.listdir() == ["fftjet_demo.png"]
    assert figures[0].axes[0].texts[0].get_text() == f"{leading:.0f} GeV"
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


def test_help_cuts_off_no_summary(command):
    listed = " ".join(command("--help").output.split("Commands:")[1].split())
    assert "with pile-up and truth labels." in listed
    assert "..." not in listed


@pytest.fixture
def figures(monkeypatch):
    """The figures that are saved."""
    saved, real = [], Figure.savefig
    monkeypatch.setattr(
        Figure, "savefig", lambda figure, *a, **k: saved.append(figure) or real(figure, *a, **k)
    )
    return saved


@pytest.mark.parametrize(("output", "start"), [("a.png", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_show_draws_the_jets_of_that_event_and_definition(command, events, figures, output, start):
    command("show", TTBAR, "--event", 11, "-o", output, "--preset", "variable_r")
    (figure,), jets = figures, fftjet.cluster(events[11], "variable_r")
    assert figure.get_suptitle() == "ttbar.root, event 11, variable_r"
    labels = [text.get_text() for text in figure.axes[0].texts]
    assert labels == [f"{pt:.0f} GeV" for pt in jets.pt[:12]]
    assert Path(output).read_bytes().startswith(start)
    if output == "a.png":
        pixels = np.round(255 * imread(output)[..., :3])
        for colour in COLOURS[: len(jets)]:
            assert (pixels == np.round(255 * np.array(to_rgb(colour)))).all(axis=2).sum() > 50


def test_a_page_holds_the_jets_of_that_event_and_definition(command, events):
    command("show", TTBAR, "--event", 11, "-o", "a.html", "--preset", "variable_r")
    listed = Path("a.html").read_text(encoding="utf-8").partition('"jets": ')[2]
    jets = fftjet.cluster(events[11], "variable_r")
    expected = np.column_stack([jets.pt, jets.eta, jets.phi, jets.mass])
    np.testing.assert_allclose(json.JSONDecoder().raw_decode(listed)[0], expected, atol=1e-5)


def test_show_explains_a_wrong_event_or_suffix(command):
    assert (
        "no event 12; it has 12"
        in command("show", TTBAR, "--event", 12, "-o", "a.png", status=1).stderr
    )
    assert ".png" in command("show", TTBAR, "-o", "a.txt", status=1).stderr


@pytest.mark.parametrize("min_pt", [0, 60, 1e6])
def test_hist_counts_the_jets_above_the_cut(command, jets, figures, min_pt):
    command("cluster", TTBAR, "-o", "jets.parquet")
    assert "12 events" in command("hist", "jets.parquet", "-o", "a.png", "--min-pt", min_pt).output
    per_event, pt = (ax.patches[0].get_data() for ax in figures[0].axes[:2])
    kept = jets.pt[jets.pt >= min_pt]
    assert per_event.values.tolist() == [*np.bincount(ak.num(kept)), 0]
    assert pt.values.tolist() == np.histogram(flat(kept), pt.edges)[0].tolist()
    assert pt.values.sum() == ak.count(kept)
    assert "not written by fftjet" in command("hist", TTBAR, "-o", "a.png", status=1).stderr


def test_every_option_says_what_it_does_and_gives_an_example():
    context = click.Context(main)
    for name in main.list_commands(context):
        for option in main.get_command(context, name).params:
            if isinstance(option, click.Option):
                assert len(option.help.split()) > 3, (name, option.name)
                shown = ("such as", "OUT.", "One of")
                assert option.is_flag or any(x in option.help for x in shown), (name, option.name)
