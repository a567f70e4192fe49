"""The axes of a table, and the function that each bin's value stands for.

Values sit at bin centres. The table is linear between centres, flat in the outer half bins, and
zero beyond its edges in eta, phi or radius. The end bins of energy and of scale hold beyond their
edges, so that no deposit or jet is too hard or too soft. Scale is interpolated in the logarithm.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

import fftjet

Array = NDArray[Any]
Axes = dict[str, Array]

ORDER = ("scale", "radius", "eta", "phi", "energy")
MAX_BINS = 2**25


def checked_axes(given: Mapping[str, Any]) -> Axes:
    """Bin edges by name, in the order of ``ORDER``."""
    places = set(given) - {"scale", "energy"}
    if places not in ({"radius"}, {"eta", "phi"}):
        fix = "expected radius, or eta and phi, with or without scale and energy"
        raise fftjet.InputError(f"a table has the axes {list(given)}: {fix}")
    axes = {name: np.array(given[name], float) for name in ORDER if name in given}
    for name, edges in axes.items():
        usable = edges.ndim == 1 and len(edges) > 1 and (np.abs(edges) < 1e12).all()
        if not usable or not (np.diff(edges) > 1e-12).all():
            raise fftjet.InputError(f"the {name} axis needs two or more finite, rising edges")
        if (name == "scale" and edges[0] <= 0) or (name == "radius" and edges[0] < 0):
            raise fftjet.InputError(f"the {name} axis starts at {edges[0]}, which is too low")
    if (size := math.prod(shape_of(axes))) > MAX_BINS:
        raise fftjet.InputError(f"a table of {size} bins passes the limit of {MAX_BINS}")
    return axes


def shape_of(axes: Axes) -> tuple[int, ...]:
    return tuple(len(edges) - 1 for edges in axes.values())


def centres(edges: Array) -> Array:
    return (edges[1:] + edges[:-1]) / 2


def moment(edges: Array, power: int) -> Array:
    """The integral of x**power times the function that is 1 at each centre and 0 at the others."""
    knots = np.concatenate([edges[:1], centres(edges), edges[-1:]])
    a, b = knots[:-1], knots[1:]
    falling, rising = ((b - a) / 2 * x**power for x in ((2 * a + b) / 3, (a + 2 * b) / 3))
    total = rising[:-1] + falling[1:]
    total[0] += falling[0]
    total[-1] += rising[-1]
    return total


def volumes(axes: Axes, energy_power: int) -> Array:
    """What each bin of one scale adds to the integral of energy**power times the table."""
    volume = np.ones(())
    for name, edges in axes.items():
        if name == "radius":
            volume = np.multiply.outer(volume, 2 * np.pi * moment(edges, 1))
        elif name != "scale":
            volume = np.multiply.outer(volume, moment(edges, energy_power * (name == "energy")))
    return volume
