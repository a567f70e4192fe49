"""A run over files: what is already finished, what is left, and the outputs in event order."""

from __future__ import annotations

import contextlib
import functools
import os
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..._base.addresses import (
    absolute,
    canonical,
    folder_of,
    inside,
    is_url,
    is_web,
    name_of,
    split,
    suffix_of,
    without_secrets,
)
from ..._base.compression import METHODS
from ..._base.errors import FFTJetError, FileError, warn
from ..._base.paths import check_writable, remove_temporaries
from ..._base.storage import entries, is_folder, make_folder, remove_folder
from ...files._places import Place
from ...files._source import Source
from ...files._store import check_suffix
from .executors import Executor, Task, in_this_process
from .recognition import finished_in
from .tasks import (
    Recipe,
    Survey,
    clustered,
    join_pieces,
    survey,
    surveyed,
    write_output,
    write_part,
)

_CHUNKS_PER_PART = 8
_Part = tuple[Survey, str, int, int | None]  # its input, its file, and its first and last event


def outputs_for(places: list[Place], output: str, suffix: str) -> dict[str, list[str]]:
    """The inputs of each output: all of one file, or each of its own file in a folder."""
    real = [place._replace(path=canonical(place.path)) for place in places]
    for place, count in Counter(real).items():
        if count > 1:
            raise FileError(f"{place}: given {count} times, so its events would be counted again")
    outputs = {output: list(map(str, places))}
    if split(output)[1].endswith(("/", os.sep)) or (not is_web(output) and is_folder(output)):
        outputs = {}
        for place, path in zip(places, map(str, places), strict=True):
            name = Path(name_of(place.path))
            name = name.with_suffix("") if suffix_of(name) in METHODS else name
            target = inside(output, name.stem + suffix)
            target = target if is_url(target) else str(Path(target))
            if target in outputs:
                raise FileError(
                    f"{path} and {outputs[target][0]} would both be written to {target}"
                )
            outputs[target] = [path]
        make_folder(output)
    for target in outputs:
        check_suffix(target)
    check_writable(next(iter(outputs)))  # they are all in one folder
    return outputs


@dataclass
class Run:
    """Clusters inputs into outputs. An output is written only if all of its inputs were read."""

    recipe: Recipe
    say: Callable[[str], None]
    progress: Callable[[int | None, str], contextlib.AbstractContextManager[Any]]
    execute: Executor = in_this_process
    force: bool = False
    #: What went wrong, by the input or output that it concerns.
    failures: dict[str, str] = field(default_factory=dict)
    # What a rerun would not do again: whole outputs, and the parts of others.
    _finished: set[str] = field(default_factory=set)
    _finished_parts: set[str] = field(default_factory=set)
    _joined: set[str] = field(default_factory=set)  # the folders whose parts are gone
    _streaming: str | None = None
    _places: dict[str, str] = field(default_factory=dict)  # of each input, as in 3/10
    _label = ""

    def __call__(self, outputs: dict[str, list[str]]) -> None:
        output_of = {path: output for output, paths in outputs.items() for path in paths}
        self._places = {path: f"{n}/{len(output_of)}" for n, path in enumerate(output_of, 1)}
        finished = functools.cache(self._finished_in)
        pieces: dict[str, tuple[Survey, list[str]]] = {}
        parts: list[_Part] = []
        with contextlib.closing(self._surveyed(list(output_of), len(outputs) == 1)) as inputs:
            for seen, source in inputs:
                output = output_of[seen.path]
                self._announce(seen)
                if seen.key in finished(output):
                    pieces[seen.path] = seen, [absolute(output)]
                elif len(outputs[output]) == 1 and self.execute is in_this_process:
                    self._stream(output, seen, source)
                else:
                    missing: list[_Part] = []
                    pieces[seen.path] = seen, self._parts(output, seen, missing)
                    if source is None:
                        parts += missing
                    else:
                        self._write_parts(missing, source)
        self._write_parts(parts, None)
        plans: dict[str, list[tuple[Survey, list[str]]]] = {}
        for output, paths in outputs.items():
            plan = [pieces[path] for path in paths if path in pieces]
            if len(plan) == len(paths) and finished(output) == [seen.key for seen, _ in plan]:
                self._done(output, [seen for seen, _ in plan], "up to date")
            elif plan or paths[1:] or self.execute is not in_this_process:
                plans[output] = plan
        self._join({o: plan for o, plan in plans.items() if not self.failures.keys() & outputs[o]})
        for output in (o for o in plans if self.failures.keys() & outputs[o]):
            with contextlib.suppress(FileError):
                if not entries(parts_folder(output)):
                    remove_folder(parts_folder(output))
            kept = "; the rest is finished, and a rerun takes it up" if outputs[output][1:] else ""
            self.say(f"{output}: not written, as an input failed{kept}")

    def interrupted(self) -> str:
        """What to tell someone who stopped the run: only what a rerun will really keep."""
        parts = sum(folder_of(part) not in self._joined for part in self._finished_parts)
        counts = (len(self._finished), "output"), (parts, "part")
        kept = " and ".join(f"{n} {what}{'s' * (n > 1)}" for n, what in counts if n)
        rerun = "A rerun without --force" if self.force else "A rerun"
        message = f"Interrupted. {rerun} resumes after what is finished: {kept or 'nothing yet'}."
        return message + (f" {self._streaming} starts again." if self._streaming else "")

    def _fail(self, path: str, error: FFTJetError) -> None:
        text, start = str(error), without_secrets(f"{path}: ")
        named = isinstance(error, FileError) or text.startswith(start)
        self.failures.setdefault(path, text if named else start + text)

    def _finished_in(self, output: str) -> list[str]:
        """The keys of the inputs that an output has. A killed run's leavings are removed."""
        if not is_url(output):
            remove_temporaries(Path(parts_folder(output)))
        return [] if self.force else finished_in(output)

    def _surveyed(
        self, paths: list[str], joined: bool
    ) -> Generator[tuple[Survey, Source | None], None, None]:
        """Each readable input, if possible while it is open: opening a NanoAOD takes a second.

        It waits, and is opened again, only if a pattern of ``--keep`` has matched nothing so far.
        """
        surveys: list[Survey] = []
        waiting, unmatched = [], set(self.recipe.request.keep)
        for seen, source in self._opened(paths):
            surveys.append(seen)
            unmatched &= seen.unmatched.keys()
            if unmatched:
                waiting.append((seen, None))
            else:
                yield seen, source
        if self._can_keep(surveys, joined):
            yield from waiting

    def _opened(self, paths: list[str]) -> Iterator[tuple[Survey, Source | None]]:
        if self.execute is in_this_process:
            for path in paths:
                try:
                    with surveyed(path, self.recipe) as both:
                        yield both
                except FFTJetError as error:
                    self._fail(path, error)
            return
        results = dict(self.execute([(survey, path, self.recipe) for path in paths]))
        for index, path in enumerate(paths):
            if isinstance(results[index], FFTJetError):
                self._fail(path, results[index])
            else:
                yield results[index], None

    def _announce(self, seen: Survey) -> None:
        """Say what is read, whenever that changes."""
        if seen.label != self._label:
            self.say(f"{seen.path}{' onwards' * (len(self._places) > 1)}: clustering {seen.label}")
        self._label = seen.label

    def _can_keep(self, surveys: list[Survey], joined: bool) -> bool:
        """A pattern that no input has is a mistake. That some lack it is usual, as for triggers."""
        doubts = []
        for pattern in self.recipe.request.keep:
            if lacking := [seen for seen in surveys if pattern in seen.unmatched]:
                who = lacking[0].path + f" and {len(lacking) - 1} more" * (len(lacking) > 1)
                fault = f"{who}: --keep {pattern} matches no column"
                if len(lacking) == len(surveys):
                    error = FileError(f"{fault}. {lacking[0].unmatched[pattern]}")
                    for seen in surveys:
                        self._fail(seen.path, error)
                    return False
                doubts.append(f"{fault}, so only the other inputs' outputs have it")
        for doubt in () if joined else doubts:  # joining fills the gaps, and says so itself
            warn(doubt)
        return True

    def _stream(self, output: str, seen: Survey, source: Source | None) -> None:
        """One input straight into its output, with no parts on the way."""
        self._streaming = seen.path
        try:
            with (
                self.progress(seen.n_events, self._places[seen.path]) as bar,
                contextlib.closing(clustered(seen.path, self.recipe, source)) as blocks,
            ):
                totals = write_output(output, self.recipe, [(seen, blocks)], bar.update)
        except FFTJetError as error:
            self._fail(seen.path, error)
        else:
            self._done(output, [seen], _counted(totals))
        self._streaming = None

    def _parts(self, output: str, seen: Survey, missing: list[_Part]) -> list[str]:
        """The parts of one input. Those that are not on disk yet are added to ``missing``."""
        folder, size = parts_folder(output), max(seen.step * _CHUNKS_PER_PART, 1)
        make_folder(folder)
        pieces = []
        for start in range(0, seen.n_events or 1, size):
            stop = None if seen.n_events is None else min(start + size, seen.n_events)
            pieces.append(inside(folder, f"{seen.key}-{start}-{stop}.root"))
            if self.force or not finished_in(pieces[-1]):
                missing.append((seen, pieces[-1], start, stop))
            else:
                self._finished_parts.add(pieces[-1])
        return pieces

    def _write_parts(self, parts: list[_Part], source: Source | None) -> None:
        if not parts:
            return
        tasks: list[Task] = [
            (write_part, file, seen, self.recipe, source, *span) for seen, file, *span in parts
        ]
        sizes = [stop - start for _, _, start, stop in parts if stop is not None]
        place = self._places[parts[0][0].path] if source else ""
        with self.progress(sum(sizes) if len(sizes) == len(parts) else None, place) as bar:
            for index, result in self.execute(tasks):
                if isinstance(result, FFTJetError):
                    self._fail(parts[index][0].path, result)
                else:
                    if parts[index][0].recognisable:
                        self._finished_parts.add(parts[index][1])
                    bar.update(result)

    def _join(self, plans: dict[str, list[tuple[Survey, list[str]]]]) -> None:
        outputs = list(plans)
        tasks: list[Task] = [(join_pieces, absolute(o), self.recipe, plans[o]) for o in plans]
        for index, result in self.execute(tasks):
            if isinstance(result, FFTJetError):
                self._fail(outputs[index], result)
            else:
                seen = [one for one, _ in plans[outputs[index]]]
                self._done(outputs[index], seen, _counted(result))

    def _done(self, output: str, seen: list[Survey], state: str) -> None:
        if all(one.recognisable for one in seen):
            self._finished.add(output)
        remove_folder(parts_folder(output))
        self._joined.add(parts_folder(output))
        self.say(f"{output}: {state}")


def _counted(totals: tuple[int, int]) -> str:
    events, jets = totals
    return f"{events} event{'s' * (events != 1)}, {jets} jet{'s' * (jets != 1)}"


def parts_folder(output: str) -> str:
    """Where the finished parts of an output wait for the rest."""
    return inside(folder_of(absolute(output)), f".{name_of(output)}.parts")
