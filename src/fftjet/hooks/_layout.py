"""What a layout plugin is shown of a file, and what it answers."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from .._base.errors import PluginError, brief

_IDENTIFIERS = ("run", "luminosityBlock", "event")


@dataclass(frozen=True)
class Contents:
    """What one tree of a ROOT file holds, or a Parquet, HDF5 or NumPy file."""

    #: The type of each column of numbers in one event, such as ``"var * float32"``. A member of
    #: an object or record is named ``object.member``.
    columns: Mapping[str, str]
    #: The fields of each collection whose names are those of a four-momentum.
    collections: Mapping[str, Sequence[str]]
    #: The name of the TTree or RNTuple, or ``""``.
    tree: str
    #: ``sample(column)`` reads the first events of a column, as an awkward array. It is for what
    #: the names cannot tell. In a ROOT file it also reads text.
    sample: Callable[[str], Any]


@dataclass(frozen=True, kw_only=True)
class Layout:
    """What one experiment's or program's files mean.

    A function offered through ``fftjet_layouts`` gets a file's :class:`Contents`, and returns one
    of these if it knows the file, or else None. Whatever is named here and is not in the file is
    passed over, so one layout can serve all versions of a format.

    A plugin's layout wins over fftjet's own. Between two plugins the user must choose. One that
    raises an exception is skipped, with a warning.
    """

    #: The collections that are a whole event, best first. Join several with ``+``.
    whole: Sequence[str] = ()
    #: For collections that hold part of an event, which part: ``{"Sub": "only jets' particles"}``.
    #: A key may have wildcards. Reading such a collection draws a warning.
    partial: Mapping[str, str] = field(default_factory=dict)
    #: Of momenta and masses. None leaves it to the user, for whom it is GeV unless they say.
    unit: Literal["GeV", "MeV"] | None = None
    #: Values of pt, eta, phi or energy that mark an entry as no particle.
    sentinels: Sequence[float] = ()
    #: The columns with the ``run``, ``luminosityBlock`` and ``event``, if not spelt as usual.
    identifiers: Mapping[str, str] = field(default_factory=dict)
    #: The columns with event weights, the nominal one first. Of a list, the first entry counts.
    #: None finds those that are spelt as usual.
    weights: Sequence[str] | None = None
    #: New names for columns whose own do not tell their meaning: ``{"c_ener": "Cell.energy"}``.
    #: Collections and fields go by the new names. Everything else here goes by the file's.
    names: Mapping[str, str] = field(default_factory=dict)
    #: Fields that the file lacks, by collection and name: the fields to read, and a function of
    #: those. It gets and returns flat NumPy arrays, one entry per particle, in the file's units.
    derived: Mapping[str, Mapping[str, tuple[Sequence[str], Callable[..., Any]]]] = field(
        default_factory=dict
    )
    #: For a collection in arrays of fixed size, the column that says how many entries are filled.
    counters: Mapping[str, str] = field(default_factory=dict)
    #: Whether this is a last resort, which yields to any other layout that knows the file.
    fallback: bool = False
    #: Which entries of a collection the experiment makes its jets of: the fields to read, and a
    #: function of those, as in ``derived``, that is true for each. ``any_status`` takes all.
    selections: Mapping[str, tuple[Sequence[str], Callable[..., Any]]] = field(default_factory=dict)
    #: If the first of ``weights`` is a list, the names of its entries. The nominal one is then
    #: found by its name, as in HepMC.
    weight_names: Sequence[str] = ()
    #: Which kind of file has all of an event's particles, which is said if this one has not.
    hint: str = ""

    def __post_init__(self) -> None:
        for key in ("whole", "weights", "sentinels", "weight_names"):
            if isinstance(value := getattr(self, key), str | float | int):
                raise PluginError(f"{key} = {brief(value)}: expected a list, as in [{value!r}]")
        for key in ("partial", "identifiers", "names", "derived", "counters", "selections"):
            if not isinstance(value := getattr(self, key), Mapping):
                raise PluginError(f"{key} = {brief(value)}: expected a dict")
        if self.unit not in {"GeV", "MeV", None}:
            raise PluginError(f'unit = {brief(self.unit)}: expected "GeV", "MeV" or None')
        for name in self.identifiers.keys() - set(_IDENTIFIERS):
            raise PluginError(f"identifiers has {name!r}: expected {', '.join(_IDENTIFIERS)}")
