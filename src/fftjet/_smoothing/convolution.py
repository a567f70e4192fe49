"""Step 2 for any kernel: convolution by FFT, with a guard band in eta."""

from __future__ import annotations

import numpy as np

from .._base.batches import checkpoint
from .._base.columns import Array
from .._compiled.jit import compiled
from .._particles.deposits import Deposits
from .fft import transforms
from .fill import Cells, fill, room_to_fill
from .peaks import PEAK, Image, Limits, round_off, scan, with_room

_STACK_CELLS = 2**16


class Convolution:
    """Smooths events with the kernel spectra of each level and band."""

    def __init__(self, cells: Cells, spectra: list[Array], band_shares: Array, dtype: type) -> None:
        self._cells, self._dtype = cells, dtype
        rows = spectra[0].shape[1]
        # FFTW's rounding depends on the height of the stack, so that depends on the grid alone.
        self._shape = (max(1, _STACK_CELLS // (rows * cells.n_phi)), rows, cells.n_phi)
        kind = np.result_type(dtype, np.complex64)
        self._spectra = [(spectrum / (rows * cells.n_phi)).astype(kind) for spectrum in spectra]
        self._band_shares: Array = np.zeros((len(band_shares), rows, 1), dtype)
        self._band_shares[:, : cells.n_eta, 0] = band_shares

    def run(
        self,
        deposits: Deposits,
        events: Array,
        thresholds: Array,
        heights: Array,
        images: Array,
        keep_unfitted: bool = False,
    ) -> Array:
        """The peaks of ``events``, as records of ``PEAK``.

        ``thresholds`` and ``heights`` are each level's least magnitude and greatest kernel value.
        If ``images`` is not empty, it receives the smoothed grids and no peaks are sought.
        """
        plan, cells = transforms(self._shape, self._dtype), self._cells
        peaks, count = np.empty(0, PEAK), 0
        columns = deposits.offsets, deposits.pt, deposits.eta, deposits.phi
        for start in range(0, len(events), self._shape[0]):
            stack = events[start : start + self._shape[0]]
            plan.flat[:] = 0
            totals = _fill_stack(cells, *columns, stack, plan.flat, self._shape[1])
            grids, bands = plan.images.copy(), []
            for weights in self._band_shares:
                np.multiply(grids, weights, out=plan.images)
                plan.forward()
                bands.append(plan.spectra.copy())
            for level, spectra in enumerate(self._spectra):
                checkpoint()
                np.multiply(bands[0], spectra[0], out=plan.spectra)
                for band, spectrum in zip(bands[1:], spectra[1:], strict=True):
                    plan.spectra += band * spectrum
                plan.backward()
                if len(images):
                    images[stack, level] = plan.images[: len(stack), : cells.n_eta]
                    continue
                error = round_off(self._dtype)
                limits = Limits(thresholds[level], error, error * heights[level], keep_unfitted)
                peaks, count = _scan_stack(
                    cells, plan.flat, self._shape[1], stack, level, totals, limits, peaks, count
                )
        return peaks[:count]


@compiled
def _fill_stack(
    cells: Cells,
    offsets: Array,
    pt: Array,
    eta: Array,
    phi: Array,
    events: Array,
    images: Array,
    rows: int,
) -> Array:
    """``fill`` for each of ``events``, into the flat stack ``images`` of ``rows`` rows each.

    Returns each event's sum of cell sizes.
    """
    totals, room = np.empty(len(events)), room_to_fill(cells, images)
    for k in range(len(events)):
        a, b = offsets[events[k]], offsets[events[k] + 1]
        image = images[k * rows * cells.n_phi :]
        totals[k] = fill(cells, room, pt[a:b], eta[a:b], phi[a:b], image, cells.n_phi)[0]
    return totals


@compiled
def _scan_stack(
    cells: Cells,
    images: Array,
    rows: int,
    events: Array,
    level: int,
    totals: Array,
    limits: Limits,
    peaks: Array,
    count: int,
) -> tuple[Array, int]:
    """``scan`` on each image of the flat stack. Returns the table of peaks, and how many it holds.

    ``totals`` is from ``_fill_stack``, and the noise in ``limits`` is for a total of 1.
    """
    inner = np.arange(1, cells.n_eta - 1)
    for k in range(len(events)):
        if totals[k] > 0:
            image = Image(images, k * rows * cells.n_phi, cells.n_phi, events[k], level)
            noise = limits.noise * totals[k]
            own = Limits(
                max(limits.magnitude, noise), limits.relative_noise, noise, limits.keep_unfitted
            )
            peaks = with_room(peaks, count, cells)
            count = scan(cells, image, inner, own, peaks, count)
    return peaks, count
