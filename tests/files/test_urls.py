"""One rule on a disk and at a URL: listings, passing failures, secrets and outputs."""

import contextlib
import functools
import http.server
import io
import os
import re
import threading
import traceback
from pathlib import Path

import awkward as ak
import fsspec
import numpy as np
import pytest
from fsspec.implementations.dirfs import DirFileSystem
from fsspec.implementations.local import LocalFileSystem

import fftjet
import writers as w
from fftjet import files
from fftjet._base import remote
from fftjet._base.addresses import canonical
from fftjet.files._places import Place, place_of
from fftjet_tables import Table
from fftjet_weightings import Flow
from helpers import assert_identical

SECRET = "MADE-UP-SECRET"


@pytest.fixture(autouse=True)
def waits(tmp_path, monkeypatch):
    """The seconds that were to be waited. Tests run in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path.parent / "user"))
    monkeypatch.setattr(remote, "sleep", (slept := []).append)
    return slept


@pytest.fixture
def web(tmp_path):
    """A server of the folder, with listings and ranges. It fails the GETs numbered in ``fail``."""

    class Handler(http.server.SimpleHTTPRequestHandler):
        def send_head(self):
            with lock:
                server.count += self.command == "GET"
                failing = server.count in server.fail
            if failing and server.status:
                return self.send_error(server.status)
            file = Path(self.translate_path(self.path))
            span = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
            if not (span and file.is_file()):
                return super().send_head()
            body = file.read_bytes()[int(span[1]) : int(span[2]) + 1]
            self.send_response(206)
            self.send_header("Content-Length", len(body))
            self.end_headers()
            return io.BytesIO(body[: len(body) // 2] if failing else body)

        def log_message(self, *_):
            pass

    handler, lock = functools.partial(Handler, directory=tmp_path), threading.Lock()
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.count, server.fail, server.status = 0, (), 503
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(params=["with folders", "object store"])
def store(request, tmp_path):
    """A file system at ``store://``, kept in the folder ``remote``. The first kind can rename."""

    class Store(DirFileSystem):
        protocol, cachable, copies_to_spoil = "store", False, 0

        def __init__(self):
            super().__init__(str(tmp_path / "remote"), LocalFileSystem(auto_mkdir=True))

        @classmethod
        def _strip_protocol(cls, path):
            return re.sub(r"^store://(.*@)?|\?.*", "", path).rstrip("/")

        def put_file(self, source, name):
            if name.startswith("closed"):
                raise PermissionError("Access denied")
            if Store.copies_to_spoil and os.path.getsize(source):
                Store.copies_to_spoil -= 1
                if request.param == "with folders":
                    self.pipe_file(name, b"half")
                raise ConnectionResetError
            super().put_file(source, name)

        def mv(self, old, new):
            if self.exists(new):
                raise FileExistsError(new)
            super().mv(old, new)

    if request.param == "object store":
        Store.mv = fsspec.AbstractFileSystem.mv
    Path("remote").mkdir()
    fsspec.register_implementation("store", Store, clobber=True)
    return Store


def put(name, pt):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    ak.to_parquet(ak.Array([[{"pt": float(pt), "eta": 0.0, "phi": 0.0}]]), name)


def pts(name):
    return ak.flatten(files.read(name).pt).to_list()


def stored():
    return sorted(str(p.relative_to("remote")) for p in Path("remote").rglob("*") if p.is_file())


@pytest.mark.parametrize("where", ["disk", "file", "web", "memory"])
def test_wildcards_and_folders(web, tmp_path, where):
    names = "a2 a10 b[1] x/a x/0/a .hidden _notes _temporary/a y=1/a y=1/z=2/a .y=2/a"
    for pt, name in enumerate(names.split(), 1):
        put(f"d/{name}.parquet", pt)
    start = {"disk": "", "file": f"file://{tmp_path}/", "web": f"{web.url}/"}.get(where)
    if start is None:
        start = f"memory://{tmp_path.name}/"
        for file in Path("d").rglob("*.parquet"):
            fsspec.filesystem("memory").pipe(f"{start}{file}", file.read_bytes())
    for pattern, want in {
        "d": [1, 2, 3, 9, 10],
        "d/": [1, 2, 3, 9, 10],
        "d/a*.parquet": [1, 2],
        "d/a?.parquet": [1],
        "d/a[0-9][0-9].parquet": [2],
        "d/b[1].parquet": [3],
        "d/.h*": [6],
        "d/*/a.parquet": [8, 4, 9],
        "d/**/a*.parquet": [8, 1, 2, 5, 4, 9, 10],
        "d/x/**": [5, 4],
        "d/**/**/0/*": [5],
        "d/y*": [9, 10],
    }.items():
        assert pts(start + pattern) == want, pattern
    with pytest.raises(fftjet.FileError, match="no such file"):
        files.read(f"{start}d/*.root")


def test_two_stars_end_at_a_link_that_leads_back_up():
    put("d/x/a.parquet", 5)
    Path("d/x/up").symlink_to("..")
    assert pts("d/**/*.parquet") == [5]


def test_a_listing_is_fresh_and_keeps_its_token(web, monkeypatch):
    monkeypatch.setitem(fsspec.config.conf, "http", {"use_listings_cache": True})
    fsspec.get_filesystem_class("http").clear_instance_cache()
    for count in (1, 2):
        put(f"d/{count}.parquet", count)
        assert pts(f"{web.url}/d/") == pts(f"{web.url}/d/*.parquet?authz=x") == [1, 2][:count]
    fsspec.get_filesystem_class("http").clear_instance_cache()


def test_a_subfolder_that_cannot_be_listed_is_not_passed_over(web):
    put("d/a.parquet", 1)
    put("d/x/a.parquet", 2)
    web.status, web.fail = 403, range(3, 99)
    with pytest.raises(fftjet.FileError, match="d/x/: cannot read it: the server answered 403"):
        files.read(f"{web.url}/d/**/*.parquet")


@pytest.mark.parametrize("status", [503, None], ids=["refused", "cut short"])
@pytest.mark.parametrize("name", ["in.root", "in.parquet", "in.h5", "in.npy"])
def test_any_one_request_may_fail(web, events, name, status, monkeypatch):
    import h5py

    monkeypatch.setattr(remote, "_BLOCK", 2**13)
    w.ttree("in.root", {"Particle": events[:1]})
    ak.to_parquet(events[:1], "in.parquet")
    np.save("in.npy", w.padded(events[:1]))
    with h5py.File("in.h5", "w") as file:
        file["particles"] = w.padded(events[:1])
    want, web.status = files.read(f"{web.url}/{name}"), status
    for number in range(1, web.count + 1):
        web.count, web.fail = 0, (number,)
        assert_identical(files.read(f"{web.url}/{name}"), want)


@pytest.mark.parametrize(("status", "pauses"), [(503, 4), (429, 4), (403, 0), (404, 0)])
def test_a_lasting_failure_ends_and_is_no_damage(web, events, waits, status, pauses):
    w.ttree("in.root", {"Particle": events[:1]})
    files.read(f"{web.url}/in.root")
    for first in (1, web.count):
        web.count, web.fail, web.status, waits[:] = 0, range(first, 999), status, []
        with pytest.raises(fftjet.FileError, match=f"in.root: (cannot read.*{status}|no such)"):
            files.read(f"{web.url}/in.root")
        assert waits == pytest.approx([0.5, 1, 2, 4][:pauses], rel=0.26)


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("https://me:p@ss@host/a.root: no", "https://host/a.root: no"),
        ("s3://KEY:SEC/RET@bucket/a.root", "s3://bucket/a.root"),
        ("root://host:1094//a.root?authz=Bearer abc.d: no", "root://host:1094//a.root: no"),
        ("'https://host/get?id=5&X-Amz-Signature=f0&k=v', so", "'https://host/get?id=5', so"),
        ("zip://a.root::https://host/a.zip?sig=a:b", "zip://a.root::https://host/a.zip"),
        ("https://host/a.root?0123456789abcdef0123", "https://host/a.root"),
        ("root://host:1094//me@cern/a?.root", "root://host:1094//me@cern/a?.root"),
        ("a?b=c.root. Did you mean 'x'?", "a?b=c.root. Did you mean 'x'?"),
    ],
)
def test_what_is_shown_of_a_url(text, shown):
    assert files.without_secrets(text) == shown


def test_a_files_identity_has_what_chooses_it_and_no_token():
    url = "https://me:word@host/get?dataset=5&X-Amz-Date=1&Expires=2&sig=3&se=4&access_token=5"
    assert canonical(url) == "https://host/get?dataset=5"


def test_a_colon_in_a_token_starts_no_tree():
    url = "root://host//a.root?authz=zteos64:" + "M" * 99
    assert place_of(url) == Place(url)
    assert place_of(f"{url}:a/b") == place_of(str(Place(url, "a/b"))) == Place(url, "a/b")


@pytest.mark.parametrize("form", ["http://{host}/{name}?authz={}", "http://me:{}@{host}/{name}"])
def test_no_secret_is_printed_or_stored(command, web, events, form):
    def url(name, secret=SECRET):
        return form.format(secret, host=web.url.removeprefix("http://"), name=name)

    w.ttree("in.root", {"Particle": events[:1]})
    Path("bad.root").write_bytes(Path("in.root").read_bytes()[:300].ljust(10**5, b"x"))
    Path("d.toml").write_text("cone = 0.4")
    said = command("cluster", url("in.root"), "-o", "out/", "--definition", url("d.toml")).output
    said += command("cluster", url("in.root", "renewed"), "-o", "out/", "-R", 0.4).output
    assert "out/in.root: up to date" in said
    said += command("inspect", url("in.root")).output
    said += command("inspect", "out/in.root", "--all").output
    said += command("show", url("in.root"), "-o", "page.html").output
    said += command("cluster", url("in.root"), url("in.root"), "-o", "a.root", status=1).output
    for name in ("absent.root", "bad.root", "in.root:absent"):
        said += command("cluster", url(name), "-o", "a.root", status=1).output
        with pytest.raises(fftjet.FileError) as caught:
            files.read(url(name))
        said += "".join(traceback.format_exception(caught.value))
    assert f"Inputs:\n  {web.url}/in.root: " in said
    assert SECRET not in said + Path("page.html").read_text()
    assert SECRET.encode() not in Path("out/in.root").read_bytes()


def test_cluster_writes_resumes_and_guards_at_a_url(command, store, events, jets):
    inputs, url = w.numbered_inputs(events, 2, 2), f"store://me:{SECRET}@d/jets.root?authz={SECRET}"
    said = command("cluster", inputs[0], "absent.root", "-o", url, status=1).output
    assert [name.partition("/")[2][:17] for name in stored()] == [".jets.root.parts/"]
    said += command("cluster", *inputs, "-o", url).output
    assert (stored(), SECRET in said) == (["d/jets.root"], False)
    assert_identical(files.read_result(url).jets, jets[:4])
    assert "store://d/jets.root: up to date" in command("cluster", *inputs, "-o", url).output
    command("cluster", inputs[1], "-o", url)
    assert_identical(files.read_result(url).jets, jets[2:4])
    command("cluster", *inputs, "-o", "store://each/", "--format", "parquet")
    assert stored() == ["d/jets.root", "each/in0.parquet", "each/in1.parquet"]

    Path("remote/raw.root").write_bytes(raw := Path(inputs[0]).read_bytes())
    assert "--force" in command("cluster", inputs[0], "-o", "store://raw.root", status=1).stderr
    same = "store://raw.root?authz=1", "-o", "store://raw.root", "--force"
    assert "it is an input" in command("cluster", *same, status=1).stderr
    assert Path("remote/raw.root").read_bytes() == raw
    for _ in range(2):
        command("show", "store://raw.root", "-o", "store://event.html?authz=1")
    assert Path("remote/event.html").read_text().startswith("<!doctype html>")


def test_functions_write_and_read_at_a_url(store, events):
    tree, cone = fftjet.build_tree(events[:1]), fftjet.JetDefinition.cone(0.4)
    files.write_tree("store://tree.root?authz=1", tree)
    assert files.read_tree("store://tree.root").eta.to_list() == tree.eta.to_list()
    cone.to_toml("store://cone.toml")
    assert fftjet.JetDefinition.from_toml("store://cone.toml").to_dict() == cone.to_dict()
    Table(shipped="particles").save("store://a.table")
    assert Table(path="store://a.table") == Table(shipped="particles")
    Flow().save("store://d/flow.json")
    Path("remote/d/own.toml").write_text('weighting = {name = "flow", path = "flow.json"}')
    own = fftjet.JetDefinition.from_toml("store://d/own.toml")
    assert own.weighting == Flow(path="remote/d/flow.json")
    assert os.listdir() == ["remote"]


@pytest.mark.parametrize(("failures", "content"), [(2, "new"), (5, "old")])
def test_a_copy_is_whole_or_nothing(store, failures, content):
    Path("remote/a.txt").write_text("old")
    store.copies_to_spoil = failures
    refusal = pytest.raises(fftjet.FileError, match="a.txt: cannot write it in 5 attempts")
    with (
        refusal if content == "old" else contextlib.nullcontext(),
        files.whole_or_nothing("store://a.txt") as temporary,
    ):
        temporary.write_text("new")
    assert (stored(), Path("remote/a.txt").read_text()) == (["a.txt"], content)


@pytest.mark.parametrize(
    ("output", "cause"),
    [
        ("store://closed/jets.root", "cannot write it: PermissionError"),
        ("unheard://store/jets/", "Protocol not known"),
        ("{web}/jets.root", "a web server is only read from"),
    ],
)
def test_a_place_that_cannot_be_written_is_refused_at_the_start(command, store, web, output, cause):
    said = command("cluster", files.example(), "-o", output.format(web=web.url), status=1).output
    assert (cause in said, "clustering" in said, os.listdir()) == (True, False, ["remote"])
