"""fftjet learn-flow."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from typing import Any

import awkward as ak
import click
from tqdm import tqdm

import fftjet

from ._learning import Learned, learned
from ._model import MARK

_FIGURES = (
    ("pt offset of true jets above 30 GeV, in GeV", ".1f"),
    ("their pt resolution", ".1%"),
    ("those found above 20 GeV", ".1%"),
    ("fakes above 30 GeV in an event", ".2f"),
    ("missing pt resolution, in GeV", ".1f"),
    ("its response above 30 GeV", ".2f"),
)
_ENOUGH = 100  # events held back


@click.command("learn-flow")
@fftjet.files.command_inputs
@click.option(
    "-o",
    "--output",
    metavar="OUT.json",
    required=True,
    help="The file for the model, such as own.json. A definition takes it as the path of flow_2.",
)
@click.option(
    "--hard",
    metavar="FIELD",
    help="The field that is 1 for the hard collision's particles and 0 for pile-up, such as hard. "
    "For towers it may be the share of the pt. Default: hard, which Delphes files have.",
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
    "origin. Without it the model cannot use tracks. Default: origin, if the file has it and "
    "the truth is not named.",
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
    """Fit the weighting flow_2 to events with pile-up and truth labels.

    It starts from the model that comes with fftjet, and reports its gain on a fifth of the events,
    which it holds back. A Delphes file needs no options.
    """
    if given["hard"] is not None and given["pileup"] is not None:
        raise click.UsageError("name the field of the truth with one of --hard and --pileup")
    fields = {key: given[key] for key in ("hard", "pileup", "tracks")}
    has_tracks = fields["tracks"] is None and _has(inputs[0], "origin", reading)
    if fields["hard"] is None and fields["pileup"] is None:
        if not _has(inputs[0], "hard", reading):
            fix = "name the field of the truth with one of --hard and --pileup"
            raise click.UsageError(f"the particles have no field hard that is set: {fix}")
        fields |= {"hard": "hard"} | ({"tracks": "origin"} if has_tracks else {})
    elif has_tracks:
        message = "the file has tracks, and the model will not use them. Give --tracks origin"
        warnings.warn(message, fftjet.FFTJetWarning, stacklevel=1)
    names = [name for name in fields.values() if name is not None]

    def chunks() -> Iterator[ak.Array]:
        with tqdm(unit=" events", disable=None, leave=False) as progress:
            for chunk in fftjet.files.iterate(inputs, fields=names, **reading):
                yield chunk
                progress.update(len(chunk))

    with fftjet.files.whole_or_nothing(output, mark=MARK) as temporary:
        result = learned(chunks(), seed=seed, **fields)
        result.flow.save(temporary)
    told = ", ".join(f"--{key} {name}" for key, name in fields.items() if name is not None)
    shown = fftjet.files.without_secrets(output)
    click.echo(f"{shown}: {result.flow} from {result.events} events ({told})")
    click.echo("\n".join(_report(result)))


def _has(path: str, field: str, reading: dict[str, Any]) -> bool:
    """Whether the first events have a field that is not zero throughout."""
    with warnings.catch_warnings(action="ignore"):  # the real reading repeats them
        fftjet.files.read(path, stop=1, **reading)  # any other fault of the file is raised here
        try:
            return bool(ak.any(fftjet.files.read(path, fields=[field], stop=20, **reading)[field]))
        except fftjet.FileError:
            return False


def _report(result: Learned) -> Iterator[str]:
    if result.before is None or result.after is None:
        yield "There are too few events to hold any back, so the gain is not known."
        return
    yield f"{f'On the {result.held_back} held back':46}{'shipped':>9}{'learned':>9}"
    for (label, form), before, after in zip(_FIGURES, result.before, result.after, strict=True):
        yield f"  {label:44}{before:>9{form}}{after:>9{form}}".replace("nan", "  -")
    if result.held_back < _ENOUGH:
        yield f"With fewer than {_ENOUGH}, chance can hide a gain or fake one: give more events."
