"""One pass of steps 7 and 8, and their iteration."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._arrays.records import MOMENTUM as MOMENTUM_RECORD
from .._arrays.records import finish, jagged
from .._columns import Array, Rows, offsets_of, wrap_phi
from .._definition.jet_definition import JetDefinition, models_of
from .._definition.settings import Iteration
from .._deposits import Deposits
from .._protocols import PileupEstimate
from .areas import Areas
from .background import background_at, background_values
from .momenta import CARTESIAN, recombined
from .pairs import Pairs
from .pileup_momentum import PileupMomentum
from .sums import ENERGY, MOMENTUM, N_SUMS, JetSums, accumulate, moments
from .weights import Links, Rules, weigh

_FIRST_WIDTH = 0.1
_LEAST_WIDTH = 1e-3


class Members(NamedTuple):
    """Which deposit belongs to which precluster or jet, and with what weight."""

    deposit: Array
    owner: Array
    weight: Array

    @classmethod
    def of(cls, pairs: Pairs, links: Links) -> Members:
        return cls(pairs.deposit[links.pair], pairs.seed[links.pair], links.weight.copy())

    @classmethod
    def joined(cls, parts: list[Members]) -> Members:
        nobody = np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)
        return cls(*map(np.concatenate, zip(nobody, *parts, strict=True)))

    def regrouped(self, owner: Array, count: int) -> Rows:
        """A list of deposits for each of ``count`` owners, where old owner i is now ``owner[i]``.

        Owner -1 is left out. A deposit that was in two old owners of one new one is listed once.
        """
        new = owner[self.owner]
        order = new.argsort(kind="stable")[np.count_nonzero(new < 0) :]
        new, deposit, weight = new[order], self.deposit[order], self.weight[order]
        first = np.ones(len(new), bool)
        first[1:] = (new[1:] != new[:-1]) | (deposit[1:] != deposit[:-1])
        if not first.all():
            weight = np.add.reduceat(weight, first.nonzero()[0])
        offsets = offsets_of(np.bincount(new[first], minlength=count))
        return Rows(offsets, {"deposit": deposit[first], "weight": weight})


@dataclass(frozen=True)
class Pass:
    """The outcome of step 7 for each precluster."""

    seeds: Rows  # with the axes, scales and priors that were used
    sums: Array
    areas: Array | None
    members: Members | None


class Recombiner:
    """Steps 7 and 8 for one batch of deposits."""

    def __init__(
        self, deposits: Deposits, definition: JetDefinition, pileup: PileupEstimate | None
    ) -> None:
        self.deposits, self.definition, self._pileup = deposits, definition, pileup
        self.needs = frozenset(getattr(definition.recombination, "needs", ()))
        fuzzy = definition.mode == "fuzzy"
        self._rules = Rules(models_of(definition), fuzzy, definition.unexplained_below)
        self._background = background_values(definition.background, pileup, deposits)
        momentum = None
        if pileup is not None and "pileup" in self.needs:
            momentum = PileupMomentum(definition, deposits, pileup)
        self._areas = Areas(self._rules, pileup, momentum, self._background_at)

    def _background_at(self, points: Deposits) -> Array:
        return background_at(self.definition.background, self._pileup, self.deposits, points)

    def run(self, seeds: Rows, with_members: bool) -> Pass:
        """The last pass around ``seeds``, which come from ``prepared``."""
        definition, start = self.definition, seeds
        seeds = _scaled(seeds, start, _first_pt(seeds, definition), _FIRST_WIDTH, definition)
        if definition.iteration is not None:
            seeds = self._iterated(seeds, start)
        return self._pass(seeds, np.arange(seeds.n_lists), with_members, definition.area)

    def _pass(self, seeds: Rows, events: Array, with_members: bool, with_area: bool) -> Pass:
        sums, parts = np.zeros((seeds.n_rows, N_SUMS)), []
        with_members |= "constituents" in self.needs
        for pairs, links in weigh(self.deposits, self._background, seeds, events, self._rules):
            accumulate(sums, self.deposits.polar, *pairs, *links)
            if with_members:
                parts.append(Members.of(pairs, links))
        members = Members.joined(parts) if with_members else None
        area = None
        if with_area or self.needs & {"area", "pileup"}:
            area = self._areas(seeds, events)
        return Pass(seeds, sums, area, members)

    def weights_at(self, seeds: Rows, eta: Array, phi: Array) -> Members:
        """In a batch of one event, the weights that deposits of 1 GeV would have here."""
        extras = {
            k: np.full(len(eta), np.median(v) if len(v) else 1)
            for k, v in self.deposits.extras.items()
        }
        points = Deposits(np.array([0, len(eta)]), np.ones(len(eta)), eta, phi, extras=extras)
        blocks = weigh(points, self._background_at(points), seeds, np.arange(1), self._rules)
        return Members.joined([Members.of(*block) for block in blocks])

    def momenta(self, done: Pass, shape: Array) -> dict[str, Array]:
        """What the scheme makes of a pass, whose ``moments`` are ``shape``."""
        eta, phi = done.seeds["eta"], done.seeds["phi"]
        px, py, pz, energy = done.sums[:, MOMENTUM].T
        centroid = eta + shape[0], wrap_phi(phi + shape[1])
        sums = JetSums(px, py, pz, energy, done.sums[:, ENERGY], *centroid, eta, phi)
        if done.areas is not None:
            pileup = done.areas[:, 1:].T if "pileup" in self.needs else None
            sums = replace(sums, area=done.areas[:, 0], pileup=pileup)
        if "constituents" in self.needs and done.members is not None:
            listed = done.members.regrouped(np.arange(len(eta)), len(eta))
            columns = dict(
                zip(CARTESIAN, self.deposits.momenta()[:, listed["deposit"]], strict=True)
            )
            rows = Rows(listed.offsets, columns | {"weight": listed["weight"]})
            sums = replace(sums, constituents=finish(jagged(rows, __record__=MOMENTUM_RECORD)))
        return recombined(self.definition.recombination, sums)

    def _iterated(self, seeds: Rows, start: Rows) -> Rows:
        """The preclusters as they enter each event's last pass, with how that pass ended.

        An event stops on its own, so its jets do not depend on the rest of the batch.
        """
        iteration, scaling = self.definition.iteration, self.definition.scaling
        assert iteration is not None
        owner, active = seeds.owner, seeds.counts > 0
        before = np.full(seeds.n_rows, np.nan)
        passes, step = np.zeros(seeds.n_rows, np.int64), np.zeros(seeds.n_rows)
        for number in range(1, iteration.max_passes + 1):
            done = self._pass(seeds, active.nonzero()[0], False, False)
            shape, rows = moments(done.sums), active[owner]
            pt = np.where(done.sums[:, ENERGY] > 0, self.momenta(done, shape)["pt"], 0)
            eta, phi = _moved(seeds, start, shape, iteration)
            change = np.hypot(eta - seeds["eta"], wrap_phi(phi - seeds["phi"]))
            if scaling is not None or self.definition.prior_power:
                relative = 2 * abs(pt - before) / np.maximum(pt + before, 1e-300)
                change = np.hypot(change, np.nan_to_num(relative, nan=2))
            passes[rows], step[rows] = number, change[rows]
            active = np.bincount(owner, rows & (change > iteration.tolerance), seeds.n_lists) > 0
            if number == iteration.max_passes or not active.any():
                break
            width = np.hypot(shape[2], shape[3]).clip(_LEAST_WIDTH)
            following = _scaled(seeds, start, pt, width, self.definition).plus(eta=eta, phi=phi)
            rows, before = active[owner], pt
            steering = following.columns.keys() & {"eta", "phi", "recombination_scale", "prior"}
            seeds = seeds.plus(**{k: np.where(rows, following[k], seeds[k]) for k in steering})
        return seeds.plus(converged=step <= iteration.tolerance, passes=passes)


def _moved(seeds: Rows, start: Rows, shape: Array, iteration: Iteration) -> tuple[Array, Array]:
    """The axes for the next pass: the centroids, held within ``max_shift`` of where they began."""
    if not iteration.move:
        return seeds["eta"], seeds["phi"]
    d_eta = seeds["eta"] + shape[0] - start["eta"]
    d_phi = wrap_phi(seeds["phi"] + shape[1] - start["phi"])
    held = 1.0
    if iteration.max_shift is not None:
        held = iteration.max_shift / np.hypot(d_eta, d_phi).clip(iteration.max_shift)
    return start["eta"] + held * d_eta, wrap_phi(start["phi"] + held * d_phi)


def _first_pt(seeds: Rows, definition: JetDefinition) -> Array:
    """What is known of each jet's pt before it has any deposit."""
    pt = seeds["pt_excess" if "pt_excess" in seeds else "pt_estimate"]
    estimate = definition.scaling.estimate if definition.scaling else None
    if estimate is not None and estimate in seeds:
        return pt * seeds[estimate] / seeds["pt_estimate"]
    return pt


def _scaled(seeds: Rows, start: Rows, pt: Array, width: Any, definition: JetDefinition) -> Rows:
    """The preclusters with the scale and prior that go with ``pt`` and ``width``."""
    scaling, prior_power = definition.scaling, definition.prior_power
    if scaling is not None:
        scale = scaling.factor * pt.clip(1e-9, 1e12) ** scaling.power * width**scaling.width_power
        seeds = seeds.plus(recombination_scale=scale.clip(scaling.min, scaling.max))
        prior_power = prior_power or scaling.prior_power
    if not prior_power:
        return seeds
    return seeds.plus(prior=start.columns.get("prior", 1.0) * pt.clip(1e-9, 1e12) ** prior_power)
