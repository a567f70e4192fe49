"""One call: its checked arguments, and its events in batches."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeVar

import awkward as ak
import numpy as np

from .._base import records as out
from .._base.batches import in_batches
from .._base.errors import DefinitionError, FFTJetError, brief, warn
from .._base.kinematics import MAX_ETA
from .._compiled.jit import is_switched_off
from .._definition.checks import check_size
from .._definition.forms import Definition, as_definition
from .._definition.jet_definition import JetDefinition, resolved
from .._definition.settings import scale_list
from .._jets.shares import Found
from .._particles.deposits import make_deposits
from .._particles.forms import as_particles
from .._particles.plausibility import warn_if_implausible
from .._particles.reading import Particles, read_particles
from .._pipeline import Batch
from .._smoothing.smoother import Smoother, smoother_for
from ..hooks._parameters import checked

T = TypeVar("T")
Invalid = Literal["raise", "drop"]


@dataclass(frozen=True)
class Call:
    """What all batches of one call share."""

    particles: Particles
    definition: JetDefinition
    drop_invalid: bool
    scales: tuple[float, ...]  # the definition's, unless the caller chose others
    first_event: int = 0  # of a chunk within its file, for messages

    @cached_property
    def smoother(self) -> Smoother:
        refuse_algorithm(self.definition, "smooths nothing, and has no tree")
        return smoother_for(self.definition.grid, self.definition.kernel, self.scales)

    @property
    def cells(self) -> int:
        """The cells that are smoothed for each event."""
        grid = self.definition.grid
        return grid.n_eta * grid.n_phi * len(self.scales) * (self.definition.algorithm is None)

    def finder(self) -> Callable[[Batch, bool], Found]:
        """Steps 1 to 7 for a batch, with no tree. The flag asks who is in each jet."""
        if self.definition.algorithm is not None:
            return lambda batch, _: batch.labelled(history=False)
        smoother = self.smoother
        return lambda batch, members: batch.share(batch.seeds_alone(smoother), members, smoother)

    def batch(self, start: int, stop: int) -> Batch:
        """Events ``start`` to ``stop``."""
        particles, definition = self.particles, self.definition

        def invalid(row: int, column: str, value: float) -> None:
            if not self.drop_invalid:
                row += int(particles.rows.offsets[start])
                raise particles.invalid(row, column, value, self.first_event)

        rows = particles.rows.between(start, stop)
        precision = definition.precision if definition.algorithm is None else "exact"
        deposits = make_deposits(rows, definition.coordinate, definition.weight, invalid, precision)
        return Batch(deposits, definition)

    def each_batch(self, threads: int, work: Callable[[Batch, int, int], T]) -> list[T]:
        """``work(batch, start, stop)`` for each batch, in order."""

        def run(start: int, stop: int) -> T:
            return work(self.batch(start, stop), start, stop)

        # Their further columns would no longer fit in the cache, nor in memory that is reused.
        per_row = 1 if self.definition.weighting is None else 2
        per_row = per_row if self.definition.algorithm is None else 6
        return in_batches(run, self.particles.rows.offsets, threads, per_row, self.cells)

    def finish(self, layout: Any) -> ak.Array:
        """``layout``, which has one item per event, in the input's shape and with its behaviour."""
        return out.finish(layout, self.particles.nesting, self.particles.from_coffea)


def refuse_algorithm(definition: JetDefinition, lack: str) -> None:
    """For what only FFTJet's own method can do."""
    if definition.algorithm is not None:
        fix = "Use one of FFTJet's own definitions, such as JetDefinition.cone(0.4)"
        raise DefinitionError(f"algorithm = {brief(definition.algorithm)}: it {lack}. {fix}")


def make_call(
    particles: Any, definition: Definition, weights: Any, invalid: Invalid, scales: Any = None
) -> Call:
    """Check the arguments of a call, and take its particles apart."""
    if is_switched_off():
        fix = "fftjet's loops use vector instructions that Python lacks. Unset it"
        raise FFTJetError(f"NUMBA_DISABLE_JIT is set, but {fix}")
    if invalid != "raise":
        checked("invalid", invalid, Invalid)
    made = as_definition(definition)
    listed = made.scales if scales is None else scale_list(scales)
    if scales is not None:
        check_size(made, listed)
    complete = getattr(made.weighting, "fields", ())
    read = read_particles(as_particles(particles, made.grid), weights, made.fields, complete)
    warn_if_implausible(read)
    _warn_of_endless_areas(made)
    _warn_of_ignored_tracks(particles, made)
    return Call(read, made, invalid == "drop", listed)


def _warn_of_ignored_tracks(particles: Any, definition: JetDefinition) -> None:
    """It looks only at a column that is in memory, so that a lazy one stays unread."""
    has_origin = isinstance(particles, ak.Array) and "origin" in particles.fields
    if has_origin and getattr(definition.weighting, "tracks", "") is None:
        layout = particles.layout["origin"]
        while hasattr(layout, "content"):
            layout = layout.content
        data = getattr(layout, "data", None)
        if isinstance(data, np.ndarray) and (data[:50_000] == -1).any():
            warn(
                "the particles' origin tells which collision each track is from, and the weighting "
                'ignores that. Give it tracks="origin", or leave the field out'
            )


def _warn_of_endless_areas(definition: JetDefinition) -> None:
    parts = resolved(definition)
    if (definition.area or "area" in parts.needs) and parts.radial_form is not None:
        form = parts.radial_form()
        if form.eta_radius > MAX_ETA and not form.scale_power:
            warn(
                "these jets reach along all of the beam, as exclusive jets do, so their areas mean "
                "nothing. Give the membership a radius, or remove pile-up with a weighting"
            )
