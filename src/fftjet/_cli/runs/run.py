"""A run over files: what is already finished, what is left, and the outputs in event order."""

from __future__ import annotations

import contextlib
import os
from collections import Counter
from collections.abc import Callable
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
from ...files._store import check_suffix
from .executors import Executor, Task, in_this_process
from .recognition import finished_in
from .tasks import Recipe, Survey, clustered, join_pieces, survey, write_output, write_part

_CHUNKS_PER_PART = 8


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
    progress: Callable[[int | None], contextlib.AbstractContextManager[Any]]
    execute: Executor = in_this_process
    force: bool = False
    #: What went wrong, by the input or output that it concerns.
    failures: dict[str, str] = field(default_factory=dict)
    # What a rerun would not do again: whole outputs, and the parts of others.
    _finished: set[str] = field(default_factory=set)
    _finished_parts: set[str] = field(default_factory=set)
    _joined: set[str] = field(default_factory=set)  # the folders whose parts are gone
    _streaming: str | None = None

    def __call__(self, outputs: dict[str, list[str]]) -> None:
        every = [path for paths in outputs.values() for path in paths]
        surveys = self._surveyed(every, joined=len(outputs) == 1)
        plans: dict[str, list[tuple[Survey, list[str]]]] = {}
        parts: list[tuple[Survey, str, int, int | None]] = []
        for output, paths in outputs.items():
            seen = [surveys[path] for path in paths if path in surveys]
            if not is_url(output):
                remove_temporaries(Path(parts_folder(output)))
            finished = [] if self.force else finished_in(output)
            if len(seen) == len(paths) and finished == [one.key for one in seen]:
                self._done(output, seen, "up to date")
            elif len(paths) == 1 and self.execute is in_this_process:
                self._stream(output, seen)
            else:
                plans[output] = []
                for one in seen:
                    is_there = one.key in finished
                    pieces = [absolute(output)] if is_there else self._parts(output, one, parts)
                    plans[output].append((one, pieces))
        self._write_parts(parts)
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

    def _surveyed(self, paths: list[str], joined: bool) -> dict[str, Survey]:
        results = dict(self.execute([(survey, path, self.recipe) for path in paths]))
        surveys = {}
        for index, path in enumerate(paths):
            if isinstance(results[index], FFTJetError):
                self._fail(path, results[index])
            else:
                surveys[path] = results[index]
        if not self._can_keep(list(surveys.values()), joined):
            return {}
        for label, count in Counter(seen.label for seen in surveys.values()).items():
            first = next(path for path, seen in surveys.items() if seen.label == label)
            self.say(f"{first}{f' and {count - 1} more' if count > 1 else ''}: clustering {label}")
        return surveys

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

    def _stream(self, output: str, seen: list[Survey]) -> None:
        """One input straight into its output, with no parts on the way."""
        for one in seen:
            self._streaming = one.path
            try:
                with self.progress(one.n_events) as bar:
                    blocks = clustered(one.path, self.recipe)
                    totals = write_output(output, self.recipe, [(one, blocks)], bar.update)
            except FFTJetError as error:
                self._fail(one.path, error)
            else:
                self._done(output, seen, _counted(totals))
            self._streaming = None

    def _parts(self, output: str, seen: Survey, missing: list[Any]) -> list[str]:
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

    def _write_parts(self, parts: list[tuple[Survey, str, int, int | None]]) -> None:
        if not parts:
            return
        tasks: list[Task] = [
            (write_part, file, seen, self.recipe, *span) for seen, file, *span in parts
        ]
        sizes = [stop - start for _, _, start, stop in parts if stop is not None]
        with self.progress(sum(sizes) if len(sizes) == len(parts) else None) as bar:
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
