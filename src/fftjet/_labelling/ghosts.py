"""Which jet would take a weightless particle: the algorithm runs again with such ghosts added."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from .._base.columns import Array, Rows, offsets_of, ranges, wrap_phi
from .._base.errors import brief, warn
from .._particles.deposits import Deposits
from ..hooks._algorithm import Algorithm
from .labels import as_columns, clustered

_FAINT = 1e-30  # times a ghost's own momentum
_GOLDEN = (5**0.5 - 1) / 2
_FURTHEST = 10.0  # in rapidity, of the ghosts that measure areas
_AT_ONCE = 2**17


def owners_of(algorithm: Algorithm, particles: Rows, owner: Array, points: Rows) -> Array:
    """For each point, the jet that takes it, as ``owner`` numbers the particles' jets, or -1.

    A point has ``eta``, which is its rapidity, and ``phi``. If it has a ``pt``, ``true_eta`` and
    ``mass``, they are scaled down, so that ghosts meet one another as they do in FastJet.
    """
    given = points.columns
    pt, mass = np.abs(given.get("pt", np.ones(points.n_rows))), given.get("mass", 0 * given["eta"])
    rapidity, phi = given["eta"].astype(np.float64), wrap_phi(given["phi"].astype(np.float64))
    polar = _FAINT * pt.astype(np.float64), given.get("true_eta", rapidity), phi, _FAINT * mass
    ghosts = as_columns(Deposits(points.offsets, polar[0], rapidity, phi, polar), ())
    real_at = np.arange(particles.n_rows) + points.offsets[particles.owner]
    ghost_at = np.arange(points.n_rows) + particles.offsets[1:][points.owner]
    table = np.zeros((len(particles.columns), len(real_at) + len(ghost_at)))
    both = Rows(
        particles.offsets + points.offsets, dict(zip(particles.columns, table, strict=True))
    )
    for name, column in both.columns.items():
        column[real_at], column[ghost_at] = particles[name], ghosts.columns.get(name, 0)
    labels = clustered(algorithm, both).labels
    labels = np.where(labels >= 0, labels + both.first, -1)
    members, of_members = owner[owner >= 0], labels[real_at[owner >= 0]]
    owner_of, label_of = np.full(len(labels) + 1, -1), np.zeros(owner.max(initial=0) + 1, np.int64)
    owner_of[of_members], label_of[members], owner_of[-1] = members, of_members, -1
    if (owner_of[of_members] != members).any() or (label_of[members] != of_members).any():
        warn(
            f"ghosts change the jets of the algorithm {brief(algorithm)}, as it is not infrared "
            "safe. The jets are those without them, but their areas and ghosts are approximate"
        )
    found: Array = owner_of[labels[ghost_at]]
    return found


def ghost_area(radius: float) -> float:
    """That of each ghost of the lattice: a circle holds sixty or more."""
    return min(max(radius, 0.05) ** 2 / 20, 0.01)


def lattices(particles: Rows, radius: float) -> Iterator[tuple[int, int, Rows]]:
    """Runs of events, each with ghosts that reach ``radius`` beyond its particles.

    Ghost k is at a rapidity of k steps and turned by k golden angles, so they lie evenly with no
    rows or columns. Their pt varies a little, also by rule, for the kt algorithm to have no ties.
    """
    step, filled = ghost_area(radius) / (2 * np.pi), particles.counts > 0
    starts, ends = particles.offsets[:-1][filled], np.zeros((2, particles.n_lists), np.int64)
    for end, extreme, margin in ((0, np.minimum, -radius), (1, np.maximum, radius)):
        edge = extreme.reduceat(particles["rapidity"], starts) + margin
        ends[end, filled] = np.ceil(edge.clip(-_FURTHEST, _FURTHEST) / step)
    counts = ends[1] - ends[0]
    cuts = np.diff(counts.cumsum() // _AT_ONCE).nonzero()[0] + 1
    for start, stop in pairwise((0, *cuts, particles.n_lists)):
        k = ranges(ends[0, start:stop], counts[start:stop])
        columns = {"eta": k * step, "phi": 2 * np.pi * (k * _GOLDEN % 1 - 0.5)}
        pt = 1 + 0.1 * (k * k * 2**0.5 % 1)
        yield start, stop, Rows(offsets_of(counts[start:stop]), columns | {"pt": pt})
