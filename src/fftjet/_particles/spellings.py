"""The names under which people store four-momenta, in arrays and in files."""

from __future__ import annotations

import re
from collections.abc import Iterable

from .._base.errors import InputError

# Best first. Delphes has X, Y, Z and T for positions, and towers with ET but no PT.
_SPELLINGS = {
    "pt": ("pt", "rho", "et"),
    "phi": ("phi",),
    "eta": ("eta",),
    "px": ("px", "x"),
    "py": ("py", "y"),
    "pz": ("pz", "z"),
    "theta": ("theta",),
    "rapidity": ("rapidity", "rap"),
    "mass": ("mass", "m", "tau"),
    "energy": ("energy", "e", "t"),
}
# EDM4hep's momentum.x, and the members of ROOT's own vector classes.
_DECORATED = re.compile(r"(?:momentum|mom|p4|fp)[._]f?(\w+)|fcoordinates[._]f(\w+)|f(e)")
_ACCEPTED = (
    "Give (pt or rho, phi) or (px or x, py or y); then eta, pz, z, theta or rapidity; "
    "then, unless massless, mass, m, tau, energy, e or t. Letter case does not matter."
)


def _plain(field: str) -> tuple[str, bool]:
    """A field's name without decoration, and whether it is surely part of a momentum."""
    match = _DECORATED.fullmatch(field.lower())
    return (next(filter(None, match.groups())), True) if match else (field.lower(), False)


def kinematic_fields(fields: Iterable[str]) -> dict[str, str]:
    """Which fields to read, keyed by pt, phi, px, py, eta, pz, theta, rapidity, mass or energy.

    Of fields that say the same, pt and phi win over px and py, eta over pz, and mass over energy.
    """
    fields = list(fields)
    present: dict[str, str] = {}
    for field in sorted(fields, key=lambda field: (not _plain(field)[1], not field.islower())):
        present.setdefault(_plain(field)[0], field)
    if present.get("t") == "T" and not (present.get("x") == "X" and "pt" not in present):
        del present["t"]  # a time of flight
    found = {
        role: next(present[name] for name in names if name in present)
        for role, names in _SPELLINGS.items()
        if any(name in present for name in names)
    }
    polar, cartesian = {"pt", "phi"} <= found.keys(), {"px", "py"} <= found.keys()
    if polar and _plain(found["pt"])[0] == "et":  # only for a massless tower is ET its pt
        polar = not cartesian and "mass" not in found
    roles = ["pt", "phi"] if polar else ["px", "py"]
    roles += [role for role in ("eta", "pz", "theta", "rapidity") if role in found][:1] or ["eta"]
    if not (polar or cartesian) and not found.keys() & {"px", "py"}:
        roles[:2] = "pt", "phi"
        if _plain(found.get("pt", ""))[0] == "et" and "mass" in found:
            del found["pt"]
    missing = [role for role in roles if role not in found]
    if missing:
        has = ", ".join(fields[:30]) or "no fields"
        raise InputError(
            f"the particles lack {' and '.join(missing)}; they have {has}. {_ACCEPTED}"
        )
    roles += [role for role in ("mass", "energy") if role in found][:1]
    return {role: found[role] for role in roles}
