"""Noticing input that is legal and surely not meant. The first few events are enough for that.

The texts hold no numbers from the input, so that Python shows each once however many chunks come.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._base.columns import Array, Rows
from .._base.errors import warn
from .._base.kinematics import MAX_PHI, to_polar
from .generator import is_final
from .reading import Particles

_SAMPLE = 4096
# In GeV, most particles are far softer than this, and no event has more pt than the LHC's energy.
# Pile-up can pass the second and a few jets the first. Only MeV pass both.
_HARD, _COLLISION = 50, 14_000
_NO_UNIT = 1e10  # beyond this, MeV would not explain it either

_MEV = (
    "the momenta look like MeV: read as GeV, most particles are above 50 GeV and an event has "
    'over 14 TeV of pt. Divide momenta and masses by 1000, or read the file with unit="MeV" '
    "(--unit MeV)"
)
_DEGREES = "{0} looks like degrees, and is read as radians. Convert it with np.radians({0})"
_PLACES = (
    "x, y and z look like a position, and are read as a momentum: most are far above the energy. "
    "Give the energy with eta and phi"
)
_RADIUS = (
    "rho looks like a distance from the beam, and is read as pt: most are far above the energy. "
    "Give only the energy, eta and phi"
)
_RECORD = (
    "the particles are a generator record with decayed entries beside the final ones, so energy "
    "is counted more than once. Select the final ones, as with particles[particles[{!r}] == 1]"
)


def warn_if_implausible(particles: Particles) -> None:
    for doubt in doubts_about(particles):
        warn(doubt)


def doubts_about(particles: Particles) -> Iterator[str]:
    rows, names = particles.rows, particles.names
    columns = rows.columns
    size = columns[next(role for role in ("pt", "px", "p", "energy") if role in columns)]
    if "energy" in names and "px" in names and _is_a_place(rows, "px", names["px"]):
        yield _PLACES
    elif "energy" in names and "pt" in names and _is_a_place(rows, "pt", names["pt"]):
        yield _RADIUS
    elif _mostly_above(size, _HARD) and _is_beyond_colliders(rows):
        yield _MEV
    yield from doubts_about_angles(particles)
    if particles.status is not None and "factor" not in rows:  # a factor may be the selection
        name, status = particles.status[0], particles.status[1]()
        final = is_final(status.values, status.offsets)
        final = final if status.present is None else final[status.present]
        if final.any() and not final.all():
            yield _RECORD.format(name)


def doubts_about_angles(particles: Particles) -> Iterator[str]:
    columns, names = particles.rows.columns, particles.names
    for angle in ("phi", "theta"):
        if angle in columns and _mostly_above(columns[angle], MAX_PHI):
            values = columns[angle][:_SAMPLE].astype(np.float64)
            values = values[np.isfinite(values) & (values != 0)]
            # Radians that were turned by any angle still lie within one turn.
            spread = len(values) < 10 or np.ptp(values) > MAX_PHI
            if spread and 4 * np.pi < np.abs(values).max(initial=0) <= 360:
                yield _DEGREES.format(names[angle])


def _mostly_above(values: Array, limit: float) -> bool:
    """Of the first values. Zeros are padding, and do not count."""
    first = values[:_SAMPLE]
    return bool(2 * np.count_nonzero(np.abs(first) > limit) > np.count_nonzero(first))


def _is_beyond_colliders(rows: Rows) -> bool:
    sample = rows.between(0, min(int(rows.offsets.searchsorted(_SAMPLE)), rows.n_lists))
    with np.errstate(all="ignore"):
        pt = to_polar({k: column.astype(np.float64) for k, column in sample.columns.items()})["pt"]
        pt = pt[np.isfinite(pt)].clip(0)
        total = pt.sum() / max(np.count_nonzero(sample.counts), 1)
    return bool(_COLLISION < total < _NO_UNIT and _mostly_above(pt, _HARD))


def _is_a_place(rows: Rows, role: str, field: str) -> bool:
    if field.lower().endswith("px") if role == "px" else "rho" not in field.lower():
        return False
    x, energy = (np.abs(rows[name][:256], dtype=np.float64) for name in (role, "energy"))
    return bool(2 * np.count_nonzero((x / 2 > energy) & (energy > 0)) > np.count_nonzero(x))
