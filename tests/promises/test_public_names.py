"""The public names, arguments, hooks and flags are a promise. The list may only grow.

After adding one, run this file as a script to append it to the list.
"""

import dataclasses
import inspect
import pkgutil
from importlib import import_module
from pathlib import Path

import click

import fftjet
from fftjet._cli import main
from fftjet.hooks._specs import HOOKS

LIST = Path(__file__).parent.parent / "data" / "public_names.txt"
MODULES = [
    "fftjet",
    *(
        f"fftjet.{name}"
        for name in ("calibration", "calorimeter", "files", "hooks", "plot", "testing", "trees")
    ),
    *(
        module.name
        for module in pkgutil.iter_modules([str(Path(__file__).parents[2] / "plugins")])
        if module.name.startswith("fftjet_")
    ),
]


def arguments(name, function):
    """A line for each, so that adding an optional argument changes none."""
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.name != "self" and parameter.kind not in {
            parameter.VAR_KEYWORD,
            parameter.VAR_POSITIONAL,
        }:
            position = "*" if parameter.kind is parameter.KEYWORD_ONLY else place
            default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
            yield f"{name}({position}: {parameter.name}{default})"


def members(name, value):
    yield name
    if inspect.isfunction(value) or inspect.ismethod(value):
        yield from arguments(name, value)
    elif isinstance(value, type) and not issubclass(value, Exception):
        if not getattr(value, "_is_protocol", False):
            yield from arguments(name, value)
        fields = (
            {f.name for f in dataclasses.fields(value)}
            if dataclasses.is_dataclass(value)
            else set()
        )
        for key in set(dir(value)) - fields:
            if not key.startswith("_") or (key == "__call__"):
                yield from members(f"{name}.{key}", getattr(value, key))


def public_names():
    for module in map(import_module, MODULES):
        for name in module.__all__:
            if module is fftjet.hooks and name in fftjet.__all__:
                yield f"fftjet.hooks.{name}"  # its members are listed under its shorter name
                continue
            yield from members(f"{module.__name__}.{name}", getattr(module, name))
    yield from (f"hook {hook}" for hook in HOOKS.values())
    yield from (f"{e.kind} {e.name}" for e in fftjet.components() if e.distribution == "fftjet")
    context = click.Context(main)
    for name in main.list_commands(context):
        yield f"command {name}"
        options = (p for p in main.get_command(context, name).params if isinstance(p, click.Option))
        yield from (f"command {name} {flag}" for option in options for flag in option.opts)
    for preset in ("pileup", "pileup_area", "two_prong"):
        result = fftjet.reconstruct(fftjet.testing.toy_events(), preset)
        yield from (
            f"field {part}.{field}" for part in result.fields for field in result[part].fields
        )


def test_no_public_name_is_lost_and_none_is_unlisted():
    now, promised = set(public_names()), set(LIST.read_text().splitlines())
    assert promised - now == set(), "these were promised"
    assert now - promised == set(), "add these to the list, or make them private"


if __name__ == "__main__":
    before = LIST.read_text().splitlines() if LIST.exists() else []
    LIST.write_text("".join(f"{line}\n" for line in sorted({*before, *public_names()})))
