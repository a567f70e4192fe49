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
    """Tree nodes, four-momenta or directions, for each event of the job, as preclusters."""
    fields = set(seeds.fields)
    try:
        if seeds.ndim != 2 or len(seeds) != job.particles.rows.n_lists:
            raise InputError(f"{seeds.type} is not a list of them for each event")
        if {"node", "level"} <= fields:
            return checked_seeds(rows_of(seeds)[1])
        if {"eta", "phi"} <= fields and not fields & {"pt", "rho"}:
            if job.definition.scaling is not None:
                raise InputError("the definition's scaling needs their pt")
            seeds = ak.with_field(seeds, 1.0, "pt")
        read = read_particles(seeds, None, fields & _STEERING)

        def refuse(row: int, column: str, value: float) -> None:
            raise InputError(str(read.invalid(row, column, value)).partition(". ")[0])

        axes = make_deposits(read.rows, job.definition.coordinate, "pt", refuse)
        node = read.rows.place
        columns = {"eta": axes.eta, "phi": axes.phi, "pt_estimate": axes.energy}
        columns["node"] = node if read.places is None else read.places
        columns["scale"] = np.full(len(node), job.definition.scales[-1])
        return checked_seeds(Rows(axes.offsets, columns | axes.extras))
    except InputError as error:
        raise InputError(f"the seeds are unusable: {error}") from None
