"""Threads work side by side. Each waits here for the other, so no time is measured."""

import threading
from unittest import mock

import pytest

import fftjet
from fftjet._base import batches
from fftjet._tree.search import Search
from fftjet_pileup import Pileup
from helpers import assert_identical


@pytest.mark.parametrize(
    ("owner", "stage", "definition"),
    [(Pileup, "estimate", "pileup_area"), (Search, "nearest", {"scales": [0.4, 0.2]})],
)
def test_two_threads_can_be_in_the_same_stage(events, owner, stage, definition):
    alone = fftjet.cluster(events[:2], definition)
    real, both = getattr(owner, stage), threading.Barrier(2, timeout=120)

    def met(*arguments):
        both.wait()
        return real(*arguments)

    with mock.patch.object(batches, "_EVENTS", 1), mock.patch.object(owner, stage, met):
        assert_identical(fftjet.cluster(events[:2], definition, threads=2), alone)
