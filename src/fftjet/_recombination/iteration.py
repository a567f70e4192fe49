"""Repeating steps 7 and 8, each pass with the axes, scales and priors that the last one gave."""

from __future__ import annotations

import numpy as np

from .._base.columns import Array, Rows
from .._definition.jet_definition import resolved
from .crisp_cones import crisp_cones
from .members import Members
from .passes import Pass, Recombiner
from .steering import ETA, PHI, PRIOR, SCALE, Steering, advance_events
from .sums import PT, moments


def settle(
    recombiner: Recombiner,
    seeds: Rows,
    course: Array,
    events: Array,
    growing: bool,
    with_members: bool,
) -> Pass:
    """Iterate ``course`` in ``events``, and return their last pass. Other events are left alone.

    Each event stops on its own, so that its jets do not depend on the rest of the batch.
    """
    definition, parts = recombiner.definition, resolved(recombiner.definition)
    steering = Steering.of(definition, growing)
    needs_scheme = (steering.scales or steering.prior_power) and not (
        steering.to_momentum or parts.keeps_sum
    )
    with_members |= "constituents" in parts.needs
    general = (
        definition.mode == "fuzzy"
        or definition.unexplained_below
        or (needs_scheme and steering.max_passes > 1)
    )
    if not (
        general or parts.radial_form is None or seeds.columns.keys() & {"model", "ratio", "group"}
    ):
        given = recombiner.deposits, recombiner.unclustered.u, parts.radial_form(), steering
        sums, owner = crisp_cones(*given, seeds.offsets, course, events, with_members)
        return Pass(
            steered(seeds, course), sums, None, Members.owning(owner) if with_members else None
        )
    going = events[seeds.counts[events] > 0] if definition.iteration else events[:0]
    for number in range(1, steering.max_passes + 1):
        if not len(going):
            break
        now = steered(seeds, course)
        if number <= len(steering.growth):
            now = now.plus(_size=np.full(seeds.n_rows, steering.growth[number - 1]))
        done = recombiner.one_pass(now, going, "constituents" in parts.needs)
        if needs_scheme:
            pt = recombiner.momenta(recombiner.with_areas(done, going, False), moments(done.sums))[
                "pt"
            ]
        else:
            pt = np.hypot(done.sums[:, 0], done.sums[:, 1])
        pt = np.where(done.sums[:, PT] > 0, pt, 0.0)
        going = going[advance_events(steering, number, seeds.offsets, going, course, done.sums, pt)]
    return recombiner.one_pass(steered(seeds, course), events, with_members)


def steered(seeds: Rows, course: Array) -> Rows:
    """The seeds with the axes, scales and priors that they have now."""
    eta, phi, scale, prior = course[:, [ETA, PHI, SCALE, PRIOR]].T.copy()
    seeds = seeds.plus(eta=eta, phi=phi, recombination_scale=scale)
    return seeds if (prior == 1).all() else seeds.plus(prior=prior)
