"""Learning a model of flow, and storing one."""

import hashlib
import json
import pickle
from pathlib import Path

import awkward as ak
import numpy as np
import pytest

import fftjet
import writers as w
from fftjet import JetDefinition, particle_weights
from fftjet_pileup import overlay
from fftjet_weightings import Flow, _examples, learn_flow
from helpers import DATA, flat, with_charges

FROZEN = DATA / "formats" / "flow-1.json"


def sample(seed):
    """A detector in which the shipped model is wrong: its pile-up is three times as hard."""
    collisions = with_charges("minbias")
    collisions["pt"] = collisions.pt * 3
    return overlay(with_charges("ttbar"), collisions, 30, seed=seed)


def error(weighting):
    events = sample(99)
    excess = (particle_weights(events, weighting) - events.hard) * events.pt
    return ak.sum(excess[abs(events.eta) < 2.4] ** 2)


@pytest.fixture(scope="module")
def learned():
    return learn_flow(map(sample, range(4)), hard="hard", tracks="origin")


def test_a_learned_model_beats_the_shipped_one_on_its_own_detector(learned):
    assert error(learned) < 0.9 * error(Flow("origin"))
    assert error(Flow(data=learned.to_dict()["data"])) < 0.8 * error(Flow())
    assert ak.all(
        particle_weights(with_charges("ttbar"), Flow(data=learned.to_dict()["data"])) > 0.9
    )


def test_a_stored_definition_holds_the_model(learned, tmp_path):
    learned.save(tmp_path / "own.json")
    (tmp_path / "a.toml").write_text(
        'weighting = { name = "flow", tracks = "origin", path = "own.json" }'
    )
    definition = JetDefinition.from_toml(tmp_path / "a.toml")
    (tmp_path / "own.json").unlink()
    definition.to_toml(tmp_path / "b.toml")
    assert JetDefinition.from_toml(tmp_path / "b.toml").weighting == learned != Flow("origin")
    assert pickle.loads(pickle.dumps(definition)) == definition


def test_the_command_learns_what_the_call_does(command):
    events = sample(0)
    w.ttree("in.root", {"Particle": ak.with_field(events, ~events.hard, "pileup")})
    for _ in range(2):  # it may replace its own output
        assert (
            "12 events"
            in command("learn-flow", "in.root", "-o", "m.json", "--pileup", "pileup").output
        )
    assert Flow(path="m.json") == learn_flow(events, hard="hard")
    with pytest.raises(fftjet.DefinitionError, match="learned with no tracks"):
        Flow("origin", path="m.json")
    Path("notes.json").write_text("{}")
    for output in ("notes.json", "in.root"):
        command("learn-flow", "in.root", "-o", output, "--hard", "hard", status=1)
    command("learn-flow", "in.root", "-o", "m.json", status=2)
    assert (
        "nothing"
        in command("learn-flow", "in.root", "-o", "m.json", "--hard", "nothing", status=1).output
    )


def test_a_sample_too_large_for_memory_is_thinned(monkeypatch):
    monkeypatch.setattr(_examples, "_MOST_ROWS", 5000)
    assert error(learn_flow(map(sample, range(4)), hard="hard")) < 0.8 * error(Flow())


@pytest.mark.parametrize(
    ("events", "options", "words"),
    [
        (slice(None), {}, "one of hard and pileup"),
        (slice(None), {"hard": "origin"}, "'origin' holds -1"),
        (slice(None), {"hard": "hard", "tracks": "mass"}, "'mass' holds"),
        (slice(None), {"hard": "always"}, "0 of pile-up"),
        (slice(0), {"hard": "hard"}, "0 hard particles"),
    ],
)
def test_a_sample_that_cannot_teach_is_refused(events, options, words):
    with pytest.raises(fftjet.InputError, match=words):
        learn_flow(ak.with_field(sample(0), 1, "always")[events], **options)


def test_format_1_keeps_its_meaning():
    """Features, networks and the step to factors are all part of the format."""
    k = np.arange(3000)
    event = {"pt": 0.2 + (k % 89 / 60) ** 6, "eta": np.sin(k) * 4.5, "phi": np.cos(k * 0.7) * 3.1}
    event["origin"] = (abs(event["eta"]) < 2.5) * np.where(k % 31 == 0, 1, -(k % 2))
    factors = flat(particle_weights(event, Flow("origin", path=FROZEN)))
    np.testing.assert_allclose(
        factors.reshape(4, -1).sum(axis=1), [59.648, 60.473, 58.362, 57.85], rtol=1e-4
    )


def test_the_shipped_model_never_changes(tmp_path):
    Flow().save(tmp_path / "copy.json")
    assert Flow().to_dict()["shipped"] == "particles_1"
    assert (
        hashlib.sha256((tmp_path / "copy.json").read_bytes()).hexdigest()[:16] == "3fe555f47cb4d44e"
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"fftjet-flow": 2}, "needs a newer fftjet"),
        ({"quiet": 0}, "damaged"),
        ({"quiet": "import os"}, "damaged"),
        ({"outside": [[[1.0]]]}, "wrong shape"),
        (
            {"inside": [[[1e30] * n] * m for m, n in ((32, 37), (16, 33), (1, 17))]},
            "a number above",
        ),
    ],
)
def test_a_spoilt_model_names_its_file(tmp_path, change, words):
    (tmp_path / "bad.json").write_text(json.dumps(json.loads(FROZEN.read_text()) | change))
    with pytest.raises(fftjet.FileError, match=f"bad.json: .*{words}"):
        Flow(path=tmp_path / "bad.json")


def test_what_is_no_model_is_refused(tmp_path):
    (tmp_path / "cut.json").write_bytes(FROZEN.read_bytes()[:-9])
    for path in (tmp_path / "cut.json", tmp_path / "absent.json", tmp_path, DATA / "ttbar.root"):
        with pytest.raises(fftjet.FileError):
            Flow(path=path)
    for data in ("", "no model", Flow(path=FROZEN).to_dict()["data"][:400]):
        with pytest.raises(fftjet.DefinitionError, match="model"):
            JetDefinition(weighting={"name": "flow", "data": data})
