"""Handing particles to an algorithm, and checking what comes back."""

from __future__ import annotations

from typing import Any

import awkward as ak
import numpy as np

from .._base import records as out
from .._base.columns import Array, Rows, wrap_phi
from .._base.errors import InputError, brief
from .._base.kinematics import CARTESIAN, MAX_ETA, POLAR
from .._base.nesting import take_apart
from .._compiled.jit import compiled
from .._particles.deposits import Deposits
from ..hooks._algorithm import Algorithm, Clustering
from ..hooks._capabilities import ClustersColumns, capability
from ..hooks._faults import fault


def as_columns(deposits: Deposits, fields: tuple[str, ...]) -> Rows:
    """Deposits in rapidity, with both forms of their momenta and these further fields."""
    pt, eta, phi, mass = (np.asarray(column, np.float64) for column in deposits.polar)
    if deposits.cartesian is None:  # the columns are the user's own
        eta, mass = eta.clip(-MAX_ETA, MAX_ETA), np.maximum(mass, 0)
        phi = wrap_phi(phi) if max(phi.max(initial=0), -phi.min(initial=0)) > np.pi else phi
        pt, phi = (np.require(column, None, ("C", "W")) for column in (pt, phi))
    columns = {"pt": pt, "eta": eta, "phi": phi, "mass": mass, "rapidity": deposits.eta}
    columns |= dict(zip(CARTESIAN, deposits.momenta(), strict=True))
    return Rows(deposits.offsets, {name: deposits.extras[name] for name in fields} | columns)


def clustered(algorithm: Algorithm, particles: Rows, history: bool = False) -> Clustering:
    """What the algorithm makes of rows from ``as_columns``."""
    if (columnar := capability(algorithm, ClustersColumns)) is None:
        names = [name for name in particles.columns if name not in {*CARTESIAN, "rapidity"}]
        copies = Rows(particles.offsets, {name: particles[name].copy() for name in names})
        given = algorithm(out.finish(out.jagged(copies, __record__=out.MOMENTUM)))
        return Clustering(_renumbered(_flat_labels(algorithm, given, particles), particles))
    made = columnar.clustering(particles.offsets, particles.columns, history)
    if not isinstance(made, Clustering):
        raise fault("algorithm", algorithm, f"returned {brief(made)}, not a Clustering")
    labels = _whole(algorithm, "labels", made.labels, particles, 1)
    momenta, steps = made.momenta, made.history if history else None
    if momenta is not None:
        momenta = {name: _column(algorithm, name, momenta.get(name), particles) for name in POLAR}
    if steps is not None:
        names = list(dict.fromkeys(("distance", "first", "second", *steps)))
        steps = {name: _column(algorithm, name, steps.get(name), particles) for name in names}
        steps |= {k: _whole(algorithm, k, steps[k], particles, 2) for k in ("first", "second")}
    return Clustering(labels, momenta, steps)


def _flat_labels(algorithm: Algorithm, given: Any, particles: Rows) -> Array:
    wanted = "a whole number from -1 on for each particle, in their shape"
    try:
        array = ak.Array(given)
        column = take_apart(array.layout, "")
    except (InputError, TypeError, ValueError):
        raise fault("algorithm", algorithm, f"returned {brief(given)}, not {wanted}") from None
    if array.ndim != 2 or not np.array_equal(column.offsets, particles.offsets):
        raise fault("algorithm", algorithm, f"returned the shape {array.type}, not {wanted}")
    values = column.values.astype(np.int8) if column.values.dtype == bool else column.values
    bad = ~np.isfinite(values) | (values < -1) | (values != np.floor(values))
    if column.present is not None or bad.any():
        label = None if column.present is not None else values[bad][0]
        raise fault("algorithm", algorithm, f"returned the label {label}, not {wanted}")
    return values


def _renumbered(labels: Array, particles: Rows) -> Array:
    """The same partition, with each event's jets numbered from 0."""
    order = np.lexsort((labels, particles.owner))
    rising = labels[order]
    is_new = np.ones(len(order), bool)
    is_new[1:] = rising[1:] != rising[:-1]
    number, renumbered = is_new.cumsum(), np.empty(len(order), np.int64)
    renumbered[order] = np.where(rising < 0, -1, number - number[particles.first])
    return renumbered


def _column(algorithm: Algorithm, name: str, values: Any, particles: Rows) -> Array:
    column = np.asarray(values)
    if column.shape != (particles.n_rows,) or column.dtype.kind not in "iuf":
        wrong = f"returned {name} = {brief(values)}, not a number for each of {particles.n_rows}"
        raise fault("algorithm", algorithm, wrong)
    return column


def _whole(algorithm: Algorithm, name: str, values: Any, particles: Rows, times: int) -> Array:
    """A column of numbers from -1 to below so many ``times`` their event's size."""
    column = _column(algorithm, name, values, particles)
    if column.dtype.kind == "f" and len(column):
        raise fault("algorithm", algorithm, f"returned {name} that are not whole numbers")
    column = np.require(column, np.int64, ("C", "W"))
    if not _in_range(particles.offsets, column, times):
        limit = f"from -1 to below {times} x the event's number of particles"
        raise fault("algorithm", algorithm, f"returned {name} that are not {limit}")
    return column


@compiled
def _in_range(offsets: Array, values: Array, times: int) -> bool:
    wrong = 0
    for event in range(len(offsets) - 1):
        some = values[offsets[event] : offsets[event + 1]]
        for k in range(len(some)):
            wrong += (some[k] < -1) | (some[k] >= times * len(some))
    return wrong == 0
