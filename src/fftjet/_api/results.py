"""What the public functions return, put together from the batches of a call."""

from __future__ import annotations

from typing import Any

import awkward as ak
import numpy as np

from .._base import records as out
from .._base.batches import join_columns, join_rows
from .._base.columns import Array, Rows
from .._base.errors import warn
from .._definition.jet_definition import resolved
from .._jets.jets import TOTAL, Jets, totals
from .._jets.probes import jets_of_ghosts
from .._jets.shares import Found
from .._pipeline import Batch
from .call import Call


def find_jets(call: Call, threads: int) -> ak.Array:
    """What ``cluster`` returns."""
    find = call.finder()

    def work(batch: Batch, *_: int) -> Rows:
        return batch.jets(find(batch, False), False).rows

    jets = join_rows(call.each_batch(threads, work), threads)
    _warn_if_too_few(call, jets)
    return call.finish(_jets_layout(call, jets))


def find_all(
    call: Call, threads: int, with_tree: bool, seeds: Rows | None = None, ghosts: Rows | None = None
) -> ak.Array:
    """What ``reconstruct`` returns, with or without its tree or history; or ``recombine``."""
    find = call.finder() if seeds is None else None

    def work(batch: Batch, start: int, stop: int) -> dict[str, Any]:
        parts: dict[str, Any] = {}
        found: Found
        if seeds is not None:
            found = batch.share(seeds.between(start, stop), True, None)
        elif not with_tree and find is not None:
            found = find(batch, True)
        elif call.definition.algorithm is None:
            parts["tree"] = batch.tree(call.smoother)
            found = batch.share(batch.seeds(parts["tree"]), True, call.smoother)
        else:
            found = labelled = batch.labelled(history=True)
            if labelled.history is not None:
                seen = labelled.seen.nonzero()[0]
                parts["history"] = _history(call, batch, start, labelled.history, seen)
        if batch.pileup is not None:
            parts["pileup"] = dict(batch.pileup.summary)
        jets = batch.jets(found, True)
        if ghosts is not None:
            parts["ghost_jet"] = jets_of_ghosts(found, jets, ghosts.between(start, stop))
        return parts | _as_the_user_knows(call, batch, start, jets)

    batches = call.each_batch(threads, work)
    parts = {name: [batch[name] for batch in batches] for name in batches[0]}
    jets = join_rows(parts["jets"])
    constituents = out.lists(jets.offsets, out.jagged(join_rows(parts["constituents"])))
    fields = {"jets": _jets_layout(call, jets), "constituents": constituents}
    for name in ("unclustered", "subtracted"):
        columns = dict(zip(TOTAL, np.concatenate(parts[name], axis=1), strict=True))
        fields[name] = out.totals(columns, jets.n_lists, call.particles.from_coffea)
    if "tree" in parts:
        fields["tree"] = tree_layout(call, join_rows(parts["tree"]))
    if "history" in parts:
        fields["history"] = out.jagged(join_rows(parts["history"]))
    if "pileup" in parts:
        fields["pileup"] = out.records(join_columns(parts["pileup"]), jets.n_lists)
    if ghosts is not None:
        fields["ghost_jet"] = out.lists(ghosts.offsets, join_rows(parts["ghost_jet"])["jet"])
    if seeds is None:
        _warn_if_too_few(call, jets)
    return call.finish(out.records(fields, jets.n_lists))


def _warn_if_too_few(call: Call, jets: Rows) -> None:
    """The text holds no count, so that a run over many chunks shows it once."""
    wanted = resolved(call.definition).wanted_jets
    if wanted and (jets.counts < wanted).any():
        cut = call.definition.peaks.min_pt or call.definition.min_pt
        cause = (
            f"too few pass the definition's cuts; JetDefinition.exclusive({wanted}) has none"
            if cut
            else "their particles make too few peaks, even at the smallest scale"
        )
        if call.definition.algorithm is not None:
            cause = "they have too few particles" + " or too few jets above min_pt" * bool(
                call.definition.min_pt
            )
        warn(f"some events have fewer than {wanted} jets, as {cause}. ak.num(jets) shows which")


def _as_the_user_knows(call: Call, batch: Batch, start: int, jets: Jets) -> dict[str, Any]:
    """Constituents by their index in the user's event, with the user's factors counted in."""
    listed, subtracted = jets.constituents, jets.subtracted
    assert listed is not None
    assert subtracted is not None
    deposit = listed["deposit"] if batch.kept is None else batch.kept[listed["deposit"]]
    index = _users_index(call, batch, start, deposit, jets.rows.owner.repeat(listed.counts))
    weight = listed["weight"]
    if (factors := batch.given.factors) is not None:
        weight = weight * factors[deposit]
        subtracted = subtracted + totals(batch.given, 1 - factors)
    return {
        "jets": jets.rows,
        "constituents": Rows(listed.offsets, {"index": index, "weight": weight}),
        "unclustered": jets.unclustered,
        "subtracted": subtracted,
    }


def _users_index(call: Call, batch: Batch, start: int, rows: Array, event: Array) -> Array:
    """Where rows of the batch as it was given, of these of its events, are in the user's events."""
    if (places := call.particles.places) is None:
        return rows - batch.given.offsets[event]
    index: Array = places[call.particles.rows.offsets[start] + rows]
    return index


def _history(call: Call, batch: Batch, start: int, steps: Rows, seen: Array) -> Rows:
    """The steps with the user's numbers: each particle's index, and from the event's length on."""
    lengths = call.particles.lengths[start : start + steps.n_lists]
    if (lengths == steps.counts).all():
        return steps
    event, first, columns = steps.owner, steps.first, {}
    index = _users_index(
        call, batch, start, seen if batch.kept is None else batch.kept[seen], event
    )
    for name in ("first", "second"):
        node, count = steps[name], steps.counts[event]
        particle = index[first + node.clip(0, count - 1)]
        columns[name] = np.select(
            [node < 0, node < count], [node, particle], node - count + lengths[event]
        )
    return steps.plus(**columns)


def _jets_layout(call: Call, jets: Rows) -> Any:
    if call.particles.from_coffea:  # its candidates need a charge; reading one would cost a branch
        charge = jets.columns.get("charge", np.zeros(jets.n_rows, np.int32))
        return out.jagged(jets.plus(charge=charge), __record__=out.CANDIDATE)
    return out.jagged(jets, __record__=out.MOMENTUM)


def tree_layout(call: Call, tree: Rows) -> Any:
    """A tree that remembers its scales."""
    return out.jagged(tree, scales=list(call.scales))
