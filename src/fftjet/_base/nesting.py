"""Taking a column of any awkward layout apart into flat values, and putting results back."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import awkward as ak
import numpy as np
from awkward import contents
from awkward.index import Index64

from .columns import Array, Rows, offsets_of
from .errors import InputError


class _Layer(NamedTuple):
    kind: str  # "option", "list" or "regular"
    places: Array  # for an option, each item's place among those present, or -1; else offsets


@dataclass(frozen=True)
class Nesting:
    """What surrounds the events: outer lists and missing values, outermost first."""

    layers: tuple[_Layer, ...] = ()
    single: bool = False  # the input was one event, not a list of them

    def around(self, layout: contents.Content) -> contents.Content:
        """``layout``, which has one item per event, inside the same layers."""
        for kind, index in reversed(self.layers):
            if kind == "option":
                layout = contents.IndexedOptionArray.simplified(Index64(index), layout)
            elif kind == "regular" and len(index) > 1:
                layout = contents.RegularArray(layout, int(index[1]), len(index) - 1)
            else:
                layout = contents.ListOffsetArray(Index64(index), layout)
        return layout

    def inside(self, array: Any, what: str) -> ak.Array:
        """Another array about the same events, as a plain list of them. A missing one is empty."""
        array = ak.Array(array)
        if self.single:
            return array[np.newaxis]
        for kind, index in self.layers:
            alike = len(array) == len(index) - (kind != "option")
            if alike and kind != "option":
                sizes = ak.fill_none(ak.num(array, axis=1), 0) if array.ndim > 1 else ()
                alike = np.array_equal(np.asarray(sizes), np.diff(index))
            if not alike:
                raise InputError(f"the {what} are not for the same events as the particles")
            array = array[index >= 0] if kind == "option" else ak.flatten(array, axis=1)
        return ak.fill_none(array, [], axis=0) if array.layout.is_option else array

    def name(self, event: int) -> str:
        """How the user would index one of the events."""
        path = [event]
        for kind, index in reversed(self.layers):
            if kind == "option":
                path[0] = int((index == path[0]).argmax())
            else:
                outer = int(index.searchsorted(path[0], side="right")) - 1
                path[:1] = outer, path[0] - int(index[outer])
        return str(path[0] if len(path) == 1 else tuple(path))


class Column(NamedTuple):
    """One field of all events."""

    nesting: Nesting
    offsets: Array
    values: Array
    present: Array | None  # None if no value is missing


def take_field(layout: contents.Content, path: tuple[str, ...]) -> Column:
    """One field of events x records. The usual layout is read directly: it is ten times quicker."""
    if type(layout) is contents.ListOffsetArray and type(layout.content) is contents.RecordArray:
        leaf = layout.content.contents[layout.content.field_to_index(path[0])]
        offsets = layout.offsets.data
        plain = type(leaf) is contents.NumpyArray and type(leaf.data) is type(offsets) is np.ndarray
        if plain and leaf.data.ndim == 1 and leaf.dtype.kind in "biuf":
            values = leaf.data[offsets[0] : offsets[-1]]
            return Column(Nesting(), np.subtract(offsets, offsets[0], dtype=np.int64), values, None)
    return take_apart(field_layout(layout, path), ".".join(path))


def record_kinds(layout: Any) -> list[Any]:
    """The records inside any lists and options: none, one, or each kind in a union."""
    while layout.is_list or layout.is_option or layout.is_indexed:
        layout = layout.content
    if layout.is_union:
        return [kind for content in layout.contents for kind in record_kinds(content)]
    return [layout] if layout.is_record else []


def field_layout(layout: Any, path: tuple[str, ...]) -> Any:
    """One field, in the shape of the records. In a union it is None where a kind lacks it."""
    for name in path:
        layout = _field(layout, name)
    return layout


def _field(layout: Any, name: str) -> Any:
    if all(name in kind.fields for kind in record_kinds(layout)) and record_kinds(layout):
        return layout[name]
    if layout.is_union:
        parts = [_field(content, name) for content in layout.contents]
        return contents.UnionArray.simplified(layout.tags, layout.index, parts, mergebool=True)
    if layout.is_option or layout.is_indexed:
        layout = layout.to_IndexedOptionArray64()
        return contents.IndexedOptionArray.simplified(layout.index, _field(layout.content, name))
    if layout.is_list:
        return layout.copy(content=_field(layout.content, name))
    return contents.IndexedOptionArray(Index64(np.full(layout.length, -1)), contents.EmptyArray())


def is_optional(layout: Any, path: tuple[str, ...]) -> bool:
    """Whether a field can be missing from a record that is there."""
    for kind in record_kinds(layout):
        if path[0] not in kind.fields:
            return True
        inner = content = kind.contents[kind.field_to_index(path[0])]
        while inner.is_list or (inner.is_indexed and not inner.is_option):
            inner = inner.content
        if inner.is_option or (path[1:] and is_optional(content, path[1:])):
            return True
    return False


def take_apart(layout: contents.Content, name: str) -> Column:
    """The numbers in ``layout``, whose innermost lists are the events."""
    if not layout.is_all_materialized:
        layout = layout.materialize()
    if layout.purelist_depth == 1:
        values, present = _numbers(layout, name)
        return Column(Nesting(single=True), np.array([0, len(values)]), values, present)
    layers = []
    while layout.purelist_depth > 1:
        if layout.is_option:
            present = layout.mask_as_bool(valid_when=True)
            layers.append(_Layer("option", np.where(present, present.cumsum() - 1, -1)))
            layout = layout.project()
        elif layout.is_indexed:
            layout = layout.project()
        elif layout.is_numpy:
            layout = layout.to_RegularArray()
        elif layout.is_list:
            lists = layout.to_ListOffsetArray64(True)
            offsets = np.array(lists.offsets.data)
            layers.append(_Layer("regular" if layout.is_regular else "list", offsets))
            layout = lists.content
            if layout.length != offsets[-1]:
                layout = layout[: int(offsets[-1])]
        else:
            break
    values, present = _numbers(layout, name)
    return Column(Nesting(tuple(layers[:-1])), layers[-1].places, values, present)


def _numbers(layout: contents.Content, name: str) -> tuple[Array, Array | None]:
    present = None
    if layout.is_option:
        present, layout = layout.mask_as_bool(valid_when=True), layout.project()
    if layout.is_indexed:
        layout = layout.project()
    if layout.is_unknown:
        layout = layout.to_NumpyArray(np.float64)
    if not layout.is_numpy or layout.dtype.kind not in "biuf" or layout.parameter("__array__"):
        raise InputError(f"the field {name} must hold real numbers, not {layout.form.type}")
    values = np.asarray(layout.data)
    if present is None or present.all():
        return values, None
    spread = np.zeros(len(present), values.dtype)
    spread[present] = values
    return spread, present


def check_same_lists(columns: Mapping[str, Column]) -> None:
    first_name, first = next(iter(columns.items()))
    for name, column in columns.items():
        if column.offsets.shape != first.offsets.shape or (column.offsets != first.offsets).any():
            raise InputError(f"{name} and {first_name} do not have the same number of entries")


def as_rows(columns: dict[str, Column]) -> tuple[Nesting, Rows, Array | None]:
    """Columns of one shape as rows, without those in which any value is missing.

    If any is left out, the last item is each remaining row's place in its event.
    """
    check_same_lists(columns)
    first, present = next(iter(columns.values())), None
    for column in columns.values():
        if column.present is not None:
            present = column.present if present is None else present & column.present
    rows = Rows(first.offsets, {name: column.values for name, column in columns.items()})
    if present is None:
        return first.nesting, rows, None
    return first.nesting, rows.where(present), rows.place[present]


def rows_of(array: ak.Array, fields: list[str] | None = None) -> tuple[Nesting, Rows]:
    """The numeric fields of events x records."""
    layout = array.layout
    inner = layout.content if isinstance(layout, contents.ListOffsetArray) else None
    if inner is not None and inner.is_indexed and not inner.is_option and fields is None:
        layout = layout.copy(content=inner.project())  # gather once, not once for each field
    names = layout.fields if fields is None else fields
    if not names:
        column = take_apart(layout, "of records")
        return column.nesting, Rows(offsets_of(np.zeros(len(column.offsets) - 1, np.int64)), {})
    return as_rows({name: take_field(layout, (name,)) for name in names})[:2]
