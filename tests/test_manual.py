"""The manual's examples run, and its reference tables are complete."""

import re
import shlex
import subprocess
import sys
import types
from pathlib import Path

import awkward as ak
import matplotlib.pyplot as plt
import pytest
from coffea.nanoevents import NanoAODSchema

import fftjet
import writers as w
from fftjet.hooks._registry import installed
from helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# A block after this comment needs something that a test cannot have, such as a batch system.
BLOCK = re.compile(
    r"(<!-- not run -->\n)?^```(python|toml|bash)\n(.*?)^```", re.MULTILINE | re.DOTALL
)


def blocks(page):
    return [
        (kind, text)
        for skip, kind, text in BLOCK.findall(page.read_text(encoding="utf-8"))
        if not skip
    ]


@pytest.mark.filterwarnings("ignore:Missing cross-reference")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name
)
def test_examples_run_in_order(page, command, events, jets, tmp_path, monkeypatch, request):
    """Each page starts in a folder with nano.root, a.root and b.root. TOML goes to jets.toml."""
    for name in ("nano.root", "a.root", "b.root"):
        w.nanoaod(name, events, jets[:, :1], Jet=jets[["pt", "eta", "phi", "mass"]])
    request.addfinalizer(installed.cache_clear)  # a page may register a plugin
    module = types.ModuleType("manual")  # a real one, so that its classes pickle
    monkeypatch.setitem(sys.modules, "manual", module)
    for kind, text in blocks(page):
        if kind == "python":
            exec(compile(text, str(page), "exec"), vars(module))
        elif kind == "toml":
            (tmp_path / "jets.toml").write_text(text)
            assert fftjet.JetDefinition.from_toml("jets.toml") != fftjet.JetDefinition()
        else:
            for line in text.splitlines():
                if line.startswith("fftjet "):
                    assert command(*shlex.split(line, comments=True)[1:]).output


STEP = re.compile(
    r"(?:<!-- save as (\S+) -->\n)?^```(python|toml|bash)\n(.*?)^```", re.MULTILINE | re.DOTALL
)


@pytest.fixture
def follow(command, tmp_path, monkeypatch):
    """Does what a tutorial says, and returns its variables. pip installs offline, to a folder."""

    def shell(program, *arguments):
        if program == "fftjet":
            return command(*arguments).output
        offline = "--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"
        line = [sys.executable, "-m", program, *arguments, *offline, "--target", "site"]
        done = subprocess.run(line, capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, done.stderr
        monkeypatch.syspath_prepend(tmp_path / "site")
        installed.cache_clear()  # as in a new session
        return ""

    def run(name):
        page = ROOT / "docs" / "tutorials" / f"{name}.md"
        text, variables, printed = page.read_text(encoding="utf-8"), {}, ""
        for file, kind, block in STEP.findall(text):
            if file:
                Path(file).parent.mkdir(exist_ok=True)
                Path(file).write_text(block)
            elif kind == "bash":
                printed += "".join(shell(*shlex.split(line)) for line in block.splitlines())
            else:
                exec(compile(block, str(page), "exec"), variables)
        assert f"(../images/{name}.png)" in text
        assert plt.imread(f"{name}.png").shape == plt.imread(ROOT / f"docs/images/{name}.png").shape
        return types.SimpleNamespace(**variables, printed=printed)

    plt.switch_backend("agg")
    monkeypatch.setattr(NanoAODSchema, "warn_missing_crossrefs", True)  # restored afterwards
    yield run
    plt.close("all")
    sys.modules.pop("funnel", None)
    installed.cache_clear()


def peak(histogram):
    """The centre of the highest bin."""
    return histogram.axes[0].centers[histogram.values().argmax()]


def share(histogram, low, high):
    values, centres = histogram.values(), histogram.axes[0].centers
    return values[(centres > low) & (centres < high)].sum() / values.sum()


def test_the_top_mass_tutorial_finds_the_w_and_the_top(follow):
    made = follow("top_mass")
    assert peak(made.w_mass) == pytest.approx(80.4, abs=5)
    assert peak(made.top_mass) == pytest.approx(173, abs=8)
    assert share(made.top_mass, 150, 190) > 0.4
    assert 1.6 < ak.mean(ak.num(made.b_jets)) < 2.1
    weights = ak.broadcast_arrays(made.events.genWeight, made.tops.mass)[0]
    assert made.top_mass.sum(flow=True).value == pytest.approx(ak.sum(weights), rel=1e-4)
    assert ak.max(weights) > 5 * ak.min(weights) > 0


def test_the_pileup_tutorial_keeps_the_w_peak_in_place(follow):
    masses = follow("w_pileup").masses
    for index in range(3):
        assert peak(masses[index, "flow_2, then soft drop", :]) == pytest.approx(80.4, abs=5)
        assert share(masses[index, "flow_2, then soft drop", :], 65, 95) > 0.5
    assert peak(masses[1, "no correction", :]) > 150
    assert share(masses[2, "soft drop", :], 65, 95) < 0.2


def test_the_shape_tutorial_installs_a_plugin_that_beats_the_cone(follow):
    with pytest.raises(fftjet.DefinitionError, match="funnel"):
        fftjet.JetDefinition(membership="funnel")
    made = follow("jet_shape")
    assert "funnel  [funnel]" in made.printed
    assert Path(sys.modules["funnel"].__file__).parent.name == "site"
    assert peak(made.masses["funnel", :]) == pytest.approx(80.4, abs=5)
    assert share(made.masses["funnel", :], 65, 95) > 0.5
    assert peak(made.masses["cone", :]) > 130


def test_every_key_field_and_component_is_documented():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    manual += fftjet.build_tree.__doc__
    names = {entry.name for entry in fftjet.components() if entry.distribution == "fftjet"}
    for preset in ("pileup", "pileup_area", "two_prong"):
        result = fftjet.reconstruct(fftjet.testing.toy_events(), preset)
        names |= {field for part in result.fields for field in (part, *result[part].fields)}
        names |= fftjet.JetDefinition.preset(preset).to_dict().keys()
    assert {name for name in names if f"`{name}`" not in manual} == set()
