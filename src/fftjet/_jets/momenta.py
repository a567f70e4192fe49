"""Step 8: calling the recombination scheme, and its result as pt, eta, phi and mass."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .._base import records as out
from .._base.columns import Array, Rows, wrap_phi
from .._base.errors import brief
from .._base.kinematics import CARTESIAN, MAX_ETA, POLAR, to_polar
from .._definition.jet_definition import JetDefinition, resolved
from .._particles.deposits import Deposits
from ..hooks._faults import fault
from ..hooks._protocols import Recombination
from ..hooks._sums import JetSums
from .shares import Shares
from .sums import MOMENTUM, PT


def recombined(
    definition: JetDefinition, deposits: Deposits, shares: Shares, shape: Array
) -> dict[str, Array]:
    """The columns of ``POLAR`` and any others that the scheme gives. ``shape`` is ``moments``."""
    if shares.momenta is not None:
        return dict(shares.momenta)
    needs, eta, phi = resolved(definition).needs, shares.candidates["eta"], shares.candidates["phi"]
    px, py, pz, energy = shares.sums[:, MOMENTUM].T
    if resolved(definition).spherical:  # with no pt, the polar form would lose a jet's pz
        px = np.where((px == 0) & (py == 0), np.abs(pz) / np.sinh(MAX_ETA), px)
    centroid = eta + shape[0], wrap_phi(phi + shape[1])
    sums = JetSums(px, py, pz, energy, shares.sums[:, PT], *centroid, eta, phi)
    if shares.areas is not None:
        pileup = shares.areas[:, 1:].T if "pileup" in needs else None
        sums = replace(sums, area=shares.areas[:, 0], pileup=pileup)
    if "constituents" in needs and shares.members is not None:
        listed = shares.members.regrouped(np.arange(len(eta)), len(eta))
        momenta = deposits.momenta()[:, listed["deposit"]]
        columns = dict(zip(CARTESIAN, momenta, strict=True)) | {"weight": listed["weight"]}
        layout = out.jagged(Rows(listed.offsets, columns), __record__=out.MOMENTUM)
        sums = replace(sums, constituents=out.finish(layout))
    return _polar(definition.recombination, sums)


def _polar(scheme: Recombination, sums: JetSums) -> dict[str, Array]:
    given, size = scheme(sums), len(sums.px)
    if not isinstance(given, Mapping):
        raise fault("recombination", scheme, f"returned {brief(given)}, not a mapping of columns")
    columns = {name: np.asarray(column) for name, column in given.items()}
    for name, column in columns.items():
        if column.shape != (size,):
            wrong = f"returned {name} of shape {column.shape}, not ({size},)"
            raise fault("recombination", scheme, wrong)
        if name in POLAR + CARTESIAN and not np.isfinite(column).all():
            raise fault("recombination", scheme, f"returned a NaN or infinite {name}")
    if set(POLAR) <= columns.keys():
        polar = {name: columns[name].astype(np.float64) for name in POLAR}
        polar["phi"] = wrap_phi(polar["phi"])
    elif set(CARTESIAN) <= columns.keys():
        polar = to_polar({name: np.asarray(columns[name], np.float64) for name in CARTESIAN})
    else:
        wrong = f"returned {', '.join(columns)}, not {', '.join(POLAR)} or {', '.join(CARTESIAN)}"
        raise fault("recombination", scheme, wrong)
    return polar | {name: columns[name] for name in columns if name not in POLAR + CARTESIAN}
