"""fftjet inspect: what a file holds, and how it would be read."""

from __future__ import annotations

import contextlib
import dataclasses
import shlex
import textwrap
import tomllib
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import awkward as ak
import click

from .._base.addresses import without_secrets
from .._base.errors import FFTJetError, FileError, warn
from .._definition.jet_definition import JetDefinition
from .._particles.collections import UNNAMED
from .._particles.plausibility import doubts_about
from .._particles.reading import read_particles
from .._particles.spellings import status_field
from ..files._carried import Carried
from ..files._columnar import USUAL_TREES, ColumnarSource
from ..files._formats import Opened, check_is_hepmc, open_file
from ..files._hepmc import HepMCSource
from ..files._layouts import Explained, NoParticlesError
from ..files._opening import open_tables, tree_of
from ..files._options import READING, reading_options
from ..files._places import Place, places_of
from ..files._source import Request, Source, reading
from ..files._store import JETS, Stored, has_our_columns, stored_in
from ..files._table import Table, Tables, sample
from .options import chosen_request

_EVENTS = 50
# Without --all, longer lists are cut.
_LINES = 3
_FEW = 6


@click.command()
@click.argument("file", metavar="FILE")
@reading_options
@click.option(
    "--all", "everything", is_flag=True, help="List every tree, collection, column and key."
)
def inspect(file: str, everything: bool, **given: Any) -> None:
    """Show the command that would cluster a file, and what the file holds.

    It gives the layout, collections, units, identifiers and weights. Of an output of fftjet, it
    gives the definition. Sizes are those of the first 50 events.
    """
    (place, *more), request = places_of(file), chosen_request(given)
    with reading(place.path), open_file(place.path) as opened:
        lines = list(_report(opened, place, request, file, everything))
    if more:
        lines.append(f"\n{file} has {len(more) + 1} files, of which this is the first.")
    click.echo(without_secrets("\n".join(lines)))


def _report(
    opened: Opened, place: Place, request: Request, given: str, everything: bool
) -> Iterator[str]:
    if opened.format == "text":
        check_is_hepmc(opened.file)
        text = HepMCSource(opened.file, request)
        yield from _how_to_cluster(text, request, given)
        yield f"\n{place.path}: HepMC text, in the unit that each event declares"
        yield "  Fields: px, py, pz, energy, pid, status. Identifiers: event. Weights: the nominal"
        if names := text.weight_names():
            yield f"  Named weights, for --keep:\n{_wrapped(names, 4, everything)}"
        return
    with stored_in(opened, skims=False) as stored:
        if stored is not None:
            yield from _our_own(stored, place, everything)
            return
    with open_tables(opened, tree_of(place, request), request.columns) as (tables, beside):
        found = _attempt(tables, beside, request)
        shown = _main_tables(tables, found, everything)
        if not any(has_our_columns(tables[name]()) for name in shown):
            yield from _answer(found, request, given)
            yield f"\n{place.path}: {opened.format}"
            for name in shown:
                yield from _table(tables[name](), found, request, everything)
            if others := [name for name in tables if name not in shown]:
                yield f"Other trees:\n{_wrapped(others, 2, False)}"
            yield from ["\nWith --all, it lists everything."] * (not everything)
            return
    with stored_in(opened) as skim:
        assert skim is not None
        yield from _our_own(skim, place, everything)


def _attempt(tables: Tables, beside: Tables, request: Request) -> ColumnarSource | FileError:
    try:
        return ColumnarSource(tables, beside, request)
    except FileError as error:
        return error


def _main_tables(tables: Tables, found: ColumnarSource | FileError, everything: bool) -> list[str]:
    if everything or len(tables) == 1:
        return list(tables)
    if isinstance(found, ColumnarSource):
        return [found.explained.table.name]
    return [name for name in USUAL_TREES if name in tables][:1] or list(tables)[:_FEW]


def _table(
    table: Table, found: ColumnarSource | FileError, request: Request, everything: bool
) -> Iterator[str]:
    kind = table.where.removeprefix(" of the ") if " of the " in table.where else table.name
    count = len(table.kinds) + len(table.others)
    yield f"{kind + ': ' if kind else ''}{table.n_events} entries, {count} columns"
    if isinstance(found, ColumnarSource) and found.explained.table is table:
        yield from _explained(found.explained, found.names, everything)
    else:
        with contextlib.suppress(NoParticlesError):
            if (explained := Explained(table, request.layout)).collections:
                yield from _explained(explained, [], everything)
    if everything:
        yield "  Columns:"
        yield from (f"    {name}: {kind}" for name, kind in table.kinds.items())
        yield from (f"    {name}: not numbers" for name in table.others)


def _explained(explained: Explained, chosen: list[str], everything: bool) -> Iterator[str]:
    table, layout = explained.table, explained.layout
    carried = Carried(table, layout, ())
    yield f"  Layout: {explained.name}"
    yield f"  Unit: {layout.unit or 'GeV, unless you give --unit MeV'}"
    yield f"  Identifiers: {_sources(carried.identifiers)}"
    yield f"  Event weights: {_sources(carried.weights)}"
    if layout.weight_names:
        yield f"  Named weights, for --keep:\n{_wrapped(layout.weight_names, 4, everything)}"
    whole = {name: names for names in reversed(explained.whole) for name in names}
    main = list(dict.fromkeys([*chosen, *(name for names in explained.whole for name in names)]))
    rest = [k for k, one in explained.collections.items() if everything or not one.secondary]
    rest = [name for name in rest if name not in main]
    shown = main + rest if everything or len(main + rest) <= _FEW else main[:_FEW]
    yield "  Collections:"
    for name in shown:
        one = explained.collections[name]
        notes = [_size(table, one.azimuth, name)]
        if name in whole:
            joined = f" as {'+'.join(whole[name])}" if whole[name][1:] else ""
            notes.append(f"a whole event{joined}")
        elif part := explained.part_of(name):
            notes.append(part)
        if status := status_field(one.fields):
            notes.append(f"a generator record, by its {status}")
        yield f"    {name}: {'; '.join(notes)}"
        if everything or name in chosen:
            recipes = layout.derived.get(name, {}).items()
            derived = [f"{k} (derived)" for k, (need, _) in recipes if one.fields.keys() >= {*need}]
            fields = dict.fromkeys([*one.kinematics.values(), *derived, *one.fields])
            yield _wrapped(fields, 6, everything)
    if left := [name for name in main + rest if name not in shown]:
        yield _wrapped(left, 4, False)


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


def _wrapped(names: Iterable[str], indent: int, everything: bool) -> str:
    margin, most = " " * indent, None if everything else _LINES
    wrapper = textwrap.TextWrapper(100, margin, margin, max_lines=most, placeholder=" ...")
    return wrapper.fill(", ".join(names))


def _answer(found: ColumnarSource | FileError, request: Request, given: str) -> Iterator[str]:
    if isinstance(found, ColumnarSource):
        yield from _how_to_cluster(found, request, given)
        return
    fault, asks, _ = str(found).partition(" give --collection")
    if asks:
        request = dataclasses.replace(request, collection="NAME")
        fault += " name one of the collections below:"
    yield textwrap.fill(f"It cannot be clustered as it is: {fault}", 100)
    yield from [f"  {_command(request, given)}"] * bool(asks)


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
    yield f"To cluster {label}, {mean:.1f} per event:\n  {_command(request, given)}"


def _command(request: Request, given: str) -> str:
    output = "jets.root" if Path(given).name != "jets.root" else "clustered.root"
    words = ["fftjet", "cluster", f"./{given}" if given.startswith("-") else given, "-o", output]
    words += ["-R", "0.4"]
    for option in READING:
        if isinstance(value := getattr(request, option), str):
            words += [f"--{option}", value]
    return shlex.join(words + ["--any-status"] * request.any_status)


def _our_own(stored: Stored, place: Place, everything: bool) -> Iterator[str]:
    what = "jets" if JETS in stored.layout else "clustering trees"
    if stored.descriptions:
        made = f"from fftjet {stored.version}, in format {stored.about['format']}"
    else:
        made = "from fftjet, copied without their description and definition"
    yield f"{place.path}: {what} of {stored.n_events} events, {made}"
    yield from dict.fromkeys(map(_as_printed, dict.fromkeys(stored.definitions)))
    if isinstance(options := stored.about.get("options"), dict) and options.get("weights"):
        yield f"with the particles' weights {options['weights']}"
    listed = (about.get("inputs") for about in stored.descriptions)
    inputs = [x for some in listed if isinstance(some, list) for x in some if isinstance(x, dict)]
    shown = inputs if everything else inputs[:_LINES]
    yield from ["\nInputs:"] * bool(inputs)
    yield from (f"  {one.get('path')}: {one.get('read', 'its particles')}" for one in shown)
    yield from [f"  and {len(inputs) - len(shown)} more"] * (shown != inputs)
    yield "\nColumns:"
    records = {k: fields for k, fields in stored.layout.items() if fields and "" not in fields}
    records = {k: fields for k, fields in records.items() if everything or k.startswith(JETS)}
    yield from (f"  {k}:\n{_wrapped(fields, 4, True)}" for k, fields in records.items())
    if others := [name for name in stored.layout if name not in records]:
        yield _wrapped(others, 2, everything)
    if stored.about.get("runs"):
        yield "  and the inputs' Runs, for fftjet.files.read_runs"
    for definition in dict.fromkeys(stored.definitions) if everything else ():
        yield f"\nDefinition:\n{textwrap.indent(definition.strip(), '  ')}"


def _as_printed(toml: str) -> str:
    try:
        with warnings.catch_warnings(action="ignore"):
            return str(JetDefinition.from_dict(tomllib.loads(toml)))
    except ValueError as error:  # as when its plugin is not installed
        return f"Its definition, which --all lists, cannot be made here: {error}"
