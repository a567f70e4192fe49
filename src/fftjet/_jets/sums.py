"""The weighted sums over each jet's deposits, from which step 8 makes its momentum."""

from __future__ import annotations

import numpy as np

from .._base.columns import Array, wrap_phi
from .._compiled.jit import compiled
from .._compiled.simd import add_four
from .._particles.deposits import Momenta, to_momenta

# A row of sums. With w the weight, e the deposit's pt, and x and y the offsets from the axis, they
# are those of w p (four), w e, w e x, w e y, w e x^2, w e y^2, w e x y, w, and e^2 var(w).
MOMENTUM = slice(0, 4)
PX, PY, PZ, ENERGY, PT, X, Y, XX, YY, XY, WEIGHT, VARIANCE = range(12)
N_SUMS = 12

_STRIP = 256  # four-momenta made at once, in a loop that vectorises


@compiled
def accumulate(
    sums: Array,
    polar: tuple[Array, ...],
    deposit: Array,
    seed: Array,
    d_eta: Array,
    d_phi: Array,
    pair_pt: Array,
    pair: Array,
    weight: Array,
    variance: Array,
) -> None:
    """The sums in ``recombine`` of docs/algorithm.md, for one block, in the order of the deposits.

    ``sums`` is (seeds, N_SUMS) and ``polar`` four of (deposits,). Then come the columns of
    ``Pairs``, and those of ``Links``.
    """
    pt, eta, phi, mass = polar
    a = np.zeros((8, _STRIP))
    place, distinct = np.empty(_STRIP, np.uint32), np.empty(_STRIP, np.uint32)
    pts, etas, phis, masses, p4 = a[0], a[1], a[2], a[3], Momenta(a[4], a[5], a[6], a[7])
    for start in range(0, len(pair), _STRIP):
        some, shares, variances = pair[start : start + _STRIP], weight[start:], variance[start:]
        count, previous = 0, np.int64(-1)
        for k in range(len(some)):  # a deposit's links are together, and share one momentum
            d = deposit[some[k]]
            count, previous = count + (d != previous), np.int64(d)
            at = place[k] = np.uint32(count - 1)
            distinct[at] = d
        for k in range(count):
            d = distinct[k]
            pts[k], etas[k], phis[k], masses[k] = pt[d], eta[d], phi[d], mass[d]
        to_momenta(pts, etas, phis, masses, p4, count)
        for k in range(len(some)):
            p, w, at = some[k], shares[k], place[k]
            x, y, e = d_eta[p], d_phi[p], pair_pt[p]
            row, share = N_SUMS * np.int64(seed[p]), w * e
            add_four(sums, row, w, (p4.px[at], p4.py[at], p4.pz[at], p4.energy[at]))
            add_four(sums, row + PT, share, (1.0, x, y, x * x))
            add_four(sums, row + YY, 1.0, (share * y * y, share * x * y, w, e * e * variances[k]))


def merged(sums: Array, eta: Array, phi: Array, jet: Array, leader: Array) -> Array:
    """The sums of each group of seeds, about the axis of its ``leader``."""
    a, b = eta - eta[leader][jet], wrap_phi(phi - phi[leader][jet])
    moved, (e, x, y) = sums.copy(), sums[:, PT:XX].T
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
    """The centroid and widths in ``recombine`` of docs/algorithm.md, from (seeds, N_SUMS).

    The six rows are the centroid's offsets in eta and phi, the two widths, their correlation, and
    the fuzziness: the standard deviation of the scalar pt, over that pt.
    """
    out = np.zeros((6, len(sums)))
    for jet in range(len(sums)):
        total = sums[jet, PT]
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
            out[5, jet] = np.sqrt(max(sums[jet, VARIANCE], 0.0)) / total
    return out
