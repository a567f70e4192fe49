"""The public ways to read particles from files."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Literal

import awkward as ak

from .._base.errors import FileError, choices, warn
from .._base.hidden import warn_of_hidden
from .._base.paths import note_input
from .._base.records import behavior, vector_name
from ..hooks._parameters import checked
from ._collection import joined
from ._opening import chunks_of, open_source
from ._places import Inputs, Place, places_of
from ._source import Request

Unit = Literal["GeV", "MeV"]


class _UnlessKnown(str):
    """A default that yields to the file's layout, as the same word from a user does not."""


_GEV: Any = _UnlessKnown("GeV")


def iterate(
    path: Inputs,
    collection: str | None = None,
    *,
    tree: str | None = None,
    unit: Unit | None = _GEV,
    columns: str | None = None,
    fields: Iterable[str] = (),
    start: int = 0,
    stop: int | None = None,
    layout: str | None = None,
    any_status: bool = False,
) -> Iterator[ak.Array]:
    """The same as :func:`read`, in chunks of about a million particles."""
    given = None if unit is None or isinstance(unit, _UnlessKnown) else checked("unit", unit, Unit)
    if start < 0 or (stop is not None and stop < 0):
        raise FileError(f"{path}: {start = } and {stop = } must not be negative")
    request = Request(collection, tree, given, columns, _names(fields), layout, any_status)
    for number, particles in enumerate(_across_files(places_of(path), request, start, stop)):
        vectors = _as_vectors(particles)
        if number == 0:
            warn_of_hidden(vectors)
        yield vectors


def _names(fields: Iterable[str]) -> tuple[str, ...]:
    return (fields,) if isinstance(fields, str) else tuple(fields)


def _as_vectors(particles: ak.Array) -> ak.Array:
    return ak.Array(particles, with_name=vector_name(particles.fields), behavior=behavior())


def _across_files(
    places: list[Place], request: Request, start: int, stop: int | None
) -> Iterator[ak.Array]:
    """Events ``start`` to ``stop`` of the files end to end, as at least one chunk."""
    told, any_given, passed = set(), False, 0
    for number, place in enumerate(places, 1):
        note_input(place.path)
        low, high = max(start - passed, 0), None if stop is None else max(stop - passed, 0)
        with open_source(place, request) as source:
            # Only by reading a text file can one learn where the next file starts.
            counting = source.n_events is None and number < len(places)
            at = 0 if counting else low
            for chunk in chunks_of(source, place, at, high):
                for doubt in [doubt for doubt in chunk.doubts if doubt not in told]:
                    told.add(doubt)
                    warn(doubt)
                particles = chunk.particles[low - at :] if at < low else chunk.particles
                at += len(chunk.particles)
                if len(particles):
                    any_given = True
                    yield particles
            passed += at if source.n_events is None else source.n_events
        if stop is not None and passed >= stop:
            break
    if not any_given:
        yield particles


def read(
    path: Inputs,
    collection: str | None = None,
    *,
    tree: str | None = None,
    unit: Unit | None = _GEV,
    columns: str | None = None,
    fields: Iterable[str] = (),
    start: int = 0,
    stop: int | None = None,
    layout: str | None = None,
    any_status: bool = False,
) -> ak.Array:
    """The particles of a ROOT, Parquet, HDF5, NumPy or HepMC file, as events x four-momenta in GeV.

    Parameters
    ----------
    path
        A path or a URL; ``"file.root:dir/tree"`` or ``{"file.root": "dir/tree"}``; a wildcard; a
        folder of Parquet or ROOT files; ``"@files.txt"`` with one on each line; or a list of these,
        whose events are given end to end.
    collection
        Such as ``"PFCands"``, or several joined by ``+``. By default, what the file's layout takes
        for a whole event.
    tree
        The TTree or RNTuple of a ROOT file, or a group of an HDF5 file. By default the one that
        has the particles.
    unit
        Of the momenta in the file. Left out, or None, it is the layout's, and GeV if that knows
        none. HepMC text declares its own, which is always used.
    columns
        For an array of events x particles x components, their names: ``"pt,eta,phi,mass"``.
    fields
        Further fields of the collection, such as ``["puppiWeight"]``, or those that the layout
        derives. One that repeats a coordinate, as ``energy`` beside ``mass``, gives plain records,
        since vector refuses such a four-momentum.
    start, stop
        The range of events.
    layout
        The name of the layout, as from ``fftjet plugins layout``. By default the one that knows
        the file.
    any_status
        Whether to take all of a generator record, and not only the visible final particles, and
        also what the experiment leaves out of its jets.
    """
    fields = _names(fields)
    options: dict[str, Any] = {"tree": tree, "unit": unit, "columns": columns, "fields": fields}
    options |= {"start": start, "stop": stop, "layout": layout, "any_status": any_status}
    return _as_vectors(joined(list(iterate(path, collection, **options)), fields, axis=0))


def example(name: str = "ttbar") -> Path:
    """A file of events that comes with the package: by default, 300 all-hadronic top pairs.

    All are from PYTHIA 8.317 at 13.6 TeV: the visible final particles with pt > 0.2 GeV and
    ``abs(eta) < 4.7``, as the collection ``Particle``. To keep the files small they are rounded,
    the default to four digits and the others to three. The others, which
    ``docs/examples/make_data.py`` made, also have each particle's ``charge``.

    Parameters
    ----------
    name
        ``"ttbar"``, or one of these:

        - ``"ttbar_weighted"``: 800 all-hadronic top pairs with a hard-process pt above 150 GeV,
          laid out as NanoAOD. They were generated with a bias of pt squared. ``genWeight`` undoes
          it, and adds up to PYTHIA's leading-order cross section in pb. ``HeavyHadron`` has the
          weakly decaying b and c hadrons, and any quarkonia, above 5 GeV, with their ``pdgId``.
        - ``"boosted_ww"``: 300 hadronic W pairs with a hard-process pt of 400 to 600 GeV.
        - ``"minbias"``: 2,000 inelastic collisions, to overlay as pile-up.
    """
    files = {path.stem: path for path in (Path(__file__).parent.parent / "data").glob("*.root")}
    if not isinstance(name, str) or name not in files:
        raise FileError(f"there is no example called {name!r}. {choices(name, files)}")
    return files[name]
