"""Each seed's course through the passes, and the definition's rules for it as plain numbers."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._base.columns import Array, Rows, wrap_phi
from .._compiled.elementary import held, raised
from .._compiled.jit import compiled, inlined
from .._definition.jet_definition import JetDefinition
from .._definition.settings import Iteration, Scaling

COURSE = np.dtype(
    [
        *((name, np.float64) for name in ("eta", "phi", "scale", "prior")),  # in the coming pass
        *((name, np.float64) for name in ("first_eta", "first_phi", "first_prior")),
        ("least_pt", np.float64),  # with no more than this, its jet counts as empty
        ("last_pt", np.float64),  # of its jet in the pass before; NaN if there was none
        ("step", np.float64),  # how far the last pass would move it, in (eta, phi, ln pt)
        ("passes", np.int64),  # that its event has taken since it came in
        ("alive", np.bool_),  # false once it has been merged or dropped
    ],
    align=True,
)

_FIRST_WIDTH = 0.1
_LEAST_SHARE = 0.01  # of its pt estimate, below which a seed is empty
_ONE_PASS, _NO_SCALING = Iteration(max_passes=1), Scaling()


class Steering(NamedTuple):
    """A definition's ``iteration``, ``scaling`` and ``prior_power``, for compiled code."""

    max_passes: int
    tolerance: float
    growth: Array  # the size of the shapes in each pass, until it is 1
    move: bool
    to_momentum: bool
    rapidity: bool
    max_shift: float
    merge_within: float
    prior_power: float
    scales: bool  # whether the next five apply
    factor: float
    pt_power: float
    width_power: float
    least_scale: float
    greatest_scale: float

    @classmethod
    def of(cls, definition: JetDefinition, growing: bool) -> Steering:
        steps, law = definition.iteration or _ONE_PASS, definition.scaling or _NO_SCALING
        return cls(
            steps.max_passes - (0 if growing else len(steps.growth or ())),
            steps.tolerance,
            np.array((steps.growth or ()) if growing else (), np.float64),
            steps.move,
            steps.axis == "momentum",
            definition.coordinate == "rapidity",
            steps.max_shift or np.inf,
            steps.merge_within or 0.0,
            definition.prior_power or law.prior_power,
            definition.scaling is not None,
            *(law.factor, law.power, law.width_power, law.min, law.max),
        )


def first_course(seeds: Rows, definition: JetDefinition) -> Array:
    """A record of ``COURSE`` for each seed before its first pass, from what is known of its pt."""
    course, pt = np.zeros(seeds.n_rows, COURSE), seeds["pt_estimate"]
    estimate = definition.scaling.estimate if definition.scaling else None
    better = np.ones(len(pt))
    if estimate is not None and estimate in seeds:
        better = np.divide(seeds[estimate], pt, better, where=pt != 0)
    pt = seeds.columns.get("pt_excess", pt) * better
    course["eta"] = course["first_eta"] = seeds["eta"]
    course["phi"] = course["first_phi"] = wrap_phi(seeds["phi"])
    course["scale"] = seeds["recombination_scale" if "recombination_scale" in seeds else "scale"]
    course["prior"] = course["first_prior"] = seeds.columns.get("prior", 1.0)
    course["least_pt"] = _LEAST_SHARE * np.maximum(pt, 0)
    course["last_pt"], course["alive"] = np.nan, True
    if definition.scaling is not None or definition.prior_power:
        _first_scales(Steering.of(definition, True), course, pt)
    return course


def steered(seeds: Rows, course: Array) -> Rows:
    """The seeds with the axes, scales and priors that they have now."""
    eta, phi, scale, prior = (course[name].copy() for name in ("eta", "phi", "scale", "prior"))
    seeds = seeds.plus(eta=eta, phi=phi, recombination_scale=scale)
    return seeds if "prior" not in seeds and (prior == 1).all() else seeds.plus(prior=prior)


@compiled
def _first_scales(steering: Steering, course: Array, pt: Array) -> None:
    for k in range(len(pt)):
        rescale(steering, course[k], pt[k], _FIRST_WIDTH)


@inlined
def rescale(steering: Steering, seed: Any, pt: float, width: float) -> None:
    """scale = factor x pt^power x width^width_power, and prior = the first x pt^prior_power."""
    pt = held(pt, 1e-9, 1e12)
    if steering.scales:
        scale = steering.factor * raised(pt, steering.pt_power)
        scale *= raised(width, steering.width_power)
        seed.scale = held(scale, steering.least_scale, steering.greatest_scale)
    if steering.prior_power:
        seed.prior = seed.first_prior * raised(pt, steering.prior_power)
