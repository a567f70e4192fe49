"""Further searches for jets, in what the jets so far leave unclustered."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._base.columns import Array, Rows, order_within
from .._compiled.jit import compiled
from .._definition.jet_definition import resolved
from .._jets.members import Members, Owners
from .._jets.sums import N_SUMS, PT
from .._particles.deposits import Deposits
from .course import first_course
from .iteration import Progress, settle
from .passes import Sharer

# A jet hides another only if it is far harder. In simulated events under pile-up, no later jet
# 20 GeV above the crowd was found unless the hardest had this many times the crowd's pt.
_TOWERING = 10

#: Steps 1 to 6 on some deposits, in some of their events.
Search = Callable[[Deposits, Array], Rows]


def all_rounds(sharer: Sharer, seeds: Rows, search: Search | None, members: bool) -> Progress:
    """Step 7 with all its passes and rounds. Without a ``search`` there is one round."""
    rounds, events = sharer.definition.rounds, np.arange(seeds.n_lists)
    last = 0 if search is None or rounds is None else rounds.count - 1
    if rounds is not None:
        seeds = seeds.plus(search_round=np.zeros(seeds.n_rows, np.int64))
    state = settle(sharer, _started(sharer, seeds), events, True, members or last > 0)
    for number in range(1, last + 1):
        assert search is not None
        more = _further_seeds(sharer, state, events, search)
        if more is None or not more.n_rows:
            break
        events = more.counts.nonzero()[0]
        state = _joined(state, _started(sharer, _numbered(more, state.seeds, number)))
        state = settle(sharer, state, events, False, members or number < last)
    return state


def _started(sharer: Sharer, seeds: Rows) -> Progress:
    return Progress(seeds, first_course(seeds, sharer.definition), np.zeros((seeds.n_rows, N_SUMS)))


def _further_seeds(sharer: Sharer, state: Progress, events: Array, search: Search) -> Rows | None:
    """The seeds in what ``events`` have left unclustered. None if no event is worth a search."""
    definition, seeds = sharer.definition, state.seeds
    assert definition.rounds is not None
    assert state.members is not None
    least, hardest = _crowd(state, definition.rounds.crowd)
    if not len(events := events[hardest[events] >= _TOWERING * least[events]]):
        return None
    more = search(_unclustered(sharer.deposits, state.members, events), events)
    more = more.where(more["pt_estimate"] >= least[more.owner])
    if wanted := resolved(definition).wanted_jets:
        alive = np.bincount(seeds.owner[state.course["alive"]], minlength=seeds.n_lists)
        more = _hardest(more, wanted - alive)
    return more


def _joined(old: Progress, new: Progress) -> Progress:
    """Each event's new seeds after its old ones, which so keep their numbers in ``Owners``."""
    order = np.concatenate([old.seeds.owner, new.seeds.owner]).argsort(kind="stable")

    def both(first: Array, second: Array) -> Array:
        return np.concatenate([first, second.astype(first.dtype, copy=False)]).take(order, axis=0)

    names = [name for name in old.seeds.columns if name in new.seeds]
    columns = {name: both(old.seeds[name], new.seeds[name]) for name in names}
    seeds = Rows(old.seeds.offsets + new.seeds.offsets, columns)
    return Progress(seeds, both(old.course, new.course), both(old.sums, new.sums), old.members)


def _crowd(state: Progress, crowd: int | None) -> tuple[Array, Array]:
    """The pt of each event's ``crowd``-th hardest jet and of its hardest; zeros if it has fewer."""
    least, hardest = np.zeros((2, state.seeds.n_lists))
    if crowd and len(crowded := (state.seeds.counts >= crowd).nonzero()[0]):
        jets = Rows(state.seeds.offsets, {"pt": state.sums[:, PT].copy()}).lists(crowded)
        falling = jets["pt"][order_within(jets.offsets, -jets["pt"])]
        least[crowded], hardest[crowded] = (falling[jets.offsets[:-1] + k] for k in (crowd - 1, 0))
    return least, hardest


def _hardest(more: Rows, room: Array) -> Rows:
    """At most (events,) ``room`` of the new seeds, so that a wanted number is never passed."""
    rank = np.empty(more.n_rows, np.int64)
    rank[order_within(more.offsets, -more["pt_estimate"])] = more.place
    return more.where(rank < room[more.owner])


def _numbered(more: Rows, seeds: Rows, number: int) -> Rows:
    """New seeds with their round. They are in no tree that the user sees, nor in an old group."""
    if "group" in more:
        highest = np.zeros(seeds.n_lists, np.int64)
        np.maximum.at(highest, seeds.owner, seeds["group"])
        lowest = np.zeros(seeds.n_lists, np.int64)
        np.minimum.at(lowest, more.owner, more["group"])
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
