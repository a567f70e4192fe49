"""Runs on real dask clusters on this machine."""

import os
import signal
from pathlib import Path

import pytest
from distributed import LocalCluster

import fftjet
import writers as w
from fftjet import files
from helpers import assert_identical


@pytest.fixture
def inputs(command, events):
    return w.numbered_inputs(events, count=6, size=2)


def test_workers_keep_event_order_and_report_an_unreadable_file(command, inputs, jets):
    Path("junk.root").write_text("junk")
    said = command("cluster", *inputs, "junk.root", "-o", "out.parquet", "--workers", 2, status=1)
    assert said.stderr.splitlines()[-1].startswith("Error: junk.root: not a ROOT")
    assert len(os.listdir(".out.parquet.parts")) == 6
    command("cluster", *inputs, "-o", "out.parquet")
    assert_identical(files.read_result("out.parquet").jets, jets)


def kill_one_worker_midway():
    """A preload for each worker: the first to write its second part is killed in the act."""
    return f"""
import os, signal
from fftjet._cli.runs import tasks
from fftjet.files._results import as_block as real
calls = []
def fatal(*arguments):
    calls.append(1)
    if len(calls) == 2 and not os.path.exists({os.path.abspath("killed")!r}):
        open({os.path.abspath("killed")!r}, "w").close()
        os.kill(os.getpid(), signal.SIGKILL)
    return real(*arguments)
tasks.as_block = fatal
"""


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs signals")
def test_every_event_appears_once_when_a_worker_is_killed(command, inputs, events):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, preload=[kill_one_worker_midway()], **options) as cluster:
        command(
            "cluster",
            *inputs,
            "-o",
            "out.root",
            "--scheduler",
            cluster.scheduler_address,
            "--preset",
            "magnetic",
        )
    result = files.read_result("out.root")
    assert sorted(os.listdir()) == [*inputs, "killed", "out.root"]
    assert result.event.to_list() == list(range(12))
    assert_identical(result.jets, fftjet.cluster(events, "magnetic"))


def test_workers_that_must_compile_are_heard_once(command, inputs):
    preload = """
from fftjet._compiled import progress
from fftjet._cli.runs import tasks
from fftjet.files._results import as_block
tasks.as_block = lambda *arguments: progress.announce("fftjet._jets.sums") or as_block(*arguments)
"""
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=1, preload=[preload], **options) as cluster:
        said = command("cluster", *inputs, "-o", "each/", "--scheduler", cluster.scheduler_address)
    assert said.stderr.count("Compiling") == 1


def test_a_wrong_scheduler_address_is_one_line(command, inputs):
    said = command(
        "cluster", *inputs, "-o", "out.root", "--scheduler", "nonsense://127.0.0.1:1", status=1
    )
    assert said.stderr.startswith("Error: no dask scheduler at nonsense")
