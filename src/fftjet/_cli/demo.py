"""fftjet demo: jets from the events that come with the package."""

from __future__ import annotations

import time

import awkward as ak
import click

from .. import files
from .._api import cluster
from .._base.errors import FileError
from .._base.optional import MissingExtraError
from .show import draw

_PICTURE = "fftjet_demo.png"


@click.command()
@click.option("-o", "--output", metavar="OUT.png", help=f"The picture. Default: {_PICTURE}.")
def demo(output: str | None) -> None:
    """Cluster the top-pair events that come with fftjet."""
    import hist

    path = files.example()
    particles = files.read(path)
    click.echo(
        f"{len(particles)} top-pair events from PYTHIA 8, with {ak.count(particles.pt)} particles."
    )
    click.echo("The first run on a machine compiles for a while; later runs start at once.\n")
    cluster(particles[:2])
    start = time.perf_counter()
    jets = cluster(particles)
    each = (time.perf_counter() - start) / len(particles)
    click.echo(f"{ak.count(jets.pt)} jets, in {each * 1e6:.0f} microseconds per event. Event 0:\n")
    click.echo(f"{'pt/GeV':>9} {'eta':>7} {'phi':>7} {'mass/GeV':>9}")
    for jet in jets[0]:
        click.echo(f"{jet.pt:9.1f} {jet.eta:7.2f} {jet.phi:7.2f} {jet.mass:9.1f}")
    spectrum = hist.Hist.new.Reg(10, 0, 200, name="pt").Int64()
    spectrum.fill_flattened(jets)
    click.echo("\nThe pt spectrum of all jets:\n")
    counts = spectrum.values(flow=True)[1:]
    labels = [f"{low:.0f} to {high:.0f}" for low, high in spectrum.axes["pt"]] + ["above 200"]
    for label, count in zip(labels, counts, strict=True):
        click.echo(f"{label:>11} GeV {count:5d} {'#' * round(50 * count / counts.max())}")
    try:
        draw(particles[0], None, output or _PICTURE, "A top-pair event")
        click.echo(f"\nA picture of the first event is in {output or _PICTURE}.")
    except (MissingExtraError, FileError) as error:
        if output is not None:
            raise
        click.echo(f"\nNo picture was saved: {error}")
    click.echo(
        "\nTry next:\n"
        f"  fftjet cluster {path} -o jets.root\n"
        f"  fftjet show {path} --event 1 -o tree.html\n"
        "  fftjet plugins\n"
        "or in Python:\n"
        "  jets = fftjet.cluster(fftjet.files.read(fftjet.files.example()))"
    )
