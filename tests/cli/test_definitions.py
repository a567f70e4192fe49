"""The options that say which jets to make."""

import awkward as ak
import pytest
import uproot

import fftjet
from fftjet import JetDefinition, files
from helpers import DATA, assert_identical

TTBAR = DATA / "ttbar.root"


@pytest.mark.parametrize(
    ("options", "definition"),
    [
        (["-R", 0.8, "--min-pt", 25], JetDefinition.cone(0.8, min_pt=25)),
        (["--n-jets", 5], JetDefinition.exclusive(5)),
        (["--min-pt", 40], JetDefinition(min_pt=40)),
        (
            ["-R", 0.8, "--weighting", "soft_killer", "--observable", "soft_drop"],
            JetDefinition.cone(0.8, weighting="soft_killer", observables="soft_drop"),
        ),
    ],
)
def test_options_give_the_definition(command, events, options, definition):
    command("cluster", TTBAR, *options, "-o", "jets.root")
    assert files.read_definition("jets.root") == definition
    assert_identical(files.read_result("jets.root").jets, fftjet.cluster(events, definition))


@pytest.mark.parametrize(
    ("options", "told"),
    [
        (["-R", 0.4, "--preset", "pileup"], "cone = 0.4"),
        (["--n-jets", 2, "--definition", "jets.toml"], "not both"),
        (["-R", 2], "1.5"),
        (["--tracks", "origin"], "--weighting"),
    ],
)
def test_options_that_cannot_hold_are_refused(command, options, told):
    assert told in command("cluster", TTBAR, *options, "-o", "jets.root", status=2).output


def test_flavour_from_a_record_with_sentinels(command):
    particles = ak.zip({"pt": [[90.0, 70.0]], "eta": [[0.0, 1.0]], "phi": [[0.0, 2.0]]})
    record = {"pt": [[0.0, 30.0]], "eta": [[-999.0, 1.0]], "phi": [[0.0, 2.0]], "pdgId": [[4, 511]]}
    with uproot.recreate("in.root") as file:
        file["Events"] = {"particles": particles, "gen": ak.zip(record)}
    command("cluster", "in.root", "-R", 0.4, "--flavour", "gen", "-o", "jets.root")
    assert files.read_result("jets.root").jets.flavour.to_list() == [[0, 5]]


def test_flavour_from_hadrons_or_else_from_quarks(command):
    def collection(*events):
        names = "pt", "eta", "phi", "pdgId"
        return ak.zip({n: [[row[k] for row in e] for e in events] for k, n in enumerate(names)})

    jets = [(90.0, 0.0, 0.0, 211), (70.0, 1.0, 2.0, 211), (50.0, -1.0, -2.0, 211)]
    beam, quark, tau = (0.0, 2e4, 0.0, 5), (30.0, 1.1, 2.0, -5), (20.0, -1.0, -2.1, 15)
    record = collection(
        [beam, quark, (40.0, 0.1, 0.0, 521), (4.0, -1.0, -2.0, 421)], [beam, quark, tau], []
    )
    with uproot.recreate("in.root") as file:
        file["Events"] = {"PFCands": collection(jets, jets, jets), "GenPart": record}
    command("cluster", "in.root", "-R", 0.4, "--flavour", "GenPart", "-o", "jets.root")
    assert files.read_result("jets.root").jets.flavour.to_list() == [[5, 0, 0], [0, 5, 15], [0] * 3]
    refused = command("cluster", "in.root", "--flavour", "Gen", "-o", "more.root", status=1)
    assert "GenPart" in refused.output
