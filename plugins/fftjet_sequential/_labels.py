"""From the steps to the jets."""

from __future__ import annotations

import numpy as np

import fftjet

from ._event import BEAM, Steps
from ._queue import Array, unsigned


@fftjet.compiled
def label(
    offsets: Array, steps: Steps, n_jets: int, d_cuts: Array, exclusive: bool
) -> tuple[Array, Array]:
    """Each particle's jet or -1, and the node of each event's jet k, in its place k.

    Inclusive jets are what met the beam. Exclusive ones are what is open when ``n_jets`` are left,
    or before the first step above the event's ``d_cuts``.
    """
    labels, tops = np.empty(offsets[-1], np.int64), np.zeros(offsets[-1], np.int64)
    # By node + 1, so that the beam has an entry too, and needs no test.
    jet_of = np.empty(2 * offsets[-1] + 2, np.int32)
    for event in range(len(offsets) - 1):
        start, count, n_found = offsets[event], offsets[event + 1] - offsets[event], 0
        first, second, top = steps.first[start:], steps.second[start:], tops[start:]
        taken = max(count - n_jets, 0)
        for step in range(taken if d_cuts[event] < np.inf else 0):
            if steps.distance[start + step] > d_cuts[event]:
                taken = step
                break
        for step in range(taken, count):  # what these would have joined are exclusive jets
            for node in (first[step], second[step]):
                if BEAM < node < count + taken:
                    jet_of[node + 1], top[n_found], n_found = n_found, node, n_found + 1
        for back in range(taken):
            step, jet = unsigned(taken - 1 - back), jet_of[unsigned(count + taken - back)]
            # A step to the beam starts a jet. Writing too often is cheaper than a branch.
            is_last, top[unsigned(n_found)] = second[step] == BEAM, first[step]
            jet = (-1 if exclusive else n_found) if is_last else jet
            jet_of[unsigned(first[step] + 1)] = jet_of[unsigned(second[step] + 1)] = jet
            n_found += is_last & (not exclusive)
        own = labels[start:]
        for k in range(count):
            own[k] = jet_of[k + 1]
    return labels, tops
