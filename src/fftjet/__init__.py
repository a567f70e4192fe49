"""Multiresolution jet reconstruction in the Fourier domain (FFTJet, arXiv:0907.0270).

:func:`cluster` gives jets, and :func:`reconstruct` all that goes with them. Their stages are
:func:`smooth`, :func:`build_tree`, :func:`select` and :func:`recombine`. A :class:`JetDefinition`
says what a jet is.
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from . import trees
from ._api import build_tree, cluster, recombine, reconstruct, select, smooth
from ._arrays.forms import from_padded
from ._columns import wrap_phi
from ._compiled.jit import compiled
from ._constituents import constituents
from ._definition.components import component
from ._definition.hooks import hookimpl
from ._definition.jet_definition import JetDefinition
from ._definition.parameters import Count, Fraction, NonNegative, Positive, Validated
from ._definition.registry import components, register
from ._definition.settings import Grid, Iteration, Peaks, Scaling, Tree
from ._errors import DefinitionError, FFTJetError, FileError, InputError, PluginError
from ._protocols import (
    Background,
    Distance,
    Kernel,
    Membership,
    PileupEstimate,
    Recombination,
    Selector,
)
from ._recombination.sums import JetSums
from ._shape import Shape
from ._smoothing.lattice import Lattice

if TYPE_CHECKING:
    from . import calibration, calorimeter, files, plot, testing

__version__ = "1.1.0"

__all__ = [
    "Background",
    "Count",
    "DefinitionError",
    "Distance",
    "FFTJetError",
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
    "Peaks",
    "PileupEstimate",
    "PluginError",
    "Positive",
    "Recombination",
    "Scaling",
    "Selector",
    "Shape",
    "Tree",
    "Validated",
    "build_tree",
    "calibration",
    "calorimeter",
    "cluster",
    "compiled",
    "component",
    "components",
    "constituents",
    "files",
    "from_padded",
    "hookimpl",
    "plot",
    "recombine",
    "reconstruct",
    "register",
    "select",
    "smooth",
    "testing",
    "trees",
    "wrap_phi",
]


def __getattr__(name: str) -> ModuleType:
    """Import on first use the modules that bring in uproot or hist."""
    if name in {"calibration", "calorimeter", "files", "plot", "testing"}:
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
