"""A smooth function of ln(pt) and eta in correctionlib's JSON, schema version 2.

correctionlib has bins and formulas but no interpolation. So each bin holds the formula of a
bilinear patch, and bins are halved until the patches are close enough.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .columns import Array
from .errors import InputError

_MOST_BINS = 200_000


def correction_set(
    function: Callable[[Array, Array], Array],
    log_pt: Array,
    eta: Array,
    name: str,
    tolerance: float,
) -> dict[str, Any]:
    """``function(ln pt, eta)`` between these rising knots, and constant beyond them."""
    if not 1e-6 <= tolerance < 1:
        raise InputError(f"tolerance = {tolerance}: expected a value from 1e-6 to below 1")
    x, y = (np.unique(k if np.ptp(k) else k[0] + np.arange(2.0)) for k in (log_pt, eta))
    x = np.linspace(x[0], x[-1], int((x[-1] - x[0]) / 0.25) + 2)
    while True:
        corners = function(*np.meshgrid(x, y, indexing="ij"))
        error: Any = _errors(function, x, y, corners) > tolerance
        # A bin is cut along the axis whose edges are wrong, or along both if only its inside is.
        along_x, along_y = error[:, 1:, :, 0].any(axis=1), error[:, 0, :, 1:].any(axis=2)
        inside = error.any(axis=(1, 3)) & ~along_x & ~along_y
        if not error.any():
            break
        x = _halved(x, (along_x | inside).any(axis=1))
        y = _halved(y, (along_y | inside).any(axis=0))
        if len(x) * len(y) > _MOST_BINS:
            raise InputError(
                f"tolerance = {tolerance} needs over {_MOST_BINS} bins; give a larger one"
            )
    u = f"(log(min(max(x,{np.exp(x[0]):.17g}),{np.exp(x[-1]):.17g}))-[0])"
    v = f"(min(max(y,{y[0]:.17g}),{y[-1]:.17g})-[1])"
    patch = {
        "nodetype": "formula",
        "expression": f"[2]+[3]*{u}+([4]+[5]*{u})*{v}",
        "parser": "TFormula",
        "variables": ["pt", "eta"],
    }
    bins = {
        "nodetype": "multibinning",
        "inputs": ["pt", "eta"],
        "edges": [np.exp(x).tolist(), y.tolist()],
        "content": [
            {"nodetype": "formularef", "index": 0, "parameters": parameters}
            for parameters in _patches(x, y, corners).tolist()
        ],
        "flow": "clamp",
    }
    correction = {
        "name": name,
        "description": "The factor that takes an fftjet jet to its true pt",
        "version": 1,
        "inputs": [
            {"name": "pt", "type": "real", "description": "Reconstructed pt in GeV"},
            {"name": "eta", "type": "real", "description": "Pseudorapidity"},
        ],
        "output": {"name": "correction", "type": "real"},
        "generic_formulas": [patch],
        "data": bins,
    }
    return {"schema_version": 2, "corrections": [correction]}


def _halved(knots: Array, bins: Array) -> Array:
    return np.union1d(knots, (knots[:-1] + knots[1:])[bins] / 2)


def _patches(x: Array, y: Array, corners: Array) -> Array:
    """(bins, 6): each bin's low corner, the value there, its two slopes, and their cross term."""
    along_x, along_y = np.diff(corners, axis=0) / np.diff(x)[:, None], np.diff(corners) / np.diff(y)
    cross = np.diff(along_x) / np.diff(y)
    low = np.meshgrid(x[:-1], y[:-1], indexing="ij")
    parts = [*low, corners[:-1, :-1], along_x[:, :-1], along_y[:-1], cross]
    return np.stack(parts, -1).reshape(-1, 6)


def _errors(function: Callable[[Array, Array], Array], x: Array, y: Array, corners: Array) -> Array:
    """The patches' relative error at 4 x 4 points of each bin: (bins in x, 4, bins in y, 4)."""
    steps = np.arange(4) / 4
    u, v = (np.diff(x)[:, None] * steps)[:, :, None, None], np.diff(y)[:, None] * steps
    x0, y0, value, a, b, c = _patches(x, y, corners).T.reshape(6, len(x) - 1, 1, len(y) - 1, 1)
    exact = function(*np.broadcast_arrays(x0 + u, y0 + v))
    return np.abs((value + a * u + (b + c * u) * v) / exact - 1)
