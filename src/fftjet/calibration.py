"""Jet calibration: the response in pt and eta from matched jets, and its inverse."""

from __future__ import annotations

import json
import os
from dataclasses import dataclass
from typing import Any

import awkward as ak
import numpy as np

from ._api.lookup import reordered
from ._base.columns import Array, wrap_phi
from ._base.correctionlib import correction_set
from ._base.documents import parse_json, read_bytes
from ._base.errors import FileError, InputError, brief, describe
from ._base.paths import whole_or_nothing
from ._base.quantiles import effective_count
from ._base.quoted import quotes_fault
from ._base.response_fit import Matched, fit_resolution, fit_response

__all__ = ["Response", "match"]

_FORMAT = 2  # which adds the widths
_EVENTS = 5000


def _refuse_text(**numbers: Any) -> None:
    for name, value in numbers.items():
        if isinstance(value, str):
            raise InputError(
                f"{name} = {brief(value)}: {quotes_fault(value) or 'expected a number'}"
            )


def _as_numbers(name: str, value: Any) -> Array:
    if isinstance(value, str):
        fix = "this is text; give a list of numbers, without quotes"
        raise InputError(f"{name} = {brief(value)}: {fix}")
    try:
        return np.array(value, float)
    except (TypeError, ValueError):
        fix = "expected only numbers, without quotes or units, in lists of equal length"
        raise InputError(f"{name} = {brief(value)}: {fix}") from None


def event_weights(weights: Any, count: int) -> Array:
    """One finite number for each of ``count`` events. None gives ones."""
    numbers = np.ones(count) if weights is None else _as_numbers("weights", weights)
    if numbers.shape != (count,) or not np.isfinite(numbers).all():
        fix = f"expected a finite number for each of the {count} events"
        raise InputError(f"weights = {brief(weights)}: {fix}")
    return numbers


def match(jets: ak.Array, truth: ak.Array, max_distance: float = 0.2) -> ak.Array:
    """For each true jet, the jet that is its mutual nearest within ``max_distance``, or None.

    Both are events x four-momenta, with ``eta`` and ``phi`` as fields or through vector.
    """
    _refuse_text(max_distance=max_distance)
    if jets.ndim != 2 or truth.ndim != 2 or len(jets) != len(truth):
        raise InputError("jets and truth must both be events x jets, for the same events")

    if len(jets) > _EVENTS:  # every pair of an event's jets is in memory at once
        parts = (np.s_[at : at + _EVENTS] for at in range(0, len(jets), _EVENTS))
        return ak.concatenate([match(jets[part], truth[part], max_distance) for part in parts])

    def nearest(these: ak.Array, those: ak.Array) -> tuple[ak.Array, ak.Array]:
        axes = [ak.zip({"eta": each.eta, "phi": each.phi}) for each in (these, those)]
        a, b = ak.unzip(ak.cartesian(axes, nested=True))
        distance = np.hypot(a["eta"] - b["eta"], wrap_phi(a["phi"] - b["phi"]))
        return ak.argmin(distance, axis=2), ak.min(distance, axis=2)

    (index, distance), (back, _) = nearest(truth, jets), nearest(jets, truth)
    good = (distance < max_distance) & (back[index] == ak.local_index(truth, axis=1))
    return jets[ak.mask(index, ak.fill_none(good, False))]


@dataclass(frozen=True, eq=False)
class Response:
    """Reconstructed over true pt, as a function of true pt and eta.

    It is linear in ln(pt) and in eta between its points, and constant beyond them.
    """

    #: Rising values of the true pt, in GeV.
    pt: Array
    #: Rising values of eta.
    eta: Array
    #: The response at each pt (first axis) and eta.
    values: Array
    #: The :meth:`resolution` at the same points, if it is known.
    widths: Array | None = None

    def __post_init__(self) -> None:
        for name in ("pt", "eta", "values"):
            object.__setattr__(self, name, _as_numbers(name, getattr(self, name)))
        pt, eta, values = self.pt, self.eta, self.values
        if pt.ndim != 1 or eta.ndim != 1 or values.shape != (len(pt), len(eta)) or not values.size:
            raise InputError(f"the response has shape {values.shape}: expected one per pt and eta")
        rising = (np.diff(pt, prepend=0) > 0).all() and (np.diff(eta) > 0).all()
        if not (rising and (values > 0).all() and np.isfinite(values.sum() + pt[-1] + eta.sum())):
            raise InputError("a response needs rising pt and eta, and finite values above zero")
        if (np.diff(values * pt[:, None], axis=0) <= 0).any():
            fix = "so it cannot be inverted; use wider bins in pt"
            raise InputError(f"the reconstructed pt does not rise with the true pt, {fix}")

        if self.widths is not None:
            object.__setattr__(self, "widths", widths := _as_numbers("widths", self.widths))
            if widths.shape != values.shape or not (np.isfinite(widths) & (widths >= 0)).all():
                raise InputError("a response's widths must be finite, not negative, one per value")

    @classmethod
    def derive(
        cls,
        jets: ak.Array,
        truth: ak.Array,
        pt_edges: Any,
        eta_edges: Any,
        *,
        max_distance: float = 0.2,
        min_jets: int = 10,
        weights: Any = None,
    ) -> Response:
        """The response of matched jets, in bins of true pt and reconstructed eta.

        In each bin, the median of corrected over true pt is then 1. The response may jump from one
        bin in eta to the next, and slopes within one as far as its jets and its neighbours agree.
        A bin with fewer than ``min_jets`` is interpolated from its neighbours in pt, and an eta
        bin with no full bin from those in eta. The pt cuts of the definition bias the lowest bins.

        ``weights`` has one for each event, which may be negative. ``min_jets`` is then the least
        effective number, (sum of w)^2 / sum of w^2. It also measures the :meth:`resolution`.
        """
        _refuse_text(min_jets=min_jets)
        pt_edges, eta_edges = _as_numbers("pt_edges", pt_edges), _as_numbers("eta_edges", eta_edges)
        if any(e.ndim != 1 or len(e) < 2 or (np.diff(e) <= 0).any() for e in (pt_edges, eta_edges)):
            raise InputError("pt_edges and eta_edges must each be two or more rising numbers")
        found = match(jets, truth, max_distance)
        weight = event_weights(weights, len(truth)).repeat(
            ak.to_numpy(ak.fill_none(ak.count(found.pt, axis=1), 0))
        )
        true, pt, eta = (
            ak.to_numpy(ak.flatten(column, axis=None)).astype(np.float64)
            for column in (truth.pt[~ak.is_none(found, axis=1)], found.pt, found.eta)
        )
        row, column = pt_edges.searchsorted(true, "right"), eta_edges.searchsorted(eta, "right")
        cell = row * (len(eta_edges) + 1) + column
        used = (row % len(pt_edges) > 0) & (column % len(eta_edges) > 0) & (true > 0)
        counts = {each: effective_count(weight[used & (cell == each)]) for each in set(cell[used])}
        used &= np.isin(cell, [each for each, n in counts.items() if n > max(min_jets - 1e-6, 0)])
        used &= weight != 0
        if not used.any():
            raise InputError(f"no bin has {min_jets} of the {len(pt)} matched jets: use wider bins")
        matched = Matched(
            np.log(true[used]), eta[used], pt[used] / true[used], row[used], weight[used]
        )
        bins = [column[used] == j for j in np.unique(column[used])]
        made = cls(*fit_response([matched.where(own) for own in bins]))
        corrected = matched._replace(ratio=made.invert(pt[used], eta[used]) / true[used])
        widths = fit_resolution([corrected.where(own) for own in bins], made.pt, made.eta)
        return cls(made.pt, made.eta, made.values, widths)

    def __call__(self, true_pt: Any, eta: Any) -> Array:
        """The response for NumPy arrays of true pt and eta."""
        return self._between(self.values, true_pt, eta)

    def resolution(self, true_pt: Any, eta: Any) -> Array:
        """The relative pt resolution of corrected jets, for NumPy arrays of true pt and eta.

        It is half the range of the central 68% of corrected over true pt.
        """
        if self.widths is None:
            raise InputError("this response has no resolution; Response.derive measures one")
        return self._between(self.widths, true_pt, eta)

    def _between(self, table: Array, true_pt: Any, eta: Any) -> Array:
        x = np.interp(np.log(np.maximum(true_pt, 1e-300)), np.log(self.pt), range(len(self.pt)))
        y = np.interp(eta, self.eta, range(len(self.eta)))
        i, j = np.asarray(x).astype(int), np.asarray(y).astype(int)
        table, x, y = np.pad(table, (0, 1), "edge"), x - i, y - j
        low, high = ((1 - y) * table[k, j] + y * table[k, j + 1] for k in (i, i + 1))
        return (1 - x) * low + x * high

    def invert(self, pt: Any, eta: Any) -> Array:
        """The true pt whose reconstructed pt is ``pt``, for NumPy arrays."""
        pt = np.asarray(pt, float)
        low, high = pt / self.values.max(), pt / self.values.min()
        for _ in range(56):
            middle = (low + high) / 2
            short = middle * self(middle, eta) < pt
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return (low + high) / 2

    def apply(self, jets: ak.Array) -> ak.Array:
        """The jets with pt and mass corrected, by falling pt, and the factor as ``correction``.

        Given a whole result of :func:`fftjet.reconstruct` it returns one, whose ``constituents``
        and ``ghost_jet`` follow the jets into their new order.
        """
        result, is_result = jets, "jets" in jets.fields
        jets = self._corrected(result["jets"] if is_result else jets)
        order = ak.argsort(jets["pt"], axis=-1, ascending=False)
        return reordered(result, jets, order) if is_result else jets[order]

    def _corrected(self, jets: ak.Array) -> ak.Array:
        if not {"pt", "eta", "mass"} <= set(jets.fields):
            raise InputError(f"the jets need the fields pt, eta and mass; they have {jets.fields}")
        if "correction" in jets.fields:
            raise InputError("the jets have a correction already: calibrate the original ones")

        def corrected(layouts: Any, **_: Any) -> Any:
            if not all(layout.is_numpy for layout in layouts):
                return None
            pt, eta = (np.asarray(layout.data, float) for layout in layouts)
            return ak.contents.NumpyArray(
                np.divide(self.invert(pt, eta), pt, np.ones(pt.shape), where=pt > 0)
            )

        factor = ak.transform(corrected, jets["pt"], jets["eta"])
        changed = {"pt": jets["pt"] * factor, "mass": jets["mass"] * factor, "correction": factor}
        for name, column in changed.items():
            jets = ak.with_field(jets, column, name)
        return jets

    def to_correctionlib(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        name: str = "fftjet",
        tolerance: float = 1e-3,
    ) -> dict[str, Any]:
        """The correction as a correctionlib set, which is also written as JSON if given a path.

        Its one correction, ``name``, takes a jet's reconstructed ``pt`` and its ``eta``. It gives
        the factor on the four-momentum that :meth:`apply` does, to about this relative tolerance.
        """
        _refuse_text(tolerance=tolerance)
        reconstructed = self.values * self.pt[:, None]
        ends = np.log([reconstructed[0].min(), reconstructed[-1].max()])

        def factor(log_pt: Array, eta: Array) -> Array:
            return self.invert(np.exp(log_pt), eta) / np.exp(log_pt)

        made = correction_set(factor, ends, self.eta, name, tolerance)
        if path is not None:
            with whole_or_nothing(path) as temporary:
                temporary.write_text(json.dumps(made) + "\n", encoding="utf-8")
        return made

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as JSON: ``format``, ``pt``, ``eta``, ``values`` and any ``widths``."""
        arrays = {name: array.tolist() for name, array in vars(self).items() if array is not None}
        stored = {"format": _FORMAT if "widths" in arrays else 1} | arrays
        with whole_or_nothing(path) as temporary:
            temporary.write_text(json.dumps(stored) + "\n", encoding="utf-8")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Response:
        """Read a file from :meth:`save`."""
        content = read_bytes(path)
        try:
            stored = parse_json(content)
            _refuse_text(format=stored["format"])
            if stored["format"] not in range(1, _FORMAT + 1):
                raise ValueError(
                    f"it has format {stored['format']}, and this fftjet reads up to {_FORMAT}"
                )
            return cls(stored["pt"], stored["eta"], stored["values"], stored.get("widths"))
        except InputError as error:
            raise FileError(f"{path}: not a usable response: {error}") from None
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError) as error:
            raise FileError(f"{path}: not a usable response ({describe(error)})") from None
