"""The manual's examples run, and its reference tables are complete."""

import re
import shlex
import sys
import types

import pytest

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
        w.nanoaod(name, events, jets[:, :1])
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


def test_every_key_field_and_component_is_documented():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    names = {entry.name for entry in fftjet.components() if entry.distribution == "fftjet"}
    for preset in ("pileup", "pileup_area", "two_prong"):
        result = fftjet.reconstruct(fftjet.testing.toy_events(), preset)
        names |= {field for part in result.fields for field in (part, *result[part].fields)}
        names |= fftjet.JetDefinition.preset(preset).to_dict().keys()
    assert {name for name in names if f"`{name}`" not in manual} == set()
