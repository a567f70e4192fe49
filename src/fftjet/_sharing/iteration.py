"""Repeating steps 7 and 8, each pass with the axes, scales and priors that the last one gave."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._base.columns import Array, Rows
from .._definition.jet_definition import resolved
from .._jets.members import Members, Owners
from .._jets.momenta import recombined
from .._jets.sums import PT, PX, PY, moments
from .cones import settle_cones
from .course import Steering, steered
from .passes import Sharer
from .shapes import SIZE
from .steering import advance_events


@dataclass(frozen=True)
class Progress:
    """How far a batch's seeds have come."""

    seeds: Rows  # as they were given
    course: Array  # a record for each, which the passes change in place
    sums: Array  # (seeds, N_SUMS), from each event's last pass
    members: Members | Owners | None = None


def settle(sharer: Sharer, state: Progress, events: Array, first: bool, members: bool) -> Progress:
    """Take ``events`` through their passes, in the ``first`` round or a later one.

    Each event stops on its own, so that its jets do not depend on the rest of the batch.
    """
    definition, deposits, parts = sharer.definition, sharer.deposits, resolved(sharer.definition)
    seeds, course = state.seeds, state.course
    steering = Steering.of(definition, growing=first) if definition.iteration else None
    by_pt = steering is not None and (steering.scales or steering.prior_power != 0)
    by_scheme = by_pt and not (steering and steering.to_momentum) and not parts.keeps_sum
    if sharer.form is None or by_scheme or seeds.columns.keys() & {"model", "ratio", "group"}:
        if steering is not None:
            _iterate(sharer, steering, state, events, by_scheme)
        # One more pass over all events is simpler than joining those of several rounds.
        done = sharer.one_pass(steered(seeds, course), np.arange(seeds.n_lists), members)
        return replace(state, sums=done.sums, members=done.members)
    if members and isinstance(state.members, Owners):
        owner = state.members.seed
    else:
        owner = np.full(len(deposits.pt) * members, -1, np.int32)
    given = deposits, sharer.unclustered.u, sharer.form, steering, parts.least_summed_pt
    settle_cones(*given, seeds.offsets, course, events, state.sums, owner)
    return replace(
        state, members=Owners(owner, deposits.offsets, seeds.offsets) if members else None
    )


def _iterate(
    sharer: Sharer, steering: Steering, state: Progress, events: Array, by_scheme: bool
) -> None:
    """The loop over passes for any shape and mode. A jet's pt is the scheme's or the sum's."""
    seeds, course, needs = state.seeds, state.course, resolved(sharer.definition).needs
    going = events[seeds.counts[events] > 0]
    for number in range(1, steering.max_passes + 1):
        if not len(going):
            break
        now = steered(seeds, course)
        if number <= len(steering.growth):
            now = now.plus(**{SIZE: np.full(seeds.n_rows, steering.growth[number - 1])})
        done = sharer.one_pass(now, going, by_scheme and "constituents" in needs)
        if by_scheme:
            if needs & {"area", "pileup"}:
                done = replace(done, areas=sharer.areas(now, course, going))
            pt = recombined(sharer.definition, sharer.deposits, done, moments(done.sums))["pt"]
        else:
            pt = np.hypot(done.sums[:, PX], done.sums[:, PY])
        pt = np.where(done.sums[:, PT] > 0, pt, 0.0)
        going = going[advance_events(steering, number, seeds.offsets, going, course, done.sums, pt)]
