"""The cache of compiled code, on a package that compiles in a moment."""

import importlib
import math
import os
import shutil
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path

import pytest
from numba.core import config

from fftjet._compiled import cache, elementary, progress

CALLER = """
import fftjet
from .callee import value

@fftjet.compiled
def answer(x):
    return x + value()
"""
CALLEE = """
import numba

@numba.njit
def value():
    return {}
"""


class Tiny:
    """A package whose compiled function has its callee in another file."""

    def __init__(self, folder, monkeypatch):
        self.folder, self._monkeypatch = folder, monkeypatch
        folder.mkdir(parents=True)
        (folder / "__init__.py").write_text(CALLER)
        self.edit(1)

    def edit(self, value):
        """Neither the size nor the time of the file shows it."""
        (self.folder / "callee.py").write_text(CALLEE.format(value))
        os.utime(self.folder / "callee.py", (0, 0))

    def imported(self):
        """As a new process would import it."""
        cache._on_disk.cache_clear()
        for name in ("tiny", "tiny.callee"):
            sys.modules.pop(name, None)
        return importlib.import_module("tiny")

    def run(self, x=0, module=None):
        """The answer, and whether it had to be compiled."""
        function, heard = (module or self.imported()).answer, []
        with progress.listening(heard.append):
            result = function(x)
        assert bool(heard) == bool(function.stats.cache_misses)
        return result, "compiled" if heard else "loaded"


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(config, "CACHE_DIR", "")
    monkeypatch.setattr(cache, "folders_used", set())
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    made = Tiny(tmp_path / "site" / "tiny", monkeypatch)
    monkeypatch.syspath_prepend(tmp_path / "site")
    yield made
    for name in ("tiny", "tiny.callee"):
        sys.modules.pop(name, None)


def stored(folder):
    return sorted(folder.rglob("*.fftjet-code"))


def test_code_follows_the_content_of_a_callees_file_and_not_its_time(tiny):
    assert [tiny.run(), tiny.run(0.5)] == [(1, "compiled"), (1.5, "compiled")]
    os.utime(tiny.folder / "__init__.py", (5, 5))
    assert [tiny.run(), tiny.run(0.5)] == [(1, "loaded"), (1.5, "loaded")]
    tiny.edit(2)
    assert tiny.run() == (2, "compiled")


def test_a_plugins_code_follows_fftjets_version(tiny, monkeypatch):
    tiny.run()
    monkeypatch.setattr("fftjet._version.__version__", "99")
    assert [tiny.run(), tiny.run()] == [(1, "compiled"), (1, "loaded")]


SETTING = """
import enum, os, types, typing
import fftjet, numba, numba.extending, numpy as np
n = int(os.environ["SETTING"])
{}
@fftjet.compiled
def answer(x):
    return x + {}
"""
OVERLOAD = "def f(): pass\n@numba.extending.overload(f)\ndef _():\n    return lambda: n"


@pytest.mark.parametrize(
    ("setting", "use", "again"),
    [
        ("", "n", "loaded"),
        ("table = np.zeros(5000); table[2500] = n", "table[2500]", "loaded"),
        ("pair = (0, (n, 'a'))", "pair[1][0]", "loaded"),
        ("options = types.ModuleType('options'); options.n = n", "options.n", "loaded"),
        ("Kind = enum.IntEnum('Kind', {'A': n})", "Kind.A.value", "loaded"),
        ("f = numba.njit(lambda: n)", "f()", "loaded"),
        ("f = fftjet.compiled(lambda k=n: k)", "f()", "loaded"),
        ("f = numba.njit(lambda: sum([n for _ in range(1)]))", "f()", "loaded"),
        ("from numpy import ceil, floor\nf = floor if n == 1 else ceil", "f(1.5)", "loaded"),
        (OVERLOAD, "f()", "compiled"),
        ("f = numba.njit(lambda: n); f(); n = 1", "f()", "compiled"),
        (
            "o = types.ModuleType('o'); o.n = n; f = numba.njit(lambda m: m.n)",
            "f(o)",
            "compiled",
        ),
    ],
)
def test_code_follows_all_that_is_built_into_it_or_is_not_kept(
    tiny, monkeypatch, setting, use, again
):
    (tiny.folder / "__init__.py").write_text(SETTING.format(setting, use))
    for value, how in ((1, "compiled"), (2, "compiled"), (1, again)):
        monkeypatch.setenv("SETTING", str(value))
        assert tiny.run() == (value, how)


def test_a_callee_that_was_compiled_with_an_old_global_spoils_no_later_process(tiny, monkeypatch):
    (tiny.folder / "__init__.py").write_text(
        SETTING.format("f = fftjet.compiled(lambda: n)", "f()")
    )
    monkeypatch.setenv("SETTING", "1")
    module = tiny.imported()
    module.f()
    module.n = 2
    assert module.answer(0) == 1  # numba's own rule
    monkeypatch.setenv("SETTING", "2")
    assert tiny.run() == (2, "compiled")


@pytest.mark.parametrize(
    "step",
    [
        "numba.core.compiler.CompileResult._rebuild",
        "numba.core.compiler.CompileResult._reduce",
        "fftjet._compiled.seam.keep_on_disk",
        "fftjet._compiled.seam.fingerprint",
    ],
)
def test_a_broken_seam_leaves_plain_compilation(tiny, monkeypatch, step):
    monkeypatch.setattr(step, None)
    answers = [tiny.imported().answer for _ in range(2)]
    assert [(f(0), sum(f.stats.cache_misses.values())) for f in answers] == [(1, 1)] * 2


def test_python_may_call_a_helper():
    assert elementary.wrap(4.0) == pytest.approx(4 - 2 * math.pi)
    with pytest.raises(NotImplementedError):
        elementary.sin_cos(0.0)


def test_numbas_off_switch_is_named(python):
    code = "import fftjet\ntry: fftjet.cluster([[]])\nexcept fftjet.FFTJetError as e: print(e)"
    assert "NUMBA_DISABLE_JIT" in python(code, NUMBA_DISABLE_JIT="1")


@pytest.mark.parametrize(
    ("name", "value"),
    [("numba.core.config.BOUNDSCHECK", 1), ("fftjet._compiled.seam._TOOLS", "new")],
)
def test_code_with_bounds_checks_or_from_another_compiler_is_apart(tiny, monkeypatch, name, value):
    monkeypatch.setattr(config, "BOUNDSCHECK", 0)
    tiny.run()
    with monkeypatch.context() as patch:
        patch.setattr(name, value)
        assert tiny.run() == (1, "compiled")
    assert tiny.run() == (1, "loaded")


def test_a_process_that_outlives_an_upgrade_leaves_no_old_code(tiny):
    old = tiny.imported()
    tiny.edit(2)
    assert tiny.run(module=old) == (1, "compiled")
    assert tiny.run() == (2, "compiled")


def test_a_reloaded_module_runs_its_new_code(tiny):
    module = tiny.imported()
    tiny.run(module=module)
    tiny.edit(2)
    importlib.reload(module.callee)
    assert tiny.run(module=importlib.reload(module)) == (2, "compiled")


def test_closures_do_not_share_code(tiny):
    source = "import fftjet\ndef adder(n):\n    return fftjet.compiled(lambda x: x + n)"
    (tiny.folder / "__init__.py").write_text(source)
    assert [tiny.imported().adder(n)(1) for n in (1, 2, 1)] == [2, 3, 2]


@pytest.mark.parametrize(
    "spoil",
    [lambda _: b"", lambda data: data[:999], lambda data: data[:999] + bytes(99) + data[1098:]],
    ids=["emptied", "cut", "overwritten"],
)
def test_a_spoilt_file_is_made_again(tiny, spoil):
    tiny.run()
    (file,) = stored(tiny.folder)
    file.write_bytes(spoil(file.read_bytes()))
    assert [tiny.run(), tiny.run()] == [(1, "compiled"), (1, "loaded")]


def test_stale_files_do_not_pile_up(tiny):
    tiny.run()
    (first,) = stored(tiny.folder)
    gone = shutil.copy(first, first.with_name(first.name.replace("answer", "renamed")))
    os.utime(gone, (0, 0))
    first.with_name("__init__.answer-5.py311.nbi").touch()
    for value in range(2, 6):
        tiny.edit(value)
        tiny.run()
    assert len(os.listdir(first.parent)) == 3
    tiny.edit(4)
    assert tiny.run() == (4, "loaded")


def read_only(monkeypatch, *folders):
    """Permissions would not stop root."""
    real = cache.is_writable
    monkeypatch.setattr(
        cache, "is_writable", lambda path: not set(folders) & set(path.parents) and real(path)
    )


@pytest.mark.parametrize("chosen", ["", "chosen"])
def test_a_read_only_installation_uses_its_code_and_adds_elsewhere(
    tiny, tmp_path, monkeypatch, chosen
):
    tiny.run()
    read_only(monkeypatch, tiny.folder)
    monkeypatch.setattr(config, "CACHE_DIR", chosen and str(tmp_path / chosen))
    assert [tiny.run(x)[1] for x in (0, 0.5, 0.5)] == ["loaded", "compiled", "loaded"]
    assert (len(stored(tiny.folder)), len(stored(tmp_path / (chosen or "home")))) == (1, 1)


def test_the_chosen_folder_comes_before_a_writable_installation(tiny, tmp_path, monkeypatch):
    tiny.run()
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path / "chosen"))
    assert [tiny.run(), tiny.run()] == [(1, "compiled"), (1, "loaded")]
    assert len(stored(tmp_path / "chosen")) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="needs owners and modes")
@pytest.mark.parametrize("fault", ["open to all", "a link", "someone else's"])
def test_a_temporary_folder_serves_only_while_it_is_private(tiny, tmp_path, monkeypatch, fault):
    read_only(monkeypatch, tiny.folder, tmp_path / "home")
    assert [tiny.run(), tiny.run()] == [(1, "compiled"), (1, "loaded")]
    (folder,) = tmp_path.glob("fftjet-*")
    assert folder.stat().st_mode & 0o777 == 0o700
    if fault == "open to all":
        folder.chmod(0o777)
    elif fault == "a link":
        folder.symlink_to(folder.rename(tmp_path / "elsewhere"))
    else:
        other = os.getuid() + 1
        folder.rename(tmp_path / f"fftjet-{other}")
        monkeypatch.setattr(os, "getuid", lambda: other)
    assert tiny.run() == (1, "compiled")


def test_no_writable_cache_is_no_error(tiny, tmp_path):
    """A file where each cache folder would go stops even root from making one."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    for path in (tiny.folder / "__pycache__", tmp_path / "home", tmp_path / f"fftjet-{user}"):
        path.touch()
    assert tiny.run() == (1, "compiled")
    assert (tiny.imported().answer.stats.cache_path, stored(tmp_path)) == (None, [])


def test_a_full_disk_is_no_error(tiny, monkeypatch):
    def full(*_):
        raise OSError("no space left on device")

    monkeypatch.setattr(Path, "replace", full)
    assert (tiny.run(), stored(tiny.folder)) == ((1, "compiled"), [])


def test_all_code_that_we_ship_can_be_kept():
    found = textwrap.dedent("""
        import importlib, pkgutil, sys, fftjet
        from fftjet._compiled.fingerprint import fingerprint, is_jitted
        fftjet.components()
        for name in [name for name in sys.modules if name.startswith("fftjet") and "." not in name]:
            for module in pkgutil.walk_packages(sys.modules[name].__path__, f"{name}."):
                if not module.name.endswith(("__main__", "coffea_jets")):
                    importlib.import_module(module.name)
        modules = [module for name, module in sys.modules.items() if name.startswith("fftjet")]
        loops = {value for module in modules for value in vars(module).values() if is_jitted(value)}
        assert len(loops) > 60
        assert not (unknown := [loop for loop in loops if fingerprint(loop) is None]), unknown
    """)
    subprocess.run([sys.executable, "-c", found], check=True)
