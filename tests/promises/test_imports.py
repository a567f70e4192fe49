"""Imports run one way."""

import ast
import graphlib
from importlib import import_module

import pytest

import fftjet
from helpers import ROOT

CORE = sorted((ROOT / "src" / "fftjet").rglob("*.py"))
PLUGINS = sorted(
    path for path in (ROOT / "plugins").rglob("*.py") if "tests" not in path.parts[-2:]
)

# A room may import from itself and from the rooms before it.
ROOMS = [
    "_version", "_compiled", "_base", "hooks", "_definition", "_particles", "_smoothing", "_tree",
    "_jets", "_sharing", "_labelling", "_pipeline", "_api", "trees", "calibration", "calorimeter",
    "testing", "files", "_comparison", "plot", "_cli", "_moved", "__main__", "__init__",
]  # fmt: skip


def imports(path):
    """Each name that a file imports, for types too, as a tuple of its dotted parts."""
    package = path.relative_to(ROOT).parts[1:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) - node.level + 1] if node.level else ()
            module = (*start, *filter(None, (node.module or "").split(".")))
            yield from ((*module, alias.name) for alias in node.names)


def test_the_core_imports_no_plugin_and_no_later_room():
    for path in CORE:
        room = path.relative_to(ROOT / "src" / "fftjet").parts[0].removesuffix(".py")
        for name in imports(path):
            assert not name[0].startswith("fftjet_"), path
            if name[0] == "fftjet":
                assert ROOMS.index(name[1]) <= ROOMS.index(room), (path, name)


def test_no_import_runs_in_a_circle():
    modules = {
        tuple(
            part for part in path.relative_to(ROOT).with_suffix("").parts[1:] if part != "__init__"
        ): path
        for path in CORE + PLUGINS
    }
    graph = {
        module: {
            next((name[:n] for n in range(len(name), 0, -1) if name[:n] in modules), ())
            for name in imports(path)
        }
        for module, path in modules.items()
    }
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) > len(CORE)


@pytest.mark.parametrize(
    ("library", "allowed"),
    [
        ("pyfftw", {"fft.py"}),
        ("pluggy", {"_specs.py", "_registry.py"}),
        ("numba", {"jit.py", "seam.py", "fingerprint.py", "simd.py", "branchless.py"}),
    ],
)
def test_a_library_stays_behind_its_seam(library, allowed):
    assert {
        path.name for path in CORE if any(name[0] == library for name in imports(path))
    } == allowed


def test_plugins_use_only_public_names():
    for path in PLUGINS:
        for name in imports(path):
            if name[0] == "fftjet" and name[1:]:
                assert name[-1] in import_module(".".join(name[:-1])).__all__, (path, name)
                assert not name[1].startswith("_"), (path, name)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if (
                isinstance(node, ast.Attribute)
                and (owner := ast.unparse(node.value)).removeprefix("fftjet.")
                in {"fftjet", "files", "trees"}
                and owner.startswith("fftjet")
            ):
                assert node.attr in import_module(owner).__all__, (path, node.attr)
    assert "files" in fftjet.__all__
