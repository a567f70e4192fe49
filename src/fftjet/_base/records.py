"""The way out: flat columns as awkward records that behave as four-momenta and pickle."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import Any

import awkward as ak
import numpy as np
from awkward import contents
from awkward.index import Index64

from .columns import Array, Rows
from .nesting import Nesting

MOMENTUM = "Momentum4D"
CANDIDATE = "PtEtaPhiMCandidate"
# vector refuses records that give one of these three in two ways.
COORDINATES = ("x y px py rho pt phi", "z pz theta eta", "t E e energy tau M m mass")


class _Behavior(dict[Any, Any]):
    """Stands in for vector's behaviour, which holds lambdas and so cannot be pickled.

    The real behaviour is registered with awkward globally. Unpickling this registers it in the
    receiving process too, and arrays derived from ours carry nothing that fails to pickle.
    """

    def __reduce__(self) -> tuple[Any, ...]:
        return behavior, (self["fftjet"] == CANDIDATE,)


@functools.cache
def behavior(for_coffea: bool = False) -> _Behavior:
    """Register vector's behaviour, and coffea's on request, leaving alone what is there."""
    import vector.backends.awkward

    sources, own = [vector.backends.awkward.behavior], {}
    if for_coffea:
        from . import coffea_jets

        # Ours travel with the array too, as a mixture with coffea's pickles as a plain dict.
        sources, own = sources + coffea_jets.needed, coffea_jets.behavior
    for source in sources:
        for key, value in source.items():
            ak.behavior.setdefault(key, value)
    return _Behavior(own, fftjet=CANDIDATE if for_coffea else MOMENTUM)


@functools.cache
def attribute_names() -> frozenset[str]:
    """The names that hide a four-momentum's field: vector's attributes, and those coffea adds."""
    from vector.backends.awkward import MomentumArray4D

    coffea = "absolute boostvec delta_phi delta_r delta_r2 metric_table multiply nearest pvec r r2"
    coffea += " add_kind add_systematic describe_variations explodes_how systematics"
    return frozenset((*dir(MomentumArray4D), *coffea.split(), "divide", "negative", "sum"))


def vector_name(fields: Iterable[str]) -> str | None:
    """The name under which vector understands records with these fields, if there is one."""
    given = set(fields)
    across, along, fourth = (given & set(names.split()) for names in COORDINATES)
    if across not in ({"pt", "phi"}, {"px", "py"}) or len(along) != 1 or len(fourth) > 1:
        return None
    return MOMENTUM if fourth else "Momentum3D"


def totals(columns: dict[str, Any], length: int, coffea: bool) -> contents.Content:
    """Four-momenta in px, py, pz and energy that add to the jets of the same result."""
    if coffea:
        charge = np.zeros(length, np.int32)
        return records(columns | {"charge": charge}, length, __record__="Candidate")
    return records(columns, length, __record__=MOMENTUM)


def _leaf(column: Array | contents.Content) -> contents.Content:
    if isinstance(column, contents.Content):
        return column
    leaf = contents.NumpyArray(column)
    return leaf if column.ndim == 1 else leaf.to_RegularArray().to_ListOffsetArray64(True)


def records(columns: dict[str, Any], length: int, **parameters: Any) -> contents.Content:
    """One record for each entry of the columns."""
    leaves = [_leaf(column) for column in columns.values()]
    return contents.RecordArray(leaves, list(columns), length, parameters=parameters or None)


def lists(offsets: Array, content: Array | contents.Content) -> contents.Content:
    """``content`` cut into lists."""
    return contents.ListOffsetArray(Index64(offsets), _leaf(content))


def jagged(rows: Rows, **parameters: Any) -> contents.Content:
    """Lists of records."""
    return lists(rows.offsets, records(rows.columns, rows.n_rows, **parameters))


def finish(layout: contents.Content, nesting: Nesting | None = None, coffea: bool = False) -> Any:
    """The array that the user gets: ``layout``, one item per event, in the input's shape."""
    nesting = nesting or Nesting()
    array = ak.Array(nesting.around(layout), behavior=behavior(coffea))
    return array[0] if nesting.single else array
