"""fftjet cluster: files of particles to files of jets."""

from __future__ import annotations

import contextlib
import os
from typing import Any

import click
from tqdm import tqdm

from .._base.batches import MAX_THREADS
from ..files._source import Request
from .options import chosen_definition, definition_options, input_options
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
    help="OUT.root or OUT.parquet for all events in order, or FOLDER/ for one file per input.",
)
@input_options
@definition_options
@click.option("--weights", metavar="FIELD", help="A factor on each particle, such as puppiWeight.")
@click.option("--drop-invalid", is_flag=True, help="Leave out particles with a NaN or infinity.")
@click.option(
    "--constituents", is_flag=True, help="Also store constituents and unclustered energy."
)
@click.option("--with-tree", is_flag=True, help="Also store the clustering tree.")
@click.option(
    "--format", "kind", type=click.Choice(["root", "parquet"]), help="Of a FOLDER/'s files."
)
@click.option(
    "--threads", metavar="N", type=click.IntRange(1, MAX_THREADS), default=1, help="Per process."
)
@click.option(
    "--workers", metavar="N", type=click.IntRange(1, 1024), help="Start a local dask cluster."
)
@click.option("--scheduler", metavar="ADDRESS", help="Use a running dask cluster.")
@click.option(
    "--force",
    is_flag=True,
    help="Cluster again what is finished, and replace a file that is not an output of cluster.",
)
@click.option("-q", "--quiet", is_flag=True, help="Print only warnings and errors.")
def cluster(inputs: tuple[str, ...], output: str, **given: Any) -> None:
    """Cluster ROOT, Parquet, NumPy or HepMC files.

    The output has one entry per input event, and appears whole or not at all. A rerun skips what
    is finished, unless the input, the definition or a plugin has changed.
    """
    workers, scheduler, quiet = given["workers"], given["scheduler"], given["quiet"]
    if workers is not None and scheduler is not None:
        raise click.UsageError("give --workers or --scheduler, not both")
    definition = chosen_definition(given["preset"], given["definition_file"])
    fields = (*filter(None, [given["weights"]]), *definition.fields)
    request = Request(given["collection"], given["tree"], given["unit"], given["columns"], fields)
    options = [given[key] for key in ("weights", "drop_invalid", "constituents", "with_tree")]
    recipe = Recipe(definition, request, *options, threads=given["threads"])  # type: ignore[misc]
    # A scheduler's workers have another working folder.
    paths = [p if "://" in p or scheduler is None else os.path.abspath(p) for p in inputs]
    outputs = outputs_for(paths, output, f".{given['kind'] or 'root'}")
    if given["kind"] and not all(path.lower().endswith(given["kind"]) for path in outputs):
        raise click.UsageError(f"--format {given['kind']} contradicts the name {output}")

    def say(message: str) -> None:
        if not quiet:
            click.echo(message)

    def progress(total: int | None) -> Any:
        return tqdm(total=total, unit=" events", disable=quiet or None, leave=False)

    guard, run = current_guard(), Run(recipe, say, progress, force=given["force"])
    for path in inputs:
        guard.reads(path)
    try:
        with contextlib.ExitStack() as stack:
            scratch = map(parts_folder, outputs)
            stack.enter_context(guard.reserved(outputs, is_cluster_output, scratch))
            if workers is not None or scheduler is not None:
                run.execute = stack.enter_context(on_dask(workers, scheduler))
            run(outputs)
    except KeyboardInterrupt:
        click.echo(f"\n{run.interrupted()}", err=True)
        raise click.exceptions.Exit(1) from None
    for doubt in run.doubts:
        click.echo(f"Warning: {doubt}", err=True)
    for failure in run.failures.values():
        click.echo(f"Error: {failure}", err=True)
    if run.failures:
        raise click.exceptions.Exit(1)
