"""What the core asks of an algorithm, and what one may return besides."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

import awkward as ak

from .._base.columns import Array


class Algorithm(Protocol):
    """Says which particles form a jet, in place of steps 1 to 7. The core does the rest."""

    def __call__(self, particles: ak.Array) -> Any:
        """Each particle's jet as any whole number from 0, or -1 for none, in the same shape.

        ``particles`` is events x vector four-momenta with ``pt``, ``eta``, ``phi``, ``mass`` and
        any ``fields``, in double precision and after all weights. Each pt is above zero. For
        ghosts and areas it is called again, with particles of about 1e-30 GeV appended.
        """


class Clustering(NamedTuple):
    """What :class:`ClustersColumns` returns. Each column has an entry for each particle."""

    #: Each particle's jet, or -1. An event of N particles numbers its jets below N.
    labels: Array
    #: If the jets are not the sums of their particles: ``pt``, ``eta``, ``phi`` and ``mass``. An
    #: event's jet k is in the place of its particle k.
    momenta: Mapping[str, Array] | None = None
    #: Each event's N steps, with at least their ``distance`` and the ``first`` and ``second`` thing
    #: that they joined. Particles are 0 to N - 1, step s makes N + s, and the beam is -1.
    history: Mapping[str, Array] | None = None
