"""The cones in which a labelled sample is judged: its true jets, and where fakes could arise."""

from __future__ import annotations

import math
from typing import NamedTuple

import awkward as ak
import numpy as np

import fftjet

from ._columns import Array, Columns

_RADIUS, _MIN_PT = 0.4, 15.0
_MOST_FAKES = 12  # in an event


class Cones(NamedTuple):
    """Cones in some events, and the rows that lie in them."""

    offsets: Array  # event e has the cones from ``offsets[e]`` to ``offsets[e + 1]``
    pt: Array
    mass: Array
    cone: Array  # for each row, the hardest cone that holds it, or -1
    lever: Array  # for each row, what each GeV of it adds to that cone's squared mass


def true_jets(columns: Columns, mass: Array, hard: Columns, hard_mass: Array) -> Cones:
    """The jets of the ``hard`` collision alone, and which of the ``columns`` lie in them."""
    return _cones(columns, mass, _jets(hard, hard_mass))


def likely_fakes(columns: Columns, kept: Array) -> Cones:
    """The hardest jets that the rows could make, with a factor of up to ``kept`` for each."""
    # Soft particles are all but removed by any model, and would only blur the peaks.
    pt = kept * columns.pt**2 / (np.abs(columns.pt) + 1.5)
    jets = _jets(columns._replace(pt=pt), 0 * pt)
    return _cones(columns, 0 * pt, jets[:, :_MOST_FAKES])


def _jets(columns: Columns, mass: Array) -> ak.Array:
    present = (columns.pt > 0).nonzero()[0]
    some = columns._replace(offsets=present.searchsorted(columns.offsets))
    given = {"pt": columns.pt, "eta": columns.eta, "phi": columns.phi, "mass": mass}
    events = {name: some.jagged(column[present].astype(float)) for name, column in given.items()}
    return fftjet.cluster(events, fftjet.JetDefinition.cone(_RADIUS, min_pt=_MIN_PT))


def _cones(columns: Columns, mass: Array, jets: ak.Array) -> Cones:
    starts = np.append(0, np.cumsum(ak.to_numpy(ak.num(jets)), dtype=np.int64))
    jets = ak.flatten(jets)
    axes = np.array([ak.to_numpy(x) for x in (jets.pt, jets.rapidity, jets.phi, jets.mass)])
    heavy = np.hypot(1, mass / np.maximum(columns.pt, 1e-3), dtype=np.float32)
    rapidity = np.arcsinh(np.sinh(columns.eta.clip(-50, 50)) / heavy)
    cone, lever = _in_cones(columns.offsets, heavy, rapidity, columns.phi, starts, axes)
    return Cones(starts, axes[0], axes[3].clip(0), cone, lever)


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
