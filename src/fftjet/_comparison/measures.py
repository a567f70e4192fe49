"""The figures of a comparison."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import awkward as ak
import numpy as np

from .._base.columns import Array
from .._base.quantiles import effective_count, median, quantiles, relative_width


def flat(column: ak.Array) -> Array:
    return np.asarray(ak.to_numpy(ak.flatten(column, axis=None)))


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What :func:`compare` found. It prints as a report.

    Shares are from 0 to 1 and count by the events' weights. A figure with no jets is NaN.
    """

    #: Events x the reference's jets that pass the cuts.
    reference: ak.Array
    #: The match of each of those, which need not pass the cuts, or None.
    matched: ak.Array
    #: Events x the other jets that pass the cuts.
    jets: ak.Array
    #: Whether each of those has no match in the reference.
    is_extra: ak.Array
    #: One for each event.
    weights: Array
    #: Lines that say what was compared, and with which cuts.
    notes: tuple[str, ...] = ()

    @property
    def ratios(self) -> Array:
        """The match's pt over its own, for each jet of ``reference`` in turn; 0 if it has none."""
        return flat(ak.fill_none(self.matched.pt / self.reference.pt, 0)).astype(float)

    @property
    def found(self) -> float:
        """The share of the reference's jets that have a match."""
        return _share(self.ratios != 0, self._for_each(self.reference))

    @property
    def extra(self) -> float:
        """The share of the other jets that have none."""
        return _share(flat(self.is_extra), self._for_each(self.jets))

    def within(self, tolerance: float) -> float:
        """The share of the reference's jets that have a match whose pt is this close, as 0.01."""
        return _share(_is_close(self.ratios, tolerance), self._for_each(self.reference))

    @property
    def response(self) -> float:
        """The median of the matched jets' ``ratios``."""
        return median(*self._pairs())

    @property
    def resolution(self) -> float:
        """Half the range of the central 68% of those, over their median."""
        return relative_width(*self._pairs())

    @property
    def more(self) -> float:
        """The share of events in which more jets pass the cuts than in the reference."""
        return _share(flat(ak.num(self.jets) > ak.num(self.reference)), self.weights)

    @property
    def fewer(self) -> float:
        """The share in which fewer do."""
        return _share(flat(ak.num(self.jets) < ak.num(self.reference)), self.weights)

    def binned(
        self, field: Literal["pt", "eta"], edges: Any, tolerance: float = 0.05
    ) -> dict[str, Array]:
        """``found``, ``response`` and ``resolution`` in bins of a field of the reference's jets.

        There is also the share ``within`` the tolerance. Each comes with its statistical error,
        such as ``found_error``.
        """
        place = np.digitize(flat(getattr(self.reference, field)), edges) - 1
        ratios, weights = self.ratios, self._for_each(self.reference)
        rows = [
            _figures(ratios[place == i], weights[place == i], tolerance)
            for i in range(len(edges) - 1)
        ]
        names = [
            x + end for x in ("found", "within", "response", "resolution") for end in ("", "_error")
        ]
        return dict(zip(names, np.reshape(rows, (-1, len(names))).T, strict=True))

    def _for_each(self, jets: ak.Array) -> Array:
        return self.weights.repeat(flat(ak.num(jets)))

    def _pairs(self) -> tuple[Array, Array]:
        ratios = self.ratios
        return ratios[ratios != 0], self._for_each(self.reference)[ratios != 0]

    def __repr__(self) -> str:
        theirs, ours = (ak.sum(ak.num(jets)) for jets in (self.reference, self.jets))
        changed = f"more in {_percent(self.more)}, fewer in {_percent(self.fewer)}"
        rows = {
            "Found": (_percent(self.found), f"of the reference's {theirs} jets"),
            "pt within 1%": (_percent(self.within(0.01)), "of the reference's"),
            "pt within 5%": (_percent(self.within(0.05)), "of the reference's"),
            "Extra": (_percent(self.extra), f"of the {ours} jets are not in the reference"),
            "Response": (f"{self.response:.3f}", "is the median of pt over the reference's"),
            "Resolution": (_percent(self.resolution), "is that ratio's relative spread"),
            "Count changes": (_percent(self.more + self.fewer), f"of the events: {changed}"),
        }
        lines = (f"{k:14}{x.replace('nan', '-'):>7}  {what}" for k, (x, what) in rows.items())
        return "\n".join([*self.notes, "", *lines])


def _is_close(ratios: Array, tolerance: float) -> Array:
    return np.logical_and(abs(ratios - 1) <= tolerance, ratios != 0)


def _percent(share: float) -> str:
    return "-" if np.isnan(share) else f"{share:.1%}"


def _share(holds: Array, weights: Array) -> float:
    return float(weights[holds.astype(bool)].sum() / weights.sum()) if weights.sum() > 0 else np.nan


def _figures(ratios: Array, weights: Array, tolerance: float) -> list[float]:
    """Found, within, response and resolution, each followed by its error.

    That of a quantile comes from the binomial error of its share, as the tails are far from normal.
    """
    figures = []
    for holds in (ratios != 0, _is_close(ratios, tolerance)):
        share = _share(holds, weights)
        figures += [share, np.sqrt(abs(share * (1 - share)) / max(effective_count(weights), 1))]
    ratios, weights = ratios[ratios != 0], weights[ratios != 0]
    shares = np.array([0.1587, 0.5, 0.8413])
    step = np.sqrt(shares * (1 - shares) / max(effective_count(weights), 1))
    low, middle, high = np.diff(quantiles(ratios, weights, [shares - step, shares + step]), axis=0)[
        0
    ]
    response = median(ratios, weights)
    width = relative_width(ratios, weights), np.hypot(low, high) / 4 / response
    return [*figures, response, middle / 2, *width]
