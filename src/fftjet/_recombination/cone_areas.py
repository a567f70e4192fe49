"""Which points of its own lattice a crisp cone wins. Only the cones that touch it are tried."""

from __future__ import annotations

import numpy as np

from .._base.columns import Array, Rows
from .._compiled.elementary import wrap
from .._compiled.jit import compiled
from ..hooks._capabilities import RadialForm
from .crisp_cones import LAWS


def own_points(
    form: RadialForm, u: float, seeds: Rows, jets: Array, eta: Array, phi: Array
) -> Array:
    """The weight, 0 or 1, of each of ``jets`` at its row of (jets, points) ``eta`` and ``phi``."""
    law, height, eta_radius, phi_radius, power = form
    size = seeds["recombination_scale"] ** power
    cones = np.empty((seeds.n_rows, 5))
    cones[:, 0], cones[:, 1] = seeds["eta"], seeds["phi"]
    cones[:, 2], cones[:, 3] = eta_radius * size, phi_radius * size
    cones[:, 4] = height * seeds.columns.get("prior", 1.0) / (cones[:, 2] * cones[:, 3])
    event = seeds.owner[jets]
    rivals = seeds.offsets[event], seeds.offsets[event + 1]
    return _won(LAWS.index(law), u, cones, jets, *rivals, eta, phi)


@compiled
def _won(
    law: int, u: float, cones: Array, jets: Array, first: Array, last: Array, eta: Array, phi: Array
) -> Array:
    """``cones`` is (seeds, 5): axis, radii and height. Rivals run from ``first`` to ``last``."""
    weights, size = np.empty(eta.shape), eta.shape[1]
    best, owner = np.empty(size), np.empty(size)
    for k in range(len(jets)):
        own = jets[k]
        best[:], owner[:] = u, -1.0
        for seed in range(first[k], last[k]):
            axis_eta, axis_phi, eta_radius, phi_radius, height = cones[seed]
            if (
                abs(axis_eta - cones[own, 0]) > eta_radius + cones[own, 2]
                or abs(wrap(axis_phi - cones[own, 1])) > phi_radius + cones[own, 3]
            ):
                continue
            per_eta, per_phi = 1 / eta_radius, 1 / phi_radius
            for point in range(size):
                x, y = (
                    (eta[k, point] - axis_eta) * per_eta,
                    wrap(phi[k, point] - axis_phi) * per_phi,
                )
                r2 = x * x + y * y
                value = 1 - np.sqrt(r2) if law == 0 else 1 - r2 if law == 1 else 1 / (r2 + 1e-4)
                wins = (r2 < 1) & (height * value > best[point])
                best[point] = height * value if wins else best[point]
                owner[point] = seed if wins else owner[point]
        for point in range(size):
            weights[k, point] = owner[point] == own
    return weights
