"""What a command may replace, and two runs on one output."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import awkward as ak
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import uproot
from matplotlib.figure import Figure

import fftjet
import writers as w
from fftjet import files
from fftjet._cli.runs import tasks
from fftjet._cli.runs.claims import claimed
from helpers import DATA, assert_identical

TTBAR = DATA / "ttbar.root"
RESULT = DATA / "formats" / "result-1.root"


def refused(command, output, *arguments, says="--force"):
    before, listed = Path(output).read_bytes(), set(Path().rglob("*"))
    said = command(*arguments, status=1).stderr.splitlines()[-1]
    assert said.startswith(f"Error: {output}: ")
    assert says in said
    assert (Path(output).read_bytes(), set(Path().rglob("*"))) == (before, listed)


def with_a_histogram(command, path):
    command("cluster", TTBAR, "-o", path)
    with uproot.update(path) as file:
        file["cutflow"] = np.histogram([1, 2])


def with_a_column(name, value):
    def write(command, path):
        command("cluster", TTBAR, "-o", path)
        table = pq.read_table(path).append_column(name, pa.array([value] * 12))
        pq.write_table(table.replace_schema_metadata(pq.read_metadata(path).metadata), path)

    return write


def with_a_branch_from_release_1_0(_, path):
    with uproot.open(RESULT) as file:
        w.ttree(path, {"FFTJet": files.read_result(RESULT).jets, "score": np.ones(2)})
        with uproot.update(path) as new:
            new["fftjet"] = str(file["fftjet"])


NOT_OURS = {
    "raw.root": lambda _, path: shutil.copy(TTBAR, path),
    "notes.root": lambda _, path: Path(path).write_text("precious"),
    "tree.root": lambda _, path: shutil.copy(DATA / "formats" / "tree-1.root", path),
    "tree.parquet": lambda _, path: shutil.copy(DATA / "formats" / "tree-1.parquet", path),
    "histogram.root": with_a_histogram,
    "number.parquet": with_a_column("FFTJetScore", 0.5),
    "text.parquet": with_a_column("label", "signal"),
    "branch.root": with_a_branch_from_release_1_0,
}


@pytest.mark.parametrize("name", NOT_OURS)
def test_cluster_replaces_another_kind_of_file_only_by_force(command, clustered, jets, name):
    NOT_OURS[name](command, name)
    clustered.clear()
    refused(command, name, "cluster", TTBAR, "-o", name, "--preset", "paper")
    assert clustered == []
    command("cluster", TTBAR, "-o", name, "--force")
    assert_identical(files.read_result(name).jets, jets)


@pytest.mark.parametrize("name", ["result-1.root", "result-1.parquet", "empty.root"])
def test_cluster_replaces_an_older_output_or_an_empty_file(command, jets, name):
    Path(name).write_bytes(b"" if "empty" in name else (DATA / "formats" / name).read_bytes())
    Path(name).chmod(0o640)
    mode = Path(name).stat().st_mode
    command("cluster", TTBAR, "-o", name)
    assert_identical(files.read_result(name).jets, jets)
    assert Path(name).stat().st_mode == mode


def test_one_foreign_file_in_the_folder_stops_the_run_before_it_starts(command, three, clustered):
    Path("raw").mkdir()
    shutil.copy(TTBAR, "raw/in2.root")
    refused(command, os.path.join("raw", "in2.root"), "cluster", *three, "-o", "raw/")
    assert clustered == []


def test_a_file_that_appears_during_the_run_is_kept(command, monkeypatch):
    real = tasks.as_block
    monkeypatch.setattr(tasks, "as_block", lambda *a: shutil.copy(TTBAR, "out.root") and real(*a))
    assert "--force" in command("cluster", TTBAR, "-o", "out.root", status=1).stderr
    assert Path("out.root").read_bytes() == TTBAR.read_bytes()


@pytest.mark.skipif(sys.platform == "win32", reason="needs links")
def test_not_even_force_replaces_an_input_by_any_of_its_names(command):
    shutil.copy(TTBAR, "in.root")
    Path("link.root").symlink_to("in.root")
    Path("link.png").symlink_to("in.root")
    for output, arguments in (
        ("in.root", ["cluster", "in.root", "-o", "./"]),
        ("link.root", ["cluster", "in.root", "-o", "link.root"]),
        ("in.root", ["cluster", Path("in.root").absolute().as_uri(), "-o", "in.root"]),
        ("link.png", ["show", "in.root", "-o", "link.png"]),
        ("link.png", ["hist", "in.root", "-o", "link.png"]),
        ("in.root", ["learn-table", "in.root", "-o", "in.root"]),
        ("in.root", ["learn-table", "i*.root", "--layout", "flat", "-o", "in.root"]),
        ("in.root", ["learn-flow", "in.root:Events", "--hard", "none", "-o", "in.root"]),
        ("in.root", ["learn-table", TTBAR, "--definition", "in.root", "-o", "in.root"]),
    ):
        refused(command, output, *arguments, "--force", says="it is an input")


@pytest.mark.skipif(sys.platform == "win32", reason="needs links")
def test_an_output_is_written_through_a_link(command, jets):
    Path("link.root").symlink_to("real.root")
    command("cluster", TTBAR, "-o", "link.root")
    assert_identical(files.read_result("real.root").jets, jets)


LEARN = ["learn-table", TTBAR, "--axes", "radius"]


@pytest.mark.parametrize(
    ("output", "arguments"),
    [
        ("a.png", ["show", TTBAR, "-o"]),
        ("a.pdf", ["show", TTBAR, "-o"]),
        ("a.html", ["show", TTBAR, "-o"]),
        ("a.html", ["demo", "-o"]),
        ("a.pdf", ["hist", RESULT, "-o"]),
        ("a.table", [*LEARN, "-o"]),
        ("a.svg", [*LEARN, "-o", "b.table", "--plot"]),
    ],
)
def test_a_command_replaces_its_own_pictures_and_tables_only(
    command, monkeypatch, output, arguments
):
    if output.endswith(("png", "pdf", "svg")):
        Figure().savefig(output)
    else:
        Path(output).write_text("<!doctype html><html><head>About fftjet show")
    with monkeypatch.context() as patch:
        for work in ("fftjet._api.call.Batch", "fftjet.files.read_result"):
            patch.setattr(work, None)
        refused(command, output, *arguments, output)
    command(*arguments, output, "--force")
    copy = shutil.copy(output, f"copy_{output}")  # known by its content, wherever it has been
    before = os.stat(copy).st_ino
    command(*arguments, copy)
    assert os.stat(copy).st_ino != before


def test_a_picture_is_not_replaced_by_another_kind_or_inside_a_paper(command):
    command("hist", RESULT, "-o", "a.pdf")
    refused(command, "a.pdf", "show", TTBAR, "-o", "a.pdf")
    Path("paper.pdf").write_bytes(b"%PDF-1.5\n%\xd0\xd4\xc5\xd8\n" + Path("a.pdf").read_bytes())
    refused(command, "paper.pdf", "hist", RESULT, "-o", "paper.pdf")


def test_the_demo_goes_on_without_its_picture(command):
    Path("fftjet_demo.png").write_text("precious")
    assert "No picture was saved: fftjet_demo.png: it exists" in command("demo").output
    assert Path("fftjet_demo.png").read_text() == "precious"


def test_a_table_and_its_picture_need_a_file_each(command):
    assert "both name" in command(*LEARN, "-o", "a.png", "--plot", "a.png", status=2).stderr


@pytest.fixture
def plugin(install):
    """Commands as they were written for release 1.0."""
    source = """
    from concurrent.futures import ThreadPoolExecutor
    import click, fftjet

    def write(path, text):
        with fftjet.files.whole_or_nothing(path) as temporary:
            temporary.write_text(text)

    @click.command()
    @click.argument("text")
    @click.option("-o", "output")
    def note(text, output):
        with ThreadPoolExecutor(1) as pool:
            pool.submit(write, output, text).result()

    @click.command()
    @click.argument("stem")
    @click.option("--force", "really", is_flag=True)
    def count(stem, really):
        write(f"{stem}.root", str(len(fftjet.files.read("in.root"))))

    tools = click.Group("tools", [note])
    """
    points = "".join(f"{name} = notes:{name}\n" for name in ("note", "count", "tools"))
    install("notes", source, f"[fftjet.commands]\n{points}")


@pytest.mark.parametrize("name", [["note"], ["tools", "note"]])
def test_a_plugins_command_is_guarded_without_knowing_it(command, plugin, name):
    Path("a.txt").write_text("precious")
    refused(command, "a.txt", *name, "one", "-o", "a.txt")
    assert command(*name, "--help").output.count("--force") == 1
    command(*name, "one", "-o", "a.txt", "--force")
    command(*name, "two", "-o", "a.txt")
    assert Path("a.txt").read_text() == "two"
    refused(command, "a.txt", *name, "a.txt", "-o", "a.txt", "--force", says="it is an input")
    Path("a.txt").write_text("edited by hand")
    refused(command, "a.txt", *name, "three", "-o", "a.txt")


def test_a_plugins_own_force_counts_and_what_it_reads_is_an_input(command, plugin):
    shutil.copy(TTBAR, "in.root")
    command("note", "another command's", "-o", "a.root")
    refused(command, "a.root", "count", "a")
    command("count", "a", "--force")
    assert Path("a.root").read_text() == "12"
    refused(command, "in.root", "count", "in", "--force", says="it is an input")


def test_python_replaces_any_file_even_after_a_command(command, events):
    Path("a.root").write_text("old")
    refused(command, "a.root", "cluster", TTBAR, "-o", "a.root")
    files.write_tree("a.root", fftjet.build_tree(events))
    assert len(files.read_tree("a.root")) == 12


STUCK = """
import sys
from fftjet._cli import main
from fftjet._cli.runs import tasks
tasks._clustered_chunk = lambda *_: print("stuck", flush=True) or sys.stdin.read()
main()
"""


@pytest.mark.parametrize("output", ["out.root", "each/"])
def test_a_second_run_is_refused_until_the_first_is_killed(command, three, jets, output):
    name = "out.root" if output == "out.root" else os.path.join("each", "in0.root")
    arguments = ["cluster", *three[:2], "-q", "-o", output]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", STUCK, *arguments], **pipes) as first:
        try:
            assert first.stdout.readline() == "stuck\n"
            hidden = set(Path().rglob(".*"))
            said = command(*arguments, "--force", status=1).stderr
            assert f"{name}: another run is writing it (process {first.pid} on" in said
            command("cluster", three[2], "-o", output.replace("out", "other"))
            assert set(Path().rglob(".*")) == hidden
        finally:
            first.kill()
    assert any(".tmp" in path.name for path in hidden)
    command("cluster", three[0], "-o", output)
    assert_identical(files.read_result(name).jets, jets[:4])
    assert not list(Path().rglob(".*"))


def test_only_the_temporary_files_of_this_output_go(tmp_path):
    long, writers = "x" * 200, []
    for name in ("a.root", "a.png", "a.b.root", f"{long}1.root", f"{long}2.root"):
        writers.append(files.whole_or_nothing(tmp_path / name))
    temporaries = [writer.__enter__() for writer in writers]
    temporaries.append((inner := files.whole_or_nothing(temporaries[0])).__enter__())
    for temporary in temporaries:
        temporary.touch()
    with claimed(tmp_path, dict.fromkeys(["a.root", f"{long}1.root"], "")):
        assert [path.exists() for path in temporaries] == [False, True, True, False, True, False]
    del inner


@pytest.mark.skipif(sys.platform == "win32", reason="needs fcntl")
def test_a_file_system_without_locks_is_no_error(command, monkeypatch):
    def unsupported(*_):
        raise OSError("no locks available")

    monkeypatch.setattr("fcntl.flock", unsupported)
    command("cluster", TTBAR, "-o", "out.root")
    assert (os.listdir(), ak.num(files.read_result("out.root"), 0)) == (["out.root"], 12)
