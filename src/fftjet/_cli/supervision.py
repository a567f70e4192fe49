"""What surrounds every subcommand, ours or a plugin's: guarded outputs, and plain notices."""

from __future__ import annotations

import copy
import os
import threading
from collections.abc import Callable
from typing import Any

import click
from tqdm import tqdm

from .._base.paths import watched_by
from .._compiled import progress
from .options import FORCE_HELP
from .runs.guard import Guard, file_id
from .runs.notices import heard_by

_GUARD, _FORCED, _QUIET = "fftjet.guard", "fftjet.forced", "fftjet.quiet"


def current_guard() -> Guard:
    """The guard of the running command."""
    return _guard_of(click.get_current_context())


def supervised(command: click.Command, add_force: bool) -> click.Command:
    """A copy of a command that runs under a guard, as do its own subcommands.

    With ``add_force`` it gets the flag ``--force`` if it has none. Its function is not handed it.
    """
    made: Any = copy.copy(command)
    if add_force and not _named(command, "--force"):
        options: dict[str, Any] = {"is_flag": True, "expose_value": False, "help": FORCE_HELP}
        flag = click.Option(["--force", "fftjet_force"], callback=_note_force, **options)
        made.params = [*command.params, flag]

    def invoke(context: click.Context) -> Any:
        _begin(context)
        return type(command).invoke(made, context)

    def get_command(context: click.Context, name: str) -> click.Command | None:
        found = type(made).get_command(made, context, name)
        return found and supervised(found, add_force)

    made.invoke = invoke
    if isinstance(command, click.Group):
        made.get_command = get_command
    return made


def _named(command: click.Command, flag: str) -> str | None:
    return next((option.name for option in command.params if flag in option.opts), None)


def _note_force(context: click.Context, _option: click.Parameter, given: bool) -> None:
    if given:
        context.meta[_FORCED] = True


def _guard_of(context: click.Context) -> Guard:
    if _GUARD not in context.meta:
        guard = context.meta[_GUARD] = Guard()
        root = context.find_root()
        root.with_resource(watched_by(guard))
        root.with_resource(progress.listening(_notice(context)))
        root.with_resource(heard_by(_warner()))
    return context.meta[_GUARD]


def _begin(context: click.Context) -> None:
    def flag(name: str) -> bool:
        return context.params.get(_named(context.command, name) or "") is True

    guard = _guard_of(context)
    guard.command = f"{guard.command} {context.info_name}".strip()
    guard.force = guard.force or flag("--force") or _FORCED in context.meta
    context.meta[_QUIET] = context.meta.get(_QUIET) or flag("--quiet") or flag("-q")
    # We cannot know how a plugin reads, but a file that two parameters name is not just an output.
    named: set[object] = set()
    for value in context.params.values():
        values = value if isinstance(value, tuple | list) else [value]
        paths = {file_id(path): path for path in values if isinstance(path, str | os.PathLike)}
        for file in named & paths.keys() - {None}:
            guard.reads(paths[file])
        named |= paths.keys()


def _notice(context: click.Context) -> Callable[[str], None]:
    """Says that a wait is the compiler's, unless the command is quiet."""
    notice = progress.Notice(in_logs=True)
    return lambda module: None if context.meta.get(_QUIET) else notice(module)


def _warner() -> Callable[[str], None]:
    """Prints each warning once, from whichever thread."""
    lock, said = threading.Lock(), set()

    def say(text: str) -> None:
        with lock, tqdm.external_write_mode():
            if text not in said:
                said.add(text)
                click.echo(f"Warning: {text}", err=True)

    return say


def be_quiet() -> None:
    """Keep the running command from saying that it compiles."""
    click.get_current_context().meta[_QUIET] = True
