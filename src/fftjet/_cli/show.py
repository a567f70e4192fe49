"""fftjet show and fftjet hist: pictures of one event, and of a file of jets."""

from __future__ import annotations

import contextlib
import warnings
from pathlib import Path
from typing import Any

import click

from .. import files, plot
from .._base.errors import FileError
from .._base.paths import whole_or_nothing
from .._definition.jet_definition import JetDefinition
from ..files._inputs import open_source
from ..files._source import Request
from .options import chosen_definition, definition_options, force_option, input_options
from .runs.recognition import marked_page

_IMAGES = (".png", ".pdf", ".svg")
# Stored in the pictures, so that a rerun knows them. Changing one would disown the existing ones.
_EVENT, _SPECTRA = "fftjet show", "fftjet hist"


@click.command()
@click.argument("file", metavar="FILE")
@click.option("-o", "--output", metavar="OUT", required=True, help="OUT.png, .pdf, .svg or .html.")
@click.option(
    "--event", metavar="N", type=click.IntRange(0), default=0, help="Its place in the file, from 0."
)
@input_options
@definition_options
@force_option
def show(file: str, output: str, event: int, **given: Any) -> None:
    """Draw one event: its flow, its jets and its clustering tree.

    If the definition has one scale, the tree is drawn over a range of scales around it.
    """
    del given["force"]
    definition = chosen_definition(given.pop("preset"), given.pop("definition_file"))
    fields = definition.fields
    with event_picture(output) as temporary:
        with open_source(file, Request(**given)) as source:
            label, count = source.label, source.n_events
        particles = files.read(file, start=event, stop=event + 1, fields=fields, **given)
        if not len(particles):
            count = sum(map(len, files.iterate(file, **given))) if count is None else count
            raise FileError(f"{file}: no event {event}; it has {count}, counted from 0")
        draw(particles[0], definition, temporary, f"{Path(file).name}, event {event}")
    click.echo(f"{output}: event {event} of {label}")


def event_picture(output: str) -> contextlib.AbstractContextManager[Path]:
    """The file to :func:`draw` in, which then becomes ``output``."""
    return _picture(output, (*_IMAGES, ".html"), _EVENT)


def draw(particles: Any, definition: JetDefinition | None, file: Path, title: str) -> None:
    """Save the picture or the page of one event."""
    if file.suffix.lower() == ".html":
        page = plot.page(particles, definition, title=title)
        file.write_text(marked_page(page, _EVENT), encoding="utf-8")
    else:
        _save(plot.overview(particles, definition, title=title), file, _EVENT)


@click.command()
@click.argument("file", metavar="JETS")
@click.option("-o", "--output", metavar="OUT", required=True, help="OUT.png, .pdf or .svg.")
@click.option(
    "--min-pt", metavar="GEV", type=click.FloatRange(0), default=0.0, help="Leave out softer jets."
)
@force_option
def hist(file: str, output: str, min_pt: float, force: bool) -> None:
    """Plot the usual histograms of a file from fftjet cluster."""
    with _picture(output, _IMAGES, _SPECTRA) as temporary:
        with warnings.catch_warnings(record=True) as doubts:
            warnings.simplefilter("always", UserWarning)
            jets = files.read_result(file)["jets"]
        for doubt in doubts:
            click.echo(f"Warning: {doubt.message}", err=True)
        _save(plot.spectra(jets[jets.pt >= min_pt], title=Path(file).name), temporary, _SPECTRA)
    click.echo(f"{output}: the jets of {len(jets)} events")


def _picture(
    output: str, suffixes: tuple[str, ...], mark: str
) -> contextlib.AbstractContextManager[Path]:
    if Path(output).suffix.lower() not in suffixes:
        raise FileError(f"{output}: cannot tell the format; end it in one of {', '.join(suffixes)}")
    return whole_or_nothing(output, mark=mark)


def _save(figure: Any, file: Path, mark: str) -> None:
    figure.savefig(file, dpi=110, metadata={"Creator": mark})
