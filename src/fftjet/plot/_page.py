"""One event as a self-contained web page."""

from __future__ import annotations

import base64
import html
import json
from pathlib import Path
from typing import Any

import numpy as np

from .. import trees
from .._base.columns import Array
from .._definition.forms import Definition
from ._labels import label_places
from ._mapping import RAMP, mapped
from ._scene import COLOURS, FAINT_BELOW, GREY, Scene, columns, links

_DECADES = 2.7
_MOST_PIXELS = 160  # along each axis of a level's flow


def page(
    particles: Any,
    definition: Definition = None,
    *,
    title: str = "fftjet",
    size: str = "pt_estimate",
    colour: str | None = None,
) -> str:
    """The HTML of a page on which one event's tree rotates, and a slider moves through its scales.

    The page loads nothing from the network. If the definition has one scale, the tree spans from
    half to four times that scale. Two menus map any field of the nodes to their size and colour,
    and ``size`` and ``colour`` are what they start at. By default a node has its jet's colour.
    """
    scene = Scene.of(particles, definition)
    nodes, scales = scene.nodes, trees.scales(scene.tree)[::-1]
    fields = columns(scene.tree)
    mapped(fields, size, "size")
    if colour is not None:
        mapped(fields, colour, "colour")
    per_pixel = max(np.ptp(scene.eta_range) / 1080, 2 * np.pi / 780)  # as in drawMap
    segments, node = links(nodes)
    flows = [scene.pt_flow(float(scale)) for scale in scales]
    top = max(float(flow.values().max()) for flow in flows) or 1.0
    images = [_pixels(flow.values(), top) for flow in flows]
    data = {
        "scales": scales.tolist(),
        "start": int(np.abs(np.log(scales / scene.scale)).argmin()),
        "eta": scene.eta_range,
        "colours": COLOURS,
        "grey": GREY,
        "faint": FAINT_BELOW,
        "ramp": RAMP,
        "coordinate": scene.coordinate,
        "size": size,
        "colour": colour or "",
        "fields": {name: _field(fields, name) for name in fields},
        "cores": scene.cores.tolist(),
        "labels": label_places(scene, 76 * per_pixel, 30 * per_pixel).round(3).tolist(),
        "nodes": _table(nodes, "eta", "phi", "scale", "pt_estimate", "jet"),
        "deposits": _table(scene.deposits, "eta", "phi", "energy", "jet"),
        "jets": np.column_stack([scene.jets["pt"], scene.jet_places, scene.jets["mass"]]).tolist(),
        "links": np.column_stack([segments.reshape(-1, 6), node]).round(6).tolist(),
        "flow": {
            "shape": images[0].shape,
            "box": [float(axis.edges[end]) for axis in flows[0].axes for end in (0, -1)],
            "levels": [base64.b64encode(image.tobytes()).decode() for image in images],
        },
    }
    template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    return template.replace("@DATA@", json.dumps(data)).replace("@TITLE@", html.escape(title))


def _field(nodes: dict[str, Array], name: str) -> dict[str, Any]:
    field = mapped(nodes, name, name)
    shares = [None if np.isnan(share) else share for share in field.share.round(3).tolist()]
    return {"title": field.title, "ticks": field.ticks, "shares": shares}


def _table(columns: dict[str, Array], *names: str) -> list[list[float]]:
    return np.column_stack([columns[name] for name in names]).round(6).tolist()


def _pixels(values: Array, top: float) -> Array:
    """Bytes on a logarithmic scale, of at most ``_MOST_PIXELS`` along each axis."""
    for axis, size in enumerate(values.shape):
        if size > _MOST_PIXELS:
            values = np.maximum.reduceat(
                values, np.arange(_MOST_PIXELS) * size // _MOST_PIXELS, axis
            )
    level = 1 + np.log10(np.maximum(values / top, 1e-9)) / _DECADES
    return np.ascontiguousarray(255 * level.clip(0, 1), np.uint8)
