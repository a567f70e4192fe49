"""The pictures of one event in eta and phi, drawn with matplotlib."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import trees
from .._base.columns import Array
from .._base.optional import optional
from .._definition.forms import Definition
from ._labels import label_places
from ._scene import COLOURS, GREY, Scene, columns
from ._style import jet_colours, new_figure
from ._trees import counts, flat_tree, marks_of, tree

# Pickles of releases 1.0 and 1.1 look for the first and the last here.
__all__ = ["counts", "event", "overview", "tree"]

_LABEL_INCHES = np.array([0.66, 0.19])


def event(particles: Any, definition: Definition = None, *, ax: Any = None) -> Any:
    """One event in eta and phi: the smoothed flow, each jet's outline, and its constituents.

    An outline is where the jet's weight is one half, for a deposit of 1 GeV. The hardest jets are
    labelled with their pt, or for e+e- their energy. What a weighting removes is not drawn.
    Returns the axes.
    """
    scene = Scene.of(particles, definition)
    return _event(scene, ax or new_figure(9, 5.4).subplots())


def _event(scene: Scene, ax: Any) -> Any:
    flow, jets, deposits = scene.pt_flow(scene.scale), scene.jets, scene.deposits
    top = max(float(flow.values().max()), 1e-3)
    norm = optional("matplotlib.colors", "plot").LogNorm(top / 500, top * 1.5, clip=True)
    for turn in (-2 * np.pi, 0, 2 * np.pi):  # a cell may lie across phi = pi
        edges = flow.axes["eta"].edges, flow.axes["phi"].edges + turn
        values = flow.values().T.clip(top / 500)
        mesh = ax.pcolormesh(*edges, values, norm=norm, cmap="Greys", alpha=0.55, rasterized=True)
    bar = ax.figure.colorbar(mesh, cax=ax.inset_axes((1.015, 0, 0.025, 1)))
    bar.set_label(f"pt smoothed at scale {scene.scale:.3g} [GeV]")
    bar.ax.yaxis.set_major_formatter("{x:g}")
    eta, phi, owner, weight = scene.outlines
    edge = 0.8 if (owner >= 0).all() else 0.5  # jets that fill the plane would hide their borders
    for number, colour in enumerate(jet_colours(np.arange(len(jets["pt"])))):
        inside = np.where(owner == number, weight, 0)
        inside = softer if (softer := _softened(inside)).max() > 0.9 else inside
        if inside.min() < edge < inside.max():
            ax.contour(eta, phi, inside.T, [edge], colors=colour, linewidths=1.2)
    size = (5 * np.sqrt(np.abs(deposits["energy"]))).clip(0.5, 120)
    ax.scatter(deposits["eta"], deposits["phi"], size, jet_colours(deposits["jet"]), linewidths=0)
    ax.set(xlim=scene.eta_range, ylim=(-np.pi, np.pi), aspect="equal")
    ax.set(xlabel=scene.coordinate, ylabel="φ")
    _label_jets(scene, ax)
    return ax


def _softened(values: Array) -> Array:
    """Averaged over neighbouring points, so that an outline shows no steps."""
    for _ in range(4):
        padded = np.pad(values, ((1, 1), (0, 0)), "edge")
        values = ((padded[:-2] + padded[1:-1] + padded[2:]) / 3).T
    return values


def _label_jets(scene: Scene, ax: Any) -> None:
    inches = ax.get_position(original=True).size * ax.figure.bbox.size / ax.figure.dpi
    per_inch = max(np.array([np.ptp(scene.eta_range), 2 * np.pi]) / inches)
    places = label_places(scene, *(_LABEL_INCHES * per_inch))
    style = {"ha": "center", "va": "center", "weight": "bold", "size": 9, "annotation_clip": True}
    box = {"facecolor": "white", "alpha": 0.75, "pad": 1, "linewidth": 0}
    for number, colour in enumerate(jet_colours(np.arange(len(places)))):
        line = {"arrowstyle": "-", "color": colour, "linewidth": 0.6, "shrinkA": 0, "shrinkB": 9}
        text, axis = scene.labels[number], scene.cores[number]
        ax.annotate(text, axis, places[number], color=colour, bbox=box, arrowprops=line, **style)


def overview(
    particles: Any,
    definition: Definition = None,
    *,
    title: str | None = None,
    size: str = "pt_estimate",
    colour: str | None = None,
) -> Any:
    """A figure with :func:`event` and the flat :func:`tree` for one event.

    If the definition has one scale, the tree spans from half to four times that scale. ``size``
    and ``colour`` are as for :func:`tree`, but by default a node has the colour of its jet. An
    algorithm has no tree, and gets the first picture alone.

    That tree and the flow are drawn on finer cells, so their peaks can differ a little from the
    jets' own. A soft jet from a second round may have no peak. Only the 12 hardest jets are
    labelled.
    """
    scene = Scene.of(particles, definition)
    if scene.definition.algorithm is not None:
        return _event(scene, new_figure(9.5, 6, title).subplots()).figure
    marks = marks_of(columns(scene.tree), size, colour)
    figure = new_figure(14, 5.6, title)
    left, right = figure.subplots(1, 2, width_ratios=(2.3, 1))
    _event(scene, left).set_title("Jets and their particles; grey dots are in no jet", size=11)
    labels = scene.labels[: len(COLOURS)]
    flat_tree(scene.nodes, trees.scales(scene.tree), right, *marks, labels)
    right.set_title("Each line is a peak. Wider smoothing joins them", size=11)
    if labels:
        right.axvline(scene.scale, color=GREY, linestyle="--", linewidth=1, zorder=0)
        where = {"xycoords": right.get_xaxis_transform(), "ha": "center", "va": "top"}
        box = {"facecolor": "white", "pad": 1, "linewidth": 0}
        right.annotate("jets start here", (scene.scale, 0.99), size=9, c=GREY, bbox=box, **where)
    return figure
