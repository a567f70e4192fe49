"""The paper's eight steps, in order, for one batch of events."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from ._arrays.particles import Particles
from ._columns import Array, Rows
from ._definition.jet_definition import JetDefinition
from ._definition.shortcuts import offers
from ._deposits import make_deposits
from ._recombination.background import estimate_pileup
from ._recombination.jets import Jets, make_jets, totals
from ._recombination.passes import Recombiner
from ._smoothing.smoother import Smoother, smoother_for
from ._tree.properties import DERIVED_FIELDS, with_properties
from ._tree.refinement import refined
from ._tree.selection import selected


@dataclass(frozen=True)
class Job:
    """What all batches of one call share."""

    particles: Particles
    definition: JetDefinition
    drop_invalid: bool
    smoother: Smoother
    first_event: int = 0  # of a chunk within its file, for messages


class Batch:
    """Events ``start`` to ``stop`` of a job."""

    def __init__(self, job: Job, start: int, stop: int) -> None:
        self._job, self._definition = job, job.definition
        self._first_row = int(job.particles.rows.offsets[start])
        rows, definition = job.particles.rows.between(start, stop), job.definition
        self._given = make_deposits(rows, definition.coordinate, definition.weight, self._invalid)
        self.deposits = self._given.weighted()
        self.pileup = estimate_pileup(definition.background, self.deposits)

    def _invalid(self, row: int, column: str, value: float) -> None:
        if not self._job.drop_invalid:
            job = self._job
            raise job.particles.invalid(self._first_row + row, column, value, job.first_event)

    def images(self) -> Array:
        """Steps 1 and 2."""
        return self._job.smoother.images(self.deposits, self._definition.precision)

    def tree(self, fields: Collection[str] = DERIVED_FIELDS) -> Rows:
        """Steps 1 to 5, with the given derived fields."""
        definition = self._definition
        nodes = self._preclusters(self._job.smoother, np.arange(self.deposits.n_events))
        if definition.tree.refine is not None:
            nodes = refined(nodes, definition.scales, definition.tree.refine, self._at_scale)
        return with_properties(nodes, definition.distance, definition.tree.max_distance, fields)

    def _preclusters(self, smoother: Smoother, events: Array) -> Rows:
        precision, cuts = self._definition.precision, self._definition.peaks
        return smoother.preclusters(self.deposits, events, precision, cuts, self.pileup)

    def _at_scale(self, scale: float, events: Array) -> Rows:
        grid, kernel = self._definition.grid, self._definition.kernel
        return self._preclusters(smoother_for(grid, kernel, (scale,)), events)

    def seeds(self, tree: Rows | None = None) -> Rows:
        """Step 6. Without a tree, one is built with only the fields that the jets need."""
        selector, scales = self._definition.selector, self._definition.scales
        takes_all = len(scales) == 1 and offers(selector, "passes_single_level")
        takes_all = takes_all and selector.passes_single_level  # type: ignore[attr-defined]
        if tree is None:
            uses = selector.uses if offers(selector, "uses") else DERIVED_FIELDS  # type: ignore[attr-defined]
            uses = () if takes_all else uses
            if (scaling := self._definition.scaling) and scaling.estimate:
                uses = (*uses, scaling.estimate)
            tree = self.tree({"node", *uses, *(["bifurcation_distance"] if scales[1:] else [])})
        return without_blind_fields(tree if takes_all else selected(tree, scales, selector), scales)

    def jets(self, seeds: Rows, complete: bool) -> Jets:
        """Steps 7 and 8. If ``complete``, constituents get the ``index`` that the user knows."""
        jets = make_jets(Recombiner(self.deposits, self._definition, self.pileup), seeds, complete)
        if jets.constituents is None or jets.subtracted is None:
            return jets
        listed, subtracted = jets.constituents, jets.subtracted
        deposit, weight, places = listed["deposit"], listed["weight"], self._job.particles.places
        if places is None:
            index = deposit - self.deposits.offsets[jets.rows.owner].repeat(listed.counts)
        else:
            index = places[self._first_row + deposit]
        if (factors := self._given.weights) is not None:
            weight = weight * factors[deposit]
            subtracted = subtracted + totals(self._given, 1 - factors)
        listed = Rows(listed.offsets, {"index": index, "weight": weight})
        return replace(jets, constituents=listed, subtracted=subtracted)


def without_blind_fields(seeds: Rows, scales: tuple[float, ...]) -> Rows:
    """One scale shows no bifurcation, so its jets must not claim to be far from one."""
    if len(scales) > 1:
        return seeds
    return Rows(
        seeds.offsets, {k: v for k, v in seeds.columns.items() if k != "bifurcation_distance"}
    )
