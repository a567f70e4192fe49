"""Jet areas, as the integral of each jet's weight over the plane.

The weight is a known function of place, so no ghost is clustered and nothing is random. It is
integrated on a Fibonacci lattice that fills the jet's reach and moves with the jet.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._columns import Array, Rows, wrap_phi
from .._deposits import Deposits
from .._protocols import PileupEstimate
from .weights import Rules, reach_boxes, weigh

POINTS = 610  # a cone's area is then good to a percent
_STEPS = np.arange(POINTS)
_ETA = 2 * (_STEPS + 0.5) / POINTS - 1
_PHI = 2 * (_STEPS * 377 % POINTS + 0.5) / POINTS - 1
_FRACTION = (_STEPS * 2**0.5 + 0.5) % 1  # spreads the points over the pile-up's energies

#: The energy of the points, in GeV, where no pile-up says what is typical.
_PROBE_ENERGY = 1.0
_JETS_AT_ONCE = 256


def areas(
    seeds: Rows,
    events: Array,
    rules: Rules,
    pileup: PileupEstimate | None,
    background: Callable[[Deposits], Array],
) -> Array:
    """A row for each precluster of ``events``: its area, and the pile-up's four-momentum in it."""
    boxes, owner = reach_boxes(seeds, rules), seeds.owner
    boxes[:, 3] = np.minimum(boxes[:, 3], np.pi)
    totals = np.zeros((seeds.n_rows, 5))
    wanted = np.isin(owner, events).nonzero()[0]
    for start in range(0, len(wanted), _JETS_AT_ONCE):
        jets = wanted[start : start + _JETS_AT_ONCE]
        box, event = boxes[jets, :, None], owner[jets].repeat(POINTS)
        eta = (box[:, 0] + box[:, 2] * _ETA).ravel()
        phi = wrap_phi(box[:, 1] + box[:, 3] * _PHI).ravel()
        if pileup is None:
            energy = np.full(len(eta), _PROBE_ENERGY)
        else:
            energy = np.array(pileup.energy_quantile(event, eta, np.tile(_FRACTION, len(jets))))
        offsets = POINTS * jets.searchsorted(seeds.offsets)
        points = Deposits(offsets, energy, eta, phi)
        share = np.zeros(len(eta))
        for pairs, links in weigh(points, background(points), seeds, np.unique(owner[jets]), rules):
            point = pairs.deposit[links.pair]
            own = pairs.seed[links.pair] == jets[point // POINTS]
            share[point[own]] = links.weight[own]
        share *= (4 * box[:, 2, 0] * box[:, 3, 0] / POINTS).repeat(POINTS)
        terms = [share]
        if pileup is not None:
            pt = share * pileup.density(event, eta)[0]
            terms += [*replace(points, polar=(pt, eta, phi, np.zeros(len(pt)))).momenta()]
        for column, term in enumerate(terms):
            totals[jets, column] = term.reshape(-1, POINTS).sum(axis=1)
    return totals
