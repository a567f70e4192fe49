"""Learning a table from jets and their deposits."""

from __future__ import annotations

from typing import Any

import awkward as ak
import numpy as np

import fftjet

from ._axes import Array, checked_axes, moment, shape_of, volumes
from ._table import Table, as_histogram

_WIDTHS = (8.0, 4.0, 2.0, 1.0, 0.5, 0.0)  # of the smoothings, in bins


class Learner:
    """Collects jets chunk by chunk, and makes their average shape into a :class:`Table`.

    With an energy axis, each slice of the table meets the paper's two integrals: over the bins,
    it gives the mean number of deposits of its jets, and times energy, their mean summed energy.
    Both count what is within the table's reach in eta and phi. Without an energy axis, each slice
    is the energy flow, with unit integral.

    Parameters
    ----------
    scale, radius, eta, phi, energy
        The edges of the bins: ``radius`` or both ``eta`` and ``phi``, and either of the others.
        A jet's scale is by default 1 / pt. Jets beyond the scale axis are left out.
    """

    _by_inverse_pt = True  # until a chunk brings scales of its own

    def __init__(
        self,
        *,
        scale: Any = None,
        radius: Any = None,
        eta: Any = None,
        phi: Any = None,
        energy: Any = None,
    ) -> None:
        given = {"scale": scale, "radius": radius, "eta": eta, "phi": phi, "energy": energy}
        self._axes = checked_axes({name: e for name, e in given.items() if e is not None})
        self._inner = {name: edges for name, edges in self._axes.items() if name != "scale"}
        slices = len(self._axes["scale"]) - 1 if "scale" in self._axes else 1
        self._entries, self._energy = np.zeros((2, slices, *shape_of(self._inner)))
        self._jets = np.zeros(slices)

    @property
    def jets(self) -> Array:
        """The number of jets collected at each scale."""
        return self._jets.astype(np.int64)

    def add(
        self,
        jets: ak.Array,
        deposits: ak.Array,
        *,
        scale: ak.Array | None = None,
        weights: ak.Array | None = None,
    ) -> None:
        """Collect a chunk.

        Parameters
        ----------
        jets
            With ``pt``, ``eta`` and ``phi``, as fields or through vector: best the true jets.
        deposits
            A list for each jet, with the same three. They may come from
            :func:`fftjet.constituents`. Their energy is their pt.
        scale
            Each jet's scale, if it is not 1 / pt. Tell :meth:`table` the ``scaling`` that gives it.
        weights
            Each deposit's share in its jet. For fuzzy jets, pass ``result.constituents.weight``.
        """
        if deposits.ndim != jets.ndim + 1:
            raise fftjet.InputError("the deposits must have a list for each jet")
        pt, eta, phi = _columns(jets, "jets")
        energy, d_eta, d_phi = _columns(deposits, "deposits")
        counts = ak.to_numpy(ak.flatten(ak.count(deposits.phi, axis=-1), axis=None))
        if len(counts) != len(pt):
            raise fftjet.InputError(f"there are {len(pt)} jets but {len(counts)} lists of deposits")
        share = np.ones(len(energy))
        if weights is not None:
            share = ak.to_numpy(ak.flatten(weights, axis=None)).astype(np.float64)
            if len(share) != len(energy) or not ((share >= 0) & (share < np.inf)).all():
                raise fftjet.InputError("weights must hold a finite number >= 0 for each deposit")
        slices = np.where(pt > 0, 0, -1)
        if "scale" in self._axes:
            given = 1 / np.maximum(pt, 1e-300) if scale is None else ak.flatten(scale, axis=None)
            if len(given) != len(pt):
                raise fftjet.InputError(f"there are {len(pt)} jets but {len(given)} scales")
            slices = self._axes["scale"].searchsorted(np.asarray(given), "right") - 1
            self._by_inverse_pt &= scale is None
            slices[slices == len(self._jets)] = -1
        self._jets += np.bincount(slices[slices >= 0], minlength=len(self._jets))
        d_eta, d_phi = d_eta - eta.repeat(counts), fftjet.wrap_phi(d_phi - phi.repeat(counts))
        at = {"radius": np.hypot(d_eta, d_phi), "eta": d_eta, "phi": d_phi, "energy": energy}
        bins = [slices.repeat(counts)]
        keep = (bins[0] >= 0) & (energy != 0)
        for name, edges in self._inner.items():
            bins.append((edges.searchsorted(at[name], "right") - 1).clip(0, len(edges) - 2))
            if name != "energy":
                keep &= (at[name] >= edges[0]) & (at[name] <= edges[-1])
        cell = tuple(column[keep] for column in bins)
        np.add.at(self._entries, cell, share[keep])
        np.add.at(self._energy, cell, (share * energy)[keep])

    def table(
        self,
        *,
        symmetric: bool = False,
        min_jets: int = 20,
        strength: float = 3.0,
        scaling: fftjet.Scaling | None = None,
    ) -> Table:
        """The table of all that was collected.

        No bin is left at zero for want of statistics: each is drawn towards a smoothed version of
        its surroundings, the more the fewer deposits it was expected to get.

        Parameters
        ----------
        symmetric
            Average over the mirror images in eta and phi, which needs symmetric edges.
        min_jets
            A slice with fewer jets takes the nearest slice that has enough.
        strength
            The smoothed version counts as much as this many deposits.
        scaling
            What the scales that were given to :meth:`add` mean. The table keeps it.
        """
        entries, energy = self._entries, self._energy
        if not strength > 0:
            raise fftjet.InputError(f"strength = {strength}: expected a number above zero")
        for axis, (name, edges) in enumerate(self._inner.items(), 1):
            if symmetric and name in {"eta", "phi"}:
                if not np.allclose(edges, -edges[::-1]):
                    raise fftjet.InputError(f"the {name} edges are not symmetric about zero")
                entries, energy = ((sums + np.flip(sums, axis)) / 2 for sums in (entries, energy))
        full = np.flatnonzero(
            (self._jets >= min_jets) & (energy.reshape(len(energy), -1).sum(1) > 0)
        )
        if not len(full):
            found = f"the fullest slice has {self.jets.max()} jets"
            raise fftjet.InputError(
                f"a table needs {min_jets} jets with deposits in reach; {found}"
            )
        learned = {i: self._slice(entries[i], energy[i], self._jets[i], strength) for i in full}
        values = np.array([learned[full[abs(full - i).argmin()]] for i in range(len(entries))])
        if "scale" not in self._axes:
            return Table(as_histogram(self._axes, values[0]), scaling=scaling)
        scaling = fftjet.Scaling() if scaling is None and self._by_inverse_pt else scaling
        return Table(as_histogram(self._axes, values), scaling=scaling)

    def _slice(self, entries: Array, energy: Array, jets: float, strength: float) -> Array:
        sizes = np.ones(())
        for name, edges in self._inner.items():
            sizes = np.multiply.outer(
                sizes, np.diff(np.pi * edges**2 if name == "radius" else edges)
            )
        if "energy" not in self._inner:
            flow = energy.clip(0)
            values = _shrunk(flow * entries.sum() / flow.sum(), strength) / sizes
            return values / (values * volumes(self._inner, 0)).sum()
        values = _shrunk(entries, strength) / sizes
        edges = self._inner["energy"]
        spectrum = (values * volumes(self._inner, 0)).reshape(-1, len(edges) - 1).sum(axis=0)
        tilt = _tilt(spectrum, edges, energy.sum() / entries.sum())
        return values * tilt * entries.sum() / jets / (spectrum @ tilt)


def _columns(records: ak.Array, what: str) -> list[Array]:
    try:
        columns = [getattr(records, name) for name in ("pt", "eta", "phi")]
    except AttributeError:
        raise fftjet.InputError(
            f"the {what} need pt, eta and phi; they have {records.fields}"
        ) from None
    flat = [ak.to_numpy(ak.flatten(column, axis=None)).astype(np.float64) for column in columns]
    if not all(np.isfinite(column[flat[0] != 0]).all() for column in flat):
        raise fftjet.InputError(f"the {what} hold a NaN or an infinity")
    return [np.where(flat[0] != 0, column, 0) for column in flat]


def _shrunk(counts: Array, strength: float) -> Array:
    """Expected counts, refined from coarse to fine.

    At each width, the estimate so far is the mean of a gamma prior, which the counts within that
    width update as Poisson data.
    """
    estimate = np.full(counts.shape, counts.mean())
    for width in _WIDTHS:
        seen, expected = counts, estimate
        for axis, size in enumerate(counts.shape if width else ()):
            window = np.exp(-0.5 * (np.subtract.outer(range(size), range(size)) / width) ** 2)
            seen, expected = (
                np.moveaxis(np.tensordot(window, a, (1, axis)), 0, axis) for a in (seen, expected)
            )
        estimate = estimate * (seen + strength) / (expected + strength)
    return estimate


def _tilt(spectrum: Array, edges: Array, mean: float) -> Array:
    """A gentle factor for each energy bin that gives ``spectrum`` the mean energy of the sample."""
    energy, lever = moment(edges, 1) / moment(edges, 0), np.linspace(-1, 1, len(edges) - 1)
    if not energy[0] < mean < energy[-1]:
        fix = f"its bins span means of {energy[0]:.3g} to {energy[-1]:.3g} GeV; give others"
        raise fftjet.InputError(f"the deposits' mean energy is {mean:.3g} GeV, but {fix}")
    low, high = -300.0, 300.0
    for _ in range(80):
        tilt = np.exp((low + high) / 2 * lever)
        too_soft = (spectrum * tilt) @ energy < mean * (spectrum @ tilt)
        low, high = ((low + high) / 2, high) if too_soft else (low, (low + high) / 2)
    return tilt
