"""Further searches for jets, in what the jets so far leave unclustered."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._base.columns import Array, Rows, order_within
from .._compiled.jit import compiled
from .._definition.jet_definition import resolved
from .._particles.deposits import Deposits
from .iteration import settle
from .members import Members, Owners
from .passes import Pass, Recombiner
from .steering import ETA_0, LEAST_PT, PASSES, PHI_0, STEP, first_course
from .sums import N_SUMS, PT

# A jet hides another only if it is far harder. In simulated events under pile-up, no later jet
# 20 GeV above the crowd was found unless the hardest had this many times the crowd's pt.
_TOWERING = 10

#: Steps 1 to 6 on some deposits, in some of their events.
Search = Callable[[Deposits, Array], Rows]


def last_pass(
    recombiner: Recombiner, seeds: Rows, search: Search | None, with_members: bool
) -> Pass:
    """Step 7 with all its passes and rounds. Without a ``search`` there is one round.

    The seeds gain where they began and, with iteration, how that ended.
    """
    definition, events = recombiner.definition, np.arange(seeds.n_lists)
    rounds = 1 if search is None or definition.rounds is None else definition.rounds.count
    course = first_course(seeds, definition)
    if definition.rounds:
        seeds = seeds.plus(search_round=np.zeros(seeds.n_rows, np.int64))
    done = settle(recombiner, seeds, course, events, None, with_members or rounds > 1)
    for number in range(1, rounds):
        assert search is not None
        assert done.members is not None
        assert definition.rounds is not None
        least, hardest = _crowd(done, definition.rounds.crowd)
        if not len(events := events[hardest[events] >= _TOWERING * least[events]]):
            break
        more = search(_unclustered(recombiner.deposits, done.members, events), events)
        more = more.where(more["pt_estimate"] >= least[more.owner])
        if wanted := resolved(definition).wanted_jets:
            alive = np.bincount(seeds.owner[course[:, LEAST_PT] >= 0], minlength=seeds.n_lists)
            more = _hardest(more, wanted - alive)
        if not len(events := more.counts.nonzero()[0]):
            break
        order = np.concatenate([seeds.owner, more.owner]).argsort(kind="stable")  # new after old
        course = _interleaved(course, first_course(more, definition), order)
        more = _numbered(more, seeds, number)
        names = [name for name in seeds.columns if name in more]
        columns = {name: _interleaved(seeds[name], more[name], order) for name in names}
        seeds = Rows(seeds.offsets + more.offsets, columns)
        done = replace(done, sums=_interleaved(done.sums, np.zeros((more.n_rows, N_SUMS)), order))
        done = settle(recombiner, seeds, course, events, done, with_members or number + 1 < rounds)
    seeds = done.seeds.plus(precluster_eta=course[:, ETA_0], precluster_phi=course[:, PHI_0])
    if definition.iteration is not None:
        converged = (course[:, STEP] <= definition.iteration.tolerance) | (course[:, LEAST_PT] < 0)
        seeds = seeds.plus(converged=converged, passes=course[:, PASSES].astype(np.int64))
    done = replace(done, seeds=seeds)
    return recombiner.with_areas(done, np.arange(seeds.n_lists), definition.area)


def _crowd(done: Pass, crowd: int | None) -> tuple[Array, Array]:
    """The pt of each event's ``crowd``-th hardest jet and of its hardest; zeros if it has fewer."""
    least, hardest = np.zeros((2, done.seeds.n_lists))
    if crowd and len(crowded := (done.seeds.counts >= crowd).nonzero()[0]):
        jets = Rows(done.seeds.offsets, {"pt": done.sums[:, PT].copy()}).lists(crowded)
        falling = jets["pt"][order_within(jets.offsets, -jets["pt"])]
        least[crowded], hardest[crowded] = (falling[jets.offsets[:-1] + k] for k in (crowd - 1, 0))
    return least, hardest


def _hardest(more: Rows, room: Array) -> Rows:
    """At most (events,) ``room`` of the new seeds, so that a wanted number is never passed."""
    rank = np.empty(more.n_rows, np.int64)
    rank[order_within(more.offsets, -more["pt_estimate"])] = more.place
    return more.where(rank < room[more.owner])


def _interleaved(first: Array, second: Array, order: Array) -> Array:
    return np.concatenate([first, second], dtype=first.dtype, casting="unsafe").take(order, axis=0)


def _numbered(more: Rows, seeds: Rows, number: int) -> Rows:
    """New seeds with their round. They are in no tree that the user sees, nor in an old group."""
    if "group" in more:
        highest = np.zeros(seeds.n_lists, np.int64)
        np.maximum.at(highest, seeds.owner, seeds["group"].astype(np.int64))
        lowest = np.zeros(seeds.n_lists, np.int64)
        np.minimum.at(lowest, more.owner, more["group"].astype(np.int64))
        more = more.plus(group=more["group"] + (highest - lowest + 1)[more.owner])
    return more.plus(node=np.full(more.n_rows, -1), search_round=np.full(more.n_rows, number))


def _unclustered(deposits: Deposits, members: Members | Owners, events: Array) -> Deposits:
    """The part of each deposit of ``events`` that is in no jet, without those that have none."""
    taken = members.taken(len(deposits.pt))
    wanted, columns = np.zeros(deposits.n_events, bool), (deposits.pt, deposits.eta, deposits.phi)
    wanted[events] = True
    return Deposits(*_remainders(deposits.offsets, wanted, *columns, taken))


@compiled
def _remainders(
    offsets: Array, wanted: Array, pt: Array, eta: Array, phi: Array, taken: Array
) -> tuple[Array, Array, Array, Array]:
    """The offsets and three (deposits,) columns again, for the share that is not ``taken``."""
    ends, count, kept = np.zeros(len(offsets), np.int64), np.uint64(0), np.empty(len(pt), np.uint32)
    for event in range(len(offsets) - 1):
        for k in range(np.uint64(offsets[event]), np.uint64(offsets[event + 1] * wanted[event])):
            kept[count] = k
            count += np.uint64((taken[k] < 1 - 1e-9) & (pt[k] != 0))
        ends[event + 1] = count
    new_pt, new_eta, new_phi = (
        np.empty(count, pt.dtype),
        np.empty(count, eta.dtype),
        np.empty(count, phi.dtype),
    )
    for k in range(count):
        d = kept[k]
        new_pt[k], new_eta[k], new_phi[k] = pt[d] * (1 - taken[d]), eta[d], phi[d]
    return ends, new_pt, new_eta, new_phi
