"""The stages of the chain, each as a function of its own."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import awkward as ak
import numpy as np

from .._base import records as out
from .._base.batches import in_batches, join_columns, join_rows
from .._base.columns import Array, Rows
from .._base.errors import DefinitionError, InputError, brief
from .._base.nesting import rows_of
from .._definition.forms import Definition
from .._definition.jet_definition import JetDefinition
from .._jets.probes import strongest_jets
from .._particles.containers import as_awkward
from .._pipeline import Batch
from .._tree.selection import selected
from ..hooks._components import component
from ..hooks._nodes import stored_scales
from .call import Invalid, make_call, refuse_algorithm
from .ghosts import ghost_rows
from .lazy import is_lazy, lazily
from .results import find_all, tree_layout
from .seeds import point_rows, seed_rows

_MAX_IMAGE_CELLS = 2**30


def deposits(
    particles: Any,
    definition: Definition = None,
    *,
    weights: Any = None,
    invalid: Invalid = "raise",
) -> ak.Array:
    """The particles as the algorithm sees them. The arguments are those of :func:`cluster`.

    Returns
    -------
    awkward.Array
        Events x deposits, with ``eta``, ``phi``, ``energy`` (the pt, or what else the definition
        says), the definition's further ``fields``, and ``index`` into the event as it was passed.
    """
    call = make_call(particles, definition, weights, invalid)
    rows = join_rows(call.each_batch(1, lambda batch, *_: batch.given.scaled().as_rows()))
    places = call.particles.places
    return call.finish(out.jagged(rows.plus(index=rows.place if places is None else places)))


def estimate_pileup(
    particles: Any,
    definition: Definition = "pileup",
    *,
    weights: Any = None,
    threads: int = 1,
    invalid: Invalid = "raise",
) -> ak.Array:
    """Each event's pile-up density, as in the field ``pileup`` of :func:`reconstruct`.

    It finds no jets. The arguments are those of :func:`cluster`.
    """
    if is_lazy(particles):
        options = {"threads": threads, "invalid": invalid}
        return lazily(estimate_pileup, particles, definition, weights, **options)
    call = make_call(particles, definition, weights, invalid)

    def summary(batch: Batch, *_: int) -> Mapping[str, Array]:
        if batch.pileup is None:
            fix = 'it measures no pile-up; use one that does, such as "pileup"'
            raise DefinitionError(f"background = {brief(call.definition.background)}: {fix}")
        return batch.pileup.summary

    columns = join_columns(call.each_batch(threads, summary))
    return call.finish(out.records(columns, call.particles.rows.n_lists))


def smooth(
    particles: Any,
    definition: Definition = None,
    *,
    weights: Any = None,
    threads: int = 1,
    invalid: Invalid = "raise",
    scales: Any = None,
) -> Array:
    """Steps 1 and 2: the smoothed energy flow. The arguments are those of :func:`cluster`.

    ``scales``, given as in a definition, takes the place of the definition's own.

    Returns
    -------
    numpy.ndarray
        GeV per cell, with shape (events, scales, n_eta, n_phi), or without the first axis for one
        event. Outer lists are flattened and None events left out. The cells' edges are
        ``definition.grid.eta_edges`` and ``phi_edges``.
    """
    call = make_call(particles, definition, weights, invalid, scales)
    if call.particles.rows.n_lists * call.cells > _MAX_IMAGE_CELLS:
        size = f"{call.particles.rows.n_lists} events of {call.cells} cells"
        raise InputError(f"{size} pass the limit of {_MAX_IMAGE_CELLS} cells; smooth fewer at once")
    smoother = call.smoother
    images: Array = np.concatenate(call.each_batch(threads, lambda b, *_: b.images(smoother)))
    return images[0] if call.particles.nesting.single else images


def build_tree(
    particles: Any,
    definition: Definition = None,
    *,
    weights: Any = None,
    threads: int = 1,
    invalid: Invalid = "raise",
    scales: Any = None,
) -> ak.Array:
    """Steps 1 to 5: the clustering tree. The arguments are those of :func:`cluster`.

    ``scales``, given as in a definition, takes the place of the definition's own.

    Returns
    -------
    awkward.Array
        Events x nodes, from the largest scale down and then by falling magnitude. It remembers
        its scales, and serves any number of calls to :func:`select`.

    Notes
    -----
    A node has these fields. Links are indices, so they break if nodes are removed or reordered.

    ``level``, ``scale``, ``eta``, ``phi``, ``magnitude``
        Where it is, and the smoothed GeV in its cell.

    ``pt_estimate``, ``pt_extrapolated``
        The pt of a particle with such a peak, which is low for a wide jet. The second is fitted at
        the branch's largest scales, extrapolated to an infinite one, and held to 0.95 to 2 times
        that.

    ``pt_excess``, ``significance``
        With a pile-up background, the part above the pile-up, in GeV and in standard deviations.

    ``hessian_eta_eta``, ``hessian_eta_phi``, ``hessian_phi_phi``, ``laplacian``, ``determinant``
        The second derivatives H, then -s^2 trace(H) and s^4 det(H) at the scale s. For a Gaussian
        cluster, those two are largest where s is its width.

    ``node``, ``parent``, ``daughter``, ``n_daughters``, ``branch``
        Its own index, its parent's, its nearest daughter's or -1, and that of its branch's top.

    ``lifetime``, ``bifurcation_distance``
        In ln(scale): how long the peak lasts, carried on by its nearest daughter, and how far the
        nearest bifurcation of its branch is, or infinity.

    ``drift_speed``, ``magnitude_speed``
        How fast its place and ln(magnitude) change with ln(scale), from its parent to its nearest
        daughter. NaN if it has neither.

    ``nearest_distance``, ``separation``, ``radius``
        To the nearest other node of its level; to such a node or its descendants; and to its own
        furthest descendant.
    """
    if is_lazy(particles):
        options = {"threads": threads, "invalid": invalid, "scales": scales}
        return lazily(build_tree, particles, definition, weights, **options)
    call = make_call(particles, definition, weights, invalid, scales)
    smoother = call.smoother
    trees = call.each_batch(threads, lambda batch, *_: batch.tree(smoother))
    return call.finish(tree_layout(call, join_rows(trees)))


def select(tree: ak.Array, selector: Any = "most_stable") -> ak.Array:
    """Step 6: choose seeds from a tree, with no new smoothing.

    Parameters
    ----------
    tree
        From :func:`build_tree`, :func:`reconstruct` or :func:`fftjet.files.read_tree`.
    selector
        A name, a mapping of name and parameters, an object, or a definition to take it from.

    Returns
    -------
    awkward.Array
        Events x seeds: the chosen nodes, ready for :func:`recombine`.
    """
    if isinstance(selector, JetDefinition):
        refuse_algorithm(selector, "has no selector")
        selector = selector.selector
    chooser, scales = component("selector", selector), tuple(stored_scales(tree).tolist())
    nesting, rows = rows_of(tree)
    parts = in_batches(lambda *run: selected(rows.between(*run), scales, chooser), rows.offsets, 1)
    return out.finish(out.jagged(join_rows(parts)), nesting)


def recombine(
    particles: Any,
    seeds: Any,
    definition: Definition = None,
    *,
    weights: Any = None,
    threads: int = 1,
    invalid: Invalid = "raise",
    ghosts: Any = None,
) -> ak.Array:
    """Steps 7 and 8: build jets around given directions.

    ``seeds`` is events x seeds: from :func:`select`, or any four-momenta, such as generator
    jets, or records with ``eta`` and ``phi``. They may have the steering fields that a
    :class:`Selector` can add. Their scale is by default the definition's smallest, and a jet's
    ``node`` is its seed's index unless the seed is a node. No further ``rounds`` are searched. The
    other arguments are those of :func:`reconstruct`.

    A seed with no pt is padding. A finished jet is just one direction, so it loses its prongs.

    Returns
    -------
    awkward.Array
        As :func:`reconstruct`, without ``tree``.
    """
    call = make_call(particles, definition, weights, invalid)
    refuse_algorithm(call.definition, "takes no seeds")
    rows = seed_rows(call, call.particles.nesting.inside(as_awkward(seeds), "seeds"))
    return find_all(call, threads, with_tree=False, seeds=rows, ghosts=ghost_rows(call, ghosts))


def weights_at(
    particles: Any,
    points: Any,
    definition: Definition = None,
    *,
    weights: Any = None,
    threads: int = 1,
    invalid: Invalid = "raise",
) -> ak.Array:
    """Which jet a particle of 1 GeV would go to at each of some points, as for drawing outlines.

    ``points`` is events x records with ``eta`` and ``phi``, in the definition's ``coordinate``.
    They change no jet. The other arguments are those of :func:`cluster`.

    Returns
    -------
    awkward.Array
        Events x points: the ``jet`` that has most of it, as an index into the event's jets or -1,
        and its ``weight`` in that jet.
    """
    call = make_call(particles, definition, weights, invalid)
    rows = point_rows(call, call.particles.nesting.inside(as_awkward(points), "points"))
    find = call.finder()

    def work(batch: Batch, start: int, stop: int) -> Rows:
        found = find(batch, False)
        taken = strongest_jets(found, batch.jets(found, False), rows.between(start, stop))
        return taken.plus(weight=taken["weight"] * (taken["jet"] >= 0))

    return call.finish(out.jagged(join_rows(call.each_batch(threads, work))))
