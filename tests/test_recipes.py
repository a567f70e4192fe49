"""The examples that take jets to corrections and to a training set."""

import json
import runpy

import awkward as ak
import h5py
import numpy as np
import pytest
from coffea.nanoevents import NanoEventsFactory, PFNanoAODSchema

import fftjet
import writers as w
from helpers import ROOT, flat, sample

EXAMPLES = ROOT / "docs" / "examples"


def jerc():
    """Plain formulas under the names and inputs of CMS's jet_jerc.json."""

    def correction(name, inputs, data):
        names = inputs.split()
        if isinstance(data, str):
            data = {"nodetype": "formula", "expression": data, "parser": "TFormula"}
            data["variables"] = names
        return {
            "name": f"Tag_MC_{name}_AK4PFchs",
            "version": 1,
            "inputs": [
                {"name": k, "type": "string" if k == "systematic" else "real"} for k in names
            ],
            "output": {"name": "correction", "type": "real"},
            "data": data,
        }

    factors = [{"key": k, "value": v} for k, v in (("nom", 1.2), ("up", 1.3), ("down", 1.1))]
    by_way = {"nodetype": "category", "input": "systematic", "content": factors}
    levels = [
        correction("L1FastJet", "JetA JetEta JetPt Rho", "1-x*t/z"),
        correction("L2Relative", "JetEta JetPt", 1.1),
    ]
    others = [
        correction("Total", "JetEta JetPt", 0.03),
        correction("PtResolution", "JetEta JetPt Rho", 0.1),
        correction("ScaleFactor", "JetEta systematic", by_way),
    ]
    whole = {k: levels[0][k] for k in ("inputs", "output")} | {
        "name": "Tag_MC_L1L2L3Res_AK4PFchs",
        "inputs_update": ["JetPt"],
        "input_op": "*",
        "output_op": "*",
        "stack": [level["name"] for level in levels],
    }
    return {"schema_version": 2, "corrections": levels + others, "compound_corrections": [whole]}


@pytest.mark.filterwarnings("ignore:Missing cross-reference")
def test_corrections_and_their_variations_reach_the_missing_pt(tmp_path, events):
    pytest.importorskip("coffea.jetmet_tools.correctionlib_adapters")
    (tmp_path / "jerc.json").write_text(json.dumps(jerc()))
    definition = fftjet.JetDefinition.anti_kt(0.4, area=True, min_pt=20)
    raw = fftjet.cluster(events, definition)
    missing = ("MET_phi", "MET_MetUnclustEnUpDeltaX", "MET_MetUnclustEnUpDeltaY", "RawMET_phi")
    more = dict.fromkeys(missing, np.zeros(12)) | {"RawMET_pt": np.full(12, 30.0)}
    more |= {
        "fixedGridRhoFastjetAll": np.full(12, 2.0),
        "GenJet": raw[["pt", "eta", "phi", "mass"]],
    }
    w.nanoaod(tmp_path / "nano.root", events, raw[:, :1], **more)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("fftjet_layouts.chs", lambda particles: particles.pt > 0)
        nano = {tmp_path / "nano.root": "Events"}
        nano = NanoEventsFactory.from_root(nano, schemaclass=PFNanoAODSchema).events()
        varied = runpy.run_path(EXAMPLES / "corrected_jets.py")["Varied"]
        analysis = varied(definition, str(tmp_path / "jerc.json"), "Tag", "Tag")
        (jets, met), filled = analysis.corrected(nano), analysis.process(nano)
        for size in range(1, 4):  # the smearing's seed comes from the last jet
            analysis.corrected(nano[:size])
    without_pileup = raw.pt - 2 * raw.area
    scaled = 1.1 * without_pileup

    def smeared(factor):
        return raw.pt + factor * (scaled - raw.pt)

    for found, pt, missing in (
        (jets, smeared(1.2), met),
        (jets.JER.up, smeared(1.3), met.JER.up),
        (jets.JES_Total.down, 0.97 * smeared(1.2), met.JES_Total.down),
    ):
        np.testing.assert_allclose(flat(found.pt), flat(pt), rtol=1e-5)
        px = 30 - ak.sum((pt - without_pileup) * np.cos(raw.phi), axis=1)
        np.testing.assert_allclose(flat(missing.pt * np.cos(missing.phi)), flat(px), atol=0.2)
    ht = filled.project("version", "ht")
    mean = ht.values() @ ht.axes["ht"].centers
    assert mean[1] > mean[0] > mean[2]


def test_a_training_set_is_labelled_by_ghosts(tmp_path, monkeypatch):
    monkeypatch.setattr("fftjet.files._source.CHUNK_EVENTS", 4)
    events = sample("boosted_ww")[:10]
    jets = fftjet.cluster(events, fftjet.JetDefinition.anti_kt(0.8, min_pt=300))
    truth = ak.concatenate([jets[:, :1], jets[:, :2]], axis=1)[["pt", "eta", "phi", "mass"]]
    truth["pdgId"] = ak.where((ak.local_index(truth) == 0) & (np.arange(10) % 3 == 0), -6, 24)
    w.ttree(tmp_path / "in.root", {"Particle": events, "Parton": truth})
    main = runpy.run_path(EXAMPLES / "training_set.py")["main"]
    main([str(tmp_path / "a.h5"), str(tmp_path / "in.root"), "--truth", "Parton"])
    main([str(tmp_path / "b.h5"), str(tmp_path / "in.root"), "--label", "1"])
    place = ak.local_index(jets)
    labels = ak.where((place == 0) & (np.arange(10) % 3 == 0), 6, 24 * (place < 2))
    with h5py.File(tmp_path / "a.h5") as file, h5py.File(tmp_path / "b.h5") as plain:
        assert file["label"][:].tolist() == flat(labels).tolist()
        assert plain["label"][:].tolist() == [1] * ak.count(jets.pt)
        np.testing.assert_allclose(file["jets"][:, 0], flat(jets.pt))
        np.testing.assert_allclose(
            file["particles"][..., 0].sum(axis=1), flat(jets.scalar_pt), 0.01
        )
