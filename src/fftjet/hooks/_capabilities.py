"""What a component may offer beyond its protocol, and how the core finds that out.

A capability is one optional member, described by a protocol here. A component has it by having
the member; there is nothing to inherit or declare.
"""

from __future__ import annotations

import difflib
import functools
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal, NamedTuple, Protocol, TypeVar, cast, get_args, get_type_hints

import awkward as ak

from .._base.columns import Array
from .._base.errors import warn
from ._algorithm import Clustering
from ._nodes import Nodes
from ._observable import Observable
from ._protocols import PileupEstimate
from ._specs import HOOKS

P = TypeVar("P")


class HasSpectrum(Protocol):
    """A kernel that is given in frequency space."""

    def spectrum(self, lattice: Any, scale: float) -> Array:
        """Its Fourier transform on a :class:`~fftjet.Lattice`, which is used as it is."""


class HasBands(Protocol):
    """A kernel whose width depends on eta. Its ``spectrum`` returns one spectrum per band."""

    def row_weights(self, eta: Array) -> Array:
        """The share of each row's energy in each band, with shape (bands, rows)."""


class IsDiffusion(Protocol):
    """A kernel that is the discrete Gaussian, so that a faster filter can stand in for the FFT."""

    def diffusion(self, scale: float) -> tuple[float, float]:
        """Its standard deviations in eta and phi."""


class HasKernelForm(Protocol):
    """A jet shape that serves as a kernel in another form."""

    def as_kernel(self) -> Any:
        """The object to use in its place."""


class HasReach(Protocol):
    """A distance for which only near nodes need be compared."""

    def reach(self, distance: Array) -> tuple[Any, Any]:
        """Half extents in eta and phi that hold all nodes within each distance."""


class SelectsFromColumns(Protocol):
    """A selector that works on flat NumPy columns, and so needs no awkward array to be made."""

    def from_columns(self, nodes: Nodes) -> Nodes:
        """What ``__call__`` would choose, from :meth:`Nodes.pick`."""


class NamesNodeFields(Protocol):
    """A selector that reads only some fields of the tree. Costly others are then left out."""

    @property
    def uses(self) -> Collection[str]:
        """The names of the node fields that it reads."""


class PassesSingleLevel(Protocol):
    """A selector that need not be called for a tree of one scale."""

    @property
    def passes_single_level(self) -> bool:
        """True if it would take every node of such a tree."""


class BringsObservables(Protocol):
    """A selector whose jets get further fields once they are built, such as a tagger's score."""

    @property
    def observables(self) -> Sequence[Observable]:
        """They run before the definition's own, and stay when those are replaced."""


class ChecksScales(Protocol):
    """A selector that needs certain scales."""

    def check_scales(self, scales: Sequence[float]) -> None:
        """Raise ``ValueError`` if it cannot work with the definition's scales."""


class WantsJetCount(Protocol):
    """A selector or algorithm that is after a number of jets. Events with fewer draw a warning."""

    @property
    def wanted_jets(self) -> int:
        """That number."""


class NeedsHardNode(Protocol):
    """A selector that can say which events are not worth smoothing at every scale."""

    @property
    def least_top_pt(self) -> float:
        """It chooses nothing unless some node of the largest scale has this ``pt_estimate``."""


class IsElliptical(Protocol):
    """A jet shape that is zero in the corners of its reach, which spares a fifth of the pairs."""

    @property
    def elliptical(self) -> bool:
        """True if its reach is an ellipse and not a box."""


class RadialForm(NamedTuple):
    """A jet shape as numbers: ``height`` / (a b) x law(r) inside r < 1, and zero beyond.

    Here r^2 = (d_eta / a)^2 + (d_phi / b)^2, and a and b are the radii x scale^``scale_power``.
    """

    law: Literal["1 - r", "1 - r^2", "1 / (r^2 + 1e-4)"]
    height: float
    eta_radius: float
    phi_radius: float
    scale_power: float


LAWS = get_args(get_type_hints(RadialForm)["law"])


class HasRadialForm(Protocol):
    """A jet shape that the core can evaluate itself, which makes crisp jets much faster."""

    def radial_form(self) -> RadialForm:
        """The same function as ``__call__``."""


class ExpectsScaling(Protocol):
    """A jet shape that was made for one meaning of the recombination scale."""

    @property
    def expected_scaling(self) -> Any:
        """A :class:`~fftjet.Scaling`. A definition with another draws a warning."""


class ReadsFields(Protocol):
    """A component that needs further fields of the particles, such as charge or time.

    A background, weighting or algorithm finds them in its input, and an observable in its
    constituents. A jet shape gets each as one more argument after ``scale``, one entry per pair.
    """

    @property
    def fields(self) -> Sequence[str]:
        """Their names. The values arrive as doubles, whatever their type in the input."""


class IsUniform(Protocol):
    """A background that is the same everywhere, and so need not be called."""

    @property
    def uniform(self) -> float | None:
        """That value."""


class MeasuresPileup(Protocol):
    """A background that measures each event's pile-up, for cuts on peaks and for subtraction."""

    def estimate(self, deposits: ak.Array) -> PileupEstimate:
        """The pile-up of these events. Its ``membership`` is used in place of the call."""


class HasNeeds(Protocol):
    """A recombination scheme or an observable that should be handed more."""

    @property
    def needs(self) -> Collection[str]:
        """For a scheme's :class:`~fftjet.JetSums`: ``"constituents"``, ``"area"`` or ``"pileup"``.

        With ``"pileup"``, what the scheme takes from the sum is reported as subtracted. An
        observable may need ``"prongs"``: its jets then have a field of that name, which lists the
        four-momenta that were summed into each, hardest first.
        """


class HasCatchment(Protocol):
    """An observable that looks at all particles near a jet, such as those that grooming removed."""

    @property
    def catchment(self) -> float:
        """It gets the particles within this distance in eta and phi, in place of constituents."""


class KeepsSum(Protocol):
    """A recombination scheme that need not be called between passes, or an algorithm that says."""

    @property
    def is_four_vector_sum(self) -> bool:
        """True if its jets are the summed four-momenta as they are."""


class ClustersColumns(Protocol):
    """An algorithm that works on flat NumPy columns. Only so can it give momenta or a history."""

    def clustering(self, offsets: Array, columns: Mapping[str, Array], history: bool) -> Clustering:
        """The labels that ``__call__`` would give, and if asked and it has one, the history.

        Event e has the particles from ``offsets[e]`` to ``offsets[e + 1]``. ``columns`` has their
        ``px``, ``py``, ``pz``, ``energy``, ``pt``, ``eta``, ``rapidity``, ``phi``, ``mass`` and any
        ``fields``. They must not be changed.
        """


class IsSpherical(Protocol):
    """An algorithm for e+e- collisions, in which the beam's direction plays no part."""

    @property
    def spherical(self) -> bool:
        """If true, jets are ordered by energy, need no pt, and can have no area."""


class HasRadius(Protocol):
    """An algorithm whose jets have a size, to which the ghosts for their areas are fitted."""

    @property
    def radius(self) -> float:
        """In rapidity and phi. Without it, 0.4 is assumed."""


class StoresItself(Protocol):
    """A component whose parameters are not simply its attributes."""

    def to_dict(self) -> Mapping[str, Any]:
        """The keyword arguments that make it again, as plain values."""


class _Member(NamedTuple):
    name: str
    kinds: tuple[str, ...]
    shortcut_for: tuple[str, ...] = ()  # the methods whose result it promises or describes


_SELECTING = ("__call__", "from_columns")
_SHAPING = ("__call__", "reach", "profile", "sizes_at", "extent")
_MEMBERS: dict[type, _Member] = {
    HasSpectrum: _Member("spectrum", ("kernel",), ("__call__",)),
    HasBands: _Member("row_weights", ("kernel",)),
    IsDiffusion: _Member("diffusion", ("kernel",), ("spectrum",)),
    HasKernelForm: _Member("as_kernel", ("kernel",)),
    HasReach: _Member("reach", ("distance",), ("__call__",)),
    SelectsFromColumns: _Member("from_columns", ("selector",), ("__call__",)),
    NamesNodeFields: _Member("uses", ("selector",), _SELECTING),
    PassesSingleLevel: _Member("passes_single_level", ("selector",), _SELECTING),
    BringsObservables: _Member("observables", ("selector",)),
    ChecksScales: _Member("check_scales", ("selector",)),
    IsElliptical: _Member("elliptical", ("membership",)),
    HasRadialForm: _Member("radial_form", ("membership",), _SHAPING),
    KeepsSum: _Member("is_four_vector_sum", ("recombination",), ("__call__",)),
    WantsJetCount: _Member("wanted_jets", ("selector", "algorithm"), _SELECTING),
    NeedsHardNode: _Member("least_top_pt", ("selector",), _SELECTING),
    ExpectsScaling: _Member("expected_scaling", ("membership",)),
    ReadsFields: _Member(
        "fields", ("membership", "background", "weighting", "observable", "algorithm")
    ),
    IsUniform: _Member("uniform", ("background",), ("__call__", "estimate")),
    MeasuresPileup: _Member("estimate", ("background",)),
    HasNeeds: _Member("needs", ("recombination", "observable")),
    HasCatchment: _Member("catchment", ("observable",)),
    ClustersColumns: _Member("clustering", ("algorithm",), ("__call__",)),
    IsSpherical: _Member("spherical", ("algorithm",)),
    HasRadius: _Member("radius", ()),
    StoresItself: _Member("to_dict", tuple(HOOKS)),
}


def capability(component: object, protocol: type[P]) -> P | None:
    """The component as one that has this capability, or None if it has not."""
    member = _MEMBERS[protocol]
    if getattr(component, member.name, None) is None:
        return None
    if any(outdated(component, member.name, method) for method in member.shortcut_for):
        return None
    return cast(P, component)


def outdated(component: object, shortcut: str, method: str) -> bool:
    """Whether a subclass has overridden ``method`` and only inherits ``shortcut``.

    A shortcut, such as a background's ``uniform``, describes the method as its author wrote it.
    The subclass has not promised the same, so its own method must be called. It gets the shortcut
    back by declaring it again.
    """
    lineage = [vars(cls) for cls in type(component).__mro__ if not vars(cls).get("_is_protocol")]
    # A shortcut that no class declares was set by the one that makes the instances.
    declared = next(
        i for name in (shortcut, "__init__") for i, c in enumerate(lineage) if name in c
    )
    defined = [
        i
        for i, members in enumerate(lineage)
        if method in members and not getattr(members[method], "__isabstractmethod__", False)
    ]
    return len(defined) > 1 and defined[0] < declared


def names_of(value: Any) -> tuple[str, ...]:
    """A collection of names. One name without its comma is not taken letter by letter."""
    return (value,) if isinstance(value, str) else tuple(value)


def warn_of_near_misses(kind: str, component: object) -> None:
    """A misspelt optional member would be passed over, and would change the jets in silence."""
    own = tuple(name for name in dir(component) if not name.startswith("_"))
    for name, meant in _near_misses(kind, own):
        # These are no slips: a number of teslas, seeds, and a composite kernel's parts.
        is_teslas = name == "field" and isinstance(getattr(component, name), int | float)
        if not is_teslas and name not in {"kernel", "kernels", "weights", "seeds"}:
            fix = f"Did you mean {meant!r}? If not, start its name with an underscore."
            warn(f"the {kind} {type(component).__name__} has {name!r}, which fftjet ignores. {fix}")


@functools.lru_cache(256)
def _near_misses(kind: str, own: tuple[str, ...]) -> list[tuple[str, str]]:
    def plain(name: str) -> str:
        return name.lower().replace("_", "")

    def alike(a: str, b: str) -> bool:
        return sorted(a) == sorted(b) or difflib.SequenceMatcher(None, a, b).ratio() >= 0.8

    lacking = [m.name for m in _MEMBERS.values() if kind in m.kinds and m.name not in own]
    return [(name, meant) for name in own for meant in lacking if alike(plain(name), plain(meant))]
