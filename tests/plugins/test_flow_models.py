"""Learning a model of flow, and storing one."""

import hashlib
import json
import pickle
import re
from pathlib import Path

import awkward as ak
import numpy as np
import pytest

import fftjet
import writers as w
from fftjet import JetDefinition, particle_weights
from fftjet_pileup import overlay
from fftjet_weightings import Flow, Flow2, _learning, learn_flow
from helpers import DATA, flat, with_charges

FROZEN = DATA / "formats" / "flow-1.json"
FROZEN_2 = DATA / "formats" / "flow-2.json"


def sample(seed):
    """A world in which the shipped model is wrong: only central neutral particles are hard."""
    events = overlay(with_charges("ttbar"), with_charges("minbias"), 30, seed=seed)
    return ak.with_field(
        events, events.hard & ((abs(events.eta) < 1) | (events.origin > 0)), "hard"
    )


def error(weighting):
    events = sample(99)
    excess = (particle_weights(events, weighting) - events.hard) * events.pt
    return ak.sum(excess[events.pt < 10] ** 2)  # harder ones may be kept by rule


@pytest.fixture(scope="module")
def learned():
    return learn_flow(map(sample, range(4)), hard="hard", tracks="origin")


def test_a_learned_model_beats_the_shipped_one_on_its_own_detector(learned):
    assert error(learned) < 0.985 * error(Flow2("origin"))  # 38 events earn only a short step
    assert error(Flow(data=learned.to_dict()["data"])) < error(Flow2())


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
    command("learn-flow", "in.root", "-o", "m.json", "--hard", "a", "--pileup", "b", status=2)
    assert (
        "nothing"
        in command("learn-flow", "in.root", "-o", "m.json", "--hard", "nothing", status=1).output
    )


def test_the_command_finds_the_truth_and_the_tracks_and_reports_its_gain(command):
    w.ttree("in.root", {"Particle": ak.concatenate([sample(0), sample(1)])})
    report = command("learn-flow", "in.root", "-o", "m.json").output
    assert "24 events (--hard hard, --tracks origin)" in report
    assert "On the 5 held back" in report
    before, after = map(float, re.search("above 30 GeV, in GeV(.*)", report)[1].split())
    assert after < before


def test_a_sample_too_large_for_memory_is_thinned(monkeypatch, learned):
    monkeypatch.setattr(_learning, "_MOST_ROWS", 10_000)
    model = learn_flow(map(sample, range(4)), hard="hard", tracks="origin")
    assert model != learned
    assert error(model) < error(Flow2("origin"))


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


@pytest.mark.parametrize(
    ("path", "sums"),
    [(FROZEN, [59.648, 60.473, 58.362, 57.85]), (FROZEN_2, [68.344, 75.473, 78.143, 70.065])],
)
def test_a_format_keeps_its_meaning(path, sums):
    """Features, networks and the step to factors are all part of the format."""
    k = np.arange(3000)
    event = {"pt": 0.2 + (k % 89 / 60) ** 6, "eta": np.sin(k) * 4.5, "phi": np.cos(k * 0.7) * 3.1}
    event["origin"] = (abs(event["eta"]) < 2.5) * np.where(k % 31 == 0, 1, -(k % 2))
    factors = flat(particle_weights(event, Flow("origin", path=path)))
    np.testing.assert_allclose(factors.reshape(4, -1).sum(axis=1), sums, rtol=1e-4)


@pytest.mark.parametrize(
    ("kind", "name", "digest"),
    [(Flow, "particles_1", "3fe555f47cb4d44e"), (Flow2, "detectors_1", "88a23551eebf123b")],
)
def test_a_shipped_model_never_changes(tmp_path, kind, name, digest):
    kind().save(tmp_path / "copy.json")
    assert kind().to_dict()["shipped"] == name
    assert hashlib.sha256((tmp_path / "copy.json").read_bytes()).hexdigest()[:16] == digest


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"fftjet-flow": 3}, "needs a newer fftjet"),
        ({"quiet": 0}, "damaged"),
        ({"quiet": "import os"}, "damaged"),
        ({"outside": [[[1.0]]]}, "wrong shape"),
        (
            {"inside": [[[1e30] * n] * m for m, n in ((32, 37), (16, 33), (1, 17))]},
            "a number above",
        ),
        ({"most": [1.0]}, "most is not"),
        ({"layers": []}, "wrong shape"),
        ({"layers": [[[1.0] * 57] * 6, [[1.0] * 7]]}, "wrong shape"),
        ({"layers": [[[1.0] * 57] * 132, [[1.0] * 133]]}, "wrong shape"),
    ],
)
def test_a_spoilt_model_names_its_file(tmp_path, change, words):
    whole = FROZEN_2 if change.keys() & {"most", "layers"} else FROZEN
    (tmp_path / "bad.json").write_text(json.dumps(json.loads(whole.read_text()) | change))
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


def test_reversed_truth_is_refused_without_tracks_too():
    with pytest.raises(fftjet.InputError, match="swapped"):
        learn_flow(sample(0), pileup="hard")


def test_unused_tracks_draw_a_warning():
    with pytest.warns(fftjet.FFTJetWarning, match='tracks="origin"'):
        particle_weights(sample(0)[:2], "flow_2")
