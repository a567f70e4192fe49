"""The weighted sums over each jet's deposits, from which step 8 makes its momentum."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._columns import Array, wrap_phi
from .._compiled.jit import compiled
from .._compiled.simd import add_four
from .._deposits import to_cartesian

if TYPE_CHECKING:
    import awkward as ak

# A row of sums. With w the weight, e the energy, and x and y the offsets from the axis, they are
# those of w p (four), w e, w e x, w e y, w e x^2, w e y^2, w e x y, w, and e^2 times the doubt.
MOMENTUM = slice(0, 4)
ENERGY, X, Y, XX, YY, XY, WEIGHT, DOUBT = range(4, 12)
N_SUMS = 12

_STRIP = 256  # four-momenta made at once, in a loop that vectorises


@dataclass(frozen=True)
class JetSums:
    """What a recombination scheme gets: flat columns with one entry for each jet of a batch."""

    #: The sum of weight times px.
    px: Array
    #: The sum of weight times py.
    py: Array
    #: The sum of weight times pz.
    pz: Array
    #: The sum of weight times the energy component of the four-momentum.
    energy: Array
    #: The sum of weight times the deposit's energy, which is its pt or transverse energy.
    scalar_pt: Array
    #: The eta of the deposits' centroid.
    centroid_eta: Array
    #: The phi of the deposits' centroid.
    centroid_phi: Array
    #: The eta of the axis: the precluster, or where iteration has moved it.
    axis_eta: Array
    #: The phi of the axis.
    axis_phi: Array
    #: If needed, the jet's area in eta and phi.
    area: Array | None = None
    #: If needed, the px, py, pz and energy of the pile-up expected in the jet, as four rows.
    pileup: Array | None = None
    #: If needed, jets x deposits: vector four-momenta with a ``weight`` field.
    constituents: ak.Array | None = None


@compiled
def accumulate(
    sums: Array,
    polar: tuple[Array, ...],
    deposit: Array,
    seed: Array,
    d_eta: Array,
    d_phi: Array,
    energy: Array,
    pair: Array,
    weight: Array,
    doubt: Array,
) -> None:
    """Add a block's links to the sums of their preclusters, in the order of the deposits."""
    pt, eta, phi, mass = polar
    strip = np.zeros(4 * _STRIP)
    px, py, pz, p0 = strip, strip[_STRIP:], strip[2 * _STRIP :], strip[3 * _STRIP :]
    for start in range(0, len(pair), _STRIP):
        some, shares, doubts = pair[start : start + _STRIP], weight[start:], doubt[start:]
        for k in range(len(some)):
            d = deposit[some[k]]
            px[k], py[k], pz[k], p0[k] = pt[d], eta[d], phi[d], mass[d]
        to_cartesian(strip, _STRIP, len(some))
        for k in range(len(some)):
            p, w = some[k], shares[k]
            x, y, e = d_eta[p], d_phi[p], energy[p]
            row, share = N_SUMS * np.int64(seed[p]), w * e
            add_four(sums, row, w, (px[k], py[k], pz[k], p0[k]))
            add_four(sums, row + ENERGY, share, (1.0, x, y, x * x))
            add_four(sums, row + YY, 1.0, (share * y * y, share * x * y, w, e * e * doubts[k]))


def merged(sums: Array, eta: Array, phi: Array, jet: Array, leader: Array) -> Array:
    """The sums of each group of preclusters, about the axis of its ``leader``."""
    a, b = eta - eta[leader][jet], wrap_phi(phi - phi[leader][jet])
    moved, (e, x, y) = sums.copy(), sums[:, ENERGY:XX].T
    moved[:, X] += a * e
    moved[:, Y] += b * e
    moved[:, XX] += a * (2 * x + a * e)
    moved[:, YY] += b * (2 * y + b * e)
    moved[:, XY] += a * y + b * x + a * b * e
    total = np.zeros((len(leader), N_SUMS))
    np.add.at(total, jet, moved)
    return total


@compiled
def moments(sums: Array) -> Array:
    """Rows of centroid offsets (two), widths (two), correlation and fuzziness."""
    out = np.zeros((6, len(sums)))
    for jet in range(len(sums)):
        total = sums[jet, ENERGY]
        if total > 0:
            x, y = sums[jet, X] / total, sums[jet, Y] / total
            xx, yy = sums[jet, XX] / total, sums[jet, YY] / total
            # What is left of a lone deposit's variance is rounding.
            eta_width = np.sqrt(xx - x * x) if xx - x * x > 1e-14 * abs(xx) else 0.0
            phi_width = np.sqrt(yy - y * y) if yy - y * y > 1e-14 * abs(yy) else 0.0
            out[0, jet], out[1, jet], out[2, jet], out[3, jet] = x, y, eta_width, phi_width
            if eta_width * phi_width > 0:
                covariance = sums[jet, XY] / total - x * y
                out[4, jet] = min(max(covariance / (eta_width * phi_width), -1.0), 1.0)
            out[5, jet] = np.sqrt(max(sums[jet, DOUBT], 0.0)) / total
    return out
