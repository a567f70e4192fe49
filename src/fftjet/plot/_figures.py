"""The pictures of one event, drawn with matplotlib."""

from __future__ import annotations

from typing import Any

import awkward as ak
import numpy as np

from .. import trees
from .._base.columns import Array
from .._base.optional import optional
from .._definition.forms import Definition
from ._labels import label_places
from ._mapping import RAMP, Mapped, mapped
from ._scene import COLOURS, FAINT_BELOW, GREY, Scene, columns, links

_SCALE = "smoothing width (scale)"
_LABEL_INCHES = np.array([0.66, 0.19])


def new_figure(width: float, height: float, title: str | None = None) -> Any:
    """A figure that needs no screen and that pyplot does not hold on to."""
    figure = optional("matplotlib.figure", "plot").Figure((width, height), layout="constrained")
    if title:
        figure.suptitle(title, parse_math=False)  # it may be a file's name
    return figure


def _colours(jet: Array) -> list[str]:
    return [COLOURS[number % len(COLOURS)] if number >= 0 else GREY for number in jet]


def _plain_log(axis: Any) -> None:
    ticker = optional("matplotlib.ticker", "plot")
    axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(ticker.NullFormatter())


def event(particles: Any, definition: Definition = None, *, ax: Any = None) -> Any:
    """One event in eta and phi: the smoothed flow, each jet's outline, and its constituents.

    An outline is where the jet's weight is one half, for a deposit of 1 GeV. The hardest jets are
    labelled with their pt. What a weighting removes is not drawn. Returns the axes.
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
    eta, phi, owner, weight = scene.outlines()
    edge = 0.8 if (owner >= 0).all() else 0.5  # jets that fill the plane would hide their borders
    for number, colour in enumerate(_colours(np.arange(len(jets["pt"])))):
        inside = np.where(owner == number, weight, 0)
        inside = softer if (softer := _softened(inside)).max() > 0.9 else inside
        if inside.min() < edge < inside.max():
            ax.contour(eta, phi, inside.T, [edge], colors=colour, linewidths=1.2)
    size = (5 * np.sqrt(np.abs(deposits["energy"]))).clip(0.5, 120)
    ax.scatter(deposits["eta"], deposits["phi"], size, _colours(deposits["jet"]), linewidths=0)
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
    for number, colour in enumerate(_colours(np.arange(len(places)))):
        line = {"arrowstyle": "-", "color": colour, "linewidth": 0.6, "shrinkA": 0, "shrinkB": 9}
        text, axis = f"{scene.jets['pt'][number]:.0f} GeV", scene.cores[number]
        ax.annotate(text, axis, places[number], color=colour, bbox=box, arrowprops=line, **style)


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
        every.set(
            color="#aaaaaa", label="all peaks; wider smoothing lifts soft ones over the pt cut"
        )
        ax.step(levels, lasting, "o-", label="peaks that the narrowest smoothing has too", **style)
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), frameon=False, fontsize=9, borderpad=0)
    ax.set(xscale="log", xlabel=_SCALE, ylabel="peaks")
    ax.set_ylim(0, found.max(initial=0) * 1.1 + 1)
    ax.yaxis.get_major_locator().set_params(integer=True)
    _plain_log(ax.xaxis)
    return ax


def _from_the_start(nodes: dict[str, Array], level: Array) -> Array:
    """Which nodes are at the smallest scale, or have a descendant there."""
    lasting = level == 0
    for step in range(1, level.max(initial=0) + 1):
        lasting |= np.isin(nodes["node"], nodes["parent"][lasting & (level == step - 1)])
    return lasting


def tree(
    tree: ak.Array, *, ax: Any = None, size: str = "pt_estimate", colour: str | None = None
) -> Any:
    """One event's tree in eta, phi and ln(scale). ``ax`` must be 3D. Returns the axes.

    ``size`` and ``colour`` each name a field of the nodes, such as ``"lifetime"``, or one that you
    added. By default, nodes that are linked share a colour. Where a value is NaN or infinite,
    the node is grey, or of the least size. Nodes below 5 GeV are faint.
    """
    nodes = columns(tree)
    root = nodes["node"].copy()
    for node, parent in enumerate(nodes["parent"]):
        root[node] = root[parent] if parent >= 0 else node
    marks = _marks(nodes, size, colour)
    nodes["jet"] = np.unique(root, return_inverse=True)[1]
    ax = ax or new_figure(7.5, 6).add_subplot(projection="3d")
    return _tree(nodes, trees.scales(tree), ax, *marks)


def _marks(nodes: dict[str, Array], size: str, colour: str | None) -> tuple[Mapped, Mapped | None]:
    return mapped(nodes, size, "size"), None if colour is None else mapped(nodes, colour, "colour")


def _area(share: Any) -> Any:
    return (1.5 + 6.5 * np.nan_to_num(share)) ** 2


def _tree(
    nodes: dict[str, Array], scales: Array, ax: Any, size: Mapped, colour: Mapped | None
) -> Any:
    segments, node = links(nodes)
    alpha = np.where(nodes["pt_estimate"] < FAINT_BELOW, 0.12, 1)
    rgba = optional("matplotlib.colors", "plot").to_rgba_array
    if len(node):
        segments[..., 2] = np.log(segments[..., 2])
        lines = optional("mpl_toolkits.mplot3d.art3d", "plot").Line3DCollection
        colours = ["#bbbbbb"] * len(node) if colour else _colours(nodes["jet"][node])
        ax.add_collection3d(lines(segments, colors=rgba(colours, alpha[node]), linewidths=1))
    if len(nodes["eta"]):
        faces = _colours(nodes["jet"]) if colour is None else _colour_key(ax, colour)(colour.share)
        places = nodes["eta"], nodes["phi"], np.log(nodes["scale"])
        ax.scatter(
            *places, s=_area(size.share), c=rgba(faces, alpha), linewidths=0, depthshade=False
        )
        _size_key(ax, size)
    low, high = (scales.min() / 1.05, scales.max() * 1.05) if len(scales) else (0.1, 1)
    ticks = np.geomspace(low * 1.05, high / 1.05, 4 if len(scales) != 1 else 1)
    ax.set_zticks(np.log(ticks), [f"{tick:.2g}" for tick in ticks])
    ax.set(xlim=(nodes["eta"].min(initial=-1) - 0.5, nodes["eta"].max(initial=1) + 0.5))
    ax.set(ylim=(-np.pi, np.pi), zlim=np.log([low, high]), xlabel="η", ylabel="φ", zlabel=_SCALE)
    ax.locator_params(axis="x", nbins=5, integer=True)
    ax.set_yticks([-2, 0, 2])
    ax.view_init(18, -58)
    ax.set_box_aspect((1.2, 1.2, 0.9), zoom=0.92)
    return ax


def _size_key(ax: Any, size: Mapped) -> None:
    line = optional("matplotlib.lines", "plot").Line2D
    dots = [
        line([], [], ls="", marker="o", ms=_area(step / 2) ** 0.5, mew=0, color=GREY, label=tick)
        for step, tick in enumerate(size.ticks)
        if tick
    ]
    style = {"fontsize": 9, "title_fontsize": 9, "handletextpad": 0, "columnspacing": 0.8}
    where = {"loc": "upper center", "bbox_to_anchor": (0.5, 1.04), "ncols": 3}
    ax.legend(handles=dots, title=size.title, frameon=False, **where, **style)


def _colour_key(ax: Any, colour: Mapped) -> Any:
    """Draw the colour bar, and return the function from shares to colours."""
    colours = optional("matplotlib.colors", "plot")
    ramp = colours.LinearSegmentedColormap.from_list("ramp", RAMP).with_extremes(bad=GREY)
    shown = optional("matplotlib.cm", "plot").ScalarMappable(colours.Normalize(0, 1), ramp)
    bar = ax.figure.colorbar(shown, cax=ax.inset_axes((-0.06, 0.25, 0.025, 0.5)), location="left")
    bar.set_ticks([0, 0.5, 1], labels=colour.ticks, fontsize=9)
    bar.set_label(colour.title + " (grey: none)" * bool(np.isnan(colour.share).any()), fontsize=9)
    return ramp


def overview(
    particles: Any,
    definition: Definition = None,
    *,
    title: str | None = None,
    size: str = "pt_estimate",
    colour: str | None = None,
) -> Any:
    """A figure with :func:`event`, :func:`tree` and :func:`counts` for one event.

    If the definition has one scale, the tree spans from half to four times that scale. ``size``
    and ``colour`` are as for :func:`tree`, but by default a node has the colour of its jet. An
    algorithm has no tree, and gets the first picture alone.
    """
    scene = Scene.of(particles, definition)
    if scene.definition.algorithm is not None:
        return _event(scene, new_figure(9.5, 6, title).subplots()).figure
    figure = new_figure(14, 6, title)
    marks = _marks(columns(scene.tree), size, colour)
    left, right = figure.subfigures(1, 2, width_ratios=(1.8, 1))
    ax = _event(scene, left.subplots())
    ax.set_title("Jets and their particles; grey dots are in no jet", size=11)
    right.suptitle("Peaks at each smoothing width; lines show them merge", size=11)
    cells = right.add_gridspec(2, 2, height_ratios=(4, 1), width_ratios=(1, 0.08))
    ax = right.add_subplot(cells[0, 0], projection="3d")
    _tree(scene.nodes, trees.scales(scene.tree), ax, *marks).set_xlabel(scene.coordinate)
    ax = counts(scene.tree, ax=right.add_subplot(cells[1, :]))
    if len(scene.jets["pt"]):
        ax.axvline(scene.scale, color=GREY, linestyle="--", linewidth=1)
        side = "right" if scene.scale**2 > np.prod(ax.get_xlim()) else "left"
        ax.annotate(
            " first search for jets ", (scene.scale, 0), ha=side, va="bottom", size=8, c=GREY
        )
    return figure
