"""Step 5: linking peaks into a tree, and what each node's place in it says."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from .._base.columns import Array, Rows
from .._base.memory import once
from .._compiled.jit import compiled
from ..hooks._protocols import Distance
from .search import Search, keep_nearest

#: What the peak finder gives each node. The last two only with a pile-up background.
PEAK_FIELDS = (
    "level", "scale", "eta", "phi", "magnitude", "hessian_eta_eta", "hessian_eta_phi",
    "hessian_phi_phi", "pt_estimate", "pt_excess", "significance",
)  # fmt: skip
#: What is worked out from the tree, in the order in which it is stored.
DERIVED_FIELDS = (
    "node", "parent", "daughter", "n_daughters", "branch", "drift_speed", "magnitude_speed",
    "lifetime", "bifurcation_distance", "nearest_distance", "radius", "separation", "laplacian",
    "determinant", "pt_extrapolated",
)  # fmt: skip

# The extrapolation uses a branch's largest scales over this factor, after stepping down from a
# merger by the next, because there the neighbour lifts the estimate.
_EXTRAPOLATION_RANGE = 1.5
_CLEAR_OF_MERGER = 1.8


def with_properties(
    nodes: Rows, distance: Distance, max_distance: float | None, wanted: Collection[str]
) -> Rows:
    """The peaks with those of ``DERIVED_FIELDS`` that are wanted."""
    tree = _Tree(nodes, distance, max_distance)
    return nodes.plus(**{name: getattr(tree, name) for name in DERIVED_FIELDS if name in wanted})


class _Tree:
    """Each derived field, worked out when it is asked for. Private indices span the batch."""

    def __init__(self, nodes: Rows, distance: Distance, max_distance: float | None) -> None:
        self._nodes, self._distance, self._max_distance = nodes, distance, max_distance
        self._self = np.arange(nodes.n_rows)
        self._first = nodes.first

    def _local(self, index: Array) -> Array:
        return np.where(index >= 0, index - self._first, -1)

    @once
    def _search(self) -> Search:
        return Search(self._nodes, self._distance)

    @once
    def _up(self) -> tuple[Array, Array]:
        """Each node's parent and the distance to it."""
        parent, distance = self._search.nearest(-1)
        if self._max_distance is not None:
            parent[distance > self._max_distance] = -1
        return parent, distance

    @once
    def _down(self) -> tuple[Array, Array]:
        """Each node's nearest daughter and the distance to it."""
        parent, distance = self._up
        linked = (parent >= 0).nonzero()[0]
        daughter, bound = np.full(len(parent), -1), np.full(len(parent), np.inf)
        keep_nearest(parent[linked], linked, distance[linked], daughter, bound)
        return daughter, bound

    @once
    def _span(self) -> tuple[Array, Array, Array]:
        """Parent and nearest daughter, each replaced by the node if missing, and ln(s_P / s_D)."""
        above, below = (np.where(i >= 0, i, self._self) for i in (self._up[0], self._down[0]))
        scale = self._nodes["scale"]
        return above, below, np.where(above == below, np.nan, np.log(scale[above] / scale[below]))

    @once
    def _branch(self) -> tuple[Array, Array]:
        """The ends of each node's run of single-daughter links."""
        parent = self._up[0]
        return _ends(parent, (parent >= 0) & (self.n_daughters[parent] == 1))

    @once
    def _extent(self) -> tuple[Array, Array]:
        """Radius and separation, from the descendants at each depth in turn."""
        parent, search, level = self._up[0], self._search, self._nodes["level"]
        radius, separation = np.zeros(len(parent)), self.nearest_distance.copy()
        ancestor, nobody = parent, np.full(len(parent), -1)
        for depth in range(1, search.depth):
            related = (ancestor >= 0).nonzero()[0]
            np.maximum.at(radius, ancestor[related], search.distances(ancestor[related], related))
            nodes = ((level + depth < search.depth) & (separation < np.inf)).nonzero()[0]
            for node, other in search.within(nodes, depth, separation[nodes], nobody[nodes]):
                foreign = (ancestor[other] >= 0) & (ancestor[other] != node)
                np.minimum.at(
                    separation, node[foreign], search.distances(node[foreign], other[foreign])
                )
            ancestor = np.where(ancestor >= 0, parent[ancestor], -1)
        return radius, separation

    @property
    def node(self) -> Array:
        return self._self - self._first

    @property
    def parent(self) -> Array:
        return self._local(self._up[0])

    @property
    def daughter(self) -> Array:
        return self._local(self._down[0])

    @once
    def n_daughters(self) -> Array:
        return np.bincount(self._up[0] + 1, minlength=len(self._self) + 1)[1:]

    @property
    def branch(self) -> Array:
        return self._local(self._branch[0])

    @property
    def drift_speed(self) -> Array:
        path = sum(np.where(index >= 0, distance, 0) for index, distance in (self._up, self._down))
        return path / self._span[2]

    @property
    def magnitude_speed(self) -> Array:
        above, below, span = self._span
        magnitude = self._nodes["magnitude"]
        return np.log(magnitude[above] / magnitude[below]) / span

    @property
    def lifetime(self) -> Array:
        parent, scale = self._up[0], self._nodes["scale"]
        top, bottom = _ends(parent, (parent >= 0) & (self._down[0][parent] == self._self))
        return np.log(scale[top] / scale[bottom])

    @property
    def bifurcation_distance(self) -> Array:
        """A split is taken to lie midway, in ln(scale), between the two levels that show it."""
        (top, bottom), height = self._branch, np.log(self._nodes["scale"])
        parent, daughter = self._up[0][top], self._down[0][bottom]
        above = np.where(parent >= 0, (height[parent] + height[top]) / 2 - height, np.inf)
        below = np.where(daughter >= 0, height - (height[bottom] + height[daughter]) / 2, np.inf)
        return np.minimum(above, below)

    @once
    def nearest_distance(self) -> Array:
        return self._search.nearest(0)[1]

    @property
    def radius(self) -> Array:
        return self._extent[0]

    @property
    def separation(self) -> Array:
        return self._extent[1]

    @property
    def laplacian(self) -> Array:
        nodes = self._nodes
        return -(nodes["scale"] ** 2) * (nodes["hessian_eta_eta"] + nodes["hessian_phi_phi"])

    @property
    def determinant(self) -> Array:
        nodes = self._nodes
        product = nodes["hessian_eta_eta"] * nodes["hessian_phi_phi"]
        return nodes["scale"] ** 4 * (product - nodes["hessian_eta_phi"] ** 2)

    @property
    def pt_extrapolated(self) -> Array:
        """For a Gaussian jet 1 / pt_estimate is linear in 1 / s**2: fit it along the branch."""
        (top, bottom), scale, pt = self._branch, self._nodes["scale"], self._nodes["pt_estimate"]
        ceiling = np.where(self._up[0][top] >= 0, scale[top] / _CLEAR_OF_MERGER, scale[top])
        clear, first = scale <= np.maximum(ceiling, scale[bottom]), bottom.copy()
        np.minimum.at(first, top[clear], self._self[clear])
        first = first[top]
        used = clear & ((scale * _EXTRAPOLATION_RANGE >= scale[first]) | (self._up[0] == first))
        x, y = (scale[first] / scale) ** 2, pt[first] / pt
        n, sx, sy, sxx, sxy = (
            np.bincount(top, used * term, len(top))[top] for term in (1, x, y, x * x, x * y)
        )
        intercept = np.divide(sy * sxx - sx * sxy, n * sxx - sx**2, np.ones(len(top)), where=n > 1)
        return pt[first] / intercept.clip(0.5, 1.05)  # noise must not let it run away


@compiled
def _ends(parent: Array, continues: Array) -> tuple[Array, Array]:
    """The top and bottom node of each node's chain, for lifetimes and branches.

    Both arrays are (nodes,). A node is in its parent's chain if it ``continues`` it.
    """
    top, bottom = np.arange(len(parent)), np.arange(len(parent))
    for node in range(len(parent)):
        if continues[node]:
            top[node] = top[parent[node]]
    for node in range(len(parent) - 1, -1, -1):
        if continues[node]:
            bottom[parent[node]] = bottom[node]
    return top, bottom
