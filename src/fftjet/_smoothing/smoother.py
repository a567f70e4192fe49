"""Steps 1 to 4 for a batch of events: all that is worked out once per grid, kernel and scales."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._columns import Array, Rows, order_within
from .._compiled.elementary import sizes
from .._compiled.jit import compiled
from .._definition.components import fault
from .._definition.settings import Grid, Peaks
from .._definition.shortcuts import offers
from .._deposits import Deposits
from .._memory import Memory
from .._protocols import Kernel, PileupEstimate
from .convolution import Convolution
from .diffusion import Diffusion
from .fill import Cells
from .lattice import Lattice, lattice_for
from .peaks import FIELDS, MOST_LIFT, point_heights

# Outside this range of an event's summed energy, single precision could hide a soft jet in the
# round-off of a hard one, overflow or underflow. Such an event is smoothed in double precision.
_SINGLE_RANGE = (1e-6, 1e5)

_EVENT, _LEVEL, _HEIGHT, _MAGNITUDE = map(FIELDS.index, ("event", "level", "height", "magnitude"))


class Smoother:
    """Smooths events at each of ``scales``, which fall, and finds their preclusters."""

    def __init__(self, grid: Grid, kernel: Kernel, scales: tuple[float, ...]) -> None:
        self._cells, self._scales = Cells.of(grid), np.array(scales)
        lattice = lattice_for(grid, kernel, scales)
        self._row_weights = _row_weights(kernel, grid)
        self._widths = _diffusion_widths(kernel, scales)
        self._spectra: list[Array] = []
        self._engines: dict[type, Convolution | Diffusion] = {}
        shape = (len(scales), len(self._row_weights))
        self._cores = np.empty((*shape, 5, 5))
        self._sums, self._norms = np.empty(shape), np.empty(shape)
        for level, scale in enumerate(scales):
            spectra = _spectra(lattice, kernel, scale, len(self._row_weights))
            if self._widths is None:
                self._spectra.append(spectra)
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
        #: The most that it holds: the spectra, and their copies for both precisions.
        self.nbytes = sum(40 * spectra.size for spectra in self._spectra) + self._cores.nbytes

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
        cells = self._cells
        min_magnitude = cuts.min_magnitude * self._scales**cuts.magnitude_power
        least = np.maximum(min_magnitude, cuts.min_pt**cells.power * self._least_unit / MOST_LIFT)
        found = [
            engine.run(deposits, share, least * (1 - 1e-6), self.heights, np.empty((0, 0, 0, 0)))
            for engine, share in self._shares(deposits, events, precision)
        ]
        peaks = (
            found[0] if len(found) == 1 else np.concatenate([np.empty((0, len(FIELDS))), *found])
        )
        unit = point_heights(peaks, self._cores, self._row_weights, cells.linear)
        limits = min_magnitude, self._least_unit, cuts.min_pt**cells.power
        offsets, level, table = _arranged(peaks, unit, *limits, deposits.n_events)
        columns = dict(zip((*FIELDS, "unit", "pt_estimate"), table, strict=True))
        if cells.power != 1:
            columns["pt_estimate"] **= 1 / cells.power
        kept = {name: columns[name] for name in (*FIELDS[FIELDS.index("eta") :], "pt_estimate")}
        nodes = Rows(offsets, {"level": level, "scale": self._scales[level]} | kept)
        if pileup is None:
            return nodes
        nodes = nodes.plus(**self._above(pileup, columns, nodes.owner, level))
        return nodes.where(
            (nodes["pt_excess"] > cuts.min_pt) & (nodes["significance"] >= cuts.min_significance)
        )

    def _above(
        self,
        pileup: PileupEstimate,
        peaks: dict[str, Array],
        event: Array,
        level: Array,
    ) -> dict[str, Array]:
        """Each peak's pt above the pile-up, and that in units of the pile-up's fluctuation."""
        density, fluctuation = pileup.density(event, peaks["eta"])
        weights = self._row_weights[:, peaks["row"].astype(np.int64)].T
        cell = self._cells.d_eta * self._cells.d_phi
        excess = peaks["height"] - density * cell * (weights * self._sums[level]).sum(axis=1)
        noise = fluctuation * np.sqrt(cell * (weights * self._norms[level]).sum(axis=1))
        significance = np.divide(excess, noise, np.full(len(noise), np.inf), where=noise > 0)
        return {"pt_excess": excess / peaks["unit"], "significance": significance}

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
        if self._widths is not None:
            return Diffusion(self._cells, self._widths, dtype)
        return Convolution(self._cells, self._spectra, self._row_weights, dtype)


_smoothers: Memory[Smoother] = Memory(2**26)


def smoother_for(grid: Grid, kernel: Kernel, scales: tuple[float, ...]) -> Smoother:
    """A smoother, which is kept for later calls if the kernel cannot have changed by then."""
    if not _is_value(kernel):
        return Smoother(grid, kernel, scales)
    return _smoothers.get((grid, kernel, scales), lambda: Smoother(grid, kernel, scales))


def _is_value(thing: Any) -> bool:
    """Whether equality tells all about it: a frozen dataclass of values, or a class that hashes.

    Only its own class is asked, because a subclass may add state that an inherited hash misses.
    """
    if isinstance(thing, tuple):
        return all(map(_is_value, thing))
    members = vars(type(thing))
    if "__dataclass_params__" in members:
        options, fields = members["__dataclass_params__"], dataclasses.fields(thing)
        whole = all(f.compare and _is_value(getattr(thing, f.name)) for f in fields)
        return options.frozen and options.eq and whole
    return thing is None or type(thing) is bool or members.get("__hash__") is not None


def _spectra(lattice: Lattice, kernel: Kernel, scale: float, bands: int) -> Array:
    spectra = lattice.spectrum_of(kernel, scale)
    spectra = spectra.reshape(-1, *spectra.shape[-2:])
    if len(spectra) != bands:
        raise fault("kernel", kernel, f"returned {len(spectra)} spectra for {bands} bands")
    return spectra


def _diffusion_widths(kernel: Any, scales: tuple[float, ...]) -> Array | None:
    """Each level's sigma in eta and phi, if short filters can stand in for the FFT."""
    if not offers(kernel, "diffusion", "spectrum") or hasattr(kernel, "row_weights"):
        return None
    widths = np.array([kernel.diffusion(scale) for scale in scales], float)
    return widths if (np.diff(widths, axis=0) <= 0).all() else None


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
def _arranged(
    peaks: Array, unit: Array, min_magnitude: Array, least_unit: Array, min_pt: float, n_events: int
) -> tuple[Array, Array, Array]:
    """Step 4: the peaks that pass, by event, level and falling magnitude.

    Returns each event's offset, each peak's level, and a row for each of ``FIELDS``, the unit
    height and the pt estimate. In NumPy these many small steps would make threads queue.
    """
    n_levels, width = len(min_magnitude), peaks.shape[1]
    group, ends = np.full(len(peaks), -1), np.zeros(n_events * n_levels + 2, np.int64)
    for k in range(len(peaks)):
        level = int(peaks[k, _LEVEL])
        unit[k] = max(unit[k], least_unit[level])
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
    levels, table = np.empty(len(rows), np.int64), np.empty((width + 2, len(rows)))
    for place, item in enumerate(order_within(ends[:-1], keys)):
        k = rows[item]
        for field in range(width):
            table[field, place] = peaks[k, field]
        table[width, place], table[width + 1, place] = unit[k], peaks[k, _HEIGHT] / unit[k]
        levels[place] = int(peaks[k, _LEVEL])
    return ends[:-1:n_levels].copy(), levels, table
