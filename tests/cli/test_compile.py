"""Word of compiling, and fftjet compile."""

import io
import itertools
import sys

import pytest

import fftjet
from fftjet._cli.runs import rehearsal, tasks
from fftjet._compiled import cache, progress
from helpers import DATA, PRESETS

TTBAR = DATA / "ttbar.root"


def test_a_run_that_must_compile_says_so_once_unless_it_is_quiet(command, jets, monkeypatch):
    assert command("cluster", TTBAR, "-o", "warm.root").stderr == ""
    real = tasks.as_block
    monkeypatch.setattr(
        tasks, "as_block", lambda *a: progress.announce("a") or progress.announce("b") or real(*a)
    )
    said = command("cluster", TTBAR, "-o", "a.root").stderr
    assert (said.startswith("Compiling"), said.count("\n")) == (True, 1)
    assert command("cluster", TTBAR, "-o", "b.root", "-q").output == ""
    assert progress.listeners == []


@pytest.mark.parametrize("terminal", [True, False])
def test_a_python_call_shows_each_stage_on_a_terminal_only(monkeypatch, terminal):
    screen = type("Screen", (io.StringIO,), {"isatty": lambda _: terminal})()
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(progress, "_in_python", progress.Notice(in_logs=False))
    with progress.listening(lambda module: None):
        progress.announce("fftjet._tree.search")
    for name in ("_smoothing.peaks", "_base.columns", "_smoothing.cuts", "_sharing.cones.passes"):
        progress.announce(f"fftjet.{name}")
    progress.announce("my_shapes.ring")
    words = ["Compiling", "smoothing", "sharing", "my_shapes"] * terminal
    lines = screen.getvalue().splitlines()
    assert all(word in line for word, line in zip(words, lines, strict=True))


@pytest.fixture
def calls(monkeypatch):
    """What would be compiled for. To do it would take a minute."""
    made = []

    def note(name):
        def call(events, definition=None, **_):
            if definition is not None:
                made.append((name, str(events[events.fields[0]].type.content.content), definition))
            return {"tree": None}

        return call

    for name in ("cluster", "reconstruct", "smooth"):
        monkeypatch.setattr(rehearsal, name, note(name))
    for name in ("select", "recombine"):
        monkeypatch.setattr(rehearsal, name, lambda *_: None)
    monkeypatch.setattr(cache, "folders_used", set())
    return made


def test_compile_covers_every_preset_and_goes_on_past_a_broken_one(command, install, calls):
    source = """
    import fftjet

    @fftjet.hookimpl
    def fftjet_presets():
        return {"a_broken_one": {"scales": -1}, "hard": {"min_pt": 77}}
    """
    install("more_presets", source, "[fftjet]\nmore = more_presets")
    said = command("compile", status=1).stderr
    assert (said.startswith("Error: preset a_broken_one was"), said.count("\n")) == (True, 1)
    for preset, precision in itertools.product([*PRESETS, "hard"], ["single", "double"]):
        definition = fftjet.JetDefinition.preset(preset, precision=precision)
        for call in itertools.product(["cluster", "reconstruct"], ["float32", "float64"]):
            assert (*call, definition) in calls


def test_compile_fails_if_its_code_cannot_be_kept(command, calls):
    cache.folders_used.add(None)
    assert "NUMBA_CACHE_DIR" in command("compile", status=1).stderr
