import os
import subprocess
import sys

import hypothesis
import pytest
from click.testing import CliRunner

import fftjet
from fftjet._cli import main
from helpers import sample

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.register_profile(
    "long",
    deadline=None,
    database=None,
    max_examples=1500,
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(scope="session")
def events():
    """Twelve top-pair events."""
    return sample("ttbar")


@pytest.fixture(scope="session")
def jets(events):
    return fftjet.cluster(events)


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Runs the fftjet command in an empty folder. A traceback fails the test."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run


@pytest.fixture
def python(tmp_path):
    """Runs code in a new interpreter, and returns what it printed."""

    def run(code, **environment):
        arguments = [sys.executable, "-c", code]
        options = {"capture_output": True, "text": True, "timeout": 300}
        done = subprocess.run(arguments, cwd=tmp_path, env=os.environ | environment, **options)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run
