"""What all figures share."""

from __future__ import annotations

from typing import Any

from .._base.columns import Array
from .._base.optional import optional
from ._scene import COLOURS, GREY


def new_figure(width: float, height: float, title: str | None = None) -> Any:
    """A figure that needs no screen and that pyplot does not hold on to."""
    figure = optional("matplotlib.figure", "plot").Figure((width, height), layout="constrained")
    if title:
        figure.suptitle(title, parse_math=False)  # it may be a file's name
    return figure


def jet_colours(jet: Array) -> list[str]:
    return [COLOURS[number % len(COLOURS)] if number >= 0 else GREY for number in jet]


def plain_log(axis: Any) -> None:
    ticker = optional("matplotlib.ticker", "plot")
    axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(ticker.NullFormatter())
