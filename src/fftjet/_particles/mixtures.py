"""Particles that do not all have the same fields, as after joining two collections."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from .._base.errors import InputError
from .._base.kinematics import POLAR, to_polar
from .._base.nesting import Column, check_same_lists
from .deposits import precision_of


def unmixed(
    columns: Mapping[str, Column], roles_of: Callable[[tuple[str, ...]], dict[str, str]]
) -> dict[str, Column]:
    """pt, eta, phi and mass, of each particle from the fields that it has.

    ``roles_of`` gives the field for each role among some fields, or raises. A particle with too
    few is missing. So is one that the user hid by masking its pt, whatever else it has: another
    spelling counts only if it too is missing somewhere.
    """
    check_same_lists(columns)
    first, names = next(iter(columns.values())), list(columns)
    size = len(first.values)
    partly = {name: c.present for name, c in columns.items() if c.present is not None}

    def roles_among(fields: list[str]) -> dict[str, str]:
        try:
            return roles_of(tuple(fields))
        except InputError:
            return {}

    usual = roles_among(names)
    pattern = np.zeros(size, np.int64)
    for given_for in partly.values():  # numbered anew each time, so that any number of fields fits
        pattern = np.unique(2 * pattern + given_for, return_inverse=True)[1]
    polar, present = {role: np.zeros(size) for role in POLAR}, np.zeros(size, bool)
    for number, example in zip(*np.unique(pattern, return_index=True), strict=True):
        has = [n for n, c in columns.items() if c.present is None or c.present[example]]
        roles = roles_among(has)
        others = set(list(roles.values())[:3]) - set(list(usual.values())[:3])
        if not roles or (usual and others and others.isdisjoint(partly)):
            continue
        rows = pattern == number
        given = {role: columns[n].values[rows].astype(np.float64) for role, n in roles.items()}
        with np.errstate(all="ignore"):  # a NaN is reported later, with its event
            for role, values in to_polar(given).items():
                polar[role][rows] = values
        present |= rows
    if usual:  # as where nothing is missing
        dtype = precision_of({role: columns[name].values for role, name in usual.items()})
        polar = {role: values.astype(dtype) for role, values in polar.items()}
    known = None if present.all() else present
    return {role: first._replace(values=values, present=known) for role, values in polar.items()}
