"""What the pictures of one event show, as plain arrays with phi in [-pi, pi]."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import awkward as ak
import hist
import numpy as np

from .._api import build_tree, deposits, reconstruct, select, smooth, weights_at
from .._api.call import make_call, refuse_algorithm
from .._base.columns import Array, wrap_phi
from .._base.errors import DefinitionError, InputError
from .._definition.forms import Definition, as_definition
from .._definition.jet_definition import JetDefinition, resolved
from .._particles.deposits import precision_of

#: Colours of jets, hardest first, and of what is in no jet.
COLOURS = (
    "#d62728",
    "#1f77b4",
    "#2ca02c",
    "#ff7f0e",
    "#9467bd",
    "#17becf",
    "#e377c2",
    "#8c564b",
    "#9a9b10",
    "#1a237e",
    "#00796b",
    "#ad1457",
)
GREY = "#808080"
#: GeV. A definition with no cut on its peaks has hundreds of softer nodes, which hide the rest.
FAINT_BELOW = 5.0

_OUTLINE_STEP = 0.02
_FAR_FROM_THE_AXIS = 0.4
_FINE_CELL, _MOST_FINE_CELLS = 0.05, 200_000


def flow(
    particles: Any, definition: Definition = None, *, scale: float | None = None
) -> hist.Hist[Any]:
    """The smoothed energy flow, in GeV per cell, as a histogram with the axes eta and phi.

    Parameters
    ----------
    particles
        One event, or several, whose flows are summed.
    definition
        Gives the grid and the kernel.
    scale
        By default the definition's smallest.
    """
    made = as_definition(definition)
    grid, scale = made.grid, made.scales[-1] if scale is None else scale
    values = smooth(particles, made, scales=scale).reshape(-1, grid.n_eta, grid.n_phi).sum(axis=0)
    # The same cells, starting from the edge nearest to -pi.
    shift = round((grid.phi_offset + np.pi) / grid.d_phi)
    start = grid.phi_offset - shift * grid.d_phi
    return hist.Hist(
        hist.axis.Regular(
            grid.n_eta, grid.eta_min, grid.eta_max, name="eta", label=r"$\eta$", flow=False
        ),
        hist.axis.Regular(
            grid.n_phi, start, start + 2 * np.pi, name="phi", label=r"$\phi$", flow=False
        ),
        data=np.roll(values, shift, axis=1),
    )


def columns(records: ak.Array) -> dict[str, Array]:
    """One event's records as NumPy columns."""
    if not isinstance(records, ak.Array) or records.ndim != 1:
        raise InputError("a picture shows one event: pick it first, as in events[0]")
    return {name: ak.to_numpy(records[name]) for name in records.fields}


def links(nodes: dict[str, Array]) -> tuple[Array, Array]:
    """Segments from nodes to their parents in (eta, phi, scale), and each one's node.

    A link that crosses phi = pi goes the short way, and so is cut in two at the edge.
    """
    node = (nodes["parent"] >= 0).nonzero()[0]
    points = np.stack([nodes["eta"], nodes["phi"], np.log(nodes["scale"])], axis=1)
    start, end = points[node], points[nodes["parent"][node]]
    step = end - start
    step[:, 1] = wrap_phi(step[:, 1])
    crosses = np.abs(end[:, 1] - start[:, 1]) > np.pi
    a, edge = start[crosses], np.copysign(np.pi, start[crosses, 1])
    part = np.divide(
        edge - a[:, 1], step[crosses, 1], np.zeros(len(a)), where=step[crosses, 1] != 0
    )
    leaves = a + part[:, None] * step[crosses]
    pieces = [(start[~crosses], end[~crosses]), (a, leaves), (leaves * [1, -1, 1], end[crosses])]
    segments = np.concatenate([np.stack(piece, axis=1) for piece in pieces])
    segments[..., 2] = np.exp(segments[..., 2])
    return segments, np.concatenate([node[~crosses], node[crosses], node[crosses]])


@dataclass(frozen=True)
class Scene:
    """One event, clustered."""

    particles: Any
    definition: JetDefinition

    @classmethod
    def of(cls, particles: Any, definition: Definition) -> Scene:
        made = as_definition(definition)
        if deposits(particles, made).ndim != 1:
            raise InputError("a picture shows one event: pick it first, as in events[0]")
        return cls(particles, made)

    @cached_property
    def result(self) -> Any:
        return reconstruct(self.particles, self.definition)

    @cached_property
    def jets(self) -> dict[str, Array]:
        return columns(self.result["jets"])

    @cached_property
    def deposits(self) -> dict[str, Array]:
        """Each deposit's place and energy after any weighting, and its main jet, or -1."""
        seen = columns(deposits(self.particles, self.definition))
        places = seen["index"]
        jet, most = np.full(places.max(initial=0) + 1, -1), np.zeros(places.max(initial=0) + 1)
        total = np.zeros(len(most))
        for number, listed in enumerate(self.result["constituents"]):
            index, weight = ak.to_numpy(listed["index"]), ak.to_numpy(listed["weight"])
            jet[index[weight > most[index]]] = number
            most[index], total[index] = np.maximum(most[index], weight), total[index] + weight
        jet[most < self._factors(seen, len(jet)) - total] = -1
        seen["jet"] = jet[places]
        return {name: column[seen["energy"] != 0] for name, column in seen.items()}

    def _factors(self, seen: dict[str, Array], count: int) -> Array:
        """Each particle's factor from the weighting, which its weights in jets include."""
        factors = np.ones(count)
        if self.definition.weighting is not None:
            whole = columns(deposits(self.particles, self.definition.replace(weighting=None)))
            factors[seen["index"]] = seen["energy"] / np.where(whole["energy"], whole["energy"], 1)
        return factors

    @cached_property
    def labels(self) -> list[str]:
        """What each jet is ordered by."""
        if resolved(self.definition).spherical:
            return [f"E = {energy:.0f}" for energy in self.result["jets"].energy]
        return [f"{pt:.0f} GeV" for pt in self.jets["pt"]]

    @property
    def coordinate(self) -> str:
        """The name of the horizontal axis."""
        return "η" if self.definition.coordinate == "eta" else "rapidity"

    @cached_property
    def jet_places(self) -> Array:
        """Jets x (eta or rapidity, phi)."""
        pt, eta, phi, mass = (self.jets[name] for name in ("pt", "eta", "phi", "mass"))
        if self.definition.coordinate == "rapidity":
            eta = np.arcsinh(np.sinh(eta) * pt / np.hypot(pt, mass))
        return np.column_stack([eta, wrap_phi(phi)])

    @cached_property
    def cores(self) -> Array:
        """Where labels point: ``jet_places``, or a jet's hardest deposit if that is far from it.

        Soft forward particles pull the momentum of a very wide jet away from all that shows.
        """
        cores, seen = self.jet_places.copy(), self.deposits
        for number, (eta, phi) in enumerate(self.jet_places):
            if (own := seen["jet"] == number).any():
                hardest = np.where(own, seen["energy"], -np.inf).argmax()
                place = seen["eta"][hardest], seen["phi"][hardest]
                if np.hypot(place[0] - eta, wrap_phi(place[1] - phi)) > _FAR_FROM_THE_AXIS:
                    cores[number] = place
        return cores

    @cached_property
    def fine(self) -> JetDefinition:
        """The definition on cells that are too small to see, unless its own stand for towers."""
        if self.definition.algorithm is not None:  # the smoothed flow is then only a backdrop
            keys: dict[str, Any] = {
                "coordinate": "rapidity",
                "weighting": self.definition.weighting,
            }
            return Scene(self.particles, JetDefinition(**keys)).fine
        grid = self.definition.grid
        n_eta = grid.n_eta * math.ceil(grid.d_eta / _FINE_CELL - 1e-6)
        n_phi = grid.n_phi * math.ceil(grid.d_phi / _FINE_CELL - 1e-6)
        cells_matter = (
            grid.fill != "linear" or grid.power != 1 or self.definition.peaks.min_magnitude
        )
        if cells_matter or n_eta * n_phi > _MOST_FINE_CELLS:
            return self.definition
        try:
            finer = replace(grid, n_eta=n_eta, n_phi=n_phi)
            precision = self.definition.precision.replace("double", "single")
            return self.definition.replace(grid=finer, precision=precision)
        except DefinitionError:  # past the limits of size
            return self.definition

    @cached_property
    def scale(self) -> float:
        """The scale at which the jets were found."""
        found, scales = self.jets.get("scale", ()), self.definition.scales
        return float(np.median(found)) if len(found) else scales[len(scales) // 2]

    @cached_property
    def tree(self) -> ak.Array:
        """The definition's tree or, if that has one scale, a tree around that scale."""
        refuse_algorithm(self.definition, "has no tree to draw; a picture shows its jets")
        if len(self.definition.scales) > 1:
            return self.result["tree"]
        scale, settings = self.definition.scales[0], self.definition.tree
        # With no limit, a far jet would adopt each soft peak that fades.
        near = replace(settings, max_distance=settings.max_distance or 8 * scale)
        scales = scale * 2 ** (np.arange(-8, 17) / 8)
        try:
            return build_tree(self.particles, self.fine.replace(tree=near), scales=scales)
        except DefinitionError:  # past the limits of size
            return self.result["tree"]

    @cached_property
    def nodes(self) -> dict[str, Array]:
        """The tree's columns, with ``jet``: the jet that a node leads to or comes from, or -1."""
        nodes = columns(self.tree)
        seeded = np.full(len(nodes["node"]), -1)
        if len(self.definition.scales) > 1:
            for number, node in reversed(self._seeds()):
                seeded[node] = number
            jet = seeded.copy()
            for node, parent in enumerate(nodes["parent"]):
                if jet[node] < 0 <= parent:
                    jet[node] = jet[parent]
        else:  # these are not the seeds' nodes, and jets of a later round have none: go by place
            if (fine := nodes["scale"] <= self.scale * 1.001).any():
                places = {name: nodes[name][fine] for name in ("eta", "phi")}
                seeded[fine] = columns(weights_at(self.particles, places, self.definition))["jet"]
            jet = seeded.copy()
        settled = seeded >= 0
        for node in reversed(range(len(jet))):
            parent = nodes["parent"][node]
            passes_on = parent >= 0 and seeded[node] >= 0 and not settled[parent]
            if passes_on and not 0 <= seeded[parent] < seeded[node]:
                jet[parent] = seeded[parent] = seeded[node]
        return nodes | {"jet": jet}

    def _seeds(self) -> list[tuple[int, int]]:
        """Each jet's number with its node, or with each of its prongs'. Some jets have none."""
        pairs = [(number, node) for number, node in enumerate(self.jets["node"]) if node >= 0]
        if "n_prongs" not in self.jets or not pairs:
            return pairs
        seeds = columns(select(self.result["tree"], self.definition))
        group = dict(zip(seeds["node"], seeds["group"], strict=True))
        return [(n, prong) for n, node in pairs for prong in group if group[prong] == group[node]]

    @cached_property
    def eta_range(self) -> tuple[float, float]:
        """The part of the grid that holds anything."""
        grid, eta = self.definition.grid, self.deposits["eta"]
        if not len(eta) or eta.min() > grid.eta_max or eta.max() < grid.eta_min:
            return grid.eta_min, grid.eta_max
        return max(grid.eta_min, eta.min() - 1), min(grid.eta_max, eta.max() + 1)

    def pt_flow(self, scale: float) -> hist.Hist[Any]:
        """The flow in the units of ``pt_estimate``: a point deposit peaks at its own pt."""
        definition, grid = self.fine, self.fine.grid
        centre = grid.eta_edges[grid.n_eta // 2] + grid.d_eta / 2, grid.phi_offset + grid.d_phi / 2
        point = dict.fromkeys((*definition.fields, "pt"), 1.0) | {
            "eta": centre[0],
            "phi": centre[1],
        }
        # In the particles' own precision, for which the code is compiled already.
        dtype = precision_of(
            make_call(self.particles, definition, None, "raise").particles.rows.columns
        )
        alone = ak.zip({name: np.array([value], dtype) for name, value in point.items()})
        height = smooth(alone, definition.replace(weighting=None), scales=scale).max()
        smoothed = flow(self.particles, definition, scale=scale)
        smoothed.view()[...] = (smoothed.values().clip(0) / height) ** (1 / definition.grid.power)
        return smoothed

    @cached_property
    def outlines(self) -> tuple[Array, Array, Array, Array]:
        """A mesh in eta and phi, with each point's main jet, or -1, and its weight in that jet."""
        low, high = self.eta_range
        eta = np.linspace(low, high, min(int((high - low) / _OUTLINE_STEP) + 2, 1000))
        phi = np.linspace(-np.pi, np.pi, int(2 * np.pi / _OUTLINE_STEP))
        mesh = {"eta": eta.repeat(len(phi)), "phi": np.tile(phi, len(eta))}
        found = columns(weights_at(self.particles, mesh, self.definition))
        return eta, phi, found["jet"].reshape(len(eta), -1), found["weight"].reshape(len(eta), -1)
