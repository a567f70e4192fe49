"""The pattern of radiation around a jet's prongs, as numbers that have no unit.

Momenta enter as shares of the prongs' pt, and angles as multiples of the prongs' separation. So
what is made from them stays the same if all momenta or all angles are scaled, and the mass, a
momentum times an angle, is not among the numbers. Stored models depend on every one: to change
them, make a new format of model.
"""

from __future__ import annotations

import math

import awkward as ak
import numpy as np

import fftjet

from ._nodes import Array

#: What the selector says of a jet's place in the tree.
TREE_FIELDS = ("prong_lifetime", "prong_total", "prong_drift", "prong_subjets")

# Each prong has rings whose radii, in separations, start at one number and grow by the next.
_INNERMOST, _GROWTH, _RINGS = 0.05, 2.7, 5
# A particle of share z is counted as z / (z + z0) for each of these z0. The first counts nearly
# every particle, and the last nearly the pt. A very soft particle changes none of them.
_SATURATIONS = (0.001, 0.01, 1.0)
# Added before the logarithm, for each z0: about a third of the least that one particle gives.
_FLOORS = (0.3, 0.04, 0.0005)
_LEAST_SEPARATION = 1e-6


def pattern(jets: ak.Array, particles: ak.Array, count: int) -> tuple[Array, Array]:
    """Which jets have ``count`` prongs, and (such jets, inputs) that describe them."""
    # The layouts are read directly: each step through an awkward array costs as much as ten jets.
    prongs, near = (x.to_ListOffsetArray64(True) for x in (jets.layout["prongs"], particles.layout))
    starts, offsets = np.array(prongs.offsets.data), np.array(near.offsets.data)
    resolved = (np.diff(starts) == count).nonzero()[0]
    rows = starts[resolved, None] + np.arange(count)
    pt, eta, phi = (prongs.content[name].data[rows] for name in ("pt", "eta", "phi"))

    total = pt.sum(axis=1)
    share, (a, b) = pt / total[:, None], np.triu_indices(count, 1)
    squared = (eta[:, a] - eta[:, b]) ** 2 + fftjet.wrap_phi(phi[:, a] - phi[:, b]) ** 2
    squared, product = squared.clip(_LEAST_SEPARATION**2), (share[:, a] * share[:, b]).clip(1e-12)
    mean = (product * squared).sum(axis=1) / product.sum(axis=1)

    sums = np.zeros((len(resolved), count * _RINGS + len(a), len(_SATURATIONS)))
    columns = [np.array(near.content[name].data, float) for name in ("pt", "eta", "phi")]
    first, last = offsets[resolved], offsets[resolved + 1]
    _fill(first, last, columns[0], columns[1], columns[2], eta, phi, total, mean, sums)

    tree = np.array([jets.layout[name].data[resolved] for name in TREE_FIELDS], float).T
    radiation = np.log(sums + _FLOORS).reshape(len(sums), sums.shape[1] * sums.shape[2])
    inputs = [tree, np.log(share[:, 1:].clip(1e-6)), radiation]
    if count > 2:  # the shape of the decay: each pair's angle, and its share of the squared mass
        pairs = np.sort(product * squared, axis=1)
        inputs += [np.log(squared / mean[:, None]), np.sqrt(pairs / pairs.sum(axis=1)[:, None])]
    return resolved, np.concatenate(inputs, axis=1)


@fftjet.compiled
def _fill(
    first: Array,
    last: Array,
    pt: Array,
    eta: Array,
    phi: Array,
    prong_eta: Array,
    prong_phi: Array,
    total: Array,
    mean: Array,
    sums: Array,
) -> None:
    """Count each jet's particles ``first`` to ``last`` into ``sums`` (jets, regions, saturations).

    A particle is shared between the two nearest rings of its nearest prong. After the rings comes
    a region for each pair of prongs: the disc that has them at the ends of a diameter, where a
    colour connection between them would radiate. ``prong_eta`` and ``prong_phi`` are (jets,
    prongs); ``total`` is their pt, and ``mean`` their mean squared separation.
    """
    count = prong_eta.shape[1]
    x, y = np.empty(count), np.empty(count)
    for jet in range(len(sums)):
        for i in range(first[jet], last[jet]):
            nearest, least = 0, np.inf
            for a in range(count):
                turn = phi[i] - prong_phi[jet, a]
                x[a] = eta[i] - prong_eta[jet, a]
                y[a] = turn - 2 * math.pi * np.rint(turn / (2 * math.pi))
                squared = x[a] * x[a] + y[a] * y[a]
                if squared < least:
                    nearest, least = a, squared
            place = math.log(max(least / (mean[jet] * _INNERMOST**2), 1.0)) / math.log(_GROWTH**2)
            ring = min(int(place), _RINGS - 2)
            outer, at = min(place - ring, 1.0), nearest * _RINGS + ring
            for k in range(len(_SATURATIONS)):
                weight = pt[i] / (pt[i] + _SATURATIONS[k] * total[jet])
                sums[jet, at, k] += weight * (1 - outer)
                sums[jet, at + 1, k] += weight * outer
            region = count * _RINGS
            for a in range(count):
                for b in range(a + 1, count):
                    # Zero on the disc's rim and outside, and one at its centre.
                    depth = -4 * (x[a] * x[b] + y[a] * y[b])
                    if depth > 0:
                        depth /= (x[a] - x[b]) ** 2 + (y[a] - y[b]) ** 2
                        for k in range(len(_SATURATIONS)):
                            weight = pt[i] / (pt[i] + _SATURATIONS[k] * total[jet])
                            sums[jet, region, k] += weight * depth
                    region += 1
