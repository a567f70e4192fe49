"""The groups of plain settings in a jet definition, and their limits."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any, Literal

import msgspec
import numpy as np

from .._base.columns import Array
from .._base.errors import DefinitionError
from ..hooks._parameters import Count, NonNegative, Positive, Validated, checked, section

MAX_CELLS = 2**24
MAX_CELLS_PER_AXIS = 2**14
MAX_SCALES = 1000
MAX_PASSES = 1000


@dataclass(frozen=True, kw_only=True)
class Grid(Validated):
    """The cells on which the energy flow is discretised.

    For the most exact peaks, keep cells below two thirds of the smallest smoothing width. The
    default kernel also works on coarser ones.

    Parameters
    ----------
    n_eta, eta_min, eta_max
        Rows, which cover ``[eta_min, eta_max)``. The first and last row hold no peak.
    n_phi, phi_offset
        Columns, which cover the circle with an edge at ``phi_offset``.
    fill
        ``"linear"`` shares a deposit among four cells and keeps its centroid. ``"nearest"`` is a
        histogram, for towers that match the cells.
    power
        Peaks are sought in each cell's energy to this power. With any power but 1, cells below
        zero count as empty. Recombination always uses the energies themselves.
    """

    n_eta: Count = 104
    eta_min: float = -5.2
    eta_max: float = 5.2
    n_phi: Count = 64
    phi_offset: float = 0.0
    fill: Literal["linear", "nearest"] = "linear"
    power: Positive = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, count in (("n_eta", self.n_eta), ("n_phi", self.n_phi)):
            if not 3 <= count <= MAX_CELLS_PER_AXIS:
                limit = f"expected from 3 to the limit of {MAX_CELLS_PER_AXIS} cells"
                raise DefinitionError(f"{name} = {count}: {limit}")
        if self.n_eta * self.n_phi > MAX_CELLS:
            size = f"n_eta x n_phi = {self.n_eta} x {self.n_phi}"
            raise DefinitionError(f"{size}: the limit is {MAX_CELLS} cells; use larger cells")
        if not 1e-6 <= self.eta_max - self.eta_min <= 1e6:
            fix = f"expected a value above eta_min = {self.eta_min}, by 1e-6 to 1e6"
            raise DefinitionError(f"eta_max = {self.eta_max}: {fix}")
        if not 0.1 <= self.power <= 4:
            raise DefinitionError(f"power = {self.power}: expected a value from 0.1 to 4")

    @property
    def d_eta(self) -> float:
        """The height of a row."""
        return (self.eta_max - self.eta_min) / self.n_eta

    @property
    def d_phi(self) -> float:
        """The width of a column."""
        return 2 * math.pi / self.n_phi

    @property
    def eta_edges(self) -> Array:
        """The ``n_eta + 1`` edges of the rows."""
        return np.linspace(self.eta_min, self.eta_max, self.n_eta + 1)

    @property
    def phi_edges(self) -> Array:
        """The ``n_phi + 1`` edges of the columns, from ``phi_offset`` once round."""
        return self.phi_offset + np.linspace(0, 2 * math.pi, self.n_phi + 1)


@dataclass(frozen=True, kw_only=True)
class Peaks(Validated):
    """Which peaks of the smoothed flow are kept.

    Parameters
    ----------
    min_pt
        Cut on ``pt_estimate``, in GeV. It does not depend on the grid, so prefer it. With a
        pile-up background it applies to ``pt_excess``, the part above the pile-up.
    min_magnitude, magnitude_power
        Cut on the smoothed GeV per cell: ``magnitude > min_magnitude * scale**magnitude_power``.
    min_significance
        Cut on ``pt_excess`` in units of the pile-up's fluctuations. Needs a pile-up background.
    keep_unfitted
        The paper drops a highest cell if the quadratic through its neighbours has no top, which
        on coarse cells can lose a jet with two prongs. With this, the cell's centre is the peak.
    """

    min_pt: NonNegative = 5.0
    min_magnitude: NonNegative = 0.0
    magnitude_power: float = 0.0
    min_significance: NonNegative = 0.0
    keep_unfitted: bool | None = None


@dataclass(frozen=True, kw_only=True)
class Tree(Validated):
    """How peaks of different scales are arranged.

    Parameters
    ----------
    max_distance
        A node further than this from every node of the level above has no parent. Without it a
        far jet adopts each soft peak that fades, and seems to split there.
    refine
        Add levels, event by event, until each change in the number of peaks is located to this
        precision in ln(scale). Each added level costs a smoothing.
    """

    max_distance: Positive | None = None
    refine: Positive | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.refine is not None and self.refine < 1e-4:
            raise DefinitionError(f"refine = {self.refine}: the limit is 1e-4; give a larger step")


@dataclass(frozen=True, kw_only=True)
class Scaling(Validated):
    """Ties each jet's recombination scale and prior to its pt in GeV.

    The first pass uses the seed's pt estimate, and later passes the jet's pt.

    Parameters
    ----------
    factor, power, min, max
        The scale is ``factor * pt**power``, held between ``min`` and ``max``. The defaults give
        the paper's s = 1 / pt. Iteration converges only for a power of zero or below.
    width_power
        The scale is also multiplied by the jet's width, ``hypot(eta_width, phi_width)``, to this
        power. The first pass takes a width of 0.1, so it needs ``iteration``. A broad jet has more
        soft particles than a narrow one of the same pt.
    prior_power
        As the definition's own ``prior_power``. Prefer that, which leaves the scale alone.
    estimate
        The node field that the first pass takes for the pt. By default ``"pt_estimate"``, which
        is low for a jet that is wider than the kernel. ``"pt_extrapolated"`` makes up for that,
        as the paper suggests, and needs several scales. Seeds that are no nodes have their own pt.
    """

    factor: Positive = 1.0
    power: float = -1.0
    min: Positive = 1e-6
    max: Positive = 1e3
    width_power: float = 0.0
    prior_power: float = 0.0
    estimate: Literal["pt_estimate", "pt_extrapolated"] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max < self.min:
            raise DefinitionError(f"max = {self.max}: expected at least min = {self.min}")
        for name in ("power", "width_power", "prior_power"):
            if abs(power := getattr(self, name)) > 10:
                raise DefinitionError(f"{name} = {power}: expected a value from -10 to 10")


@dataclass(frozen=True, kw_only=True)
class Iteration(Validated):
    """Shares out the particles again and again, each pass starting from the jets of the last.

    Parameters
    ----------
    max_passes
        The most passes for one event.
    tolerance
        A jet has converged when a further pass would move it by less than this in (eta, phi,
        ln pt). An event stops when all of its jets have.
    move
        Whether axes move to the weighted centroids. If not, only scales and priors change.
    max_shift
        An axis stays within this distance of its seed. Without it, a peak of noise can
        wander into a real jet and split it.
    axis
        Where an axis moves to. By default the ``"centroid"`` of the pt. With ``"momentum"`` it is
        the direction of the summed four-momentum, in the definition's ``coordinate``, and that
        sum's pt also sets scale and prior.
    merge_within
        After each pass, the hardest jet takes in the nearest axis within this distance, moves to
        their common centre, and does so again; then the next hardest. A seed that has collected
        under a hundredth of its pt estimate is dropped.
    growth
        Factors on the size of the jet shapes in the first passes, such as ``[0.75, 0.9]``. An axis
        then settles on the jet's core before it meets what lies at the edge. Later ``rounds`` leave
        these passes out.
    """

    max_passes: Count = 10
    tolerance: Positive = 0.005
    move: bool = True
    max_shift: Positive | None = None
    axis: Literal["centroid", "momentum"] | None = None
    merge_within: Positive | None = None
    growth: tuple[Positive, ...] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_passes > MAX_PASSES:
            raise DefinitionError(f"max_passes = {self.max_passes}: the limit is {MAX_PASSES}")
        if len(self.growth or ()) >= self.max_passes:
            fix = f"the last pass is at full size, so max_passes = {self.max_passes} is too few"
            raise DefinitionError(f"growth = {self.growth}: {fix}")


@dataclass(frozen=True, kw_only=True)
class Rounds(Validated):
    """Seeks jets again in what the jets so far leave unclustered.

    A soft jet on the flank of a hard one makes no peak of its own until the hard one is taken away.
    Each round repeats steps 1 to 6, and then recombines about the old and the new seeds together.

    Parameters
    ----------
    count
        The number of searches, the first included, up to 10. A definition may give just this.
    crowd
        In an event with this many jets or more, a later peak needs the pt of the last of them, and
        is sought only if the hardest jet has ten times that. Pile-up fills the plane with jets,
        and this keeps the gaps between those from becoming jets too, which would double the time.
    """

    count: Annotated[int, msgspec.Meta(ge=1, le=10)] = 2
    crowd: Count | None = None


@dataclass(frozen=True, kw_only=True)
class _ScaleRange(Validated):
    min: Positive
    max: Positive
    count: Count


def scale_list(value: Any) -> tuple[float, ...]:
    """Scales from the largest down, given as one number, a list, or a log-spaced range."""
    if hasattr(value, "keys"):
        span = section("scales", _ScaleRange, value)
        _check_count(span.count)
        if span.max <= span.min:
            raise DefinitionError(f"scales.max = {span.max}: expected more than min = {span.min}")
        middle = [math.sqrt(span.min * span.max)]
        value = np.geomspace(span.max, span.min, span.count) if span.count > 1 else middle
    elif isinstance(value, str):
        value = [checked("scales", value, Positive)]
    elif isinstance(value, int | float | np.number):
        value = [value]
    if hasattr(value, "__len__"):
        _check_count(len(value))
    scales = sorted(checked("scales", value, tuple[Positive, ...]), reverse=True)
    repeated = [a for a, b in pairwise(scales) if a == b]
    if repeated:
        raise DefinitionError(f"scales holds {repeated[0]} twice: give each scale once")
    return tuple(scales)


def _check_count(count: int) -> None:
    if not 1 <= count <= MAX_SCALES:
        fix = f"expected from 1 to the limit of {MAX_SCALES}"
        raise DefinitionError(f"scales holds {count} scales: {fix}")
