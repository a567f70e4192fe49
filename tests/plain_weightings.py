"""The weightings for one event, as their documentation states them, in plain NumPy."""

import json
import math
from statistics import NormalDist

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
    within = abs(eta) < (given.reference_eta or 2.5)
    transition = ~central & (abs(eta) < (given.transition_eta or 0))

    def weights(neighbours, typical, factors=(1, 1)):
        with np.errstate(divide="ignore"):
            alpha = np.log(terms[:, neighbours].sum(axis=1))
        sample = alpha[typical & np.isfinite(alpha)]
        middle = np.median(sample)
        spread = np.sqrt(np.mean((sample[sample <= middle] - middle) ** 2))
        if given.correct_median:
            below = (np.nan_to_num(alpha, neginf=0) <= middle)[within & (origin > 0)].sum()
            quantile = NormalDist().inv_cdf(0.5 + 0.5 * below / (below + typical.sum() / 2)) ** 2
            middle, spread = (
                middle - (quantile * spread) ** 0.5,
                spread - (quantile * spread) ** 0.5,
            )
        spread *= factors[1]
        return np.array(
            [math.erf(max(a - factors[0] * middle, 0) / spread / 2**0.5) for a in alpha]
        )

    inside = weights(origin > 0, within & (origin < 0)) if tracked else weights(pt > 0, central)
    reference = within & (origin < 0) if given.forward_reference == "tracks" else ~central
    w = np.where(central, inside, weights(pt > 0, reference, given.forward_factors))
    collisions = given.collisions or ((origin < 0).sum() or 0.62 * central.sum()) / 29
    cuts = (a + b * collisions for a, b in (given.min_pt, given.forward_min_pt))
    cuts = np.where(central & tracked, *cuts)
    if given.transition_eta:
        w = np.where(transition, weights(pt > 0, reference, given.transition_factors), w)
        cuts[transition] = np.dot(given.transition_min_pt, (1, collisions))
    w *= (w > given.min_weight) & (w * pt > cuts)
    ramp = np.interp(pt, given.protect, [0, 1])
    ramp[ramp < (given.min_weight if given.cut_ramp else 0)] = 0
    return np.where(origin == 0, np.maximum(w, ramp), origin > 0)


def _sharing(places, points, period=np.inf):
    """The share of each place (columns) at each lattice point (rows)."""
    apart = abs(np.subtract.outer(np.arange(points), places))
    return np.maximum(1 - np.minimum(apart, period - apart), 0)


def _smoothed(shares):
    return shares + (np.roll(shares, 1, axis=0) + np.roll(shares, -1, axis=0)) / 2


def _depth(x, tracks):
    """How many rows inside the tracker each particle is."""
    per_row = np.bincount(x.astype(int), tracks)
    stray, up_to = 1.5 + 0.003 * per_row.sum(), per_row.cumsum()
    rows = ((up_to > stray) & (up_to - per_row < per_row.sum() - stray)).nonzero()[0]
    return np.minimum(x - rows[0] + 2, rows[-1] + 3 - x) if len(rows) else np.full(len(x), -np.inf)


def _probability(layers, signal):
    for layer in map(np.array, layers):
        sums = layer[:, :-1] @ signal + layer[:, -1:]
        signal = np.maximum(sums, 0)
    return 0.5 + 0.5 * np.tanh(sums[0] / 2)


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
    depth = _depth(x, count * ~unknown)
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
    p = _probability(model["outside"], features[:16])
    p = np.where(depth > 0, _probability(model["inside"], features), p)
    p *= np.clip((p - np.where(depth > 0, 0.1, 0.025)) / 0.01, 0, 1)
    strength = np.clip(max((count @ pileup - 2) / 18, 4 * (density / model["quiet"] - 1)), 0, 1)
    factors = np.maximum(1 - strength * (1 - p), np.interp(abs(pt), [10, 20], [0, 1]))
    return np.where(unknown, factors, hard)


def flow_2(pt, eta, phi, origin, model):
    """As ``flow``: each level by itself, from pairs of particles and in double precision."""
    held, unknown, hard, pileup = pt.clip(0, 1000), origin == 0, origin > 0, origin < 0
    x, y = eta.clip(-7, 7) * 64 / np.pi + 192, (phi * 64 / np.pi + 64).clip(0, 127.9999)
    ring, patches = (x / 8 + 0.5).astype(int), np.zeros((49, 16))
    np.maximum.at(patches, (ring, (y / 8).astype(int)), held * unknown)
    quantiles = np.sort(patches)[:, [4, 8, 12, 14]].T
    count, knee = np.minimum(5 * held, 1), 1 + 1.5 * quantiles[1, ring]
    amounts = [unknown * each for each in (count, held, held**3 / (held**2 + knee**2))]
    amounts, flows, lattices = (
        np.array([*amounts, hard * count, hard * held, pileup * held]),
        [],
        [],
    )
    for level in range(5):
        n = 128 >> level
        rows, columns = _sharing(x / 2**level, 3 * n + 1), _sharing(y / 2**level, n, n)
        bells = (rows.T @ _smoothed(rows)) * (columns.T @ _smoothed(columns))
        flows.append((amounts @ (bells - np.diag(bells.diagonal()))).clip(0))
        lattices.append(_smoothed(rows) * amounts[:, None] @ _smoothed(columns).T)
    rings = np.vstack([quantiles, np.median(lattices[3][[0, 1, 2, 4, 5]], axis=2)])
    wide = [np.convolve(r + r[::-1], [1, 2, 3, 2, 1], "same") / 18 for r in rings[[1, 3, 4, 5]]]
    usual = np.vstack([rings, wide]) @ _sharing(x / 8, 49)
    peaks = (lattices[2][2] + lattices[2][4] - 5 - rings[6, (np.arange(97) + 1) // 2, None]).clip(0)
    totals = [count @ hard, held @ hard, count @ pileup, held @ pileup, 10 + peaks.sum() / 4]
    totals += [5 + peaks.max(), rings[5] @ rings[5] / (rings[5].sum() + 0.01)]
    size = np.minimum(abs(pt), 1000)
    excess = np.array([flows[k][1] + size - 4.0 ** (k - 3) * usual[5] for k in (1, 2, 3)])
    features = [
        np.log2(np.vstack([size, *flows]) + 0.05),
        np.sign(excess) * np.log2(1 + abs(excess) / 4),
        np.log2(np.vstack([usual, np.outer(totals, np.ones(len(pt)))]) + 0.05),
        abs(eta).clip(0, 7),
        (_depth(x, count * ~unknown) / 5).clip(-2, 2),
    ]
    p = _probability(json.loads(model)["layers"], np.vstack(features))
    factors = np.minimum(1.02 * p, 1) * np.interp(p, [0.04, 0.08], [0, 1])

    others = flows[1][1] + flows[1][5] - (usual[5] + usual[8]) / 16
    alone = np.interp(others / size, [0.4, 0.6], [1, 0]) * np.interp(abs(eta), [2.5, 2.55], [1, 0])
    alone *= np.interp(size / (np.minimum(usual[10], 1.8 * usual[9]) + 0.05), [2.2, 2.8], [0, 1])
    least = np.maximum(alone * np.interp(size, [9, 10], [0, 1]), np.interp(size, [60, 100], [0, 1]))
    nearest = lattices[2][:, (x / 4 + 0.5).astype(int), (y / 4 + 0.5).astype(int) % 32]
    signal = (nearest[2] + 2 * nearest[4] - rings[6, ring] / 4).clip(0)
    cut = (0.9 * rings[1, ring] - 0.3).clip(1e-3, 1.3)
    judged = abs(pt) / cut + (signal / (0.2 * rings[5, ring] + 0.1)) ** 2 > 1
    return np.where(unknown, judged * np.maximum(factors, least), hard)
