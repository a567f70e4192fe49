"""Each algorithm's parameters, and its distances as a rule for the one engine."""

from __future__ import annotations

import abc
import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Literal

import awkward as ak
import msgspec
import numpy as np

import fftjet
from fftjet.hooks import Clustering

from ._engine import history_of
from ._event import Steps
from ._labels import label
from ._pseudojets import SCHEMES, Columns, Rule
from ._queue import Array

_Radius = Annotated[float, msgspec.Meta(ge=1e-6, le=1000)]
_Power = Annotated[float, msgspec.Meta(ge=-4, le=4)]
_LOST = (
    "exclusive jets lose those that meet the beam first, and with a power of 0 or below these are "
    "any, or the hardest. Use kt or a radius that spans the event, or leave out n_jets and d_cut "
    "and take jets[:, :n]"
)


def _rule(power: float, beam: float, norm: float, spherical: bool, scheme: str) -> Rule:
    other_power = None if power in (-1, 0, 1) else float(power)
    return Rule(int(np.sign(power)), other_power, beam, norm, spherical, SCHEMES.index(scheme))


@dataclass(frozen=True, kw_only=True)
class _Sequential(fftjet.Validated, abc.ABC):
    n_jets: fftjet.Count | None = None
    d_cut: fftjet.NonNegative | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(given := self._cuts()) > 1:
            raise ValueError(f"{given[0]} and {given[1]} each say where to stop: give one of them")

    def _cuts(self) -> list[str]:
        return [k for k in ("n_jets", "d_cut", "y_cut") if getattr(self, k, None) is not None]

    @abc.abstractmethod
    def _rule(self) -> Rule: ...

    def _d_cuts(self, offsets: Array, energy: Array) -> Array:
        """One for each event."""
        return np.full(len(offsets) - 1, np.inf if self.d_cut is None else self.d_cut)

    @property
    def wanted_jets(self) -> int:
        """An event with fewer particles than ``n_jets`` gives a jet for each, and a warning."""
        return self.n_jets or 0

    def __call__(self, particles: ak.Array) -> ak.Array:
        """Each particle's jet or -1, for events x vector four-momenta with a pt above zero."""
        counts, flat = (
            ak.to_numpy(ak.num(particles)),
            ak.values_astype(ak.flatten(particles), float),
        )
        columns = {name: np.array(getattr(flat, name), float) for name in (*Columns._fields, "eta")}
        columns["phi"], columns["mass"] = fftjet.wrap_phi(columns["phi"]), columns["mass"].clip(0)
        return ak.unflatten(
            self.clustering(np.append(0, counts.cumsum()), columns, False).labels, counts
        )

    def clustering(self, offsets: Array, columns: Mapping[str, Array], history: bool) -> Clustering:
        """The labels from flat columns. Each step of the history also has what it made.

        That is its ``pt``, ``rapidity``, ``phi`` and ``mass``.
        """
        rule, given = self._rule(), Columns(*(columns[name] for name in Columns._fields))
        if SCHEMES[rule.scheme] == "pt":  # it makes the particles massless at the same momentum
            given = given._replace(rapidity=columns["eta"], mass=np.zeros(len(given.pt)))
        is_sum = SCHEMES[rule.scheme] == "four_vector"
        steps = history_of(offsets, given, rule, history or not is_sum)
        stop = self.n_jets or 0, self._d_cuts(offsets, given.energy), bool(self._cuts())
        labels, tops = label(offsets, steps, *stop)
        if self._cuts() and rule.sign <= 0 and labels.min(initial=0) < 0:
            warnings.warn(_LOST, fftjet.FFTJetWarning, stacklevel=2)
        momenta = None if is_sum else _momenta_of(offsets, given, steps, tops)
        return Clustering(labels, momenta, steps._asdict() if history else None)


def _momenta_of(offsets: Array, given: Columns, steps: Steps, nodes: Array) -> dict[str, Array]:
    """pt, eta, phi and mass of each event's ``nodes``, which are particles or steps."""
    first, count = offsets[:-1].repeat(np.diff(offsets)), np.diff(offsets).repeat(np.diff(offsets))
    rows = first + np.where(nodes < count, nodes, nodes - count + len(nodes))
    pt, rapidity, phi, mass = (
        np.concatenate([getattr(given, name), getattr(steps, name)])[rows]
        for name in ("pt", "rapidity", "phi", "mass")
    )
    eta = np.arcsinh(np.sinh(rapidity) * np.hypot(1, mass / pt))
    return {"pt": pt, "eta": eta, "phi": phi, "mass": mass}


@dataclass(frozen=True, kw_only=True)
class _Hadronic(_Sequential):
    radius: _Radius
    scheme: Literal["four_vector", "wta", "pt"] = "four_vector"

    @property
    def is_four_vector_sum(self) -> bool:
        """With another ``scheme``, it makes the jets' momenta itself."""
        return self.scheme == "four_vector"

    def _with_power(self, power: float) -> Rule:
        return _rule(power, self.radius**2, self.radius**2, False, self.scheme)


@dataclass(frozen=True, kw_only=True)
class GeneralisedKt(_Hadronic):
    """d_ij = min(pt_i^(2 p), pt_j^(2 p)) dR^2 / R^2 in rapidity and phi, and d_iB = pt^(2 p).

    Parameters
    ----------
    radius
        R, up to 1000.
    power
        p, from -4 to 4.
    scheme
        How two are joined. ``"four_vector"`` adds them. ``"wta"`` adds their pt, and keeps the
        harder's rapidity, phi and mass. ``"pt"`` adds their pt, at their mean place by pt, with no
        mass.
    n_jets, d_cut
        Either gives exclusive jets. They are infrared safe only for p above 0.
    """

    power: _Power

    def _rule(self) -> Rule:
        return self._with_power(self.power)


@dataclass(frozen=True, kw_only=True)
class AntiKt(_Hadronic):
    """The LHC experiments' jets, which are round if hard: :class:`GeneralisedKt` with p = -1."""

    def _rule(self) -> Rule:
        return self._with_power(-1)


@dataclass(frozen=True, kw_only=True)
class Kt(_Hadronic):
    """Joins soft particles first, and so finds subjets: :class:`GeneralisedKt` with p = 1."""

    def _rule(self) -> Rule:
        return self._with_power(1)


@dataclass(frozen=True, kw_only=True)
class Cambridge(_Hadronic):
    """Cambridge/Aachen, which joins by angle alone: :class:`GeneralisedKt` with p = 0."""

    def _rule(self) -> Rule:
        return self._with_power(0)


@dataclass(frozen=True, kw_only=True)
class Durham(_Sequential):
    """The kt algorithm for e+e-: d_ij = 2 min(E_i, E_j)^2 (1 - cos theta), and no beam.

    Parameters
    ----------
    n_jets, d_cut, y_cut
        Give one. ``d_cut`` is in GeV^2, and ``y_cut`` is that over the event's energy squared.
    """

    y_cut: fftjet.NonNegative | None = None

    spherical = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self._cuts():
            raise ValueError("n_jets: durham has only exclusive jets; give this, y_cut or d_cut")

    def _rule(self) -> Rule:
        return _rule(1, 16.0, 1.0, True, "four_vector")  # no pair is that far apart

    def _d_cuts(self, offsets: Array, energy: Array) -> Array:
        if self.y_cut is None:
            return super()._d_cuts(offsets, energy)
        event = np.arange(len(offsets) - 1).repeat(np.diff(offsets))
        return self.y_cut * np.bincount(event, energy, len(offsets) - 1) ** 2


@dataclass(frozen=True, kw_only=True)
class EeGeneralisedKt(_Sequential):
    """For e+e-: d_ij = min(E_i^(2 p), E_j^(2 p)) (1 - cos theta) / (1 - cos R), d_iB = E^(2 p).

    Parameters
    ----------
    radius
        R, in radians. From pi to 3 pi, 3 + cos R takes the place of 1 - cos R, so that all join.
    power
        p, from -4 to 4.
    n_jets, d_cut
        Either gives exclusive jets.
    """

    radius: Annotated[float, msgspec.Meta(ge=1e-6, le=3 * math.pi)]
    power: _Power

    spherical = True

    def _rule(self) -> Rule:
        chord = 2 * math.sin(self.radius / 2)
        squared = chord**2 if self.radius <= math.pi else 2 * (3 + math.cos(self.radius))
        return _rule(self.power, squared, squared, True, "four_vector")
