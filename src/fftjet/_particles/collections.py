"""Finding the collections of four-momenta among names such as Jet_pt, ptJet or Jet.fP.fX."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from .._base.errors import InputError
from .spellings import SEPARATORS, VECTOR, is_geometric, kinematic_fields

#: What a collection is called whose fields stand alone.
UNNAMED = "(unnamed)"

# Every collection has an azimuth or an x. What stands around that is the collection's name.
_ANCHOR = re.compile(
    rf"(?:(?<![A-Za-z0-9])(?:{VECTOR}(?:[._:/]+|(?=X$)))*(?:m_|f)?)?(?i:(phi|px)|x|v1)"
)
_ENDS_IN_P = re.compile(r"(.*(?<![A-Za-z0-9]))[pP]_")
_PLACE = re.compile(r"(?i)(pos|position|vertex|vertices|vtx|point|direction\w*|spin|hits?)$")


@dataclass(frozen=True)
class Collection:
    """Names that belong together, and hold four-momenta."""

    #: The full name of each field.
    fields: dict[str, str]
    #: The field for each role, as from ``kinematic_fields``.
    kinematics: dict[str, str]
    #: Whether it looks like further fields of another, as trk_pxErr does beside trk_px.
    secondary: bool = False

    @property
    def names(self) -> dict[str, str]:
        """The full name for each role."""
        return {role: self.fields[field] for role, field in self.kinematics.items()}

    @property
    def azimuth(self) -> str:
        return self.names.get("phi") or self.names["px"]

    @property
    def is_geometric(self) -> bool:
        return is_geometric(next(iter(self.kinematics.values())))


def collections_in(names: Iterable[str]) -> dict[str, Collection]:
    """Each collection by its name, in alphabetical order."""
    names = list(names)
    found: dict[str, Collection] = {}
    # Those that may be further fields of a named collection, or of the unnamed one too.
    doubtful: dict[str, bool] = {}
    for name in names:
        for before, after in _surroundings(name):
            splits = [before, *(match[1] for match in [_ENDS_IN_P.fullmatch(before)] if match)]
            tried = [(b, made) for b in splits if (made := _collection(names, b, after))]
            if not tried:
                continue
            # p_x is a collection p, unless the energy stands outside it.
            before, made = max(tried, key=lambda pair: len(pair[1].kinematics))
            parts = before.rstrip(SEPARATORS), after.lstrip(SEPARATORS)
            title = "_".join(filter(None, parts)) or UNNAMED
            if made.azimuth != name or (made.is_geometric and _PLACE.search(title)):
                continue
            found.setdefault(title, made)
            measured = made.kinematics.keys() & {"pt", "px"} and not made.is_geometric
            joint = _joint(before, name[len(before) :])
            if after or not measured or joint != _SEPARATED:
                doubtful[title] = bool(after) or not measured or joint == _GLUED
    for title, of_any in doubtful.items():
        own = found[title]
        others = (one for name, one in found.items() if of_any or name != UNNAMED)
        wider = (other for other in others if len(other.fields) > len(own.fields))
        found[title] = replace(own, secondary=any(own.azimuth in o.fields.values() for o in wider))
    return dict(sorted(found.items()))


def _surroundings(name: str) -> Iterator[tuple[str, str]]:
    """What stands before and after each word in a name that could be an azimuth."""
    for match in _ANCHOR.finditer(name):
        before, after = name[: match.start()], name[match.end() :]
        if match[1] or (before[-1:] in SEPARATORS and after[:1] in SEPARATORS):
            yield before, after


_SEPARATED, _CAPITALISED, _GLUED = range(3)


def _joint(before: str, rest: str) -> int:
    """How plainly a name is divided at this place."""
    if before[-1:] in SEPARATORS or rest[0] in SEPARATORS:
        return _SEPARATED
    return _CAPITALISED if rest[0].isupper() else _GLUED


def _collection(names: list[str], before: str, after: str) -> Collection | None:
    """The fewest names with these surroundings that hold four-momenta."""
    prefix = before.rstrip(SEPARATORS)
    members = [
        (_joint(prefix, rest), rest.lstrip(SEPARATORS) if prefix else rest, name)
        for name in names
        if name.startswith(prefix) and name.endswith(after)
        if (rest := name[len(prefix) : len(name) - len(after)])
    ]
    for loosest in (_SEPARATED, _CAPITALISED, _GLUED):
        fields = {field: name for joint, field, name in members if joint <= loosest}
        try:
            return Collection(fields, kinematic_fields(fields))
        except InputError:
            continue
    return None


def main_collections(found: dict[str, Collection]) -> dict[str, Collection]:
    """Those that stand for themselves. Beside real momenta, a bare x, y and z is a position."""
    main = {name: one for name, one in found.items() if not one.secondary}
    sure = {n: one for n, one in main.items() if not one.is_geometric or len(one.kinematics) > 3}
    return sure or main
