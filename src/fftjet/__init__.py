"""Multiresolution jet reconstruction in the Fourier domain (FFTJet, arXiv:0907.0270).

:func:`cluster` gives jets, and :func:`reconstruct` all that goes with them. Their stages are
:func:`smooth`, :func:`build_tree`, :func:`select` and :func:`recombine`. A :class:`JetDefinition`
says what a jet is.
"""

import importlib
from typing import TYPE_CHECKING, Any

from . import _moved, hooks, trees
from ._api import (
    build_tree,
    cluster,
    constituents,
    deposits,
    estimate_pileup,
    flavour,
    observe,
    particle_weights,
    recombine,
    reconstruct,
    select,
    smooth,
    weights_at,
)
from ._base.columns import wrap_phi
from ._base.errors import (
    DefinitionError,
    FFTJetError,
    FFTJetWarning,
    FileError,
    InputError,
    PluginError,
)
from ._compiled.jit import compiled, inlined
from ._definition.jet_definition import JetDefinition
from ._definition.settings import Grid, Iteration, Peaks, Rounds, Scaling, Tree
from ._particles.forms import from_padded
from ._particles.padding import to_padded
from ._version import __version__ as __version__
from .hooks import (
    Algorithm,
    Background,
    Count,
    Distance,
    Fraction,
    JetSums,
    Kernel,
    Lattice,
    Membership,
    NonNegative,
    Observable,
    PileupEstimate,
    Positive,
    Recombination,
    Selector,
    Shape,
    Validated,
    Weighting,
    component,
    components,
    hookimpl,
    register,
)

if TYPE_CHECKING:
    from . import calibration, calorimeter, files, plot, testing
    from ._comparison import Comparison, compare

__all__ = [
    "Algorithm",
    "Background",
    "Comparison",
    "Count",
    "DefinitionError",
    "Distance",
    "FFTJetError",
    "FFTJetWarning",
    "FileError",
    "Fraction",
    "Grid",
    "InputError",
    "Iteration",
    "JetDefinition",
    "JetSums",
    "Kernel",
    "Lattice",
    "Membership",
    "NonNegative",
    "Observable",
    "Peaks",
    "PileupEstimate",
    "PluginError",
    "Positive",
    "Recombination",
    "Rounds",
    "Scaling",
    "Selector",
    "Shape",
    "Tree",
    "Validated",
    "Weighting",
    "build_tree",
    "calibration",
    "calorimeter",
    "cluster",
    "compare",
    "compiled",
    "component",
    "components",
    "constituents",
    "deposits",
    "estimate_pileup",
    "files",
    "flavour",
    "from_padded",
    "hookimpl",
    "hooks",
    "inlined",
    "observe",
    "particle_weights",
    "plot",
    "recombine",
    "reconstruct",
    "register",
    "select",
    "smooth",
    "testing",
    "to_padded",
    "trees",
    "weights_at",
    "wrap_phi",
]

_moved.keep_old_pickles_loading(globals())


def __getattr__(name: str) -> Any:
    """Import on first use the modules that bring in uproot or hist."""
    if name in {"calibration", "calorimeter", "files", "plot", "testing"}:
        return importlib.import_module(f".{name}", __name__)
    if name in {"Comparison", "compare"}:
        return getattr(importlib.import_module("._comparison", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
