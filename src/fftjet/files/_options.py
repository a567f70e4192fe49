"""How a command, ours or a plugin's, is told which particles to read."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import click

from .._base.paths import note_input
from ._places import places_of

#: The keywords of ``read`` that ``reading_options`` sets.
READING = ("collection", "tree", "layout", "unit", "columns", "any_status")

Command = TypeVar("Command", bound=Callable[..., Any])


def all_of(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    """Several of click's decorators as one."""

    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _unit(_context: click.Context, _option: click.Parameter, value: str | None) -> str | None:
    units = {"gev": "GeV", "mev": "MeV"}
    if value is not None and value.lower() not in units:
        raise click.BadParameter(f"{value!r} is not GeV or MeV")
    return value and units[value.lower()]


#: Which particles of a file, and what they mean.
reading_options = all_of(
    click.option(
        "--collection",
        metavar="NAME",
        help="The collection of particles to read, such as PFCands, or several joined, such as "
        "Track+Tower. Default: the one that holds the whole event; see: fftjet inspect FILE.",
    ),
    click.option(
        "--tree",
        metavar="NAME",
        help="The TTree, RNTuple or HDF5 group to read, such as ana/tree. Default: the one that "
        "has the particles.",
    ),
    click.option(
        "--layout",
        metavar="NAME",
        help="Read the file by this experiment's conventions, such as nanoaod or flat; see: fftjet "
        "plugins layout. Default: recognised from the file's contents.",
    ),
    click.option(
        "--unit",
        metavar="GeV|MeV",
        callback=_unit,
        help="The unit of the file's momenta, such as MeV. Default: the layout's, or else GeV.",
    ),
    click.option(
        "--columns",
        metavar="NAMES",
        help="The names of each particle's numbers in a NumPy or HDF5 array, in order, such as "
        "pt,eta,phi,mass.",
    ),
    click.option(
        "--any-status",
        is_flag=True,
        help="Read every particle: also a generator's decayed and invisible ones, and those that "
        "the experiment leaves out of its jets.",
    ),
)


def command_inputs(function: Callable[..., Any]) -> Callable[..., Any]:
    """Give a ``click`` command the input files and reading options of ``fftjet cluster``.

    Put it below ``@click.command()``. The function is handed ``inputs``, the name of each file
    with wildcards and folders expanded, and ``reading``, the keywords for :func:`iterate` or
    :func:`read`. :func:`whole_or_nothing` then refuses to replace any input, before the work.
    """

    @click.argument("inputs", metavar="IN...", nargs=-1, required=True)
    @reading_options
    @functools.wraps(function)
    def command(*context: Any, inputs: tuple[str, ...], **given: Any) -> Any:
        places = places_of(inputs)
        for place in places:
            note_input(place.path)
        reading = {key: given.pop(key) for key in READING}
        return function(*context, inputs=list(map(str, places)), reading=reading, **given)

    return command
