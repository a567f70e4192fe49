"""What the tests of the command share."""

import importlib
import sys
import textwrap

import pytest

import writers as w
from fftjet._cli.runs import tasks
from fftjet.hooks._registry import installed


@pytest.fixture(autouse=True)
def own_user_folder(tmp_path_factory, monkeypatch):
    """So that no test leaves receipts in the home of whoever runs it."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.getbasetemp() / "user"))


@pytest.fixture
def three(command, events):
    """Three inputs of four numbered events."""
    return w.numbered_inputs(events, count=3, size=4)


@pytest.fixture
def clustered(monkeypatch):
    """The inputs that are really clustered, in order."""
    paths, real = [], tasks.clustered
    for module in ("tasks", "run"):
        monkeypatch.setattr(
            f"fftjet._cli.runs.{module}.clustered",
            lambda path, *rest: paths.append(path) or real(path, *rest),
        )
    return paths


@pytest.fixture
def install(tmp_path_factory, monkeypatch):
    """Installs a one-module distribution, or another version of it, for this test."""
    site, names = tmp_path_factory.mktemp("site"), set()
    monkeypatch.syspath_prepend(site)

    def put(name, source, entry_points, version="1.0"):
        names.add(name)
        (site / f"{name}.py").write_text(textwrap.dedent(source))
        (info := site / f"{name}.dist-info").mkdir(exist_ok=True)
        (info / "METADATA").write_text(f"Name: {name}\nVersion: {version}\n")
        (info / "entry_points.txt").write_text(entry_points)
        importlib.invalidate_caches()
        installed.cache_clear()

    yield put
    installed.cache_clear()
    for name in names:
        sys.modules.pop(name, None)
