"""Which collision a CMS track is from, as far as the fields of its candidate tell.

The rules are in arithmetic alone, which NumPy, awkward and dask all understand.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import Any

import numpy as np

import fftjet

Rule = Callable[[dict[str, Any]], Any]

# PUPPI's limits on dz, in cm. A track that was used in the fit of a vertex, as a quality from 6 up
# says, belongs to that one alone. Above 20 GeV, a displaced track is more likely a decay's.
_IN_A_FIT, _DZ_FITTED, _DZ_OTHER, _HARD = 6, 0.1, 0.3, 20
_NO_TRACK = -1
_ELECTRON, _MUON, _CHARGED_HADRON = 11, 13, 211
# Scouting gives the number of a candidate's vertex: 0 for the hard one, and negative for none.
_VERTEX = ("vertexIndex", "vertex")


def origin(candidates: Any) -> Any:
    """For CMS's candidates: +1 for a track of the hard vertex, -1 of another, and otherwise 0.

    It takes coffea's ``events.PFCands``, lazy or not, and reads ``charge`` with ``fromPV``, or with
    ``pt``, ``dz`` and ``pvAssocQuality``. Of scouting's candidates it reads ``pdgId`` and the
    vertex's number. Neutral candidates get 0, as do tracks that are too soft for their dz to be
    stored. From a file, ask for the field ``origin``.

    A track is the hard vertex's within a dz of 0.1 cm if it was used in a vertex's fit, and else
    within 0.3 cm. An unfitted one beyond that gets 0 from 20 GeV on, as it is more likely from a
    decay. A ``fromPV`` of 3 or 0 overrules dz, and without dz, 2 gives +1 too.
    """
    return _applied("origin", candidates)


def chs(candidates: Any) -> Any:
    """For CMS's candidates: whether charged-hadron subtraction keeps them. Pass it as ``weights``.

    It drops only the charged hadrons that were used in the fit of a pile-up vertex, which are
    fewer than those with an :func:`origin` of -1. It takes the same candidates, and also reads
    any ``pdgId`` and ``puppiWeight``. From a file, ask for the field ``chs``.

    PFNano does not say to which vertex a track was fitted, so it goes by ``fromPV``, else
    ``puppiWeight``, else dz. Of 48 central jets above 15 GeV in coffea's PFNano sample,
    ``cone(0.4)`` gets 90% within 1% of CMS's raw pt with this, and 40% with ``origin >= 0``.
    """
    return _applied("chs", candidates)


def recipes(fields: Collection[str]) -> dict[str, tuple[list[str], Callable[..., Any]]]:
    """What follows from these fields, in the form of ``Layout.derived``."""

    def recipe(rule: Rule, *names: str) -> tuple[list[str], Callable[..., Any]]:
        needed = [name for name in names if name in fields]
        return needed, lambda *columns: rule(dict(zip(needed, columns, strict=True)))

    by_dz = ("pt", "dz", "pvAssocQuality") * ({"pt", "dz", "pvAssocQuality"} <= set(fields))
    if "charge" in fields and (by_dz or "fromPV" in fields):
        for_chs = ("fromPV",) if "fromPV" in fields else (*by_dz[1:], "pdgId", "puppiWeight")
        return {
            "origin": recipe(_origin, "charge", *by_dz, "fromPV"),
            "chs": recipe(_chs, "charge", *for_chs),
        }
    if "pdgId" in fields and (vertex := next((n for n in _VERTEX if n in fields), None)):
        return {
            "origin": (["pdgId", vertex], _scouting_origin),
            "chs": ([vertex], lambda number: number <= 0),
        }
    return {}


def _applied(name: str, candidates: Any) -> Any:
    if name not in (known := recipes(candidates.fields)):
        fix = f"{name} needs charge, and either fromPV or dz and pvAssocQuality"
        raise fftjet.InputError(f"the candidates have {', '.join(candidates.fields)}: {fix}")
    needed, function = known[name]
    return function(*(candidates[field] for field in needed))


def _origin(given: dict[str, Any]) -> Any:
    charged = given["charge"] != 0
    hard = pileup = charged & False
    if "dz" in given:
        dz, fitted = abs(given["dz"]), given["pvAssocQuality"] >= _IN_A_FIT
        measured = given["dz"] != _NO_TRACK
        hard = measured & ((dz < _DZ_FITTED) | (~fitted & (dz < _DZ_OTHER)))
        pileup = measured & ~hard & (fitted | (given["pt"] < _HARD))
    if "fromPV" in given:  # 0 and 3 are tracks in a fit; 1 and 2 are nearest to a vertex
        sure = given["fromPV"] >= (3 if "dz" in given else 2)
        hard = (hard | sure) & (given["fromPV"] != 0)
        pileup = (pileup & ~sure) | (given["fromPV"] == 0)
    return (charged & hard) * np.int8(1) - (charged & pileup) * np.int8(1)


def _chs(given: dict[str, Any]) -> Any:
    """CMS keeps fromPV > 0: every lepton, and every track but those in another vertex's fit.

    PFNano says that a track was in a fit, but not in which. PUPPI knew, and gave a weight of zero
    to the pile-up's. Without that weight dz must do, and a track with none is most likely pile-up.
    """
    neutral = given["charge"] == 0
    if "fromPV" in given:
        return neutral | (given["fromPV"] > 0)
    ours = given["puppiWeight"] > 0 if "puppiWeight" in given else abs(given["dz"]) < _DZ_FITTED
    kept = neutral | (given["pvAssocQuality"] < _IN_A_FIT) | ours
    return kept | _is_lepton(given["pdgId"]) if "pdgId" in given else kept


def _scouting_origin(kind: Any, vertex: Any) -> Any:
    charged = _is_lepton(kind) | (abs(kind) == _CHARGED_HADRON)
    return (charged & (vertex == 0)) * np.int8(1) - (charged & (vertex > 0)) * np.int8(1)


def _is_lepton(kind: Any) -> Any:
    return (abs(kind) == _ELECTRON) | (abs(kind) == _MUON)
