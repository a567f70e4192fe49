"""A quick look on a coarse grid, which spares the fine one events that can give no jet."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .._base.columns import Array
from .._definition.jet_definition import JetDefinition
from .._definition.settings import Grid, Peaks
from .._particles.deposits import Deposits
from .smoother import Smoother, smoother_for

# With this many cells to a Gaussian's width, a pt estimate is within 3% of the exact one.
_CELLS_PER_WIDTH = 3.9
_MARGIN = 0.955


def promising(
    smoother: Smoother, definition: JetDefinition, deposits: Deposits, pt: float
) -> Array:
    """The events that may have a peak with this pt estimate at the largest scale."""
    events, fine = np.arange(deposits.n_events), definition.grid
    if smoother.widths is None or fine.power != 1 or fine.fill != "linear" or pt <= 0:
        return events
    d_eta, d_phi = smoother.widths[0] / _CELLS_PER_WIDTH
    rows = math.ceil((fine.eta_max - fine.eta_min) / d_eta) + 4  # so that no top is on the edge
    columns = 64 * math.ceil(2 * math.pi / d_phi / 64)
    if 2 * rows > fine.n_eta or 2 * columns > fine.n_phi:
        return events
    low = fine.eta_min - 2 * d_eta
    grid = Grid(n_eta=rows, eta_min=low, eta_max=low + rows * d_eta, n_phi=columns)
    coarse = smoother_for(grid, definition.kernel, smoother.scales[:1])
    # Only what the fine grid sees counts, and none of it against the rest. The upper edge is
    # included, because in single precision it can round down to a deposit that is inside.
    seen = np.abs(deposits.pt) * ((deposits.eta >= fine.eta_min) & (deposits.eta <= fine.eta_max))
    cuts = Peaks(min_pt=_MARGIN * pt, keep_unfitted=True)
    peaks = coarse.peaks(replace(deposits, pt=seen), events, "single", cuts, None)
    return peaks.counts.nonzero()[0]
