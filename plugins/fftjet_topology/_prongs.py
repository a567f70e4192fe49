"""The selector for boosted resonances: a wide jet that resolves into hard, lasting subjets."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

import fftjet
from fftjet.hooks import Nodes

from ._nodes import Array, CutSelector, at_scale, best_of_each, changes, check_in_range, runs_of
from ._score import MODELS, ProngScore


@dataclass(frozen=True, kw_only=True)
class NProng(CutSelector):
    """Wide jets that resolve into ``count`` hard, lasting subjets, their prongs.

    The candidates are the nodes at ``scale`` that pass the cuts. A candidate's prongs are found
    in the longest run of levels on which exactly ``count`` of its descendants are hard, at the
    run's middle. They gain ``prong_lifetime``, the run's length in ln(scale). Their
    recombination scale is the distance to the nearest other prong, for a jet shape with
    ``scale_power = 1`` to follow. Peaks that are nearer than their own width have only just split,
    from prongs that are about twice that width apart, and get this instead.

    Parameters
    ----------
    count
        The number of prongs.
    scale
        The scale of the wide jets; by default the largest.
    min_share
        A subjet is hard if its pt estimate is above this share of the wide jet's.
    min_lifetime
        The least length of the run.
    min_total
        The least share of the wide jet's pt estimate that the prongs' add up to. Radiation
        beside the prongs, which a colourless boson has little of, lowers it.
    keep_unresolved
        Whether a candidate without such prongs gives one jet, from its hardest subjet at the
        smallest scale, or none. Its recombination scale lies midway between the two scales.
    merge
        Whether a candidate's prongs are summed into one jet.
    score
        With 1, the edition of the learned numbers, merged jets of two or three prongs gain
        ``prong_score``. It runs from 0 to 1, and is higher the more a jet looks like a decay and
        not like QCD. They also gain what it reads from the tree: ``prong_total``, the share that
        ``min_total`` cuts on; ``prong_drift``, how far the prongs move over their run, in units of
        the scale and per unit of ln(scale); and ``prong_subjets``, the mean number of hard subjets
        from the top of the run down. All four are 0 for an unresolved candidate.

    Notes
    -----
    Merged jets gain ``n_prongs``, the ``prong_separation`` of the two hardest, and the softer one's
    ``prong_share`` of their pt.

    The score is a network with one hidden layer of 16 units. It reads the tree's quantities, the
    prongs' shares and triangle, and above all the radiation: the particles in five rings about each
    prong and between each pair, out to 1.2 from the jet, groomed away or not. A colourless boson
    radiates little there. Very soft ones count in proportion to their pt, for infrared safety.

    It sees only shares of pt, and angles over the prongs' separation. It was trained on bosons of
    35 to 160 GeV and quarks of 75 to 245 GeV, weighted to the mass spectrum of QCD, so guessing the
    mass gains it nothing. The manual's rates hold only with the presets' scales and cuts.
    """

    count: fftjet.Count = 2
    scale: fftjet.Positive | None = None
    min_share: fftjet.Fraction = 0.1
    min_lifetime: fftjet.NonNegative = 0.2
    min_total: fftjet.Fraction = 0.0
    keep_unresolved: bool = False
    merge: bool = True
    score: Literal[1] | None = None

    _reads = ("parent",)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.score and not self.observables:
            fault = "only merged jets of two or three prongs have one, so these get no prong_score"
            message = f"n_prong has score = {self.score}, but {fault}: leave score out"
            warnings.warn(message, fftjet.FFTJetWarning, stacklevel=3)

    @property
    def observables(self) -> tuple[fftjet.Observable, ...]:
        """The one that gives ``prong_score``, if there is a score."""
        if self.score and self.merge and self.count in MODELS:
            return (ProngScore(self.count, self.score),)
        return ()

    def check_scales(self, scales: Sequence[float] | Array) -> None:
        """Refuse a tree that does not cover the scale."""
        if self.scale is not None:
            check_in_range("scale", self.scale, scales)

    @property
    def least_top_pt(self) -> float:
        """The cut on the candidates' pt estimate, if they are of the largest scale."""
        return self.cuts.get("pt_estimate", {}).get("min", 0.0) if self.scale is None else 0.0

    def from_columns(self, nodes: Nodes) -> Nodes:
        is_wide = nodes["level"] == 0 if self.scale is None else at_scale(nodes, self.scale)
        wide = np.where(is_wide & self._passing(nodes), nodes.index, -1)
        for rows in nodes.levels:
            rows = rows[(nodes.parent[rows] >= 0) & (wide[rows] < 0)]
            wide[rows] = wide[nodes.parent[rows]]
        prongs, traits = self._prongs(nodes, wide)
        eta, phi = nodes["eta"][prongs], nodes["phi"][prongs]
        around = fftjet.wrap_phi(phi[:, None] - phi[..., None])
        apart = np.hypot(eta[:, None] - eta[..., None], around)
        size = np.where(apart > 0, apart, np.inf).min(axis=2, initial=np.inf).ravel()
        rows = prongs.ravel()
        width = _width(nodes, rows)
        size = np.where(size < width, 2 * width, size)
        if self.keep_unresolved:
            rest = ((wide >= 0) & ~np.isin(wide, wide[rows])).nonzero()[0]
            keys = -nodes["level"][rest], -nodes["pt_estimate"][rest]
            cores = rest[best_of_each(wide[rest], *keys)]
            rows = np.append(rows, cores)
            size = np.append(size, np.full(len(cores), np.inf))
        midway = np.sqrt(nodes["scale"][rows] * nodes["scale"][wide[rows]])
        size = np.where(size < np.inf, size, midway)
        added, of_cores = {"recombination_scale": size}, np.zeros(len(rows) - prongs.size)
        added |= {name: np.append(x.repeat(self.count), of_cores) for name, x in traits.items()}
        added["group" if self.merge else "wide_node"] = nodes["node"][wide[rows]]
        order = rows.argsort()
        return nodes.pick(rows[order], **{name: column[order] for name, column in added.items()})

    def _prongs(self, nodes: Nodes, wide: Array) -> tuple[Array, dict[str, Array]]:
        """The prongs, as resolved candidates x count, and the fields of each such candidate."""
        share = nodes["pt_estimate"] / nodes["pt_estimate"][wide]
        hard = ((wide >= 0) & (share >= self.min_share)).nonzero()[0]
        hard = hard[wide[hard].argsort(kind="stable")]
        starts = changes(wide[hard], nodes["level"][hard]).nonzero()[0]
        starts = starts[np.diff(starts, append=len(hard)) == self.count]
        candidate, level, scale = (c[hard[starts]] for c in (wide, nodes["level"], nodes["scale"]))
        first, last, run = runs_of(level, candidate)
        lifetime = np.log(scale[first] / scale[last])
        best = best_of_each(candidate[first], -lifetime.round(9))
        # Refinement crowds levels at the ends of a run, so the middle is found by scale.
        off_centre = np.abs(np.log(scale**2 / (scale[first] * scale[last])[run])).round(9)
        refined = np.bincount(run, ~nodes.is_listed[hard[starts]], len(first)) > 0
        middle = starts[np.where(refined, best_of_each(run, off_centre), (first + last) // 2)[best]]
        prongs = (
            hard[middle[:, None] + np.arange(self.count)] if len(best) else np.empty((0, 1), int)
        )
        total = share[prongs].sum(axis=1)
        good = (lifetime[best] >= self.min_lifetime - 1e-9) & (total >= self.min_total)
        chosen = best[good]
        traits = {"prong_lifetime": lifetime[chosen]}
        if self.score:
            runs = candidate[first[chosen]], level[first[chosen]], level[last[chosen]]
            drift, subjets = _course(nodes, hard, wide[hard], *runs)
            traits |= {"prong_total": total[good], "prong_drift": drift, "prong_subjets": subjets}
        return prongs[good], traits


def _width(nodes: Nodes, rows: Array) -> Array:
    """Each node's scale, or less if its curvature shows that the kernel is narrower than that."""
    scale: Array = nodes["scale"][rows]
    try:
        laplacian = nodes["hessian_eta_eta"][rows] + nodes["hessian_phi_phi"][rows]
        curvature = -laplacian / (2 * nodes["magnitude"][rows])
    except fftjet.DefinitionError:  # a tree that was made by hand
        return scale
    return np.minimum(scale, np.maximum(curvature, 1e-300) ** -0.5)


def _course(
    nodes: Nodes, hard: Array, wide: Array, candidate: Array, top: Array, bottom: Array
) -> tuple[Array, Array]:
    """The drift and the mean number of subjets, for each ``candidate`` and its run of levels.

    ``hard`` lists the hard nodes, in order of their candidate ``wide`` and then of level.
    """
    known = np.isin(wide, candidate)
    hard, which, size = hard[known], candidate.searchsorted(wide[known]), len(candidate)
    level, scale, above = nodes["level"][hard], nodes["scale"][hard], nodes.parent[hard]
    step = np.hypot(
        nodes["eta"][hard] - nodes["eta"][above],
        fftjet.wrap_phi(nodes["phi"][hard] - nodes["phi"][above]),
    )
    weight = nodes["pt_estimate"][hard] * ((level > top[which]) & (level <= bottom[which]))
    moved = np.bincount(which, weight * step / scale, size)
    span = np.bincount(which, weight * np.log(nodes["scale"][above] / scale), size)
    # Refinement crowds levels where the count changes, so only the top one of those is counted.
    counted = (level == top[which]) | ((level > top[which]) & nodes.is_listed[hard])
    n_levels = np.bincount(which, counted & changes(which, level), size)
    drift = np.divide(moved, span, np.zeros(size), where=span > 0)
    return drift, np.bincount(which, counted, size) / n_levels
