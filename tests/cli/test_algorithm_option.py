"""--algorithm."""

import pytest

import fftjet
from helpers import DATA, assert_alike

TTBAR = DATA / "ttbar.root"


@pytest.mark.parametrize(
    ("options", "algorithm"),
    [
        (("--algorithm", "anti_kt", "-R", 2), {"name": "anti_kt", "radius": 2}),
        (("--algorithm", "durham", "--n-jets", 4), {"name": "durham", "n_jets": 4}),
    ],
)
def test_an_algorithm_takes_the_radius_and_the_number(command, events, options, algorithm):
    command("cluster", TTBAR, "-o", "jets.root", "--constituents", *options)
    assert fftjet.files.read_definition("jets.root") == fftjet.JetDefinition(algorithm=algorithm)
    stored = fftjet.files.read_result("jets.root")
    assert_alike(stored.jets, fftjet.cluster(events, {"algorithm": algorithm}))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--algorithm", "anti_kt"), "as -R"),
        (("--algorithm", "anti_tk", "-R", 1), "Did you mean 'anti_kt'"),
        (("--algorithm", "kt", "-R", 1, "--with-tree"), "no tree"),
    ],
)
def test_what_cannot_apply_is_named(command, options, message):
    assert message in command("cluster", TTBAR, "-o", "jets.root", *options, status=1).stderr


def test_show_draws_the_jets_and_no_page(command, tmp_path):
    options = "show", TTBAR, "--algorithm", "kt", "-R", 0.6, "--min-pt", 20, "-o"
    command(*options, "event.png")
    assert (tmp_path / "event.png").stat().st_size > 20_000
    assert "no tree" in command(*options, "event.html", status=1).stderr
