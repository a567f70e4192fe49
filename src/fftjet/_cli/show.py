"""fftjet show and fftjet hist: pictures of one event, and of a file of jets."""

from __future__ import annotations

import contextlib
import dataclasses
from pathlib import Path
from typing import Any

import awkward as ak
import click
import numpy as np

from .. import files, plot
from .._api.call import make_call
from .._base.addresses import name_of, without_secrets
from .._base.errors import FileError, InputError, warn
from .._base.paths import note_input
from .._definition.jet_definition import JetDefinition
from .._particles.deposits import LARGEST
from .._particles.identifiers import WEIGHT
from .._particles.spellings import WITH_UNIT
from ..files._opening import chunks_of, open_source
from ..files._places import Place, places_of
from ..files._source import Request
from .options import (
    chosen_definition,
    chosen_request,
    definition_options,
    force_option,
    input_options,
)
from .pictures import picture, save
from .runs.recognition import marked_page

# Stored in the pictures, so that a rerun knows them. Changing one would disown the existing ones.
_EVENT, _SPECTRA = "fftjet show", "fftjet hist"


@click.command()
@click.argument("file", metavar="FILE")
@click.option(
    "-o",
    "--output",
    metavar="OUT",
    required=True,
    help="Where to save the picture (.png, .pdf, .svg) or web page (.html), such as event.png.",
)
@click.option(
    "--event",
    metavar="N",
    type=click.IntRange(0),
    default=0,
    help="The event to draw, counted from 0, such as 3. Default: 0.",
)
@click.option(
    "--size",
    metavar="FIELD",
    default="pt_estimate",
    help="Size the dots of the clustering tree by this field of its nodes, such as laplacian. "
    "Default: pt_estimate.",
)
@click.option(
    "--colour",
    "--color",
    "colour",
    metavar="FIELD",
    help="Colour the dots of the clustering tree by this field of its nodes, such as lifetime. "
    "Default: by the jet that they belong to.",
)
@input_options
@definition_options
@force_option
def show(file: str, output: str, event: int, size: str, colour: str | None, **given: Any) -> None:
    """Draw one event: its smoothed pt, its jets and its clustering tree.

    If the definition has one scale, the tree is drawn over a range of scales around it. With an
    algorithm, the picture has the jets alone.
    """
    definition = chosen_definition(given)
    places = places_of(file)
    for place in places:
        note_input(place.path)
    with event_picture(output) as temporary:
        particles, label = _one_event(file, places, chosen_request(given, definition), event)
        particles = _as_clustered(particles, definition, given, file, event)
        title = f"{name_of(file)}, event {event}"
        if given["radius"] or given["preset"]:
            title += f", R = {given['radius']:g}" if given["radius"] else f", {given['preset']}"
        title += f", {given['algorithm']}" if given["algorithm"] else ""
        draw(particles, definition, temporary, title, size=size, colour=colour)
    click.echo(without_secrets(f"{output}: event {event} of {label}"))


def _one_event(
    file: str, places: list[Place], request: Request, event: int
) -> tuple[ak.Array, str]:
    """A list of one event, and what it was read from."""
    passed = 0
    for place in places:
        with open_source(place, request) as source:
            # A text file must be read up to the event anyway, and that counts its events.
            at = 0 if source.n_events is None else min(event - passed, source.n_events)
            for chunk in chunks_of(source, place, at, event - passed + 1):
                at += len(chunk.particles)
                if passed + at > event:
                    for doubt in (*source.doubts, *chunk.doubts):
                        warn(doubt)
                    return chunk.particles[-1:], source.label
            passed += at
    raise FileError(f"{file}: no event {event}; it has {passed}, counted from 0")


def _as_clustered(
    events: ak.Array, definition: JetDefinition, given: dict[str, Any], file: str, event: int
) -> ak.Array:
    """The event after --drop-invalid and --weights, which the pictures know nothing of."""
    weights, particles = given["weights"], ak.drop_none(events[0])
    if given["drop_invalid"]:
        for name in particles.fields:
            particles = particles[
                ak.fill_none(np.abs(particles[name]) <= np.float64(LARGEST), False)
            ]
    else:
        try:
            call = make_call(events, definition, weights, "raise")
            dataclasses.replace(call, first_event=event).batch(0, 1)
        except InputError as error:
            raise FileError(f"{file}: {error}") from None
    if weights is None:
        return particles
    columns = {name: particles[name] for name in particles.fields}
    for name in columns.keys() & WITH_UNIT:
        columns[name] = columns[name] * ak.values_astype(particles[weights], np.float64)
    return ak.zip(columns)


def event_picture(output: str) -> contextlib.AbstractContextManager[Path]:
    """The file to :func:`draw` in, which then becomes ``output``."""
    return picture(output, _EVENT, ".html")


def draw(
    particles: Any, definition: JetDefinition | None, file: Path, title: str, **marks: Any
) -> None:
    """Save the picture or the page of one event, with any ``size`` and ``colour`` of its nodes."""
    if file.suffix.lower() == ".html":
        page = plot.page(particles, definition, title=title, **marks)
        file.write_text(marked_page(page, _EVENT), encoding="utf-8")
    else:
        save(plot.overview(particles, definition, title=title, **marks), file, _EVENT)


@click.command()
@click.argument("file", metavar="JETS")
@click.option(
    "-o",
    "--output",
    metavar="OUT",
    required=True,
    help="Where to save the picture (.png, .pdf or .svg), such as jets.png.",
)
@click.option(
    "--min-pt",
    metavar="GEV",
    type=click.FloatRange(0),
    default=0.0,
    help="Leave out jets below this pt, such as 30.",
)
@force_option
def hist(file: str, output: str, min_pt: float, force: bool) -> None:
    """Plot the usual histograms of a file from fftjet cluster, with its event weights if any."""
    with picture(output, _SPECTRA) as temporary:
        result = files.read_result(file)
        jets, weights = result["jets"], result[WEIGHT] if WEIGHT in result.fields else None
        title = name_of(file) + f", jets above {min_pt:g} GeV" * (min_pt > 0)
        figure = plot.spectra(jets[jets.pt >= min_pt], title=title, weights=weights)
        save(figure, temporary, _SPECTRA)
    weighted = "" if weights is None else f", weighted by {WEIGHT}"
    click.echo(without_secrets(f"{output}: the jets of {len(jets)} events{weighted}"))
