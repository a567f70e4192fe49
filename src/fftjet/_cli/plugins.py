"""fftjet plugins: what can be named in a definition."""

from __future__ import annotations

import dataclasses
import inspect
import re
import textwrap
from typing import Any

import click

from ..hooks._parameters import parameters_of
from ..hooks._registry import Entry, components
from ..hooks._specs import HOOKS

_FIRST = """\
Most jets need no plugin by name:
  -R 0.4 --algorithm anti_kt   JetDefinition.anti_kt(0.4)    FastJet's jets, exactly
  -R 0.4                       JetDefinition.cone(0.4)       FFTJet's nearest to them
  --preset NAME                JetDefinition.preset("NAME")  a ready-made definition
"""
# The kinds that have an option of their own come first. The others are for definition files.
_OPTIONS = {
    "preset": "ready-made definitions, for --preset",
    "algorithm": "other ways to find jets, for --algorithm",
    "weighting": "pile-up removal, for --weighting",
    "observable": "substructure, for --observable",
    "layout": "the conventions of input files, for --layout",
}


@click.command()
@click.argument("kind", required=False, type=click.Choice(list(HOOKS)))
def plugins(kind: str | None) -> None:
    """List the installed presets, components and layouts, with their parameters and packages.

    Name a kind to list only those, as in: fftjet plugins preset.
    """
    kinds = [*_OPTIONS, *sorted(HOOKS.keys() - _OPTIONS.keys())] if kind is None else [kind]
    if kind is None:
        click.echo(_FIRST)
        click.echo(
            textwrap.fill(f"For one kind, run fftjet plugins KIND: {', '.join(kinds)}.", 100) + "\n"
        )
    for heading in kinds:
        use = _OPTIONS.get(heading, f"for the key {heading} of a definition")
        click.echo(f"{click.style(f'{heading}s', bold=True)}: {use}")
        listed = [entry for entry in components() if entry.kind == heading]
        for entry in listed:
            clash = any(e.name == entry.name and e.value is not entry.value for e in listed)
            warning = "  (unusable: two plugins supply this name)" if clash else ""
            click.echo(f"  {entry.name}  [{entry.distribution or entry.plugin}]{warning}")
            for text in filter(None, (_summary(entry.value), _parameters(entry))):
                click.echo(
                    textwrap.fill(text, 100, initial_indent=" " * 6, subsequent_indent=" " * 6)
                )
        click.echo()


def _summary(value: Any) -> str:
    text = (inspect.getdoc(value) or "") if callable(value) else ""
    generated = text.startswith(f"{getattr(value, '__name__', '')}(")  # a dataclass's signature
    return "" if generated else re.sub(r":\w+:(?=`)|`", "", text.partition("\n")[0])


def _parameters(entry: Entry) -> str:
    if entry.kind in {"preset", "layout"}:
        return ""
    fields = dataclasses.fields(entry.value) if dataclasses.is_dataclass(entry.value) else ()
    made = {f.name: f.default_factory() for f in fields if callable(f.default_factory)}
    return ", ".join(
        f"{name} (required)" if p.default is p.empty else f"{name}={made.get(name, p.default)!r}"
        for name, p in parameters_of(entry.value).items()
    )
