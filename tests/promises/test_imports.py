"""Imports run one way."""

import ast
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
    "_errors", "_optional", "_paths", "_compiled", "_columns", "_batches", "_protocols",
    "_definition", "_shape", "_deposits", "_arrays", "_smoothing", "_tree", "trees",
    "_recombination", "_pipeline", "_jobs", "_seeds", "_constituents", "_api", "calibration",
    "calorimeter", "testing", "files", "plot", "_runs", "_cli", "__main__", "__init__",
]  # fmt: skip


def imports(path):
    """Each name that a file imports when it runs, as a tuple of its dotted parts."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    typing_only = [
        n
        for n in ast.walk(tree)
        if isinstance(n, ast.If) and ast.unparse(n.test) == "TYPE_CHECKING"
    ]
    skipped = {child for node in typing_only for child in node.body}
    package = path.relative_to(ROOT).parts[1:-1]
    for node in set(ast.walk(tree)) - skipped:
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
            if name[0] == "fftjet" and name[1] != "__version__":
                assert ROOMS.index(name[1]) <= ROOMS.index(room), (path, name)


@pytest.mark.parametrize(
    ("library", "allowed"),
    [
        ("pyfftw", {"fft.py"}),
        ("pluggy", {"hooks.py", "registry.py"}),
        ("numba", {"jit.py", "simd.py", "branchless.py"}),
    ],
)
def test_a_library_stays_behind_its_seam(library, allowed):
    assert {
        path.name for path in CORE if any(name[0] == library for name in imports(path))
    } == allowed


def test_plugins_use_only_public_names():
    for path in PLUGINS:
        assert all(name == ("fftjet",) for name in imports(path) if name[0] == "fftjet"), path
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if (
                isinstance(node, ast.Attribute)
                and (owner := ast.unparse(node.value)).removeprefix("fftjet.")
                in {"fftjet", "files", "trees"}
                and owner.startswith("fftjet")
            ):
                assert node.attr in import_module(owner).__all__, (path, node.attr)
    assert "files" in fftjet.__all__
