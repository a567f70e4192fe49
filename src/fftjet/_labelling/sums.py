"""The sums over the particles of each label."""

from __future__ import annotations

import math

import numpy as np

from .._base.columns import Array, Rows
from .._base.kinematics import CARTESIAN
from .._compiled.elementary import wrap
from .._compiled.jit import compiled
from .._compiled.simd import add_four
from .._jets.sums import ENERGY, N_SUMS, PT, PX, PY, PZ, YY


def summed(particles: Rows, labels: Array, least_pt: float) -> tuple[Rows, Array, Array, Array]:
    """The candidates whose momenta reach ``least_pt``, with those momenta's rapidity and phi.

    Also returns each one's label and row of sums, and each particle's candidate, counted within its
    event, or -1.
    """
    px, py, pz, energy = (particles[name] for name in CARTESIAN)
    offsets, label, sums, owner = _momenta(particles.offsets, labels, px, py, pz, energy, least_pt)
    # Any nearby point serves to take moments about, so these need no care.
    along = sums[:, PZ] / np.maximum(np.abs(sums[:, ENERGY]), 1e-300)
    axes = np.arctanh(along.clip(-1 + 1e-15, 1 - 1e-15)), np.arctan2(sums[:, PY], sums[:, PX])
    pt, rapidity, phi = (particles[name] for name in ("pt", "rapidity", "phi"))
    _add_moments(particles.offsets, owner, pt, rapidity, phi, offsets, *axes, sums)
    return Rows(offsets, {"eta": axes[0], "phi": axes[1]}), label, sums, owner


@compiled
def _momenta(
    offsets: Array, labels: Array, px: Array, py: Array, pz: Array, energy: Array, least_pt: float
) -> tuple[Array, Array, Array, Array]:
    """The candidates' offsets, labels and sums of momentum, and the particles' owners."""
    n_labels, most, size = np.empty(len(offsets), np.int64), 0, 0
    for event in range(len(offsets) - 1):
        highest, some = -1, labels[offsets[event] : offsets[event + 1]]
        for k in range(len(some)):
            highest = max(highest, some[k])
        n_labels[event], most, size = highest + 1, max(most, highest + 1), size + highest + 1
    ends, label_of = np.zeros(len(offsets), np.int64), np.empty(size, np.int64)
    sums, owner, count = np.empty((size, N_SUMS)), np.empty(len(labels), np.int32), 0
    # By label + 1, so that the unclustered have a row too, and need no test.
    totals, number = np.empty((most + 1, 4)), np.empty(most + 1, np.int32)
    for event in range(len(offsets) - 1):
        rows = range(np.uint64(offsets[event]), np.uint64(offsets[event + 1]))
        for row in range(n_labels[event] + 1):
            totals[row, PX] = totals[row, PY] = totals[row, PZ] = totals[row, ENERGY] = 0.0
        for k in rows:
            add_four(totals, 4 * (labels[k] + 1), 1.0, (px[k], py[k], pz[k], energy[k]))
        for row in range(n_labels[event] + 1):
            pt = math.sqrt(totals[row, PX] * totals[row, PX] + totals[row, PY] * totals[row, PY])
            number[row] = -1
            if row and pt >= least_pt:
                number[row], label_of[count] = count - ends[event], row - 1
                for part in range(N_SUMS):
                    sums[count, part] = totals[row, part] if part < PT else 0.0
                count += 1
        ends[event + 1] = count
        for k in rows:
            owner[k] = number[np.uint64(labels[k] + 1)]
    return ends, label_of[:count], sums[:count], owner


@compiled
def _add_moments(
    offsets: Array,
    owner: Array,
    pt: Array,
    rapidity: Array,
    phi: Array,
    candidate_offsets: Array,
    axis_rapidity: Array,
    axis_phi: Array,
    sums: Array,
) -> None:
    """The rest of the ``sums``, about each candidate's axis."""
    for event in range(len(offsets) - 1):
        for k in range(np.uint64(offsets[event]), np.uint64(offsets[event + 1])):
            if owner[k] >= 0:
                jet = np.uint64(candidate_offsets[event] + owner[k])
                x, y = rapidity[k] - axis_rapidity[jet], wrap(phi[k] - axis_phi[jet])
                at = N_SUMS * np.int64(jet)
                add_four(sums, at + PT, pt[k], (1.0, x, y, x * x))
                add_four(sums, at + YY, 1.0, (pt[k] * y * y, pt[k] * x * y, 1.0, 0.0))
