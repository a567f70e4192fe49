"""When an output is up to date, and what an interrupted run keeps."""

import contextlib
import http.server
import os
import re
import shutil
import threading
import uuid
import warnings
from pathlib import Path

import awkward as ak
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import uproot

import fftjet
import writers as w
from fftjet import files
from fftjet._cli.runs import tasks
from helpers import assert_identical


def is_up_to_date(command, *arguments):
    return "up to date" in command("cluster", *arguments, "-o", "out.root").output


PLUGIN = """
import fftjet, fftjet_cone

class Disc(fftjet_cone.EllipticalCone):
    pass

class Model:
    def __init__(self, path):
        self.path = path

    def __call__(self, deposits):
        return 1e-8

@fftjet.hookimpl
def fftjet_memberships():
    return {"disc": Disc}

@fftjet.hookimpl
def fftjet_kernels():
    return {"disc": Disc}

@fftjet.hookimpl
def fftjet_backgrounds():
    return {"model": Model}
"""
POINTS = "[fftjet]\ndiscs = discs"


@pytest.mark.parametrize(
    ("keys", "uses_it"),
    [
        ('membership = "disc"', True),
        ('membership = ["gaussian", "disc"]', True),
        ('kernel = { name = "sum", kernels = ["gaussian", { name = "disc" }] }', True),
        ('kernel = { name = "wiener", signal = "disc" }', True),
        ('membership = "gaussian"', False),
    ],
)
def test_another_version_of_a_plugin(command, three, install, keys, uses_it):
    Path("jets.toml").write_text(keys)
    arguments = three[0], "--definition", "jets.toml"
    install("discs", PLUGIN, POINTS)
    assert [is_up_to_date(command, *arguments) for _ in range(2)] == [False, True]
    install("discs", PLUGIN, POINTS, "1.1")
    assert is_up_to_date(command, *arguments) != uses_it


def test_an_edited_plugin_or_a_file_that_it_reads(command, three, install):
    Path("jets.toml").write_text('background = { name = "model", path = "model.bin" }')
    Path("model.bin").write_text("1")
    arguments = three[0], "--definition", "jets.toml"
    install("discs", PLUGIN, POINTS)
    assert [is_up_to_date(command, *arguments) for _ in range(2)] == [False, True]
    Path("model.bin").write_text("22")
    assert not is_up_to_date(command, *arguments)
    install("discs", PLUGIN.replace("1e-8", "1e-7"), POINTS)
    fftjet._compiled.cache._on_disk.cache_clear()  # as in a new process
    assert not is_up_to_date(command, *arguments)


def test_another_option_version_or_time(command, three, monkeypatch):
    for more in ([], ["--weights", "mass"], ["--unit", "MeV"], ["--drop-invalid"], ["--with-tree"]):
        command("cluster", three[0], "-o", "out.root")
        assert is_up_to_date(command, three[0], *more) == (not more)
    command("cluster", three[0], "-o", "out.root")
    os.utime(three[0], (0, 0))
    assert not is_up_to_date(command, three[0])
    monkeypatch.setattr(tasks, "__version__", "99")
    assert not is_up_to_date(command, three[0])


@contextlib.contextmanager
def served(file, headers):
    """The address of a web server on this machine that gives one file, in ranges."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            data = Path(file).read_bytes()
            span = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
            body = data[int(span[1]) : int(span[2]) + 1] if span else data
            self.send_response_only(206 if span else 200)
            for name, value in (headers | {"Content-Length": len(body)}).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body if self.command == "GET" else b"")

        do_HEAD = do_GET

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/{file}"
        server.shutdown()


@pytest.mark.parametrize("sign", ["ETag", "Last-Modified", "uuid", None])
def test_a_file_at_a_url_that_changes_but_keeps_its_size(command, events, jets, sign):
    pytest.importorskip("aiohttp")
    headers = {}

    def publish(order):
        name = uuid.uuid4 if sign == "uuid" else lambda: uuid.UUID(int=0)
        with uproot.recreate("in.root", compression=None, uuid_function=name) as file:
            file.mktree("Events", {"Particle": events.type.content})
            file["Events"].extend({"Particle": events[order]})
        if sign in {"ETag", "Last-Modified"}:
            headers[sign] = f'"{order[0]}"'
        return os.path.getsize("in.root")

    size = publish([0, 1])
    with served("in.root", headers) as url:
        assert [is_up_to_date(command, url) for _ in range(2)] == [False, sign is not None]
        assert publish([1, 0]) == size
        assert not is_up_to_date(command, url)
    assert_identical(files.read_result("out.root").jets, jets[[1, 0]])


def hadd(target, *sources, keep=slice(None), drop=()):
    """As ROOT's does it: the events end to end, and each file's texts as a further cycle."""
    results = [files.read_result(source) for source in sources]
    whole = ak.concatenate(results)[keep]
    jets = whole.jets[[field for field in whole.jets.fields if field not in drop]]
    nodes = {"FFTJetNode": whole.tree} if "tree" in whole.fields else {}
    w.ttree("merged", {"event": whole.event.to_numpy(), "FFTJet": jets, **nodes})
    with uproot.update("merged") as merged:
        for source in sources:
            with uproot.open(source) as file:
                for name in ("fftjet", "fftjet_version", "fftjet_definition"):
                    merged[name] = str(file[name])
    shutil.move("merged", target)


@pytest.mark.parametrize(
    ("sources", "changes", "stays"),
    [
        ([1], {}, True),
        ([0, 1], {}, False),
        ([0, 1], {"keep": slice(4)}, False),
        ([1], {"keep": slice(1, 4)}, False),
        ([1], {"drop": ["mass"]}, False),
    ],
    ids=["copied", "merged", "merged and skimmed", "skimmed", "slimmed"],
)
def test_a_merged_or_skimmed_output_is_made_again(command, three, jets, sources, changes, stays):
    command("cluster", *three, "-o", "each/")
    hadd("out.root", *(f"each/in{i}.root" for i in sources), **changes)
    assert is_up_to_date(command, "in1.root") == stays
    hadd("out.root", *(f"each/in{i}.root" for i in sources), **changes)
    command("cluster", "in1.root", "in2.root", "-o", "out.root")
    assert_identical(files.read_result("out.root").jets, jets[4:])


def test_joined_parquet_outputs_are_made_again(command, three, jets):
    command("cluster", *three, "-o", "each/", "--format", "parquet")
    table = pa.concat_tables(pq.read_table(f"each/in{i}.parquet") for i in (0, 1))
    texts = pq.read_metadata("each/in1.parquet").metadata
    pq.write_table(table.replace_schema_metadata(texts), "out.parquet")
    command("cluster", "in1.root", "-o", "out.parquet")
    assert_identical(files.read_result("out.parquet").jets, jets[4:8])


def test_reading_merged_outputs_warns_if_their_definitions_differ(command, three):
    Path("hard.toml").write_text("min_pt = 50")
    command("cluster", *three[:2], "-o", "each/", "--with-tree")
    command("cluster", three[2], "-o", "each/", "--with-tree", "--definition", "hard.toml")
    hadd("alike.root", "each/in0.root", "each/in1.root")
    with uproot.update("alike.root") as file:
        file["fftjet_definition"] = "format = 1"  # the same, from a release with fewer keys
    hadd("mixed.root", "each/in0.root", "each/in2.root", "each/in1.root")
    for read in (files.read_result, files.read_tree, files.read_definition):
        with pytest.warns(UserWarning, match="mixed.root: .* 3 files with different definitions"):
            read("mixed.root")
        with warnings.catch_warnings(action="error"):
            read("alike.root")
    said = command("hist", "mixed.root", "-o", "a.png").stderr
    assert (said.startswith("Warning: mixed.root: it was merged"), said.count("\n")) == (True, 1)


def test_a_join_that_runs_twice_writes_the_same_events(command, three, jets, monkeypatch):
    """As dask does when a worker dies just after it has replaced the output."""
    command("cluster", *three[1:], "-o", "out.root")
    twice = lambda *arguments: [tasks.join_pieces(*arguments) for _ in range(2)][1]  # noqa: E731
    monkeypatch.setattr("fftjet._cli.runs.run.join_pieces", twice)
    command("cluster", *three, "-o", "out.root")
    assert_identical(files.read_result("out.root").jets, jets)


@pytest.mark.parametrize(
    ("output", "kept"),
    [("out.root", "2 parts.\n"), ("each/", "2 outputs. in2.root starts again.\n")],
)
def test_ctrl_c_says_what_a_rerun_keeps(command, three, jets, clustered, monkeypatch, output, kept):
    real = tasks.as_block

    def interrupted(*arguments):
        if clustered[-1] == "in2.root":
            raise KeyboardInterrupt
        return real(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(tasks, "as_block", interrupted)
        said = command("cluster", *three, "-o", output, status=1).stderr
    assert said.endswith(f"Interrupted. A rerun resumes after what is finished: {kept}")
    clustered.clear()
    command("cluster", *three, "-o", output)
    assert clustered == ["in2.root"]
    outputs = sorted(Path().glob("each/*")) or [output]
    assert_identical(ak.concatenate([files.read_result(path).jets for path in outputs]), jets)


def test_the_parts_of_a_long_input_join_in_order(command, three, jets, monkeypatch):
    monkeypatch.setattr("fftjet.files._source.CHUNK_EVENTS", 1)
    monkeypatch.setattr("fftjet._cli.runs.run._CHUNKS_PER_PART", 3)
    said = command("cluster", *three, "-o", "out.root").output
    assert f"out.root: 12 events, {ak.count(jets.pt)} jets" in said
    assert_identical(files.read_result("out.root").jets, jets)
