"""The three weightings for one event, as their documentation states them, in plain NumPy."""

import json
import math

import numpy as np

import fftjet


def distances(eta, phi):
    return np.hypot(np.subtract.outer(eta, eta), fftjet.wrap_phi(np.subtract.outer(phi, phi)))


def soft_killer(pt, eta, phi, origin, *, patch=0.4, zeroing=0.0):
    kept = np.zeros(len(pt), bool)
    for inner, outer, beyond in ((0, 2.5, 2.5), (2.5, 4.5, np.inf)):
        pieces = [(-outer, -inner), (inner, outer)] if inner else [(-outer, outer)]
        rows = [np.linspace(a, b, round((b - a) / patch) + 1) for a, b in pieces]
        columns = np.digitize(
            phi % (2 * np.pi), np.linspace(0, 2 * np.pi, round(2 * np.pi / patch) + 1)
        )
        hardest = [
            pt[(origin == 0) & (eta >= edges[k]) & (eta < edges[k + 1]) & (columns == column)].max(
                initial=0
            )
            for edges in rows
            for k in range(len(edges) - 1)
            for column in range(1, round(2 * np.pi / patch) + 1)
        ]
        kept |= (abs(eta) >= inner) & (abs(eta) < beyond) & (pt > np.median(hardest))
    if zeroing:
        kept &= (abs(eta) >= 2.5) | (distances(eta, phi)[:, origin > 0] < zeroing).any(axis=1)
    return np.where(origin == 0, kept | (pt > 10), origin > 0)


def puppi(pt, eta, phi, origin, given):
    apart, central, tracked = distances(eta, phi), abs(eta) < 2.5, (origin < 0).any()
    near = (apart >= given.min_distance) & (apart < given.radius)
    terms = near * (pt / np.where(near, apart, 1)) ** given.power

    def weights(neighbours, typical, factors=(1, 1)):
        with np.errstate(divide="ignore"):
            alpha = np.log(terms[:, neighbours].sum(axis=1))
        sample = alpha[typical & np.isfinite(alpha)]
        middle = np.median(sample)
        spread = factors[1] * np.sqrt(np.mean((sample[sample <= middle] - middle) ** 2))
        return np.array(
            [math.erf(max(a - factors[0] * middle, 0) / spread / 2**0.5) for a in alpha]
        )

    inside = weights(origin > 0, origin < 0) if tracked else weights(pt > 0, central)
    reference = origin < 0 if given.forward_reference == "tracks" else ~central
    w = np.where(central, inside, weights(pt > 0, reference, given.forward_factors))
    collisions = given.collisions or ((origin < 0).sum() or 0.62 * central.sum()) / 29
    cuts = (a + b * collisions for a, b in (given.min_pt, given.forward_min_pt))
    w *= (w > given.min_weight) & (w * pt > np.where(central & tracked, *cuts))
    return np.where(origin == 0, np.maximum(w, np.interp(pt, given.protect, [0, 1])), origin > 0)


def _sharing(places, points, period=np.inf):
    """The share of each place (columns) at each lattice point (rows)."""
    apart = abs(np.subtract.outer(np.arange(points), places))
    return np.maximum(1 - np.minimum(apart, period - apart), 0)


def _smoothed(shares):
    return shares + (np.roll(shares, 1, axis=0) + np.roll(shares, -1, axis=0)) / 2


def flow(pt, eta, phi, origin, model):
    """Each level is a sum over pairs of particles, in double precision, and from no other level."""
    model, held = json.loads(model), pt.clip(0, 1000)
    count, unknown, hard, pileup = np.minimum(5 * held, 1), origin == 0, origin > 0, origin < 0
    hardness = held**3 / (held**2 + 9)
    amounts = np.array(
        [count * unknown, hardness * unknown, count * hard, held * hard, held * pileup]
    )
    x, y, flows = eta.clip(-7, 7) * 64 / np.pi + 192, phi * 64 / np.pi + 64, []
    for level in range(5):
        n = 128 >> level
        rows, columns = _sharing(x / 2**level, 3 * n + 1), _sharing(y / 2**level, n, n)
        bells = (rows.T @ _smoothed(rows)) * (columns.T @ _smoothed(columns))
        flows.append(amounts @ (bells - np.diag(bells.diagonal())))
        if level == 3:
            lattices = _smoothed(rows) * amounts[[0, 1, 4], None] @ _smoothed(columns).T
            rings = np.median(lattices, axis=2)
            wide = np.array(
                [np.convolve(r, (5 - abs(np.arange(-4, 5))) / 25, "same") for r in rings]
            )
            narrow, wide = rings @ rows, wide @ rows
    flows, density = np.transpose(flows, (1, 0, 2)), rings[0] @ rings[0] / (rings[0].sum() + 1)
    activity = 20 + (np.where(unknown, hardness, held) - 10).clip(0)[~pileup].sum()
    per_row = np.bincount(x.astype(int), count * ~unknown)
    stray, up_to = 1.5 + 0.003 * per_row.sum(), per_row.cumsum()
    tracker = ((up_to > stray) & (up_to - per_row < per_row.sum() - stray)).nonzero()[0]
    depth = (
        np.minimum(x - tracker[0] + 2, tracker[-1] + 3 - x) if len(tracker) else -np.ones(len(x))
    )
    features = [
        np.minimum(abs(pt), 1000),
        *flows[0],
        *flows[1],
        narrow[0],
        *wide[:2],
        activity,
        density,
    ]
    features += [*flows[2], *flows[3], *flows[4], narrow[2], wide[2]]
    features += [count @ hard, count @ pileup, 1 + depth.clip(0, 16)]
    features = np.log2(np.array(np.broadcast_arrays(*features)) + 0.05)

    def probability(layers, signal):
        for layer in map(np.array, layers):
            sums = layer[:, :-1] @ signal + layer[:, -1:]
            signal = np.maximum(sums, 0)
        return 0.5 + 0.5 * np.tanh(sums[0] / 2)

    p = probability(model["outside"], features[:16])
    p = np.where(depth > 0, probability(model["inside"], features), p)
    p *= np.clip((p - np.where(depth > 0, 0.1, 0.025)) / 0.01, 0, 1)
    strength = np.clip(max((count @ pileup - 2) / 18, 4 * (density / model["quiet"] - 1)), 0, 1)
    factors = np.maximum(1 - strength * (1 - p), np.interp(abs(pt), [10, 20], [0, 1]))
    return np.where(unknown, factors, hard)
