"""Sequential recombination: join the nearest pair, or finish the jet nearest the beam, N times.

The least of all distances is the least of w_i x min(dR^2 to i's nearest neighbour, R^2). So each
pseudojet keeps a candidate for its nearest neighbour, and bids that times its weight. A candidate
need only be a lower bound until its bid is the least, and most never get so far. If the neighbour
has changed or gone, the old distance is such a bound, as a newcomer tells those it is nearer to.

``_short`` compares all with all, for a few pseudojets or for any on a sphere. ``_tiled`` takes the
rest. Both take the same steps, ties included.
"""

from __future__ import annotations

import numpy as np

from ._event import LINK, Batch, Steps
from ._pseudojets import PSEUDOJET, SCALARS, Columns, Rule
from ._queue import Array
from ._scan import LANES, WIDE
from ._short import SHORT, short_events
from ._tiled import tiled_events
from ._tiles import aligned, store_for


def history_of(offsets: Array, given: Columns, rule: Rule, with_momenta: bool) -> Steps:
    """The steps of each event, end to end as its particles are."""
    size, most = int(offsets[-1]), int(np.diff(offsets).max(initial=0))
    nodes, momenta = np.empty((2, size), np.int64), np.empty((4, size * with_momenta))
    steps = Steps(np.empty(size), *nodes, *momenta)
    jets, scalars, links = aligned(most, PSEUDOJET), np.zeros(most, SCALARS), aligned(most, LINK)
    batch = Batch(offsets, given, rule, jets, scalars, links, steps)
    is_short = (np.diff(offsets) <= SHORT) | rule.spherical
    if is_short.any():
        pool = aligned(((most if rule.spherical else SHORT) // LANES + 1) * WIDE, float)
        pool[:] = np.nan
        short_events(batch, is_short.nonzero()[0], pool)
    if not is_short.all():
        tiled_events(batch, (~is_short).nonzero()[0], store_for(most))
    return steps
