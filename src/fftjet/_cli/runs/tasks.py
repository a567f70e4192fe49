"""The steps of a run over files. Each can be sent to a worker, and each can safely run twice."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import awkward as ak
import numpy as np

from ... import __version__
from ..._api.call import make_call
from ..._api.results import find_all, find_jets
from ..._base.columns import Rows
from ..._base.errors import FileError, InputError
from ..._base.paths import unreadable
from ..._definition.jet_definition import JetDefinition, resolved
from ...files._inputs import open_source
from ...files._results import as_block
from ...files._source import Chunk, Request, reading
from ...files._store import JETS, Block, open_stored, write_blocks

T = TypeVar("T")

_IDS = ("run", "luminosityBlock", "event")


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

    def about(self) -> dict[str, Any]:
        """What an output says of how it was made."""
        return {
            "definition": self.definition.to_toml(),
            "scales": self.definition.scales,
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
    key: str  # changes with the file, the recipe and the version
    label: str
    n_events: int | None
    step: int


class Piece(NamedTuple):
    """Finished events of one input, in some stored file."""

    file: str
    start: int = 0
    stop: int | None = None


def survey(path: str, recipe: Recipe) -> Survey:
    """Open an input and see what would be read."""
    with open_source(path, recipe.request) as source:
        identity: list[object] = [path, source.n_events]
        if "://" not in path:
            try:
                status = Path(path).stat()
            except OSError as error:
                raise unreadable(path, error) from None
            identity = [os.path.realpath(path), status.st_size, status.st_mtime_ns]
        key = hashlib.sha256(json.dumps([__version__, recipe.about(), identity]).encode())
        return Survey(path, key.hexdigest()[:24], source.label, source.n_events, source.step)


def clustered(
    path: str, recipe: Recipe, doubts: list[str], start: int = 0, stop: int | None = None
) -> Iterator[Block]:
    """The results for some events of an input, chunk by chunk. Warnings go to ``doubts``."""

    def chunks() -> Iterator[Chunk]:
        with open_source(path, recipe.request) as source, reading(path):
            yield from source.chunks(start, stop)

    first = start
    for particles, ids, doubt in _read_ahead(chunks()):
        if doubt:
            doubts.append(f"{path}: {doubt}")
        try:
            block = _clustered_chunk(particles, recipe, first)
        except InputError as error:
            raise FileError(f"{path}: {error}") from None
        first += len(particles)
        yield {**ids, **block}


def _clustered_chunk(particles: ak.Array, recipe: Recipe, first_event: int) -> Block:
    invalid: Any = "drop" if recipe.drop_invalid else "raise"
    call = make_call(particles, recipe.definition, recipe.weights, invalid)
    call = dataclasses.replace(call, first_event=first_event)
    if recipe.constituents or recipe.tree or resolved(recipe.definition).pileup:
        result = find_all(call, recipe.threads, recipe.tree)
        return as_block(result["jets"], result, recipe.constituents, recipe.tree)
    return as_block(find_jets(call, recipe.threads), None, False, False)


def _read_ahead(items: Iterator[T]) -> Iterator[T]:
    """The same items, each read while the one before is being used."""
    with ThreadPoolExecutor(1, "fftjet-reader") as reader:
        coming = reader.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = reader.submit(next, items, None)
            yield item


def size_of(block: Block) -> int:
    jets = block[JETS]
    assert isinstance(jets, Rows)
    return jets.n_lists


def write_output(
    path: str,
    recipe: Recipe,
    inputs: list[tuple[Survey, Iterator[Block]]],
    advance: Callable[[int], object] = int,
) -> tuple[int, int]:
    """Write each input's blocks in order. Returns the numbers of events and of jets."""
    listed = [{"path": seen.path, "key": seen.key, "events": 0} for seen, _ in inputs]
    totals = [0, 0]

    def counted() -> Iterator[Block]:
        for entry, (_, blocks) in zip(listed, inputs, strict=True):
            before = totals[0]
            for block in blocks:
                totals[0] += size_of(block)
                totals[1] += block[JETS].n_rows  # type: ignore[union-attr]
                yield block
                advance(size_of(block))
            entry["events"] = totals[0] - before

    write_blocks(path, counted(), recipe.about() | {"inputs": listed})
    return totals[0], totals[1]


def write_part(
    part: str, seen: Survey, recipe: Recipe, start: int, stop: int | None
) -> tuple[int, list[str]]:
    """Cluster some events of an input into a file of their own. Returns how many, and warnings."""
    doubts: list[str] = []
    blocks = clustered(seen.path, recipe, doubts, start, stop)
    return write_output(part, recipe, [(seen, blocks)])[0], doubts


def join_pieces(
    path: str, recipe: Recipe, inputs: list[tuple[Survey, list[Piece]]]
) -> tuple[int, int]:
    """Write an output from finished pieces. An identifier that some input lacks is 0 there."""
    types: dict[str, Any] = {}
    for _, pieces in inputs:
        with open_stored(pieces[0].file) as stored:
            names = [name for name in _IDS if name in stored.layout]
            for name, column in next(stored.blocks(0, 0, names)).items() if names else ():
                types.setdefault(name, np.asarray(column).dtype)

    def blocks(pieces: list[Piece]) -> Iterator[Block]:
        for piece in pieces:
            with open_stored(piece.file) as stored:
                for block in stored.blocks(piece.start, piece.stop):
                    absent = np.zeros(size_of(block))
                    ids = {k: np.asarray(block.pop(k, absent), kind) for k, kind in types.items()}
                    yield {**ids, **block}

    return write_output(path, recipe, [(seen, blocks(pieces)) for seen, pieces in inputs])
