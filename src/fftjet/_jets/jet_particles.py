"""The particles that an observable sees: a jet's constituents, or all that lie around it."""

from __future__ import annotations

import numpy as np

from .._base.columns import Array, Rows, wrap_phi
from .._base.errors import DefinitionError
from .._base.kinematics import MAX_ETA, POLAR
from .._base.records import attribute_names
from .._compiled.elementary import wrap
from .._compiled.jit import compiled
from .._particles.deposits import Deposits


def weighted_momenta(listed: Rows, deposits: Deposits, fields: tuple[str, ...]) -> Rows:
    """Lists of ``deposit`` and ``weight`` as scaled four-momenta, with these further fields.

    Those with no positive pt are left out: no observable's formula allows for them.
    """
    listed = listed.where(deposits.polar[0][listed["deposit"]] * listed["weight"] > 0)
    deposit, weight = listed["deposit"], listed["weight"]
    pt, eta, phi, mass = (np.asarray(column[deposit], np.float64) for column in deposits.polar)
    momenta = weight * pt, eta.clip(-MAX_ETA, MAX_ETA), wrap_phi(phi), weight * mass.clip(0)
    columns = dict(zip(POLAR, momenta, strict=True))
    for name in (name for name in fields if name not in POLAR):
        if name in attribute_names():
            fix = "which vector keeps for four-momenta; give the particles' field another name"
            raise DefinitionError(f"an observable asks for the field {name}, {fix}")
        columns[name] = deposits.extras[name][deposit]
    return Rows(listed.offsets, columns)


def around(jets: Rows, deposits: Deposits, radius: float) -> Rows:
    """For each jet, the deposits within ``radius`` in pseudorapidity and phi, each of weight 1."""
    event = jets.owner
    first, last = deposits.offsets[event], deposits.offsets[event + 1]
    offsets, found = np.zeros(jets.n_rows + 1, np.int64), np.empty(len(deposits.pt) + 1, np.int64)
    _, eta, phi, _ = deposits.polar
    while not _list_near(eta, phi, first, last, jets["eta"], jets["phi"], radius, offsets, found):
        found = np.empty(4 * len(found), np.int64)
    return Rows(offsets, {"deposit": found[: offsets[-1]], "weight": np.ones(offsets[-1])})


@compiled
def _list_near(
    eta: Array,
    phi: Array,
    first: Array,
    last: Array,
    jet_eta: Array,
    jet_phi: Array,
    radius: float,
    offsets: Array,
    found: Array,
) -> bool:
    """List in ``found`` each jet's near deposits among ``first`` to ``last``. False if it is full.

    ``eta`` and ``phi`` are (deposits,), the next four (jets,), and ``offsets`` (jets + 1,).
    """
    count = 0
    for jet in range(len(first)):
        if count + last[jet] - first[jet] > len(found):
            return False
        for deposit in range(first[jet], last[jet]):
            d_eta, d_phi = eta[deposit] - jet_eta[jet], wrap(phi[deposit] - jet_phi[jet])
            found[count] = deposit  # written always and kept sometimes, which takes no branch
            count += d_eta * d_eta + d_phi * d_phi <= radius * radius
        offsets[jet + 1] = count
    return True
