"""Jet areas, as the integral of each jet's weight over the plane.

The weight is a known function of place, so no ghost is clustered and nothing is random. It is
integrated on a Fibonacci lattice that fills the jet's reach and moves with the jet.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._base.columns import Array, Rows, wrap_phi
from .._jets.pileup_momentum import PileupMomentum
from .._jets.shares import PROBE_PT
from .._particles.deposits import Deposits
from ..hooks._capabilities import RadialForm
from ..hooks._protocols import PileupEstimate
from .background import Unclustered
from .cones import own_points
from .pairs import Pairs
from .shapes import SIZE, Shapes
from .weights import Rules, weigh

POINTS = 610  # a cone's area is then good to a percent
_STEPS = np.arange(POINTS)
_ETA = 2 * (_STEPS + 0.5) / POINTS - 1
_PHI = 2 * (_STEPS * 377 % POINTS + 0.5) / POINTS - 1
_FRACTION = (_STEPS * 2**0.5 + 0.5) % 1  # spreads the points over the pile-up's energies

_JETS_AT_ONCE = 512

# A shape has a long tail if it is below the first of these shares of its central value at half
# its reach. Its box is then halved until the shape is above the second at half of what is left.
_TAIL, _CORE, _MOST_HALVINGS = 0.05, 0.3, 12
_GOOD_ENOUGH = 0.02


@dataclass(frozen=True)
class Areas:
    """What the weight at a point depends on, beside the seeds."""

    rules: Rules
    pileup: PileupEstimate | None
    momentum: PileupMomentum | None
    background: Unclustered
    form: RadialForm | None  # if crisp cones can do the work

    def __call__(self, seeds: Rows, course: Array, events: Array) -> Array:
        """A row for each seed of ``events``: its area, and the pile-up's momentum in it.

        One lattice over a long tail would leave the core a handful of points. So such a shape gets
        a nest of boxes, each half the size of the last, and each sums what the next leaves out.
        """
        shapes = Shapes(seeds, self.rules.shapes)
        boxes, halvings = shapes.boxes.copy(), _halvings(shapes)
        plain, nested = np.zeros((2, seeds.n_rows, 5))
        wanted = np.isin(seeds.owner, events)
        for level in range(halvings.max(initial=0) + 1):
            boxes[:, 2:] = np.minimum(shapes.boxes[:, 2:] / 2**level, [np.inf, np.pi])
            next_phi = shapes.boxes[:, 3, None] / 2 ** (level + 1)
            chosen = (wanted & (halvings >= level)).nonzero()[0]
            for start in range(0, len(chosen), _JETS_AT_ONCE):
                jets = chosen[start : start + _JETS_AT_ONCE]
                box = boxes[jets, :, None]
                points = box[:, 0] + box[:, 2] * _ETA, box[:, 1] + box[:, 3] * _PHI
                share = self._weights(seeds, course, jets, *points) * (
                    4 / POINTS * box[:, 2] * box[:, 3]
                )
                if level == 0:
                    plain[jets] = self._sums(seeds.owner[jets], share, *points)
                if halvings[jets].any():
                    outer = (abs(_ETA) > 0.5) | (abs(_PHI) * boxes[jets, 3, None] > next_phi[jets])
                    counted = outer | (halvings[jets, None] == level)
                    nested[jets] += self._sums(seeds.owner[jets], share * counted, *points)
        # Where the single lattice is right, its value stands, so that definitions keep their jets.
        wrong = (halvings > 0) & (abs(plain - nested)[:, 0] > _GOOD_ENOUGH * nested[:, 0])
        return np.where(wrong[:, None], nested, plain)

    def _weights(self, seeds: Rows, course: Array, jets: Array, eta: Array, phi: Array) -> Array:
        """Each jet's weight at its own points. ``eta``, ``phi`` and it are (jets, points)."""
        special = seeds.columns.keys() & {"model", "ratio", SIZE}
        if self.form is not None and self.background.uniform is not None and not special:
            return own_points(self.form, self.background.u[0], seeds, course, jets, eta, phi)
        event, eta, phi = seeds.owner[jets].repeat(POINTS), eta.ravel(), wrap_phi(phi).ravel()
        if self.pileup is None:
            pt = np.full(len(eta), PROBE_PT)
        else:
            fraction = np.tile(_FRACTION, len(jets))
            pt = self.pileup.energy_quantile(event, eta, fraction)
        points = Deposits(POINTS * jets.searchsorted(seeds.offsets), pt, eta, phi)
        share, events = np.zeros(len(eta)), np.unique(event[::POINTS])
        for pairs, links in weigh(points, self.background.at(points), seeds, events, self.rules):
            point = pairs.deposit[links.pair]
            own = pairs.seed[links.pair] == jets[point // POINTS]
            share[point[own]] = links.weight[own]
        return share.reshape(-1, POINTS)

    def _sums(self, event: Array, share: Array, eta: Array, phi: Array) -> Array:
        """(jets, 5): the area, and the pile-up's momentum, from each point's part of the area."""
        sums = np.zeros((len(event), 5))
        sums[:, 0] = share.sum(axis=1)
        if self.momentum is not None:
            sums[:, 1:] = self.momentum(event, share, eta, phi)
        return sums


def _halvings(shapes: Shapes) -> Array:
    """How often each seed's box must be halved to resolve the core of its shape."""
    size, steps = len(shapes.boxes), np.append(0, 0.5 ** np.arange(1, _MOST_HALVINGS + 1))
    seed = np.arange(size).repeat(len(steps))
    d_eta, zeros = np.outer(shapes.boxes[:, 2], steps).ravel(), np.zeros(len(seed))
    if not size:
        return seed
    values = shapes.values(Pairs(seed, seed, d_eta, zeros, zeros + PROBE_PT), {}).reshape(size, -1)
    count: Array = (values[:, 1:] < _CORE * values[:, :1]).sum(axis=1)
    return count * (values[:, 1] < _TAIL * values[:, 0])
