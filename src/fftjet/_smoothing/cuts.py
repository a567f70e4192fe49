"""Step 4: each peak's pt estimate, and the cuts on it."""

from __future__ import annotations

import numpy as np

from .._base.columns import Array, Rows, order_within
from .._compiled.jit import compiled
from .._definition.settings import Peaks
from ..hooks._protocols import PileupEstimate
from .peaks import FIELDS, MOST_LIFT, point_heights
from .response import KernelResponse

_EVENT, _LEVEL, _ROW, _HEIGHT, _ETA, _MAGNITUDE = map(
    FIELDS.index, ("event", "level", "row", "height", "eta", "magnitude")
)


def least_magnitudes(response: KernelResponse, cuts: Peaks, least_unit: Array) -> Array:
    """For each level, the cell value below which no peak can pass, so that none is fitted."""
    for_pt = cuts.min_pt**response.cells.power * least_unit / MOST_LIFT
    return np.maximum(cuts.min_magnitude * response.scales**cuts.magnitude_power, for_pt) * (
        1 - 1e-6
    )


def passing(
    peaks: Array,
    n_events: int,
    response: KernelResponse,
    cuts: Peaks,
    least_unit: Array,
    pileup: PileupEstimate | None,
) -> Rows:
    """Of (peaks, ``FIELDS``), those that pass, by event, level and falling magnitude."""
    cells = response.cells
    least = cuts.min_pt**cells.power * least_unit
    unit = point_heights(peaks, response.cores, response.band_shares, cells.linear, least)
    min_magnitude = cuts.min_magnitude * response.scales**cuts.magnitude_power
    limits = min_magnitude, least_unit, cuts.min_pt**cells.power
    offsets, rows, level, table = _arranged(peaks, unit, *limits, n_events)
    kept = dict(zip((*FIELDS[_ETA:], "pt_estimate"), table, strict=True))
    if cells.power != 1:
        kept["pt_estimate"] **= 1 / cells.power
    found = Rows(offsets, {"level": level, "scale": response.scales[level]} | kept)
    if pileup is None:
        return found
    excess, significance = _above(pileup, response, found, peaks[rows, _ROW], peaks[rows, _HEIGHT])
    found = found.plus(pt_excess=excess / unit[rows], significance=significance)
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
    shares, level = response.band_shares[:, row.astype(np.int64)].T, peaks["level"]
    cell = response.cells.d_eta * response.cells.d_phi
    excess = height - density * cell * (shares * response.sums[level]).sum(axis=1)
    noise = fluctuation * np.sqrt(cell * (shares * response.norms[level]).sum(axis=1))
    return excess, np.divide(excess, noise, np.full(len(noise), np.inf), where=noise > 0)


@compiled
def _arranged(
    peaks: Array, unit: Array, min_magnitude: Array, least_unit: Array, min_pt: float, n_events: int
) -> tuple[Array, Array, Array, Array]:
    """Step 4: the peaks that pass, by event, level and falling magnitude.

    It is the cut and the order in ``find_peaks`` of docs/algorithm.md. ``peaks`` is (peaks,
    ``FIELDS``), ``unit`` is each one's height per GeV, and the two limits are (levels,).

    Returns each event's offset, each passing peak's row in ``peaks`` and its level, and a row for
    each of ``FIELDS`` from eta on and for the pt estimate. In NumPy these many small steps would
    make threads queue.
    """
    n_levels, width = len(min_magnitude), peaks.shape[1] - _ETA
    group, ends = np.empty(len(peaks), np.int64), np.zeros(n_events * n_levels + 2, np.int64)
    for k in range(len(peaks)):
        level = int(peaks[k, _LEVEL])
        unit[k], group[k] = max(unit[k], least_unit[level]), -1
        if peaks[k, _MAGNITUDE] > min_magnitude[level] and peaks[k, _HEIGHT] > min_pt * unit[k]:
            group[k] = int(peaks[k, _EVENT]) * n_levels + level
            ends[group[k] + 2] += 1
    for k in range(1, len(ends)):
        ends[k] += ends[k - 1]
    rows, keys = np.empty(ends[-1], np.int64), np.empty(ends[-1])
    for k in range(len(peaks)):
        if group[k] >= 0:
            place = ends[group[k] + 1]
            rows[place], keys[place], ends[group[k] + 1] = k, -peaks[k, _MAGNITUDE], place + 1
    levels, table = np.empty(len(rows), np.int64), np.empty((width + 1, len(rows)))
    order = order_within(ends[:-1], keys)
    for place in range(len(order)):
        k = order[place] = rows[order[place]]
        for field in range(width):
            table[field, place] = peaks[k, _ETA + field]
        table[width, place], levels[place] = peaks[k, _HEIGHT] / unit[k], peaks[k, _LEVEL]
    return ends[:-1:n_levels].copy(), order, levels, table
