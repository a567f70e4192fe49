"""A seed's cone, and its claim on a block of points."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..._base.columns import Array
from ..._compiled.elementary import held, raised, wrap_block
from ..._compiled.jit import inlined
from ..._compiled.simd import any_lane, load_few, maximum, minimum, multiply_add, sqrt, store, where
from ...hooks._capabilities import LAWS, RadialForm

#: The ``owner`` of a point that no seed has won.
NOBODY = -1.0
_LARGEST = 1e50  # radius. One of zero or infinity would lead to NaN.
_LINEAR, _INVERSE = LAWS.index("1 - r"), LAWS.index("1 / (r^2 + 1e-4)")


class Form(NamedTuple):
    """A ``RadialForm`` with its law as a number."""

    law: int
    height: float
    eta_radius: float
    phi_radius: float
    scale_power: float

    @classmethod
    def of(cls, form: RadialForm) -> Form:
        return cls(LAWS.index(form.law), *form[1:])


#: A seed's shape in one pass: its axis, its radii, one over each, and the factor on its law.
CONE = np.dtype(
    [
        (name, np.float64)
        for name in ["eta", "phi", "eta_radius", "phi_radius", "per_eta", "per_phi", "height"]
    ]
)


class Points(NamedTuple):
    """The places for which seeds compete, and how that stands. All are doubles, in whole blocks."""

    eta: Array
    phi: Array
    best: Array  # the ``rank`` of the highest claim so far, which starts as the background's
    lost: Array  # the sum of all other claims, which gives the fuzziness
    owner: Array  # the seed with the best


@inlined
def shape_cone(cone: Any, form: Form, seed: Any, size: float) -> None:
    """Fill in a ``CONE`` from a seed's ``COURSE``. A ``size`` below 1 shrinks it at one height."""
    factor = raised(seed.scale, form.scale_power)
    per_eta = 1 / held(form.eta_radius * factor, 1 / _LARGEST, _LARGEST)
    per_phi = 1 / held(form.phi_radius * factor, 1 / _LARGEST, _LARGEST)
    cone.eta, cone.phi = seed.eta, seed.phi
    cone.height = form.height * (per_eta * per_phi * seed.prior)
    cone.per_eta, cone.per_phi = per_eta / size, per_phi / size
    cone.eta_radius, cone.phi_radius = 1 / cone.per_eta, 1 / cone.per_phi


@inlined
def offsets(points: Points, at: int, eta: float, phi: float) -> tuple[Any, Any]:
    """The block of points from ``at`` on, as seen from an axis."""
    return load_few(points.eta, at) - eta, wrap_block(load_few(points.phi, at) - phi)


@inlined
def rank(law: int, value: Any) -> Any:
    """What is compared in place of M, and M from that: -1 / M for the inverse square, or else M.

    It rises with M, and for every law is linear in r or r^2. So comparing needs no division.
    """
    return -1.0 / value if law == _INVERSE else value


@inlined
def claim(
    points: Points, blocks: Array, won: Array, law: int, cone: Any, seed: int, tally: bool
) -> int:
    """Let a seed win the points where its M is the best, in the ``blocks`` that start here.

    Those in which it wins any are listed in ``won``, and their number is returned. With ``tally``,
    whichever claim loses is added to ``lost``.
    """
    eta, phi, per_eta, per_phi, height = cone.eta, cone.phi, cone.per_eta, cone.per_phi, cone.height
    slope, top = (-1 / height, -1e-4 / height) if law == _INVERSE else (-height, height)
    outside, n_won = rank(law, 0.0), np.uint64(0)
    for at in blocks:
        d_eta, d_phi = offsets(points, at, eta, phi)
        x, y = d_eta * per_eta, d_phi * per_phi
        r2 = multiply_add(x, x, y * y)
        own = where(r2 < 1.0, multiply_add(sqrt(r2) if law == _LINEAR else r2, slope, top), outside)
        best, owner = load_few(points.best, at), load_few(points.owner, at)
        # Without the sum this would become a masked store, which is slow on AMD's processors.
        store(points.owner, at, where(own > best, seed, owner) + 0.0)
        store(points.best, at, maximum(own, best))
        if tally:
            store(points.lost, at, load_few(points.lost, at) + rank(law, minimum(own, best)))
        won[n_won], n_won = at, n_won + np.uint64(any_lane(own > best))
    return int(np.int64(n_won))
