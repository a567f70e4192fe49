"""The project's checks. ``nox -l`` lists them; ``nox --no-venv --no-install`` uses this Python."""

from __future__ import annotations

from pathlib import Path

import nox

nox.options.sessions = ["lint", "types", "tests", "docs"]

PROJECT = nox.project.load_toml("pyproject.toml")
ROOT = Path(__file__).parent.resolve()
CORE = ("tests/core", "tests/plugins")
RUNNERS = ("pytest", "pytest-xdist", "hypothesis")


def install(session: nox.Session, *requirements: str) -> None:
    if session.venv_backend != "none":
        session.install("--prefer-binary", *requirements)


def group(name: str) -> tuple[str, ...]:
    return nox.project.dependency_groups(PROJECT, name)


@nox.session
def lint(session: nox.Session) -> None:
    """ruff, on all code."""
    install(session, *group("lint"))
    session.run("ruff", "check", ".")
    session.run("ruff", "format", "--check", ".")


@nox.session
def types(session: nox.Session) -> None:
    """mypy, on the source."""
    install(session, "-e", ".[all]", *group("types"))
    session.run("mypy")


@nox.session
def tests(session: nox.Session) -> None:
    """The tests. For a long search, pass: -- --hypothesis-profile long"""
    install(session, "-e", ".[test]")
    session.run("pytest", "-n", "2", *session.posargs)


@nox.session
def bounds(session: nox.Session) -> None:
    """The numerical tests, with every index in compiled code checked."""
    install(session, "-e", ".[test]")
    session.run("pytest", "-n", "2", *CORE, *session.posargs, env={"NUMBA_BOUNDSCHECK": "1"})


@nox.session
def docs(session: nox.Session) -> None:
    """The manual, with warnings as errors. The tests run its examples."""
    install(session, "-e", ".[all]", *group("docs"))
    session.run("sphinx-build", "-W", "--keep-going", "-E", "-q", "docs", "docs/_build/html")


@nox.session
def benchmarks(session: nox.Session) -> None:
    """Speed and memory beside fastjet. Name parts to run only those."""
    install(session, "-e", ".", *group("benchmarks"))
    session.run("python", "tests/benchmarks", *session.posargs)


@nox.session
def oldest(session: nox.Session) -> None:
    """The core and its plugins, on the lowest version of each dependency."""
    project = PROJECT["project"]
    extras = project["optional-dependencies"]
    lowest = [*project["dependencies"], *extras["plot"], *extras["parquet"], *extras["hepmc"]]
    lowest += [*extras["hdf5"], *extras["http"], "pandas>=2.2.2"]
    install(session, ".", *RUNNERS, *(requirement.replace(">=", "==") for requirement in lowest))
    session.run("pytest", "-n", "2", *CORE, "tests/files", "tests/cli/test_cluster.py")


@nox.session
def dask_awkward(session: nox.Session) -> None:
    """Lazy arrays, with the older dask that dask-awkward needs."""
    install(session, "-e", ".", "dask-awkward", "pyarrow", *RUNNERS)
    session.run("python", "-c", "import dask_awkward")  # the tests would skip without it
    session.run("pytest", "tests/test_dask_awkward.py")


@nox.session
def wheel(session: nox.Session) -> None:
    """A wheel built from the sdist, and the example plugin, used from outside the checkout."""
    folder = Path(session.create_tmp()).resolve()
    install(session, "build", "pytest")
    session.run("python", "-m", "build", "--outdir", str(folder), silent=True)
    install(session, "--force-reinstall", f"{max(folder.glob('*.whl'))}[dask]")
    install(session, "--no-deps", "--force-reinstall", "./plugins/example")
    session.chdir(folder)
    session.run("fftjet", "demo", silent=True)
    session.run("pytest", "-c", "/dev/null", "--rootdir", ".", str(ROOT / "plugins/example/tests"))
