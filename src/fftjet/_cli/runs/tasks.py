"""The steps of a run over files. Each can be sent to a worker, and each can safely run twice."""

from __future__ import annotations

import contextlib
import dataclasses
import hashlib
import json
import secrets
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import awkward as ak

from ..._api.call import make_call, refuse_algorithm
from ..._api.ghosts import flavour, ghost_rows, labelling
from ..._api.results import find_all, find_jets
from ..._base.addresses import without_secrets
from ..._base.columns import Rows
from ..._base.errors import FileError, InputError, warn
from ..._definition.jet_definition import JetDefinition, resolved
from ..._particles.identifiers import IDENTIFIERS
from ..._version import __version__
from ...files._carried import OURS
from ...files._opening import chunks_of, open_input, open_source
from ...files._places import place_of
from ...files._results import as_block
from ...files._source import Block, Chunk, Request, Source, reading
from ...files._store import JETS, column_names, open_stored, write_blocks
from .identity import files_named_in, identity_of, layout_identity, plugins_of
from .joining import common_columns, completed, joined_runs
from .recognition import spans_in

T = TypeVar("T")


@dataclass(frozen=True)
class Recipe:
    """What is done to every input."""

    definition: JetDefinition
    request: Request
    weights: str | None = None
    drop_invalid: bool = False
    constituents: bool = False
    tree: bool = False
    threads: int = 1

    def __post_init__(self) -> None:
        if self.tree:
            refuse_algorithm(self.definition, "has no tree for --with-tree")

    def about(self) -> dict[str, Any]:
        """What an output says of how it was made."""
        return {
            "definition": without_secrets(self.definition.to_toml()),
            "scales": self.definition.scales,
            "plugins": plugins_of(self.definition),
            "options": {
                **dataclasses.asdict(self.request),
                "weights": self.weights,
                "drop_invalid": self.drop_invalid,
                "constituents": self.constituents,
                "with_tree": self.tree,
            },
        }


class Survey(NamedTuple):
    """What is known of an input before it is clustered."""

    path: str
    key: str  # changes with the file, the recipe, and the versions of fftjet and its plugins
    label: str
    n_events: int | None
    step: int
    #: False if nothing would show that the file has changed. Its key is then new in every run.
    recognisable: bool
    #: The names of its event weights in the output.
    weights: tuple[str, ...]
    variations: tuple[str, ...]
    #: The patterns of ``--keep`` that match nothing in it, each with what to try.
    unmatched: dict[str, str]
    #: The entries of its tree Runs.
    runs: Block | None


@contextlib.contextmanager
def surveyed(path: str, recipe: Recipe) -> Iterator[tuple[Survey, Source]]:
    """Open an input and see what would be read."""
    place = place_of(path)
    with open_input(place, recipe.request) as (opened, source):
        with reading(place.path):
            identity, runs = identity_of(opened), source.runs()
        made = [__version__, recipe.about(), files_named_in(recipe.definition)]
        read = [place.tree, source.label, layout_identity(source.layout)]
        text = json.dumps([*made, read, identity or secrets.token_hex()])
        key = hashlib.sha256(text.encode()).hexdigest()[:24]
        sizes = source.n_events, source.step
        columns: Any = source.weights, source.variations, source.unmatched, runs
        yield Survey(path, key, source.label, *sizes, identity is not None, *columns), source


def survey(path: str, recipe: Recipe) -> Survey:
    with surveyed(path, recipe) as (seen, _):
        return seen


def clustered(
    path: str, recipe: Recipe, source: Source | None, start: int = 0, stop: int | None = None
) -> Generator[Block, None, None]:
    """The results for some events of an input, chunk by chunk. It is opened if it has no source."""
    place = place_of(path)
    with (
        contextlib.nullcontext(source) if source else open_source(place, recipe.request) as opened,
        contextlib.closing(_read_ahead(chunks_of(opened, place, start, stop))) as chunks,
    ):
        first = start
        for chunk in chunks:
            for doubt in chunk.doubts:
                warn(doubt)
            try:
                block = _clustered_chunk(chunk, recipe, first)
            except InputError as error:
                raise FileError(f"{path}: {error}") from None
            first += len(chunk.particles)
            yield {**chunk.columns, **block}


def _clustered_chunk(chunk: Chunk, recipe: Recipe, first_event: int) -> Block:
    invalid: Any = "drop" if recipe.drop_invalid else "raise"
    call = make_call(chunk.particles, recipe.definition, recipe.weights, invalid)
    call = dataclasses.replace(call, first_event=first_event)
    ghosts = None if chunk.companion is None else labelling(chunk.companion)
    plain = not (recipe.constituents or recipe.tree or resolved(recipe.definition).pileup)
    if plain and ghosts is None:
        return as_block(find_jets(call, recipe.threads), None, False, False)
    result = find_all(call, recipe.threads, recipe.tree, ghosts=ghost_rows(call, ghosts))
    jets = result["jets"]
    if ghosts is not None:
        jets = ak.with_field(jets, flavour(result, ghosts["pdgId"]), "flavour")
    return as_block(jets, result, recipe.constituents, recipe.tree)


def _read_ahead(items: Iterator[T]) -> Generator[T, None, None]:
    """The same items, each read while the one before is being used."""
    with ThreadPoolExecutor(1, "fftjet-reader") as reader:
        coming = reader.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = reader.submit(next, items, None)
            yield item


def _jets_in(block: Block) -> Rows:
    jets = block[JETS]
    assert isinstance(jets, Rows)
    return jets


def write_output(
    path: str,
    recipe: Recipe,
    inputs: list[tuple[Survey, Iterator[Block]]],
    advance: Callable[[int], object] = int,
) -> tuple[int, int]:
    """Write each input's blocks in order. Returns the numbers of events and of jets."""
    listed = [
        {"path": without_secrets(seen.path), "read": seen.label, "key": seen.key, "events": 0}
        for seen, _ in inputs
    ]
    totals, about = [0, 0], recipe.about() | {"inputs": listed}

    def counted() -> Iterator[Block]:
        for entry, (_, blocks) in zip(listed, inputs, strict=True):
            before = totals[0]
            for block in blocks:
                about["columns"] = column_names(block)
                if not all(name.startswith(OURS) or name in IDENTIFIERS for name in block):
                    about["format"] = 2
                jets = _jets_in(block)
                totals[0] += jets.n_lists
                totals[1] += jets.n_rows
                yield block
                advance(jets.n_lists)
            entry["events"] = totals[0] - before

    write_blocks(path, counted(), about, joined_runs({seen.path: seen.runs for seen, _ in inputs}))
    return totals[0], totals[1]


def write_part(
    part: str, seen: Survey, recipe: Recipe, source: Source | None, start: int, stop: int | None
) -> int:
    """Cluster some events of an input into a file of their own. Returns how many."""
    with contextlib.closing(clustered(seen.path, recipe, source, start, stop)) as blocks:
        return write_output(part, recipe, [(seen._replace(runs=None), blocks)])[0]


def join_pieces(
    path: str, recipe: Recipe, inputs: list[tuple[Survey, list[str]]]
) -> tuple[int, int]:
    """Write an output from the files that hold each input's finished events."""
    empties = {}
    for seen, pieces in inputs:
        with open_stored(pieces[0]) as stored:
            empties[seen.path] = stored.empty()
    weights = {name for seen, _ in inputs for name in seen.weights}
    variations = {name for seen, _ in inputs for name in seen.variations}
    model = common_columns(empties, weights, variations)

    def blocks(seen: Survey, pieces: list[str]) -> Iterator[Block]:
        for piece in pieces:
            with open_stored(piece) as stored:
                # Sought only now: if this task is run twice, the output has changed in between.
                span = spans_in(stored).get(seen.key)
                if span is None:
                    raise FileError("it was changed during the run; run again")
                for block in stored.blocks(*span):
                    yield completed(block, model, _jets_in(block).n_lists, weights, variations)

    return write_output(path, recipe, [(seen, blocks(seen, pieces)) for seen, pieces in inputs])
