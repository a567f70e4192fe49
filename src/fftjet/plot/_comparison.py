"""The picture of a comparison of two sets of jets."""

from __future__ import annotations

import textwrap
from typing import Any

import numpy as np

from .._base.columns import Array
from .._comparison.measures import Comparison, flat
from ._style import new_figure, plain_log

_LABELS = ("response: pt / reference pt", "resolution [%]", "share of the reference's jets [%]")
# Each figure's row, its factor, and its name in a legend.
_SERIES = {
    "response": (0, 1, None),
    "resolution": (1, 100, None),
    "found": (2, 100, "found"),
    "within": (2, 100, "found with a pt within 5%"),
}


def comparison(compared: Comparison, *, title: str | None = None) -> Any:
    """A figure of the response, the resolution and the share found, against pt and eta.

    ``compared`` is from :func:`fftjet.compare`. The bins have about equal numbers of jets.
    """
    notes = "\n".join(textwrap.fill(line, 100) for line in compared.notes)
    figure = new_figure(10, 9, notes if title is None else title)
    axes = figure.subplots(len(_LABELS), 2, sharex="col", sharey="row")
    fields: tuple[Any, ...] = ("pt", "eta")
    for column, field in zip(axes.T, fields, strict=True):
        edges = _edges(flat(compared.reference[field]))
        figures, low, high = compared.binned(field, edges), edges[:-1], edges[1:]
        middle = np.sqrt(low * high) if field == "pt" else (low + high) / 2
        for name, (row, factor, label) in _SERIES.items():
            values, errors = factor * figures[name], factor * figures[f"{name}_error"]
            column[row].errorbar(
                middle, values, errors, abs(middle - [low, high]), "o", label=label
            )
        if field == "pt":
            column[-1].set(xlim=(edges[0] / 1.1, edges[-1] * 1.1), xscale="log")
        column[0].axhline(1, color="grey", linewidth=0.8)
    for (ax, beside), label in zip(axes, _LABELS, strict=True):
        ax.set_ylabel(label)
        ax.ticklabel_format(axis="y", useOffset=False)
        ax.grid(alpha=0.3), beside.grid(alpha=0.3)
    figure.legend(*axes[-1, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    axes[-1, 0].set_xlabel("reference jet $p_T$ [GeV]")
    plain_log(axes[-1, 0].xaxis)
    axes[-1, 1].set_xlabel(r"reference jet $\eta$")
    low, high = axes[0, 0].get_ylim()  # or jets that agree would show their rounding
    axes[0, 0].set_ylim(min(low, 0.99), max(high, 1.01))
    axes[1, 0].set_ylim(-0.05, max(axes[1, 0].get_ylim()[1], 1))
    least = min(axes[2, 0].get_ylim()[0], 95)
    axes[2, 0].set_ylim(least, 100 + (100 - least) / 20)
    return figure


def _edges(values: Array) -> Array:
    if not len(values):
        return np.array([1.0, 2.0])
    count = int(np.clip(np.sqrt(len(values) / 8), 1, 12))
    edges = np.unique(np.quantile(values, np.linspace(0, 1, count + 1)))
    return np.append(edges[: max(len(edges) - 1, 1)], edges[-1] + 1e-3)
