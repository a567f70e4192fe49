"""Pile-up as the background membership: its density in eta and energy, from the event itself."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import awkward as ak
import numpy as np

import fftjet

from ._flow import CELL, N_PHI, Array, gaussian_window, measure

# Deposit energies are binned evenly in their logarithm, from 20 MeV to 3 TeV.
_LOWEST, _STEP, _BINS = np.log(0.02), 0.25, 48
_ENERGIES = np.exp(_LOWEST + _STEP * (np.arange(_BINS) + 0.5))
# Each deposit also stands for a few harder ones, which one event has too few of to show.
_HARDER = np.subtract.outer(np.arange(_BINS), np.arange(_BINS)).T * _STEP
_TAIL = np.where(_HARDER > 0, 0.1 * np.exp(-3.5 * _HARDER), _HARDER == 0)
_TAIL /= _TAIL.sum(axis=1, keepdims=True)
_NEGLIGIBLE = 1e-3  # GeV: a softer deposit must not mark the detector as seen
_EVENTS_AT_ONCE = 64  # whose grids fit in the cache. With fewer, threads would queue for the GIL.


@dataclass(frozen=True, kw_only=True)
class Pileup(fftjet.Validated):
    """Pile-up, measured in each event: deposits per unit of eta, phi and GeV.

    It competes with a jet shape in the same units, such as a learned table. It also gives each
    peak its ``pt_excess`` and ``significance``, and the result its ``pileup``.

    Parameters
    ----------
    scale
        The width of the smoothing whose quantile is taken.
    quantile
        Of the smoothed flow round each ring in phi, away from jets and dead regions.
    eta_width
        The density and spectrum are averaged over this width in eta. Lower it for a detector
        whose response changes quickly.
    eta_max
        Deposits further out are not used. Within it, the acceptance is found from the event.
    underlying
        The density, in GeV per unit area, that belongs to the hard collision itself. U is lowered
        by that share, so that an event with no pile-up keeps its soft particles.
    factor
        Multiplies U. With zero, the density serves only thresholds and area subtraction.
    """

    scale: fftjet.Positive = 0.3
    quantile: fftjet.Fraction = 0.5
    eta_width: fftjet.Positive = 0.8
    eta_max: fftjet.Positive = 5.2
    underlying: fftjet.NonNegative = 6.0
    factor: fftjet.NonNegative = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, low, high in (("scale", 0.1, 2), ("eta_width", 0.05, 100), ("eta_max", 0.5, 20)):
            if not low <= getattr(self, name) <= high:
                fix = f"expected a value from {low} to {high}"
                raise fftjet.DefinitionError(f"{name} = {getattr(self, name)}: {fix}")

    @property
    def uniform(self) -> float | None:
        """U is zero everywhere if ``factor`` is."""
        return None if self.factor else 0.0

    def estimate(self, deposits: ak.Array) -> fftjet.PileupEstimate:
        """The pile-up of each of these events."""
        columns = [ak.to_numpy(ak.flatten(deposits[name])) for name in ("eta", "phi", "energy")]
        columns = [np.ascontiguousarray(column, np.float64) for column in columns]
        return _Estimate(self, ak.to_numpy(ak.num(deposits["eta"])), *columns)

    def __call__(self, deposits: ak.Array) -> ak.Array:
        """U for each deposit. The core gets the same from :meth:`estimate`."""
        eta, energy = (ak.to_numpy(ak.flatten(deposits[name])) for name in ("eta", "energy"))
        counts = ak.to_numpy(ak.num(deposits["eta"]))
        event = np.arange(len(counts)).repeat(counts)
        return ak.unflatten(self.estimate(deposits).membership(event, eta, energy), counts)


class _Estimate:
    def __init__(
        self, settings: Pileup, counts: Array, eta: Array, phi: Array, energy: Array
    ) -> None:
        self._settings, self._rows = settings, 2 * int(np.ceil(settings.eta_max / CELL))
        offsets = np.concatenate([[0], counts.cumsum()])
        parts = []
        for start in range(0, max(len(counts), 1), _EVENTS_AT_ONCE):
            some = counts[start : start + _EVENTS_AT_ONCE]
            span = slice(offsets[start], offsets[start + len(some)])
            parts.append(self._measured(some, eta[span], phi[span], energy[span]))
        rho, mean, sigma, area, self._limits, spectrum = map(
            np.concatenate, zip(*parts, strict=True)
        )
        self._rho, self._spectrum = rho, spectrum
        self._carried: Array | None = None
        self._sigma = sigma[:, None] * np.sqrt(rho / np.maximum(mean, 1e-300)[:, None])
        kept = np.maximum(1 - settings.underlying / np.maximum(mean, 1e-300), 0) * settings.factor
        self._membership = spectrum * (kept[:, None, None] / (_STEP * _ENERGIES))
        centres = np.tile(self._centres(), (len(rho), 1))
        inside = (centres >= self._limits[:, :1]) & (centres <= self._limits[:, 1:])
        self.summary = {
            "density": mean,
            "fluctuation": sigma,
            # That of a median, which is 1.25 times that of a mean.
            "uncertainty": 1.25 * sigma / np.sqrt(np.maximum(area, 1)),
            "profile_eta": centres,
            "profile": rho * inside,
        }

    def _centres(self) -> Array:
        return (np.arange(self._rows) + 0.5 - self._rows / 2) * CELL

    def _measured(self, counts: Array, eta: Array, phi: Array, energy: Array) -> tuple[Array, ...]:
        settings, size = self._settings, len(counts)
        shape = (size, self._rows, N_PHI)
        total, count = np.zeros((2, *shape))
        limits = np.tile([np.inf, -np.inf], (size, 1))
        cell = _fill(counts, eta, phi, energy, settings.eta_max, total, count, limits)
        # A few deposits at one eta do not make a narrow detector.
        few = (limits[:, 1] - limits[:, 0] < 1)[:, None]
        limits = np.where(few, [-settings.eta_max, settings.eta_max], limits)
        low, high = (limits[:, k : k + 1] - self._centres() for k in (0, 1))
        covered = (np.minimum(high / CELL, 0.5) - np.maximum(low / CELL, -0.5)).clip(0)
        if not size:
            return np.zeros(shape[:2]), *np.zeros((3, 0)), limits, np.zeros((*shape[:2], _BINS))
        flow = measure(total, count, covered, settings.scale, settings.quantile, settings.eta_width)
        seen = _spectra(cell, energy, _logarithm(energy), flow.quiet.ravel())
        across = gaussian_window(self._rows, settings.eta_width)
        spectrum = across @ seen.reshape(size, self._rows, _BINS) @ _TAIL
        spectrum /= np.maximum(across @ flow.quiet.sum(axis=2, keepdims=True), 1e-300)
        return flow.rho, flow.mean, flow.sigma, flow.quiet.sum(axis=(1, 2)), limits, spectrum

    def _checked(self, event: Array) -> Array:
        event = np.asarray(event, np.int64)
        if event.size and not 0 <= event.min() <= event.max() < len(self._rho):
            raise IndexError(f"there are {len(self._rho)} events, counted from 0")
        return event

    def density(self, event: Array, eta: Array) -> tuple[Array, Array]:
        event, eta = np.broadcast_arrays(self._checked(event), np.asarray(eta, np.float64))
        found = _between_rows(self._rho, self._sigma, self._limits, event.ravel(), eta.ravel())
        return found[0].reshape(eta.shape), found[1].reshape(eta.shape)

    def membership(self, event: Array, eta: Array, energy: Array) -> Array:
        columns = np.broadcast_arrays(self._checked(event), np.asarray(eta, float), energy)
        event, eta, energy = (np.ravel(column) for column in columns)
        return _looked_up(self._membership, event, eta, _logarithm(energy)).reshape(
            columns[0].shape
        )

    def energy_quantile(self, event: Array, eta: Array, fraction: Array) -> Array:
        if self._carried is None:  # for each event and row, the energy in all bins up to each
            self._carried = (self._spectrum * _ENERGIES).cumsum(axis=2)
        columns = self._checked(event), np.asarray(eta, float), np.asarray(fraction, float)
        return _energies_at(self._carried, *(np.array(c) for c in np.broadcast_arrays(*columns)))


@fftjet.compiled
def _fill(
    counts: Array,
    eta: Array,
    phi: Array,
    energy: Array,
    eta_max: float,
    total: Array,
    count: Array,
    limits: Array,
) -> Array:
    """Add the deposits to (events, rows, columns) ``total`` and ``count``, and widen ``limits``.

    Returns each deposit's flat cell, or -1 if it is not used. NumPy would hold the GIL for this.
    """
    cell, rows, k = np.full(len(eta), -1), total.shape[1], 0
    for event in range(len(counts)):
        low, high = limits[event, 0], limits[event, 1]
        for _ in range(counts[event]):
            if abs(energy[k]) > _NEGLIGIBLE and abs(eta[k]) < eta_max:
                low, high = min(low, eta[k]), max(high, eta[k])
                row = min(max(int(eta[k] / CELL + rows / 2), 0), rows - 1)
                column = int(phi[k] / CELL + N_PHI) % N_PHI
                total[event, row, column] += energy[k]
                count[event, row, column] += 1
                cell[k] = (event * rows + row) * N_PHI + column
            k += 1
        limits[event, 0], limits[event, 1] = low, high
    return cell


@fftjet.compiled
def _spectra(cell: Array, energy: Array, logarithm: Array, quiet: Array) -> Array:
    """For each row and energy bin, flat, the number of deposits in the ``quiet`` cells."""
    seen = np.zeros(len(quiet) // N_PHI * _BINS)
    for k in range(len(cell)):
        if cell[k] >= 0 and energy[k] > 0:
            nearest = int(_energy_place(logarithm[k]) + 0.5)
            seen[cell[k] // N_PHI * _BINS + nearest] += quiet[cell[k]] > 0
    return seen


@fftjet.compiled
def _row_below(eta: float, rows: int) -> tuple[int, float]:
    """The last row whose centre is below eta, and how far eta is on the way to the next."""
    place = min(max(0.0, eta * (1 / CELL) + (rows - 1) / 2), rows - 1 - 1e-9)
    return int(place), place - int(place)


@fftjet.compiled
def _between_rows(rho: Array, sigma: Array, limits: Array, event: Array, eta: Array) -> Array:
    """(2, points): two (events, rows) tables, interpolated. The first is 0 beyond the limits."""
    found = np.empty((2, len(eta)))
    for k in range(len(eta)):
        e, (row, up) = event[k], _row_below(eta[k], rho.shape[1])
        inside = (eta[k] >= limits[e, 0]) & (eta[k] <= limits[e, 1])
        found[0, k] = (rho[e, row] * (1 - up) + rho[e, row + 1] * up) * inside
        found[1, k] = sigma[e, row] * (1 - up) + sigma[e, row + 1] * up
    return found


@fftjet.compiled
def _looked_up(table: Array, event: Array, eta: Array, logarithm: Array) -> Array:
    """An (events, rows, bins) table in each point's nearest row, between its energy's two bins."""
    found = np.empty(len(eta))
    for k in range(len(eta)):
        (row, up), place = _row_below(eta[k], table.shape[1]), _energy_place(logarithm[k])
        row, softer, share = row + (up > 0.5), int(place), place - int(place)
        found[k] = (
            table[event[k], row, softer] * (1 - share) + table[event[k], row, softer + 1] * share
        )
    return found


@fftjet.compiled
def _energies_at(carried: Array, event: Array, eta: Array, fraction: Array) -> Array:
    """The energy at which (events, rows, bins) ``carried`` reaches a fraction of its last bin."""
    found = np.empty(len(eta))
    for k in range(len(eta)):
        row, up = _row_below(eta[k], carried.shape[1])
        row, below = row + (up > 0.5), 0
        wanted = fraction[k] * carried[event[k], row, _BINS - 1]
        for softer in range(_BINS - 1):
            below += carried[event[k], row, softer] < wanted
        found[k] = _ENERGIES[below] if wanted > 0 else 1.0
    return found


def _logarithm(energy: Array) -> Array:
    """ln(energy). NumPy's is vectorised, and numba's is not."""
    positive: Array = np.maximum(energy, 1e-30, dtype=np.float64)
    return np.log(positive, out=positive)


@fftjet.compiled
def _energy_place(logarithm: float) -> float:
    """Where an energy is among the bins' centres."""
    return min(max(0.0, (logarithm - _LOWEST) / _STEP - 0.5), _BINS - 1 - 1e-9)


def density(particles: Any, *, weights: Any = None, threads: int = 1, **settings: Any) -> ak.Array:
    """The pile-up density of each event, without finding jets.

    ``particles``, ``weights`` and ``threads`` are as for :func:`fftjet.cluster`, and ``settings``
    are those of :class:`Pileup`.

    Returns
    -------
    awkward.Array
        One record per event, as in ``result.pileup``: ``density`` in GeV per unit area, averaged
        over the acceptance; its ``uncertainty``; ``fluctuation``, the standard deviation of the
        energy in a unit area; and ``profile``, the density at each of ``profile_eta``.
    """
    definition = fftjet.JetDefinition(background=Pileup(**settings))
    return fftjet.estimate_pileup(particles, definition, weights=weights, threads=threads)
