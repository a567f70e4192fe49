"""fftjet demo: jets from the events that come with the package."""

from __future__ import annotations

import contextlib
import time
from pathlib import Path

import awkward as ak
import click

from .. import files
from .._api import cluster
from .._base.errors import FileError
from .._base.optional import MissingExtraError
from .._definition.jet_definition import JetDefinition
from .options import force_option
from .show import draw, event_picture

_PICTURE = "fftjet_demo.png"


@click.command()
@click.option(
    "-o",
    "--output",
    metavar="OUT.png",
    help=f"Where to save the picture, such as event.png. Default: {_PICTURE}.",
)
@force_option
def demo(output: str | None, force: bool) -> None:
    """Cluster the top-pair events that come with fftjet."""
    path = files.example()
    particles = files.read(path)
    # A picture that was asked for by name is refused before the work. The usual one is a bonus.
    with contextlib.nullcontext() if output is None else event_picture(output) as asked_for:
        _print_jets(particles)
        if asked_for:
            _draw(particles, asked_for)
    try:
        if output is None:
            with event_picture(_PICTURE) as temporary:
                _draw(particles, temporary)
        click.echo(f"Its picture is in {files.without_secrets(output or _PICTURE)}.")
    except (MissingExtraError, FileError) as error:
        click.echo(f"No picture was saved: {error}")
    click.echo(
        "\nTry next:\n"
        f"  fftjet inspect {path}\n"
        f"  fftjet cluster {path} -R 0.4 -o jets.root\n"
        f"  fftjet show {path} -R 0.4 --event 1 -o tree.html\n"
        "  fftjet plugins\n"
        "or in Python:\n"
        "  particles = fftjet.files.read(fftjet.files.example())\n"
        "  jets = fftjet.cluster(particles, fftjet.JetDefinition.cone(0.4))"
    )


def _draw(particles: ak.Array, file: Path) -> None:
    click.echo("\nDrawing the first event.")
    draw(particles[0], JetDefinition.cone(0.4), file, "A top-pair event and its jets of R = 0.4")


def _print_jets(particles: ak.Array) -> None:
    import hist

    count = ak.count(particles.pt)
    click.echo(f"{len(particles)} top-pair events from PYTHIA 8, with {count} particles.\n")
    cluster(particles[:2], JetDefinition.cone(0.4))
    start = time.perf_counter()
    jets = cluster(particles, JetDefinition.cone(0.4))
    each = (time.perf_counter() - start) / len(particles)
    click.echo(f"{ak.count(jets.pt)} jets of R = 0.4, in {each * 1e6:.0f} microseconds per event.")
    click.echo(f"Event 0:\n\n{'pt/GeV':>9} {'eta':>7} {'phi':>7} {'mass/GeV':>9}")
    for jet in jets[0]:
        click.echo(f"{jet.pt:9.1f} {jet.eta:7.2f} {jet.phi:7.2f} {jet.mass:9.1f}")
    spectrum = hist.Hist.new.Reg(10, 0, 200, name="pt").Int64()
    spectrum.fill_flattened(jets)
    click.echo("\nThe pt spectrum of all jets:\n")
    counts = spectrum.values(flow=True)[1:]
    labels = [f"{low:.0f} to {high:.0f}" for low, high in spectrum.axes["pt"]] + ["above 200"]
    for label, count in zip(labels, counts, strict=True):
        click.echo(f"{label:>11} GeV {count:5d} {'#' * round(50 * count / counts.max())}")
