"""Which layout a table has, and so which of its collections are a whole event."""

from __future__ import annotations

import fnmatch
import functools
import re
from typing import Any

from .._base.errors import FileError, PluginError, brief, choices, describe
from .._particles.collections import UNNAMED, Collection, collections_in, main_collections
from .._particles.spellings import SEPARATORS, is_kinematic
from ..hooks._layout import Contents, Layout
from ..hooks._registry import Entry, installed
from ._source import reading
from ._table import Table, sample


class NoParticlesError(FileError):
    """A table lacks the particles, which another tree of the file may have."""


class Explained:
    """A table with its layout, and its collections under the layout's names."""

    def __init__(self, table: Table, wanted: str | None) -> None:
        self.table, self.doubts = table, list[str]()
        self.collections, self._main = _collections(table, {})
        contents = Contents(
            {name: str(kind) for name, kind in table.kinds.items()},
            {name: tuple(self.collections[name].fields) for name in self._main},
            table.name,
            functools.cache(self.sample),
        )
        self.name, self.layout = self._recognised(contents, wanted)
        if self.layout.names:
            self.collections, self._main = _collections(table, dict(self.layout.names))
        #: The ways to take a whole event, best first, each as the collections to join.
        self.whole = [
            names
            for names in (whole.split("+") for whole in self.layout.whole)
            if self.collections.keys() >= set(names)
        ]

    def sample(self, column: str) -> Any:
        if column not in self.table.kinds and column not in self.table.others:
            raise KeyError(column)
        with reading(column):  # so that damage is not taken for a fault of the layout
            return sample(self.table, column)

    def _recognised(self, contents: Contents, wanted: str | None) -> tuple[str, Layout]:
        entries = installed().entries("layout")
        if wanted is not None:
            names = {entry.name for entry in entries}
            if wanted not in names:
                raise FileError(f"no layout {wanted!r}. {choices(wanted, names)}")
            installed().find("layout", wanted, "layout")  # refuses a name that two supply
            entries = [entry for entry in entries if entry.name == wanted]
        offers = [(e, made) for e in entries if (made := self._asked(e, contents, bool(wanted)))]
        if not offers:
            raise NoParticlesError(f"the layout {wanted or 'of no plugin'} does not know this file")

        def rank(offer: tuple[Entry, Layout]) -> tuple[bool, bool]:
            """Whoever installs a layout for a file that we know too means theirs to be used."""
            return not offer[1].fallback, offer[0].distribution != "fftjet"

        best = [offer for offer in offers if rank(offer) == max(map(rank, offers))]
        if len({id(entry.value) for entry, _ in best}) > 1:
            listed = ", ".join(entry.name for entry, _ in best)
            raise FileError(f"several layouts know this file; give --layout, one of: {listed}")
        return best[0][0].name, best[0][1]

    def _asked(self, entry: Entry, contents: Contents, needed: bool) -> Layout | None:
        """A broken layout must not keep other people's files from being read."""
        try:
            made = entry.value(contents)
            if made is None or isinstance(made, Layout):
                return made
            fault = f"returned {brief(made)}, not a Layout or None"
        except FileError:
            raise
        except Exception as error:
            fault = f"failed with {describe(error)}"
        fault = f"the layout {entry.name!r} of {entry.distribution or entry.plugin} {fault}"
        if needed:
            raise PluginError(fault)
        self.doubts.append(f"{fault}, and is left out")
        return None

    def part_of(self, name: str) -> str | None:
        """What a collection holds, if that is known to be part of an event."""
        parts = self.layout.partial.items()
        return next((why for key, why in parts if fnmatch.fnmatchcase(name, key)), None)

    def doubts_about(self, names: list[str]) -> list[str]:
        for joined in ("+".join(one) for one in self.whole if one[1:] and set(names) >= set(one)):
            why = self.layout.partial.get(joined)
            return [f"{joined} holds {why}, so its jets are not the experiment's"] if why else []
        whole = [name for name in names if [name] in self.whole and name not in self.layout.partial]
        return [
            f"{name} holds {why}, so its jets are not those of the whole event"
            for name in names
            if name not in whole and (why := self.part_of(name))
        ]

    def chosen(self, wanted: str | None) -> list[str]:
        """The collections named in ``wanted``, joined by +, or the best whole event."""
        if wanted is not None:
            names = [wanted] if wanted in self.collections else re.split(r"[+,]", wanted)
            return list(dict.fromkeys(self._named(name.strip()) for name in names))
        if self.whole:
            return self.whole[0]
        if not self.collections:
            raise NoParticlesError(self._why_none())
        offered = [name for name, one in self.collections.items() if not one.secondary]
        by_part: dict[str | None, list[str]] = {}
        for name in offered:
            by_part.setdefault(self.part_of(name), []).append(name)
        listed = ", ".join(offered)
        parts = [f"{', '.join(names)}: {why}" for why, names in by_part.items() if why]
        fault = f"no collection is known to be a whole event (layout {self.name})"
        notes = f". Some are only part of one. {'; '.join(parts)}" if parts else ""
        fault += f". {self.layout.hint}. To go on with this file," if self.layout.hint else ";"
        raise NoParticlesError(f"{fault} give --collection, one of: {listed}{notes}")

    def _named(self, wanted: str) -> str:
        """By its name in any case, as a member of an object, or as its columns start."""
        lower = wanted.lower()

        def starts(column: str) -> bool:
            start = lower.rstrip(SEPARATORS)
            rest = column[len(start) + 1 :]
            if not column.lower().startswith(start) or column[len(start) :][:1] not in SEPARATORS:
                return False
            return rest.isalpha() or is_kinematic(rest)

        for fits in (
            lambda name: name == wanted,
            lambda name: name.lower() == lower,
            lambda name: name in self._main and name.lower().endswith(f".{lower}"),
            lambda name: name in self._main and starts(self.collections[name].azimuth),
            lambda name: wanted == UNNAMED and name in self._main and not self._main[1:],
        ):
            if len(found := list(filter(fits, self.collections))) == 1:
                return found[0]
        fault = f"no collection {wanted!r} with four-momenta"
        raise NoParticlesError(f"{fault}. {choices(wanted, self.collections)}")

    def _why_none(self) -> str:
        if (shape := getattr(self.table, "unnamed", None)) is not None:
            fix = "expected events x particles x components, named as in --columns pt,eta,phi,mass"
            return f"it is not evident what an array of shape {shape} holds: {fix}"
        fault = "it has no lists of four-momenta, such as X_pt, X_eta and X_phi"
        if collections_in(name for name, kind in self.table.kinds.items() if not kind.shape):
            fix = "If its entries are particles, read it with pandas and pass the frame to fftjet"
            return f"{fault}, only single ones. {fix}"
        names = brief(", ".join([*self.table.kinds, *self.table.others]), 200)
        return f"{fault}; it has {names}. A layout plugin can give other names their meaning"


def _collections(table: Table, names: dict[str, str]) -> tuple[dict[str, Collection], list[str]]:
    """All collections, with the file's own column for each field, and the main ones' names."""
    found: dict[str, Collection] = {}
    main: list[str] = []
    for depth in sorted({len(kind.shape) for kind in table.kinds.values()} - {0}):
        column = {names.get(c, c): c for c, kind in table.kinds.items() if len(kind.shape) == depth}
        some = collections_in(column)
        main = main or list(main_collections(some))
        for name, one in some.items():
            fields = {field: column[renamed] for field, renamed in one.fields.items()}
            found.setdefault(name, Collection(fields, one.kinematics, one.secondary))
    return found, main
