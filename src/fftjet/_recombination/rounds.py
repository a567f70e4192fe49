"""Further searches for jets, in what the jets so far leave unclustered."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._base.columns import Array, Rows
from .._compiled.jit import compiled
from .._particles.deposits import Deposits
from .iteration import settle
from .members import Members
from .passes import Pass, Recombiner
from .steering import ETA_0, LEAST_PT, PASSES, PHI_0, STEP, first_course

#: Steps 1 to 6 on some deposits, in some of their events.
Search = Callable[[Deposits, Array], Rows]


def last_pass(
    recombiner: Recombiner, seeds: Rows, search: Search | None, with_members: bool
) -> Pass:
    """Step 7 with all its passes and rounds. Without a ``search`` there is one round.

    The seeds gain where they began and, with iteration, how that ended.
    """
    definition, events = recombiner.definition, np.arange(seeds.n_lists)
    rounds = 1 if search is None else definition.rounds or 1
    course = first_course(seeds, definition)
    if definition.rounds:
        seeds = seeds.plus(search_round=np.zeros(seeds.n_rows, np.int64))
    done = settle(recombiner, seeds, course, events, True, with_members or rounds > 1)
    for number in range(1, rounds):
        assert search is not None
        assert done.members is not None
        more = search(_unclustered(recombiner.deposits, done.members), events)
        if not len(events := more.counts.nonzero()[0]):
            break
        # An event's new seeds come after its old ones, which move down by all earlier events' new.
        old = np.arange(seeds.n_rows) + more.offsets[:-1].repeat(seeds.counts)
        new = np.arange(more.n_rows) + seeds.offsets[1:].repeat(more.counts)
        course = _interleaved(course, old, first_course(more, definition), new)
        more = _numbered(more, seeds, number)
        names = [name for name in seeds.columns if name in more]
        columns = {name: _interleaved(seeds[name], old, more[name], new) for name in names}
        seeds = Rows(seeds.offsets + more.offsets, columns)
        redone = settle(
            recombiner, seeds, course, events, False, with_members or number + 1 < rounds
        )
        done = _updated(done, old, redone, more.counts == 0)
    seeds = done.seeds.plus(precluster_eta=course[:, ETA_0], precluster_phi=course[:, PHI_0])
    if definition.iteration is not None:
        converged = (course[:, STEP] <= definition.iteration.tolerance) | (course[:, LEAST_PT] < 0)
        seeds = seeds.plus(converged=converged, passes=course[:, PASSES].astype(np.int64))
    done = replace(done, seeds=seeds)
    return recombiner.with_areas(done, np.arange(seeds.n_lists), definition.area)


def _interleaved(first: Array, at: Array, second: Array, and_at: Array) -> Array:
    both = np.empty((len(at) + len(and_at), *first.shape[1:]), first.dtype)
    both[at], both[and_at] = first, second
    return both


def _numbered(more: Rows, seeds: Rows, number: int) -> Rows:
    """New seeds with their round. They are in no tree that the user sees, nor in an old group."""
    if "group" in more:
        highest = np.zeros(seeds.n_lists, np.int64)
        np.maximum.at(highest, seeds.owner, seeds["group"].astype(np.int64))
        lowest = np.zeros(seeds.n_lists, np.int64)
        np.minimum.at(lowest, more.owner, more["group"].astype(np.int64))
        more = more.plus(group=more["group"] + (highest - lowest + 1)[more.owner])
    return more.plus(node=np.full(more.n_rows, -1), search_round=np.full(more.n_rows, number))


def _updated(done: Pass, moved: Array, redone: Pass, untouched: Array) -> Pass:
    """``redone``, with what ``done`` has for untouched events, whose seeds are now at ``moved``."""
    kept = untouched[done.seeds.owner]
    redone.sums[moved[kept]] = done.sums[kept]
    if redone.members is None or done.members is None:
        return redone
    earlier = Members(*(column[kept[done.members.owner]] for column in done.members))
    earlier = earlier._replace(owner=moved[earlier.owner])
    return replace(redone, members=Members.joined([earlier, redone.members]))


def _unclustered(deposits: Deposits, members: Members) -> Deposits:
    """The part of each deposit that is in no jet, without those that are wholly in one."""
    left = np.bincount(members.deposit, members.weight, len(deposits.pt)).astype(
        np.float64, copy=False
    )
    return Deposits(*_remainders(deposits.offsets, deposits.pt, deposits.eta, deposits.phi, left))


@compiled
def _remainders(
    offsets: Array, pt: Array, eta: Array, phi: Array, taken: Array
) -> tuple[Array, Array, Array, Array]:
    """The offsets and three (deposits,) columns again, for the share that is not ``taken``."""
    ends, count = np.zeros(len(offsets), np.int64), np.uint64(0)
    new_pt, new_eta, new_phi = np.empty_like(pt), np.empty_like(eta), np.empty_like(phi)
    for event in range(len(offsets) - 1):
        for k in range(np.uint64(offsets[event]), np.uint64(offsets[event + 1])):
            new_pt[count], new_eta[count], new_phi[count] = pt[k] * (1 - taken[k]), eta[k], phi[k]
            count += np.uint64((taken[k] < 1 - 1e-9) & (pt[k] != 0))
        ends[event + 1] = count
    return ends, new_pt[:count], new_eta[:count], new_phi[:count]
