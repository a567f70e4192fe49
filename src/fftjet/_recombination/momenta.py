"""Step 8: calling the recombination scheme, and its result as pt, eta, phi and mass."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .._base.columns import Array, wrap_phi
from .._base.errors import brief
from .._base.kinematics import CARTESIAN, POLAR, to_polar
from ..hooks._faults import fault
from ..hooks._protocols import Recombination
from ..hooks._sums import JetSums


def recombined(scheme: Recombination, sums: JetSums) -> dict[str, Array]:
    """The columns of ``POLAR``, followed by any others that the scheme gives."""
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
