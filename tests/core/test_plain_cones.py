"""The passes and rounds of ``cone`` against NumPy that shares no code with them."""

import awkward as ak
import numpy as np
import pytest

import fftjet
from helpers import cartesian, flat, sample, with_pileup


def apart(a, b):
    """From two places, or columns of them, in (rapidity, phi)."""
    return np.array([a[0] - b[0], (a[1] - b[1] + np.pi) % (2 * np.pi) - np.pi])


def place(p):
    return np.array([np.arctanh(p[2] / p[3]), np.arctan2(p[1], p[0])])


def merge(seeds, radius):
    def near(a):
        others = [b for b in seeds if b is not a and b["stays"]]
        distances = [(np.hypot(*apart(b["next"], a["next"])), b) for b in others]
        return [b for distance, b in sorted(distances, key=lambda x: x[0]) if distance < radius]

    for hard in sorted((s for s in seeds if s["stays"] and near(s)), key=lambda s: -s["pt"]):
        while hard["stays"] and (softer := [s for s in near(hard) if s["pt"] <= hard["pt"]]):
            soft = softer[0]
            hard["pt"] += soft["pt"]
            hard["next"] = (
                hard["next"] + apart(soft["next"], hard["next"]) * soft["pt"] / hard["pt"]
            )
            hard["step"], soft["stays"] = np.inf, False


def settle(p, seeds, radius, sizes):
    """Returns each particle's seed or -1, and the number of passes."""
    for number, size in enumerate(sizes, 1):
        r2 = (
            np.array([(apart(place(p), s["axis"]) ** 2).sum(0) for s in seeds])
            / (size * radius) ** 2
        )
        claims = np.array([[s["prior"]] for s in seeds]) * (r2 < 1) / (r2 + 1e-4)
        owner = np.where(claims.max(0) > 0, claims.argmax(0), -1)
        alive = [(k, s) for k, s in enumerate(seeds) if s["prior"]]
        for k, s in alive:
            total = p[:, owner == k].sum(1)
            s["pt"] = np.hypot(*total[:2])
            s["stays"] = s["pt"] > 0.01 * s["estimate"]
            s["next"] = place(total) if s["stays"] else s["axis"]
            change = 2 * (s["pt"] - s["last"]) / (s["pt"] + s["last"]) if "last" in s else 2
            s["step"] = np.linalg.norm([*apart(s["next"], s["axis"]), change])
        if number == len(sizes):
            break
        merge([s for _, s in alive], radius)
        if size == 1 and all(s["stays"] and s["step"] <= 0.02 for _, s in alive):
            break
        for _, s in alive:
            s.update(axis=s["next"], last=s["pt"], prior=s["pt"] ** 2.75 * s["stays"])
    return owner, number


def seeds_in(particles, definition):
    return [
        {"axis": np.array([n.eta, n.phi]), "estimate": n.pt_estimate, "prior": n.pt_estimate**2.75}
        for n in fftjet.build_tree(particles, definition)
    ]


@pytest.mark.parametrize("radius", [0.4, 1.0])
def test_cones_have_the_constituents_and_passes_of_the_plain_version(radius):
    definition, later = fftjet.JetDefinition.cone(radius, rounds=2, precision="double"), 0
    events = [sample("ttbar")[:6], sample("tev_dijet")[:3], with_pileup(sample("ttbar")[:1], 20)]
    events = ak.values_astype(ak.concatenate(events), float)
    for particles, got in zip(events, fftjet.reconstruct(events, definition), strict=True):
        p = np.array([flat(column) for column in ak.unzip(cartesian(particles))])
        seeds = seeds_in(particles, definition)
        owner, passes = settle(p, seeds, radius, [0.9, 0.97, 1, 1])
        if more := seeds_in(particles[owner < 0], definition):
            owner, further = settle(p, seeds + more, radius, [1, 1])
            passes, later = passes + further, later + 1
        want = {tuple((owner == k).nonzero()[0]) for k in set(owner) - {-1}}
        assert set(map(tuple, got.constituents["index"].to_list())) == want
        assert set(got.jets.passes.to_list()) == {passes}
    assert later
