"""Selectors that take one level of each event's tree."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

import fftjet
from fftjet.hooks import Nodes

from ._nodes import Array, CutSelector, at_scale, best_of_each, changes, check_in_range, runs_of


class _Runs:
    """Runs of consecutive levels with the same number of passing nodes, other than none."""

    def __init__(self, nodes: Nodes, passing: Array) -> None:
        self._nodes, self._rows = nodes, passing.nonzero()[0]
        event, level = nodes.event[self._rows], nodes["level"][self._rows]
        starts = changes(event, level).nonzero()[0]
        count = np.diff(starts, append=len(event))
        event, level, scale = event[starts], level[starts], nodes["scale"][self._rows[starts]]
        first, last, run = runs_of(level, event, count)
        self.event, self.count = event[first], count[first]
        self.lifetime = np.log(scale[first] / scale[last])
        # Refinement makes the steps uneven, so the middle is found by scale and not by level.
        middle = np.sqrt(scale[first] * scale[last])
        refined = np.bincount(run, ~nodes.is_listed[self._rows[starts]], len(first)) > 0
        above = np.bincount(run, scale >= middle[run] * (1 - 1e-9), len(first)).astype(int)
        self._start = starts[np.where(refined, first + above - 1, (first + last) // 2)]

    def pick(self, runs: Array, most: int | None = None) -> Nodes:
        """The middle level of each of ``runs``, or its ``most`` hardest nodes."""
        count = self.count[runs] if most is None else np.minimum(self.count[runs], most)
        within = np.arange(count.sum()) - (count.cumsum() - count).repeat(count)
        rows = self._rows[self._start[runs].repeat(count) + within]
        lifetime = np.where(count == self.count[runs], self.lifetime[runs], 0)
        return self._nodes.pick(rows, configuration_lifetime=lifetime.repeat(count))


@dataclass(frozen=True, kw_only=True)
class MostStable(CutSelector):
    """The jet count that lasts longest across scales; with one scale, all its nodes.

    Over runs of levels with J nodes, it maximises J^alpha ln(s_first / s_last) and takes the
    run's middle level. Ties go to the larger scale. The scale range cuts runs short, so widening
    it can change the choice.

    Parameters
    ----------
    alpha
        Larger values favour more jets.
    """

    alpha: fftjet.NonNegative = 0.5

    @property
    def passes_single_level(self) -> bool:
        """Whether it takes every node of a tree with one scale."""
        return not self.cuts

    def from_columns(self, nodes: Nodes) -> Nodes:
        if len(nodes.scales) == 1:
            return nodes.pick(self._passing(nodes).nonzero()[0])
        runs = _Runs(nodes, self._passing(nodes))
        with np.errstate(divide="ignore"):
            score = self.alpha * np.log(runs.count) + np.log(runs.lifetime)
        # Equal runs of log-spaced levels differ by rounding, which must not decide.
        return runs.pick(best_of_each(runs.event, -score.round(9)))


@dataclass(frozen=True, kw_only=True)
class NJets(CutSelector):
    """Exactly ``count`` seeds wherever the tree allows it, and never more.

    It takes the middle of the longest run of levels with that count. If the count is skipped, it
    takes the hardest nodes of the level with the next higher count, and their
    ``configuration_lifetime`` is zero. If no level has enough, it takes the fullest.

    Parameters
    ----------
    count
        The number of jets that the signal should have.
    """

    count: fftjet.Count

    @property
    def wanted_jets(self) -> int:
        """The count, so that events with fewer jets draw a warning."""
        return self.count

    def from_columns(self, nodes: Nodes) -> Nodes:
        runs = _Runs(nodes, self._passing(nodes))
        keys = runs.count < self.count, np.abs(runs.count - self.count), -runs.lifetime.round(9)
        return runs.pick(best_of_each(runs.event, *keys), self.count)


@dataclass(frozen=True, kw_only=True)
class FixedScale(CutSelector):
    """The nodes at one scale.

    Parameters
    ----------
    scale
        The level nearest to this, in the logarithm, is taken. It may be left out if the tree has
        only one.
    margin
        If above zero, an event steps to the nearest level whose nodes are all this far from a
        bifurcation in ln(scale). Failing that, it takes the level that comes closest.
    max_step
        How far an event may step, in ln(scale).
    """

    scale: fftjet.Positive | None = None
    margin: fftjet.NonNegative = 0.0
    max_step: fftjet.Positive = 0.25

    _reads = ("bifurcation_distance",)

    @property
    def passes_single_level(self) -> bool:
        """Whether it takes every node of a tree with one scale."""
        return not self.cuts

    def check_scales(self, scales: Sequence[float] | Array) -> None:
        """Refuse a tree that does not cover the scale."""
        if self.scale is not None:
            check_in_range("scale", self.scale, scales)
        elif len(scales) > 1:
            covered = f"give one from {min(scales):g} to {max(scales):g}"
            raise fftjet.DefinitionError(f"scale is missing, and the tree has several: {covered}")

    def from_columns(self, nodes: Nodes) -> Nodes:
        self.check_scales(nodes.scales)
        passing = self._passing(nodes)
        if self.scale is None:
            return nodes.pick(passing.nonzero()[0])
        here = passing & at_scale(nodes, self.scale)
        if not self.margin:
            return nodes.pick(here.nonzero()[0])
        step = np.abs(np.log(nodes["scale"] / self.scale))
        has_jets = np.bincount(nodes.event, here, len(nodes.counts))[nodes.event] > 0
        rows = (here | (passing & has_jets & (step <= self.max_step))).nonzero()[0]
        new = changes(nodes.event[rows], nodes["level"][rows])
        starts = new.nonzero()[0]
        safety = np.minimum.reduceat(nodes["bifurcation_distance"][rows], starts)
        first = rows[starts]
        keys = -np.minimum(safety, self.margin).round(9), ~here[first], step[first]
        return nodes.pick(rows[np.isin(new.cumsum() - 1, best_of_each(nodes.event[first], *keys))])
