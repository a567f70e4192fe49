"""Steps 1 to 3 for a batch of events: each goes to the engine and the precision that suit it."""

from __future__ import annotations

import dataclasses
import inspect
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._base.columns import Array, Rows
from .._base.memory import Memory
from .._compiled.elementary import sizes
from .._compiled.jit import compiled
from .._definition.settings import Grid, Peaks
from .._particles.deposits import Deposits
from ..hooks._protocols import Kernel, PileupEstimate
from .convolution import Convolution
from .cuts import least_magnitudes, passing
from .diffusion import Diffusion
from .peaks import PEAK
from .response import KernelResponse

# Outside this range of an event's summed energy, single precision could hide a soft jet in the
# round-off of a hard one, overflow or underflow. Such an event is smoothed in double precision.
_SINGLE_RANGE = (1e-6, 1e5)


class Smoother:
    """Smooths events at each of ``scales``, which fall, and finds their peaks."""

    def __init__(self, grid: Grid, kernel: Kernel, scales: tuple[float, ...]) -> None:
        self._response = response = KernelResponse(grid, kernel, scales)
        self.scales = scales
        #: Each level's sigma in eta and phi, if the kernel is the discrete Gaussian.
        self.widths = response.widths
        self._engines: dict[tuple[type, bool], Convolution | Diffusion] = {}
        #: The most that it holds: the spectra, and their copies for both precisions.
        self.nbytes = sum(40 * spectra.size for spectra in response.spectra) + response.cores.nbytes

    def images(self, deposits: Deposits, precision: str) -> Array:
        """The smoothed grids in GeV per cell, with shape (events, scales, rows, columns)."""
        cells, heights = self._response.cells, self._response.heights
        images = np.zeros((deposits.n_events, len(heights), cells.n_eta, cells.n_phi))
        for engine, events in self._by_engine(deposits, np.arange(deposits.n_events), precision):
            engine.run(deposits, events, heights, heights, images)
        return images

    def peaks(
        self,
        deposits: Deposits,
        events: Array,
        precision: str,
        cuts: Peaks,
        pileup: PileupEstimate | None,
    ) -> Rows:
        """The peaks of ``events`` that pass the cuts, by level and then by falling magnitude."""
        response, no_images = self._response, np.empty((0, 0, 0, 0))
        estimator = response.estimator(precision == "rough")
        least = least_magnitudes(response, cuts, estimator)
        found = [
            engine.run(deposits, some, least, response.heights, no_images, bool(cuts.keep_unfitted))
            for engine, some in self._by_engine(deposits, events, precision)
        ]
        peaks = found[0] if len(found) == 1 else np.concatenate([np.empty(0, PEAK), *found])
        return passing(peaks, deposits.n_events, response, cuts, estimator, pileup)

    def _by_engine(
        self, deposits: Deposits, events: Array, precision: str
    ) -> Iterator[tuple[Convolution | Diffusion, Array]]:
        """Each engine with the events that it takes."""
        response, single = self._response, np.zeros(len(events), bool)
        if precision != "double":
            single = _fits_single(deposits.offsets, deposits.pt, events, response.cells.power)
        for dtype, some in ((np.float32, events[single]), (np.float64, events[~single])):
            if len(some):
                key = dtype, precision == "rough"
                if key not in self._engines:
                    self._engines[key] = (
                        Convolution(response.cells, response.spectra, response.band_shares, dtype)
                        if response.widths is None
                        else Diffusion(response.cells, response.widths, *key)
                    )
                yield self._engines[key], some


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
    if inspect.isroutine(thing):  # a method hashes by its object's identity, not its state
        return False
    members = vars(type(thing))
    if "__dataclass_params__" in members:
        options, fields = members["__dataclass_params__"], dataclasses.fields(thing)
        whole = all(f.compare and _is_value(getattr(thing, f.name)) for f in fields)
        return options.frozen and options.eq and whole
    return thing is None or type(thing) is bool or members.get("__hash__") is not None


@compiled
def _fits_single(offsets: Array, pt: Array, events: Array, power: float) -> Array:
    """For each of ``events``, whether its sum of (deposits,) ``pt`` is within ``_SINGLE_RANGE``."""
    fits = np.empty(len(events), np.bool_)
    for k in range(len(events)):
        whole = sizes(pt[offsets[events[k]] : offsets[events[k] + 1]])[0]
        fits[k] = whole == 0 or _SINGLE_RANGE[0] < whole ** max(power, 1.0) < _SINGLE_RANGE[1]
    return fits
