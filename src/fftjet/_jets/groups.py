"""Summing the candidates of a group, its prongs, into one jet."""

from __future__ import annotations

import numpy as np

from .._base.columns import Array, Rows, offsets_of, wrap_phi
from .._base.kinematics import CARTESIAN, to_polar
from .members import Owners
from .shares import Shares
from .sums import MOMENTUM, PT, merged


def grouped(done: Shares) -> tuple[Shares, Array]:
    """The shares with one candidate per group, and each old candidate's group.

    A group has its hardest prong's fields. It gains ``n_prongs``, and for its two hardest prongs
    ``prong_separation`` in eta and phi and ``prong_share``, the softer one's share of their pt.
    """
    seeds, prongs = done.candidates, _momenta(done.sums)
    event, pt = seeds.owner, prongs["pt"]
    order = np.lexsort((-pt, seeds["group"], event))
    leads = np.ones(len(order), bool)
    leads[1:] = (np.diff(event[order]) != 0) | (np.diff(seeds["group"][order]) != 0)
    starts, jet = leads.nonzero()[0], np.empty(len(order), np.int64)
    jet[order] = leads.cumsum() - 1
    leader = order[starts]
    n_prongs = np.bincount(jet[pt > 0], minlength=len(leader))
    second = order[starts + (n_prongs > 1)]
    d_eta, d_phi = (prongs[name][leader] - prongs[name][second] for name in ("eta", "phi"))
    share = np.divide(
        pt[second], pt[leader] + pt[second], np.zeros(len(leader)), where=n_prongs > 1
    )
    groups = seeds.take(leader, offsets_of(np.bincount(event[leader], minlength=seeds.n_lists)))
    groups = groups.plus(
        n_prongs=n_prongs, prong_separation=np.hypot(d_eta, wrap_phi(d_phi)), prong_share=share
    )
    if "converged" in seeds:
        groups = groups.plus(converged=np.bincount(jet, ~seeds["converged"], len(leader)) == 0)
    areas = None
    if done.areas is not None:
        areas = np.zeros((len(leader), done.areas.shape[1]))
        np.add.at(areas, jet, done.areas)
    assert not isinstance(done.members, Owners)  # groups take the general path
    members = done.members and done.members._replace(owner=jet[done.members.owner])
    sums = merged(done.sums, seeds["eta"], seeds["phi"], jet, leader)
    return Shares(groups, sums, members, areas), jet


def prongs_of(sums: Array, jet_of_seed: Array, n_jets: int) -> Rows:
    """For each jet, its prongs' momenta by falling pt. ``sums`` has a row for each seed."""
    prongs = _momenta(sums)
    kept = ((jet_of_seed >= 0) & (prongs["pt"] > 0)).nonzero()[0]
    kept = kept[np.lexsort((-prongs["pt"][kept], jet_of_seed[kept]))]
    offsets = offsets_of(np.bincount(jet_of_seed[kept], minlength=n_jets))
    return Rows(offsets, {name: column[kept] for name, column in prongs.items()})


def _momenta(sums: Array) -> dict[str, Array]:
    """Each seed's pt, eta, phi and mass. One that gathered no energy has no pt."""
    momenta = to_polar(dict(zip(CARTESIAN, sums[:, MOMENTUM].T, strict=True)))
    return momenta | {"pt": np.where(sums[:, PT] > 0, momenta["pt"], 0)}
