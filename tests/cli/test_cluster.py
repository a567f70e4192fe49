"""fftjet cluster: its output, its errors, and reruns."""

import errno
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import awkward as ak
import numpy as np
import pytest
import uproot

import fftjet
import writers as w
from fftjet import files
from helpers import DATA, assert_alike, assert_identical

TTBAR = DATA / "ttbar.root"


def test_the_output_is_a_ttree_with_numbers_definition_and_version(
    command, events, jets, monkeypatch
):
    monkeypatch.setattr("fftjet.files._source.CHUNK_PARTICLES", 1500)
    numbers = {
        "run": np.full(12, 7, np.uint32),
        "luminosityBlock": np.ones(12, np.uint32),
        "event": np.arange(12, dtype=np.uint64) + 2**63,
    }
    w.ttree("in.root", {"PFCands": events, **numbers})
    before = Path("in.root").read_bytes()
    command("cluster", "in.root", "--collection", "PFCands", "--tree", "Events", "-o", "jets.root")
    with uproot.open("jets.root") as file:
        assert file.classname_of("Events") == "TTree"
        assert file["Events/FFTJet_pt"].num_baskets > 1
        assert_identical(file["Events/FFTJet_pt"].array(), jets.pt)
        assert all(
            file["Events"][name].array().to_list() == numbers[name].tolist() for name in numbers
        )
        assert file["fftjet_version"] == fftjet.__version__
    assert files.read_definition("jets.root") == fftjet.JetDefinition()
    assert Path("in.root").read_bytes() == before
    assert sorted(os.listdir()) == ["in.root", "jets.root"]


@pytest.mark.parametrize("more", [[], ["--constituents"]])
def test_two_threads_share_the_events(command, jets, monkeypatch, more):
    threads, both, real = set(), threading.Barrier(2, timeout=120), fftjet._api.call.Batch

    def batch(*arguments):
        if threading.get_ident() not in threads:
            threads.add(threading.get_ident())
            both.wait()  # or one thread might take every batch
        return real(*arguments)

    monkeypatch.setattr("fftjet._base.batches._EVENTS", 4)
    monkeypatch.setattr("fftjet._api.call.Batch", batch)
    command("cluster", TTBAR, "--threads", 2, "-o", "jets.root", *more)
    assert len(threads) == 2
    assert_identical(files.read_result("jets.root").jets, jets)


@pytest.mark.parametrize("output", ["out.root", "out.parquet"])
@pytest.mark.parametrize("preset", ["two_prong", "pileup"])
def test_constituents_and_the_tree_on_request(command, three, events, output, preset):
    command(
        "cluster",
        *three,
        "-o",
        output,
        "--preset",
        preset,
        "--constituents",
        "--with-tree",
        "--weights",
        "mass",
    )
    stored, result = files.read_result(output), fftjet.reconstruct(events, preset, weights="mass")
    for name in ("jets", "constituents", "unclustered", "subtracted"):
        assert_identical(stored[name], result[name])
    assert_alike(files.read_tree(output), result.tree, 0, result.tree.fields)
    assert files.read_definition(output) == fftjet.JetDefinition.preset(preset)
    assert ("pileup" in stored.fields) == (preset == "pileup")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([DATA / "ttbat.root"], "no such file. Its folder has: .*ttbar.root"),
        ([TTBAR, "--tree", "Event"], "no tree 'Event'.*Choose from: Events"),
        ([TTBAR, "--collection", "PFCands"], "no collection 'PFCands'.*Choose from: Particle"),
        ([TTBAR, "--preset", "pile-up"], "Did you mean 'pileup'"),
        ([TTBAR, "--definition", "none.toml"], "none.toml: no such file"),
        ([TTBAR, "--weights", "puppi"], "no field 'puppi'"),
        ([TTBAR, TTBAR], "given 2 times"),
        ([DATA.parent / "cli"], "directory"),
        ([TTBAR, "other/ttbar.root", "-o", "each/"], "would both be written to each.ttbar.root"),
        ([TTBAR, "-o", "jets.csv"], "end it in .root or .parquet"),
        ([TTBAR, "-o", "nowhere/jets.root"], "folder does not exist"),
        (["out.root"], "it is an input"),
    ],
)
def test_a_fault_is_one_line_and_leaves_the_output_alone(command, arguments, message):
    Path("out.root").write_text("precious")
    said = command("cluster", "--force", "-o", "out.root", *arguments, status=1).stderr
    assert said.count("\n") == 1
    with pytest.raises(ValueError, match=message):
        raise ValueError(said)
    assert (os.listdir(), Path("out.root").read_text()) == (["out.root"], "precious")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--format", "parquet"], "contradicts the name"),
        (["--preset", "paper", "--definition", "jets.toml"], "not both"),
        (["--workers", 1, "--scheduler", "nonsense://"], "not both"),
    ],
)
def test_options_that_contradict_each_other(command, arguments, message):
    assert message in command("cluster", TTBAR, "-o", "out.root", *arguments, status=2).stderr


def test_a_nan_is_named_by_its_place_in_the_file(command, events, jets, monkeypatch):
    monkeypatch.setattr("fftjet.files._source.CHUNK_PARTICLES", 1500)
    spot = (ak.local_index(events) == 4) & (np.arange(12) == 10)
    w.ttree(
        "in.root", {"Particle": ak.with_field(events, ak.where(spot, np.nan, events.eta), "eta")}
    )
    assert (
        "in.root: event 10, particle 4: eta is nan"
        in command("cluster", "in.root", "-o", "out.root", status=1).stderr
    )
    assert os.listdir() == ["in.root"]
    monkeypatch.setattr("fftjet._cli.runs.run._CHUNKS_PER_PART", 1)
    in_parts = command("cluster", "in.root", TTBAR, "-o", "both.root", status=1).stderr
    assert "in.root: event 10, particle 4: eta is nan" in in_parts
    command("cluster", "in.root", "-o", "out.root", "--drop-invalid")
    assert_identical(files.read_result("out.root").jets[:10], jets[:10])


def test_a_rerun_skips_what_is_finished_unless_something_changed(
    command, three, events, jets, clustered
):
    def rerun(*arguments):
        clustered.clear()
        command("cluster", *arguments, "-o", "out.root")
        return clustered

    assert rerun(*three) == three
    assert rerun(*three) == []
    w.ttree("in1.root", {"Particle": events[:1]})
    assert rerun(*three[::-1]) == ["in1.root"]
    result = files.read_result("out.root")
    assert result.event.to_list() == [8, 9, 10, 11, 0, 0, 1, 2, 3]
    assert_identical(result.jets, jets[result.event])
    assert rerun(*three, "--preset", "paper") == three
    assert rerun(*three, "--preset", "paper", "--force") == three


def test_an_unreadable_file_is_named_and_the_others_finish(command, three, jets, clustered):
    whole = Path("in1.root").read_bytes()
    Path("in1.root").write_bytes(whole[:-500])
    for output in ("each/", "out.root"):
        assert (
            "Error: in1.root: truncated"
            in command("cluster", *three, "-o", output, status=1).stderr
        )
    assert sorted(os.listdir("each")) == ["in0.root", "in2.root"]
    assert not Path("out.root").exists()
    clustered.clear()
    command("cluster", *three, "-o", "out.root", "--force", status=1)
    assert clustered == ["in0.root", "in2.root"]
    Path("in1.root").write_bytes(whole)
    clustered.clear()
    command("cluster", *three, "-o", "out.root")
    assert clustered == ["in1.root"]
    assert_identical(files.read_result("out.root").jets, jets)
    assert not Path(".out.root.parts").exists()


def test_a_full_disk_at_the_last_moment_leaves_the_old_output(command, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    Path("out.root").write_text("precious")
    monkeypatch.setattr(os, "fsync", full)
    assert (
        "out.root: cannot write it: No space"
        in command("cluster", TTBAR, "-o", "out.root", "--force", status=1).stderr
    )
    assert (os.listdir(), Path("out.root").read_text()) == (["out.root"], "precious")


@pytest.mark.skipif(sys.platform == "win32", reason="needs resource limits")
@pytest.mark.parametrize("output", ["out.root", "out.parquet"])
def test_a_write_that_fails_midway_leaves_nothing(command, output):
    command("cluster", TTBAR, "-o", "warm/")  # so that no compiled code needs saving
    limited = (
        "import resource, runpy; resource.setrlimit(resource.RLIMIT_FSIZE, (60_000,) * 2);"
        "runpy.run_module('fftjet', run_name='__main__')"
    )
    done = subprocess.run(
        [sys.executable, "-c", limited, "cluster", files.example(), "-o", output],
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr.count("\n")) == (1, 1), done.stderr
    assert f"{output}: cannot write it" in done.stderr
    assert os.listdir() == ["warm"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_nothing(command, number):
    Path("slow.toml").write_text(
        'scales = { min = 0.05, max = 0.5, count = 900 }\nkernel = "gaussian"'
    )
    arguments = [
        sys.executable,
        "-m",
        "fftjet",
        "cluster",
        files.example(),
        "-o",
        "out.root",
        "--definition",
        "slow.toml",
    ]
    restore = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True, **restore) as process:
        while not list(Path().glob(".out.*.tmp.root")) and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(number)
        said = process.communicate(timeout=120)[1]
    assert "Traceback" not in said
    assert "resumes after what is finished: nothing yet" in said
    assert f"{files.example()} starts again" in said
    assert (process.returncode, os.listdir()) == (1, ["slow.toml"])
