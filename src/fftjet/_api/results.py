"""What the public functions return, put together from the batches of a call."""

from __future__ import annotations

from typing import Any

import awkward as ak
import numpy as np

from .._base import records as out
from .._base.batches import join_columns, join_rows
from .._base.columns import Rows
from .._base.errors import warn
from .._definition.jet_definition import resolved
from .._jets.jets import TOTAL, Jets, totals
from .._jets.probes import jets_of_ghosts
from .._pipeline import Batch
from .call import Call


def find_jets(call: Call, threads: int) -> ak.Array:
    """What ``cluster`` returns."""
    smoother = call.smoother

    def work(batch: Batch, *_: int) -> Rows:
        return batch.jets(batch.share(batch.seeds_alone(smoother), False, smoother), False).rows

    jets = join_rows(call.each_batch(threads, work), threads)
    _warn_if_too_few(call, jets)
    return call.finish(_jets_layout(call, jets))


def find_all(
    call: Call, threads: int, with_tree: bool, seeds: Rows | None = None, ghosts: Rows | None = None
) -> ak.Array:
    """What ``reconstruct`` returns, with or without the tree; with ``seeds``, ``recombine``."""
    smoother = call.smoother if seeds is None else None

    def work(batch: Batch, start: int, stop: int) -> dict[str, Any]:
        parts: dict[str, Any] = {}
        if seeds is not None:
            chosen = seeds.between(start, stop)
        elif with_tree:
            parts["tree"] = batch.tree(call.smoother)
            chosen = batch.seeds(parts["tree"])
        else:
            chosen = batch.seeds_alone(call.smoother)
        if batch.pileup is not None:
            parts["pileup"] = dict(batch.pileup.summary)
        found = batch.share(chosen, True, smoother)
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
    if with_tree:
        fields["tree"] = tree_layout(call, join_rows(parts["tree"]))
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
        warn(f"some events have fewer than {wanted} jets, as {cause}. ak.num(jets) shows which")


def _as_the_user_knows(call: Call, batch: Batch, start: int, jets: Jets) -> dict[str, Any]:
    """Constituents by their index in the user's event, with the user's factors counted in."""
    listed, subtracted = jets.constituents, jets.subtracted
    assert listed is not None
    assert subtracted is not None
    deposit, weight, places = listed["deposit"], listed["weight"], call.particles.places
    deposit = deposit if batch.kept is None else batch.kept[deposit]
    if places is None:
        index = deposit - batch.given.offsets[jets.rows.owner].repeat(listed.counts)
    else:
        index = places[call.particles.rows.offsets[start] + deposit]
    if (factors := batch.given.factors) is not None:
        weight = weight * factors[deposit]
        subtracted = subtracted + totals(batch.given, 1 - factors)
    return {
        "jets": jets.rows,
        "constituents": Rows(listed.offsets, {"index": index, "weight": weight}),
        "unclustered": jets.unclustered,
        "subtracted": subtracted,
    }


def _jets_layout(call: Call, jets: Rows) -> Any:
    if call.particles.from_coffea:  # its candidates need a charge; reading one would cost a branch
        charge = jets.columns.get("charge", np.zeros(jets.n_rows, np.int32))
        return out.jagged(jets.plus(charge=charge), __record__=out.CANDIDATE)
    return out.jagged(jets, __record__=out.MOMENTUM)


def tree_layout(call: Call, tree: Rows) -> Any:
    """A tree that remembers its scales."""
    return out.jagged(tree, scales=list(call.scales))
