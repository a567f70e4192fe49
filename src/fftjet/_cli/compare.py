"""fftjet compare: how well two sets of jets agree."""

from __future__ import annotations

import contextlib
from typing import Any

import click

from .. import _comparison, plot
from .._particles.identifiers import WEIGHT
from .options import force_option
from .pictures import picture, save

_MARK = "fftjet compare"


@click.command()
@click.argument("jets", metavar="JETS")
@click.argument("reference", metavar="REFERENCE")
@click.option(
    "-o",
    "--output",
    metavar="OUT",
    help="Also plot response and resolution against pt and eta (.png, .pdf or .svg), such as "
    "both.png.",
)
@click.option(
    "--collection",
    metavar="NAME",
    help="The jets that REFERENCE stores, such as FatJet or GenJet. Default: those of fftjet, or "
    "else Jet.",
)
@click.option(
    "--corrected",
    is_flag=True,
    help="Leave NanoAOD's jets corrected. Otherwise rawFactor is applied, as fftjet's are raw.",
)
@click.option(
    "--min-pt",
    metavar="GEV",
    type=click.FloatRange(0),
    default=30.0,
    help="Count the jets above this pt, such as 200. Default: 30.",
)
@click.option(
    "--max-eta",
    metavar="ETA",
    type=click.FloatRange(0, min_open=True),
    help="Count the jets within this absolute eta, such as 2.4. Default: all.",
)
@click.option(
    "--max-distance",
    metavar="DR",
    type=click.FloatRange(0, min_open=True),
    default=0.2,
    help="Match jets within this distance, such as 0.4 for wide jets. Default: 0.2.",
)
@click.option("--weighted", is_flag=True, help="Count each event by its genWeight.")
@force_option
def compare(jets: str, reference: str, output: str | None, **given: Any) -> None:
    """Say how well the jets of an output agree with others for the same events.

    REFERENCE is another output, or an input that stores jets. Either may be a wildcard or
    @FILES.txt. Events are paired by their numbers, and different ones are refused.
    """
    keys = {key: given[key] for key in ("min_pt", "max_eta", "max_distance", "collection")}
    keys |= {"raw": not given["corrected"], "weights": WEIGHT if given["weighted"] else None}
    with contextlib.nullcontext() if output is None else picture(output, _MARK) as temporary:
        compared = _comparison.compare(jets, reference, **keys)
        click.echo(str(compared))
        if temporary is not None:
            save(plot.comparison(compared), temporary, _MARK)
