"""The fftjet command."""

from __future__ import annotations

import signal
import threading
from importlib import metadata
from typing import Any

import click

from .._base.errors import FFTJetError, describe
from .._version import __version__
from .cluster import cluster
from .compare import compare
from .compile import compile_ahead
from .demo import demo
from .inspect import inspect
from .plugins import plugins
from .show import hist, show
from .supervision import supervised


def _with_whole_summary(command: click.Command) -> click.Command:
    """The list of commands then wraps its first sentence, where click would cut it."""
    command.short_help = command.get_short_help_str(200)
    return command


class _Commands(click.Group):
    """Our commands, and those that plugins add through the ``fftjet.commands`` entry points."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        added = metadata.entry_points(group="fftjet.commands").names
        return [*self.commands, *sorted(added - self.commands.keys())]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in self.commands:
            return supervised(self.commands[cmd_name], add_force=False)
        for point in metadata.entry_points(group="fftjet.commands", name=cmd_name):
            try:
                return supervised(_with_whole_summary(point.load()), add_force=True)
            except Exception as error:
                click.echo(f"The command {cmd_name} failed to load: {describe(error)}", err=True)
        return None

    def invoke(self, ctx: click.Context) -> Any:
        if threading.current_thread() is threading.main_thread():
            # A batch system stops a job with SIGTERM: clean up as for Ctrl-C.
            before = signal.signal(signal.SIGTERM, signal.default_int_handler)
            ctx.call_on_close(lambda: signal.signal(signal.SIGTERM, before))
        try:
            return super().invoke(ctx)
        except FFTJetError as error:
            raise click.ClickException(str(error)) from None


@click.group("fftjet", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="fftjet")
def main() -> None:
    """Find jets by smoothing each event's energy flow. Start with: fftjet demo."""


for _command in (demo, inspect, cluster, show, hist, compare, plugins, compile_ahead):
    main.add_command(_with_whole_summary(_command))
