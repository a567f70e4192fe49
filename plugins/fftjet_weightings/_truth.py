"""The true jets of a labelled sample, and which particles lie in them."""

from __future__ import annotations

import math
from typing import NamedTuple

import awkward as ak
import numpy as np

import fftjet

from ._columns import Array, Columns

_RADIUS, _MIN_PT = 0.4, 25.0


class Truth(NamedTuple):
    """All but ``jets`` have one entry for each row."""

    share: Array  # of its pt that is the hard collision's
    jet: Array  # the true jet within whose cone it is, counted through all events, or -1
    lever: Array  # what each GeV of it adds to that jet's squared mass
    jets: Array  # their pt and mass (jets, 2)


def truth_of(columns: Columns, share: Array, mass: Array) -> Truth:
    """From cones on the hard collision alone. ``share`` and ``mass`` are (rows,)."""
    present = columns.pt * share > 0
    hard = columns._replace(offsets=present.nonzero()[0].searchsorted(columns.offsets))
    given = {"pt": columns.pt * share, "eta": columns.eta, "phi": columns.phi, "mass": mass * share}
    events = {name: hard.jagged(column[present].astype(float)) for name, column in given.items()}
    jets = fftjet.cluster(events, fftjet.JetDefinition.cone(_RADIUS, min_pt=_MIN_PT))
    starts = np.append(0, np.cumsum(ak.to_numpy(ak.num(jets)), dtype=np.int64))
    jets = ak.flatten(jets)
    axes = np.array([ak.to_numpy(x) for x in (jets.pt, jets.rapidity, jets.phi, jets.mass)])
    heavy = np.hypot(1, mass / np.maximum(columns.pt, 1e-3))
    rapidity = np.arcsinh(np.sinh(columns.eta.clip(-50, 50)) / heavy)
    jet, lever = _in_cones(columns.offsets, heavy, rapidity, columns.phi, starts, axes)
    return Truth(share.astype(np.float32), jet, lever, axes[[0, 3]].T.clip(0))


@fftjet.compiled
def _in_cones(
    offsets: Array, heavy: Array, y: Array, phi: Array, starts: Array, axes: Array
) -> tuple[Array, Array]:
    """Each row's hardest jet within reach, and 2 p . P / pt = 2 (h MT cosh dy - PT cos dphi).

    h is ``heavy``, the row's transverse mass over its pt. For a soft hadron it outweighs the angle.
    ``axes`` is pt, rapidity, phi and mass (4, jets), and ``starts`` divides it among the events.
    """
    jets, levers = np.full(len(y), -1), np.zeros(len(y), np.float32)
    for event in range(len(offsets) - 1):
        for jet in range(starts[event], starts[event + 1]):
            pt, jet_mt = axes[0, jet], math.hypot(axes[0, jet], axes[3, jet])
            for i in range(offsets[event], offsets[event + 1]):
                along, turn = y[i] - axes[1, jet], np.pi - abs(np.pi - abs(phi[i] - axes[2, jet]))
                if along**2 + turn**2 < _RADIUS**2 and jets[i] < 0:
                    jets[i] = jet
                    levers[i] = 2 * (heavy[i] * jet_mt * math.cosh(along) - pt * math.cos(turn))
    return jets, levers
