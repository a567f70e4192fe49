"""The pictures of one event, drawn with matplotlib."""

from __future__ import annotations

from typing import Any

import awkward as ak
import numpy as np

from .. import trees
from .._base.columns import Array
from .._base.optional import optional
from .._definition.forms import Definition
from ._scene import COLOURS, GREY, Scene, columns, links

_LABELLED_JETS = 12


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

    An outline is where the jet's weight is one half, for a deposit of 1 GeV. Returns the axes.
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
    bar.set_label(f"flow at scale {scene.scale:.3g}, as pt estimate [GeV]")
    bar.ax.yaxis.set_major_formatter("{x:g}")
    eta, phi, owner, weight = scene.outlines()
    for number, colour in enumerate(_colours(np.arange(len(jets["pt"])))):
        inside = np.where(owner == number, weight, 0)
        if inside.min() < 0.5 < inside.max():
            ax.contour(eta, phi, inside.T, [0.5], colors=colour, linewidths=1.2)
        if number < _LABELLED_JETS:
            place = jets["precluster_eta"][number], jets["precluster_phi"][number]
            rise = -24 if place[1] > 2.3 else 24
            style = {"color": colour, "ha": "center", "va": "center", "weight": "bold", "size": 9}
            box = {"facecolor": "white", "alpha": 0.75, "pad": 1, "linewidth": 0}
            text = f"{jets['pt'][number]:.0f} GeV"
            ax.annotate(text, place, (0, rise), textcoords="offset points", bbox=box, **style)
    size = (5 * np.sqrt(np.abs(deposits["energy"]))).clip(0.5, 120)
    ax.scatter(deposits["eta"], deposits["phi"], size, _colours(deposits["jet"]), linewidths=0)
    label = r"$\eta$" if scene.definition.coordinate == "eta" else "rapidity"
    ax.set(
        xlim=scene.eta_range, ylim=(-np.pi, np.pi), xlabel=label, ylabel=r"$\phi$", aspect="equal"
    )
    return ax


def counts(tree: ak.Array, *, ax: Any = None) -> Any:
    """The number of preclusters against scale, for one event's tree. Returns the axes."""
    scale = columns(tree)["scale"]
    ax = ax or new_figure(6, 3.5).subplots()
    levels = np.union1d(trees.scales(tree), scale)
    found = np.bincount(levels.searchsorted(scale), minlength=len(levels))
    ax.step(levels, found, "o-", where="mid", color=COLOURS[1], markersize=3)
    ax.set(
        xscale="log", xlabel="scale", ylabel="preclusters", ylim=(0, found.max(initial=0) * 1.1 + 1)
    )
    ax.yaxis.get_major_locator().set_params(integer=True)
    _plain_log(ax.xaxis)
    return ax


def tree(tree: ak.Array, *, ax: Any = None) -> Any:
    """One event's tree in eta, phi and ln(scale). ``ax`` must be 3D. Returns the axes."""
    nodes = columns(tree)
    root = nodes["node"].copy()
    for node, parent in enumerate(nodes["parent"]):
        root[node] = root[parent] if parent >= 0 else node
    nodes["jet"] = np.unique(root, return_inverse=True)[1]
    return _tree(nodes, trees.scales(tree), ax or new_figure(7, 6).add_subplot(projection="3d"))


def _tree(nodes: dict[str, Array], scales: Array, ax: Any) -> Any:
    segments, node = links(nodes)
    if len(node):
        segments[..., 2] = np.log(segments[..., 2])
        lines = optional("mpl_toolkits.mplot3d.art3d", "plot").Line3DCollection
        ax.add_collection3d(lines(segments, colors=_colours(nodes["jet"][node]), linewidths=1))
    if len(nodes["eta"]):
        style = {
            "s": 2.5 * np.sqrt(nodes["pt_estimate"].clip(1, 2000)),
            "c": _colours(nodes["jet"]),
        }
        ax.scatter(
            nodes["eta"],
            nodes["phi"],
            np.log(nodes["scale"]),
            linewidths=0,
            depthshade=False,
            **style,
        )
    low, high = (scales.min() / 1.05, scales.max() * 1.05) if len(scales) else (0.1, 1)
    ticks = np.geomspace(low * 1.05, high / 1.05, 4 if len(scales) != 1 else 1)
    ax.set_zticks(np.log(ticks), [f"{tick:.2g}" for tick in ticks])
    ax.set(xlim=(nodes["eta"].min(initial=-1) - 0.5, nodes["eta"].max(initial=1) + 0.5))
    ax.set(
        ylim=(-np.pi, np.pi),
        zlim=np.log([low, high]),
        xlabel=r"$\eta$",
        ylabel=r"$\phi$",
        zlabel="scale",
    )
    ax.view_init(18, -58)
    ax.set_box_aspect((1.2, 1.2, 0.9), zoom=0.98)
    return ax


def overview(particles: Any, definition: Definition = None, *, title: str | None = None) -> Any:
    """A figure with :func:`event`, :func:`tree` and :func:`counts` for one event.

    If the definition has one scale, the tree spans from half to four times that scale.
    """
    scene, figure = Scene.of(particles, definition), new_figure(14, 5.6, title)
    cells = figure.add_gridspec(2, 3, width_ratios=(1.8, 1, 0.07), height_ratios=(3, 1))
    _event(scene, figure.add_subplot(cells[:, 0]))
    _tree(scene.nodes, trees.scales(scene.tree), figure.add_subplot(cells[0, 1], projection="3d"))
    ax = counts(scene.tree, ax=figure.add_subplot(cells[1, 1:]))
    ax.axvline(scene.scale, color=GREY, linestyle="--", label="scale of the jets")
    ax.legend(frameon=False, loc="upper right")
    return figure
