"""N-subjettiness: how well a jet's pt lines up with N axes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Annotated, Literal

import awkward as ak
import msgspec
import numpy as np

import fftjet
from fftjet_sequential import Kt

from ._grooming import Observable
from ._particles import (
    PHI,
    PT,
    RAPIDITY,
    Array,
    Exponent,
    Radius,
    for_each_jet,
    momenta,
    squared_distance,
)
from ._reclustering import ENDLESS, History, parts, reclustered, whole, wrapped

# FastJet's conventions for one pass: the axes have settled when their mean step is below the
# first number, which also keeps an axis that sits on a particle from dividing by zero.
_PRECISION = 1e-4
_MOST_STEPS = 1000


@dataclass(frozen=True, kw_only=True)
class NSubjettiness(Observable):
    """The fields ``tau_1`` to ``tau_4``. A jet of N prongs has a small tau_N / tau_(N-1).

    tau_N = sum of z (dR / radius)^beta, where dR is a particle's distance to the nearest of N
    axes. It is 0 for a jet of N particles or fewer. See arXiv:1011.2268 and arXiv:1108.2701.

    Parameters
    ----------
    beta
        The exponent of the angle.
    radius
        The jet's radius. It cancels in ratios.
    axes
        ``"kt"`` takes the N subjets of the kt algorithm. ``"one_pass_kt"`` moves them from there
        to the nearest minimum of tau_N, and needs a ``beta`` from 1 to 3. ``"wta_kt"`` lets the
        harder part of each joining keep its direction.
    count
        The largest N.
    suffix, groom
        Added to the fields' names; and a groomer to apply first.
    """

    beta: Exponent = 1.0
    radius: Radius = 0.8
    axes: Literal["one_pass_kt", "kt", "wta_kt"] = "one_pass_kt"
    count: Annotated[int, msgspec.Meta(ge=1, le=20)] = 4

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.axes == "one_pass_kt" and not 1 <= self.beta <= 3:
            fix = 'one pass finds a minimum only from 1 to 3; use axes = "wta_kt" or "kt"'
            raise ValueError(f"beta = {self.beta}: {fix}")

    def __call__(self, jets: ak.Array, constituents: ak.Array) -> dict[str, Array]:
        offsets, table = momenta(self._groomed(constituents))
        algorithm = Kt(radius=ENDLESS, scheme="wta" if self.axes == "wta_kt" else "four_vector")
        steps = _MOST_STEPS if self.axes == "one_pass_kt" else 0
        room = np.zeros((5, self.count)), np.zeros((3, np.diff(offsets).max(initial=0)))
        parameters = self.beta, steps, reclustered(offsets, table, algorithm), *room
        values = for_each_jet(_subjettiness, offsets, table, self.count, *parameters)
        names = (f"tau_{n + 1}" for n in range(self.count))
        return self._named(names, values / self.radius**self.beta)


@fftjet.compiled
def _subjettiness(
    offsets: Array,
    table: Array,
    beta: float,
    steps: int,
    history: History,
    axes: Array,
    work: Array,
    values: Array,
) -> None:
    """Fill ``values`` (jets, N) with the sums of z dR^beta. ``axes`` and ``work`` are scratch."""
    nodes = history.nodes
    for jet in range(len(values)):
        start, stop, count = offsets[jet], offsets[jet + 1], offsets[jet + 1] - offsets[jet]
        own = table[PT, start:stop], table[RAPIDITY, start:stop], table[PHI, start:stop]
        for n in range(1, min(values.shape[1] + 1, count)):
            # The n subjets are the parts of the last n - 1 joinings that are not among those.
            first, found = whole(history, offsets, jet) + 2 - n, 0
            for at in range(max(2 * n - 2, 1)):
                node = parts(history, first + at // 2)[at % 2] if n > 1 else first - 1
                if node < first:
                    axes[0, found], axes[1, found] = nodes[RAPIDITY, node], nodes[PHI, node]
                    found += 1
            _assign(own, count, axes, n, work)
            for _ in range(steps):
                step = _move(own, count, axes, n, beta, work)
                _assign(own, count, axes, n, work)
                if step <= _PRECISION:
                    break
            total, pt = 0.0, 0.0
            for i in range(count):
                angle = math.sqrt(work[0, i]) if beta == 1 else work[0, i] ** (beta / 2)
                total, pt = total + own[PT][i] * angle, pt + own[PT][i]
            values[jet, n - 1] = total / pt


@fftjet.compiled
def _assign(own: tuple[Array, ...], count: int, axes: Array, n: int, work: Array) -> None:
    """Put each particle's squared distance to its nearest axis, and that axis, in two rows."""
    y, phi, least, owner = own[RAPIDITY], own[PHI], work[0], work[1]
    for axis in range(n):
        axis_y, axis_phi = axes[0, axis], axes[1, axis]
        for i in range(count):
            squared = squared_distance(y[i] - axis_y, phi[i] - axis_phi)
            nearer = (squared < least[i]) | (axis == 0)
            least[i], owner[i] = squared if nearer else least[i], axis if nearer else owner[i]


@fftjet.compiled
def _move(
    own: tuple[Array, ...], count: int, axes: Array, n: int, beta: float, work: Array
) -> float:
    """Move each axis to its particles' mean, weighted by pt dR^(beta - 2). The mean step."""
    pt, y, phi = own
    least, owner, weight = work[0], work[1], work[2]
    if beta == 1:
        for i in range(count):
            weight[i] = pt[i] / math.sqrt(least[i] + _PRECISION**2)
    else:
        for i in range(count):
            weight[i] = pt[i] * (least[i] + _PRECISION**2) ** (beta / 2 - 1)
    for axis in range(n):
        axes[2, axis] = axes[3, axis] = axes[4, axis] = 0.0
    for i in range(count):
        axis = int(owner[i])
        axes[2, axis] += weight[i] * (y[i] - axes[0, axis])
        axes[3, axis] += weight[i] * wrapped(phi[i] - axes[1, axis])
        axes[4, axis] += weight[i]
    step = 0.0
    for axis in range(n):
        if axes[4, axis] > 0:
            d_y, d_phi = axes[2, axis] / axes[4, axis], axes[3, axis] / axes[4, axis]
            axes[0, axis], axes[1, axis] = axes[0, axis] + d_y, wrapped(axes[1, axis] + d_phi)
            step += math.sqrt(d_y * d_y + d_phi * d_phi)
    return step / n
