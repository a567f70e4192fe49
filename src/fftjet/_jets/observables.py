"""The observables stage: further fields of the jets, after step 8."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import awkward as ak
import numpy as np

from .._base import records as out
from .._base.columns import Array, Rows
from .._base.errors import DefinitionError, brief, warn
from .._definition.resolved import Observer
from .._particles.deposits import Deposits
from ..hooks._faults import fault
from .jet_particles import around, weighted_momenta


def observed(
    jets: Rows,
    constituents: Rows | None,
    prongs: Rows | None,
    deposits: Deposits,
    observers: Sequence[Observer],
    flat: bool = True,
) -> dict[str, Any]:
    """The observables' fields, each with an entry for each row of ``jets``.

    ``constituents`` lists each jet's ``deposit`` and ``weight``, and ``prongs`` its prongs'
    momenta. Either may be None if no observer needs it. Unless ``flat``, an entry may be a list.
    """
    found: dict[str, Any] = {}
    givers: dict[str, str] = {}
    particles: dict[tuple[Any, ...], Rows] = {}
    for key, function, fields, catchment, needs_prongs in observers:
        if (fields, catchment) not in particles:
            listed = constituents if catchment is None else around(jets, deposits, catchment)
            assert listed is not None
            particles[fields, catchment] = weighted_momenta(listed, deposits, fields)
        shown = _read_only(jets.columns | found)
        if needs_prongs and prongs is not None:
            shown["prongs"] = _momenta(prongs)
        given = function(
            out.finish(out.records(shown, jets.n_rows, __record__=out.MOMENTUM)),
            out.finish(_momenta(particles[fields, catchment])),
        )
        if not isinstance(given, Mapping):
            raise fault(
                "observable", function, f"returned {brief(given)}, not a mapping of columns"
            )
        for name, values in given.items():
            if name in givers:
                both = f"{givers[name]} and {key} both give {name}"
                fix = 'drop one, or rename its fields; the standard ones take suffix = "_b"'
                raise DefinitionError(f"{both}: {fix}")
            _check_name(function, name, jets)
            found[name], givers[name] = _column(function, name, values, jets.n_rows, flat), key
    return found


def _momenta(rows: Rows) -> Any:
    return out.jagged(Rows(rows.offsets, _read_only(rows.columns)), __record__=out.MOMENTUM)


def _read_only(columns: dict[str, Any]) -> dict[str, Any]:
    """An observable that wrote to these would change the jets, and what the next one sees."""
    views = {k: v.view() for k, v in columns.items() if isinstance(v, np.ndarray)}
    for view in views.values():
        view.flags.writeable = False
    return columns | views


def _check_name(function: Any, name: Any, jets: Rows) -> None:
    if not (isinstance(name, str) and name.isidentifier() and name.isascii()):
        why = "which a file cannot store; use letters, digits and underscores"
    elif name in jets:
        why = "which the jets already have; rename it"
    elif name in {"sum", "divide", "negative"}:  # only coffea's jets have these
        return warn(f'in coffea, jets.{name} is a method: only jets["{name}"] gives your field')
    elif name in out.attribute_names():
        why = "which an attribute of vector or coffea would hide; rename it"
    else:
        return None
    raise fault("observable", function, f"returned the field {brief(name)}, {why}")


def _column(function: Any, name: str, values: Any, size: int, flat: bool) -> Any:
    """What an observable returned for one field, as an array of its own or a layout of lists."""
    if isinstance(values, ak.Array) and values.ndim > 1:
        if flat or len(values) != size:
            wrong = f"returned {name} as {brief(str(values.type))}, not one number for each jet"
            raise fault("observable", function, f"{wrong}; lists can come only from fftjet.observe")
        return values.layout
    try:
        given = ak.to_numpy(values) if isinstance(values, ak.Array) else np.asanyarray(values)
    except (TypeError, ValueError):
        given = np.array(None)
    if np.ma.is_masked(given):
        fix = "give such jets a value, as with ak.fill_none"
        raise fault("observable", function, f"returned None in {name}: {fix}")
    if given.dtype.kind not in "biuf" or given.shape != (size,):
        wrong = f"returned {name} = {brief(values)}, not one number for each of {size} jets"
        raise fault("observable", function, wrong)
    column: Array = np.array(given, np.float64 if given.dtype.kind == "f" else None)
    if not np.isfinite(column).all():
        fix = "give jets of few particles, or none, a value of your choice"
        raise fault("observable", function, f"returned a NaN or infinite {name}: {fix}")
    return column
