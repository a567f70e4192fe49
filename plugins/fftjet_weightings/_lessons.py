"""A labelled event, reduced to what learning needs: the particles to judge, and what they affect.

Each quantity that is judged, such as a jet's pt, is linear in the factors. So a lesson holds its
value when the network gives 0 throughout, and what each judged particle can add.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ._columns import Array, Columns
from ._factors_2 import described
from ._survey import F
from ._truth import likely_fakes, true_jets

#: The rows of ``Lesson.particles``: its pt and components, what each GeV of it adds to its cone's
#: squared mass, the share of it that is the hard collision's, and its least factor.
PT, PX, PY, LEVER, SHARE, LEAST = range(6)
#: The rows of ``Lesson.cones``: the pt without the judged particles, the error of the squared mass
#: without them, and the true pt and mass. Those are 0 for a cone that would be a fake.
FIXED_PT, FIXED_MASS, TRUE_PT, TRUE_MASS = range(4)


class Lesson(NamedTuple):
    """One event, or several end to end."""

    features: Array  # (particles, features), as ``described`` gives them
    particles: Array  # (6, particles)
    cone: Array  # each particle's, or -1
    cones: Array  # (4, cones)
    missing: Array  # (2, events): the error of the summed px and py without the judged particles
    imbalance: Array  # (2, events): their true values
    sizes: Array  # (2, events): the numbers of particles and of cones
    totals: Array  # (totals, events)


def joined(lessons: Sequence[Lesson]) -> Lesson:
    """Single events as one lesson."""
    features, *rest = zip(*lessons, strict=True)
    whole = Lesson(np.concatenate(features), *(np.concatenate(each, axis=-1) for each in rest))
    particles, cones = whole.sizes
    earlier = (cones.cumsum() - cones).repeat(particles)
    return whole._replace(cone=np.where(whole.cone < 0, -1, whole.cone + earlier))


def lessons_of(
    columns: Columns, share: Array, mass: Array, generated: tuple[Columns, Array] | None = None
) -> list[Lesson]:
    """One for each event. ``share`` and ``mass`` are (rows,).

    The truth is the hard ``share`` of what was measured, or else the ``generated`` particles of
    the hard collision, with their masses. Those also teach what the detector loses of soft jets.
    """
    least, totals, rows, features = described(columns)
    hard = columns._replace(pt=columns.pt * share), mass * share
    truth, true_mass = hard if generated is None else generated
    true = true_jets(columns, mass, truth, true_mass)
    fixed, possible = least.copy(), least.copy()
    fixed[rows], possible[rows] = 0, 1
    fakes = likely_fakes(columns, possible * (true.cone < 0))

    # An event's true jets come first among its cones.
    n_true, n_fakes = np.diff(true.offsets), np.diff(fakes.offsets)
    cone = np.where(fakes.cone < 0, -1, fakes.cone + columns.each_row(true.offsets[1:]))
    cone = np.where(true.cone < 0, cone, true.cone + columns.each_row(fakes.offsets[:-1]))
    starts = true.offsets + fakes.offsets
    is_true = np.tile([True, False], len(n_true)).repeat(np.ravel([n_true, n_fakes], "F"))

    def in_cones(values: Array) -> Array:
        return np.bincount(cone + 1, values, starts[-1] + 1)[1:]

    response = 1.0
    if generated is not None and len(true.pt):  # of hard jets: a calibration's job, and not ours
        weights = true.pt.clip(0, 300) ** 2
        response = np.average(in_cones(hard[0].pt)[is_true] / true.pt, weights=weights)
    cones = np.zeros((4, starts[-1]), F)
    cones[FIXED_PT] = in_cones(fixed * columns.pt)
    cones[FIXED_MASS] = in_cones((fixed - share) * columns.pt * true.lever)
    cones[TRUE_PT, is_true], cones[TRUE_MASS, is_true] = response * true.pt, true.mass
    imbalance = _summed(truth, response)
    missing = _summed(columns, fixed) - imbalance

    pt, phi = columns.pt[rows], columns.phi[rows]
    given = pt, pt * np.cos(phi), pt * np.sin(phi), true.lever[rows], share[rows], least[rows]
    particles, edges = np.array(given, F), rows.searchsorted(columns.offsets)
    own_cone = np.where(cone < 0, -1, cone - columns.each_row(starts[:-1]))[rows].astype(np.int32)
    sizes = np.diff([edges, starts])
    return [
        Lesson(
            features[edges[e] : edges[e + 1]].copy(),
            particles[:, edges[e] : edges[e + 1]].copy(),
            own_cone[edges[e] : edges[e + 1]].copy(),
            cones[:, starts[e] : starts[e + 1]],
            *(each[:, e : e + 1] for each in (missing, imbalance, sizes, totals.T)),
        )
        for e in range(len(totals))
    ]


def _summed(columns: Columns, factors: Array | float) -> Array:
    """Each event's px and py, (2, events)."""
    events, pt = columns.each_row(np.arange(len(columns.offsets) - 1)), factors * columns.pt
    parts = pt * np.cos(columns.phi), pt * np.sin(columns.phi)
    return np.array([np.bincount(events, part, len(columns.offsets) - 1) for part in parts])
