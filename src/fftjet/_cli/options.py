"""The options that several commands share, and what they stand for."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import click

from .._definition.jet_definition import JetDefinition

Command = TypeVar("Command", bound=Callable[..., Any])


def _all(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _unit(_context: click.Context, _option: click.Parameter, value: str) -> str:
    units = {"gev": "GeV", "mev": "MeV"}
    if value.lower() not in units:
        raise click.BadParameter(f"{value!r} is not GeV or MeV")
    return units[value.lower()]


input_options = _all(
    click.option(
        "--collection",
        metavar="NAME",
        help="The particles, such as PFCands, or several joined by +. Default: the obvious one.",
    ),
    click.option("--tree", metavar="NAME", help="The TTree or RNTuple. Default: the obvious one."),
    click.option(
        "--unit",
        metavar="GeV|MeV",
        default="GeV",
        callback=_unit,
        help="The unit of momenta in a file that declares none. Default: GeV.",
    ),
    click.option("--columns", metavar="NAMES", help="A NumPy array's last axis: pt,eta,phi,mass."),
)

definition_options = _all(
    click.option("--preset", metavar="NAME", help="A named definition; see: fftjet plugins."),
    click.option("--definition", "definition_file", metavar="FILE.toml", help="A definition."),
)

FORCE_HELP = "Replace a file that is not this command's own kind of output."
force_option = click.option("--force", is_flag=True, help=FORCE_HELP)


def chosen_definition(preset: str | None, file: str | None) -> JetDefinition:
    """The definition that --preset or --definition names."""
    if preset is not None and file is not None:
        fix = f'to change a preset, start the file with: preset = "{preset}"'
        raise click.UsageError(f"give --preset or --definition, not both; {fix}")
    return (
        JetDefinition.preset(preset or "default") if file is None else JetDefinition.from_toml(file)
    )
