"""Preclusters that the user gives in place of a selector's."""

from __future__ import annotations

import awkward as ak
import numpy as np

from ._arrays.nesting import rows_of
from ._arrays.particles import read_particles
from ._columns import Rows
from ._deposits import make_deposits
from ._errors import InputError
from ._pipeline import Job
from ._tree.selection import checked_seeds

_STEERING = frozenset(("recombination_scale", "prior", "ratio", "model", "group"))


def seed_rows(job: Job, seeds: ak.Array) -> Rows:
    """Tree nodes, four-momenta or directions, for each event of the job, as preclusters.

    A seed with no pt, or a node with no scale, is padding and is left out.
    """
    fields = set(seeds.fields)
    try:
        if seeds.ndim != 2 or len(seeds) != job.particles.rows.n_lists:
            raise InputError(f"{seeds.type} is not a list of them for each event")
        if {"node", "level"} <= fields:
            nodes = rows_of(seeds)[1]
            return checked_seeds(nodes.where(nodes["scale"] != 0) if "scale" in nodes else nodes)
        if {"eta", "phi"} <= fields and not fields & {"pt", "rho"}:
            if job.definition.scaling is not None or job.definition.prior_power:
                raise InputError("the definition's scaling or prior needs their pt")
            seeds = ak.with_field(seeds, 1.0, "pt")
        read = read_particles(seeds, None, _steering_fields(seeds))

        def refuse(row: int, column: str, value: float) -> None:
            raise InputError(str(read.invalid(row, column, value)).partition(". ")[0])

        axes = make_deposits(read.rows, job.definition.coordinate, "pt", refuse)
        node = read.rows.place
        columns = {"eta": axes.eta, "phi": axes.phi, "pt_estimate": axes.energy}
        columns["node"] = node if read.places is None else read.places
        columns["scale"] = np.full(len(node), job.definition.scales[-1])
        return checked_seeds(Rows(axes.offsets, columns | axes.extras).where(axes.energy != 0))
    except InputError as error:
        raise InputError(f"the seeds are unusable: {error}") from None


def _steering_fields(seeds: ak.Array) -> set[str]:
    """The fields that steer recombination.

    One of our jets reports the scale at which it was made, under the name of a steering field.
    That is no wish for the next jet, unless the user has changed it.
    """
    fields = set(seeds.fields)
    reported = next((name for name in ("shape_scale", "scale") if name in fields), None)
    is_jet = reported is not None and {"precluster_eta", "recombination_scale"} <= fields
    if is_jet and ak.all(seeds["recombination_scale"] == seeds[reported]):
        fields.remove("recombination_scale")
    return fields & _STEERING
