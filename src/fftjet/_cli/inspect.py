"""fftjet inspect: what a file holds, and how it would be read."""

from __future__ import annotations

import contextlib
import dataclasses
import shlex
import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import awkward as ak
import click

from .._base.addresses import without_secrets
from .._base.errors import FFTJetError, FileError, warn
from .._particles.collections import UNNAMED
from .._particles.plausibility import doubts_about
from .._particles.reading import read_particles
from .._particles.spellings import status_field
from ..files._carried import Carried
from ..files._columnar import ColumnarSource
from ..files._formats import Opened, check_is_hepmc, open_file
from ..files._hepmc import HepMCSource
from ..files._layouts import Explained, NoParticlesError
from ..files._opening import open_tables, tree_of
from ..files._options import READING, reading_options
from ..files._places import Place, places_of
from ..files._source import Request, Source, reading
from ..files._store import JETS, Stored, stored_in
from ..files._table import Table, Tables, sample
from .options import chosen_request

_EVENTS = 50
_FIELDS = 24


@click.command()
@click.argument("file", metavar="FILE")
@reading_options
@click.option("--all", "everything", is_flag=True, help="List every field and every column.")
def inspect(file: str, everything: bool, **given: Any) -> None:
    """Show what a file holds, and the command that would cluster it.

    It gives the layout, trees, collections, units, identifiers and weights. Of an output of
    fftjet, it gives the definition. Sizes are those of the first 50 events.
    """
    (place, *more), request = places_of(file), chosen_request(given)
    if more:
        click.echo(f"{without_secrets(file)}: {len(more) + 1} files, of which this is the first.")
    with reading(place.path), open_file(place.path) as opened:
        lines = list(_report(opened, place, request, file, everything))
    click.echo(without_secrets("\n".join(lines)))


def _report(
    opened: Opened, place: Place, request: Request, given: str, everything: bool
) -> Iterator[str]:
    if opened.format == "text":
        check_is_hepmc(opened.file)
        yield f"{place.path}: HepMC text, in the unit that each event declares"
        yield "  Fields: px, py, pz, energy, pid, status. Identifiers: event. Weights: the nominal"
        yield from _how_to_cluster(HepMCSource(opened.file, request), request, given)
        return
    with stored_in(opened) as stored:
        if stored is not None:
            yield from _our_own(stored, place)
            return
    yield f"{place.path}: {opened.format}"
    with open_tables(opened, tree_of(place, request), request.columns) as (tables, beside):
        for table in tables.values():
            yield from _table(table(), request, everything)
        yield from _advice(tables, beside, request, given)


def _table(table: Table, request: Request, everything: bool) -> Iterator[str]:
    kind = table.where.removeprefix(" of the ") if " of the " in table.where else table.name
    count = len(table.kinds) + len(table.others)
    yield f"\n{kind + ': ' if kind else ''}{table.n_events} entries, {count} columns"
    with contextlib.suppress(NoParticlesError):
        explained = Explained(table, request.layout)
        if explained.collections:
            yield from _explained(explained, everything)
    if everything:
        yield "  Columns:"
        yield from (f"    {name}: {kind}" for name, kind in table.kinds.items())
        yield from (f"    {name}: not numbers" for name in table.others)


def _explained(explained: Explained, everything: bool) -> Iterator[str]:
    table, layout = explained.table, explained.layout
    carried = Carried(table, layout, ())
    yield f"  Layout: {explained.name}"
    yield f"  Unit: {layout.unit or 'GeV, unless you give --unit MeV'}"
    yield f"  Identifiers: {_sources(carried.identifiers)}"
    yield f"  Event weights: {_sources(carried.weights)}"
    yield "  Collections, with their mean size:"
    whole = {name: names for names in reversed(explained.whole) for name in names}
    for name in sorted(explained.collections, key=lambda name: name not in whole):
        one = explained.collections[name]
        if one.secondary and name not in whole and not everything:
            continue
        notes = [_size(table, one.azimuth, name)]
        if name in whole:
            joined = f" as {'+'.join(whole[name])}" if whole[name][1:] else ""
            notes.append(f"a whole event{joined}")
        elif part := explained.part_of(name):
            notes.append(part)
        if status := status_field(one.fields):
            notes.append(f"a generator record, by its {status}")
        fields = list(dict.fromkeys([*one.kinematics.values(), *one.fields]))
        shown = fields if everything or name in whole else fields[:_FIELDS]
        left = [f"and {len(fields) - len(shown)} more (--all)"] * (shown != fields)
        recipes = layout.derived.get(name, {}).items()
        derived = [f"{k} (derived)" for k, (needed, _) in recipes if one.fields.keys() >= {*needed}]
        yield f"    {name}: {'; '.join(notes)}"
        yield _wrapped([*shown, *derived, *left], 6)


def _size(table: Table, column: str, name: str) -> str:
    try:
        with reading(name):
            first = sample(table, column)
    except FileError as error:  # the other collections may be fine
        return str(error).removeprefix(f"{name}: ")
    room = "room for " if table.kinds[column].shape[-1] else ""
    return f"{room}{ak.count(first, axis=None) / max(len(first), 1):.1f} per event"


def _sources(columns: dict[str, str]) -> str:
    named = (
        name if name == column else f"{name} from {column}" for name, column in columns.items()
    )
    return ", ".join(named) or "none"


def _wrapped(names: Iterable[str], indent: int) -> str:
    margin = " " * indent
    return textwrap.fill(", ".join(names), 100, initial_indent=margin, subsequent_indent=margin)


def _advice(tables: Tables, beside: Tables, request: Request, given: str) -> Iterator[str]:
    try:
        source = ColumnarSource(tables, beside, request)
    except FileError as error:
        yield f"\nIt cannot be clustered as it is: {error}"
        if "give --collection" in str(error):
            request = dataclasses.replace(request, collection="NAME")
            yield f"\nWith a collection of your choice:\n  {_command(request, given)}"
    else:
        yield from _how_to_cluster(source, request, given)


def _how_to_cluster(source: Source, request: Request, given: str) -> Iterator[str]:
    chunk = next(source.chunks(0, _EVENTS))
    doubts = [*source.doubts, *chunk.doubts]
    with contextlib.suppress(FFTJetError):
        doubts += doubts_about(read_particles(chunk.particles))
    for doubt in doubts:
        warn(doubt)
    if request.unit is None and any("look like MeV" in doubt for doubt in doubts):
        request = dataclasses.replace(request, unit="MeV")
    size = ak.count(chunk.particles[chunk.particles.fields[0]], axis=None)
    mean = size / max(len(chunk.particles), 1)
    label = source.label.replace(UNNAMED, "the unnamed collection")
    yield f"\nTo cluster {label}, {mean:.1f} per event:\n  {_command(request, given)}"


def _command(request: Request, given: str) -> str:
    output = "jets.root" if Path(given).name != "jets.root" else "clustered.root"
    words = ["fftjet", "cluster", f"./{given}" if given.startswith("-") else given, "-o", output]
    words += ["-R", "0.4"]
    for option in READING:
        if isinstance(value := getattr(request, option), str):
            words += [f"--{option}", value]
    return shlex.join(words + ["--any-status"] * request.any_status)


def _our_own(stored: Stored, place: Place) -> Iterator[str]:
    what = "jets" if JETS in stored.layout else "clustering trees"
    if stored.descriptions:
        made = f"from fftjet {stored.version}, in format {stored.about['format']}"
    else:
        made = "from fftjet, copied without their description and definition"
    yield f"{place.path}: {what} of {stored.n_events} events, {made}"
    inputs = stored.about.get("inputs")
    for one in inputs[:10] if isinstance(inputs, list) else ():
        if isinstance(one, dict):
            yield f"  Input: {one.get('path')}: {one.get('read', 'its particles')}"
    if isinstance(inputs, list) and inputs[10:]:
        yield f"  and {len(inputs) - 10} more inputs"
    yield "\nColumns:"
    for name, fields in stored.layout.items():
        yield f"  {name}:\n{_wrapped(fields, 4)}" if fields and "" not in fields else f"  {name}"
    for definition in dict.fromkeys(stored.definitions):
        yield f"\nDefinition:\n{textwrap.indent(definition.strip(), '  ')}"
