"""fftjet learn-flow."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import awkward as ak
import click
from tqdm import tqdm

import fftjet

from ._learning import learn_flow
from ._model import MARK


@click.command("learn-flow")
@fftjet.files.command_inputs
@click.option(
    "-o",
    "--output",
    metavar="OUT.json",
    required=True,
    help="The file for the model, such as own.json. A definition takes it as the path of flow.",
)
@click.option(
    "--hard",
    metavar="FIELD",
    help="The field that is 1 for the hard collision's particles and 0 for pile-up, such as hard. "
    "For towers it may be the share of the pt.",
)
@click.option(
    "--pileup",
    metavar="FIELD",
    help="In place of --hard: the field that is 1 for pile-up and 0 for the rest, such as IsPU.",
)
@click.option(
    "--tracks",
    metavar="FIELD",
    help="The field that tells each track's collision (1 hard, -1 pile-up, 0 unknown), such as "
    "origin. Without it the model cannot use tracks.",
)
@click.option(
    "--seed",
    type=click.IntRange(0),
    default=0,
    metavar="N",
    help="The seed of the fit's random draws, such as 7. Default: 0.",
)
@click.option("--force", is_flag=True, help="Replace a file that is not a model of flow.")
def learn_flow_command(
    inputs: list[str], reading: dict[str, Any], output: str, seed: int, **given: Any
) -> None:
    """Learn the flow weighting from events with pile-up and truth labels."""
    if (given["hard"] is None) == (given["pileup"] is None):
        raise click.UsageError("name the field of the truth with one of --hard and --pileup")
    fields = {key: given[key] for key in ("hard", "pileup", "tracks") if given[key] is not None}
    sizes = []

    def chunks() -> Iterator[ak.Array]:
        with tqdm(unit=" events", disable=None, leave=False) as progress:
            for chunk in fftjet.files.iterate(inputs, fields=list(fields.values()), **reading):
                yield chunk
                sizes.append(len(chunk))
                progress.update(len(chunk))

    with fftjet.files.whole_or_nothing(output, mark=MARK) as temporary:
        flow = learn_flow(chunks(), seed=seed, **fields)
        flow.save(temporary)
    click.echo(f"{fftjet.files.without_secrets(output)}: {flow} from {sum(sizes)} events")
