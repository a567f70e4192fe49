"""The whole chain, from particles to jets."""

from __future__ import annotations

from typing import Any

import awkward as ak

from .._definition.forms import Definition
from .._definition.guesses import hearing_guesses
from .call import Invalid, make_call
from .ghosts import ghost_rows
from .lazy import is_lazy, lazily
from .results import find_all, find_jets


@hearing_guesses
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
        Start from ``JetDefinition.anti_kt(R)`` or ``cone(R)``. By default, the paper's plainest.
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

    Notes
    -----
    - A negative mass, or an energy below the momentum, is rounding: the particle is made massless.
    - A particle with a negative pt or energy is subtracted from its jet, and one with no pt changes
      none. One beyond an eta of 100 gets the momentum that it would have there.
    - A number above 1e60 counts as infinite. None in a field that a weighting needs is an error.
    - Particles need not all have the same fields. Beside a momentum, ``x``, ``y``, ``t`` and
      ``tau`` are taken for a place and times. Masked entries are skipped.
    - A frame with a row per particle is cut into events by the outer levels of its index, by a
      column such as ``event`` or ``entry``, or by ``groupby``, in the order of their first rows.
      With ``entry``, as from ``ak.to_dataframe``, empty events keep their place.
    - Input draws a warning if it looks like MeV, degrees, positions, or a whole generator record.
    - Jets from coffea have a ``charge`` of 0. The first call adds vector's behaviours to
      ``ak.behavior``, replacing none, so that jets can be pickled.
    """
    if is_lazy(particles):
        return lazily(cluster, particles, definition, weights, threads=threads, invalid=invalid)
    return find_jets(make_call(particles, definition, weights, invalid), threads)


@hearing_guesses
def reconstruct(
    particles: Any,
    definition: Definition = None,
    *,
    weights: Any = None,
    threads: int = 1,
    invalid: Invalid = "raise",
    ghosts: Any = None,
) -> ak.Array:
    """Find the jets, and keep all that goes with them. The arguments are those of :func:`cluster`.

    ``ghosts`` is events x four-momenta or directions, such as b hadrons or tracks. Each is told
    which jet it would be in, and none changes a jet.

    A ghost that is None or has no pt gets -1, and a mere direction is massless. With fuzzy weights
    it goes to the largest claim.

    Returns
    -------
    awkward.Array
        One record per event, with these fields:

        ``jets``
            As from :func:`cluster`.
        ``constituents``
            Jets x ``{index, weight}``, with ``index`` into the event as it was passed.
        ``unclustered``, ``subtracted``
            Four-momenta with ``scalar_pt``: what is in no jet, and what ``weights``, a weighting
            or area subtraction took away. With four-vector sums, they and the jets add up to the
            input.
        ``tree``
            As from :func:`build_tree`.
        ``history``
            In its place, with an algorithm that has one: the steps in order, each with its
            ``distance`` and the ``first`` and ``second`` thing that it joined. Those are particles'
            indices, the event's length plus s for what step s made, or -1 for the beam.
            Our own algorithms add the ``pt``, ``rapidity``, ``phi`` and ``mass`` that result.
        ``pileup``
            Only with a pile-up background: the event's density.
        ``ghost_jet``
            Only with ``ghosts``: the index of each one's jet, or -1. See :func:`flavour`.
    """
    if is_lazy(particles):
        return lazily(
            reconstruct, particles, definition, weights, ghosts, threads=threads, invalid=invalid
        )
    call = make_call(particles, definition, weights, invalid)
    return find_all(call, threads, with_tree=True, ghosts=ghost_rows(call, ghosts))
