"""Seeds that the user gives in place of a selector's."""

from __future__ import annotations

import awkward as ak
import numpy as np

from .._base.columns import Rows
from .._base.errors import InputError
from .._base.nesting import rows_of
from .._particles.deposits import make_deposits
from .._particles.directions import bare_direction
from .._particles.reading import read_particles
from ..hooks._faults import checked_seeds
from .call import Call

_STEERING = frozenset(("recombination_scale", "prior", "ratio", "model", "group"))


def seed_rows(call: Call, seeds: ak.Array) -> Rows:
    """Tree nodes, four-momenta or directions, for each event of the call, as seeds.

    A seed with no pt, or a node with no scale, is padding and is left out.
    """
    fields = set(seeds.fields)
    try:
        if seeds.ndim != 2 or len(seeds) != call.particles.rows.n_lists:
            raise InputError(f"{seeds.type} is not a list of them for each event")
        if {"node", "level"} <= fields:
            nodes = rows_of(seeds)[1]
            return checked_seeds(nodes.where(nodes["scale"] != 0) if "scale" in nodes else nodes)
        if {"eta", "phi"} <= fields and bare_direction(seeds.layout):
            if call.definition.scaling is not None or call.definition.prior_power:
                raise InputError("the definition's scaling or prior needs their pt")
            seeds = ak.with_field(seeds, 1.0, "pt")
        read = read_particles(_without_old_scales(call, seeds), None, fields & _STEERING)

        def refuse(row: int, column: str, value: float) -> None:
            raise InputError(str(read.invalid(row, column, value)).partition(". ")[0])

        axes = make_deposits(read.rows, call.definition.coordinate, "pt", refuse)
        node = read.rows.place
        columns = {"eta": axes.eta, "phi": axes.phi, "pt_estimate": axes.pt}
        columns["node"] = node if read.places is None else read.places
        columns["scale"] = np.full(len(node), call.definition.scales[-1])
        return checked_seeds(Rows(axes.offsets, columns | axes.extras).where(axes.pt != 0))
    except InputError as error:
        raise InputError(f"the seeds are unusable: {error}") from None


def point_rows(call: Call, points: ak.Array) -> Rows:
    """The ``eta`` and ``phi`` of some points in each event of the call."""
    if not {"eta", "phi"} <= set(points.fields):
        raise InputError(f"the points need eta and phi; they have {points.fields}")
    nesting, rows = rows_of(points, ["eta", "phi"])
    if nesting.single or nesting.layers or rows.n_lists != call.particles.rows.n_lists:
        raise InputError(f"the points are {points.type}, not a list of them for each event")
    if not np.isfinite(rows["eta"] + rows["phi"]).all():
        raise InputError("the points' eta and phi must be finite")
    return rows


def _without_old_scales(call: Call, seeds: ak.Array) -> ak.Array:
    """One of our jets reports the scale at which it was made, under the name of a steering field.

    That is no wish for the next jet, which gets the definition's unless the user has changed it.
    """
    reported = next((name for name in ("shape_scale", "scale") if name in seeds.fields), None)
    if reported is None or not {"precluster_eta", "recombination_scale"} <= set(seeds.fields):
        return seeds
    given = seeds["recombination_scale"]
    scale = ak.where(given == seeds[reported], call.definition.scales[-1], given)
    return ak.with_field(seeds, scale, "recombination_scale")
