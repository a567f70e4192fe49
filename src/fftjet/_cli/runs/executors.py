"""Who runs the tasks: this process, a local dask cluster, or somebody's scheduler."""

from __future__ import annotations

import contextlib
import logging
import secrets
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol

from ..._base.errors import FFTJetError, describe, warn
from ..._base.optional import optional
from ..._compiled import progress
from .notices import heard_by

_CONNECT_SECONDS = 15

Task = tuple[Any, ...]  # a function and its arguments


class Executor(Protocol):
    def __call__(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
        """Each task's index with its result, or with the error it met, as each one ends."""


def _attempt(function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except FFTJetError as error:
        return error


def in_this_process(tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
    for index, task in enumerate(tasks):
        yield index, _attempt(*task)


@contextlib.contextmanager
def on_dask(workers: int | None, scheduler: str | None) -> Iterator[Executor]:
    """An executor on a new local cluster of ``workers`` processes, or on ``scheduler``."""
    distributed = optional("distributed", "dask")
    with contextlib.ExitStack() as stack:
        if scheduler is None:
            cluster = distributed.LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                silence_logs=logging.CRITICAL,
            )
            scheduler = stack.enter_context(cluster)
        try:
            client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise FFTJetError(f"no dask scheduler at {scheduler}: {describe(error)}") from None
        stack.enter_context(client)
        # It is the workers that compile, and the user who should hear of it.
        topic = f"fftjet-compiling-{secrets.token_hex(8)}"
        client.subscribe_topic(topic, lambda event: progress.announce(event[1]))

        def execute(tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
            # dask runs a task again if its worker dies; parts are written whole, so that is safe.
            futures = [client.submit(_Attempt(task, topic), pure=False) for task in tasks]
            index_of = {future.key: index for index, future in enumerate(futures)}
            for future in distributed.as_completed(futures, loop=client.loop):
                try:
                    result, doubts = future.result()
                except Exception as error:
                    result, doubts = FFTJetError(f"its task failed: {describe(error)}"), []
                for doubt in doubts:
                    warn(doubt)
                yield index_of[future.key], result

        yield execute


class _Attempt:
    """A task as one opaque callable, so that dask does not look inside its tuples and lists."""

    __name__ = "fftjet"

    def __init__(self, task: Task, topic: str) -> None:
        self._task, self._topic = task, topic

    def __call__(self) -> tuple[Any, list[str]]:
        """The result, and the warnings that the worker would have kept to itself."""
        doubts: dict[str, None] = {}
        with heard_by(doubts.setdefault):
            return self._result(), list(doubts)

    def _result(self) -> Any:
        try:
            worker = optional("distributed", "dask").get_worker()
            with progress.listening(lambda module: worker.log_event(self._topic, module)):
                return _attempt(*self._task)
        except Exception as error:  # as text: dask waits for ever on one that does not pickle
            return FFTJetError(f"its task failed: {describe(error)}")
