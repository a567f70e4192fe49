"""fftjet cluster: files of particles to files of jets."""

from __future__ import annotations

import contextlib
from typing import Any

import click
from tqdm import tqdm

from .._base.addresses import absolute, plain, suffix_of, without_secrets
from .._base.batches import MAX_THREADS
from ..files._places import places_of
from .options import (
    chosen_definition,
    chosen_request,
    definition_options,
    input_options,
    refuse_guesses,
)
from .runs.executors import on_dask
from .runs.recognition import is_cluster_output
from .runs.run import Run, outputs_for, parts_folder
from .runs.tasks import Recipe
from .supervision import current_guard


@click.command()
@click.argument("inputs", metavar="IN...", nargs=-1, required=True)
@click.option(
    "-o",
    "--output",
    metavar="OUT",
    required=True,
    help="Where to write the jets: one file for all events, such as jets.root or jets.parquet, or "
    "a folder for one file per input, such as jets/. It may be a URL.",
)
@input_options
@definition_options
@click.option(
    "--keep",
    metavar="PATTERN",
    multiple=True,
    help='Copy further columns of the input to the output, such as MET_pt or "Muon_*", or '
    "named weights of HepMC. Repeat the option for more. Event numbers, event weights and "
    "NanoAOD's Runs are always copied.",
)
@click.option(
    "--flavour",
    metavar="COLLECTION",
    help="Give each jet a flavour (5 for b, 4 for c, 15 for tau, else 0) from the hadrons and taus "
    "above 5 GeV in this collection, such as GenPart. In an event with no b or c hadron, quarks "
    "count too.",
)
@click.option(
    "--constituents",
    is_flag=True,
    help="Also store which particles are in each jet, and the momentum that is in no jet.",
)
@click.option(
    "--with-tree", is_flag=True, help="Also store the clustering tree: the peaks at every scale."
)
@click.option(
    "--format",
    "kind",
    type=click.Choice(["root", "parquet"]),
    help="The format of the files in an output FOLDER/, such as parquet. Default: root.",
)
@click.option(
    "--threads",
    metavar="N",
    type=click.IntRange(1, MAX_THREADS),
    default=1,
    help="The number of threads in each process, such as 4. Default: 1.",
)
@click.option(
    "--workers",
    metavar="N",
    type=click.IntRange(1, 1024),
    help="Run on a new local dask cluster of this many processes, such as 8.",
)
@click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Run on the dask cluster whose scheduler has this address, such as tcp://node1:8786.",
)
@click.option(
    "--force",
    is_flag=True,
    help="Redo outputs that are up to date, and replace a file even if cluster did not write it.",
)
@click.option("-q", "--quiet", is_flag=True, help="Print only warnings and errors.")
def cluster(inputs: tuple[str, ...], output: str, **given: Any) -> None:
    """Cluster ROOT, Parquet, HDF5, NumPy or HepMC files.

    An input is a path or a URL, FILE.root:TREE, a wildcard, a folder of files, or
    @FILES.txt with one of these on each line.

    The output has one entry per input event, and appears whole or not at all. A rerun skips what
    is finished, unless the input, the definition or a plugin has changed.
    """
    workers, scheduler, quiet = given["workers"], given["scheduler"], given["quiet"]
    if workers is not None and scheduler is not None:
        raise click.UsageError("give --workers or --scheduler, not both")
    refuse_guesses(inputs[1:])
    definition = chosen_definition(given)
    request = chosen_request(given, definition)
    options = [given[key] for key in ("weights", "drop_invalid", "constituents", "with_tree")]
    recipe = Recipe(definition, request, *options, threads=given["threads"])  # type: ignore[misc]
    places = places_of(inputs)
    if scheduler is not None:  # its workers have another working folder
        places = [place._replace(path=absolute(place.path)) for place in places]
    outputs = outputs_for(places, plain(output), f".{given['kind'] or 'root'}")
    if given["kind"] and not all(suffix_of(path)[1:] == given["kind"] for path in outputs):
        fault = f"--format {given['kind']} contradicts the name {output}"
        raise click.UsageError(without_secrets(fault))

    def say(message: str) -> None:
        if not quiet:
            click.echo(without_secrets(message))

    def progress(total: int | None, place: str) -> Any:
        title = f"file {place}" if place and places[1:] else None
        return tqdm(desc=title, total=total, unit=" events", disable=quiet or None, leave=False)

    guard, run = current_guard(), Run(recipe, say, progress, force=given["force"])
    for place in places:
        guard.reads(place.path)
    try:
        with contextlib.ExitStack() as stack:
            scratch = map(parts_folder, outputs)
            stack.enter_context(guard.reserved(outputs, is_cluster_output, scratch))
            if workers is not None or scheduler is not None:
                run.execute = stack.enter_context(on_dask(workers, scheduler))
            run(outputs)
    except KeyboardInterrupt:
        click.echo(f"\n{without_secrets(run.interrupted())}", err=True)
        raise click.exceptions.Exit(1) from None
    for failure in dict.fromkeys(run.failures.values()):
        click.echo(f"Error: {failure}", err=True)
    if run.failures:
        raise click.exceptions.Exit(1)
