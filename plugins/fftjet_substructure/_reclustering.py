"""A jet's particles joined pair by pair into one, by an algorithm of ``fftjet_sequential``."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

import fftjet
from fftjet_sequential import Kt

from ._particles import ENERGY, MASS, PHI, PT, PX, PY, PZ, RAPIDITY, Array, squared_distance

#: A radius that no two particles are apart.
ENDLESS = 1000.0
_ROWS = {"pt": PT, "rapidity": RAPIDITY, "phi": PHI, "mass": MASS}


class History(NamedTuple):
    """The batch's particles are its first nodes, and their steps, in the same places, the rest."""

    nodes: Array  # the first four rows of a table of momenta
    harder: Array  # for each step, the node that is its harder part
    softer: Array


def _columns(table: Array) -> dict[str, Array]:
    """The pt scheme takes ``eta`` for the place, which here is always the rapidity."""
    rows = _ROWS | {"eta": RAPIDITY, "px": PX, "py": PY, "pz": PZ, "energy": ENERGY}
    return {name: table[row] for name, row in rows.items()}


def reduce(table: Array, count: int) -> None:
    """Put the pt and place of one jet's ``count`` kt subjets in the first columns of its table."""
    algorithm = Kt(radius=ENDLESS, scheme="pt", n_jets=count)
    subjets = algorithm.clustering(np.array([0, table.shape[1]]), _columns(table), False).momenta
    assert subjets is not None
    table[[PT, RAPIDITY, PHI]] = [subjets[name] for name in ("pt", "eta", "phi")]


def subjet_labels(offsets: Array, table: Array, algorithm: Any) -> Array:
    """Each particle's subjet, counted from 0 within its jet."""
    return np.asarray(algorithm.clustering(offsets, _columns(table), False).labels)


def reclustered(offsets: Array, table: Array, algorithm: Any) -> History:
    """The history of each jet, by an algorithm with an ``ENDLESS`` radius."""
    steps = algorithm.clustering(offsets, _columns(table), True)
    nodes = np.empty((len(_ROWS), 2, table.shape[1]))
    for name, row in _ROWS.items():
        nodes[row] = table[row], steps.history[name]
    history = History(
        nodes.reshape(len(_ROWS), -1), steps.history["first"], steps.history["second"]
    )
    _sort_parts(offsets, history)
    return history


@fftjet.compiled
def _sort_parts(offsets: Array, history: History) -> None:
    """Number each step's two parts over the whole batch, and put the harder first."""
    nodes, harder, softer = history
    for jet in range(len(offsets) - 1):
        start, count = offsets[jet], offsets[jet + 1] - offsets[jet]
        for step in range(start, start + count - 1):
            a = start + harder[step] + (len(harder) - count) * (harder[step] >= count)
            b = start + softer[step] + (len(harder) - count) * (softer[step] >= count)
            harder[step], softer[step] = (b, a) if nodes[PT, b] > nodes[PT, a] else (a, b)


@fftjet.inlined
def is_joined(history: History, node: int) -> bool:
    """Whether a node is more than one particle."""
    return node >= len(history.harder)


@fftjet.inlined
def whole(history: History, offsets: Array, jet: int) -> int:
    """The node with all of a jet that is not empty. Its very last step only meets the beam."""
    last = offsets[jet + 1] - 1
    return int(last if last == offsets[jet] else len(history.harder) + last - 1)


@fftjet.inlined
def parts(history: History, node: int) -> tuple[int, int]:
    """A joined node's harder and softer part."""
    step = node - len(history.harder)
    return history.harder[step], history.softer[step]


@fftjet.compiled
def wrapped(phi: float) -> float:
    """The same angle in [-pi, pi]."""
    return float(phi - 2 * math.pi * np.rint(phi * (0.5 / math.pi)))


@fftjet.inlined
def splitting(nodes: Array, harder: int, softer: int) -> tuple[float, float]:
    """The softer of two nodes' share of their pt, and their dR."""
    d_y = nodes[RAPIDITY, harder] - nodes[RAPIDITY, softer]
    share = nodes[PT, softer] / max(nodes[PT, harder] + nodes[PT, softer], 1e-300)
    return share, math.sqrt(squared_distance(d_y, nodes[PHI, harder] - nodes[PHI, softer]))
