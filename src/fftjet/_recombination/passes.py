"""One pass of steps 7 and 8: from seeds to the sums over their deposits, and to momenta."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._base.columns import Array, Rows, wrap_phi
from .._base.kinematics import CARTESIAN
from .._base.records import MOMENTUM as MOMENTUM_RECORD
from .._base.records import finish, jagged
from .._definition.jet_definition import JetDefinition, resolved
from .._particles.deposits import Deposits
from ..hooks._protocols import PileupEstimate
from ..hooks._sums import JetSums
from .areas import Areas
from .background import Unclustered
from .members import Members, Owners
from .momenta import recombined
from .pileup_momentum import PileupMomentum
from .sums import MOMENTUM, N_SUMS, PT, accumulate
from .weights import Rules, weigh


@dataclass(frozen=True)
class Pass:
    """The outcome of step 7 for each seed."""

    seeds: Rows  # with the axes, scales and priors that were used
    sums: Array  # (seeds, N_SUMS)
    areas: Array | None  # (seeds, 5): the area, and the pile-up's px, py, pz and energy in it
    members: Members | Owners | None


class Recombiner:
    """Steps 7 and 8 for one batch of deposits."""

    def __init__(
        self, deposits: Deposits, definition: JetDefinition, pileup: PileupEstimate | None
    ) -> None:
        self.deposits, self.definition, parts = deposits, definition, resolved(definition)
        self.needs = parts.needs
        self.rules = Rules(parts.shapes, definition.mode == "fuzzy", definition.unexplained_below)
        self.unclustered = Unclustered(definition, pileup, deposits)
        momentum = None
        if pileup is not None and "pileup" in self.needs:
            momentum = PileupMomentum(definition, deposits, pileup)
        cones, plain = None, not (self.rules.fuzzy or definition.unexplained_below)
        if plain and parts.radial_form is not None and self.unclustered.uniform is not None:
            cones = parts.radial_form(), float(self.unclustered.u[0])
        self._areas = Areas(self.rules, pileup, momentum, self.unclustered.at, cones)

    def one_pass(self, seeds: Rows, events: Array, with_members: bool) -> Pass:
        """Step 7 in ``events``. The seeds of other events get sums of zero."""
        sums, parts = np.zeros((seeds.n_rows, N_SUMS)), []
        for pairs, links in weigh(self.deposits, self.unclustered.u, seeds, events, self.rules):
            accumulate(sums, self.deposits.polar, *pairs, *links)
            if with_members:
                parts.append(Members.of(pairs, links))
        return Pass(seeds, sums, None, Members.joined(parts) if with_members else None)

    def with_areas(self, done: Pass, events: Array, wanted: bool) -> Pass:
        """The pass with the areas of ``events``, if they are wanted or the scheme needs them."""
        if wanted or self.needs & {"area", "pileup"}:
            return replace(done, areas=self._areas(done.seeds, events))
        return done

    def momenta(self, done: Pass, shape: Array) -> dict[str, Array]:
        """Step 8: what the scheme makes of a pass, whose ``moments`` are ``shape``."""
        eta, phi = done.seeds["eta"], done.seeds["phi"]
        px, py, pz, energy = done.sums[:, MOMENTUM].T
        centroid = eta + shape[0], wrap_phi(phi + shape[1])
        sums = JetSums(px, py, pz, energy, done.sums[:, PT], *centroid, eta, phi)
        if done.areas is not None:
            pileup = done.areas[:, 1:].T if "pileup" in self.needs else None
            sums = replace(sums, area=done.areas[:, 0], pileup=pileup)
        if "constituents" in self.needs and done.members is not None:
            listed = done.members.regrouped(np.arange(len(eta)), len(eta))
            momenta = self.deposits.momenta()[:, listed["deposit"]]
            columns = dict(zip(CARTESIAN, momenta, strict=True)) | {"weight": listed["weight"]}
            layout = jagged(Rows(listed.offsets, columns), __record__=MOMENTUM_RECORD)
            sums = replace(sums, constituents=finish(layout))
        return recombined(self.definition.recombination, sums)
