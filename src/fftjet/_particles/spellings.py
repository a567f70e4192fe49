"""What the names of one collection's fields mean, in arrays and in files alike."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterable

from .._base.errors import InputError

SEPARATORS = "._:/- "
#: A record or prefix that holds a momentum: EDM4hep's, and those of ROOT's vector classes.
VECTOR = r"(?i:(?:m_|f)?(?:momentum|mom|p4|p3)|fp|fcoordinates)"
#: The roles that are in GeV.
WITH_UNIT = frozenset(("pt", "et", "px", "py", "pz", "p", "mass", "energy"))

_DECORATED = re.compile(rf"(?:{VECTOR}(?:[._:/]+|(?=[XYZ]$)))+(?:m_|[fF])?(.+)")
_MEMBER = re.compile(r"(?:m_(?![tT]$)|f(?=[A-Z]|e$))(.+)")
_SYNONYMS = {
    "p_t": "pt", "perp": "pt", "e_t": "et", "p_x": "px", "p_y": "py", "p_z": "pz",
    "pseudorapidity": "eta", "rap": "rapidity", "m": "mass", "e": "energy", "ene": "energy",
}  # fmt: skip
# Alone these may be a place or a time. Inside a momentum they are surely its components.
_GEOMETRIC = {"x": "px", "y": "py", "z": "pz", "rho": "pt", "tau": "mass", "t": "energy"}
_IN_A_VECTOR = _GEOMETRIC | {"v1": "px", "v2": "py", "v3": "pz", "v4": "energy"}
_DIRECTIONS = ("eta", "theta", "rapidity")
_WORDS = frozenset((*WITH_UNIT, *_GEOMETRIC, *_DIRECTIONS, "phi"))
_ACCEPTED = (
    "Give (pt, et or rho, phi) or (px or x, py or y); then eta, pz, theta, rapidity or z; "
    "then, unless massless, mass, m, energy, e, tau or t. Or give energy or p, with phi and "
    "eta or theta. Letter case does not matter."
)

# Best first, in lower case and without separators.
_STATUS = (
    "generatorstatus", "genstatus", "hepmcstatus", "statushepmc", "status", "statuscode",
    "mcstatus", "isthep", "stat", "isfinal",
)  # fmt: skip
_TYPE = ("pdgid", "pdg", "pid", "pdgcode", "idpdg", "idhep", "mcpid", "particleid", "kf", "id")


@functools.lru_cache(maxsize=4096)
def meaning(field: str) -> str:
    """A field's name in its plainest form: ``px`` for ``fP.fX``, and ``mass`` for ``M``."""
    decorated = _DECORATED.fullmatch(field)
    match = decorated or _MEMBER.fullmatch(field)
    word = (match[1] if match else field).lower()
    word = _SYNONYMS.get(word, word)
    return _IN_A_VECTOR.get(word, word) if decorated else word


def is_kinematic(field: str) -> bool:
    """Whether a field could be part of a four-momentum."""
    return meaning(field) in _WORDS


def is_geometric(field: str) -> bool:
    """Whether a field could as well be a place or a time."""
    return meaning(field) in _GEOMETRIC


def kinematic_fields(fields: Iterable[str]) -> dict[str, str]:
    """Which fields to read, keyed by the names that ``to_polar`` takes.

    A physical name wins over a geometric one. Of fields that say the same, pt and phi win over px
    and py, eta over pz, and mass over energy.
    """
    fields = list(fields)
    has: dict[str, str] = {}
    for field in sorted(filter(is_kinematic, fields), key=_precedence):
        has.setdefault(meaning(field), field)
    words = _across(has)
    by_direction = words[0] in {"energy", "p"}
    along = _DIRECTIONS if by_direction else ("eta", "pz", "theta", "rapidity", "z")
    words.append(next((word for word in along if word in has), "eta"))
    if missing := [word for word in words if word not in has]:
        listed = ", ".join(fields[:30]) or "no fields"
        fault = f"the particles lack {' and '.join(missing)}; they have {listed}"
        raise InputError(f"{fault}. {_ACCEPTED}")
    words += [word for word in _fourth(has, words) if word in has and word not in words][:1]
    return {(_GEOMETRIC | {"et": "pt"}).get(word, word): has[word] for word in words}


def _precedence(field: str) -> tuple[bool, bool]:
    return not _DECORATED.fullmatch(field), not field.islower()


def _across(has: dict[str, str]) -> list[str]:
    """The two words for the momentum across the beam, or the best two to ask for."""
    aimed = has.keys() & _DIRECTIONS
    pairs = [
        ("pt", "phi"),
        ("px", "py"),
        *([("et", "phi")] if "mass" not in has else []),  # only a massless tower's ET is its pt
        ("rho", "phi"),
        *([("p", "phi")] if aimed - {"rapidity"} else []),
        *([("energy", "phi")] if aimed else []),
        *([] if has.keys() & {"pt", "et"} else [("px", "y"), ("x", "py"), ("x", "y")]),
    ]
    found = next((pair for pair in pairs if pair[0] in has and pair[1] in has), None)
    return list(found or (("px", "py") if has.keys() & {"px", "py"} else ("pt", "phi")))


def _fourth(has: dict[str, str], words: list[str]) -> tuple[str, ...]:
    """The words that may give the mass. Beside a position, t and tau are times."""
    placed = {"x", "y"} <= has.keys() - set(words)
    if placed or words[0] in {"et", "energy", "p"}:
        return "mass", "energy"
    if has.get("t") == "T" and has[words[0]] != "X":  # Delphes's time of flight
        return "mass", "energy", "tau"
    return "mass", "energy", "tau", "t"


@functools.lru_cache(maxsize=4096)
def squeezed(name: str) -> str:
    """In lower case, without separators or the mark of a C++ member."""
    match = _MEMBER.fullmatch(name)
    return re.sub(r"[^a-z0-9]", "", (match[1] if match else name).lower())


def type_field(fields: Iterable[str]) -> str | None:
    """The field with the PDG code."""
    return _first(_TYPE, fields)


def status_field(fields: Iterable[str]) -> str | None:
    """The field with the generator's status. A record has both that and a particle type."""
    fields = list(fields)
    return _first(_STATUS, fields) if type_field(fields) else None


def _first(spellings: tuple[str, ...], fields: Iterable[str]) -> str | None:
    has = {squeezed(field): field for field in reversed(list(fields))}
    return next((has[spelling] for spelling in spellings if spelling in has), None)
