"""The pictures of one event's tree, drawn with matplotlib."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import awkward as ak
import numpy as np

from .. import trees
from .._base.columns import Array
from .._base.optional import optional
from ._branches import rows_of
from ._mapping import RAMP, Mapped, mapped
from ._scene import COLOURS, FAINT_BELOW, GREY, columns, links
from ._style import jet_colours, new_figure, plain_log

_SCALE = "smoothing width (scale)"


def counts(tree: ak.Array, *, ax: Any = None) -> Any:
    """The number of peaks against scale, for one event's tree. Returns the axes.

    Peaks merge as the scale grows. But their number can also rise, because wider smoothing adds
    up soft particles until they pass the cut on a peak's pt. Where it does, a second line counts
    only the peaks that the smallest scale has too.
    """
    nodes = columns(tree)
    ax = ax or new_figure(6, 3.5).subplots()
    levels = np.union1d(trees.scales(tree), nodes["scale"])
    level = levels.searchsorted(nodes["scale"])
    found = np.bincount(level, minlength=len(levels))
    style = {"where": "mid", "markersize": 3, "color": COLOURS[1]}
    (every,) = ax.step(levels, found, "o-", **style)
    if (np.diff(found) > 0).any() and {"node", "parent"} <= nodes.keys():
        lasting = np.bincount(level[_from_the_start(nodes, level)], minlength=len(levels))
        every.set(color="#aaaaaa", label="with soft clumps that smoothing lifts over the pt cut")
        ax.step(levels, lasting, "o-", label="without them", **style)
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), frameon=False, fontsize=9, borderpad=0)
    ax.set(xscale="log", xlabel=_SCALE, ylabel="peaks")
    ax.set_ylim(0, found.max(initial=0) * 1.1 + 1)
    ax.yaxis.get_major_locator().set_params(integer=True)
    plain_log(ax.xaxis)
    return ax


def _from_the_start(nodes: dict[str, Array], level: Array) -> Array:
    """Which nodes are at the smallest scale, or have a descendant there."""
    lasting = level == 0
    for step in range(1, level.max(initial=0) + 1):
        lasting |= np.isin(nodes["node"], nodes["parent"][lasting & (level == step - 1)])
    return lasting


def tree(
    tree: ak.Array,
    *,
    ax: Any = None,
    size: str = "pt_estimate",
    colour: str | None = None,
    flat: bool = False,
) -> Any:
    """One event's tree in eta, phi and ln(scale). Returns the axes.

    If ``flat``, or if ``ax`` is not 3D, each of the 40 hardest branches is a line along the scales.

    ``size`` and ``colour`` each name a field of the nodes, such as ``"lifetime"``, or one that you
    added. By default, nodes that are linked share a colour. Where a value is NaN or infinite,
    the node is grey, or of the least size. Nodes below 5 GeV are faint.
    """
    nodes = columns(tree)
    root = nodes["node"].copy()
    for node, parent in enumerate(nodes["parent"]):
        root[node] = root[parent] if parent >= 0 else node
    marks = marks_of(nodes, size, colour)
    nodes["jet"] = np.unique(root, return_inverse=True)[1]
    ax = ax or new_figure(7.5, 6).add_subplot(projection=None if flat else "3d")
    return (_in_space if ax.name == "3d" else flat_tree)(nodes, trees.scales(tree), ax, *marks)


def marks_of(
    nodes: dict[str, Array], size: str, colour: str | None
) -> tuple[Mapped, Mapped | None]:
    return mapped(nodes, size, "size"), None if colour is None else mapped(nodes, colour, "colour")


def _area(share: Any) -> Any:
    return (1.5 + 6.5 * np.nan_to_num(share)) ** 2


def flat_tree(
    nodes: dict[str, Array],
    scales: Array,
    ax: Any,
    size: Mapped,
    colour: Mapped | None,
    labels: Sequence[str] = (),
) -> Any:
    """Each of the jets' ``labels`` goes to the row of its hardest node at the smallest scale."""
    row, scale, jet = rows_of(nodes), nodes["scale"], nodes["jet"]
    shown = (row >= 0).nonzero()[0]
    linked = shown[nodes["parent"][shown] >= 0]
    ends = np.column_stack([linked, nodes["parent"][linked]])
    colours = ["#bbbbbb"] * len(linked) if colour else jet_colours(jet[linked])
    lines = optional("matplotlib.collections", "plot").LineCollection
    ax.add_collection(lines(np.stack([scale[ends], row[ends]], -1), colors=colours, zorder=1))
    if len(shown):
        faces = (
            jet_colours(jet[shown])
            if colour is None
            else _colour_key(ax, colour)(colour.share[shown])
        )
        ax.scatter(scale[shown], row[shown], _area(size.share[shown]), faces, linewidths=0)
        _size_key(ax, size, -0.11)
    ticks: dict[int, int] = {}
    for node in shown[np.lexsort((-nodes["pt_estimate"][shown], scale[shown]))]:
        if 0 <= jet[node] < len(labels) and row[node] not in ticks.values():
            ticks.setdefault(jet[node], row[node])
    ax.set_yticks([*ticks.values()], [labels[number] for number in ticks], size=9, weight="bold")
    for text, tint in zip(ax.get_yticklabels(), jet_colours(np.array([*ticks])), strict=True):
        text.set_color(tint)
    ax.tick_params(left=False)
    ax.spines[["left", "right", "top"]].set_visible(False)
    ax.set(
        xscale="log",
        xlim=_range(scales),
        xlabel=_SCALE,
        ylim=(-0.7, 1.06 * row.max(initial=0) + 0.7),
    )
    plain_log(ax.xaxis)
    return ax


def _range(scales: Array) -> tuple[float, float]:
    return (scales.min() / 1.05, scales.max() * 1.05) if len(scales) else (0.1, 1)


def _in_space(
    nodes: dict[str, Array], scales: Array, ax: Any, size: Mapped, colour: Mapped | None
) -> Any:
    segments, node = links(nodes)
    alpha = np.where(nodes["pt_estimate"] < FAINT_BELOW, 0.12, 1)
    rgba = optional("matplotlib.colors", "plot").to_rgba_array
    if len(node):
        segments[..., 2] = np.log(segments[..., 2])
        lines = optional("mpl_toolkits.mplot3d.art3d", "plot").Line3DCollection
        colours = ["#bbbbbb"] * len(node) if colour else jet_colours(nodes["jet"][node])
        ax.add_collection3d(lines(segments, colors=rgba(colours, alpha[node]), linewidths=1))
    if len(nodes["eta"]):
        faces = (
            jet_colours(nodes["jet"]) if colour is None else _colour_key(ax, colour)(colour.share)
        )
        places = nodes["eta"], nodes["phi"], np.log(nodes["scale"])
        ax.scatter(
            *places, s=_area(size.share), c=rgba(faces, alpha), linewidths=0, depthshade=False
        )
        _size_key(ax, size, 1.04)
    low, high = _range(scales)
    ticks = np.geomspace(low * 1.05, high / 1.05, 4 if len(scales) != 1 else 1)
    ax.set_zticks(np.log(ticks), [f"{tick:.2g}" for tick in ticks])
    ax.set(xlim=(nodes["eta"].min(initial=-1) - 0.5, nodes["eta"].max(initial=1) + 0.5))
    ax.set(ylim=(-np.pi, np.pi), zlim=np.log([low, high]), xlabel="η", ylabel="φ", zlabel=_SCALE)
    ax.locator_params(axis="x", nbins=5, integer=True)
    ax.set_yticks([-2, 0, 2])
    ax.view_init(18, -58)
    ax.set_box_aspect((1.2, 1.2, 0.9), zoom=0.92)
    return ax


def _size_key(ax: Any, size: Mapped, height: float) -> None:
    line = optional("matplotlib.lines", "plot").Line2D
    dots = [
        line([], [], ls="", marker="o", ms=_area(step / 2) ** 0.5, mew=0, color=GREY, label=tick)
        for step, tick in enumerate(size.ticks)
        if tick
    ]
    style = {"fontsize": 9, "title_fontsize": 9, "handletextpad": 0, "columnspacing": 0.8}
    where = {"loc": "upper center", "bbox_to_anchor": (0.5, height), "ncols": 3}
    ax.legend(handles=dots, title=size.title, frameon=False, **where, **style)


def _colour_key(ax: Any, colour: Mapped) -> Any:
    """Draw the colour bar, and return the function from shares to colours."""
    colours = optional("matplotlib.colors", "plot")
    ramp = colours.LinearSegmentedColormap.from_list("ramp", RAMP).with_extremes(bad=GREY)
    shown = optional("matplotlib.cm", "plot").ScalarMappable(colours.Normalize(0, 1), ramp)
    across, side = (-0.06, "left") if ax.name == "3d" else (1.03, "right")
    bar = ax.figure.colorbar(shown, cax=ax.inset_axes((across, 0.25, 0.025, 0.5)), location=side)
    bar.set_ticks([0, 0.5, 1], labels=colour.ticks, fontsize=9)
    bar.set_label(colour.title + " (grey: none)" * bool(np.isnan(colour.share).any()), fontsize=9)
    return ramp
