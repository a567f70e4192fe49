"""fftjet compile: all compiled code, ahead of its use."""

from __future__ import annotations

import os
import warnings

import click
from tqdm import tqdm

from .._base.errors import FileError, describe
from .._compiled import cache
from .runs.rehearsal import rehearsals
from .supervision import be_quiet


@click.command("compile")
def compile_ahead() -> None:
    """Compile everything now, for a container image or a shared installation.

    It covers the presets and components of every installed plugin, in both precisions.

    Code suits one kind of processor. For a mixed farm, set NUMBA_CPU_NAME to a model that all
    support and NUMBA_CPU_FEATURES to the empty string, here and when running.

    It is kept in the first that is writable of NUMBA_CACHE_DIR, the installation, the user's cache
    folder and the temporary folder. The last two are skipped if others can write there. Each
    function keeps three versions, and other releases' code goes after 30 days.
    """
    be_quiet()
    click.echo("Compiling whatever is not compiled yet, which can take some minutes.")
    failures = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # they would be about made-up events
        for name, rehearse in tqdm(list(rehearsals()), disable=None, leave=False):
            try:
                rehearse()
            except Exception as error:  # one plugin must not keep the others from being compiled
                failures.append(f"Error: {name} was not compiled: {describe(error)}")
    for failure in failures:
        click.echo(failure, err=True)
    if None in cache.folders_used:
        raise FileError("the code could not be kept; set NUMBA_CACHE_DIR to a writable folder")
    # An installation has a folder beside each module, and one line stands for them all.
    folders = {str(folder) for folder in cache.folders_used}
    installed = {folder for folder in folders if os.path.basename(folder) == "__pycache__"}
    places = ["the installation"] * bool(installed) + sorted(folders - installed)
    click.echo(f"The compiled code is in {' and '.join(places) or 'memory only'}.")
    if failures:
        raise click.exceptions.Exit(1)
