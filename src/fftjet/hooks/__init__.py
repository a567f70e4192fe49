"""The contract between fftjet and its plugins.

- The hooks, ``fftjet_kernels`` and the others, through which a plugin offers components by name.
- A protocol for each kind of component, and capabilities for what it may offer besides.
- What components are handed, and base classes for them.

The names that most plugins need are also in ``fftjet`` itself.

A hook may be a pluggy wrapper, which is sent the list of all plugins' dicts and returns the list to
use. Capabilities are looked for once, when a definition is made, and a near miss of a name draws a
warning. A subclass that overrides ``__call__`` loses the shortcuts that it inherits.
"""

from ._algorithm import Algorithm, Clustering
from ._capabilities import (
    BringsObservables,
    ChecksScales,
    ClustersColumns,
    ExpectsScaling,
    HasBands,
    HasCatchment,
    HasKernelForm,
    HasNeeds,
    HasRadialForm,
    HasRadius,
    HasReach,
    HasSpectrum,
    IsDiffusion,
    IsElliptical,
    IsSpherical,
    IsUniform,
    KeepsSum,
    MeasuresPileup,
    NamesNodeFields,
    NeedsHardNode,
    PassesSingleLevel,
    RadialForm,
    ReadsFields,
    SelectsFromColumns,
    StoresItself,
    WantsJetCount,
    capability,
)
from ._components import component
from ._lattice import Lattice
from ._layout import Contents, Layout
from ._nodes import Nodes
from ._observable import Observable
from ._parameters import Count, Fraction, NonNegative, Positive, Validated, shorthand
from ._protocols import (
    Background,
    Distance,
    Kernel,
    Membership,
    PileupEstimate,
    Recombination,
    Selector,
)
from ._registry import components, register
from ._shape import Shape
from ._specs import (
    fftjet_algorithms,
    fftjet_backgrounds,
    fftjet_distances,
    fftjet_kernels,
    fftjet_layouts,
    fftjet_memberships,
    fftjet_observables,
    fftjet_presets,
    fftjet_recombinations,
    fftjet_selectors,
    fftjet_weightings,
    hookimpl,
)
from ._sums import JetSums
from ._weighting import Smoothing, Weighting

__all__ = [
    "Algorithm",
    "Background",
    "BringsObservables",
    "ChecksScales",
    "Clustering",
    "ClustersColumns",
    "Contents",
    "Count",
    "Distance",
    "ExpectsScaling",
    "Fraction",
    "HasBands",
    "HasCatchment",
    "HasKernelForm",
    "HasNeeds",
    "HasRadialForm",
    "HasRadius",
    "HasReach",
    "HasSpectrum",
    "IsDiffusion",
    "IsElliptical",
    "IsSpherical",
    "IsUniform",
    "JetSums",
    "KeepsSum",
    "Kernel",
    "Lattice",
    "Layout",
    "MeasuresPileup",
    "Membership",
    "NamesNodeFields",
    "NeedsHardNode",
    "Nodes",
    "NonNegative",
    "Observable",
    "PassesSingleLevel",
    "PileupEstimate",
    "Positive",
    "RadialForm",
    "ReadsFields",
    "Recombination",
    "Selector",
    "SelectsFromColumns",
    "Shape",
    "Smoothing",
    "StoresItself",
    "Validated",
    "WantsJetCount",
    "Weighting",
    "capability",
    "component",
    "components",
    "fftjet_algorithms",
    "fftjet_backgrounds",
    "fftjet_distances",
    "fftjet_kernels",
    "fftjet_layouts",
    "fftjet_memberships",
    "fftjet_observables",
    "fftjet_presets",
    "fftjet_recombinations",
    "fftjet_selectors",
    "fftjet_weightings",
    "hookimpl",
    "register",
    "shorthand",
]
