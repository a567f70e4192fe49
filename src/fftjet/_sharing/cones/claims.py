"""A seed's cone, and its claim on a block of points."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..._base.columns import Array
from ..._compiled.elementary import held, raised, wrap_block
from ..._compiled.jit import inlined
from ..._compiled.simd import load_few, maximum, multiply_add, sqrt, store, where
from ...hooks._capabilities import LAWS, RadialForm

#: The ``owner`` of a point that no seed has won.
NOBODY = -1.0
_LARGEST = 1e50  # radius. One of zero or infinity would lead to NaN.
_LINEAR, _PARABOLIC = LAWS.index("1 - r"), LAWS.index("1 - r^2")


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
    best: Array  # the highest claim so far, which starts as the background's
    total: Array  # the sum of all claims, the background's included
    owner: Array  # the seed with the best


@inlined
def shape_cone(cone: Any, form: Form, seed: Any, size: float) -> None:
    """Fill in a ``CONE`` from a seed's ``COURSE``. A ``size`` below 1 shrinks it at one height."""
    factor = raised(seed.scale, form.scale_power)
    per_eta = 1 / held(form.eta_radius * factor, 1 / _LARGEST, _LARGEST)
    per_phi = 1 / held(form.phi_radius * factor, 1 / _LARGEST, _LARGEST)
    cone.eta, cone.phi, cone.height = (
        seed.eta,
        seed.phi,
        form.height * (per_eta * per_phi * seed.prior),
    )
    cone.per_eta, cone.per_phi = per_eta / size, per_phi / size
    cone.eta_radius, cone.phi_radius = 1 / cone.per_eta, 1 / cone.per_phi


@inlined
def offsets(points: Points, at: int, eta: float, phi: float) -> tuple[Any, Any]:
    """The block of points from ``at`` on, as seen from an axis."""
    return load_few(points.eta, at) - eta, wrap_block(load_few(points.phi, at) - phi)


@inlined
def claim(points: Points, blocks: Array, law: int, cone: Any, seed: int) -> None:
    """Add a seed's M to the points in the ``blocks`` that start here, and win where it is best."""
    eta, phi, per_eta, per_phi, height = cone.eta, cone.phi, cone.per_eta, cone.per_phi, cone.height
    for at in blocks:
        d_eta, d_phi = offsets(points, at, eta, phi)
        x, y = d_eta * per_eta, d_phi * per_phi
        r2 = multiply_add(x, x, y * y)
        if law == _LINEAR:
            value = height * (1.0 - sqrt(r2))
        elif law == _PARABOLIC:
            value = height * (1.0 - r2)
        else:
            value = height / (r2 + 1e-4)
        value = where(r2 < 1.0, value, 0.0)
        best, owner = load_few(points.best, at), load_few(points.owner, at)
        # Without the sum this would become a masked store, which is slow on AMD's processors.
        store(points.owner, at, where(value > best, seed, owner) + 0.0)
        store(points.best, at, maximum(value, best))
        store(points.total, at, load_few(points.total, at) + value)
