"""Repeating steps 7 and 8, each pass with the axes, scales and priors that the last one gave."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base.columns import Array, Rows, wrap_phi
from .._definition.jet_definition import JetDefinition
from .._definition.settings import Iteration
from .passes import Recombiner
from .sums import PT, moments

_FIRST_WIDTH = 0.1
_LEAST_WIDTH = 1e-3


def settled(recombiner: Recombiner, seeds: Rows) -> Rows:
    """The seeds as they enter the last pass. With iteration, they say how that pass ends."""
    definition = recombiner.definition
    first = _scaled(seeds, seeds, _first_pt(seeds, definition), _FIRST_WIDTH, definition)
    if definition.iteration is None:
        return first
    return _iterated(recombiner, first, seeds, definition.iteration)


def _iterated(recombiner: Recombiner, seeds: Rows, start: Rows, iteration: Iteration) -> Rows:
    """Each event stops on its own, so that its jets do not depend on the rest of the batch."""
    definition, owner, active = recombiner.definition, seeds.owner, seeds.counts > 0
    before = np.full(seeds.n_rows, np.nan)
    passes, step = np.zeros(seeds.n_rows, np.int64), np.zeros(seeds.n_rows)
    for number in range(1, iteration.max_passes + 1):
        done = recombiner.one_pass(seeds, active.nonzero()[0], False, False)
        shape, rows = moments(done.sums), active[owner]
        pt = np.where(done.sums[:, PT] > 0, recombiner.momenta(done, shape)["pt"], 0)
        eta, phi = _moved(seeds, start, shape, iteration)
        change = np.hypot(eta - seeds["eta"], wrap_phi(phi - seeds["phi"]))
        if definition.scaling is not None or definition.prior_power:
            relative = 2 * abs(pt - before) / np.maximum(pt + before, 1e-300)
            change = np.hypot(change, np.nan_to_num(relative, nan=2))
        passes[rows], step[rows] = number, change[rows]
        active = np.bincount(owner, rows & (change > iteration.tolerance), seeds.n_lists) > 0
        if number == iteration.max_passes or not active.any():
            break
        width = np.hypot(shape[2], shape[3]).clip(_LEAST_WIDTH)
        following = _scaled(seeds, start, pt, width, definition).plus(eta=eta, phi=phi)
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
    """The seeds with the scale and prior that go with ``pt`` and ``width``."""
    scaling, prior_power = definition.scaling, definition.prior_power
    if scaling is not None:
        scale = scaling.factor * pt.clip(1e-9, 1e12) ** scaling.power * width**scaling.width_power
        seeds = seeds.plus(recombination_scale=scale.clip(scaling.min, scaling.max))
        prior_power = prior_power or scaling.prior_power
    if not prior_power:
        return seeds
    return seeds.plus(prior=start.columns.get("prior", 1.0) * pt.clip(1e-9, 1e12) ** prior_power)
