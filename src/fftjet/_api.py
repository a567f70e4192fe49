"""The functions that users call: the whole chain, and each of its stages."""

from __future__ import annotations

from typing import Any

import awkward as ak
import numpy as np

from ._arrays import records as out
from ._arrays.lazy import is_lazy, lazily
from ._arrays.nesting import rows_of
from ._arrays.particles import as_awkward
from ._batches import in_batches, join_rows
from ._columns import Array
from ._definition.components import component
from ._definition.jet_definition import JetDefinition
from ._errors import InputError
from ._jobs import (
    Definition,
    Invalid,
    as_definition,
    as_result,
    cells_of,
    find_all,
    find_jets,
    finish,
    make_job,
    run_batches,
    summary_of,
    tree_layout,
)
from ._pipeline import Batch, without_blind_fields
from ._recombination.jets import Jets
from ._seeds import seed_rows
from ._tree.selection import selected
from .trees import scales as scales_of

_MAX_IMAGE_CELLS = 2**30


def cluster(
    particles: Any,
    definition: Definition = None,
    *,
    weights: Any = None,
    threads: int = 1,
    invalid: Invalid = "raise",
) -> ak.Array:
    """Find the jets of each event.

    Parameters
    ----------
    particles
        Events x particles, in GeV: an awkward, dask-awkward or NumPy structured array, or a
        mapping of columns, in any of vector's spellings. The innermost lists are clustered, and a
        flat list is one event. A None event gives None, and a None particle is skipped. Events
        that are already grids may be a ``hist.Hist``, or a NumPy stack of the definition's grid.
    definition
        A :class:`JetDefinition`, a preset's name, a mapping of keys, or the path of a TOML file.
        By default, the stand-in for anti-kt with R = 0.4.
    weights
        A factor on each particle's four-momentum, such as a PUPPI weight or a mask: a field's
        name, or an array of the particles' shape.
    threads
        How many threads share the events. It never changes the result.
    invalid
        Whether a particle with a NaN or infinite field raises :class:`InputError` or is left out.

    Returns
    -------
    awkward.Array
        Events x jets, hardest first: flat records that behave as vector four-momenta, or as
        coffea candidates if the particles came from coffea.
    """
    if is_lazy(particles):
        return lazily(cluster, particles, as_definition(definition), weights, threads, invalid)
    return find_jets(make_job(particles, definition, weights, invalid), threads)


def reconstruct(
    particles: Any,
    definition: Definition = None,
    *,
    weights: Any = None,
    threads: int = 1,
    invalid: Invalid = "raise",
) -> ak.Array:
    """Find the jets, and keep all that goes with them. The arguments are those of :func:`cluster`.

    Returns
    -------
    awkward.Array
        One record per event, with these fields:

        ``jets``
            As from :func:`cluster`.
        ``constituents``
            Jets x ``{index, weight}``, with ``index`` into the event as it was passed.
        ``unclustered``, ``subtracted``
            Four-momenta with ``scalar_pt``: what is in no jet, and what ``weights`` or pile-up
            subtraction took away. With four-vector sums, they and the jets add up to the input.
        ``tree``
            As from :func:`build_tree`.
        ``pileup``
            Only with a pile-up background: the event's density.
    """
    if is_lazy(particles):
        return lazily(reconstruct, particles, as_definition(definition), weights, threads, invalid)
    return find_all(make_job(particles, definition, weights, invalid), threads, with_tree=True)


def smooth(
    particles: Any,
    definition: Definition = None,
    *,
    weights: Any = None,
    threads: int = 1,
    invalid: Invalid = "raise",
) -> Array:
    """Steps 1 and 2: the smoothed energy flow. The arguments are those of :func:`cluster`.

    Returns
    -------
    numpy.ndarray
        GeV per cell, with shape (events, scales, n_eta, n_phi), or without the first axis for one
        event. Outer lists are flattened and None events left out. The cells' edges are
        ``definition.grid.eta_edges`` and ``phi_edges``.
    """
    job = make_job(particles, definition, weights, invalid)
    if job.particles.rows.n_lists * cells_of(job) > _MAX_IMAGE_CELLS:
        size = f"{job.particles.rows.n_lists} events of {cells_of(job)} cells"
        raise InputError(f"{size} pass the limit of {_MAX_IMAGE_CELLS} cells; smooth fewer at once")
    images: Array = np.concatenate(run_batches(job, threads, lambda batch, _: batch.images()))
    return images[0] if job.particles.nesting.single else images


def build_tree(
    particles: Any,
    definition: Definition = None,
    *,
    weights: Any = None,
    threads: int = 1,
    invalid: Invalid = "raise",
) -> ak.Array:
    """Steps 1 to 5: the clustering tree. The arguments are those of :func:`cluster`.

    Returns
    -------
    awkward.Array
        Events x nodes, from the largest scale down and then by falling magnitude. It remembers
        its scales, and serves any number of calls to :func:`select`.
    """
    if is_lazy(particles):
        return lazily(build_tree, particles, as_definition(definition), weights, threads, invalid)
    job = make_job(particles, definition, weights, invalid)
    return finish(
        job, tree_layout(job, join_rows(run_batches(job, threads, lambda batch, _: batch.tree())))
    )


def select(tree: ak.Array, selector: Any = "most_stable") -> ak.Array:
    """Step 6: choose preclusters from a tree, with no new smoothing.

    Parameters
    ----------
    tree
        From :func:`build_tree`, :func:`reconstruct` or :func:`fftjet.files.read_tree`.
    selector
        A name, a mapping of name and parameters, an object, or a definition to take it from.

    Returns
    -------
    awkward.Array
        Events x preclusters: the chosen nodes, ready for :func:`recombine`.
    """
    if isinstance(selector, JetDefinition):
        selector = selector.selector
    chooser, scales = component("selector", selector), tuple(scales_of(tree).tolist())
    nesting, rows = rows_of(tree)
    parts = in_batches(
        lambda *run: selected(rows.between(*run), scales, chooser), rows.offsets, 0, 1
    )
    return out.finish(out.jagged(without_blind_fields(join_rows(parts), scales)), nesting)


def recombine(
    particles: Any,
    seeds: Any,
    definition: Definition = None,
    *,
    weights: Any = None,
    threads: int = 1,
    invalid: Invalid = "raise",
) -> ak.Array:
    """Steps 7 and 8: build jets around given directions.

    ``seeds`` is events x preclusters: from :func:`select`, or any four-momenta, such as generator
    jets, or records with ``eta`` and ``phi``. They may have the steering fields that a
    :class:`Selector` can add. Their scale is by default the definition's smallest, and a jet's
    ``node`` is its seed's index unless the seed is a node. The other arguments are those of
    :func:`cluster`.

    Returns
    -------
    awkward.Array
        As :func:`reconstruct`, without ``tree``.
    """
    job = make_job(particles, definition, weights, invalid)
    rows = seed_rows(job, job.particles.nesting.inside(as_awkward(seeds), "seeds"))

    def work(batch: Batch, events: slice) -> tuple[Jets, Any]:
        return batch.jets(rows.between(events.start, events.stop), complete=True), summary_of(batch)

    return as_result(job, *zip(*run_batches(job, threads, work), strict=True))
