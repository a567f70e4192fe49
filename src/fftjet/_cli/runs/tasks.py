"""The steps of a run over files. Each can be sent to a worker, and each can safely run twice."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import secrets
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import awkward as ak
import numpy as np

from ..._api.call import make_call
from ..._api.results import find_all, find_jets
from ..._base.columns import Rows
from ..._base.errors import FileError, InputError
from ..._definition.jet_definition import JetDefinition, resolved
from ..._version import __version__
from ...files._inputs import open_source
from ...files._results import as_block
from ...files._source import Chunk, Request, reading
from ...files._store import JETS, Block, column_names, open_stored, write_blocks
from .identity import file_identity, files_named_in, plugins_of
from .recognition import IDS, spans_in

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

    def about(self) -> dict[str, Any]:
        """What an output says of how it was made."""
        return {
            "definition": self.definition.to_toml(),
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


def survey(path: str, recipe: Recipe) -> Survey:
    """Open an input and see what would be read."""
    with open_source(path, recipe.request) as source:
        identity = file_identity(path)
        made = [__version__, recipe.about(), files_named_in(recipe.definition)]
        text = json.dumps([*made, identity or secrets.token_hex()])
        key = hashlib.sha256(text.encode()).hexdigest()[:24]
        return Survey(path, key, source.label, source.n_events, source.step, identity is not None)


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
    totals, about = [0, 0], recipe.about() | {"inputs": listed}

    def counted() -> Iterator[Block]:
        for entry, (_, blocks) in zip(listed, inputs, strict=True):
            before = totals[0]
            for block in blocks:
                about["columns"] = column_names(block)
                totals[0] += size_of(block)
                totals[1] += block[JETS].n_rows  # type: ignore[union-attr]
                yield block
                advance(size_of(block))
            entry["events"] = totals[0] - before

    write_blocks(path, counted(), about)
    return totals[0], totals[1]


def write_part(
    part: str, seen: Survey, recipe: Recipe, start: int, stop: int | None
) -> tuple[int, list[str]]:
    """Cluster some events of an input into a file of their own. Returns how many, and warnings."""
    doubts: list[str] = []
    blocks = clustered(seen.path, recipe, doubts, start, stop)
    return write_output(part, recipe, [(seen, blocks)])[0], doubts


def join_pieces(
    path: str, recipe: Recipe, inputs: list[tuple[Survey, list[str]]]
) -> tuple[int, int]:
    """Write an output from the files that hold each input's finished events.

    An identifier that some input lacks is 0 there.
    """
    types: dict[str, Any] = {}
    for _, pieces in inputs:
        with open_stored(pieces[0]) as stored:
            names = [name for name in IDS if name in stored.layout]
            for name, column in next(stored.blocks(0, 0, names)).items() if names else ():
                types.setdefault(name, np.asarray(column).dtype)

    def blocks(seen: Survey, pieces: list[str]) -> Iterator[Block]:
        for piece in pieces:
            with open_stored(piece) as stored:
                # Sought only now: if this task is run twice, the output has changed in between.
                span = spans_in(stored).get(seen.key)
                if span is None:
                    raise FileError("it was changed during the run; run again")
                for block in stored.blocks(*span):
                    absent = np.zeros(size_of(block))
                    ids = {k: np.asarray(block.pop(k, absent), kind) for k, kind in types.items()}
                    yield {**ids, **block}

    return write_output(path, recipe, [(seen, blocks(seen, pieces)) for seen, pieces in inputs])
