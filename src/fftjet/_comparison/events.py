"""Pairing the events of two sets of jets, and then their jets."""

from __future__ import annotations

from typing import Any

import awkward as ak
import numpy as np

from .._base.columns import Array
from .._base.errors import InputError, warn
from .._particles.identifiers import IDENTIFIERS
from ..calibration import event_weights, match
from ..hooks._parameters import NonNegative, Positive, checked
from .measures import Comparison
from .sides import Side, side

_BY_ORDER = "paired by their order"


def compare(
    jets: Any,
    reference: Any,
    *,
    min_pt: float = 30.0,
    max_eta: float | None = None,
    min_eta: float = 0.0,
    max_distance: float = 0.2,
    weights: Any = None,
    collection: str | None = None,
    raw: bool = True,
) -> Comparison:
    """How well some jets agree with a reference for the same events, as ``fftjet compare`` says.

    A jet that passes the cuts is matched among all jets of the other side, as by
    :func:`~fftjet.calibration.match`, so one that only slips below a cut is still found.

    Parameters
    ----------
    jets, reference
        Events x four-momenta; a result with the field ``jets``; or files, named as for
        :func:`~fftjet.files.read`. Events are paired by the ``run``, ``luminosityBlock`` and
        ``event`` that both have, and else by their order. Different events are refused.
    min_pt, max_eta, min_eta
        The cuts, in GeV and on the absolute eta.
    max_distance
        In eta and phi, within which two jets can match. Half the radius is usual.
    weights
        One for each event of ``jets``, or ``"genWeight"`` for that of a file or result.
    collection
        The jets in the files of ``reference``. By default an output's own, or else ``"Jet"``.
    raw
        Whether to undo the corrections of jets that have NanoAOD's ``rawFactor``.
    """
    for name, value in (("min_pt", min_pt), ("min_eta", min_eta)):
        checked(name, value, NonNegative)
    checked("max_eta", max_eta, Positive | None), checked("max_distance", max_distance, Positive)
    ours, theirs = side(jets, raw=raw), side(reference, collection, raw)
    order, how = _paired(ours, theirs)
    found, true = ours.jets, theirs.jets[order]
    if isinstance(weights, str):
        if weights not in ours.columns:
            raise InputError(f"{ours.label or 'the jets'}: no event weight {weights}")
        weights, how = ours.columns[weights], f"{how}, weighted by {weights}"

    def passing(each: ak.Array) -> ak.Array:
        central = abs(each.eta) < (np.inf if max_eta is None else max_eta)
        return each[(each.pt > min_pt) & (abs(each.eta) >= min_eta) & central]

    wanted, given = passing(true), passing(found)
    matched = match(found, wanted, max_distance)
    if ours.label or theirs.label:
        # Without numbers to go by, some of the files may be out of order.
        parts = np.clip(ak.count(wanted.pt) // 100, 1, 64) if how.startswith(_BY_ORDER) else 1
        for some in np.array_split(np.arange(len(found)), parts):
            _refuse_chance(found[some], wanted[some], matched[some], max_distance)
    for one in (one for one in (ours, theirs) if one.min_pt > 0.8 * min_pt):
        fault = f"it has no jets below {one.min_pt:.0f} GeV, so the other's near that lack a match"
        warn(f"{one.label}: {fault}. Compare above a higher pt")
    cuts = [f"pt > {min_pt:g} GeV", *[f"|eta| >= {min_eta:g}"] * (min_eta > 0)]
    cuts += [] if max_eta is None else [f"|eta| < {max_eta:g}"]
    notes = [f"{ours.label or 'Jets'} against the reference {theirs.label}".strip()]
    notes += [f"{len(found)} events, {how}", f"{', '.join(cuts)}, matched within {max_distance:g}"]
    extra = ak.is_none(match(true, given, max_distance), axis=1)
    return Comparison(wanted, matched, given, extra, event_weights(weights, len(found)), (*notes,))


def _paired(ours: Side, theirs: Side) -> tuple[Array, str]:
    """For each of our events its place among theirs, and how that is known."""
    sizes = len(ours.jets), len(theirs.jets)
    fault = (
        f"{ours.label or 'the jets'} and {theirs.label or 'the reference'} have different events"
    )
    names = [name for name in IDENTIFIERS if name in ours.columns and name in theirs.columns]
    if sizes[0] != sizes[1]:
        raise InputError(f"{fault}: {sizes[0]} and {sizes[1]} of them")
    if not names:
        return np.arange(sizes[0]), _BY_ORDER
    own, other = (
        np.array([one.columns[name].astype(np.int64) for name in names]) for one in (ours, theirs)
    )
    how = f"paired by {', '.join(names)}"
    first = np.lexsort(own)
    repeats = not np.diff(own[:, first]).any(axis=0).all()
    if (own == other).all():
        return np.arange(sizes[0]), f"{_BY_ORDER}, as their numbers repeat" if repeats else how
    second = np.lexsort(other)
    if (own[:, first] != other[:, second]).any():
        lone = {*map(tuple, own.T.tolist())} ^ {*map(tuple, other.T.tolist())}
        such = ", ".join(f"{k} {v}" for k, v in zip(names, min(lone, default=()), strict=False))
        raise InputError(f"{fault}: " + (f"only one has {such}" if lone else "some are repeated"))
    if repeats:
        fix = "as their numbers repeat and their order differs; give the files in the same order"
        raise InputError(f"the events cannot be paired, {fix}")
    return second[np.argsort(first)], how


def _refuse_chance(jets: ak.Array, wanted: ak.Array, matched: ak.Array, distance: float) -> None:
    """Two samples may well have the same event numbers, or none."""
    total, found = ak.count(wanted.pt), ak.count(matched.pt)
    if len(jets) < 2 or min(total, ak.sum(jets.pt >= ak.min(wanted.pt, mask_identity=False))) < 20:
        return
    if found < total / 2:
        chance = ak.count(match(jets[np.roll(np.arange(len(jets)), 1)], wanted, distance).pt)
        if found <= chance + 4 * np.sqrt(2 * chance + 1):
            fault = f"only {found} of {total} jets match, and {chance} do with the event before"
            raise InputError(f"these seem to be different events, or in another order: {fault}")
