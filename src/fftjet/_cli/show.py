"""fftjet show and fftjet hist: pictures of one event, and of a file of jets."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from .. import files, plot
from .._base.errors import FileError
from .._base.paths import whole_or_nothing
from .._definition.jet_definition import JetDefinition
from ..files._inputs import open_source
from ..files._source import Request
from .options import chosen_definition, definition_options, input_options

_IMAGES = (".png", ".pdf", ".svg")


@click.command()
@click.argument("file", metavar="FILE")
@click.option("-o", "--output", metavar="OUT", required=True, help="OUT.png, .pdf, .svg or .html.")
@click.option(
    "--event", metavar="N", type=click.IntRange(0), default=0, help="Its place in the file, from 0."
)
@input_options
@definition_options
def show(file: str, output: str, event: int, **given: Any) -> None:
    """Draw one event: its flow, its jets and its clustering tree.

    If the definition has one scale, the tree is drawn over a range of scales around it.
    """
    _check_output(output, file, (*_IMAGES, ".html"))
    definition = chosen_definition(given.pop("preset"), given.pop("definition_file"))
    fields = definition.fields
    with open_source(file, Request(**given)) as source:
        label, count = source.label, source.n_events
    particles = files.read(file, start=event, stop=event + 1, fields=fields, **given)
    if not len(particles):
        count = sum(map(len, files.iterate(file, **given))) if count is None else count
        raise FileError(f"{file}: no event {event}; it has {count}, counted from 0")
    draw(particles[0], definition, output, f"{Path(file).name}, event {event}")
    click.echo(f"{output}: event {event} of {label}")


def draw(particles: Any, definition: JetDefinition | None, output: str, title: str) -> None:
    """Save the picture or the page of one event."""
    _check_output(output, None, (*_IMAGES, ".html"))
    if output.lower().endswith(".html"):
        page = plot.page(particles, definition, title=title)
        with whole_or_nothing(output) as temporary:
            temporary.write_text(page, encoding="utf-8")
    else:
        _save(plot.overview(particles, definition, title=title), output)


@click.command()
@click.argument("file", metavar="JETS")
@click.option("-o", "--output", metavar="OUT", required=True, help="OUT.png, .pdf or .svg.")
@click.option(
    "--min-pt", metavar="GEV", type=click.FloatRange(0), default=0.0, help="Leave out softer jets."
)
def hist(file: str, output: str, min_pt: float) -> None:
    """Plot the usual histograms of a file from fftjet cluster."""
    _check_output(output, file, _IMAGES)
    jets = files.read_result(file)["jets"]
    _save(plot.spectra(jets[jets.pt >= min_pt], title=Path(file).name), output)
    click.echo(f"{output}: the jets of {len(jets)} events")


def _check_output(output: str, source: str | None, suffixes: tuple[str, ...]) -> None:
    if Path(output).suffix.lower() not in suffixes:
        raise FileError(f"{output}: cannot tell the format; end it in one of {', '.join(suffixes)}")
    if source is not None and Path(output).resolve() == Path(source).resolve():
        raise FileError(f"{output}: it is the input, and inputs are never changed")


def _save(figure: Any, output: str) -> None:
    with whole_or_nothing(output) as temporary:
        figure.savefig(temporary, dpi=110)
