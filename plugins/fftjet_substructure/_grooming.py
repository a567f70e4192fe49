"""What every observable can do: rename its fields, and look at the groomed jet alone."""

from __future__ import annotations

import abc
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import awkward as ak
import numpy as np

import fftjet

from ._particles import Array, columns, momenta, where

_NUMBER = "number_before_grooming"


@dataclass(frozen=True, kw_only=True)
class Observable(fftjet.Validated):
    """The options ``suffix`` and ``groom``."""

    suffix: str = ""
    groom: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not re.fullmatch(r"\w*", self.suffix, re.ASCII):
            raise ValueError(f"suffix = {self.suffix!r}: use letters, digits and underscores")
        if self.groom is not None:
            object.__setattr__(self, "groom", _groomer(self.groom))

    def _groomed(self, constituents: ak.Array) -> ak.Array:
        """Jets x the particles that ``groom`` leaves."""
        return where(constituents, self.groom.kept(constituents)) if self.groom else constituents

    def _named(self, names: Iterable[str], columns: Iterable[Array]) -> dict[str, Array]:
        return {name + self.suffix: column for name, column in zip(names, columns, strict=True)}


@dataclass(frozen=True, kw_only=True)
class Groomer(Observable, abc.ABC):
    """An observable that removes particles, and so can be another's ``groom``."""

    def kept(self, constituents: ak.Array) -> Array:
        """Whether each particle stays, for the constituents of an observable end to end."""
        if self.groom is None:
            return self._kept(*momenta(constituents))
        stays: Array = self.groom.kept(constituents).copy()
        stays[stays.nonzero()] = self._kept(*momenta(where(constituents, stays)))
        return stays

    @abc.abstractmethod
    def _kept(self, offsets: Array, table: Array) -> Array: ...


def _groomer(given: Any) -> Any:
    name = given.get("name") if isinstance(given, Mapping) else given
    known = [e for e in fftjet.components() if e.kind == "observable" and hasattr(e.value, "kept")]
    names = sorted(entry.name for entry in known)
    if name not in names and not hasattr(given, "kept"):
        fix = f"expected {' or '.join(map(repr, names))}, or a table with that name and parameters"
        raise fftjet.DefinitionError(f"groom = {given!r}: {fix}")
    return fftjet.component("observable", given, key="groom")


def groom(
    constituents: Any,
    groomer: Any = "soft_drop",
    *,
    weights: Any = None,
    threads: int = 1,
    invalid: Literal["raise", "drop"] = "raise",
) -> ak.Array:
    """Whether each particle stays in its groomed jet, so that ``parts[groom(parts)]`` is that jet.

    Parameters
    ----------
    constituents
        An awkward or dask-awkward array whose innermost lists are jets, as from
        :func:`fftjet.constituents`. A particle whose weighted pt is not positive never stays.
    groomer
        ``"soft_drop"``, ``"trimming"``, a mapping of that ``name`` and parameters, or the object.
    weights, threads, invalid
        As for :func:`fftjet.observe`.
    """
    options: dict[str, Any] = {"threads": threads, "invalid": invalid}
    if hasattr(constituents, "map_partitions"):
        return constituents.map_partitions(_mask, _Numbers(_groomer(groomer)), weights, **options)
    if not isinstance(constituents, ak.Array) or not constituents.fields:
        fix = "an awkward array of jets x particles, as from fftjet.constituents or ak.zip"
        raise fftjet.InputError(f"groom needs {fix}")
    return _mask(constituents, _Numbers(_groomer(groomer)), weights, **options)


class _Numbers:
    """An observable that lists the numbers of the particles that stay."""

    fields = (_NUMBER,)

    def __init__(self, groomer: Any) -> None:
        self._groomer = groomer

    def __call__(self, jets: ak.Array, constituents: ak.Array) -> dict[str, ak.Array]:
        offsets, numbers = columns(where(constituents, self._groomer.kept(constituents)), _NUMBER)
        return {"kept": ak.unflatten(numbers.astype(np.int64), np.diff(offsets))}


def _mask(constituents: ak.Array, numbers: _Numbers, weights: Any, **options: Any) -> ak.Array:
    """``observe`` leaves some particles out, so each is given a number by which it is known."""
    places = ak.to_packed(ak.local_index(constituents, axis=constituents.ndim - 1))
    if ak.backend(constituents) == "typetracer":  # dask asks what is read, and the result's type
        for array in (constituents, weights):
            if isinstance(array, ak.Array):
                ak.typetracer.touch_data(array)
        return places < 0

    def shaped(values: Array) -> ak.Array:
        leaf = ak.contents.NumpyArray(values)
        return ak.transform(lambda layout, **_: leaf if layout.is_numpy else None, places)

    stays = np.zeros(ak.count(places), bool)
    numbered = ak.with_field(constituents, shaped(np.arange(len(stays))), _NUMBER)
    found = fftjet.observe(numbered, numbers, weights=weights, **options)
    stays[ak.to_numpy(ak.flatten(found["kept"], axis=None)).astype(np.int64)] = True
    return shaped(stays)
