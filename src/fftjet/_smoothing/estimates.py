"""A peak's pt estimate: its height, over that which a point deposit of 1 GeV would have there.

A linear fill spreads a deposit that is off a cell's centre, and so lowers its peak. The point is
therefore put where its own fitted top would be the peak's. That fails towards the corners of cells
as wide as the kernel, where a quadratic is a poor fit. There it is put where it gives the peak's
slopes, which is exact for a point but low for a broad jet.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base.columns import Array
from .._compiled.jit import compiled, inlined
from .peaks import MOST_LIFT, PEAK, Block, quadratic, top_of

_TOLERANCE = 0.1  # the fit is used as far from a cell's centre as it gives a point's pt to this
_PLACES = np.linspace(-0.5, 0.5, 41)  # at which that is tried


class Estimator:
    """For a kernel's (levels, bands, 5, 5) central ``cores``, and (bands, rows) ``band_shares``.

    No fitted top counts as further than ``widest`` cells from its cell's centre.
    """

    def __init__(self, cores: Array, band_shares: Array, linear: bool, widest: float) -> None:
        self._cores, self._band_shares, self._linear = cores, band_shares, linear
        #: (levels,): the least height of 1 GeV by the fit.
        self._floor = np.zeros(len(cores))
        #: (levels, bands): the greatest |x| + |y|, in cells, of a point for which the fit is used.
        self._trusted = np.full(cores.shape[:2], np.inf)
        offsets = np.linspace(-widest, widest, 7)
        probes = self._probes(offsets)
        self._floor = self._of_probes(probes, self._trusted).min(axis=(1, 2, 3))
        #: (levels,): no peak of 1 GeV has a lower height, or a lower magnitude.
        self.least_height, self.least_magnitude = self._floor, self._floor / MOST_LIFT
        if linear:
            self._find_limits()

    def heights_per_gev(self, peaks: Array, min_pt: float) -> Array:
        """For each peak, the height that 1 GeV would have. Infinite if it cannot pass the cut."""
        given = self._cores, self._band_shares, self._linear, self._trusted, self._floor
        return _heights_per_gev(peaks, *given, min_pt * self.least_height)

    def _probes(self, offsets: Array) -> Array:
        """(levels, bands, offsets, offsets) peaks. A band's are in the row of its number."""
        axes = *map(np.arange, self._cores.shape[:2]), offsets, offsets
        probes = np.zeros([len(axis) for axis in axes], PEAK)
        names = "level", "row", "row_offset", "column_offset"
        for name, values in zip(names, np.meshgrid(*axes, indexing="ij"), strict=True):
            probes[name] = values
        probes["height"] = probes["magnitude"] = 1
        return probes

    def _of_probes(self, probes: Array, trusted: Array) -> Array:
        given = self._cores, np.eye(self._cores.shape[1]), self._linear, trusted, self._floor
        no_cut = np.full(len(self._cores), -np.inf)
        return _heights_per_gev(probes.ravel(), *given, no_cut).reshape(probes.shape)

    def _find_limits(self) -> None:
        """Try points all over a cell, each with the peak that step 3 would make of it."""
        shares = np.stack([_PLACES.clip(0), 1 - abs(_PLACES), (-_PLACES).clip(0)], axis=1)
        windows = np.lib.stride_tricks.sliding_window_view(self._cores, (3, 3), axis=(2, 3))
        cells = np.einsum("lbijpq,xp,yq->ijlbxy", windows, shares, shares, optimize=True)
        points, centre = self._probes(_PLACES), cells[1, 1]
        with np.errstate(all="ignore"):  # a kernel may be flat, or zero beside its top
            gx, gy, hxx, hxy, hyy = quadratic((*cells[0], *cells[1], *cells[2]))
            x, y = top_of(gx, gy, hxx, hxy, hyy)
            fitted = (hxx < 0) & (hxx * hyy > hxy * hxy) & (abs(x) <= 1) & (abs(y) <= 1)
            points["row_offset"], points["column_offset"] = x, y = np.where(fitted, [x, y], 0)
            points["height"] = np.minimum(centre + 0.5 * (gx * x + gy * y), MOST_LIFT * centre)
            points["row_slope"] = (cells[2, 1] - cells[0, 1]) / centre
            points["column_slope"] = (cells[1, 2] - cells[1, 0]) / centre
            points["magnitude"] = centre
            by_fit, by_slopes = (
                abs(points["height"] / self._of_probes(points, trusted) - 1) < _TOLERANCE
                for trusted in (self._trusted, -self._trusted)
            )
        distance = np.add.outer(abs(_PLACES), abs(_PLACES)) - (_PLACES[1] - _PLACES[0])
        nearest_failure = np.where(by_fit, np.inf, distance).min(axis=(2, 3))
        self._trusted = np.where(by_slopes.all(axis=(2, 3)), nearest_failure, np.inf)
        corner = np.where(self._trusted < np.inf, centre.min(axis=(2, 3)), np.inf).min(axis=1)
        self.least_height = np.minimum(self.least_height, corner)
        self.least_magnitude = np.minimum(self.least_magnitude, corner)


@compiled
def _heights_per_gev(
    peaks: Array,
    cores: Array,
    band_shares: Array,
    linear: bool,
    trusted: Array,
    floor: Array,
    least: Array,
) -> Array:
    """The arrays are those of ``Estimator``. ``least`` is each level's lowest height to pass."""
    heights = np.empty(len(peaks))
    for k in range(len(peaks)):
        peak = peaks[k]
        heights[k] = 0.0 if peak.height > least[peak.level] else np.inf
        for band in range(len(band_shares) if heights[k] == 0 else 0):
            core = cores[peak.level, band]
            x = _place(peak.row_slope, core[2, 2], core[1, 2], core[0, 2])
            y = _place(peak.column_slope, core[2, 2], core[2, 1], core[2, 0])
            if abs(x) + abs(y) > trusted[peak.level, band]:
                height = _point_block(core, x, y)[4] * peak.height / peak.magnitude
            else:
                height = max(_fitted_height(core, peak, linear), floor[peak.level])
            heights[k] += band_shares[band, peak.row] * height
    return heights


@inlined
def _place(slope: float, k0: float, k1: float, k2: float) -> float:
    """The offset x of a point with this slope, for a kernel that falls as k0, k1, k2.

    The slope is x (k0 - k2) / ((1 - |x|) k0 + |x| k1).
    """
    return min(max(slope * k0 / (k0 - k2 + abs(slope) * (k0 - k1)), -0.5), 0.5)


@inlined
def _fitted_height(core: Array, peak: Any, linear: bool) -> float:
    """The height of a point whose fitted top is about where the peak's is."""
    x, y = (peak.row_offset, peak.column_offset) if linear else (0.0, 0.0)
    block = _point_block(core, x, y)
    gx, gy, hxx, hxy, hyy = quadratic(block)
    if linear and hxx < 0 and hxx * hyy > hxy * hxy:
        # The fit overshoots a point's offset, so the point is nearer the centre than that.
        u, v = top_of(gx, gy, hxx, hxy, hyy)
        block = _point_block(core, min(max(2 * x - u, -1.0), 1.0), min(max(2 * y - v, -1.0), 1.0))
        gx, gy = quadratic(block)[:2]
    return max(min(block[4] + 0.5 * (gx * x + gy * y), MOST_LIFT * block[4]), 0.25 * core[2, 2])


@inlined
def _point_block(core: Array, x: float, y: float) -> Block:
    """The smoothed cells of a unit deposit that is (x, y) cells off the centre."""
    return _point_row(core, 1, x, y) + _point_row(core, 2, x, y) + _point_row(core, 3, x, y)


@inlined
def _point_row(core: Array, i: int, x: float, y: float) -> tuple[float, float, float]:
    return _cell(core, i, 1, x, y), _cell(core, i, 2, x, y), _cell(core, i, 3, x, y)


@inlined
def _cell(core: Array, i: int, j: int, x: float, y: float) -> float:
    """The kernel at (i, j), shifted by a fraction of a cell as the linear fill shifts it."""
    p, q = np.uint64(i - 1 if x > 0 else i + 1), np.uint64(j - 1 if y > 0 else j + 1)
    near = (1 - abs(y)) * core[i, j] + abs(y) * core[i, q]
    far = (1 - abs(y)) * core[p, j] + abs(y) * core[p, q]
    return float((1 - abs(x)) * near + abs(x) * far)
