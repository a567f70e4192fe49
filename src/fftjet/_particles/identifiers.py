"""The names under which people store an event's numbers and its weight."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from .spellings import squeezed

_NUMBER = ("", "number", "num", "no", "nr", "nb", "id")
# Best first, in lower case and without separators.
_IDENTIFIERS = {
    "run": [*(f"run{end}" for end in _NUMBER), "irun"],
    "luminosityBlock": [
        *(
            stem + end
            for stem in ("luminosityblock", "lumiblock", "lumisection", "lumisec", "lumi")
            for end in _NUMBER
        ),
        "ls",
        "lbn",
    ],
    "event": [*(stem + end for stem in ("event", "evt") for end in _NUMBER), "ievent", "ievt"],
}
_WEIGHTS = [
    spelling
    for kind in ("gen", "generator", "genevent", "mcevent", "mc", "event", "evt", "ev", "")
    for word in ("weight", "weights", "wgt")
    for spelling in (kind + word, word + kind)
]
# What generators call the nominal one of their weights, as Rivet has it. Best first.
_NOMINAL = ("", "weight", "default", "nominal", "0")
_HEADER = re.compile(r"(?i)(?:(?:event|evt)_?(?:info|header)|header|info|event|evt)[._:](.+)")

#: What the identifiers and the event weight are called in our outputs, as in NanoAOD.
IDENTIFIERS = tuple(_IDENTIFIERS)
WEIGHT = "genWeight"


def identifiers_in(single: Iterable[str], lists: Iterable[str] = ()) -> dict[str, str]:
    """The name of each identifier, among those of ``single`` numbers and of ``lists``."""
    has = _by_spelling(single, lists)
    found = {
        identifier: next((has[spelling] for spelling in spellings if spelling in has), None)
        for identifier, spellings in _IDENTIFIERS.items()
    }
    return {identifier: name for identifier, name in found.items() if name}


def weights_in(single: Iterable[str], lists: Iterable[str] = ()) -> list[str]:
    """The names of event weights, best first. A list that is just "weight" is the particles'."""
    of_events = [name for name in lists if re.search(r"(?i)event|evt|header", name)]
    has = _by_spelling(single, of_events)
    return list(dict.fromkeys(has[spelling] for spelling in _WEIGHTS if spelling in has))


def nominal_weight(names: Sequence[str]) -> tuple[int, str]:
    """The place of the nominal weight among named ones, and a doubt if that is not clear.

    It need not be the first: HepMC 2 sorts the weights by name.
    """
    plain = [name.strip().lower() for name in names]
    found = [plain.index(name) for name in _NOMINAL if name in plain]
    if len(found) == 1 or len(names) < 2:
        return (found or [0])[0], ""
    if found:
        fault = f"the weights {' and '.join(repr(names[i]) for i in found)} may each be the nominal"
    else:
        fault = f"none of its {len(names)} weights is called Weight, Default, Nominal or 0"
    place = (found or [0])[0]
    fix = "If that is wrong, have only the nominal one called Weight in the file"
    return place, f"{fault}, so {names[place]!r} is taken as the event weight. {fix}"


def _by_spelling(single: Iterable[str], lists: Iterable[str]) -> dict[str, str]:
    """Whole names, then what follows a header's name, then the members of any single object."""
    single = list(single)
    names = [*single, *lists]
    spelt = [
        *((name, name) for name in names),
        *((match[1], name) for name in names if (match := _HEADER.fullmatch(name))),
        *((name.rpartition(".")[2], name) for name in single),
    ]
    return {squeezed(spelling): name for spelling, name in reversed(spelt)}
