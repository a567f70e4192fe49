"""The checks on all that a component or a user's seeds hand to compiled code.

That code trusts its arguments: a NaN or a short column there would become a wild index.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base.columns import Array, Rows
from .._base.errors import InputError, PluginError, brief
from .._compiled.jit import compiled
from ._capabilities import LAWS, RadialForm
from ._protocols import PileupEstimate
from ._registry import installed

_LARGEST = np.finfo(float).max
# For each field of a seed that compiled code may see: its least and greatest value, and in words.
_ANGLE, _PT = (-1e6, 1e6, "a finite number"), (-_LARGEST, _LARGEST, "a finite number")
_SIZE = np.finfo(float).smallest_subnormal, _LARGEST, "a finite number above 0"
_SEED_FIELDS = {
    "eta": _ANGLE, "phi": _ANGLE, "pt_estimate": _PT, "pt_excess": _PT, "pt_extrapolated": _PT,
    "scale": _SIZE, "recombination_scale": _SIZE, "ratio": _SIZE,
    "prior": (0, _LARGEST, "a finite number, 0 or more"),
    "model": (0, 2**31, "a whole number, 0 or more"),
    "group": (-(2**53), 2**53, "a whole number"),
}  # fmt: skip


def fault(kind: str, made: Any, what: str) -> PluginError:
    """The error for a component that broke its contract, naming it and its plugin."""
    for entry in installed().entries(kind):
        if entry.value is type(made):
            origin = f"plugin {entry.plugin!r} of {entry.distribution or 'no package'}"
            return PluginError(f"the {kind} {entry.name!r} ({origin}) {what}")
    return PluginError(f"the {kind} {getattr(made, '__name__', type(made).__name__)} {what}")


def returned(kind: str, made: Any, values: Any, size: int, what: str = "value") -> Array:
    """What a component returned, as ``size`` finite doubles that are not negative."""
    try:
        array = np.asarray(values, np.float64)
    except (TypeError, ValueError):
        raise fault(kind, made, f"returned {brief(values)} as its {what}, not numbers") from None
    if array.ndim == 0:
        array = np.full(size, array)
    elif array.shape != (size,):
        raise fault(kind, made, f"returned {what}s of shape {array.shape}, not ({size},)")
    # One array type, or numba would compile each kernel again for every other.
    array = array if array.flags.carray else array.copy()
    # A definition is checked with short arrays, and must not wait for the compiler.
    if not (_all_usable(array) if size > 2 else all(0 <= value < np.inf for value in array)):
        wrong = array[~((array >= 0) & (array < np.inf))][0]
        word = "NaN" if np.isnan(wrong) else "a negative" if wrong < 0 else "an infinite"
        raise fault(kind, made, f"returned {word} {what} ({wrong}); it must be finite and >= 0")
    return array


def checked_seeds(seeds: Rows) -> Rows:
    """The seeds with the fields that steer their jets in one type each, if those are in order."""
    for name in ("eta", "phi", "scale", "pt_estimate"):
        if name not in seeds:
            raise InputError(f"they have no field {name}")
    columns = {name: np.asarray(column) for name, column in seeds.columns.items()}
    for name, column in columns.items():
        shape = column.shape if name in _SEED_FIELDS else column.shape[:1]
        if shape != (seeds.n_rows,) or column.dtype.kind not in "biuf":
            raise InputError(f"{name} is {brief(column)}, not a number for each of {seeds.n_rows}")
        if name in _SEED_FIELDS:
            low, high, wanted = _SEED_FIELDS[name]
            values, whole = column.astype(np.float64, copy=False), "whole" in wanted
            good = (values >= low) & (values <= high)
            if not (good := good & (values == np.floor(values)) if whole else good).all():
                raise InputError(f"{name} is {column[~good][0]}; it must be {wanted}")
            columns[name] = values.astype(np.int64) if whole else values
    return Rows(seeds.offsets, columns)


def checked_form(shape: Any) -> RadialForm:
    """A jet shape's ``radial_form``, with plain floats."""
    form = shape.radial_form()
    if not isinstance(form, tuple) or len(form) != len(RadialForm._fields) or form[0] not in LAWS:
        raise fault("membership", shape, f"returned {brief(form)}, not a RadialForm of a known law")
    sizes = [returned("membership", shape, size, 1, "radial form")[0] for size in form[1:4]]
    if not (isinstance(form[4], int | float | np.number) and np.isfinite(form[4])):
        raise fault("membership", shape, f"returned the scale_power {brief(form[4])}")
    return RadialForm(form[0], *map(float, (*sizes, form[4])))


class CheckedPileup:
    """A background's ``PileupEstimate``, each of whose answers is checked."""

    def __init__(self, background: Any, estimate: PileupEstimate, n_events: int) -> None:
        self._background, self._estimate, self._n_events = background, estimate, n_events

    @property
    def summary(self) -> Mapping[str, Array]:
        columns = {name: np.asarray(values) for name, values in self._estimate.summary.items()}
        for name, column in columns.items():
            if column.shape[:1] != (self._n_events,):
                wrong = f"returned {name} of shape {column.shape} for {self._n_events} events"
                raise fault("background", self._background, wrong)
        return columns

    def density(self, event: Array, eta: Array) -> tuple[Array, Array]:
        mean, spread = self._estimate.density(event, eta)
        return self._each(mean, eta, "density"), self._each(spread, eta, "fluctuation")

    def membership(self, event: Array, eta: Array, energy: Array) -> Array:
        return self._each(self._estimate.membership(event, eta, energy), eta, "value")

    def energy_quantile(self, event: Array, eta: Array, fraction: Array) -> Array:
        return self._each(self._estimate.energy_quantile(event, eta, fraction), eta, "quantile")

    def _each(self, values: Any, eta: Array, what: str) -> Array:
        return returned("background", self._background, values, len(eta), what)


@compiled
def _all_usable(values: Array) -> bool:
    """Whether all of a flat array is finite and not negative, in one pass."""
    wrong = 0
    for k in range(len(values)):
        wrong += not (values[k] >= 0) & (values[k] < np.inf)
    return wrong == 0
