"""What the core asks of each kind of component. What it may offer besides: ``_capabilities``.

Components get columns for a whole batch of events, so plain NumPy or awkward is fast. They must
not change their arguments, keep them after returning, or let one event affect another, and they
may be called from several threads at once. Angles are in radians and energies in GeV. "Energy"
is a deposit's pt or transverse energy and "eta" its pseudorapidity or rapidity, as the
definition says.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Protocol

import awkward as ak

from .._base.columns import Array
from ._sums import JetSums


class Kernel(Protocol):
    """What the energy flow is smoothed with. It is evaluated once per grid and scale.

    Beside ``reach``, it has a ``__call__(d_eta, d_phi, energy, scale)`` as a :class:`Membership`
    does. That is called with an energy of 1, averaged over each cell, and scaled so that the cells
    sum to 1. Or it has a spectrum instead: :class:`~fftjet.hooks.HasSpectrum`.

    Unless it is a frozen dataclass it may have changed, and so is prepared again in every call.
    """

    def reach(self, scale: Any) -> tuple[Any, Any]:
        """Half extents in eta and phi, beyond which the kernel is negligible."""


class Distance(Protocol):
    """How far apart two nodes are. It must be a pseudometric among nodes of one scale.

    All pairs are compared, unless it is :class:`~fftjet.hooks.HasReach`.
    """

    def __call__(self, d_eta: Array, d_phi: Array, first: Any, second: Any) -> Array:
        """The distance of each pair.

        ``d_eta`` and ``d_phi`` are first minus second, with phi wrapped. ``first`` and ``second``
        have the columns ``eta``, ``phi``, ``scale``, ``magnitude`` and ``pt_estimate`` as
        attributes. Where the scales differ, ``first`` has the larger.
        """


class Selector(Protocol):
    """Chooses the event's topology: which nodes of the tree become jets."""

    def __call__(self, tree: ak.Array) -> ak.Array:
        """The chosen nodes, events x nodes, or a mask of the tree's shape.

        Fields added to the nodes steer recombination: ``recombination_scale`` (by default the
        node's scale), ``prior`` (a factor on the membership), ``ratio`` (stretches the shape's
        eta-to-phi ratio at fixed area), ``model`` (an index into the definition's memberships)
        and ``group`` (an event's nodes with the same number are summed into one jet). Any other
        added field is copied to the jet.
        """


class Membership(Protocol):
    """A jet shape: how strongly a seed claims a deposit."""

    def reach(self, scale: Any) -> tuple[Any, Any]:
        """Half extents in eta and phi, beyond which the shape counts as zero.

        ``scale`` holds one recombination scale per seed. Return numbers or like arrays.
        """

    def __call__(self, d_eta: Array, d_phi: Array, energy: Array, scale: Array) -> Array:
        """A finite value, zero or more, for each (deposit, seed) pair within reach.

        ``d_eta`` and ``d_phi`` are the deposit's minus the seed's, with phi wrapped.
        """


class Background(Protocol):
    """The membership U of unclustered energy, in the units of the jet shapes."""

    def __call__(self, deposits: ak.Array) -> Any:
        """U for events x deposits with ``eta``, ``phi`` and ``energy``.

        Return an array of the same shape, one value per event, or one number. Deposits of zero
        energy are padding.
        """


class PileupEstimate(Protocol):
    """The pile-up of a batch of events. Its methods take columns; ``event`` counts from 0."""

    @property
    def summary(self) -> Mapping[str, Array]:
        """Arrays with one entry per event, which become the fields of ``result.pileup``."""

    def density(self, event: Array, eta: Array) -> tuple[Array, Array]:
        """The mean energy per unit area, and the standard deviation of that in a unit area."""

    def membership(self, event: Array, eta: Array, energy: Array) -> Array:
        """U for deposits of this energy."""

    def energy_quantile(self, event: Array, eta: Array, fraction: Array) -> Array:
        """The deposit energy below which this fraction of the pile-up's energy is carried."""


class Recombination(Protocol):
    """Turns the weighted deposits of each jet into a four-momentum."""

    def __call__(self, sums: JetSums) -> Mapping[str, Array]:
        """Columns ``px``, ``py``, ``pz`` and ``energy``, or ``pt``, ``eta``, ``phi`` and ``mass``.

        Any other column is copied to the jets. A jet with zero pt is dropped.
        """
