"""fftjet learn-flow."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import awkward as ak
import click
from tqdm import tqdm

import fftjet

from ._learning import learn_flow
from ._model import MARK


@click.command("learn-flow")
@click.argument("inputs", metavar="IN...", nargs=-1, required=True)
@click.option("-o", "--output", metavar="OUT.json", required=True, help="The model.")
@click.option("--hard", metavar="FIELD", help="1 for the hard collision's particles, else 0.")
@click.option("--pileup", metavar="FIELD", help="In place of --hard: 1 for pile-up, else 0.")
@click.option("--tracks", metavar="FIELD", help="+1 for a hard track, -1 for pile-up's, else 0.")
@click.option("--collection", metavar="NAME", help="The particles. Default: the obvious one.")
@click.option("--tree", metavar="NAME", help="The TTree or RNTuple. Default: the obvious one.")
@click.option("--unit", type=click.Choice(["GeV", "MeV"]), help="Of the momenta, if not known.")
@click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="Of the fit.")
@click.option("--force", is_flag=True, help="Replace a file that is not such a model.")
def learn_flow_command(inputs: tuple[str, ...], output: str, seed: int, **given: Any) -> None:
    """Learn the flow weighting from events with pile-up and truth labels."""
    if (given["hard"] is None) == (given["pileup"] is None):
        raise click.UsageError("name the field of the truth with one of --hard and --pileup")
    if any(Path(output).resolve() == Path(source).resolve() for source in inputs):
        raise fftjet.FileError(f"{output}: it is an input, and inputs are never changed")
    fields = {key: given[key] for key in ("hard", "pileup", "tracks") if given[key] is not None}
    reading = {key: given[key] for key in ("collection", "tree", "unit") if given[key] is not None}
    sizes = []

    def chunks() -> Iterator[ak.Array]:
        with tqdm(unit=" events", disable=None, leave=False) as progress:
            for path in inputs:
                for chunk in fftjet.files.iterate(path, fields=list(fields.values()), **reading):
                    yield chunk
                    sizes.append(len(chunk))
                    progress.update(len(chunk))

    with fftjet.files.whole_or_nothing(output, mark=MARK) as temporary:
        flow = learn_flow(chunks(), seed=seed, **fields)
        flow.save(temporary)
    click.echo(f"{output}: {flow} from {sum(sizes)} events")
