"""Steps 1 to 4 for a batch of events: all that is worked out once per grid, kernel and scales."""

from __future__ import annotations

import functools
from collections.abc import Iterator

import numpy as np

from .._columns import Array, Rows, offsets_of, order_within
from .._compiled.elementary import sizes
from .._compiled.jit import compiled
from .._definition.components import fault
from .._definition.settings import Grid, Peaks
from .._deposits import Deposits
from .._protocols import Kernel, PileupEstimate
from .convolution import Convolution
from .diffusion import Diffusion
from .fill import Cells
from .lattice import lattice_for
from .peaks import FIELDS, MOST_LIFT, point_heights

# Outside this range of an event's summed energy, single precision could hide a soft jet in the
# round-off of a hard one, overflow or underflow. Such an event is smoothed in double precision.
_SINGLE_RANGE = (1e-6, 1e5)


class Smoother:
    """Smooths events at each of ``scales``, which fall, and finds their preclusters."""

    def __init__(self, grid: Grid, kernel: Kernel, scales: tuple[float, ...]) -> None:
        self._cells, self._kernel, self._scales = Cells.of(grid), kernel, np.array(scales)
        self._lattice = lattice_for(grid, kernel, scales)
        self._row_weights = _row_weights(kernel, grid)
        self._engines: dict[type, Convolution | Diffusion] = {}
        shape = (len(scales), len(self._row_weights))
        self._cores = np.empty((*shape, 5, 5))
        self._sums, self._norms = np.empty(shape), np.empty(shape)
        for level, spectra in enumerate(self._spectra()):
            for band, image in enumerate(np.fft.irfft2(spectra, (spectra.shape[1], grid.n_phi))):
                # The core is about the kernel's highest cell, which for a ring is not its centre.
                top = np.unravel_index((image >= image.max() * (1 - 1e-9)).argmax(), image.shape)
                rows = image.take(top[0] + np.arange(-2, 3), axis=0, mode="wrap")
                self._cores[level, band] = rows.take(top[1] + np.arange(-2, 3), 1, mode="wrap")
                self._sums[level, band], self._norms[level, band] = image.sum(), (image**2).sum()
        if not (self._cores[:, :, 2, 2] > 0).all():
            raise fault("kernel", kernel, "is nowhere above zero, so it can give no peak")
        #: At each level, the highest cell that a deposit of unit energy gives.
        self.heights = self._cores[:, :, 2, 2].max(axis=1)
        self._least_unit = self._least_point_heights()

    def _least_point_heights(self) -> Array:
        """At each level, the lowest peak that a deposit of unit energy gives anywhere in a cell."""
        steps = np.linspace(-0.75, 0.75, 7)
        bands = len(self._row_weights)
        places = np.meshgrid(0, range(len(self._scales)), range(bands), steps, steps, indexing="ij")
        probes = np.stack([place.ravel() for place in places], axis=1)
        heights = point_heights(probes, self._cores, np.eye(bands), self._cells.linear)
        return heights.reshape(len(self._scales), -1).min(axis=1)

    def images(self, deposits: Deposits, precision: str) -> Array:
        """The smoothed grids in GeV per cell, with shape (events, scales, rows, columns)."""
        cells = self._cells
        images = np.zeros((deposits.n_events, len(self._scales), cells.n_eta, cells.n_phi))
        for engine, events in self._shares(deposits, np.arange(deposits.n_events), precision):
            engine.run(deposits, events, self.heights, self.heights, images)
        return images

    def preclusters(
        self,
        deposits: Deposits,
        events: Array,
        precision: str,
        cuts: Peaks,
        pileup: PileupEstimate | None,
    ) -> Rows:
        """The peaks of ``events`` that pass the cuts, by level and then by falling magnitude."""
        cells, n_levels = self._cells, len(self._scales)
        min_magnitude = cuts.min_magnitude * self._scales**cuts.magnitude_power
        least = np.maximum(min_magnitude, cuts.min_pt**cells.power * self._least_unit / MOST_LIFT)
        found = [
            engine.run(deposits, share, least * (1 - 1e-6), self.heights, np.empty((0, 0, 0, 0)))
            for engine, share in self._shares(deposits, events, precision)
        ]
        peaks = (
            found[0] if len(found) == 1 else np.concatenate([np.empty((0, len(FIELDS))), *found])
        )
        columns = dict(zip(FIELDS, peaks.T, strict=True))
        event, level = columns["event"].astype(np.int64), columns["level"].astype(np.int64)
        unit = point_heights(peaks, self._cores, self._row_weights, cells.linear)
        unit = np.maximum(unit, self._least_unit[level])
        pt = columns["height"] / unit
        added = {"pt_estimate": pt if cells.power == 1 else pt ** (1 / cells.power)}
        keep = columns["magnitude"] > min_magnitude[level]
        if pileup is None:
            keep &= added["pt_estimate"] > cuts.min_pt
        else:
            added |= self._above(pileup, columns, event, level, unit)
            keep &= added["pt_excess"] > cuts.min_pt
            keep &= added["significance"] >= cuts.min_significance
        kept = keep.nonzero()[0]
        group = event[kept] * n_levels + level[kept]
        groups = offsets_of(np.bincount(group, minlength=deposits.n_events * n_levels))
        kept = kept[_by_group(group, groups)]
        kept = kept[order_within(groups, -columns["magnitude"][kept])]
        nodes = {"level": level[kept], "scale": self._scales[level[kept]]}
        nodes |= {name: columns[name][kept] for name in FIELDS[FIELDS.index("eta") :]}
        return Rows(groups[::n_levels].copy(), nodes | {name: added[name][kept] for name in added})

    def _above(
        self,
        pileup: PileupEstimate,
        peaks: dict[str, Array],
        event: Array,
        level: Array,
        unit: Array,
    ) -> dict[str, Array]:
        """Each peak's pt above the pile-up, and that in units of the pile-up's fluctuation."""
        density, fluctuation = pileup.density(event, peaks["eta"])
        weights = self._row_weights[:, peaks["row"].astype(np.int64)].T
        cell = self._cells.d_eta * self._cells.d_phi
        excess = peaks["height"] - density * cell * (weights * self._sums[level]).sum(axis=1)
        noise = fluctuation * np.sqrt(cell * (weights * self._norms[level]).sum(axis=1))
        significance = np.divide(excess, noise, np.full(len(noise), np.inf), where=noise > 0)
        return {"pt_excess": excess / unit, "significance": significance}

    def _spectra(self) -> Iterator[Array]:
        for scale in self._scales.tolist():
            spectra = self._lattice.spectrum_of(self._kernel, scale)
            spectra = spectra.reshape(-1, *spectra.shape[-2:])
            if len(spectra) != len(self._row_weights):
                wrong = f"returned {len(spectra)} spectra for {len(self._row_weights)} bands"
                raise fault("kernel", self._kernel, wrong)
            yield spectra

    def _shares(
        self, deposits: Deposits, events: Array, precision: str
    ) -> Iterator[tuple[Convolution | Diffusion, Array]]:
        """Each engine with the events that it takes."""
        single = np.zeros(len(events), bool)
        if precision == "single":
            single = _fits_single(deposits.offsets, deposits.energy, events, self._cells.power)
        for dtype, share in ((np.float32, events[single]), (np.float64, events[~single])):
            if len(share):
                if dtype not in self._engines:
                    self._engines[dtype] = self._engine(dtype)
                yield self._engines[dtype], share

    def _engine(self, dtype: type) -> Convolution | Diffusion:
        if hasattr(self._kernel, "diffusion"):
            widths = np.array([self._kernel.diffusion(scale) for scale in self._scales], float)
            if (np.diff(widths, axis=0) <= 0).all():
                return Diffusion(self._cells, widths, dtype)
        return Convolution(self._cells, list(self._spectra()), self._row_weights, dtype)


_remembered = functools.lru_cache(maxsize=256)(Smoother)


def smoother_for(grid: Grid, kernel: Kernel, scales: tuple[float, ...]) -> Smoother:
    """A smoother, which is kept for later calls if the kernel can be hashed."""
    try:
        hash(kernel)
    except TypeError:
        return Smoother(grid, kernel, scales)
    return _remembered(grid, kernel, scales)


def _row_weights(kernel: Kernel, grid: Grid) -> Array:
    if not hasattr(kernel, "row_weights"):
        return np.ones((1, grid.n_eta))
    weights = np.array(kernel.row_weights(grid.eta_edges[:-1] + grid.d_eta / 2), float, order="C")
    if weights.ndim != 2 or weights.shape[1] != grid.n_eta or not (weights >= 0).all():
        wrong = f"must return row weights >= 0 of shape (bands, {grid.n_eta}), not {weights.shape}"
        raise fault("kernel", kernel, wrong)
    return weights


@compiled
def _fits_single(offsets: Array, energy: Array, events: Array, power: float) -> Array:
    fits = np.empty(len(events), np.bool_)
    for k in range(len(events)):
        whole = sizes(energy[offsets[events[k]] : offsets[events[k] + 1]])[0]
        fits[k] = whole == 0 or _SINGLE_RANGE[0] < whole ** max(power, 1.0) < _SINGLE_RANGE[1]
    return fits


@compiled
def _by_group(group: Array, offsets: Array) -> Array:
    """The stable order of ``group``, whose sizes are known: a counting sort."""
    order, place = np.empty(len(group), np.int64), offsets.copy()
    for item in range(len(group)):
        order[place[group[item]]] = item
        place[group[item]] += 1
    return order
