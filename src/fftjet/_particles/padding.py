"""Particles as the padded arrays that machine learning takes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import awkward as ak
import numpy as np

from .._base.columns import Array, Rows
from .._base.errors import InputError, brief
from .._base.kinematics import CARTESIAN, to_cartesian, to_polar
from ..hooks._parameters import Count, checked
from .containers import as_awkward
from .deposits import EXTRA
from .forms import column_names
from .reading import read_particles
from .spellings import meaning

_DERIVED = ("pt", "eta", "phi", "mass", *CARTESIAN, "rapidity")


def to_padded(
    particles: Any, columns: str | Sequence[str], *, length: int | None = None, dtype: Any = None
) -> Array:
    """Lists of particles as a NumPy array of lists x particles x components, hardest first.

    Rows of zeros fill each list. None becomes zeros too, and a None particle is left out.

    Parameters
    ----------
    particles
        Events x particles or jets x particles, in any form that :func:`cluster` takes. For the
        result of :func:`constituents`, pass ``ak.flatten`` of it.
    columns
        The components, as for :func:`from_padded`: fields, or any of ``pt``, ``eta``, ``phi``,
        ``mass``, ``px``, ``py``, ``pz``, ``E`` and ``rapidity``, which are worked out.
    length
        Softer particles beyond this many are dropped. By default, that of the longest list.
    dtype
        Such as ``"float32"``. By default single precision if the momenta have it, else double.
    """
    names, array = column_names(columns), as_awkward(particles)
    length = checked("length", length, Count | None)
    if not names:
        raise InputError(f'columns = {brief(columns)}: expected names, such as "pt,eta,phi"')
    fields = [name for name in names if meaning(name) not in _DERIVED]
    for name in (name for name in fields if name in array.fields):
        array = ak.with_field(array, ak.fill_none(array[name], 0), name)
    read = read_particles(array, extras=fields)
    if any(kind != "option" for kind, _ in read.nesting.layers):
        fix = "give one list for each row of the result, as with ak.flatten(particles)"
        raise InputError(f"the particles are nested {array.ndim} deep: {fix}")
    given = {k: v for k, v in read.rows.columns.items() if not k.startswith(EXTRA)}
    momenta = _every_spelling({name: np.asarray(column, float) for name, column in given.items()})
    rows = Rows(read.rows.offsets, {})
    order = np.lexsort((-momenta["pt"], rows.owner))
    length = int(rows.counts.max(initial=0)) if length is None else length
    fits, is_single = rows.place < length, all(c.dtype == np.float32 for c in given.values())
    padded = np.zeros((rows.n_lists, length, len(names)), dtype or ("f4" if is_single else "f8"))
    for i, name in enumerate(names):
        column = read.rows[EXTRA + name] if name in fields else momenta[meaning(name)]
        padded[rows.owner[fits], rows.place[fits], i] = column[order[fits]]
    for _, places in read.nesting.layers:  # a list that is None has the place -1
        padded = np.concatenate([padded, np.zeros((1, *padded.shape[1:]), padded.dtype)])[places]
    return padded[0] if read.nesting.single else padded


def _every_spelling(given: dict[str, Array]) -> dict[str, Array]:
    """Those that were given stay exactly as they are."""
    polar = to_polar(given)
    cartesian = to_cartesian(*polar.values())
    pz = cartesian[2]
    across = np.hypot(polar["pt"], polar["mass"].clip(0))
    rapidity = np.arcsinh(np.divide(pz, across, np.zeros(len(pz)), where=across > 0))
    return polar | dict(zip(CARTESIAN, cartesian, strict=True)) | {"rapidity": rapidity} | given
