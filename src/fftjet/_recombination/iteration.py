"""Repeating steps 7 and 8, each pass with the axes, scales and priors that the last one gave."""

from __future__ import annotations

import numpy as np

from .._base.columns import Array, Rows
from .._definition.jet_definition import resolved
from .crisp_cones import crisp_cones
from .members import Owners
from .passes import Pass, Recombiner
from .steering import ETA, PHI, PRIOR, SCALE, Steering, advance_events
from .sums import N_SUMS, PT, moments


def settle(
    recombiner: Recombiner,
    seeds: Rows,
    course: Array,
    events: Array,
    before: Pass | None,
    with_members: bool,
) -> Pass:
    """Iterate ``course`` in ``events``, and return the last pass. Other events stay as ``before``.

    Each event stops on its own, so that its jets do not depend on the rest of the batch.
    """
    definition, parts = recombiner.definition, resolved(recombiner.definition)
    steering = Steering.of(definition, growing=before is None)
    steered_by_pt = definition.iteration is not None and (
        steering.scales or steering.prior_power != 0
    )
    needs_scheme = steered_by_pt and not (steering.to_momentum or parts.keeps_sum)
    with_members |= "constituents" in parts.needs
    special = definition.unexplained_below or seeds.columns.keys() & {"model", "ratio", "group"}
    if definition.mode == "fuzzy" or parts.radial_form is None or needs_scheme or special:
        if definition.iteration is not None:
            _iterate(recombiner, steering, seeds, course, events, needs_scheme)
        # One more pass over all events is simpler than joining those of several rounds.
        return recombiner.one_pass(steered(seeds, course), np.arange(seeds.n_lists), with_members)
    deposits = recombiner.deposits
    sums = np.zeros((seeds.n_rows, N_SUMS)) if before is None else before.sums
    if with_members and before is not None and isinstance(before.members, Owners):
        owner = before.members.seed
    else:
        owner = np.full(len(deposits.pt) * with_members, -1, np.int32)
    given = deposits, recombiner.unclustered.u, parts.radial_form()
    crisp_cones(
        *given,
        steering if definition.iteration else None,
        seeds.offsets,
        course,
        events,
        sums,
        owner,
    )
    members = Owners(owner, deposits.offsets, seeds.offsets) if with_members else None
    return Pass(steered(seeds, course), sums, None, members)


def _iterate(
    recombiner: Recombiner,
    steering: Steering,
    seeds: Rows,
    course: Array,
    events: Array,
    by_scheme: bool,
) -> None:
    """The loop over passes for any shape and mode. A jet's pt is the scheme's or the sum's."""
    going = events[seeds.counts[events] > 0]
    for number in range(1, steering.max_passes + 1):
        if not len(going):
            break
        now = steered(seeds, course)
        if number <= len(steering.growth):
            now = now.plus(_size=np.full(seeds.n_rows, steering.growth[number - 1]))
        done = recombiner.one_pass(now, going, by_scheme and "constituents" in recombiner.needs)
        if by_scheme:
            done = recombiner.with_areas(done, going, False)
            pt = recombiner.momenta(done, moments(done.sums))["pt"]
        else:
            pt = np.hypot(done.sums[:, 0], done.sums[:, 1])
        pt = np.where(done.sums[:, PT] > 0, pt, 0.0)
        going = going[advance_events(steering, number, seeds.offsets, going, course, done.sums, pt)]


def steered(seeds: Rows, course: Array) -> Rows:
    """The seeds with the axes, scales and priors that they have now."""
    eta, phi, scale, prior = course[:, [ETA, PHI, SCALE, PRIOR]].T.copy()
    seeds = seeds.plus(eta=eta, phi=phi, recombination_scale=scale)
    return seeds if (prior == 1).all() else seeds.plus(prior=prior)
