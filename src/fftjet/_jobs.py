"""One call: from its arguments, through its batches, to its result."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Mapping
from typing import Any, Literal, TypeVar

import awkward as ak
import numpy as np

from ._arrays import records as out
from ._arrays.forms import as_particles
from ._arrays.particles import read_particles
from ._batches import in_batches, join_rows
from ._columns import Array, Rows, join_columns
from ._definition.jet_definition import JetDefinition
from ._definition.parameters import checked
from ._errors import DefinitionError, brief
from ._pipeline import Batch, Job
from ._recombination.jets import TOTAL, Jets
from ._smoothing.smoother import smoother_for

T = TypeVar("T")
Definition = JetDefinition | str | os.PathLike[str] | Mapping[str, Any] | None
Invalid = Literal["raise", "drop"]


def as_definition(definition: Definition) -> JetDefinition:
    """The definition that any of the accepted forms stands for."""
    if isinstance(definition, JetDefinition):
        return definition
    if definition is None:
        return _default()
    if isinstance(definition, Mapping):
        return JetDefinition.from_dict(definition)
    if isinstance(definition, str) and not definition.lower().endswith(".toml"):
        return JetDefinition.preset(definition)
    if isinstance(definition, str | os.PathLike):
        return JetDefinition.from_toml(definition)
    fix = "expected an fftjet.JetDefinition, a preset's name, a mapping or a TOML file"
    raise DefinitionError(f"definition = {brief(definition)}: {fix}")


_default = functools.cache(JetDefinition)


def make_job(particles: Any, definition: Definition, weights: Any, invalid: Invalid) -> Job:
    """Check the arguments of a call, and take its particles apart."""
    if invalid != "raise":
        checked("invalid", invalid, Invalid)
    made = as_definition(definition)
    extras = getattr(made.background, "fields", ())
    read = read_particles(as_particles(particles, made.grid), weights, extras)
    return Job(read, made, invalid == "drop", smoother_for(made.grid, made.kernel, made.scales))


def cells_of(job: Job) -> int:
    """The cells that are smoothed for each event."""
    return job.definition.grid.n_eta * job.definition.grid.n_phi * len(job.definition.scales)


def run_batches(job: Job, threads: int, work: Callable[[Batch, slice], T]) -> list[T]:
    """``work`` on each batch, which is also told its events."""

    def run(start: int, stop: int) -> T:
        return work(Batch(job, start, stop), slice(start, stop))

    return in_batches(run, job.particles.rows.offsets, cells_of(job), threads)


def find_jets(job: Job, threads: int) -> ak.Array:
    """What ``cluster`` returns."""
    parts = run_batches(
        job, threads, lambda batch, _: batch.jets(batch.seeds(), complete=False).rows
    )
    return finish(job, _jets(job, join_rows(parts, threads)))


def find_all(job: Job, threads: int, with_tree: bool) -> ak.Array:
    """What ``reconstruct`` returns, with or without the tree."""

    def work(batch: Batch, _: slice) -> tuple[Jets, Any, Rows | None]:
        tree = batch.tree() if with_tree else None
        return batch.jets(batch.seeds(tree), complete=True), summary_of(batch), tree

    jets, summaries, trees = zip(*run_batches(job, threads, work), strict=True)
    more = {"tree": tree_layout(job, join_rows(trees))} if with_tree else {}
    return as_result(job, jets, summaries, **more)


def summary_of(batch: Batch) -> dict[str, Array] | None:
    """The batch's pile-up, if it is measured."""
    return None if batch.pileup is None else dict(batch.pileup.summary)


def _jets(job: Job, jets: Rows) -> Any:
    if job.particles.from_coffea:  # its candidates need a charge; reading one would cost a branch
        charge = jets.columns.get("charge", np.zeros(jets.n_rows, np.int32))
        return out.jagged(jets.plus(charge=charge), __record__=out.CANDIDATE)
    return out.jagged(jets, __record__=out.MOMENTUM)


def tree_layout(job: Job, tree: Rows) -> Any:
    """A tree that remembers its scales."""
    return out.jagged(tree, scales=list(job.definition.scales))


def as_result(job: Job, parts: Any, summaries: Any, **more: Any) -> ak.Array:
    """One record per event from each batch's complete jets and pile-up."""
    jets = join_rows([part.rows for part in parts])
    constituents = out.jagged(join_rows([part.constituents for part in parts]))
    fields = {"jets": _jets(job, jets), "constituents": out.lists(jets.offsets, constituents)}
    for name in ("unclustered", "subtracted"):
        total = np.concatenate([getattr(part, name) for part in parts], axis=1)
        columns = dict(zip(TOTAL, total, strict=True))
        fields[name] = out.records(columns, jets.n_lists, __record__=out.MOMENTUM)
    if summaries[0] is not None:
        more["pileup"] = out.records(join_columns(summaries), jets.n_lists)
    return finish(job, out.records(fields | more, jets.n_lists))


def finish(job: Job, layout: Any) -> ak.Array:
    """``layout`` in the shape, and with the behaviour, of the job's input."""
    return out.finish(layout, job.particles.nesting, job.particles.from_coffea)
