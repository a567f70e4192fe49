"""Step 4: each peak's pt estimate, and the cuts on it."""

from __future__ import annotations

import numpy as np

from .._base.columns import Array, Rows, order_within
from .._compiled.jit import compiled
from .._definition.settings import Peaks
from ..hooks._protocols import PileupEstimate
from .estimates import Estimator
from .peaks import NODE_FIELDS
from .response import KernelResponse


def least_magnitudes(response: KernelResponse, cuts: Peaks, estimator: Estimator) -> Array:
    """For each level, the cell value below which no peak can pass, so that none is fitted."""
    for_pt = cuts.min_pt**response.cells.power * estimator.least_magnitude
    least: Array = np.maximum(cuts.min_magnitude * response.scales**cuts.magnitude_power, for_pt)
    return least * (1 - 1e-6)


def passing(
    peaks: Array,
    n_events: int,
    response: KernelResponse,
    cuts: Peaks,
    estimator: Estimator,
    pileup: PileupEstimate | None,
) -> Rows:
    """The cut and the order in ``find_peaks`` of docs/algorithm.md, on records of ``PEAK``."""
    power, n_levels = response.cells.power, len(response.scales)
    unit = estimator.heights_per_gev(peaks, cuts.min_pt**power)
    min_magnitude = cuts.min_magnitude * response.scales**cuts.magnitude_power
    offsets, rows, depth = _by_level(peaks, unit, min_magnitude, cuts.min_pt**power, n_events)
    rows = rows.take(order_within(offsets, depth))
    peaks, unit = peaks.take(rows), unit.take(rows)
    columns = {"level": peaks["level"].copy(), "scale": response.scales.take(peaks["level"])}
    columns |= {name: peaks[name].copy() for name in NODE_FIELDS}
    columns["pt_estimate"] = (peaks["height"] / unit) ** (1 / power)
    found = Rows(offsets[::n_levels].copy(), columns)
    if pileup is None:
        return found
    excess, significance = _above(pileup, response, found, peaks["row"], peaks["height"])
    found = found.plus(pt_excess=excess / unit, significance=significance)
    return found.where(
        (found["pt_excess"] > cuts.min_pt) & (found["significance"] >= cuts.min_significance)
    )


def _above(
    pileup: PileupEstimate, response: KernelResponse, peaks: Rows, row: Array, height: Array
) -> tuple[Array, Array]:
    """Each peak's height above the pile-up, and that in units of the pile-up's fluctuation.

    A density rho with fluctuation sigma lifts a cell of area A by rho A sum(K), give or take
    sigma sqrt(A sum(K^2)), where K are the kernel's cells.
    """
    density, fluctuation = pileup.density(peaks.owner, peaks["eta"])
    shares, level = response.band_shares[:, row].T, peaks["level"]
    cell = response.cells.d_eta * response.cells.d_phi
    excess = height - density * cell * (shares * response.sums[level]).sum(axis=1)
    noise = fluctuation * np.sqrt(cell * (shares * response.norms[level]).sum(axis=1))
    return excess, np.divide(excess, noise, np.full(len(noise), np.inf), where=noise > 0)


@compiled
def _by_level(
    peaks: Array, unit: Array, min_magnitude: Array, min_pt: float, n_events: int
) -> tuple[Array, Array, Array]:
    """A counting sort of the peaks that pass, into a list for each event and level.

    ``unit`` is each one's height per GeV, and ``min_magnitude`` is (levels,). Returns the lists'
    offsets, and for each entry its index in ``peaks`` and minus its magnitude.
    """
    n_levels, passes = len(min_magnitude), np.empty(len(peaks), np.bool_)
    ends = np.zeros(n_events * n_levels + 2, np.int64)
    for k in range(len(peaks)):
        peak = peaks[k]
        passes[k] = (peak.magnitude > min_magnitude[peak.level]) & (peak.height > min_pt * unit[k])
        ends[peak.event * n_levels + peak.level + 2] += passes[k]
    for k in range(1, len(ends)):
        ends[k] += ends[k - 1]
    rows, depth = np.empty(ends[-1], np.int64), np.empty(ends[-1])
    for k in range(len(peaks)):
        if passes[k]:
            group = peaks[k].event * n_levels + peaks[k].level + 1
            rows[ends[group]], depth[ends[group]] = k, -peaks[k].magnitude
            ends[group] += 1
    return ends[:-1], rows, depth
