"""The options that several commands share, and what they stand for."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import click

from .._definition.jet_definition import JetDefinition
from ..files._source import Request

Command = TypeVar("Command", bound=Callable[..., Any])


def _all(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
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
reading_options = _all(
    click.option(
        "--collection",
        metavar="NAME",
        help="The particles, such as PFCands, or several joined, such as Track+Tower. "
        "Default: what the file's layout takes for a whole event.",
    ),
    click.option(
        "--tree",
        metavar="NAME",
        help="The TTree, RNTuple or HDF5 group, such as ana/tree. Default: the one with particles.",
    ),
    click.option(
        "--layout",
        metavar="NAME",
        help="What the file's columns mean, such as nanoaod or flat; see: fftjet plugins layout. "
        "Default: the layout that knows the file.",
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
        help="The last axis of a NumPy or HDF5 array, such as pt,eta,phi,mass.",
    ),
    click.option(
        "--any-status",
        is_flag=True,
        help="Take all of a generator record, and not only its visible final particles.",
    ),
)

input_options = _all(
    reading_options,
    click.option(
        "--weights",
        metavar="FIELD",
        help="A field that multiplies each particle's four-momentum, such as puppiWeight. "
        "Not an event weight: those are copied to the output unasked.",
    ),
    click.option(
        "--drop-invalid", is_flag=True, help="Leave out particles with a NaN or infinity."
    ),
)

definition_options = _all(
    click.option(
        "--preset", metavar="NAME", help="A named definition, such as pileup; see: fftjet plugins."
    ),
    click.option(
        "--definition",
        "definition_file",
        metavar="FILE.toml",
        help="A definition in a file, such as jets.toml.",
    ),
)

FORCE_HELP = "Replace a file that is not this command's own kind of output."
force_option = click.option("--force", is_flag=True, help=FORCE_HELP)


def chosen_request(given: Mapping[str, Any], fields: Iterable[str] = ()) -> Request:
    """What the input options ask of each file. ``fields`` are those that the definition reads."""
    same = {key: given[key] for key in ("collection", "tree", "unit", "columns", "layout")}
    return Request(
        fields=tuple(dict.fromkeys([*filter(None, [given.get("weights")]), *fields])),
        any_status=given["any_status"],
        keep=tuple(given.get("keep", ())),
        flat=True,
        **same,
    )


def chosen_definition(preset: str | None, file: str | None) -> JetDefinition:
    """The definition that --preset or --definition names."""
    if preset is not None and file is not None:
        fix = f'to change a preset, start the file with: preset = "{preset}"'
        raise click.UsageError(f"give --preset or --definition, not both; {fix}")
    return (
        JetDefinition.preset(preset or "default") if file is None else JetDefinition.from_toml(file)
    )
