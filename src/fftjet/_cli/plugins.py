"""fftjet plugins: what can be named in a definition."""

from __future__ import annotations

import dataclasses
import inspect
import itertools
import textwrap
from typing import Any

import click

from ..hooks._parameters import parameters_of
from ..hooks._registry import Entry, components
from ..hooks._specs import HOOKS


@click.command()
@click.argument("kind", required=False, type=click.Choice(list(HOOKS)))
def plugins(kind: str | None) -> None:
    """List the installed components, presets and layouts, with their parameters and packages.

    Name a kind to list only those, as in: fftjet plugins preset.
    """
    entries = [entry for entry in components() if kind in {None, entry.kind}]
    for heading, group in itertools.groupby(entries, lambda entry: entry.kind):
        click.secho(f"{heading}s", bold=True)
        listed = list(group)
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
    return "" if generated else text.partition("\n")[0].replace("``", "")


def _parameters(entry: Entry) -> str:
    if entry.kind in {"preset", "layout"}:
        return ""
    fields = dataclasses.fields(entry.value) if dataclasses.is_dataclass(entry.value) else ()
    made = {f.name: f.default_factory() for f in fields if callable(f.default_factory)}
    return ", ".join(
        f"{name} (required)" if p.default is p.empty else f"{name}={made.get(name, p.default)!r}"
        for name, p in parameters_of(entry.value).items()
    )
